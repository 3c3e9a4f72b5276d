//! The port that joins the stages: at-least-once delivery, with the operations and the limits of SQS.

use std::time::Duration;

use async_trait::async_trait;

use super::{StoreError, StoreResult};
use crate::ids::TeamId;

/// A message that was received this often without being acknowledged becomes a dead letter.
pub const MAX_RECEIVES: u32 = 5;
const MAX_BODY_BYTES: usize = 1024 * 1024;
pub const MAX_DELAY: Duration = Duration::from_secs(900);

#[async_trait]
pub trait Queue: Send + Sync {
    async fn send(&self, message: Message) -> StoreResult<()>;

    /// The next message, hidden from other receivers for `lease`. Waits up to `wait` for one.
    async fn receive(&self, queue: QueueName, lease: Duration, wait: Duration) -> StoreResult<Option<Delivery>>;

    /// Lets a received message come back after `duration`: to extend a lease, or to retry later.
    async fn hide(&self, queue: QueueName, receipt: &str, duration: Duration) -> StoreResult<()>;

    async fn acknowledge(&self, queue: QueueName, receipt: &str) -> StoreResult<()>;

    /// The bodies of up to 100 of the queue's dead letters, which stay where they are.
    async fn dead_letters(&self, queue: QueueName) -> StoreResult<Vec<String>>;

    /// Deletes the dead letters that have this body, among those that [`dead_letters`](Self::dead_letters) gives.
    async fn delete_dead_letter(&self, queue: QueueName, body: &str) -> StoreResult<()>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum QueueName {
    Uploads,
    Process,
    Classify,
    Tags,
    Index,
}

impl QueueName {
    pub const ALL: [Self; 5] = [Self::Uploads, Self::Process, Self::Classify, Self::Tags, Self::Index];

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Uploads => "uploads",
            Self::Process => "process",
            Self::Classify => "classify",
            Self::Tags => "tags",
            Self::Index => "index",
        }
    }

    /// Whether one team's messages are handed out one at a time, in order. Such a queue takes no delay.
    pub fn is_serial_per_team(self) -> bool {
        self == Self::Index
    }
}

#[derive(Clone, Debug)]
pub struct Message {
    pub queue: QueueName,
    /// Receivers take turns between teams, so one team's import does not hold up the others.
    pub team: TeamId,
    pub body: String,
    pub delay: Duration,
}

impl Message {
    /// Refuses what SQS would. Every adapter calls it, so what passes on a laptop passes on AWS.
    pub fn check_limits(&self) -> StoreResult<()> {
        let is_forbidden =
            |c: char| (c < ' ' && !matches!(c, '\t' | '\n' | '\r')) || matches!(c, '\u{FFFE}' | '\u{FFFF}');
        let refused = if !(1..=MAX_BODY_BYTES).contains(&self.body.len()) {
            "a message that is empty or larger than 1 MiB"
        } else if self.body.contains(is_forbidden) {
            "a message with control characters"
        } else if self.delay > MAX_DELAY || (self.queue.is_serial_per_team() && !self.delay.is_zero()) {
            "a delay of more than 15 minutes, or any delay on an ordered queue"
        } else {
            return Ok(());
        };
        Err(StoreError::Refused(refused.into()))
    }
}

#[derive(Clone, Debug)]
pub struct Delivery {
    pub body: String,
    pub receipt: String,
}
