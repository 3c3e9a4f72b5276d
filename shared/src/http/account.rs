//! `/health`, `/me`, `/keys` and `/reindex`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use schemars::JsonSchema;
use serde::Serialize;

use super::api::{Accepted, Api, Created, Items};
use super::inputs::{Ids, JsonBody};
use crate::auth::keys::{self, ApiKey, CreatedKey, NewKey};
use crate::auth::{Caller, Scope};
use crate::error::{Error, Result};
use crate::ids::KeyId;
use crate::pipeline::reindex::{self, ReindexStatus};
use crate::vault::Vault;

pub fn routes() -> Api {
    Api::new("Account")
        .get("/me", Scope::Read, "Describe the caller", me)
        .get("/keys", Scope::Admin, "List API keys", list_keys)
        .post("/keys", Scope::Admin, "Create an API key", create_key)
        .delete("/keys/{id}", Scope::Admin, "Revoke an API key", revoke_key)
        .get("/reindex", Scope::Admin, "Show how far a reindex has come", reindex_status)
        .post("/reindex", Scope::Admin, "Move the team to the embedding model that is set", start_reindex)
}

#[derive(Serialize, JsonSchema)]
pub struct Health {
    status: &'static str,
    version: &'static str,
}

pub async fn health(State(vault): State<Arc<Vault>>) -> Result<Json<Health>> {
    if vault.models.is_loading() {
        return Err(Error::Unavailable("the server is starting".into()));
    }
    Ok(Json(Health { status: "ok", version: env!("CARGO_PKG_VERSION") }))
}

#[derive(Serialize, JsonSchema)]
struct Me {
    #[serde(flatten)]
    caller: Caller,
    admin: bool,
}

async fn me(caller: Caller) -> Json<Me> {
    Json(Me { admin: caller.is_admin(), caller })
}

async fn list_keys(State(vault): State<Arc<Vault>>, caller: Caller) -> Result<Json<Items<ApiKey>>> {
    Ok(Items::json(keys::list(&vault, &caller).await?))
}

async fn create_key(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    JsonBody(request): JsonBody<NewKey>,
) -> Result<Created<CreatedKey>> {
    Ok(Created(keys::create(&vault, &caller, request).await?))
}

async fn revoke_key(State(vault): State<Arc<Vault>>, caller: Caller, Ids(id): Ids<KeyId>) -> Result<Json<ApiKey>> {
    keys::revoke(&vault, &caller, &id).await.map(Json)
}

async fn reindex_status(State(vault): State<Arc<Vault>>, caller: Caller) -> Result<Json<ReindexStatus>> {
    reindex::status(&vault, &caller).await.map(Json)
}

async fn start_reindex(State(vault): State<Arc<Vault>>, caller: Caller) -> Result<Accepted<ReindexStatus>> {
    Ok(Accepted(reindex::start(&vault, &caller).await?))
}
