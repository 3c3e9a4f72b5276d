//! Keeps track of the files that belong to a conversation, so that none outlasts it.

use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Document, repository};
use crate::error::Result;
use crate::ids::{DocumentId, TeamId};
use crate::store::{Key, Range, Record, Transaction, keys};
use crate::vault::Vault;

const INTERVAL: Duration = Duration::from_hours(24);
const MAX_DUE_AT_ONCE: usize = 50;

/// A reminder to see whether a file's conversation is still there.
#[derive(Serialize, Deserialize)]
pub struct Attached {
    team: TeamId,
    document: DocumentId,
    due: Timestamp,
}

impl Record for Attached {
    fn key(&self) -> Key {
        keys::attached_file(&self.team, self.due.as_second().unsigned_abs(), &self.document)
    }
}

impl Attached {
    pub(super) fn of(document: &Document, now: Timestamp) -> Self {
        Self { team: document.team.clone(), document: document.id.clone(), due: now + INTERVAL }
    }

    /// The reminders whose time has come, each with its file if that still exists.
    pub async fn due(vault: &Vault, team: &TeamId) -> Result<Vec<(Option<Document>, Self)>> {
        let mut due: Vec<Self> = vault.records.list(Range::first(MAX_DUE_AT_ONCE, keys::attached_files(team))).await?;
        due.retain(|reminder| reminder.due <= vault.clock.now());
        let files = repository::get_many(vault, team, due.iter().map(|due| due.document.clone()).collect()).await?;
        Ok(due.into_iter().map(|due| (files.get(&due.document).cloned(), due)).collect())
    }

    pub async fn postpone(self, vault: &Vault) -> Result<()> {
        let done = Transaction::new().delete(self.key());
        Ok(vault.records.commit(done.put(&Self { due: vault.clock.now() + INTERVAL, ..self })).await?)
    }

    pub async fn dismiss(self, vault: &Vault) -> Result<()> {
        Ok(vault.records.commit(Transaction::new().delete(self.key())).await?)
    }
}
