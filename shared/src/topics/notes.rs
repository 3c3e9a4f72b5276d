//! A question that waits to be counted.

use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::auth::{Caller, Level};
use crate::classify::Kind;
use crate::credits::Cited;
use crate::error::Result;
use crate::ids::{TeamId, random_id};
use crate::jobs::{Action, Job, Outbox};
use crate::store::{Key, Range, Record, Records, Stored, Transaction, keys};
use crate::text::first_chars;
use crate::vault::Vault;

/// If no worker ever comes, the table drops the question.
const KEPT_FOR: Duration = Duration::from_secs(7 * 24 * 3_600);
const MAX_QUESTION_CHARS: usize = 1_000;

#[derive(Serialize, Deserialize)]
pub struct Note {
    pub(super) team: TeamId,
    id: String,
    pub(super) day: Date,
    pub(super) question: String,
    /// Of the cited documents. They stand in where a question has too few words, and are no words of a document.
    pub(super) kinds: Vec<Kind>,
    /// The highest among the documents that answered it. No caller below that sees it counted.
    pub(super) level: Level,
}

impl Record for Note {
    fn key(&self) -> Key {
        keys::topic_note(&self.team, &self.id)
    }

    fn expires_at(&self) -> Option<Timestamp> {
        jiff::tz::Offset::UTC.to_timestamp(self.day.into()).ok().map(|midnight| midnight + KEPT_FOR)
    }
}

/// Has a question counted if documents helped to answer it. It costs one write and one message, and no model call.
pub async fn note(vault: &Vault, caller: &Caller, question: &str, cited: &[Cited]) -> Result<()> {
    // A conversation's own files are nobody else's business.
    let is_private = cited.iter().any(|cited| cited.document.session.is_some());
    let level = cited.iter().map(|cited| cited.document.access_level).max().filter(|_| !is_private);
    let Some(level) = level.filter(|_| vault.settings.hot_topics.is_on()) else { return Ok(()) };
    let note = Note {
        team: caller.team.clone(),
        id: random_id(),
        day: vault.clock.today(),
        question: first_chars(question, MAX_QUESTION_CHARS).into(),
        kinds: cited.iter().filter_map(|cited| cited.document.classification.kind).collect(),
        level,
    };
    // A job records who asked for it, and this one must not say.
    let nobody = Caller::operator(caller.team.clone()).user;
    Records::until_settled(|| async {
        let mut outbox = Outbox::default();
        outbox.enqueue(Job::for_team(Action::CountTopics, &caller.team), &nobody);
        outbox.commit(vault, Transaction::new().put(&note)).await
    })
    .await
}

/// One of the notes that wait, by chance, so that two workers seldom pay for the same one.
pub async fn waiting(vault: &Vault, team: &TeamId) -> Result<Option<Stored<Note>>> {
    for after in [Some(random_id()), None] {
        if let Some(note) = vault.records.range(Range::first(1, keys::topic_notes(team)).after(after)).await?.pop() {
            return Ok(Some(note));
        }
    }
    Ok(None)
}
