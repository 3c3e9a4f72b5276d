//! Takes a file in, by whichever door it came. Once this returns, the bytes and the job that reads them are durable.

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::attached::Attached;
use super::versions::{self, Copy, Version};
use super::{Document, DocumentPath, File, Label, Metadata, ModelUsage, Status, edit, repository, reprocess, trash};
use crate::auth::{Caller, Level, teams};
use crate::classify::Classification;
use crate::error::{Error, Failure, Result};
use crate::extract::limits::MAX_FILE_BYTES;
use crate::extract::{ExtractError, Format};
use crate::ids::{DocumentId, SessionId, TeamId, UserId, sha256, short_digest};
use crate::jobs::Outbox;
use crate::store::keys::{self, DocumentBlobs};
use crate::store::{BlobInfo, Key, Record, Records, Stored, Transaction};
use crate::vault::Vault;

/// Where a file goes. One path in one collection is one document.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Placement {
    pub path: DocumentPath,
    pub collection: Option<Label>,
    pub client: Option<Label>,
    pub access_level: Option<Level>,
    /// Keeps the file out of the team's vault: only this conversation of the caller can use it.
    pub session_id: Option<SessionId>,
}

impl Placement {
    pub fn at(path: DocumentPath) -> Self {
        Self { path, collection: None, client: None, access_level: None, session_id: None }
    }

    /// Where a new version of `document` goes.
    pub fn of(document: &Document) -> Self {
        Self { collection: document.collection.clone(), ..Self::at(document.path.clone()) }
    }

    /// A conversation's files have a folder of their own, so that they replace nothing else.
    pub(super) fn for_user(&self, user: &UserId) -> Result<Self> {
        let Some(session) = &self.session_id else { return Ok(self.clone()) };
        let path = format!(".conversations/{}/{}", short_digest(format!("{user}/{session}").as_bytes()), self.path);
        Ok(Self { path: path.try_into().map_err(Error::bad_request)?, ..self.clone() })
    }
}

pub enum Origin<'a> {
    Request,
    /// A file in the bucket's inbox.
    Inbox(&'a BlobInfo),
    Attachment {
        mail: &'a Document,
    },
}

/// Gives a path its document's id. It is written before the bytes are, so they always have an owner.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct PathEntry {
    team: TeamId,
    collection: Option<Label>,
    path: DocumentPath,
    pub document: DocumentId,
    /// The keys in the inbox that it has come from, each with the stamp of its last writing.
    pub inbox: BTreeMap<String, String>,
}

impl PathEntry {
    pub fn of(document: &Document) -> Self {
        let Document { team, collection, path, id, .. } = document.clone();
        Self { team, collection, path, document: id, inbox: BTreeMap::new() }
    }
}

impl Record for PathEntry {
    fn key(&self) -> Key {
        keys::path(&self.team, self.collection.as_deref(), &self.path)
    }
}

pub fn check_size(size: u64) -> Result<()> {
    if size > MAX_FILE_BYTES {
        return Err(Error::TooLarge(format!("the file is over the size limit of {} MB", MAX_FILE_BYTES >> 20)));
    }
    Ok(())
}

/// The same bytes again change nothing, and other bytes make a new version.
pub async fn add(
    vault: &Vault,
    caller: &Caller,
    placement: &Placement,
    origin: Origin<'_>,
    bytes: Bytes,
) -> Result<Document> {
    check_size(bytes.len() as u64)?;
    let placement = &placement.for_user(&caller.user)?;
    let (name, content) = (placement.path.file_name().to_owned(), bytes.clone());
    let (format, sha256) =
        tokio::task::spawn_blocking(move || (Format::detect(&name, &content), sha256(&content))).await?;
    teams::ensure(vault, &caller.team).await?;
    let arrival = Arrival { vault, caller, placement, origin, bytes, format, sha256 };
    let document = Records::until_settled(|| arrival.store()).await?;
    if placement.access_level.is_some() {
        edit::restrict_attachments(vault, &document).await?;
    }
    tracing::info!(team = %document.team, document_id = %document.id, version = document.file.version, "accepted");
    Ok(document)
}

/// The document at a path.
pub(super) async fn find(
    vault: &Vault,
    team: &TeamId,
    collection: Option<&str>,
    path: &str,
) -> Result<Option<Document>> {
    let Some(entry) = vault.records.get::<PathEntry>(&keys::path(team, collection, path)).await? else {
        return Ok(None);
    };
    Ok(repository::get(vault, team, &entry.document).await?.map(|stored| stored.value))
}

/// The path's entry and document. The entry is made if the path is new.
pub(super) async fn reserve(
    vault: &Vault,
    team: &TeamId,
    placement: &Placement,
) -> Result<(Stored<PathEntry>, Option<Stored<Document>>)> {
    let Placement { path, collection, .. } = placement.clone();
    let fresh =
        PathEntry { team: team.clone(), collection, path, document: DocumentId::generate(), inbox: BTreeMap::new() };
    loop {
        if let Some(entry) = vault.records.get::<PathEntry>(&fresh.key()).await? {
            let document = repository::get(vault, team, &entry.document).await?;
            return Ok((entry, document));
        }
        match vault.records.commit(Transaction::new().create(&fresh)).await.map_err(Error::from) {
            Err(error) if !error.is_lost_race() => return Err(error),
            _ => {}
        }
    }
}

/// The id that a new document at this place will have. `None` if there is a document already.
pub async fn reserve_if_free(vault: &Vault, team: &TeamId, placement: &Placement) -> Result<Option<DocumentId>> {
    let (entry, document) = reserve(vault, team, placement).await?;
    Ok(document.is_none().then_some(entry.value.document))
}

pub(super) fn check_may_replace(document: &Document, caller: &Caller) -> Result<()> {
    if !document.is_managed_by(caller) {
        return Err(Error::Forbidden(
            "the path belongs to a document that only its owner or an admin may replace".into(),
        ));
    }
    trash::check_not_purging(document)
}

struct Arrival<'a> {
    vault: &'a Vault,
    caller: &'a Caller,
    placement: &'a Placement,
    origin: Origin<'a>,
    bytes: Bytes,
    format: Format,
    sha256: String,
}

impl Arrival<'_> {
    async fn store(&self) -> Result<Document> {
        let Self { vault, caller, .. } = *self;
        let (read_entry, existing) = reserve(vault, &caller.team, self.placement).await?;
        let mut entry = read_entry.value.clone();
        if let Origin::Inbox(object) = self.origin {
            entry.inbox.insert(object.key.clone(), object.stamp.clone());
        }
        let has_new_stamp = entry.inbox != read_entry.inbox;
        if let Some(old) = &existing {
            if self.is_nothing_new(old, has_new_stamp) {
                return Ok(old.value.clone());
            }
            check_may_replace(old, caller)?;
        }

        let mut along = Transaction::new().replace(Some(&read_entry), &entry);
        let mut outbox = Outbox::default();
        let mut document = existing.as_ref().map_or_else(|| self.new_document(entry.document), |old| old.value.clone());
        document.client = self.placement.client.clone().or(document.client);
        document.access_level = self.placement.access_level.unwrap_or(document.access_level);
        if let Origin::Attachment { mail } = self.origin {
            document.restrict_like(mail);
        }
        if existing.as_ref().is_some_and(|old| old.file.sha256 == self.sha256) {
            trash::take_out(vault, &mut document, &mut outbox, caller);
        } else {
            let original = DocumentBlobs::of(&document.team, &document.id).original(&self.sha256);
            vault.blobs.put(&original, self.bytes.clone()).await?;
            if let Some(old) = &existing {
                along = along.delete(Copy::of(old).key());
                document.file = self.file(old.file.version + 1);
            }
            self.start_version(&mut document, &mut outbox);
            along = along.put(&Version::of(&document, caller, vault.clock.now()));
            if document.session.is_some() {
                along = along.put(&Attached::of(&document, vault.clock.now()));
            } else {
                document.duplicate_of = versions::find_original(vault, &document).await?;
                along = along.put(&Copy::of(&document));
            }
        }
        repository::save(vault, existing.as_ref(), document, outbox, along).await
    }

    fn is_nothing_new(&self, old: &Document, has_new_stamp: bool) -> bool {
        let has_same_bytes = old.file.sha256 == self.sha256;
        match self.origin {
            // A repeated event must not undo a later upload or deletion.
            Origin::Inbox(_) => !has_new_stamp,
            // Reading a mail again does not bring back an attachment that was thrown away.
            Origin::Attachment { .. } => has_same_bytes,
            Origin::Request => {
                let keeps_client = self.placement.client.is_none() || self.placement.client == old.client;
                let keeps_level = self.placement.access_level.is_none_or(|level| level == old.access_level);
                has_same_bytes
                    && keeps_client
                    && keeps_level
                    && old.deleted_at.is_none()
                    && old.is_listed_for(self.caller)
            }
        }
    }

    fn start_version(&self, document: &mut Document, outbox: &mut Outbox) {
        (document.deleted_at, document.reading_warning) = (None, None);
        (document.model_usage, document.unread_pages) = (ModelUsage::default(), Vec::new());
        if self.format.is_supported() {
            reprocess::queue(self.vault, document, outbox, self.caller);
        } else {
            document.fail(&Failure::from(&ExtractError::Unsupported(self.format.mime_type().into()).into()));
        }
    }

    fn file(&self, version: u32) -> File {
        let (mime_type, size) = (self.format.mime_type().into(), self.bytes.len() as u64);
        File { version, mime_type, size, sha256: self.sha256.clone() }
    }

    fn new_document(&self, id: DocumentId) -> Document {
        let now = self.vault.clock.now();
        let mail = if let Origin::Attachment { mail } = self.origin { Some(mail) } else { None };
        Document {
            team: self.caller.team.clone(),
            id,
            path: self.placement.path.clone(),
            collection: self.placement.collection.clone(),
            client: None,
            owner_id: self.caller.user.clone(),
            parent_id: mail.map(|mail| mail.id.clone()),
            nesting: mail.map_or(0, |mail| mail.nesting + 1),
            attachments: Vec::new(),
            file: self.file(1),
            duplicate_of: None,
            session: mail.map_or(&self.placement.session_id, |mail| &mail.session).clone(),
            status: Status::Pending,
            queued_at: now,
            error: None,
            reading_warning: None,
            embedding_warning: None,
            model_usage: ModelUsage::default(),
            classification: Classification::default(),
            classified_by: None,
            edited: BTreeSet::new(),
            metadata: Metadata::new(),
            active: true,
            access_level: Level::default(),
            reading: None,
            indexable: None,
            indexed: None,
            embedded_by: Vec::new(),
            page_count: None,
            unread_pages: Vec::new(),
            created_at: now,
            updated_at: now,
            deleted_at: None,
            purging: false,
        }
    }
}
