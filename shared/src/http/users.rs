//! `/users`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;

use super::api::{Api, Created, Items};
use super::inputs::{Ids, JsonBody};
use crate::auth::roster::{self, NewUser, UserChange};
use crate::auth::users::User;
use crate::auth::{Caller, Scope};
use crate::error::Result;
use crate::ids::UserId;
use crate::vault::Vault;

pub fn routes() -> Api {
    Api::new("Users")
        .get("/users", Scope::Admin, "List the team's users", list)
        .post("/users", Scope::Admin, "Add a user", add)
        .get("/users/{id}", Scope::Admin, "Show a user", show)
        .patch("/users/{id}", Scope::Admin, "Change a user's name, level or state", change)
        .delete("/users/{id}", Scope::Admin, "Deactivate a user", deactivate)
}

async fn list(State(vault): State<Arc<Vault>>, caller: Caller) -> Result<Json<Items<User>>> {
    roster::list(&vault, &caller).await.map(Items::json)
}

async fn add(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    JsonBody(user): JsonBody<NewUser>,
) -> Result<Created<User>> {
    roster::add(&vault, &caller, user).await.map(Created)
}

async fn show(State(vault): State<Arc<Vault>>, caller: Caller, Ids(id): Ids<UserId>) -> Result<Json<User>> {
    roster::show(&vault, &caller, &id).await.map(Json)
}

async fn change(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Ids(id): Ids<UserId>,
    JsonBody(change): JsonBody<UserChange>,
) -> Result<Json<User>> {
    roster::change(&vault, &caller, &id, &change).await.map(Json)
}

async fn deactivate(State(vault): State<Arc<Vault>>, caller: Caller, Ids(id): Ids<UserId>) -> Result<Json<User>> {
    roster::change(&vault, &caller, &id, &UserChange { active: Some(false), ..UserChange::default() }).await.map(Json)
}
