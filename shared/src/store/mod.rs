//! The storage ports (blobs, table, queue, vectors), their adapters, and typed records above the table.

#[cfg(feature = "aws")]
pub mod aws;
mod blobs;
pub mod keys;
mod links;
#[cfg(feature = "local")]
pub mod local;
mod mapped;
mod opaque;
mod queue;
mod records;
mod table;
mod vectors;

pub use blobs::{BlobInfo, Blobs, Download, ETag, SignedUpload};
pub use links::{Grant, LinkSigner};
pub use mapped::map_finished_file;
pub use opaque::Opaque;
pub use queue::{Delivery, MAX_DELAY, MAX_RECEIVES, Message, Queue, QueueName};
pub use records::{FORMAT, Record, Records, Stored, Transaction, decode, encode};
pub use table::{Expect, Item, Key, Operation, Range, Revision, Table, Write};
pub use vectors::{Condition, StoredVector, VectorStore};

pub type StoreResult<T> = Result<T, StoreError>;

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("another write came first")]
    Conflict,
    #[error("the store refuses {0}")]
    Refused(String),
    #[error("the data has format {0}, and this release reads up to format {FORMAT}: upgrade Docvault")]
    NewerFormat(u32),
    #[error("stored data is damaged: {0}. `docvault doctor --repair` mends what it can")]
    Damaged(String),
    #[error("storage failed: {0}")]
    Fault(String),
}

impl StoreError {
    pub fn fault(error: impl std::error::Error) -> Self {
        Self::Fault(crate::error::with_causes(&error))
    }
}

impl From<std::io::Error> for StoreError {
    fn from(error: std::io::Error) -> Self {
        Self::fault(error)
    }
}
