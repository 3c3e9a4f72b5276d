//! `/manageQueue`: the pipeline's own jobs and dead letters.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use schemars::JsonSchema;
use serde::Serialize;

use super::api::{Api, Items};
use super::inputs::{Ids, Params};
use crate::auth::Caller;
use crate::auth::Scope::Admin;
use crate::error::Result;
use crate::jobs::pause;
use crate::pipeline::dead_letters::{self, DeadLetter};
use crate::pipeline::job_admin::{self, JobPage, JobQuery, JobView};
use crate::queue::dispatch;
use crate::vault::Vault;

type Shared = State<Arc<Vault>>;

pub fn routes() -> Api {
    Api::new("Jobs")
        .get("/manageQueue/jobs", Admin, "List waiting, running and dead jobs", list)
        .post("/manageQueue/jobs/{id}/retry", Admin, "Start a dead or a waiting job now", retry)
        .delete("/manageQueue/jobs/{id}", Admin, "Discard a dead or a waiting job", discard)
        .get("/manageQueue/dead-letters", Admin, "List messages that were never settled", list_letters)
        .post("/manageQueue/dead-letters/{id}/retry", Admin, "Put a dead letter back in its queue", retry_letter)
        .delete("/manageQueue/dead-letters/{id}", Admin, "Discard a dead letter", discard_letter)
        .post("/manageQueue/pause", Admin, "Keep the team's jobs and items from starting", pause)
        .post("/manageQueue/resume", Admin, "End a pause", resume)
}

async fn list(State(vault): Shared, caller: Caller, Params(query): Params<JobQuery>) -> Result<Json<JobPage>> {
    job_admin::list(&vault, &caller, query).await.map(Json)
}

async fn retry(State(vault): Shared, caller: Caller, Ids(id): Ids<String>) -> Result<Json<JobView>> {
    job_admin::retry(&vault, &caller, &id).await.map(Json)
}

async fn discard(State(vault): Shared, caller: Caller, Ids(id): Ids<String>) -> Result<Json<JobView>> {
    job_admin::discard(&vault, &caller, &id).await.map(Json)
}

async fn list_letters(State(vault): Shared, caller: Caller) -> Result<Json<Items<DeadLetter>>> {
    dead_letters::list(&vault, &caller).await.map(Items::json)
}

async fn retry_letter(State(vault): Shared, caller: Caller, Ids(id): Ids<String>) -> Result<Json<DeadLetter>> {
    dead_letters::retry(&vault, &caller, &id).await.map(Json)
}

async fn discard_letter(State(vault): Shared, caller: Caller, Ids(id): Ids<String>) -> Result<Json<DeadLetter>> {
    dead_letters::discard(&vault, &caller, &id).await.map(Json)
}

#[derive(Serialize, JsonSchema)]
struct PauseState {
    paused: bool,
}

async fn pause(State(vault): Shared, caller: Caller) -> Result<Json<PauseState>> {
    pause::pause(&vault, &caller).await?;
    Ok(Json(PauseState { paused: true }))
}

async fn resume(State(vault): Shared, caller: Caller) -> Result<Json<PauseState>> {
    pause::resume(&vault, &caller).await?;
    dispatch::wake(&vault, &caller.team).await;
    Ok(Json(PauseState { paused: false }))
}
