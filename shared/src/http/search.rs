//! `/search`, and a document's related ones.

use std::sync::Arc;

use axum::extract::State;
use axum::routing::{get, post};
use axum::{Json, Router};
use serde_json::{Value, json};

use super::Routes;
use super::inputs::{Ids, JsonBody};
use crate::auth::Caller;
use crate::documents::repository;
use crate::error::Result;
use crate::ids::DocumentId;
use crate::jobs::pace;
use crate::search::{self, Mode, SearchReply, SearchRequest};
use crate::vault::Vault;

const RELATED_DOCUMENTS: usize = 10;

pub fn routes() -> Routes {
    Router::new().route("/search", post(find)).route("/documents/{id}/related", get(related))
}

async fn find(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    JsonBody(request): JsonBody<SearchRequest>,
) -> Result<Json<SearchReply>> {
    if request.mode != Some(Mode::Keyword) {
        pace::admit_request(&vault, &caller).await?;
    }
    search::search(&vault, &caller, request).await.map(Json)
}

async fn related(State(vault): State<Arc<Vault>>, caller: Caller, Ids(id): Ids<DocumentId>) -> Result<Json<Value>> {
    let document = repository::get_for(&vault, &caller, &id).await?;
    Ok(Json(json!({ "items": search::related(&vault, &caller, &document, RELATED_DOCUMENTS).await? })))
}
