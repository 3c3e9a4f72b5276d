//! Deleting, restoring and purging.

use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::intake::PathEntry;
use super::versions::Copy;
use super::{Document, Status, repository, reprocess, shares, versions};
use crate::auth::Caller;
use crate::error::{Error, Result};
use crate::ids::{DocumentId, SessionId, TeamId, UserId};
use crate::jobs::{Action, Job, Outbox};
use crate::store::{Key, Range, Record, Records, Transaction, keys};
use crate::vault::Vault;

const KEPT_FOR: Duration = Duration::from_secs(30 * 86_400);
const MAX_PURGES_PER_SWEEP: usize = 100;

/// Files a document under the time at which it was deleted, so that the sweep need not read every document.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Trashed {
    team: TeamId,
    document: DocumentId,
    since: Timestamp,
}

impl Trashed {
    pub fn of(document: &Document) -> Option<Self> {
        // A purge that has begun is due at once, so the sweep finishes one that was cut short.
        let since = document.deleted_at? - if document.purging { KEPT_FOR } else { Duration::ZERO };
        Some(Self { team: document.team.clone(), document: document.id.clone(), since })
    }
}

impl Record for Trashed {
    fn key(&self) -> Key {
        keys::trashed(&self.team, self.since, &self.document)
    }
}

/// Says that queue items may still name a purged document.
#[derive(Serialize, Deserialize)]
pub struct Purged {
    team: TeamId,
    pub document: DocumentId,
}

impl Record for Purged {
    fn key(&self) -> Key {
        keys::purged_document(&self.team, &self.document)
    }
}

/// Says that conversations may still quote a purged document, and how far they have been gone through.
#[derive(Serialize, Deserialize)]
pub struct Erasure {
    pub team: TeamId,
    pub done_up_to: Option<(UserId, SessionId)>,
}

impl Record for Erasure {
    fn key(&self) -> Key {
        keys::erasure(&self.team)
    }
}

/// Moves a document to the trash, where nothing finds it.
pub async fn delete(vault: &Vault, caller: &Caller, id: &DocumentId) -> Result<Document> {
    repository::update_as(vault, caller, id, |document, _| {
        document.deleted_at.get_or_insert(vault.clock.now());
        Ok(())
    })
    .await
}

pub async fn restore(vault: &Vault, caller: &Caller, id: &DocumentId) -> Result<Document> {
    repository::update_as(vault, caller, id, |document, outbox| {
        check_not_purging(document)?;
        take_out(vault, document, outbox, caller);
        Ok(())
    })
    .await
}

/// Jobs pass over a document in the trash, so whatever was left undone starts again.
pub(super) fn take_out(vault: &Vault, document: &mut Document, outbox: &mut Outbox, caller: &Caller) {
    let is_unfinished = document.status == Status::Pending || document.reading != document.indexable;
    if document.deleted_at.take().is_some() && is_unfinished {
        reprocess::queue(vault, document, outbox, caller);
    }
}

pub(super) fn check_not_purging(document: &Document) -> Result<()> {
    if document.purging {
        return Err(Error::Conflict("the document is half purged: purge it again to finish".into()));
    }
    Ok(())
}

/// Erases the bytes, text and index entries of every version.
pub async fn purge(vault: &Vault, caller: &Caller, id: &DocumentId) -> Result<Document> {
    let document = repository::update_as(vault, caller, id, |document, _| {
        document.deleted_at.get_or_insert(vault.clock.now());
        document.purging = true;
        Ok(())
    });
    let document = document.await?;
    erase(vault, &document, &caller.user).await?;
    Ok(document)
}

/// Purges what has lain in the trash for 30 days, and returns how many documents that was.
pub async fn empty_expired(vault: &Vault, team: &TeamId) -> Result<usize> {
    let (cutoff, mut purged) = (vault.clock.now() - KEPT_FOR, 0);
    let oldest = vault.records.list::<Trashed>(Range::first(MAX_PURGES_PER_SWEEP, keys::trash(team))).await?;
    for entry in oldest.into_iter().take_while(|entry| entry.since <= cutoff) {
        // It may have been restored since the list was read.
        let claimed = repository::update(vault, team, &entry.document, |document, _| {
            document.purging |= document.deleted_at == Some(entry.since);
            Ok(())
        });
        match claimed.await {
            Ok(document) if document.purging => {
                erase(vault, &document, &document.owner_id).await?;
                purged += 1;
            }
            Ok(_) | Err(Error::NotFound(_)) => vault.records.commit(Transaction::new().delete(entry.key())).await?,
            Err(error) => return Err(error),
        }
    }
    Ok(purged)
}

/// The record goes last, so a purge that is cut short can be repeated.
async fn erase(vault: &Vault, document: &Document, requested_by: &UserId) -> Result<()> {
    let Document { team, id, .. } = document;
    let path = keys::path(team, document.collection.as_deref(), &document.path);
    vault.blobs.erase(document.blobs().prefix()).await?;
    let entry = vault.records.get::<PathEntry>(&path).await?.filter(|entry| entry.document == *id);
    for key in entry.iter().flat_map(|entry| entry.inbox.keys()) {
        vault.blobs.erase(key).await?;
    }
    vault.records.delete_all(versions::list(vault, document).await?.iter().map(Record::key).collect()).await?;
    shares::erase(vault, document).await?;
    Records::until_settled(|| async {
        // If another purge has finished first, the path may belong to a new document by now.
        let Some(stored) = repository::get(vault, team, id).await? else { return Ok(()) };
        let mut outbox = Outbox::default();
        outbox.reindex_document(team, id);
        outbox.enqueue(Job::for_team(Action::EraseTraces, team), requested_by);
        let records = Transaction::new().remove(&stored).delete(path.clone()).delete(Copy::of(document).key());
        let records = Trashed::of(document).iter().map(Record::key).fold(records, Transaction::delete);
        let records = records.put(&Purged { team: team.clone(), document: id.clone() });
        outbox.commit(vault, records.put(&Erasure { team: team.clone(), done_up_to: None })).await
    })
    .await
}
