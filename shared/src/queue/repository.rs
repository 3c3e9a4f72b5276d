//! Reads and writes items. Every write goes through here, so rows, tallies and jobs never disagree with them.

use std::collections::HashMap;

use bytes::Bytes;

use super::rows::{self, Row};
use super::{Item, tally};
use crate::auth::Caller;
use crate::error::{Error, Result};
use crate::ids::{DocumentId, ItemId, TeamId};
use crate::jobs::Outbox;
use crate::store::{Range, Records, Stored, Transaction, keys};
use crate::vault::Vault;

pub(super) const NO_SUCH_ITEM: Error = Error::NotFound("queue item");

pub(crate) async fn get(vault: &Vault, team: &TeamId, id: &ItemId) -> Result<Option<Stored<Item>>> {
    Ok(vault.records.get(&keys::queue_item(team, id)).await?)
}

/// Those that exist, in the order of `ids`.
pub(super) async fn get_many(vault: &Vault, team: &TeamId, ids: &[ItemId]) -> Result<Vec<Item>> {
    let keys: Vec<_> = ids.iter().map(|id| keys::queue_item(team, id)).collect();
    let found = vault.records.get_many::<Item>(keys).await?;
    let mut found: HashMap<_, _> = found.into_iter().map(|item| (item.id.clone(), item)).collect();
    Ok(ids.iter().filter_map(|id| found.remove(id)).collect())
}

/// For a member, another's item does not exist.
pub async fn get_for(vault: &Vault, caller: &Caller, id: &ItemId) -> Result<Item> {
    let item = get(vault, &caller.team, id).await?.map(|stored| stored.value);
    item.filter(|item| manages(caller, item)).ok_or(NO_SUCH_ITEM)
}

pub(super) fn manages(caller: &Caller, item: &Item) -> bool {
    caller.is_admin() || caller.user == item.owner
}

/// Changes an item. `change` runs again, on a fresh copy, whenever another writer comes first.
pub(super) async fn update(
    vault: &Vault,
    team: &TeamId,
    id: &ItemId,
    change: impl Fn(&mut Item) -> Result<()> + Sync,
) -> Result<Item> {
    Records::until_settled(|| async {
        let stored = get(vault, team, id).await?.ok_or(NO_SUCH_ITEM)?;
        let mut item = stored.value.clone();
        change(&mut item)?;
        if item != stored.value {
            item.updated_at = vault.clock.now();
            save(vault, Some(&stored), &item, Transaction::new()).await?;
        }
        Ok(item)
    })
    .await
}

/// As [`update`], for a person: only the owner or an admin may.
pub(super) async fn update_as(
    vault: &Vault,
    caller: &Caller,
    id: &ItemId,
    change: impl Fn(&mut Item) -> Result<()> + Sync,
) -> Result<Item> {
    update(vault, &caller.team, id, |item| if manages(caller, item) { change(item) } else { Err(NO_SUCH_ITEM) }).await
}

/// Writes `item` over what was `read`, in one transaction with whatever `along` holds.
pub async fn save(vault: &Vault, read: Option<&Stored<Item>>, item: &Item, along: Transaction) -> Result<()> {
    let old = read.map(|stored| &stored.value);
    let transaction = rows::rewrite(along.replace(read, item), old, Some(item));
    let transaction = tally::recount(vault, transaction, old, Some(item)).await?;
    let awaited = |item: &Item| (item.run.as_ref().map(|run| run.id.clone()), item.retry_at);
    let mut outbox = Outbox::default();
    if awaited(item) != (None, None) && old.map(awaited) != Some(awaited(item)) {
        outbox.enqueue(item.job(), &item.owner);
    }
    outbox.commit(vault, transaction).await
}

/// Deletes an item for good. Its document stays.
pub async fn remove(vault: &Vault, caller: &Caller, id: &ItemId) -> Result<Item> {
    let item = Records::until_settled(|| async {
        let stored = get(vault, &caller.team, id).await?.filter(|item| manages(caller, item)).ok_or(NO_SUCH_ITEM)?;
        stored.check_can_stop()?;
        let transaction = rows::rewrite(Transaction::new().remove(&stored), Some(&stored), None);
        vault.records.commit(tally::recount(vault, transaction, Some(&stored), None).await?).await?;
        Ok(stored.value)
    });
    let item = item.await?;
    // An edit that was refused may have left content that the item does not name.
    vault.blobs.erase(&keys::item_blobs(&item.team, &item.id)).await?;
    Ok(item)
}

/// Removes the finished items of a purged document, which hold its URL, title and metadata.
pub async fn remove_for_document(vault: &Vault, team: &TeamId, document: &DocumentId) -> Result<()> {
    let rows = vault.records.list::<Row>(Range::all(keys::items_of_document(team, document))).await?;
    for Row { id, .. } in rows {
        match remove(vault, &Caller::operator(team.clone()), &id).await {
            Ok(_) | Err(Error::NotFound(_)) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

/// The content that came with the request, for as long as it is kept.
pub(super) async fn content(vault: &Vault, item: &Item) -> Result<Option<Bytes>> {
    let Some(digest) = &item.content else { return Ok(None) };
    Ok(vault.blobs.get(&keys::item_content(&item.team, &item.id, digest)).await?)
}

pub async fn erase_content(vault: &Vault, item: &Item) -> Result<()> {
    if item.content.is_some() {
        vault.blobs.erase(&keys::item_blobs(&item.team, &item.id)).await?;
    }
    Ok(())
}
