//! The queue of operations on sources, which people see and steer. Each item runs as a [job](crate::jobs).

pub mod actions;
pub mod bulk;
pub mod dispatch;
mod item;
pub mod listing;
pub mod policy;
pub mod repository;
mod rows;
pub mod run;
pub mod submission;
pub mod tally;
mod view;

pub use item::{Delivery, Item, ItemStatus};
pub use view::{ItemSummary, ItemView};
