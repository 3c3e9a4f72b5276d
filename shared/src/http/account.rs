//! `/health`, `/me`, `/keys` and `/reindex`.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::{delete, get};
use axum::{Json, Router};
use serde_json::{Value, json};

use super::Routes;
use super::inputs::{Ids, JsonBody};
use crate::auth::Caller;
use crate::auth::keys::{self, ApiKey, CreatedKey, NewKey};
use crate::error::{Error, Result};
use crate::pipeline::reindex::{self, ReindexStatus};
use crate::vault::Vault;

pub fn routes() -> Routes {
    Router::new()
        .route("/me", get(async |caller: Caller| Json(me(&caller))))
        .route("/keys", get(list_keys).post(create_key))
        .route("/keys/{id}", delete(revoke_key))
        .route("/reindex", get(reindex_status).post(start_reindex))
}

pub async fn health(State(vault): State<Arc<Vault>>) -> Result<Json<Value>> {
    if vault.models.is_loading() {
        return Err(Error::Unavailable("the server is starting".into()));
    }
    Ok(Json(json!({ "status": "ok", "version": env!("CARGO_PKG_VERSION") })))
}

fn me(caller: &Caller) -> Value {
    let mut me = json!(caller);
    me["admin"] = caller.is_admin().into();
    me
}

async fn list_keys(State(vault): State<Arc<Vault>>, caller: Caller) -> Result<Json<Value>> {
    Ok(Json(json!({ "items": keys::list(&vault, &caller).await? })))
}

async fn create_key(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    JsonBody(request): JsonBody<NewKey>,
) -> Result<(StatusCode, Json<CreatedKey>)> {
    Ok((StatusCode::CREATED, Json(keys::create(&vault, &caller, request).await?)))
}

async fn revoke_key(State(vault): State<Arc<Vault>>, caller: Caller, Ids(id): Ids<String>) -> Result<Json<ApiKey>> {
    keys::revoke(&vault, &caller, &id).await.map(Json)
}

async fn reindex_status(State(vault): State<Arc<Vault>>, caller: Caller) -> Result<Json<ReindexStatus>> {
    reindex::status(&vault, &caller).await.map(Json)
}

async fn start_reindex(State(vault): State<Arc<Vault>>, caller: Caller) -> Result<(StatusCode, Json<ReindexStatus>)> {
    Ok((StatusCode::ACCEPTED, Json(reindex::start(&vault, &caller).await?)))
}
