//! The record of a queue item, and the moves that its status can make.

use std::time::Duration;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::documents::Label;
use crate::error::{Error, Result};
use crate::ids::{DocumentId, ItemId, TeamId, UserId, time_ordered_id};
use crate::jobs::{Action, Job, MAX_ATTEMPTS};
use crate::sources::changes::Change;
use crate::sources::{Priority, SourceRequest};
use crate::store::{Key, Record, keys};
use crate::text::first_chars;

const MAX_ERROR_CHARS: usize = 2_000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Item {
    pub team: TeamId,
    pub id: ItemId,
    pub owner: UserId,
    /// The admin who last set the request. Its admin options hold for as long as they are one.
    pub approved_by: Option<UserId>,
    pub priority: Priority,
    pub collection: Option<Label>,
    /// Without its `content`, which may be larger than a record.
    pub request: SourceRequest,
    /// The digest that names the content's blob. The blob goes once the content is a document.
    pub content: Option<String>,
    pub delivery: Option<Delivery>,

    pub status: ItemStatus,
    pub attempts: u32,
    /// While it is `processing`.
    pub(super) run: Option<Run>,
    /// When a `failed` item is tried again by itself.
    pub retry_at: Option<Timestamp>,
    pub error_message: Option<String>,
    pub response: Option<Value>,
    pub transaction_id: Option<String>,
    pub document: Option<DocumentId>,

    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    pub last_attempt_at: Option<Timestamp>,
    pub processed_at: Option<Timestamp>,
}

/// Marks an item that a connector made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Delivery {
    pub connector: String,
    /// The item with the state before this one, which must not have the last word.
    pub supersedes: Option<ItemId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum ItemStatus {
    Pending,
    Submitted,
    Processing,
    Completed,
    Failed,
    Cancelled,
    Expired,
    Held,
    Deleted,
}

/// One attempt. Its id is also that of its transaction in the ledger.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Run {
    pub id: String,
    pub step: Step,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Step {
    /// A client has claimed it, and will say how it went.
    WithClient,
    Preparing,
    /// From here on it cannot be stopped.
    Storing,
    Indexing {
        change: Change,
        stored_at: Timestamp,
        /// How long the fetching and storing took.
        worked: Duration,
    },
}

impl ItemStatus {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Submitted => "submitted",
            Self::Processing => "processing",
            Self::Completed => "completed",
            Self::Failed => "failed",
            Self::Cancelled => "cancelled",
            Self::Expired => "expired",
            Self::Held => "held",
            Self::Deleted => "deleted",
        }
    }

    pub fn is_over(self) -> bool {
        matches!(self, Self::Completed | Self::Cancelled | Self::Expired | Self::Deleted)
    }

    /// Whether an item can be started as it is.
    pub fn is_in_line(self) -> bool {
        matches!(self, Self::Pending | Self::Submitted | Self::Failed)
    }
}

impl Record for Item {
    fn key(&self) -> Key {
        keys::queue_item(&self.team, &self.id)
    }
}

impl Item {
    pub(super) fn new(team: TeamId, owner: UserId, request: SourceRequest, now: Timestamp) -> Self {
        Self {
            team,
            id: ItemId::generate(),
            owner,
            approved_by: None,
            priority: Priority::default(),
            collection: None,
            request,
            content: None,
            delivery: None,
            status: ItemStatus::Pending,
            attempts: 0,
            run: None,
            retry_at: None,
            error_message: None,
            response: None,
            transaction_id: None,
            document: None,
            created_at: now,
            updated_at: now,
            last_attempt_at: None,
            processed_at: None,
        }
    }

    pub(super) fn job(&self) -> Job {
        Job { item: Some(self.id.clone()), ..Job::for_team(Action::RunItem, &self.team) }
    }

    pub(super) fn step(&self) -> Option<&Step> {
        self.run.as_ref().map(|run| &run.step)
    }

    pub(super) fn is_run_by_vault(&self) -> bool {
        self.step().is_some_and(|step| *step != Step::WithClient)
    }

    /// Refuses unless the status is one of `statuses`. `done` is what was to be done to it, such as "held".
    pub(super) fn require(&self, statuses: &[ItemStatus], done: &str) -> Result<()> {
        if statuses.contains(&self.status) {
            return Ok(());
        }
        Err(Error::Conflict(format!("an item that is {} cannot be {done}", self.status.as_str())))
    }

    pub(super) fn check_can_stop(&self) -> Result<()> {
        if matches!(self.step(), Some(Step::Storing | Step::Indexing { .. })) {
            return Err(Error::Conflict("the item is being stored, and can no longer be stopped".into()));
        }
        Ok(())
    }

    /// → `processing`. Taking over from the client who claimed it is no new attempt.
    pub(super) fn start(&mut self, step: Step, now: Timestamp) {
        self.attempts += u32::from(self.step() != Some(&Step::WithClient));
        self.enter(ItemStatus::Processing, now);
        (self.run, self.last_attempt_at) = (Some(Run { id: time_ordered_id(), step }), Some(now));
    }

    /// A person's move. An attempt that is under way ends, unless it has begun to store.
    pub(super) fn move_to(&mut self, status: ItemStatus, now: Timestamp) -> Result<()> {
        if status != self.status {
            self.check_can_stop()?;
            match status {
                ItemStatus::Processing => self.start(Step::WithClient, now),
                _ => self.enter(status, now),
            }
        }
        Ok(())
    }

    /// → `pending`, as if it had never been tried.
    pub(super) fn reset(&mut self, now: Timestamp) -> Result<()> {
        self.move_to(ItemStatus::Pending, now)?;
        self.forget_attempts();
        Ok(())
    }

    pub(super) fn forget_attempts(&mut self) {
        (self.attempts, self.error_message) = (u32::from(self.run.is_some()), None);
    }

    /// → `completed`.
    pub(super) fn complete(&mut self, now: Timestamp) {
        self.enter(ItemStatus::Completed, now);
        self.error_message = None;
    }

    /// → `failed`, or `expired` after its last attempt.
    pub(super) fn fail(&mut self, message: &str, retry_after: Option<Duration>, now: Timestamp) {
        let has_attempts_left = self.attempts < MAX_ATTEMPTS;
        self.enter(if has_attempts_left { ItemStatus::Failed } else { ItemStatus::Expired }, now);
        self.retry_at = retry_after.filter(|_| has_attempts_left).map(|delay| now + delay);
        self.error_message = Some(first_chars(message, MAX_ERROR_CHARS).into());
    }

    fn enter(&mut self, status: ItemStatus, now: Timestamp) {
        (self.status, self.run, self.retry_at) = (status, None, None);
        self.processed_at = (status == ItemStatus::Completed).then_some(now);
    }
}
