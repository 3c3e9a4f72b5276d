//! `/clients`.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::get;
use axum::{Json, Router};
use serde_json::{Value, json};

use super::Routes;
use super::inputs::{Ids, JsonBody};
use crate::auth::Caller;
use crate::clients::{self, Client, ClientDetails};
use crate::error::Result;
use crate::vault::Vault;

pub fn routes() -> Routes {
    Router::new()
        .route("/clients", get(list).post(create))
        .route("/clients/{id}", get(show).patch(update).delete(delete))
}

async fn list(State(vault): State<Arc<Vault>>, caller: Caller) -> Result<Json<Value>> {
    Ok(Json(json!({ "items": clients::list(&vault, &caller.team).await? })))
}

async fn create(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    JsonBody(details): JsonBody<ClientDetails>,
) -> Result<(StatusCode, Json<Client>)> {
    Ok((StatusCode::CREATED, Json(clients::create(&vault, &caller, details).await?)))
}

async fn show(State(vault): State<Arc<Vault>>, caller: Caller, Ids(id): Ids<String>) -> Result<Json<Client>> {
    clients::get(&vault, &caller.team, &id).await.map(Json)
}

async fn update(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Ids(id): Ids<String>,
    JsonBody(details): JsonBody<ClientDetails>,
) -> Result<Json<Client>> {
    clients::update(&vault, &caller, &id, details).await.map(Json)
}

async fn delete(State(vault): State<Arc<Vault>>, caller: Caller, Ids(id): Ids<String>) -> Result<Json<Client>> {
    clients::delete(&vault, &caller, &id).await.map(Json)
}
