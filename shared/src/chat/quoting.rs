//! The built-in answerer: it quotes the retrieved sentences that fit the question best, or declines.

use std::ops::Range;

use super::expectation::expected_by;
use super::markers::keep_markers;
use super::rows::{header_above, with_column_names};
use crate::models::Purpose;
use crate::search::{Found, Hit};
use crate::text::{first_chars, one_line, sentences};

const MAX_ANSWER_CHARS: usize = 600;
const MAX_SENTENCES: usize = 4;
/// " [12] ".
const MARKER_CHARS: usize = 6;
const MAX_SENTENCE_CHARS: usize = MAX_ANSWER_CHARS - MARKER_CHARS;
/// Only the best few are worth the time that embedding them takes.
const EMBEDDED_SENTENCES: usize = 10;

// What a sentence gains besides its own coverage of the question.
const PREVIOUS_SENTENCE_WEIGHT: f32 = 0.5;
/// Words that name the document have done their work once it is found, and say little about which sentence answers.
const TITLE_WEIGHT: f32 = 0.75;
const SECTION_WEIGHT: f32 = 0.4;
const RIGHT_KIND_BONUS: f32 = 0.25;
const HEADING_PENALTY: f32 = 0.3;
const MEANING_WEIGHT: f32 = 0.75;

/// How far behind the best a sentence may be and still be quoted: after one that clearly answers, and otherwise.
const MARGIN_WHEN_CLEAR: f32 = 0.25;
const MARGIN: f32 = 0.6;
const CLEAR_PRESENCE: f32 = 0.9;

/// "When does it end?" is half matched by a date in the document that "it" refers to, whatever that calls its end.
const KNOWN_SUBJECT_PRESENCE: f32 = 0.5;
/// Below these the vault is taken not to hold the answer.
const MIN_CONFIDENCE: f32 = 0.42;
const MIN_CONFIDENCE_BY_WORDS: f32 = 0.45;

pub struct Quoted {
    pub quotes: Vec<Quote>,
    pub confidence: f32,
}

pub struct Quote {
    /// Which hit it is from, and which bytes of that hit's section it is.
    pub hit: usize,
    pub range: Range<usize>,
    /// The sentence as the answer shows it.
    pub shown: String,
}

struct Candidate {
    quote: Quote,
    score: f32,
    /// The question asks for a date or a number, and the sentence has one.
    is_right_kind: bool,
    is_heading: bool,
    cosine: Option<f32>,
}

/// `None` if nothing that was found answers the question.
pub async fn choose(question: &str, found: &Found, is_subject_known: bool) -> Option<Quoted> {
    let mut candidates = candidates(question, found);
    add_meaning(found, &mut candidates).await;
    let best = candidates.first()?;
    let hit = &found.hits[best.quote.hit];
    let presence = |text: &str| found.terms.presence(&hit.entry.prepare(text));
    let (in_sentence, in_section) = (presence(&best.quote.shown), presence(&hit.entry.with_headings()));
    let in_section =
        if is_subject_known && best.is_right_kind { in_section.max(KNOWN_SUBJECT_PRESENCE) } else { in_section };
    let (confidence, minimum) = match best.cosine.zip(hit.cosine) {
        Some((sentence, section)) => ((sentence + section + in_section) / 3.0, MIN_CONFIDENCE),
        None => ((in_sentence + in_section) / 2.0, MIN_CONFIDENCE_BY_WORDS),
    };
    if confidence < minimum {
        return None;
    }
    let margin = if best.is_right_kind && in_sentence >= CLEAR_PRESENCE { MARGIN_WHEN_CLEAR } else { MARGIN };
    let (cutoff, leads_with_answer) = (best.score - margin, best.is_right_kind);
    let (mut quotes, mut room) = (Vec::<Quote>::new(), MAX_ANSWER_CHARS);
    candidates.retain(|candidate| candidate.score >= cutoff);
    // A heading that fits the question says where the answer is, not what it is.
    if !candidates.iter().all(|candidate| candidate.is_heading) {
        candidates.retain(|candidate| !candidate.is_heading);
    }
    for Candidate { quote, .. } in candidates {
        let length = quote.shown.chars().count() + MARKER_CHARS;
        if length <= room && quotes.len() < MAX_SENTENCES && quotes.iter().all(|kept| kept.shown != quote.shown) {
            room -= length;
            quotes.push(quote);
        }
    }
    put_neighbours_in_order(found, quotes.get_mut(usize::from(leads_with_answer)..).unwrap_or_default());
    Some(Quoted { quotes, confidence: confidence.clamp(0.0, 1.0) })
}

/// A sentence of prose goes in front of the one that follows it on the page, which may lean on it.
fn put_neighbours_in_order(found: &Found, quotes: &mut [Quote]) {
    for at in 1..quotes.len() {
        let quote = &quotes[at];
        let follows = |next: &Quote| {
            let gap = found.hits[quote.hit].entry.text.get(quote.range.end..next.range.start);
            next.hit == quote.hit && quote.shown.ends_with('.') && gap.is_some_and(|gap| gap.trim().is_empty())
        };
        if let Some(next) = quotes[..at].iter().position(follows) {
            quotes[next..=at].rotate_right(1);
        }
    }
}

fn is_heading(sentence: &str, hit: &Hit) -> bool {
    let is_shouted = sentence.contains(' ') && sentence.chars().all(|c| c.is_uppercase() || c == ' ');
    sentence.starts_with('#') || is_shouted || (sentence == hit.entry.headline && !sentence.ends_with('.'))
}

/// Every sentence of the hits, scored by its words, best first.
fn candidates(question: &str, found: &Found) -> Vec<Candidate> {
    let (has_expected, mut candidates) = (expected_by(question), Vec::new());
    let best_section = found.hits.iter().map(|hit| hit.score).fold(f32::MIN, f32::max);
    for (number, hit) in found.hits.iter().enumerate() {
        let heading = hit.entry.heading.as_deref().unwrap_or_default();
        let title = hit.document.classification.title.as_deref().unwrap_or_default();
        let titles = hit.entry.prepare(&format!("{title}\n{}\n{heading}", hit.entry.headline));
        let mut previous = hit.entry.prepare(heading);
        for range in sentences(&hit.entry.text) {
            let range = clip(found, hit, range);
            let text = &hit.entry.text[range.clone()];
            let header = header_above(&hit.entry.text, range.start).filter(|_| text.starts_with('|'));
            let labelled = header.and_then(|header| with_column_names(header, text));
            let is_heading = is_heading(text, hit) || (text.starts_with('|') && header.is_none());
            let shown =
                shown(&labelled.filter(|row| row.chars().count() <= MAX_SENTENCE_CHARS).unwrap_or_else(|| text.into()));
            let (sentence, is_right_kind) = (hit.entry.prepare(&shown), has_expected(text));
            // One row of a table says nothing about the next.
            let previous_weight = if header.is_some() { 0.0 } else { PREVIOUS_SENTENCE_WEIGHT };
            let context = [(&previous, previous_weight), (&titles, TITLE_WEIGHT)];
            let score = found.terms.coverage_in_context(&sentence, &context)
                + SECTION_WEIGHT * (hit.score - best_section)
                + if is_right_kind { RIGHT_KIND_BONUS } else { 0.0 }
                - if is_heading { HEADING_PENALTY } else { 0.0 };
            previous = sentence;
            if shown.contains(char::is_alphanumeric) {
                let quote = Quote { hit: number, range, shown };
                candidates.push(Candidate { quote, score, is_right_kind, cosine: None, is_heading });
            }
        }
    }
    candidates.sort_by(|a, b| b.score.total_cmp(&a.score));
    candidates
}

/// Where the model understands the text, rescores the best candidates by meaning. Without it, words alone decide.
async fn add_meaning(found: &Found, candidates: &mut Vec<Candidate>) {
    let is_understood = candidates.first().is_some_and(|best| found.hits[best.quote.hit].cosine.is_some());
    let Some((question, embedder)) = found.embedded.as_ref().filter(|_| is_understood) else { return };
    let texts: Vec<_> = candidates.iter().take(EMBEDDED_SENTENCES).map(|c| c.quote.shown.clone()).collect();
    let Ok(vectors) = embedder.embed(&texts, Purpose::Query).await else { return };
    candidates.truncate(vectors.len());
    for (candidate, vector) in candidates.iter_mut().zip(vectors) {
        candidate.score += MEANING_WEIGHT * *candidate.cosine.insert(question.cosine(&vector));
    }
    candidates.sort_by(|a, b| b.score.total_cmp(&a.score));
}

/// Of a sentence that is too long for an answer, the run of words that covers the question best.
fn clip(found: &Found, hit: &Hit, sentence: Range<usize>) -> Range<usize> {
    let (text, limit) = (&hit.entry.text[sentence.clone()], MAX_SENTENCE_CHARS);
    if text.chars().count() <= limit {
        return sentence;
    }
    let clause_starts =
        text.match_indices([',', ';', ':']).map(|(at, _)| text.len() - text[at + 1..].trim_start().len());
    let windows = clause_starts.rev().chain([0]).map(|start| {
        let fitting = first_chars(&text[start..], limit);
        let is_cut = start + fitting.len() < text.len();
        start..start + fitting.rfind(' ').filter(|_| is_cut).unwrap_or(fitting.len())
    });
    let coverage = |window: &Range<usize>| found.terms.coverage(&hit.entry.prepare(&text[window.clone()]));
    let best = windows.max_by(|a, b| coverage(a).total_cmp(&coverage(b))).unwrap_or_default();
    sentence.start + best.start..sentence.start + best.end
}

/// Without the marks of Markdown, and without the source's own footnotes, which would pass for citations.
fn shown(sentence: &str) -> String {
    let bare = sentence.trim_start_matches('#').trim_matches([' ', '|']);
    let bare = ["- ", "* ", "• "].iter().find_map(|bullet| bare.strip_prefix(bullet)).unwrap_or(bare);
    keep_markers(&one_line(&bare.replace("**", "")), 0)
}
