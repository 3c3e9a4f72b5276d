//! Sources: documents that are known by a URL, and are added, replaced, described and deleted by it.

mod address;
pub mod changes;
mod content;
mod fetch;
mod refusal;
pub mod registry;
mod report;
mod request;

pub use address::SourceUrl;
pub use fetch::Fetcher;
pub use refusal::{Attempted, Refusal};
pub use report::{Counts, LoadMode, ProcessingStats, SourceReport, TransactionResult, dispute_link};
pub use request::{ActionType, MergeMode, Priority, SourceDate, SourceRequest};
