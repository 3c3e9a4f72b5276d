//! Documents: their record, and everything that a person does with them.

pub mod attached;
mod document;
mod dublin_core;
pub mod edit;
mod filter;
pub mod intake;
pub mod listing;
pub mod lookups;
mod path;
pub mod pictures;
mod reading;
pub mod repository;
pub mod reprocess;
pub mod shares;
pub mod totals;
pub mod trash;
pub mod uploads;
pub mod versions;
mod view;

pub use document::{Document, EditedField, Edition, File, Metadata, ModelUsage, State, Status};
pub use dublin_core::DublinCore;
pub use filter::{Filter, NEVER_VISIBLE, day_number};
pub use path::{DocumentPath, Label};
pub use reading::{Reading, load_vectors, pack_vectors};
pub use view::{DocumentView, describe_pages};
