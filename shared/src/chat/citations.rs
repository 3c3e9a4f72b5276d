//! Resolves a model's markers to the sentences that support its claims.

use serde_json::Value;

use super::Citation;
use super::grounds::{Ground, Grounds};
use super::markers::markers;
use crate::search::{Prepared, Terms};
use crate::text::{first_chars, sentences};

/// The question decides only where the claim shares no words with its source, as when it is in another language.
const QUESTION_WEIGHT: f32 = 0.15;
/// A value without a marker is taken to come from a sentence only if nearly all of it stands there.
const MIN_VALUE_SUPPORT: f32 = 0.8;
/// These keep an exchange within the size of a record.
const MAX_CITATIONS: usize = 40;
const MAX_QUOTE_CHARS: usize = 1_000;

/// The citations of `answer` in order, and the confidence that they give: the mean share of each claim's wording that
/// its quote holds.
pub fn resolve(answer: &str, question: &Terms, grounds: &Grounds) -> (Vec<Citation>, f32) {
    let mut supported = Vec::new();
    let (mut claim, mut claim_start) = ("", 0);
    for (marker, number) in markers(answer) {
        // Markers in a row share one claim.
        claim = last_sentence(answer.get(claim_start..marker.start).unwrap_or_default()).unwrap_or(claim);
        claim_start = marker.end;
        supported.extend(grounds.numbered(number).and_then(|ground| best_support(claim, question, ground)));
        if supported.len() == MAX_CITATIONS {
            break;
        }
    }
    summed_up(supported)
}

/// As [`resolve`], for an answer in JSON, which has no markers: each of its values is looked for in all sources.
pub fn resolve_values(answer: &str, question: &Terms, grounds: &Grounds) -> (Vec<Citation>, f32) {
    let (mut values, mut waiting) = (Vec::new(), Vec::from_iter(serde_json::from_str::<Value>(answer)));
    while let Some(value) = waiting.pop().filter(|_| values.len() < MAX_CITATIONS) {
        match value {
            Value::Object(members) => waiting.extend(members.into_iter().rev().map(|(_, member)| member)),
            Value::Array(items) => waiting.extend(items.into_iter().rev()),
            Value::String(text) => values.push(text),
            Value::Number(number) => values.push(number.to_string()),
            Value::Bool(_) | Value::Null => {}
        }
    }
    let found = |value: &String| {
        let mut supports = grounds.iter().filter_map(|ground| best_support(value, question, ground));
        supports.find(|(_, support)| *support >= MIN_VALUE_SUPPORT)
    };
    summed_up(values.iter().filter_map(found).collect())
}

fn summed_up(supported: Vec<(Citation, f32)>) -> (Vec<Citation>, f32) {
    let confidence = supported.iter().fold(0.0, |mean, (_, support)| mean + support / supported.len() as f32);
    let mut citations = Vec::new();
    for (citation, _) in supported {
        if !citations.contains(&citation) {
            citations.push(citation);
        }
    }
    (citations, confidence)
}

fn last_sentence(text: &str) -> Option<&str> {
    sentences(text).into_iter().map(|range| &text[range]).rfind(|sentence| sentence.contains(char::is_alphanumeric))
}

fn best_support(claim: &str, question: &Terms, ground: &Ground) -> Option<(Citation, f32)> {
    let claim = Terms::new(claim, &[ground.language]);
    let scored = sentences(&ground.text).into_iter().rev().map(|range| {
        let sentence = Prepared::new(&ground.text[range.clone()], ground.language);
        let support = claim.coverage(&sentence);
        (support + QUESTION_WEIGHT * question.coverage(&sentence), range, support)
    });
    let (_, quote, support) = scored.max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some((ground.source.cite(first_chars(&ground.text[quote], MAX_QUOTE_CHARS)), support))
}
