//! Listing, showing, editing, reprocessing and deleting documents.

use std::sync::Arc;

use axum::extract::State;
use axum::routing::{get, post};
use axum::{Json, Router};
use jiff::civil::Date;
use serde::Deserialize;
use serde_json::{Value, json};

use super::Routes;
use super::inputs::{Ids, JsonBody, Params, REPEATED};
use crate::auth::Caller;
use crate::classify::Kind;
use crate::documents::edit::{self, Edit};
use crate::documents::listing::{self, DocumentPage, ListRequest, Words};
use crate::documents::totals::{self, Totals, TotalsRequest};
use crate::documents::{self, DocumentPath, DocumentView, Filter, Status, repository, reprocess, trash, versions};
use crate::error::{Error, Result};
use crate::ids::DocumentId;
use crate::vault::Vault;
use crate::{clients, search};

const DEFAULT_LIMIT: usize = 50;
const MAX_LIMIT: usize = 200;

pub fn routes() -> Routes {
    Router::new()
        .route("/documents", get(list))
        .route("/documents/{id}", get(show).patch(change).delete(delete))
        .route("/documents/{id}/versions", get(list_versions))
        .route("/documents/{id}/reprocess", post(process_again))
        .route("/documents/{id}/restore", post(restore))
        .route("/tags", get(tags))
        .route("/collections", get(collections))
        .route("/totals", get(add_up))
}

#[derive(Deserialize)]
struct FilterParams {
    #[serde(alias = "tags")]
    tag: Option<String>,
    kind: Option<Kind>,
    collection: Option<String>,
    client: Option<String>,
    from: Option<Date>,
    to: Option<Date>,
}

impl FilterParams {
    async fn into_filter(self, vault: &Vault, caller: &Caller) -> Result<Filter> {
        let Self { tag, kind, collection, client, from, to } = self;
        let tags = tag.map(|tags| tags.split(REPEATED).map(String::from).collect());
        let filter = Filter { tags, kind, collection, client, from, to, ..Filter::default() };
        clients::prepare_filter(vault, &caller.team, filter).await
    }
}

#[derive(Deserialize)]
struct ListParams {
    q: Option<String>,
    path: Option<DocumentPath>,
    status: Option<Status>,
    state: Option<documents::State>,
    #[serde(default)]
    trashed: bool,
    limit: Option<usize>,
    cursor: Option<DocumentId>,
}

async fn list(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Params(filter): Params<FilterParams>,
    Params(params): Params<ListParams>,
) -> Result<Json<DocumentPage>> {
    let ListParams { q, path, status, state, trashed, limit, cursor } = params;
    let limit = limit.unwrap_or(DEFAULT_LIMIT);
    if !(1..=MAX_LIMIT).contains(&limit) {
        return Err(Error::bad_request(format!("the limit must be from 1 to {MAX_LIMIT}")));
    }
    let filter = filter.into_filter(&vault, &caller).await?;
    let words = match q.filter(|typed| !typed.trim().is_empty()) {
        Some(typed) => {
            Some(Words { found_in: search::documents_with_words(&vault, &caller, &typed, &filter).await?, typed })
        }
        None => None,
    };
    listing::list(&vault, &caller, ListRequest { filter, words, path, status, state, trashed, limit, cursor })
        .await
        .map(Json)
}

async fn show(State(vault): State<Arc<Vault>>, caller: Caller, Ids(id): Ids<DocumentId>) -> Result<Json<DocumentView>> {
    DocumentView::of(&vault, &caller, repository::get_for(&vault, &caller, &id).await?).await.map(Json)
}

async fn change(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Ids(id): Ids<DocumentId>,
    JsonBody(edit): JsonBody<Edit>,
) -> Result<Json<DocumentView>> {
    DocumentView::of(&vault, &caller, edit::apply(&vault, &caller, &id, &edit).await?).await.map(Json)
}

#[derive(Deserialize)]
struct DeleteParams {
    #[serde(default)]
    purge: bool,
}

async fn delete(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Ids(id): Ids<DocumentId>,
    Params(DeleteParams { purge }): Params<DeleteParams>,
) -> Result<Json<DocumentView>> {
    let document =
        if purge { trash::purge(&vault, &caller, &id).await } else { trash::delete(&vault, &caller, &id).await };
    DocumentView::of(&vault, &caller, document?).await.map(Json)
}

async fn restore(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Ids(id): Ids<DocumentId>,
) -> Result<Json<DocumentView>> {
    DocumentView::of(&vault, &caller, trash::restore(&vault, &caller, &id).await?).await.map(Json)
}

async fn list_versions(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Ids(id): Ids<DocumentId>,
) -> Result<Json<Value>> {
    let document = repository::get_for(&vault, &caller, &id).await?;
    Ok(Json(json!({ "items": versions::list(&vault, &document).await? })))
}

#[derive(Deserialize)]
struct Reprocess {
    password: Option<String>,
}

async fn process_again(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Ids(id): Ids<DocumentId>,
    JsonBody(Reprocess { password }): JsonBody<Reprocess>,
) -> Result<Json<Value>> {
    Ok(Json(match reprocess::request(&vault, &caller, &id, password).await? {
        Some(job) => json!({ "success": true, "jobId": job.id() }),
        None => json!({ "skipped": true }),
    }))
}

async fn tags(State(vault): State<Arc<Vault>>, caller: Caller) -> Result<Json<Value>> {
    Ok(Json(json!({ "items": listing::count_tags(&vault, &caller).await? })))
}

async fn collections(State(vault): State<Arc<Vault>>, caller: Caller) -> Result<Json<Value>> {
    Ok(Json(json!({ "items": listing::count_collections(&vault, &caller).await? })))
}

#[derive(Deserialize)]
struct TotalsParams {
    issuer: Option<String>,
    #[serde(default)]
    all_kinds: bool,
}

async fn add_up(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Params(filter): Params<FilterParams>,
    Params(TotalsParams { issuer, all_kinds }): Params<TotalsParams>,
) -> Result<Json<Totals>> {
    let request = TotalsRequest { filter: filter.into_filter(&vault, &caller).await?, issuer, bills_only: !all_kinds };
    totals::compute(&vault, &caller, &request).await.map(Json)
}
