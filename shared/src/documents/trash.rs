//! Deleting, restoring and purging.

use super::intake::PathEntry;
use super::versions::Copy;
use super::{Document, Status, repository, reprocess, shares, versions};
use crate::auth::Caller;
use crate::error::{Error, Result};
use crate::ids::DocumentId;
use crate::jobs::Outbox;
use crate::store::{Record, Transaction, keys};
use crate::vault::Vault;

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

/// Erases the bytes, text and index entries of every version. The record goes last, so a purge that is cut short can
/// be repeated.
pub async fn purge(vault: &Vault, caller: &Caller, id: &DocumentId) -> Result<Document> {
    let document = repository::update_as(vault, caller, id, |document, _| {
        document.deleted_at.get_or_insert(vault.clock.now());
        document.purging = true;
        Ok(())
    });
    let document = document.await?;
    let path = keys::path(&document.team, document.collection.as_deref(), &document.path);
    vault.blobs.erase(document.blobs().prefix()).await?;
    for key in vault.records.get::<PathEntry>(&path).await?.iter().flat_map(|entry| entry.inbox.keys()) {
        vault.blobs.erase(key).await?;
    }
    vault.records.delete_all(versions::list(vault, &document).await?.iter().map(Record::key).collect()).await?;
    shares::erase(vault, &document).await?;
    let mut outbox = Outbox::default();
    outbox.reindex_document(&document.team, &document.id);
    let records = Transaction::new().delete(document.key()).delete(path).delete(Copy::of(&document).key());
    outbox.commit(vault, records).await?;
    Ok(document)
}
