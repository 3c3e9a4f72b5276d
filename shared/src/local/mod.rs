//! A vault in a folder on this machine: embedded stores, and workers in this process.

mod data_folder;
mod workers;

pub use data_folder::DataFolder;
pub use workers::{Workers, work_off};
