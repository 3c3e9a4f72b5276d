//! Resolves a model's markers to the sentences that support its claims.

use std::ops::Range;

use super::markers::markers;
use super::{Citation, Source};
use crate::search::{Hit, Terms};
use crate::text::sentences;

/// The question decides only where the claim shares no words with its source, as when it is in another language.
const QUESTION_WEIGHT: f32 = 0.15;

/// The citations of `answer` in order, and the confidence that they give: the mean share of each claim's wording that
/// its quote holds.
pub fn resolve(answer: &str, question: &Terms, hits: &[Hit], sources: &[Source]) -> (Vec<Citation>, f32) {
    let (mut citations, mut supports) = (Vec::new(), Vec::new());
    let (mut claim, mut claim_start) = ("", 0);
    for (marker, number) in markers(answer) {
        // Markers in a row share one claim.
        claim = last_sentence(answer.get(claim_start..marker.start).unwrap_or_default()).unwrap_or(claim);
        claim_start = marker.end;
        let Some((hit, source)) = hits.iter().zip(sources).find(|(_, source)| source.document_number == number) else {
            continue;
        };
        let Some((quote, support)) = best_support(claim, question, hit) else { continue };
        supports.push(support);
        let citation = source.cite(&hit.entry.text[quote]);
        if !citations.contains(&citation) {
            citations.push(citation);
        }
    }
    (citations, supports.iter().fold(0.0, |mean, support| mean + support / supports.len() as f32))
}

fn last_sentence(text: &str) -> Option<&str> {
    sentences(text).into_iter().map(|range| &text[range]).rfind(|sentence| sentence.contains(char::is_alphanumeric))
}

fn best_support(claim: &str, question: &Terms, hit: &Hit) -> Option<(Range<usize>, f32)> {
    let claim = Terms::new(claim, &[hit.entry.language]);
    let scored = sentences(&hit.entry.text).into_iter().rev().map(|range| {
        let sentence = hit.entry.prepare(&hit.entry.text[range.clone()]);
        let support = claim.coverage(&sentence);
        (support + QUESTION_WEIGHT * question.coverage(&sentence), range, support)
    });
    scored.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, range, support)| (range, support))
}
