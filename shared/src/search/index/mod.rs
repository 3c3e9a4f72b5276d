//! One Tantivy index for each team, kept in the blob store as immutable packs of files and a manifest.
//!
//! A commit uploads its new packs and then replaces the manifest with a conditional write, so of two writers one loses
//! cleanly and starts again. A reader checks the manifest on each query and fetches only the packs that it lacks.

mod audit;
mod directory;
mod entry;
mod manifest;
mod schema;
mod scope;
mod snapshot;
mod vectors;
mod writer;

pub use audit::Audit;
pub use entry::{Entry, Indexable};
pub use manifest::delete_abandoned_packs;
pub use schema::{DAY, FIELDS, FILE_HASH, LEVEL, TEXT_HASH, passage_key, stem_term};
pub use snapshot::{OpenIndexes, Snapshot};
pub use vectors::{ModelTag, NO_COSINE};
pub use writer::Writer;

use crate::error::Error;
use crate::store::StoreError;

impl From<tantivy::TantivyError> for Error {
    fn from(error: tantivy::TantivyError) -> Self {
        Self::Store(StoreError::Fault(format!("the search index: {error}")))
    }
}
