//! Scores sections by meaning: by the nearest of their passages, or by one of their document's tags.

use std::collections::HashMap;

use tantivy::{SegmentReader, Term};

use super::index::{Entry, FIELDS, ModelTag, NO_COSINE, Snapshot, passage_key};
use super::lexical::for_each_posting;
use crate::error::Result;
use crate::models::Vector;

/// Below this, a tag and a word have little to do with each other.
const RELATED_TAG_COSINE: f32 = 0.45;

pub struct Semantic {
    pub model: ModelTag,
    pub vector: Vector,
    /// Cosines by passage key, when a vector store has found the nearest passages already.
    pub nearest: Option<HashMap<String, f32>>,
    /// Only a query of a few words is compared with tags, which are a few words themselves.
    pub matches_tags: bool,
}

/// For each section of a segment. `NO_COSINE` where there is no vector, or no related tag.
pub struct SemanticScores {
    pub passage: Vec<f32>,
    pub tag: Vec<f32>,
}

impl Semantic {
    pub fn score(&self, snapshot: &Snapshot, segment: &SegmentReader, allowed: &[bool]) -> Result<SemanticScores> {
        let vectors = snapshot.vectors(segment)?;
        let mut passage = vectors.passages.nearest(allowed, self.model, &self.vector);
        let mut tag = vec![NO_COSINE; allowed.len()];
        if self.matches_tags {
            tag = vectors.tags.nearest(allowed, self.model, &self.vector);
            tag.iter_mut().filter(|cosine| **cosine < RELATED_TAG_COSINE).for_each(|cosine| *cosine = NO_COSINE);
        }
        for (key, &cosine) in self.nearest.iter().flatten() {
            for_each_posting(segment, &Term::from_field_text(FIELDS.passage_keys, key), |section, _| {
                passage[section as usize] = cosine.max(passage[section as usize]);
            })?;
        }
        Ok(SemanticScores { passage, tag })
    }

    /// The cosine of each passage of one section, as far as it is known.
    pub fn of_passages(
        &self,
        snapshot: &Snapshot,
        segment: &SegmentReader,
        section: u32,
        entry: &Entry,
    ) -> Result<Vec<f32>> {
        let mut cosines = snapshot.vectors(segment)?.passages.cosines(section, self.model, &self.vector);
        if let Some(nearest) = self.nearest.as_ref().filter(|_| cosines.is_empty()) {
            let keys =
                (0..entry.passages.len()).map(|number| passage_key(&entry.document, entry.first_passage + number));
            cosines.extend(keys.map(|key| nearest.get(&key).copied().unwrap_or(0.0)));
        }
        Ok(cosines)
    }
}
