//! Vectors in a column of the index. Each value names its model, so vectors of two models are never compared.

use tantivy::SegmentReader;
use tantivy::columnar::Column;

use crate::ids::short_digest;
use crate::models::{ModelName, Vector};

const TAG_BYTES: usize = 8;
/// Tantivy cuts a value off at 64 KB. Only a run of very short speaker turns comes near that.
const MAX_VALUE_BYTES: usize = 65_000;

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
    values_of_entry: Option<Column<u64>>,
    bytes: Vec<u8>,
    /// Where each value ends in `bytes`.
    ends: Vec<usize>,
}

impl VectorColumn {
    pub fn load(segment: &SegmentReader, name: &str) -> tantivy::Result<Self> {
        let Some(column) = segment.fast_fields().bytes(name)? else { return Ok(Self::default()) };
        let mut loaded = Self { values_of_entry: Some(column.ords().clone()), ..Self::default() };
        let mut values = column.dictionary().stream()?;
        while values.advance() {
            loaded.bytes.extend_from_slice(values.key());
            loaded.ends.push(loaded.bytes.len());
        }
        loaded.bytes.shrink_to_fit();
        Ok(loaded)
    }

    /// The cosine of `query` with each of an entry's vectors of that model.
    pub fn cosines<'a>(&'a self, entry: u32, model: ModelTag, query: &'a Vector) -> impl Iterator<Item = f32> + 'a {
        let ordinals = self.values_of_entry.iter().flat_map(move |column| column.values_for_doc(entry));
        ordinals
            .filter_map(move |ordinal| self.value(ordinal as usize).strip_prefix(&model.0)?.split_first())
            .flat_map(|(&count, vectors)| vectors.chunks_exact((vectors.len() / usize::from(count.max(1))).max(1)))
            .map(|vector| query.cosine_with_bytes(vector))
    }

    fn value(&self, ordinal: usize) -> &[u8] {
        &self.bytes[ordinal.checked_sub(1).map_or(0, |previous| self.ends[previous])..self.ends[ordinal]]
    }
}
