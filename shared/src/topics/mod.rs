//! Hot topics: what a team asks about, kept as counts with no question, user or transaction.
//!
//! An answer leaves a [`Note`] and a job. The job tags the question, and one table transaction adds to the counts and
//! deletes the note, so a question is counted once however often the job runs.

mod counts;
mod notes;
mod tagging;

pub use counts::{DAYS_KEPT, HotTopic, count, hottest};
pub use notes::{Note, note, waiting};
pub use tagging::tags_for;
