//! Stores a change together with the work that it calls for, and only then sends the messages.

use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Job, JobRecord};
use crate::error::Result;
use crate::ids::{DocumentId, TeamId, UserId};
use crate::store::{Key, Message, QueueName, Record, Transaction, encode, keys};
use crate::vault::Vault;

/// Says that the index is behind the table for one document.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct IndexChange {
    pub team: TeamId,
    pub document: DocumentId,
    pub noted_at: Timestamp,
}

impl Record for IndexChange {
    fn key(&self) -> Key {
        keys::index_change(&self.team, &self.document)
    }
}

/// Says only that a team has changes. The writer commits all that are waiting.
#[derive(Serialize, Deserialize)]
pub struct IndexMessage {
    pub changed_team: TeamId,
}

impl IndexMessage {
    pub fn for_team(team: &TeamId) -> Message {
        let body = encode(&Self { changed_team: team.clone() });
        Message { queue: QueueName::Index, team: team.clone(), body, delay: Duration::ZERO }
    }
}

/// Work that is to follow a write.
#[derive(Default)]
pub struct Outbox {
    jobs: Vec<(Job, UserId)>,
    changed: Option<(TeamId, DocumentId)>,
}

impl Outbox {
    /// Starts `job` afresh. A run of it that is under way loses its claim.
    pub fn enqueue(&mut self, job: Job, requested_by: &UserId) {
        self.jobs.push((job, requested_by.clone()));
    }

    pub fn reindex_document(&mut self, team: &TeamId, document: &DocumentId) {
        self.changed = Some((team.clone(), document.clone()));
    }

    pub fn is_empty(&self) -> bool {
        self.jobs.is_empty() && self.changed.is_none()
    }

    pub async fn commit(self, vault: &Vault, mut transaction: Transaction) -> Result<()> {
        let now = vault.clock.now();
        let mut messages = Vec::new();
        for (job, requested_by) in self.jobs {
            messages.push(job.message(Duration::ZERO));
            transaction = transaction.put(&JobRecord::new(job, requested_by, now));
        }
        if let Some((team, document)) = self.changed {
            messages.push(IndexMessage::for_team(&team));
            transaction = transaction.put(&IndexChange { team, document, noted_at: now });
        }
        vault.records.commit(transaction).await?;
        for message in messages {
            if let Err(error) = vault.queue.send(message).await {
                tracing::warn!(%error, "a message was not sent: the sweep will send it");
            }
        }
        Ok(())
    }
}
