//! `/manageQueue`: many items at once.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use schemars::JsonSchema;
use serde::Serialize;

use super::api::Api;
use super::inputs::JsonBody;
use crate::auth::Caller;
use crate::auth::Scope::Write;
use crate::error::Result;
use crate::queue::bulk::{self, BulkMetadata, BulkOutcome, BulkStatus, Refresh, Selection};
use crate::sources::ActionType;
use crate::vault::Vault;

type Shared = State<Arc<Vault>>;
type Reply = Result<Json<BulkOutcome>>;

pub fn routes() -> Api {
    Api::new("Queue")
        .post("/manageQueue/bulk/status", Write, "Set the status of items", set_status)
        .post("/manageQueue/bulk/hold", Write, "Hold pending, failed and expired items", hold)
        .post("/manageQueue/bulk/unhold", Write, "Make held items pending", release)
        .post("/manageQueue/bulk/remove", Write, "Delete items for good", remove)
        .post("/manageQueue/bulk/replace", Write, "Make items pending replacements of their sources", replace)
        .post("/manageQueue/bulk/delete", Write, "Make items pending deletions of their sources", delete)
        .post("/manageQueue/bulk/metadata", Write, "Change what items say of their sources", set_metadata)
        .post("/manageQueue/refresh-jwt", Write, "Make failed and expired items pending", refresh)
}

async fn set_status(State(vault): Shared, caller: Caller, JsonBody(request): JsonBody<BulkStatus>) -> Reply {
    bulk::set_status(&vault, &caller, request).await.map(Json)
}

async fn hold(State(vault): Shared, caller: Caller, JsonBody(selection): JsonBody<Selection>) -> Reply {
    bulk::hold(&vault, &caller, selection).await.map(Json)
}

async fn release(State(vault): Shared, caller: Caller, JsonBody(selection): JsonBody<Selection>) -> Reply {
    bulk::release(&vault, &caller, selection).await.map(Json)
}

async fn remove(State(vault): Shared, caller: Caller, JsonBody(selection): JsonBody<Selection>) -> Reply {
    bulk::remove(&vault, &caller, selection).await.map(Json)
}

async fn replace(State(vault): Shared, caller: Caller, JsonBody(selection): JsonBody<Selection>) -> Reply {
    bulk::set_action(&vault, &caller, selection, ActionType::Replace).await.map(Json)
}

async fn delete(State(vault): Shared, caller: Caller, JsonBody(selection): JsonBody<Selection>) -> Reply {
    bulk::set_action(&vault, &caller, selection, ActionType::Delete).await.map(Json)
}

async fn set_metadata(State(vault): Shared, caller: Caller, JsonBody(edit): JsonBody<BulkMetadata>) -> Reply {
    bulk::set_metadata(&vault, &caller, edit).await.map(Json)
}

#[derive(Serialize, JsonSchema)]
struct RefreshOutcome {
    refreshed: usize,
    #[serde(flatten)]
    outcome: BulkOutcome,
}

async fn refresh(
    State(vault): Shared,
    caller: Caller,
    JsonBody(request): JsonBody<Refresh>,
) -> Result<Json<RefreshOutcome>> {
    let outcome = bulk::refresh(&vault, &caller, request).await?;
    Ok(Json(RefreshOutcome { refreshed: outcome.count, outcome }))
}
