//! The record of a document, and the moves that its status can make.

use std::collections::BTreeSet;
use std::time::Duration;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{DocumentPath, Label};
use crate::auth::{Caller, Level};
use crate::classify::Classification;
use crate::error::{Category, Failure};
use crate::ids::{DocumentId, SessionId, TeamId, UserId};
use crate::jobs::{Action, Job, Target};
use crate::models::{ModelName, Usage};
use crate::store::keys::{self, DocumentBlobs};
use crate::store::{Key, Record};

const STALE_AFTER: Duration = Duration::from_secs(10 * 60);

pub type Metadata = serde_json::Map<String, serde_json::Value>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Document {
    pub team: TeamId,
    pub id: DocumentId,
    pub path: DocumentPath,
    pub collection: Option<Label>,
    pub client: Option<Label>,
    pub owner_id: UserId,
    /// The mail that it was attached to, and how many mails deep it lies.
    pub parent_id: Option<DocumentId>,
    pub nesting: u8,
    pub attachments: Vec<DocumentId>,
    pub file: File,
    pub duplicate_of: Option<DocumentId>,
    /// The conversation of its owner that alone can use it. It is then no part of the team's vault.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub session: Option<SessionId>,

    pub status: Status,
    pub queued_at: Timestamp,
    pub error: Option<Failure>,
    /// What is missing from the text, and why search by meaning passes it over.
    pub reading_warning: Option<String>,
    pub embedding_warning: Option<String>,
    pub model_usage: ModelUsage,

    pub classification: Classification,
    pub classified_by: Option<ModelName>,
    /// What a person has set, and no classifier may change.
    pub edited: BTreeSet<EditedField>,
    pub metadata: Metadata,
    pub active: bool,
    pub access_level: Level,

    /// The text, as it moves on: it is stored, then offered to the index, then in the index. While a new version is on
    /// its way, the later two still name the old one, which keeps that searchable.
    pub reading: Option<Edition>,
    pub indexable: Option<Edition>,
    pub indexed: Option<Edition>,
    /// The models that have vectors of the indexable text.
    pub embedded_by: Vec<ModelName>,
    pub page_count: Option<u32>,
    pub unread_pages: Vec<u32>,

    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    pub deleted_at: Option<Timestamp>,
    /// Its blobs are being erased, so it cannot be restored.
    pub purging: bool,
}

/// The bytes of one version.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct File {
    pub version: u32,
    pub mime_type: String,
    pub size: u64,
    pub sha256: String,
}

/// One reading of one version. Reading a version again, with OCR say, gives another.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Edition {
    pub version: u32,
    pub digest: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Pending,
    Completed,
    Failed,
}

/// What a person sees of the status.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Processing,
    Stale,
    Ready,
    NeedsClassification,
    Unsupported,
    Failed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EditedField {
    Title,
    Summary,
    Date,
    Kind,
    Tags,
    Issuer,
    Total,
    Currency,
    DueDate,
}

/// What hosted chat and vision models were paid for on this version.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ModelUsage {
    pub calls: u32,
    pub pages_read: u32,
    #[serde(flatten)]
    pub tokens: Usage,
}

impl ModelUsage {
    pub fn add_call(&mut self, tokens: Usage) {
        self.calls += 1;
        self.tokens += tokens;
    }
}

impl Record for Document {
    fn key(&self) -> Key {
        keys::document(&self.team, &self.id)
    }
}

impl Document {
    pub fn blobs(&self) -> DocumentBlobs {
        DocumentBlobs::of(&self.team, &self.id)
    }

    pub fn job(&self, action: Action) -> Job {
        let target = Target { document: self.id.clone(), version: self.file.version };
        Job { target: Some(target), ..Job::for_team(action, &self.team) }
    }

    pub fn state(&self, now: Timestamp) -> State {
        match self.status {
            Status::Pending if now >= self.queued_at + STALE_AFTER => State::Stale,
            Status::Pending => State::Processing,
            Status::Failed => State::Failed,
            Status::Completed if self.is_unsupported() => State::Unsupported,
            Status::Completed if self.classification.title.is_none() => State::NeedsClassification,
            Status::Completed => State::Ready,
        }
    }

    pub fn is_unsupported(&self) -> bool {
        self.error.as_ref().is_some_and(|error| error.category == Category::UnsupportedFileType)
    }

    /// The text of the current version, if it has been read.
    pub fn current_reading(&self) -> Option<&Edition> {
        self.reading.as_ref().filter(|edition| edition.version == self.file.version)
    }

    pub fn has_text(&self) -> bool {
        self.current_reading().is_some()
            && self.page_count.is_some_and(|pages| pages as usize > self.unread_pages.len())
    }

    pub fn is_searchable(&self) -> bool {
        self.deleted_at.is_none() && self.indexed.is_some() && self.indexed.as_ref() == self.current_reading()
    }

    /// The edition that an entry of the index belongs to, unless that is out of date.
    pub fn edition_of(&self, digest: &str) -> Option<&Edition> {
        let indexable = self.indexable.as_ref()?;
        [indexable].into_iter().chain(&self.indexed).find(|edition| edition.digest == digest)
    }

    /// Whether search, answers and counts include it.
    pub fn is_visible_to(&self, caller: &Caller) -> bool {
        self.required_level() <= caller.level.number()
    }

    /// Whether lists and its own routes show it.
    pub fn is_listed_for(&self, caller: &Caller) -> bool {
        self.is_visible_to(caller) || self.is_managed_by(caller)
    }

    pub fn is_managed_by(&self, caller: &Caller) -> bool {
        caller.user == self.owner_id || (caller.is_admin() && self.session.is_none())
    }

    /// Whether an answer in this conversation may draw on it.
    pub fn is_usable_in(&self, caller: &Caller, session: &SessionId) -> bool {
        let is_own_attachment = self.session.as_ref() == Some(session) && self.owner_id == caller.user;
        self.is_visible_to(caller) || (is_own_attachment && self.deleted_at.is_none())
    }

    /// Makes an attachment at least as hard to see as its mail.
    pub fn restrict_like(&mut self, mail: &Self) {
        self.access_level = self.access_level.max(mail.access_level);
        self.active &= mail.active;
    }

    /// Lets the index take up the text that was last read.
    pub fn offer_to_index(&mut self) {
        if self.indexable != self.reading {
            self.indexable.clone_from(&self.reading);
            self.embedded_by.clear();
        }
        self.embedding_warning = None;
    }

    /// Records that `model`'s vectors of the indexable text are stored.
    pub fn note_vectors(&mut self, model: &ModelName) {
        if *model != ModelName::None && !self.embedded_by.contains(model) {
            self.embedded_by.push(model.clone());
        }
    }

    /// Any status → `pending`.
    pub fn start(&mut self, now: Timestamp) {
        (self.status, self.queued_at, self.error) = (Status::Pending, now, None);
    }

    /// → `completed`, filed.
    pub fn complete(&mut self, classification: Classification, by: ModelName) {
        self.classify(classification, Some(by));
        (self.status, self.error) = (Status::Completed, None);
    }

    /// → `completed` without a title, or `failed` if it was the storage that failed.
    pub fn fail(&mut self, failure: &Failure) {
        self.classify(Classification::default(), None);
        self.status = if failure.category == Category::Storage { Status::Failed } else { Status::Completed };
        self.error = Some(failure.clone());
        // An old version that its successor could not replace must not pass for it, unless a retry may yet succeed.
        if self.current_reading().is_none() && self.status == Status::Completed {
            (self.reading, self.indexable, self.page_count) = (None, None, None);
        }
    }

    fn classify(&mut self, mut new: Classification, by: Option<ModelName>) {
        let old = self.classification.clone();
        for field in &self.edited {
            match field {
                EditedField::Title => new.title.clone_from(&old.title),
                EditedField::Summary => new.summary.clone_from(&old.summary),
                EditedField::Date => new.date = old.date,
                EditedField::Kind => new.kind = old.kind,
                EditedField::Tags => new.tags.clone_from(&old.tags),
                EditedField::Issuer => new.fields.issuer.clone_from(&old.fields.issuer),
                EditedField::Total => new.fields.total = old.fields.total,
                EditedField::Currency => new.fields.currency.clone_from(&old.fields.currency),
                EditedField::DueDate => new.fields.due_date = old.fields.due_date,
            }
        }
        (self.classification, self.classified_by) = (new, by);
    }
}
