//! Filing: a document's title, summary, date, language, kind, fields and tags.

pub mod builtin;
mod classification;
pub mod hosted;
mod tags;
mod vocabulary;

pub use classification::{Classification, Fields, Kind};
pub use tags::{MAX_TAG_CHARS, MAX_TAGS, distinct_tags, tag_key};
pub use vocabulary::{Likeness, Vocabularies, adopt_tags, adopt_topics, prune_tags, tag_vectors};

pub const MAX_TITLE_CHARS: usize = 300;
pub const MAX_SUMMARY_CHARS: usize = 4_000;
