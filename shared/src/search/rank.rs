//! Ranks a snapshot's sections: filter, pool the best of each side, and score the pool in full.

use rayon::prelude::*;
use tantivy::{DocAddress, SegmentReader, Term};

use super::index::{DAY, Entry, FIELDS, FILE_HASH, LEVEL, NO_COSINE, Snapshot, TEXT_HASH};
use super::lexical::{Lexical, LexicalScores, for_each_posting};
use super::semantic::{Semantic, SemanticScores};
use super::top::top_distinct;
use super::{Mode, Terms};
use crate::auth::Level;
use crate::documents::Filter;
use crate::error::Result;
use crate::ids::DocumentId;
use crate::text::Language;

/// Sections taken from each side. More gains nothing measurable.
const POOL: usize = 30;
/// Words give up to 2 (BM25 and coverage), and cosines of good matches differ by much less than 1.
const MEANING_WEIGHT: f32 = 2.5;
/// For an English-only model on another language in Latin script, where names and loan words still carry. German
/// would bear more, but languages further from English would then do worse than by words alone.
const FOREIGN_MEANING_WEIGHT: f32 = 0.5;
/// For it on any other script, where its cosines can only break ties.
const UNKNOWN_SCRIPT_MEANING_WEIGHT: f32 = 0.01;
/// More than words and meaning together can make up for.
const EXACT_WEIGHT: f32 = 4.0;
/// What a perfect match of words scores, and one of words and meaning.
const FULL_WORD_SCORE: f32 = 2.0;
pub const FULL_SCORE: f32 = FULL_WORD_SCORE + MEANING_WEIGHT;
/// A section with none of the query's words needs this cosine to be a result of a hybrid search.
const MIN_COSINE: f32 = 0.2;

pub struct Plan {
    pub text: String,
    pub mode: Mode,
    pub filter: Filter,
    pub level: Level,
    /// Documents of which the index is behind the table, and whether the table lets each through.
    pub overrides: Vec<(DocumentId, bool)>,
    pub semantic: Option<Semantic>,
    pub model_knows_only_english: bool,
    pub limit: usize,
    pub one_per_file: bool,
    /// Whatever passes the filter is a result, however little it matches.
    pub browse: bool,
}

impl Plan {
    /// What a perfect match scores, by the means that this search has.
    pub fn full_score(&self) -> f32 {
        match (self.mode, &self.semantic) {
            (Mode::Semantic, _) => MEANING_WEIGHT,
            (_, None) => FULL_WORD_SCORE,
            _ => FULL_SCORE,
        }
    }
}

pub struct Ranked {
    pub entry: Entry,
    /// The section's passage that matches best.
    pub passage: usize,
    pub score: f32,
    /// Its nearest passage's cosine, if the model understands its language.
    pub cosine: Option<f32>,
    pub is_exact: bool,
}

#[derive(Clone, Copy)]
struct Candidate {
    address: DocAddress,
    bm25: f32,
    exact: f32,
    cosine: f32,
    tag_cosine: f32,
}

impl Candidate {
    fn meaning(&self) -> Option<f32> {
        known(self.cosine.max(self.tag_cosine))
    }
}

fn known(cosine: f32) -> Option<f32> {
    (cosine > NO_COSINE).then_some(cosine)
}

/// The pool, best first, and the query's terms with their weights in this index.
pub fn rank(snapshot: &Snapshot, plan: &Plan) -> Result<(Vec<Ranked>, Terms)> {
    let lexical = Lexical::new(snapshot, &plan.text)?;
    let segments = snapshot.searcher.segment_readers().par_iter();
    let scores = segments.map(|segment| Scores::of(snapshot, plan, &lexical, segment)).collect::<Result<Vec<_>>>()?;
    let best_bm25 = scores.iter().map(|scores| scores.best_bm25).fold(f32::MIN_POSITIVE, f32::max);
    let candidates = || {
        let numbered = scores.iter().enumerate().rev();
        numbered.flat_map(|(number, scores)| scores.candidates(plan, number as u32, best_bm25))
    };

    let by_words = |c: &Candidate| Some(c.bm25 + EXACT_WEIGHT * c.exact).filter(|&score| score > 0.0 || plan.browse);
    let (best_by_words, best_by_meaning) = rayon::join(
        || best(snapshot, plan, candidates(), by_words),
        || best(snapshot, plan, candidates(), Candidate::meaning),
    );
    let mut pool = [best_by_words?, best_by_meaning?].concat();
    pool.sort_by_key(|candidate| candidate.address);
    pool.dedup_by_key(|candidate| candidate.address);

    let mut ranked = pool.par_iter().map(|c| score(snapshot, plan, &lexical.terms, c)).collect::<Result<Vec<_>>>()?;
    let place = |ranked: &Ranked| (ranked.entry.document.clone(), ranked.entry.first_passage);
    ranked.sort_by(|a, b| b.score.total_cmp(&a.score).then_with(|| place(a).cmp(&place(b))));
    Ok((ranked, lexical.terms))
}

/// What each side makes of the sections of one segment.
struct Scores {
    allowed: Vec<bool>,
    words: Option<LexicalScores>,
    meaning: Option<SemanticScores>,
    best_bm25: f32,
}

impl Scores {
    fn of(snapshot: &Snapshot, plan: &Plan, lexical: &Lexical, segment: &SegmentReader) -> Result<Self> {
        let allowed = allowed(plan, segment)?;
        let (words, meaning) = rayon::join(
            || (plan.mode != Mode::Semantic).then(|| lexical.score(&snapshot.searcher, segment)).transpose(),
            || plan.semantic.as_ref().map(|semantic| semantic.score(snapshot, segment, &allowed)).transpose(),
        );
        let (words, meaning) = (words?, meaning?);
        let bm25s = words.iter().flat_map(|words| &words.bm25).zip(&allowed);
        let best_bm25 =
            bm25s.fold(0.0, |best, (&bm25, &is_allowed)| if bm25 > best && is_allowed { bm25 } else { best });
        Ok(Self { allowed, words, meaning, best_bm25 })
    }

    /// The sections that may be results, from the last to the first.
    fn candidates(&self, plan: &Plan, segment: u32, best_bm25: f32) -> impl Iterator<Item = Candidate> {
        (0..self.allowed.len()).rev().filter(|&section| self.allowed[section]).filter_map(move |section| {
            let (bm25, exact) = self.words.as_ref().map_or((0.0, 0.0), |w| (w.bm25[section], w.exact[section]));
            let (cosine, tag_cosine) =
                self.meaning.as_ref().map_or((NO_COSINE, NO_COSINE), |m| (m.passage[section], m.tag[section]));
            let address = DocAddress::new(segment, section as u32);
            let candidate = Candidate { address, bm25: bm25 / best_bm25, exact, cosine, tag_cosine };
            let is_near = candidate.meaning().is_some_and(|cosine| cosine >= MIN_COSINE || plan.mode == Mode::Semantic);
            (bm25 + exact > 0.0 || is_near || plan.browse).then_some(candidate)
        })
    }
}

/// Which of a segment's sections the caller may see and the filter lets through.
fn allowed(plan: &Plan, segment: &SegmentReader) -> Result<Vec<bool>> {
    let (levels, days) = (segment.fast_fields().u64(LEVEL)?, segment.fast_fields().column_opt::<i64>(DAY)?);
    let (level, period) = (u64::from(plan.level.number()), plan.filter.days());
    let is_in_period = |section| {
        period.is_none_or(|(from, to)| {
            days.as_ref().and_then(|d| d.first(section)).is_some_and(|d| (from..=to).contains(&d))
        })
    };
    let passes = |section| levels.first(section).is_some_and(|required| required <= level) && is_in_period(section);
    let all_pass = levels.max_value() <= level && period.is_none();
    let mut allowed: Vec<bool> = (0..segment.max_doc()).map(|section| all_pass || passes(section)).collect();
    let mark = |sections: &mut [bool], facet: &str, value: bool| {
        for_each_posting(segment, &Term::from_field_text(FIELDS.facets, facet), |at, _| sections[at as usize] = value)
    };
    for choice in plan.filter.facet_choices() {
        let mut has_facet = vec![false; allowed.len()];
        choice.iter().try_for_each(|facet| mark(&mut has_facet, facet, true))?;
        allowed.iter_mut().zip(has_facet).for_each(|(allowed, has_facet)| *allowed &= has_facet);
    }
    plan.overrides.iter().try_for_each(|(id, passes)| mark(&mut allowed, &id.facet(), *passes))?;
    (0..segment.max_doc()).filter(|&section| segment.is_deleted(section)).for_each(|at| allowed[at as usize] = false);
    Ok(allowed)
}

/// The top of one side, where copies of a section count once, as do a file's sections when one for each is wanted.
fn best(
    snapshot: &Snapshot,
    plan: &Plan,
    candidates: impl Iterator<Item = Candidate>,
    score: impl Fn(&Candidate) -> Option<f32>,
) -> Result<Vec<Candidate>> {
    let column = if plan.one_per_file { FILE_HASH } else { TEXT_HASH };
    let segments = snapshot.searcher.segment_readers();
    let hashes = segments.iter().map(|segment| segment.fast_fields().u64(column)).collect::<Result<Vec<_>, _>>()?;
    let scored = candidates.filter_map(|candidate| Some((sortable(score(&candidate)?), candidate)));
    let hash = |c: &Candidate| hashes[c.address.segment_ord as usize].first(c.address.doc_id);
    Ok(top_distinct(scored, POOL.max(2 * plan.limit), hash))
}

fn sortable(score: f32) -> i64 {
    (f64::from(score) * 1e7) as i64
}

fn score(snapshot: &Snapshot, plan: &Plan, terms: &Terms, candidate: &Candidate) -> Result<Ranked> {
    let entry = snapshot.entry(candidate.address)?;
    let is_understood = !plan.model_knows_only_english || entry.language == Language::ENGLISH;
    let meaning_weight = match is_understood || plan.mode == Mode::Semantic {
        true => MEANING_WEIGHT,
        false if entry.language.is_in_latin_script() => FOREIGN_MEANING_WEIGHT,
        false => UNKNOWN_SCRIPT_MEANING_WEIGHT,
    };
    let word_weight = if plan.mode == Mode::Semantic { 0.0 } else { 1.0 };
    let meaning = known((meaning_weight * candidate.cosine).max(MEANING_WEIGHT * candidate.tag_cosine));
    let coverage = terms.coverage(&entry.prepare(&format!("{}\n{}", entry.labels, entry.with_headings())));
    let score = candidate.bm25 + word_weight * coverage + meaning.unwrap_or(0.0) + EXACT_WEIGHT * candidate.exact;

    let segment = snapshot.searcher.segment_reader(candidate.address.segment_ord);
    let cosines = plan.semantic.as_ref().map(|s| s.of_passages(snapshot, segment, candidate.address.doc_id, &entry));
    let cosines = cosines.transpose()?.unwrap_or_default();
    // Where something matched exactly, the passage that holds it is the one to show.
    let word_weight = word_weight * (FULL_WORD_SCORE + EXACT_WEIGHT * candidate.exact);
    let passage_score = |&number: &usize| {
        let words = terms.coverage(&entry.prepare(&entry.text[entry.passages[number].clone()]));
        sortable(word_weight * words + meaning_weight * cosines.get(number).unwrap_or(&0.0))
    };
    let passage =
        if entry.passages.len() > 1 { (0..entry.passages.len()).rev().max_by_key(passage_score) } else { None };
    let cosine = known(candidate.cosine).filter(|_| is_understood);
    Ok(Ranked { entry, passage: passage.unwrap_or(0), score, cosine, is_exact: candidate.exact > 0.5 })
}
