//! What a job is, and what the table keeps about it.

use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::error::Failure;
use crate::ids::{DocumentId, ItemId, TeamId, UserId};
use crate::store::{Key, MAX_DELAY, Message, QueueName, Record, encode, keys};

/// As long as SQS keeps a dead letter.
const DEAD_JOB_RETENTION: Duration = Duration::from_secs(14 * 24 * 3_600);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Action {
    ProcessDocument,
    EmbedPassages,
    ClassifyDocument,
    ClassifyImage,
    EmbedTags,
    CountTopics,
    EraseTraces,
    Reindex,
    RunItem,
    SyncFathom,
    SyncHelpScout,
}

impl Action {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::ProcessDocument => "process-document",
            Self::EmbedPassages => "embed-passages",
            Self::ClassifyDocument => "classify-document",
            Self::ClassifyImage => "classify-image",
            Self::EmbedTags => "embed-tags",
            Self::CountTopics => "count-topics",
            Self::EraseTraces => "erase-traces",
            Self::Reindex => "reindex",
            Self::RunItem => "run-item",
            Self::SyncFathom => "sync-fathom",
            Self::SyncHelpScout => "sync-help-scout",
        }
    }

    pub fn queue(self) -> QueueName {
        match self {
            Self::ProcessDocument | Self::EmbedPassages | Self::Reindex => QueueName::Process,
            Self::RunItem | Self::SyncFathom | Self::SyncHelpScout => QueueName::Process,
            Self::ClassifyDocument | Self::ClassifyImage => QueueName::Classify,
            Self::EmbedTags | Self::CountTopics | Self::EraseTraces => QueueName::Tags,
        }
    }

    /// How long one attempt may take. Work that is longer saves its progress and goes on in another run.
    pub fn timeout(self) -> Duration {
        Duration::from_secs(match self {
            Self::ProcessDocument | Self::EmbedPassages | Self::Reindex => 600,
            Self::ClassifyDocument | Self::CountTopics => 100,
            Self::RunItem | Self::SyncFathom | Self::SyncHelpScout => 600,
            Self::ClassifyImage => 150,
            Self::EmbedTags | Self::EraseTraces => 30,
        })
    }
}

/// One version of one document.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Target {
    pub document: DocumentId,
    pub version: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Job {
    pub action: Action,
    pub team: TeamId,
    /// `None` for work on the whole team.
    pub target: Option<Target>,
    /// The queue item that it runs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub item: Option<ItemId>,
}

impl Job {
    pub fn for_team(action: Action, team: &TeamId) -> Self {
        Self { action, team: team.clone(), target: None, item: None }
    }

    /// The same for the same work, however often it is asked for.
    pub fn id(&self) -> String {
        let (action, team) = (self.action.as_str(), &self.team);
        match (&self.target, &self.item) {
            (Some(Target { document, version }), _) => format!("{action}_{team}_{document}_v{version}"),
            (None, Some(item)) => format!("{action}_{team}_{item}"),
            (None, None) => format!("{action}_{team}"),
        }
    }

    pub fn key(&self) -> Key {
        keys::job(&self.team, &self.id())
    }

    pub(super) fn message(&self, delay: Duration) -> Message {
        Message { queue: self.action.queue(), team: self.team.clone(), body: encode(self), delay: delay.min(MAX_DELAY) }
    }
}

/// It exists from when the job is asked for until it is done, and for a while longer if it died.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct JobRecord {
    pub job: Job,
    pub requested_by: UserId,
    pub state: JobState,
    /// When a waiting job may start, a running one's lease ends, or a dead one died.
    pub due_at: Timestamp,
    pub failed_attempts: u32,
    /// Runs whose worker vanished.
    pub interruptions: u32,
    /// Runs that saved their progress and handed over to the next.
    pub continuations: u32,
    pub last_error: Option<Failure>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum JobState {
    Waiting,
    Running { claim: String },
    Dead,
}

impl JobRecord {
    pub(super) fn new(job: Job, requested_by: UserId, now: Timestamp) -> Self {
        Self {
            job,
            requested_by,
            state: JobState::Waiting,
            due_at: now,
            failed_attempts: 0,
            interruptions: 0,
            continuations: 0,
            last_error: None,
        }
    }
}

impl Record for JobRecord {
    fn key(&self) -> Key {
        self.job.key()
    }

    fn expires_at(&self) -> Option<Timestamp> {
        (self.state == JobState::Dead).then(|| self.due_at + DEAD_JOB_RETENTION)
    }
}
