//! The laptop's adapters: a folder of blobs, and SQLite for the table and the queues. Several processes may share them.

mod folder;
mod queue;
mod sqlite;
mod table;

pub use folder::Folder;
pub use queue::SqliteQueue;
pub use table::SqliteTable;

use super::{StoreError, StoreResult};

async fn blocking<T: Send + 'static>(work: impl FnOnce() -> StoreResult<T> + Send + 'static) -> StoreResult<T> {
    tokio::task::spawn_blocking(work).await.map_err(StoreError::fault)?
}
