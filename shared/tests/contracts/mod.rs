//! What every adapter of a port has to do. Each function starts from an empty store.

pub mod blobs;
pub mod ledger;
pub mod queue;
pub mod table;
