//! The services, and the one form in which their meetings and conversations are handed on.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::documents::Metadata;
use crate::jobs::Action;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Service {
    Fathom,
    HelpScout,
}

impl Service {
    pub const ALL: [Self; 2] = [Self::Fathom, Self::HelpScout];

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Fathom => "fathom",
            Self::HelpScout => "helpscout",
        }
    }

    pub fn synced_by(action: Action) -> Option<Self> {
        Self::ALL.into_iter().find(|service| service.sync_action() == action)
    }

    pub(super) fn title(self) -> &'static str {
        match self {
            Self::Fathom => "Fathom",
            Self::HelpScout => "Help Scout",
        }
    }

    pub(super) fn sync_action(self) -> Action {
        match self {
            Self::Fathom => Action::SyncFathom,
            Self::HelpScout => Action::SyncHelpScout,
        }
    }
}

/// What a service says of one meeting or conversation.
pub(super) struct Entry {
    pub id: u64,
    /// A state never takes the place of a later one.
    pub as_of: Timestamp,
    /// `None` if it has been deleted.
    pub content: Option<EntryContent>,
}

pub(super) struct EntryContent {
    /// The link back, which is also the source's URL.
    pub url: String,
    pub title: String,
    pub date: Timestamp,
    pub creator: Option<String>,
    /// The extension of `text`'s format.
    pub extension: &'static str,
    pub text: String,
    pub metadata: Metadata,
    /// The other side's organisation, where the service knows it, and their mail addresses.
    pub organisation: Option<String>,
    pub addresses: Vec<String>,
}

/// One page of a service's list.
pub(super) struct EntryPage {
    pub entries: Vec<Entry>,
    /// How many could not be understood.
    pub unreadable: u64,
    pub next: Option<String>,
}

/// `text` on one line, unless that is blank.
pub(super) fn filled(text: Option<&str>) -> Option<String> {
    text.map(crate::text::one_line).filter(|text| !text.is_empty())
}
