//! Vectors in a column of the index. Each value names its model, so vectors of two models are never compared.

use rayon::prelude::*;
use tantivy::SegmentReader;

use crate::ids::short_digest;
use crate::models::{ModelName, Vector};

const TAG_BYTES: usize = 8;
/// Tantivy cuts a value off at 64 KB. Only a run of very short speaker turns comes near that.
const MAX_VALUE_BYTES: usize = 65_000;
/// Fewer are scanned sooner than another core wakes.
const VALUES_PER_TASK: usize = 512;
/// Stands for the cosine of an entry that has no vector, and loses to every real one.
pub const NO_COSINE: f32 = f32::NEG_INFINITY;

#[derive(Clone, Copy)]
pub struct ModelTag([u8; TAG_BYTES]);

impl ModelTag {
    pub fn of(model: &ModelName) -> Self {
        let digest = short_digest(model.to_string().as_bytes());
        Self(digest.as_bytes().first_chunk().copied().unwrap_or_default())
    }

    /// The tag, the number of vectors, and as many of the vectors as a value has room for.
    pub fn pack(self, vectors: &[Vector]) -> Vec<u8> {
        let room = MAX_VALUE_BYTES / vectors.first().map_or(1, |vector| vector.as_bytes().len());
        let vectors = &vectors[..vectors.len().min(room).min(u8::MAX.into())];
        let vector_bytes = vectors.iter().flat_map(Vector::as_bytes).copied();
        self.0.into_iter().chain([vectors.len() as u8]).chain(vector_bytes).collect()
    }
}

/// One segment's column, unpacked once into contiguous memory so that it can be scanned quickly.
#[derive(Default)]
pub struct VectorColumn {
    /// Each entry with the number of each of its values, in the order of the entries.
    holdings: Vec<(u32, u32)>,
    bytes: Vec<u8>,
    /// Where each distinct value ends in `bytes`.
    ends: Vec<usize>,
}

impl VectorColumn {
    pub fn load(segment: &SegmentReader, name: &str) -> tantivy::Result<Self> {
        let Some(column) = segment.fast_fields().bytes(name)? else { return Ok(Self::default()) };
        let holdings_of = |entry| column.term_ords(entry).map(move |value| (entry, value as u32));
        let mut loaded = Self { holdings: (0..segment.max_doc()).flat_map(holdings_of).collect(), ..Self::default() };
        let mut values = column.dictionary().stream()?;
        while values.advance() {
            loaded.bytes.extend_from_slice(values.key());
            loaded.ends.push(loaded.bytes.len());
        }
        loaded.bytes.shrink_to_fit();
        Ok(loaded)
    }

    /// For each entry that is allowed, the cosine of `query` with the nearest of its vectors of that model.
    pub fn nearest(&self, allowed: &[bool], model: ModelTag, query: &Vector) -> Vec<f32> {
        let holdings = self.holdings.iter().filter(|&&(entry, _)| allowed[entry as usize]);
        let mut wanted = vec![false; self.ends.len()];
        holdings.clone().for_each(|&(_, value)| wanted[value as usize] = true);
        // In the order of the values, not of the entries: memory is read front to back, and a shared value only once.
        let mut by_value = vec![NO_COSINE; wanted.len()];
        by_value.par_chunks_mut(VALUES_PER_TASK).enumerate().for_each(|(task, cosines)| {
            for (value, cosine) in (task * VALUES_PER_TASK..).zip(cosines).filter(|&(value, _)| wanted[value]) {
                *cosine = self.cosines_of_value(value, model, query).fold(NO_COSINE, f32::max);
            }
        });
        let mut nearest = vec![NO_COSINE; allowed.len()];
        holdings.for_each(|&(entry, value)| {
            nearest[entry as usize] = by_value[value as usize].max(nearest[entry as usize])
        });
        nearest
    }

    /// The cosine of `query` with each of an entry's vectors of that model.
    pub fn cosines(&self, entry: u32, model: ModelTag, query: &Vector) -> Vec<f32> {
        let first = self.holdings.partition_point(|&(holder, _)| holder < entry);
        let own = self.holdings[first..].iter().take_while(|&&(holder, _)| holder == entry);
        own.flat_map(|&(_, value)| self.cosines_of_value(value as usize, model, query)).collect()
    }

    #[inline(always)]
    fn cosines_of_value(&self, value: usize, model: ModelTag, query: &Vector) -> impl Iterator<Item = f32> {
        let packed = self.value(value).split_first_chunk().filter(|(tag, _)| **tag == model.0);
        let (&count, vectors) = packed.and_then(|(_, rest)| rest.split_first()).unwrap_or((&0, &[]));
        let width = vectors.len() / usize::from(count.max(1));
        vectors.chunks_exact(width.max(1)).map(|vector| query.cosine_with_bytes(vector))
    }

    fn value(&self, ordinal: usize) -> &[u8] {
        &self.bytes[ordinal.checked_sub(1).map_or(0, |previous| self.ends[previous])..self.ends[ordinal]]
    }
}
