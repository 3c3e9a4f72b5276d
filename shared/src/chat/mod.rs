//! Answers. One engine yields one typed stream of events, and each wire format is a small encoder over it.

mod asked;
mod attachments;
mod citations;
mod closing;
pub mod conversations;
mod draft;
mod engine;
mod episodes;
mod erasure;
mod events;
mod exchange;
mod expectation;
mod figures;
mod generation;
mod grounds;
mod markers;
mod memory;
mod plan;
mod prompt;
mod question;
mod quoting;
mod request;
mod retrieval;
mod rows;
mod tools;
mod writing;

pub use attachments::purge_abandoned_attachments;
pub use engine::{Answering, Events, Response, UnderWay, answer};
pub use erasure::erase_purged_sources;
pub use events::{Answer, Citation, Clarification, Done, Event, FinishReason, Phase, Source, ToolStatus};
pub use generation::cancel;
pub use question::Question;
pub use request::{Earlier, Format, Grounding, Request, Situation};
