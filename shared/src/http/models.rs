//! `/models`: the catalogue and the team's policy.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::answering::Asker;
use super::api::Api;
use super::inputs::{JsonBody, Params};
use crate::auth::{Caller, Scope};
use crate::error::Result;
use crate::models::ModelName;
use crate::routing::{self, AUTO, Catalogue, DEFAULT_NAME, ModelCard, OwnKeys, Policy};
use crate::vault::Vault;

pub fn routes() -> Api {
    Api::new("Models")
        .get("/models", Scope::Chat, "List the chat models that the team can reach", list)
        .get("/models/policy", Scope::Admin, "Show the team's rules for choosing a model", policy)
        .put("/models/policy", Scope::Admin, "Replace the team's rules for choosing a model", set_policy)
        .put("/models/catalogue", Scope::Admin, "Add a model, or replace what is known of it", add)
        .delete("/models/catalogue", Scope::Admin, "Remove a model that the team has added", remove)
}

#[derive(Serialize, JsonSchema)]
struct Models {
    items: Vec<ListedModel>,
    /// What answers a request that names no model, unless the team has a split.
    default: String,
}

#[derive(Serialize, JsonSchema)]
struct ListedModel {
    #[serde(flatten)]
    card: ModelCard,
    allowed: bool,
    /// By one of the team's admins.
    added: bool,
}

async fn list(Asker { vault, caller, own_keys, .. }: Asker) -> Result<Json<Models>> {
    let catalogue = Catalogue::of(&vault, &caller.team, &own_keys).await?;
    let listed = |card: &ModelCard| ListedModel {
        allowed: catalogue.is_allowed(card),
        added: catalogue.added.contains(&card.id),
        card: card.clone(),
    };
    Ok(Json(Models { items: catalogue.cards.iter().map(listed).collect(), default: catalogue.default_name() }))
}

/// Every name that the caller may give. An alias has the details of the model that it stands for now.
pub async fn list_for_openai(Asker { vault, caller, own_keys, .. }: Asker) -> Result<Json<Value>> {
    let catalogue = Catalogue::of(&vault, &caller.team, &own_keys).await?;
    let mut names = vec![DEFAULT_NAME.to_owned(), AUTO.to_owned()];
    for name in catalogue.allowed().flat_map(|card| [card.id.to_string()].into_iter().chain(card.alias())) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    let entry = |name: String| {
        let card = catalogue.resolve(&if name == DEFAULT_NAME { catalogue.default_name() } else { name.clone() }).ok();
        json!({ "id": name, "object": "model", "created": 0, "owned_by": DEFAULT_NAME, "details": card })
    };
    Ok(Json(json!({ "object": "list", "data": Value::from_iter(names.into_iter().map(entry)) })))
}

async fn policy(State(vault): State<Arc<Vault>>, caller: Caller) -> Result<Json<Policy>> {
    caller.require_admin("see the team's policy")?;
    Ok(Json(Catalogue::of(&vault, &caller.team, &OwnKeys::default()).await?.policy))
}

async fn set_policy(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    JsonBody(policy): JsonBody<Policy>,
) -> Result<Json<Policy>> {
    routing::set_policy(&vault, &caller, policy).await.map(Json)
}

async fn add(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    JsonBody(card): JsonBody<ModelCard>,
) -> Result<Json<ModelCard>> {
    routing::add_card(&vault, &caller, card).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
struct Named {
    id: ModelName,
}

async fn remove(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Params(Named { id }): Params<Named>,
) -> Result<Json<ModelCard>> {
    routing::remove_card(&vault, &caller, &id).await.map(Json)
}
