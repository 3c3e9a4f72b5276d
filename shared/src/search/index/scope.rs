//! The segments that one commit has to open. The others are neither fetched nor read, so the cost of adding a
//! document does not grow with the index.

use std::collections::BTreeMap;

use bytes::Bytes;
use tantivy::index::SegmentId;
use tantivy::merge_policy::{LogMergePolicy, MergePolicy};
use tantivy::{Index, IndexMeta, SegmentMeta, SegmentReader};

use super::FIELDS;
use super::directory::{META_FILE, MemoryDirectory};
use super::manifest::{Manifest, Span, segment_of};
use crate::error::Result;
use crate::store::StoreError;

const SEGMENTS_PER_MERGE: usize = 6;
/// Segments of fewer sections than this are all of one size class.
const SMALLEST_LAYER: u32 = 32;
/// A merge happens in memory, so segments of more sections than this are left as they are.
const MAX_MERGED_SECTIONS: usize = 15_000;

#[derive(Default)]
pub struct Scope {
    /// The index with only the segments that are opened. `None` before a team's first commit.
    pub meta: Option<IndexMeta>,
    pub closed: Vec<SegmentMeta>,
    /// Groups of like size, each of which is due to become one segment.
    pub merges: Vec<Vec<SegmentId>>,
}

impl Scope {
    /// The segments that may hold one of the documents with these facets, and those that are due to be merged.
    pub fn of(manifest: &Manifest, documents: &[String]) -> Result<Self> {
        let only_meta = BTreeMap::from([(META_FILE.into(), Bytes::from(manifest.meta.clone()))]);
        let mut meta = Index::open(MemoryDirectory::with(only_meta))?.load_metas()?;
        let mut policy = LogMergePolicy::default();
        policy.set_min_num_segments(SEGMENTS_PER_MERGE);
        policy.set_min_layer_size(SMALLEST_LAYER);
        policy.set_max_docs_before_merge(MAX_MERGED_SECTIONS);
        let merges: Vec<_> = policy.compute_merge_candidates(&meta.segments).into_iter().map(|group| group.0).collect();
        let is_opened = |segment: &SegmentMeta| {
            let span = manifest.spans.get(&segment.id().uuid_string());
            span.is_none_or(|span| documents.iter().any(|document| span.contains(document)))
                || merges.iter().any(|group| group.contains(&segment.id()))
        };
        let closed = meta.segments.extract_if(.., |segment| !is_opened(segment)).collect();
        Ok(Self { meta: Some(meta), closed, merges })
    }

    pub fn opens(&self, file: &str) -> bool {
        self.closed.iter().all(|segment| segment.id().uuid_string() != segment_of(file))
    }
}

/// Deleted entries count too, since a purge has to find the segments that still hold their text.
pub fn span_of(segment: &SegmentReader) -> Result<Span> {
    let facets = segment.inverted_index(FIELDS.facets)?;
    // Every facet that starts with `id:`.
    let mut ids = facets.terms().range().ge("id:").lt("id;").into_stream().map_err(StoreError::from)?;
    let (mut first, mut last) = (None, String::new());
    while ids.advance() {
        last = String::from_utf8_lossy(ids.key()).into();
        first.get_or_insert_with(|| last.clone());
    }
    Ok(first.unwrap_or_default()..=last)
}
