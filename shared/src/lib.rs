//! All of Docvault's behaviour. On AWS thin Lambda binaries call it, and on a laptop one binary calls the very same
//! handlers over embedded stores.
//!
//! Imports point one way: [`lambda`] and [`local`] → [`http`] and [`pipeline`] → the subjects ([`documents`],
//! [`search`], [`chat`] and so on) → [`store`] and [`models`], which alone name an SDK.

pub mod auth;
pub mod chat;
pub mod classify;
pub mod clients;
pub mod clock;
pub mod connectors;
pub mod credits;
pub mod doctor;
pub mod documents;
pub mod error;
pub mod extract;
pub mod http;
pub mod ids;
pub mod interactions;
pub mod jobs;
#[cfg(feature = "aws")]
pub mod lambda;
#[cfg(feature = "local")]
pub mod local;
pub mod mcp;
pub mod memory;
pub mod models;
pub mod pipeline;
mod priority;
pub mod queue;
pub mod repair;
pub mod routing;
pub mod sandbox;
pub mod search;
pub mod settings;
pub mod sources;
pub mod store;
pub mod telemetry;
pub mod text;
pub mod topics;
pub mod transfer;
pub mod url_guard;
mod vault;

pub use vault::{Stores, Vault};
