//! Durable work. A job's state is in the table, and its message only points at it, so a message may be lost, repeated
//! or late without harm.

mod backlog;
mod job;
mod outbox;
pub mod pace;
pub mod pause;
mod runner;
mod sweep;

pub use backlog::busy_documents;
pub use job::{Action, Job, JobRecord, JobState, Target};
pub use outbox::{IndexChange, IndexMessage, Outbox};
pub use runner::{Attempt, Deadline, Disposition, MAX_ATTEMPTS, Progress, Stage, run, with_jitter};
pub use sweep::{LOST_AFTER, resend_lost_work};
