//! Connectors: meetings and conversations from other services become [sources](crate::sources), through the
//! [queue](crate::queue).

mod attribution;
mod fathom;
mod helpscout;
mod marks;
mod remote;
mod service;
pub mod setup;
pub mod sync;
pub mod webhooks;

pub use service::Service;
