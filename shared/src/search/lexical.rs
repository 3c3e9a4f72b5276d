//! Scores sections by their words: BM25, typos, and the things that have to match exactly.

use std::collections::HashMap;

use tantivy::postings::Postings;
use tantivy::query::{EnableScoring, FuzzyTermQuery, PhraseQuery, Query, TermQuery};
use tantivy::schema::{Field, IndexRecordOption};
use tantivy::{DocSet, Searcher, SegmentReader, TERMINATED, Term};

use super::Terms;
use super::index::{FIELDS, Snapshot, stem_term};
use crate::error::Result;
use crate::store::StoreError;
use crate::text::{Word, codes, fold, folded_words};

const K1: f32 = 1.2;
const B: f32 = 0.75;
/// Titles repeat the text's best words, so more than this lowers the quality of the ranking.
const LABEL_WEIGHT: f32 = 0.3;
/// In a vault of three documents every word would look common.
const MIN_SECTIONS_FOR_WEIGHTS: u64 = 100;
const MIN_CHARS_FOR_TYPO: usize = 5;
const MIN_CHARS_FOR_TWO_TYPOS: usize = 9;
/// An amount that is written for another locale, against one that is written as it was asked for.
const RESPELLED_AMOUNT: f32 = 0.8;
const MAX_EXACT_PARTS: usize = 16;

/// A query, looked up in one snapshot.
pub struct Lexical {
    pub terms: Terms,
    lookups: Vec<Lookup>,
    /// Codes and quoted phrases, each with the share of the query that it stands for.
    exact_parts: Vec<(Box<dyn Query>, f32)>,
    average_lengths: HashMap<Field, f32>,
}

/// One word in one field, under all of its spellings there. A section counts for the first that it has.
struct Lookup {
    spellings: Vec<Term>,
    weight: f32,
}

/// For each section of a segment.
pub struct LexicalScores {
    pub bm25: Vec<f32>,
    /// How much of the query matches exactly, from 0 to 1.
    pub exact: Vec<f32>,
}

impl Lexical {
    pub fn new(snapshot: &Snapshot, query: &str) -> Result<Self> {
        let searcher = &snapshot.searcher;
        let sections: u64 = searcher.segment_readers().iter().map(|segment| u64::from(segment.max_doc())).sum();
        let (mut terms, mut lookups) = (Terms::new(query, &snapshot.languages), Vec::new());
        for term in &mut terms.0 {
            let (mut body, mut labels) = look_up(snapshot, &term.word)?;
            term.weight = idf(body.1, sections.max(MIN_SECTIONS_FOR_WEIGHTS));
            if body.1 + labels.1 == 0 {
                term.correction = correct(searcher, &term.word)?;
                (body, labels) = look_up(snapshot, term.searched_word())?;
            }
            lookups.push(Lookup { spellings: body.0, weight: idf(body.1, sections) });
            lookups.push(Lookup { spellings: labels.0, weight: LABEL_WEIGHT * idf(labels.1, sections) });
        }
        terms.normalise();
        let mut average_lengths = HashMap::new();
        for field in [FIELDS.stems, FIELDS.spellings, FIELDS.labels] {
            let lengths = searcher.segment_readers().iter().map(|s| Ok(s.inverted_index(field)?.total_num_tokens()));
            average_lengths.insert(field, (lengths.sum::<Result<u64>>()? as f32 / sections.max(1) as f32).max(1.0));
        }
        Ok(Self { exact_parts: exact_parts(query, &terms), terms, lookups, average_lengths })
    }

    pub fn score(&self, searcher: &Searcher, segment: &SegmentReader) -> Result<LexicalScores> {
        let size = segment.max_doc() as usize;
        let (mut bm25, mut exact, mut last_counted) = (vec![0.0; size], vec![0.0_f32; size], vec![usize::MAX; size]);
        for (number, lookup) in self.lookups.iter().enumerate() {
            for spelling in &lookup.spellings {
                let lengths = segment.get_fieldnorms_reader(spelling.field())?;
                let average_length = self.average_lengths[&spelling.field()];
                for_each_posting(segment, spelling, |section, frequency| {
                    if std::mem::replace(&mut last_counted[section as usize], number) != number {
                        let damping = K1 * (1.0 - B + B * lengths.fieldnorm(section) as f32 / average_length);
                        bm25[section as usize] += lookup.weight * frequency as f32 / (frequency as f32 + damping);
                    }
                })?;
            }
        }
        for (part, share) in &self.exact_parts {
            part.weight(EnableScoring::disabled_from_searcher(searcher))?.for_each_no_score(
                segment,
                &mut |sections| {
                    sections.iter().for_each(|&section| exact[section as usize] += share);
                },
            )?;
        }
        exact.iter_mut().for_each(|share| *share = share.min(1.0));
        Ok(LexicalScores { bm25, exact })
    }
}

/// Calls `visit` with each section that has `term`, deleted ones too, and with how often it has it.
pub fn for_each_posting(segment: &SegmentReader, term: &Term, mut visit: impl FnMut(u32, u32)) -> Result<()> {
    let postings = segment.inverted_index(term.field())?.read_postings(term, IndexRecordOption::WithFreqs);
    let Some(mut postings) = postings.map_err(StoreError::from)? else { return Ok(()) };
    while postings.doc() != TERMINATED {
        visit(postings.doc(), postings.term_freq());
        postings.advance();
    }
    Ok(())
}

/// A word's terms, and the number of sections that have one of them.
type Spellings = (Vec<Term>, u64);

/// A word in the text, and in the labels.
fn look_up(snapshot: &Snapshot, word: &Word) -> Result<(Spellings, Spellings)> {
    let stems = |field| -> Result<Spellings> {
        let stem = |&language| Term::from_field_text(field, &stem_term(word, language));
        let terms: Vec<_> = snapshot.languages.iter().map(stem).collect();
        let sections = terms.iter().map(|term| snapshot.searcher.doc_freq(term)).sum::<tantivy::Result<_>>()?;
        Ok((terms, sections))
    };
    let (mut terms, sections) = stems(FIELDS.stems)?;
    let as_spelled = Term::from_field_text(FIELDS.spellings, &word.folded());
    let sections = sections.max(snapshot.searcher.doc_freq(&as_spelled)?);
    terms.push(as_spelled);
    Ok(((terms, sections), stems(FIELDS.labels)?))
}

fn idf(sections_with_word: u64, sections: u64) -> f32 {
    (1.0 + (sections.saturating_sub(sections_with_word) as f32 + 0.5) / (sections_with_word as f32 + 0.5)).ln()
}

/// The nearest word of the index, and of equally near ones the most common. Numbers are never corrected.
fn correct(searcher: &Searcher, word: &Word) -> Result<Option<Word>> {
    let typed = word.folded();
    let length = typed.chars().count();
    if length < MIN_CHARS_FOR_TYPO || word.is_pair || !typed.chars().all(char::is_alphabetic) {
        return Ok(None);
    }
    let edits = if length < MIN_CHARS_FOR_TWO_TYPOS { 1 } else { 2 };
    let near = FuzzyTermQuery::new(Term::from_field_text(FIELDS.spellings, &typed), edits, true).automaton()?;
    let mut counts: HashMap<String, u32> = HashMap::new();
    for segment in searcher.segment_readers() {
        let spellings = segment.inverted_index(FIELDS.spellings)?;
        let mut candidates = spellings.terms().search(&near).into_stream().map_err(StoreError::from)?;
        while candidates.advance() {
            *counts.entry(String::from_utf8_lossy(candidates.key()).into()).or_default() += candidates.value().doc_freq;
        }
    }
    let ranked =
        counts.into_iter().map(|(known, count)| (strsim::osa_distance(&typed, &known), u32::MAX - count, known));
    Ok(ranked.min().map(|(_, _, lowercase)| Word { lowercase, ..word.clone() }))
}

fn exact_parts(query: &str, terms: &Terms) -> Vec<(Box<dyn Query>, f32)> {
    let is = |field, text: &str| -> Box<dyn Query> {
        Box::new(TermQuery::new(Term::from_field_text(field, text), IndexRecordOption::Basic))
    };
    let mut parts = Vec::new();
    let phrases = quoted_phrases(query);
    for phrase in &phrases {
        let query: Box<dyn Query> = match &phrase[..] {
            [word] => is(FIELDS.spellings, word),
            _ => {
                Box::new(PhraseQuery::new(phrase.iter().map(|w| Term::from_field_text(FIELDS.spellings, w)).collect()))
            }
        };
        parts.push((query, 1.0 / phrases.len() as f32));
    }
    let codes = codes(query);
    // A file's name may have spaces, and so be the whole query.
    let whole = fold(query.trim().trim_matches('"'));
    if !codes.iter().any(|(_, code)| *code == whole) {
        parts.push((is(FIELDS.codes, &whole), 1.0));
    }
    for (range, code) in &codes {
        let is_amount = codes.iter().any(|(other, code)| other == range && code.starts_with('='));
        let share = match (code.starts_with('='), is_amount) {
            (true, _) => RESPELLED_AMOUNT,
            (false, true) => 1.0 - RESPELLED_AMOUNT,
            (false, false) => 1.0,
        };
        parts.push((is(FIELDS.codes, code), share * terms.weight_within(range)));
    }
    parts.truncate(MAX_EXACT_PARTS);
    parts
}

/// The words of each phrase between quotation marks. A mark that is never closed is no more than punctuation.
fn quoted_phrases(query: &str) -> Vec<Vec<String>> {
    let pieces: Vec<_> = query.split(['"', '“', '”', '„', '«', '»']).collect();
    let quoted = pieces[..pieces.len() - 1].iter().skip(1).step_by(2);
    let phrases = quoted.map(|phrase| folded_words(phrase));
    phrases.filter(|phrase| !phrase.is_empty()).collect()
}
