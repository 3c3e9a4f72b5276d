//! `/clients`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;

use super::api::{Api, Created, Items};
use super::inputs::{Ids, JsonBody};
use crate::auth::{Caller, Scope};
use crate::clients::{self, Client, ClientDetails};
use crate::error::Result;
use crate::vault::Vault;

pub fn routes() -> Api {
    Api::new("Clients")
        .get("/clients", Scope::Read, "List the team's clients", list)
        .post("/clients", Scope::Admin, "Register a client", create)
        .get("/clients/{id}", Scope::Read, "Show a client", show)
        .patch("/clients/{id}", Scope::Admin, "Change a client's name or aliases", update)
        .delete("/clients/{id}", Scope::Admin, "Delete a client", delete)
}

async fn list(State(vault): State<Arc<Vault>>, caller: Caller) -> Result<Json<Items<Client>>> {
    Ok(Items::json(clients::list(&vault, &caller.team).await?))
}

async fn create(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    JsonBody(details): JsonBody<ClientDetails>,
) -> Result<Created<Client>> {
    Ok(Created(clients::create(&vault, &caller, details).await?))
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
