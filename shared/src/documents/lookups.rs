//! The records by which a document is found: its path, its bytes, its version and its place in the trash. Each change
//! writes them as it goes, and an import or a repair makes them from the document.

use super::Document;
use super::attached::Attached;
use super::intake::PathEntry;
use super::trash::Trashed;
use super::versions::{Copy, Version};
use crate::error::{Error, Result};
use crate::store::{Record, Transaction, keys};
use crate::vault::Vault;

/// The writes that would add those that are missing, or `None` if none is.
pub async fn lacking(vault: &Vault, document: &Document) -> Result<Option<Transaction>> {
    let (path, copy, version) = (PathEntry::of(document), Copy::of(document), Version::current(document));
    let mut writes = None::<Transaction>;
    let at_path = vault.records.get::<PathEntry>(&path.key()).await?;
    if at_path.as_ref().is_none_or(|entry| entry.document != document.id) {
        if let Some(entry) = &at_path
            && vault.records.get::<Document>(&keys::document(&document.team, &entry.document)).await?.is_some()
        {
            return Err(Error::Conflict(format!("the document {} has the same path", entry.document)));
        }
        writes = Some(Transaction::new().replace(at_path.as_ref(), &path));
    }
    if document.session.is_none() && vault.records.get::<Copy>(&copy.key()).await?.is_none() {
        writes = Some(writes.unwrap_or_default().put(&copy));
    }
    if vault.records.get::<Version>(&version.key()).await?.is_none() {
        writes = Some(writes.unwrap_or_default().put(&version));
    }
    if let Some(trashed) = Trashed::of(document)
        && vault.records.get::<Trashed>(&trashed.key()).await?.is_none()
    {
        writes = Some(writes.unwrap_or_default().put(&trashed));
    }
    Ok(writes)
}

/// The writes that put a document from an export into the table.
pub async fn create(vault: &Vault, document: &Document) -> Result<Transaction> {
    let reminder = document.session.as_ref().map(|_| Attached::of(document, vault.clock.now()));
    Ok(reminder.iter().fold(lacking(vault, document).await?.unwrap_or_default().create(document), Transaction::put))
}

/// Makes the `writes` unless the document has changed since it was read, which has brought them level itself.
pub async fn write(vault: &Vault, document: &Document, writes: Transaction) -> Result<()> {
    let stored = vault.records.get::<Document>(&document.key()).await?;
    let Some(stored) = stored.filter(|stored| stored.value == *document) else { return Ok(()) };
    Ok(vault.records.commit(writes.replace(Some(&stored), document)).await?)
}
