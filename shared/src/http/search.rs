//! `/search`, and a document's related ones.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;

use super::api::{Api, Items};
use super::inputs::{Ids, JsonBody};
use crate::auth::{Caller, Scope};
use crate::documents::repository;
use crate::error::Result;
use crate::ids::DocumentId;
use crate::jobs::pace;
use crate::search::{self, Mode, Related, SearchReply, SearchRequest};
use crate::vault::Vault;

const RELATED_DOCUMENTS: usize = 10;

pub fn routes() -> Api {
    Api::new("Search").post("/search", Scope::Read, "Find passages by word and by meaning", find).get(
        "/documents/{id}/related",
        Scope::Read,
        "List the documents nearest in meaning",
        related,
    )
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

async fn related(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Ids(id): Ids<DocumentId>,
) -> Result<Json<Items<Related>>> {
    let document = repository::get_for(&vault, &caller, &id).await?;
    Ok(Items::json(search::related(&vault, &caller, &document, RELATED_DOCUMENTS).await?))
}
