//! What is done to many items at once. Each is changed on its own, and the reply says which were not, and why.

use std::collections::HashSet;

use futures::{StreamExt, stream};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::ItemStatus::{self, Completed, Expired, Failed, Held, Pending};
use super::rows::{Row, View};
use super::submission::set_request;
use super::{Item, dispatch, policy, repository};
use crate::auth::{Caller, Level};
use crate::documents::Metadata;
use crate::error::{Error, Result};
use crate::ids::{ItemId, UserId};
use crate::sources::{ActionType, MergeMode, SourceRequest};
use crate::store::Range;
use crate::vault::Vault;

/// As many as DynamoDB changes well within the gateway's time.
pub(super) const MAX_ITEMS: usize = 500;
const PARALLEL_ITEMS: usize = 4;

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Selection {
    item_ids: Vec<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct BulkStatus {
    item_ids: Vec<String>,
    new_status: ItemStatus,
    reset_attempts: Option<bool>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct BulkMetadata {
    item_ids: Vec<String>,
    active: Option<bool>,
    /// For admins.
    access_level: Option<Level>,
    metadata: Option<Metadata>,
    merge_mode: Option<MergeMode>,
    /// For admins: who is to own the documents.
    on_behalf_of_user_id: Option<UserId>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Refresh {
    /// By default, the oldest 500 that have one of the statuses.
    item_ids: Option<Vec<String>>,
    /// `expired`, `failed`, or by default both.
    status_filter: Option<Vec<ItemStatus>>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct BulkOutcome {
    pub success: bool,
    pub message: String,
    pub count: usize,
    /// Those that were changed.
    pub item_ids: Vec<ItemId>,
    pub skipped: Vec<SkippedItem>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct SkippedItem {
    pub id: String,
    pub reason: String,
}

pub async fn set_status(vault: &Vault, caller: &Caller, request: BulkStatus) -> Result<BulkOutcome> {
    change(vault, caller, &request.item_ids, "updated", |item| {
        item.move_to(request.new_status, vault.clock.now())?;
        if request.reset_attempts == Some(true) {
            item.forget_attempts();
        }
        Ok(())
    })
    .await
}

pub async fn hold(vault: &Vault, caller: &Caller, selection: Selection) -> Result<BulkOutcome> {
    change(vault, caller, &selection.item_ids, "held", |item| {
        item.require(&[Pending, Failed, Expired], "held")?;
        item.move_to(Held, vault.clock.now())
    })
    .await
}

pub async fn release(vault: &Vault, caller: &Caller, selection: Selection) -> Result<BulkOutcome> {
    change(vault, caller, &selection.item_ids, "released", |item| {
        item.require(&[Held], "released")?;
        item.reset(vault.clock.now())
    })
    .await
}

pub async fn remove(vault: &Vault, caller: &Caller, selection: Selection) -> Result<BulkOutcome> {
    let remove = |id: ItemId| async move { repository::remove(vault, caller, &id).await };
    each(vault, caller, &selection.item_ids, "removed", remove).await
}

/// Turns items into replacements or deletions of their sources, and makes them `pending`.
pub async fn set_action(
    vault: &Vault,
    caller: &Caller,
    selection: Selection,
    action: ActionType,
) -> Result<BulkOutcome> {
    let settings = policy::get(vault, &caller.team).await?;
    change(vault, caller, &selection.item_ids, "reset", |item| {
        let mut request = item.request.clone();
        request.set_action(action);
        set_request(item, request, caller, &settings)?;
        item.reset(vault.clock.now())
    })
    .await
}

/// Changes the items' requests. One that has completed becomes a `pending` update of its source.
pub async fn set_metadata(vault: &Vault, caller: &Caller, edit: BulkMetadata) -> Result<BulkOutcome> {
    if edit.access_level.is_some() || edit.on_behalf_of_user_id.is_some() {
        caller.require_admin("set accessLevel or onBehalfOfUserId")?;
    }
    let settings = policy::get(vault, &caller.team).await?;
    change(vault, caller, &edit.item_ids, "updated", |item| {
        let mut request = item.request.clone();
        edit.apply_to(&mut request);
        if item.status == Completed {
            if request.action() == ActionType::Delete {
                return Err(Error::Conflict("the item has deleted its source".into()));
            }
            request.set_action(ActionType::Update);
            item.reset(vault.clock.now())?;
        }
        set_request(item, request, caller, &settings)
    })
    .await
}

/// Makes failed and expired items `pending` again. No token is stored, so there is none to refresh.
pub async fn refresh(vault: &Vault, caller: &Caller, request: Refresh) -> Result<BulkOutcome> {
    let statuses = request.status_filter.filter(|named| !named.is_empty()).unwrap_or(vec![Expired, Failed]);
    if statuses.iter().any(|status| !matches!(status, Expired | Failed)) {
        return Err(Error::bad_request("statusFilter takes only expired and failed"));
    }
    let mut ids = request.item_ids.clone().unwrap_or_default();
    for status in [Expired, Failed].iter().filter(|status| request.item_ids.is_none() && statuses.contains(status)) {
        let rows = Range::first(MAX_ITEMS - ids.len(), View::of(caller, None).list(*status));
        ids.extend(vault.records.list::<Row>(rows).await?.iter().map(|row| row.id.to_string()));
    }
    change(vault, caller, &ids, "reset", |item| {
        item.require(&statuses, "reset")?;
        item.reset(vault.clock.now())
    })
    .await
}

impl BulkMetadata {
    fn apply_to(&self, request: &mut SourceRequest) {
        request.active = self.active.or(request.active);
        request.access_level = self.access_level.or(request.access_level);
        request.on_behalf_of_user_id = self.on_behalf_of_user_id.clone().or(request.on_behalf_of_user_id.take());
        let Some(given) = &self.metadata else { return };
        let replaces = self.merge_mode == Some(MergeMode::Replace);
        if replaces {
            (request.metadata, request.merge_mode) = (None, self.merge_mode);
        }
        // A field of its own would outrank the same one in `metadata`.
        for (name, field) in request.named_metadata() {
            field.take_if(|_| replaces || given.contains_key(name));
        }
        request.metadata.get_or_insert_default().extend(given.clone());
    }
}

pub(super) async fn change(
    vault: &Vault,
    caller: &Caller,
    ids: &[String],
    done: &str,
    how: impl Fn(&mut Item) -> Result<()> + Sync,
) -> Result<BulkOutcome> {
    let how = &how;
    each(vault, caller, ids, done, |id| async move { repository::update_as(vault, caller, &id, how).await }).await
}

async fn each<F: Future<Output = Result<Item>>>(
    vault: &Vault,
    caller: &Caller,
    ids: &[String],
    done: &str,
    act: impl Fn(ItemId) -> F,
) -> Result<BulkOutcome> {
    if ids.len() > MAX_ITEMS {
        return Err(Error::bad_request(format!("itemIds holds at most {MAX_ITEMS} items")));
    }
    let mut seen = HashSet::new();
    let mut attempts = Vec::new();
    for id in ids.iter().filter(|id| seen.insert(*id)) {
        let action = id.parse().ok().map(&act);
        attempts.push(async move {
            let outcome = if let Some(action) = action { action.await } else { Err(repository::NO_SUCH_ITEM) };
            outcome.map(|item| item.id).map_err(|error| SkippedItem { id: id.clone(), reason: error.to_string() })
        });
    }
    let (mut item_ids, mut skipped) = (Vec::new(), Vec::new());
    for outcome in stream::iter(attempts).buffered(PARALLEL_ITEMS).collect::<Vec<_>>().await {
        match outcome {
            Ok(id) => item_ids.push(id),
            Err(item) => skipped.push(item),
        }
    }
    dispatch::wake(vault, &caller.team).await;
    let message = format!("{} {done}, {} skipped", item_ids.len(), skipped.len());
    Ok(BulkOutcome { success: true, message, count: item_ids.len(), item_ids, skipped })
}
