//! Reads and writes document records. Every write goes through here, so the index hears of every change.

use std::collections::HashMap;

use futures::stream::BoxStream;

use super::Document;
use super::trash::Trashed;
use crate::auth::Caller;
use crate::error::{Error, Result};
use crate::ids::{DocumentId, TeamId};
use crate::jobs::{Job, Outbox};
use crate::store::keys::{self, DocumentBlobs};
use crate::store::{Range, Record, Records, Stored, Transaction};
use crate::vault::Vault;

const WALK_STEP: usize = 250;

pub async fn get(vault: &Vault, team: &TeamId, id: &DocumentId) -> Result<Option<Stored<Document>>> {
    Ok(vault.records.get(&keys::document(team, id)).await?)
}

pub async fn get_many(vault: &Vault, team: &TeamId, ids: Vec<DocumentId>) -> Result<HashMap<DocumentId, Document>> {
    let keys: Vec<_> = ids.iter().map(|id| keys::document(team, id)).collect();
    let documents: Vec<Document> = vault.records.get_many(keys).await?;
    Ok(documents.into_iter().map(|document| (document.id.clone(), document)).collect())
}

/// A document that is not in the trash. One that the caller may not see does not exist.
pub async fn get_for(vault: &Vault, caller: &Caller, id: &DocumentId) -> Result<Document> {
    let document = get(vault, &caller.team, id).await?.map(|stored| stored.value);
    let shown = document.filter(|document| document.deleted_at.is_none() && document.is_listed_for(caller));
    shown.ok_or(Error::NotFound("document"))
}

/// The team's documents, newest first, read a step at a time.
pub fn walk<'a>(vault: &'a Vault, team: &'a TeamId, after: Option<DocumentId>) -> BoxStream<'a, Result<Document>> {
    let mut after = after.map(|id| id.to_string());
    Box::pin(async_stream::try_stream! {
        loop {
            let step: Vec<Document> = vault.records.list(Range::last(WALK_STEP, keys::documents(team)).after(after)).await?;
            after = step.get(WALK_STEP - 1).map(|last| last.id.to_string());
            for document in step {
                yield document;
            }
            if after.is_none() {
                break;
            }
        }
    })
}

/// Changes a document. `change` runs again, on a fresh copy, whenever another writer comes first.
pub async fn update(
    vault: &Vault,
    team: &TeamId,
    id: &DocumentId,
    change: impl Fn(&mut Document, &mut Outbox) -> Result<()> + Sync,
) -> Result<Document> {
    Records::until_settled(|| async {
        let stored = get(vault, team, id).await?.ok_or(Error::NotFound("document"))?;
        let (mut document, mut outbox) = (stored.value.clone(), Outbox::default());
        change(&mut document, &mut outbox)?;
        if document == stored.value && outbox.is_empty() {
            return Ok(document);
        }
        save(vault, Some(&stored), document, outbox, Transaction::new()).await
    })
    .await
}

/// As [`update`], for a person: only the owner or an admin may.
pub async fn update_as(
    vault: &Vault,
    caller: &Caller,
    id: &DocumentId,
    change: impl Fn(&mut Document, &mut Outbox) -> Result<()> + Sync,
) -> Result<Document> {
    update(vault, &caller.team, id, |document, outbox| {
        require_manager(document, caller)?;
        change(document, outbox)
    })
    .await
}

pub(super) fn require_manager(document: &Document, caller: &Caller) -> Result<()> {
    match (document.is_managed_by(caller), document.is_listed_for(caller)) {
        (true, _) => Ok(()),
        (false, true) => Err(Error::Forbidden("only its owner or an admin may change this document".into())),
        (false, false) => Err(Error::NotFound("document")),
    }
}

/// The document that a job is about, unless it has been replaced or deleted since.
pub async fn get_target(vault: &Vault, job: &Job) -> Result<Option<Document>> {
    let Some(target) = &job.target else { return Ok(None) };
    let document = get(vault, &job.team, &target.document).await?.map(|stored| stored.value);
    if document.as_ref().is_none_or(|document| document.purging) {
        // The job may have written blobs after the purge erased the rest.
        vault.blobs.erase(DocumentBlobs::of(&job.team, &target.document).prefix()).await?;
    }
    Ok(document.filter(|document| is_target(document, job)))
}

/// As [`update`], for a job: nothing happens if the document has been replaced or deleted since.
pub async fn update_target(vault: &Vault, job: &Job, change: impl Fn(&mut Document, &mut Outbox) + Sync) -> Result<()> {
    let Some(target) = &job.target else { return Ok(()) };
    let outcome = update(vault, &job.team, &target.document, |document, outbox| {
        is_target(document, job).then(|| change(document, outbox)).ok_or(Error::NotFound("document"))
    });
    match outcome.await {
        Err(Error::NotFound(_)) => get_target(vault, job).await.map(drop),
        outcome => outcome.map(drop),
    }
}

fn is_target(document: &Document, job: &Job) -> bool {
    document.deleted_at.is_none() && job.target.as_ref().is_some_and(|target| target.version == document.file.version)
}

/// Writes `document` over what was `read`, in one transaction with the outbox's work and whatever `along` holds.
pub(super) async fn save(
    vault: &Vault,
    read: Option<&Stored<Document>>,
    mut document: Document,
    mut outbox: Outbox,
    mut along: Transaction,
) -> Result<Document> {
    document.updated_at = vault.clock.now();
    if read.and_then(|old| index_relevant(old)) != index_relevant(&document) {
        outbox.reindex_document(&document.team, &document.id);
    }
    let (was_trashed, trashed) = (read.and_then(|old| Trashed::of(old)), Trashed::of(&document));
    if was_trashed != trashed {
        along = was_trashed.iter().map(Record::key).fold(along, Transaction::delete);
        along = trashed.iter().fold(along, Transaction::put);
    }
    outbox.commit(vault, along.replace(read, &document)).await?;
    Ok(document)
}

/// All that the index holds of a document.
fn index_relevant(document: &Document) -> Option<impl PartialEq + use<>> {
    let Document { indexable, embedded_by, classification, .. } = document.clone();
    let (title, date, tags) = (classification.title, classification.date, classification.tags);
    Some((indexable?, embedded_by, title, date, tags, document.facets(), document.required_level()))
}
