//! Carries out a request in three steps: [`Operation::prepare`] changes nothing, [`Prepared::apply`] stores, and
//! [`Operation::confirm`] says when search has caught up.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::address::with_suffix;
use super::content::Content;
use super::registry::{self, Source};
use super::{ActionType, Attempted, ProcessingStats, Refusal, SourceRequest};
use crate::auth::{Caller, Level, users};
use crate::documents::intake::{self, Origin, Placement};
use crate::documents::{Document, Label, Status, edit, repository, reprocess, trash, versions};
use crate::error::{Error, Result};
use crate::ids::{DocumentId, ItemId, sha256};
use crate::jobs::IndexChange;
use crate::models::Usage;
use crate::store::encode;
use crate::store::keys::{self, DocumentBlobs};
use crate::vault::Vault;

/// A request whose admin options have been allowed, on behalf of its owner.
pub struct Operation<'a> {
    pub vault: &'a Vault,
    pub owner: &'a Caller,
    pub item: &'a ItemId,
    pub collection: Option<&'a Label>,
    pub request: &'a SourceRequest,
}

pub struct Prepared<'a> {
    operation: &'a Operation<'a>,
    existing: Option<Document>,
    content: Option<Content>,
}

/// What was stored.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Change {
    pub document: Option<DocumentId>,
    pub stats: ProcessingStats,
    /// The version that has to become searchable.
    awaited: Option<u32>,
    /// False if the document had these bytes already.
    is_new_version: bool,
    /// The version to go back to if this one, which has only scans, turns out to be unreadable.
    fallback: Option<u32>,
}

impl<'a> Operation<'a> {
    pub async fn prepare(&'a self, given: Option<Bytes>) -> Attempted<Prepared<'a>> {
        let Self { vault, owner, request, .. } = *self;
        let action = request.action();
        let found = registry::find(vault, &owner.team, &request.source_url, self.collection).await?;
        let is_own_work = found.as_ref().is_some_and(|(source, _)| source.stored_by == *self.item);
        // What someone else threw away is theirs to restore, and does not keep the URL from being added afresh.
        let existing = found
            .map(|(_, document)| document)
            .filter(|document| document.deleted_at.is_none() || (document.owner_id == owner.user && !document.purging));
        match (existing.as_ref().filter(|document| document.deleted_at.is_none()), action) {
            (Some(old), ActionType::Add | ActionType::Process) if !is_own_work && why_unreadable(old).is_none() => {
                return Err(Refusal::new(409, "the source already exists: set delDocs too to replace it, or updDocs"));
            }
            (Some(document), _) => self.check_may_change(document)?,
            (None, ActionType::Update) => return Err(Refusal::new(404, "there is no such source to update")),
            (None, _) => {}
        }
        if let Some(user) = &request.on_behalf_of_user_id {
            let known = users::get(vault, &owner.team, user).await?.filter(|user| user.active);
            known.ok_or_else(|| Refusal::new(400, "onBehalfOfUserId is no active user of this team"))?;
        }
        if matches!(action, ActionType::Delete | ActionType::Update) {
            return Ok(Prepared { operation: self, existing, content: None });
        }
        if let Some(document) = &existing {
            request.describe(&mut document.clone())?;
        }
        let content = Content::load(vault, request, given, existing.as_ref().map(|document| &*document.path)).await?;
        if request.skip_moderation != Some(true) {
            content.moderate(vault, request.source_title.as_deref()).await?;
        }
        Ok(Prepared { operation: self, existing, content: Some(content) })
    }

    /// The final figures and the tokens that reading and filing took, once search finds what was stored. An unreadable
    /// replacement is undone.
    pub async fn confirm(&self, change: &Change) -> Attempted<Option<(ProcessingStats, Usage)>> {
        let Self { vault, owner, .. } = *self;
        let (mut stats, mut usage) = (change.stats.clone(), Usage::default());
        let Some(id) = &change.document else { return Ok(Some((stats, usage))) };
        if let Some(version) = change.awaited {
            let document = repository::get(vault, &owner.team, id).await?.map(|stored| stored.value);
            let document = document.filter(|document| document.deleted_at.is_none());
            let document = document.ok_or_else(|| Refusal::new(409, "its document was deleted while it was read"))?;
            if let Some(reason) = why_unreadable(&document).filter(|_| document.file.version == version) {
                self.go_back(&document, change.fallback).await?;
                return Err(Refusal::new(400, format!("the source could not be read: {reason}")));
            }
            if document.file.version == version && !(document.is_searchable() && has_text(&document)) {
                return Ok(None);
            }
            if document.file.version == version && change.is_new_version {
                if document.status == Status::Pending && vault.settings.classify_model.is_hosted() {
                    return Ok(None);
                }
                usage = document.model_usage.tokens;
            }
            stats.vector_docs.added = registry::passages(vault, &document).await?;
            if change.fallback.is_some() && document.file.version == version {
                if stats.vector_docs.added == 0 {
                    self.go_back(&document, change.fallback).await?;
                    return Err(Refusal::new(400, "the source could not be read: its scans have no words"));
                }
                self.describe(id).await?;
            }
        }
        let behind = vault.records.get::<IndexChange>(&keys::index_change(&owner.team, id)).await;
        Ok(behind.map_err(Error::from)?.is_none().then_some((stats, usage)))
    }

    fn check_may_change(&self, document: &Document) -> Attempted<()> {
        let is_theirs = document.owner_id == self.owner.user
            || self.request.on_behalf_of_user_id.as_ref() == Some(&document.owner_id);
        if is_theirs || self.request.admin_override == Some(true) {
            return Ok(());
        }
        Err(Refusal::new(403, "the source is someone else's: only an admin may change it, with adminOverride"))
    }

    /// The owner, with the rights of the admin who allowed the request's options.
    fn actor(&self) -> Caller {
        let level = if self.request.admin_option().is_some() { Level::HIGHEST } else { self.owner.level };
        Caller { level, ..self.owner.clone() }
    }

    async fn describe(&self, id: &DocumentId) -> Result<()> {
        let document = repository::update(self.vault, &self.owner.team, id, |found, _| self.request.describe(found));
        edit::restrict_attachments(self.vault, &document.await?).await
    }

    async fn go_back(&self, document: &Document, version: Option<u32>) -> Result<()> {
        if version.is_some() {
            let (key, ..) = versions::original(self.vault, document, version).await?;
            let (placement, bytes) = (Placement::of(document), self.vault.blobs.require(&key).await?);
            intake::add(self.vault, &self.actor(), &placement, Origin::Request, bytes).await?;
        }
        Ok(())
    }

    /// Where a new source goes. It never becomes a version of another document that has the same path.
    async fn place(&self, path: &str) -> Result<(Placement, DocumentId)> {
        for path in [path.to_owned(), with_suffix(path, self.item.as_str())] {
            let path = path.try_into().map_err(Error::bad_request)?;
            let placement = Placement { collection: self.collection.cloned(), ..Placement::at(path) };
            if let Some(id) = intake::reserve_if_free(self.vault, &self.owner.team, &placement).await? {
                return Ok((placement, id));
            }
        }
        Err(Error::Conflict("another document has the source's path".into()))
    }
}

impl Prepared<'_> {
    /// Doing it twice does no harm.
    pub async fn apply(self) -> Result<Change> {
        let Self { operation, existing, content } = self;
        let Operation { vault, request, .. } = *operation;
        let live = existing.as_ref().filter(|document| document.deleted_at.is_none());
        let mut change = Change { document: live.map(|document| document.id.clone()), ..Change::default() };
        if let Some(old) = live.filter(|_| request.action() != ActionType::Update) {
            change.stats.parent_docs.deleted = usize::from(request.skip_parent_storage != Some(true));
            change.stats.vector_docs.deleted = registry::passages(vault, old).await?;
        }
        match (content, live) {
            (Some(content), _) => return store(operation, existing.as_ref(), content, change).await,
            (None, Some(old)) if request.action() == ActionType::Update => operation.describe(&old.id).await?,
            (None, Some(old)) => drop(trash::delete(vault, &operation.actor(), &old.id).await?),
            (None, None) => {}
        }
        Ok(change)
    }
}

async fn store(
    operation: &Operation<'_>,
    old: Option<&Document>,
    content: Content,
    mut change: Change,
) -> Result<Change> {
    let Operation { vault, owner, request, item, .. } = *operation;
    let is_text_only = request.skip_parent_storage == Some(true) && content.is_whole_in_text();
    let (mut placement, id) = match old {
        Some(old) => (Placement::of(old), old.id.clone()),
        None if is_text_only => operation.place(&format!("{}.txt", content.path.trim_end_matches(".txt"))).await?,
        None => operation.place(&content.path).await?,
    };
    placement.access_level = request.access_level;
    let source = Source { collection: placement.collection.clone(), document: id.clone(), stored_by: item.clone() };
    registry::register(vault, &owner.team, &request.source_url, &source).await?;

    let bytes = if is_text_only { Bytes::from(content.text()) } else { content.bytes.clone() };
    if is_text_only {
        // The pipeline takes this in place of parsing the file, so pages keep their numbers.
        let key = DocumentBlobs::of(&owner.team, &id).unlocked(&sha256(&bytes));
        vault.blobs.put(&key, encode(&content.extracted).into()).await?;
    }
    let actor = operation.actor();
    let document = intake::add(vault, &actor, &placement, Origin::Request, bytes).await?;
    if why_unreadable(&document).is_some() {
        // The same bytes again, which may fare better this time.
        reprocess::request(vault, &actor, &document.id, None).await?;
    }
    let readable = old.filter(|old| old.deleted_at.is_none()).and_then(|old| old.indexable.as_ref());
    change.fallback = readable.map(|old| old.version).filter(|&old| !content.has_text() && old < document.file.version);
    if change.fallback.is_none() {
        operation.describe(&document.id).await?;
    }
    change.is_new_version = old.is_none_or(|old| old.file.version < document.file.version);
    change.stats.parent_docs.added = usize::from(!is_text_only);
    change.stats.source_docs_loaded = content.extracted.pages.len();
    change.stats.file_type = Some(registry::file_type(&content.extracted.mime_type).into());
    change.stats.load_mode = Some(content.mode);
    Ok(Change { document: Some(document.id), awaited: Some(document.file.version), ..change })
}

fn has_text(document: &Document) -> bool {
    let has_read_page = document.page_count.is_some_and(|pages| pages as usize > document.unread_pages.len());
    document.current_reading().is_some() && has_read_page
}

/// Why the pipeline has finished with a document and found no text in it.
fn why_unreadable(document: &Document) -> Option<&str> {
    let reason = document.error.as_ref().map(|error| &error.message).or(document.reading_warning.as_ref());
    (document.status != Status::Pending && !has_text(document)).then(|| reason.map_or("it has no text", String::as_str))
}
