//! `/connectors`, `/sync` and `/webhooks`.

use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, Method};
use futures::future::try_join_all;
use schemars::JsonSchema;
use serde::Deserialize;

use super::api::{Accepted, Api, Items};
use super::inputs::{Ids, JsonBody, Params, header_text, read_body};
use crate::auth::Caller;
use crate::auth::Scope::Admin;
use crate::connectors::setup::{self, ConnectorSetup, ConnectorView};
use crate::connectors::webhooks::{self, WebhookReceipt};
use crate::connectors::{Service, sync};
use crate::error::{Error, Result};
use crate::ids::TeamId;
use crate::vault::Vault;

/// A function's event holds 6 MB, and Base64 makes a body a third larger.
const MAX_WEBHOOK_BYTES: u64 = 4 * 1024 * 1024;

type Shared = State<Arc<Vault>>;

pub fn routes() -> Api {
    Api::new("Connectors")
        .get("/connectors", Admin, "List the connectors and their state", list)
        .put("/connectors/{service}", Admin, "Set a connector up, or change it", set_up)
        .delete("/connectors/{service}", Admin, "Remove a connector and its secrets", remove)
        .post("/sync/{service}", Admin, "Start a sync, or take one up that failed", start_sync)
        .public(Method::POST, "/webhooks/{service}", "Take a signed meeting or conversation", webhook)
}

async fn list(State(vault): Shared, caller: Caller) -> Result<Json<Items<ConnectorView>>> {
    try_join_all(Service::ALL.map(|service| setup::show(&vault, &caller, service))).await.map(Items::json)
}

async fn set_up(
    State(vault): Shared,
    caller: Caller,
    Ids(service): Ids<Service>,
    JsonBody(details): JsonBody<ConnectorSetup>,
) -> Result<Json<ConnectorView>> {
    setup::set_up(&vault, &caller, service, details).await.map(Json)
}

async fn remove(State(vault): Shared, caller: Caller, Ids(service): Ids<Service>) -> Result<Json<ConnectorView>> {
    setup::remove(&vault, &caller, service).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
struct SyncRequest {
    /// Lists everything again, which also notices deletions.
    #[serde(default)]
    full: bool,
}

async fn start_sync(
    State(vault): Shared,
    caller: Caller,
    Ids(service): Ids<Service>,
    JsonBody(request): JsonBody<SyncRequest>,
) -> Result<Accepted<ConnectorView>> {
    sync::start(&vault, &caller, service, request.full).await?;
    setup::show(&vault, &caller, service).await.map(Accepted)
}

#[derive(Deserialize, JsonSchema)]
struct WebhookQuery {
    /// It may be left out where there is only one.
    team: Option<TeamId>,
}

async fn webhook(
    State(vault): Shared,
    Ids(service): Ids<Service>,
    Params(query): Params<WebhookQuery>,
    headers: HeaderMap,
    body: Body,
) -> Result<Json<WebhookReceipt>> {
    let body = read_body(body, |size| match size {
        ..=MAX_WEBHOOK_BYTES => Ok(()),
        _ => Err(Error::TooLarge("the webhook is over the limit of 4 MB".into())),
    });
    let body = body.await?;
    webhooks::receive(&vault, service, query.team, |name| header_text(&headers, name), &body).await.map(Json)
}
