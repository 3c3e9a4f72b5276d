//! `/interactions` and `/feedback`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use schemars::JsonSchema;
use serde::Deserialize;

use super::api::{Api, Items};
use super::inputs::{JsonBody, Params};
use crate::auth::{Caller, Scope};
use crate::error::Result;
use crate::ids::MessageId;
use crate::interactions::{self, ArmFigures, Feedback, Interaction, InteractionPage, Selection};
use crate::vault::Vault;

const DEFAULT_LIMIT: usize = 50;

pub fn routes() -> Api {
    Api::new("Interactions")
        .post("/feedback", Scope::Chat, "Rate one of the caller's answers", rate)
        .get("/interactions", Scope::Chat, "List answers, newest first: an admin's team's, or else the caller's", list)
        .get("/interactions/arms", Scope::Admin, "Compare the arms of the team's split", compare)
}

#[derive(Deserialize, JsonSchema)]
struct Rated {
    /// A completion's or a response's id will do too.
    #[serde(alias = "completion_id", alias = "response_id")]
    message_id: String,
    #[serde(flatten)]
    feedback: Feedback,
}

async fn rate(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    JsonBody(rated): JsonBody<Rated>,
) -> Result<Json<Interaction>> {
    interactions::rate(&vault, &caller, &MessageId::from_any_form(&rated.message_id)?, rated.feedback).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
struct Paging {
    limit: Option<usize>,
    cursor: Option<MessageId>,
}

async fn list(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Params(selection): Params<Selection>,
    Params(Paging { limit, cursor }): Params<Paging>,
) -> Result<Json<InteractionPage>> {
    interactions::list(&vault, &caller, &selection, limit.unwrap_or(DEFAULT_LIMIT), cursor).await.map(Json)
}

async fn compare(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Params(selection): Params<Selection>,
) -> Result<Json<Items<ArmFigures>>> {
    interactions::compare_arms(&vault, &caller, &selection).await.map(Items::json)
}
