//! A document's earlier uploads, and the other documents that hold the same bytes.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Document, File, repository};
use crate::auth::Caller;
use crate::error::{Error, Result};
use crate::ids::{DocumentId, TeamId, UserId};
use crate::store::{Download, Key, Range, Record, Transaction, keys};
use crate::vault::Vault;

const MAX_COPIES_COMPARED: usize = 25;
const MAX_COPIES_LISTED: usize = 1_000;

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Version {
    team: TeamId,
    document_id: DocumentId,
    #[serde(flatten)]
    pub file: File,
    uploaded_by: UserId,
    created_at: Timestamp,
}

impl Version {
    pub(super) fn of(document: &Document, caller: &Caller, now: Timestamp) -> Self {
        let Document { team, id, file, .. } = document.clone();
        Self { team, document_id: id, file, uploaded_by: caller.user.clone(), created_at: now }
    }

    /// As far as the document itself knows it.
    pub(super) fn current(document: &Document) -> Self {
        let Document { team, id, file, owner_id, queued_at, .. } = document.clone();
        Self { team, document_id: id, file, uploaded_by: owner_id, created_at: queued_at }
    }
}

impl Record for Version {
    fn key(&self) -> Key {
        keys::version(&self.team, &self.document_id, self.file.version)
    }
}

/// Files a document under the digest of its current bytes.
#[derive(Serialize, Deserialize)]
pub(super) struct Copy {
    team: TeamId,
    sha256: String,
    document: DocumentId,
    since: Timestamp,
}

impl Copy {
    pub fn of(document: &Document) -> Self {
        let Document { team, id, file, queued_at, .. } = document.clone();
        Self { team, sha256: file.sha256, document: id, since: queued_at }
    }
}

impl Record for Copy {
    fn key(&self) -> Key {
        keys::copy(&self.team, &self.sha256, &self.document)
    }
}

/// Newest first.
pub async fn list(vault: &Vault, document: &Document) -> Result<Vec<Version>> {
    Ok(vault.records.list(Range::last(usize::MAX, keys::versions(&document.team, &document.id))).await?)
}

/// Writes versions that come from an export as `document`'s.
pub async fn restore(vault: &Vault, document: &Document, versions: Vec<Version>) -> Result<()> {
    for version in versions {
        let version = Version { team: document.team.clone(), document_id: document.id.clone(), ..version };
        vault.records.commit(Transaction::new().put(&version)).await?;
    }
    Ok(())
}

/// The key and the description of a version's bytes: the current one's unless another is named.
pub async fn original(vault: &Vault, document: &Document, version: Option<u32>) -> Result<(String, Download, u64)> {
    let file = match version {
        None => document.file.clone(),
        Some(number) => {
            let stored = vault.records.get::<Version>(&keys::version(&document.team, &document.id, number)).await?;
            stored.ok_or(Error::NotFound("version"))?.value.file
        }
    };
    let download = Download { file_name: document.path.file_name().into(), mime_type: file.mime_type };
    Ok((document.blobs().original(&file.sha256), download, file.size))
}

/// The other documents whose current bytes are this one's, whoever may see them.
pub async fn twins(vault: &Vault, document: &Document) -> Result<Vec<DocumentId>> {
    let range = Range::first(MAX_COPIES_LISTED, keys::copies(&document.team, &document.file.sha256));
    let copies = vault.records.list::<Copy>(range).await?;
    Ok(copies.into_iter().map(|copy| copy.document).filter(|id| *id != document.id).collect())
}

/// The document that had these bytes first, unless it is this one.
pub async fn find_original(vault: &Vault, document: &Document) -> Result<Option<DocumentId>> {
    let range = Range::first(MAX_COPIES_COMPARED, keys::copies(&document.team, &document.file.sha256));
    let mut copies = vault.records.list::<Copy>(range).await?;
    copies.sort_by_key(|copy| copy.since);
    let earlier: Vec<_> = copies.into_iter().map(|copy| copy.document).take_while(|id| *id != document.id).collect();
    let found = repository::get_many(vault, &document.team, earlier.clone()).await?;
    Ok(earlier.into_iter().find(|id| found.get(id).is_some_and(|other| other.deleted_at.is_none())))
}
