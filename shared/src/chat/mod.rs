//! Answers. One engine yields one typed stream of events, and each wire format is a small encoder over it.

mod citations;
pub mod conversations;
mod engine;
mod events;
mod expectation;
mod figures;
mod markers;
mod plan;
mod prompt;
mod quoting;
mod retrieval;
mod rows;

pub use engine::{Events, Response, answer};
pub use events::{Answer, Citation, Clarification, Done, Event, Phase, Question, Source};
