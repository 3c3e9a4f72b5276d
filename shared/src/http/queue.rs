//! `/manageQueue`: items.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::api::{Accepted, Api};
use super::inputs::{Ids, JsonBody, Params};
use crate::auth::Scope::{Admin, Read, Write};
use crate::auth::{Caller, Level, users};
use crate::documents::Label;
use crate::error::{Error, Result};
use crate::ids::{ItemId, TeamId, UserId};
use crate::queue::actions::{self, ClientReport, ItemEdit};
use crate::queue::bulk::SkippedItem;
use crate::queue::dispatch::{self, Batch};
use crate::queue::listing::{self, ItemPage, ItemQuery};
use crate::queue::policy::{self, QueueSettings, QueueSettingsEdit};
use crate::queue::submission::{self, Submission};
use crate::queue::tally::{self, QueueStats};
use crate::queue::{Item, ItemStatus, ItemSummary, ItemView, repository};
use crate::vault::Vault;

type Shared = State<Arc<Vault>>;

pub fn routes() -> Api {
    Api::new("Queue")
        .get("/manageQueue/items", Read, "List items", list)
        .get("/manageQueue/items-summary", Read, "List items without their requests and responses", summarise)
        .get("/manageQueue/items/{id}", Read, "Show an item", show)
        .patch("/manageQueue/items/{id}", Write, "Change an item", edit)
        .delete("/manageQueue/items/{id}", Write, "Delete an item for good", remove)
        .post("/manageQueue/items/{id}/retry", Write, "Run a failed or an expired item again", retry)
        .get("/manageQueue/stats", Read, "Count items by status", stats)
        .post("/manageQueue/status-check", Read, "Get the statuses of up to 100 items", statuses)
        .post("/manageQueue/submit", Write, "Add a pending item", submit)
        .post("/manageQueue/process-background", Write, "Have the vault process items", process_in_background)
        .post("/manageQueue/process", Write, "Claim the next item, to process it yourself", claim)
        .post("/manageQueue/complete/{id}", Write, "Report that an item is done", complete)
        .post("/manageQueue/fail/{id}", Write, "Report that an item has failed", fail)
        .post("/manageQueue/cancel/{id}", Write, "Cancel an item", cancel)
        .post("/manageQueue/transfer/{id}", Write, "Give an item to another user", transfer)
        .post("/manageQueue/lookup-user", Read, "Find a user of the team by mail address", look_up_user)
        .get("/manageQueue/settings", Read, "Show the team's settings for its queue", settings)
        .patch("/manageQueue/settings", Admin, "Change the team's settings for its queue", edit_settings)
}

#[derive(Serialize, JsonSchema)]
struct ItemReceipt {
    success: bool,
    message: &'static str,
    id: ItemId,
    status: ItemStatus,
}

fn receipt(message: &'static str, item: Item) -> Json<ItemReceipt> {
    Json(ItemReceipt { success: true, message, id: item.id, status: item.status })
}

async fn list(
    State(vault): Shared,
    caller: Caller,
    Params(query): Params<ItemQuery>,
) -> Result<Json<ItemPage<ItemView>>> {
    listing::list(&vault, &caller, query).await.map(Json)
}

async fn summarise(
    State(vault): Shared,
    caller: Caller,
    Params(query): Params<ItemQuery>,
) -> Result<Json<ItemPage<ItemSummary>>> {
    listing::list(&vault, &caller, query).await.map(Json)
}

async fn show(State(vault): Shared, caller: Caller, Ids(id): Ids<ItemId>) -> Result<Json<ItemView>> {
    ItemView::with_content(&vault, repository::get_for(&vault, &caller, &id).await?).await.map(Json)
}

async fn edit(
    State(vault): Shared,
    caller: Caller,
    Ids(id): Ids<ItemId>,
    JsonBody(edit): JsonBody<ItemEdit, 4>,
) -> Result<Json<ItemView>> {
    Ok(Json(actions::edit(&vault, &caller, &id, edit).await?.into()))
}

async fn remove(State(vault): Shared, caller: Caller, Ids(id): Ids<ItemId>) -> Result<Json<ItemReceipt>> {
    Ok(receipt("Queue item deleted", actions::remove(&vault, &caller, &id).await?))
}

#[derive(Deserialize, JsonSchema)]
struct StatsQuery {
    /// A collection. Without one, those whose names end in `_testing` are left out.
    table_name: Option<Label>,
}

async fn stats(State(vault): Shared, caller: Caller, Params(query): Params<StatsQuery>) -> Result<Json<QueueStats>> {
    tally::stats(&vault, &caller, query.table_name.as_ref()).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
struct StatusCheck {
    ids: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
struct ItemStatuses {
    statuses: BTreeMap<ItemId, ItemStatus>,
}

async fn statuses(
    State(vault): Shared,
    caller: Caller,
    JsonBody(check): JsonBody<StatusCheck>,
) -> Result<Json<ItemStatuses>> {
    Ok(Json(ItemStatuses { statuses: listing::statuses(&vault, &caller, &check.ids).await? }))
}

async fn submit(
    State(vault): Shared,
    caller: Caller,
    JsonBody(new): JsonBody<Submission, 4>,
) -> Result<Json<ItemReceipt>> {
    Ok(receipt("Queue item created", submission::submit(&vault, &caller, new).await?))
}

#[derive(Serialize, JsonSchema)]
struct BatchReceipt {
    success: bool,
    message: &'static str,
    items_queued: usize,
    queue_ids: Vec<ItemId>,
    skipped: Vec<SkippedItem>,
}

async fn process_in_background(
    State(vault): Shared,
    caller: Caller,
    JsonBody(batch): JsonBody<Batch>,
) -> Result<Accepted<BatchReceipt>> {
    let outcome = dispatch::process_in_background(&vault, &caller, batch).await?;
    let message = if outcome.count == 0 { "No items to process" } else { "Background processing started" };
    let (items_queued, queue_ids, skipped) = (outcome.count, outcome.item_ids, outcome.skipped);
    Ok(Accepted(BatchReceipt { success: true, message, items_queued, queue_ids, skipped }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct ClaimRequest {
    /// `pending` by default, `submitted` or `failed`.
    status_filter: Option<ItemStatus>,
}

#[derive(Serialize, JsonSchema)]
struct ClaimedItem {
    item: Option<ItemView>,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<&'static str>,
}

async fn claim(
    State(vault): Shared,
    caller: Caller,
    JsonBody(request): JsonBody<ClaimRequest>,
) -> Result<Json<ClaimedItem>> {
    Ok(Json(match dispatch::claim(&vault, &caller, request.status_filter.unwrap_or(ItemStatus::Pending)).await? {
        Some(item) => ClaimedItem { item: Some(ItemView::with_content(&vault, item).await?), message: None },
        None => ClaimedItem { item: None, message: Some("No items to process") },
    }))
}

async fn complete(
    State(vault): Shared,
    caller: Caller,
    Ids(id): Ids<ItemId>,
    JsonBody(report): JsonBody<ClientReport>,
) -> Result<Json<ItemReceipt>> {
    Ok(receipt("Queue item completed", actions::complete(&vault, &caller, &id, report).await?))
}

async fn fail(
    State(vault): Shared,
    caller: Caller,
    Ids(id): Ids<ItemId>,
    JsonBody(report): JsonBody<ClientReport>,
) -> Result<Json<ItemReceipt>> {
    Ok(receipt("Queue item failed", actions::fail(&vault, &caller, &id, report).await?))
}

async fn retry(State(vault): Shared, caller: Caller, Ids(id): Ids<ItemId>) -> Result<Json<ItemReceipt>> {
    Ok(receipt("Queue item submitted", actions::retry(&vault, &caller, &id).await?))
}

async fn cancel(State(vault): Shared, caller: Caller, Ids(id): Ids<ItemId>) -> Result<Json<ItemReceipt>> {
    Ok(receipt("Queue item cancelled", actions::cancel(&vault, &caller, &id).await?))
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct ItemTransfer {
    target_user_id: UserId,
}

async fn transfer(
    State(vault): Shared,
    caller: Caller,
    Ids(id): Ids<ItemId>,
    JsonBody(to): JsonBody<ItemTransfer>,
) -> Result<Json<ItemReceipt>> {
    Ok(receipt("Queue item transferred", actions::transfer(&vault, &caller, &id, &to.target_user_id).await?))
}

#[derive(Deserialize, JsonSchema)]
struct UserLookup {
    email: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct FoundUser {
    auth_user: UserLogin,
    user: UserProfile,
}

#[derive(Serialize, JsonSchema)]
struct UserLogin {
    id: UserId,
    email: Option<String>,
}

#[derive(Serialize, JsonSchema)]
struct UserProfile {
    id: UserId,
    full_name: Option<String>,
    access_level: Level,
    org_id: TeamId,
}

async fn look_up_user(
    State(vault): Shared,
    caller: Caller,
    JsonBody(lookup): JsonBody<UserLookup>,
) -> Result<Json<FoundUser>> {
    let found = users::find_by_email(&vault, &caller.team, &lookup.email).await?.filter(|user| user.active);
    let user = found.ok_or(Error::NotFound("user"))?;
    Ok(Json(FoundUser {
        auth_user: UserLogin { id: user.id.clone(), email: user.email },
        user: UserProfile { id: user.id, full_name: user.name, access_level: user.level, org_id: caller.team },
    }))
}

async fn settings(State(vault): Shared, caller: Caller) -> Result<Json<QueueSettings>> {
    policy::get(&vault, &caller.team).await.map(Json)
}

async fn edit_settings(
    State(vault): Shared,
    caller: Caller,
    JsonBody(edit): JsonBody<QueueSettingsEdit>,
) -> Result<Json<QueueSettings>> {
    policy::edit(&vault, &caller, edit).await.map(Json)
}
