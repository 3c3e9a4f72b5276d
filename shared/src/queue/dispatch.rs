//! Starts items, highest priority first and then oldest first.

use schemars::JsonSchema;
use serde::Deserialize;

use super::bulk::{self, BulkOutcome};
use super::item::Step;
use super::rows::{Row, View};
use super::{Item, ItemStatus, policy, repository};
use crate::auth::Caller;
use crate::documents::Label;
use crate::error::{Error, Result};
use crate::ids::{ItemId, TeamId};
use crate::jobs::pause;
use crate::store::{Range, keys};
use crate::vault::Vault;

/// In one team. The rest stay in line, where an urgent item can pass them and a person can hold them.
const ITEMS_AT_ONCE: usize = 16;
/// How many items of a line a claim tries before it reads the line again.
const CLAIM_CANDIDATES: usize = 16;

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Batch {
    queue_id: Option<String>,
    queue_ids: Option<Vec<String>>,
    /// How many `pending` items to take if none is named. 1 by default.
    batch_size: Option<usize>,
    /// The collection to take them from.
    table_name: Option<Label>,
}

/// Starts what may start. What the caller changed is stored already, so a failure here is left to the sweep.
pub async fn wake(vault: &Vault, team: &TeamId) {
    if let Err(error) = admit(vault, team).await {
        tracing::warn!(%error, "items were not started: the sweep will start them");
    }
}

/// Starts items until the team has its share running. Two callers at once may start a few more, but never the same.
pub async fn admit(vault: &Vault, team: &TeamId) -> Result<()> {
    let running = vault.records.list::<Row>(Range::first(ITEMS_AT_ONCE, keys::running_items(team))).await?;
    let free = ITEMS_AT_ONCE - running.len();
    if free == 0 || pause::is_paused(vault, team).await? {
        return Ok(());
    }
    let drains = policy::get(vault, team).await?.auto_process;
    let statuses = &[ItemStatus::Submitted, ItemStatus::Pending][..1 + usize::from(drains)];
    for id in first_in_line(vault, View { team, owner: None, collection: None }, statuses, free).await? {
        start(vault, team, &id, Step::Preparing, |item| statuses.contains(&item.status)).await?;
    }
    Ok(())
}

/// Hands the next item to a client, who then says how it went.
pub async fn claim(vault: &Vault, caller: &Caller, status: ItemStatus) -> Result<Option<Item>> {
    if !status.is_in_line() {
        return Err(Error::bad_request("statusFilter is pending, submitted or failed"));
    }
    if pause::is_paused(vault, &caller.team).await? {
        return Ok(None);
    }
    let is_free = |item: &Item| item.status == status && repository::manages(caller, item);
    let mut tried = Vec::new();
    loop {
        let candidates = first_in_line(vault, View::of(caller, None), &[status], CLAIM_CANDIDATES).await?;
        if candidates == tried {
            return Ok(None);
        }
        for id in &candidates {
            if let Some(item) = start(vault, &caller.team, id, Step::WithClient, is_free).await? {
                return Ok(Some(item));
            }
        }
        tried = candidates;
    }
}

/// Makes items `submitted`, from where they start by themselves.
pub async fn process_in_background(vault: &Vault, caller: &Caller, batch: Batch) -> Result<BulkOutcome> {
    use ItemStatus::{Failed, Pending, Submitted};
    let mut ids: Vec<_> = batch.queue_id.into_iter().chain(batch.queue_ids.unwrap_or_default()).collect();
    let size = batch.batch_size.unwrap_or(1);
    if !(1..=bulk::MAX_ITEMS).contains(&size.max(ids.len())) {
        return Err(Error::bad_request(format!("a batch has 1 to {} items", bulk::MAX_ITEMS)));
    }
    let are_named = !ids.is_empty();
    if are_named {
        let named: Vec<_> = ids.iter().filter_map(|id| id.parse().ok()).collect();
        let items = repository::get_many(vault, &caller.team, &named).await?;
        let foreign = items.iter().filter(|item| !repository::manages(caller, item)).count();
        if foreign > 0 {
            let message = format!("you can only process your own queue items, and {foreign} of these are other users'");
            return Err(Error::Forbidden(message));
        }
    } else {
        let first = first_in_line(vault, View::of(caller, batch.table_name.as_ref()), &[Pending], size).await?;
        ids = first.iter().map(ItemId::to_string).collect();
    }
    bulk::change(vault, caller, &ids, "submitted", |item| {
        item.require(if are_named { &[Pending, Failed] } else { &[Pending] }, "processed")?;
        item.move_to(Submitted, vault.clock.now())
    })
    .await
}

async fn first_in_line(vault: &Vault, view: View<'_>, statuses: &[ItemStatus], count: usize) -> Result<Vec<ItemId>> {
    let mut rows = Vec::<Row>::new();
    for status in statuses {
        rows.extend(vault.records.list::<Row>(Range::first(count, view.line(*status))).await?);
    }
    rows.sort_by(|a, b| a.place.cmp(&b.place));
    Ok(rows.into_iter().take(count).map(|row| row.id).collect())
}

/// `None` if someone else came first. The write is conditional, so only one of two gets the item.
async fn start(
    vault: &Vault,
    team: &TeamId,
    id: &ItemId,
    step: Step,
    is_free: impl Fn(&Item) -> bool + Sync,
) -> Result<Option<Item>> {
    let started = repository::update(vault, team, id, |item| {
        is_free(item).then(|| item.start(step.clone(), vault.clock.now())).ok_or(repository::NO_SUCH_ITEM)
    });
    match started.await {
        Err(Error::NotFound(_)) => Ok(None),
        started => started.map(Some),
    }
}
