//! Listing, showing, editing, reprocessing and deleting documents.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use jiff::civil::Date;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::api::{Api, Items};
use super::inputs::{Ids, JsonBody, Params, REPEATED};
use crate::auth::{Caller, Scope};
use crate::classify::Kind;
use crate::documents::edit::{self, Edit};
use crate::documents::listing::{self, Count, DocumentPage, Facets, ListRequest, Words};
use crate::documents::totals::{self, Grouping, Totals, TotalsRequest};
use crate::documents::versions::Version;
use crate::documents::{self, DocumentPath, DocumentView, Filter, Status, repository, reprocess, trash, versions};
use crate::error::{Error, Result};
use crate::ids::DocumentId;
use crate::vault::Vault;
use crate::{clients, search};

const DEFAULT_LIMIT: usize = 50;
const MAX_LIMIT: usize = 200;

pub fn routes() -> Api {
    Api::new("Documents")
        .get("/documents", Scope::Read, "List documents, newest first", list)
        .get("/documents/{id}", Scope::Read, "Show a document", show)
        .patch("/documents/{id}", Scope::Write, "Edit a document", change)
        .delete("/documents/{id}", Scope::Write, "Move a document to the trash, or purge it", delete)
        .get("/documents/{id}/versions", Scope::Read, "List a document's versions", list_versions)
        .post("/documents/{id}/reprocess", Scope::Write, "Read and file a document again", process_again)
        .post("/documents/{id}/restore", Scope::Write, "Take a document out of the trash", restore)
        .get("/tags", Scope::Read, "Count the documents of each tag", tags)
        .get("/collections", Scope::Read, "Count the documents of each collection", collections)
        .get("/facets", Scope::Read, "Count the documents of each tag, kind, client and collection", facets)
        .get("/totals", Scope::Read, "Add up the matching documents", add_up)
}

#[derive(Deserialize, JsonSchema)]
struct FilterParams {
    #[serde(alias = "tags")]
    #[schemars(with = "Option<Vec<String>>")]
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

#[derive(Deserialize, JsonSchema)]
struct ListParams {
    q: Option<String>,
    path: Option<DocumentPath>,
    /// The other documents that have the same bytes as this one.
    duplicates_of: Option<DocumentId>,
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
    let ListParams { q, path, duplicates_of, status, state, trashed, limit, cursor } = params;
    let limit = limit.unwrap_or(DEFAULT_LIMIT);
    if !(1..=MAX_LIMIT).contains(&limit) {
        return Err(Error::bad_request(format!("the limit must be from 1 to {MAX_LIMIT}")));
    }
    let mut filter = filter.into_filter(&vault, &caller).await?;
    if let Some(id) = duplicates_of {
        filter.document_ids = Some(versions::twins(&vault, &repository::get_for(&vault, &caller, &id).await?).await?);
    }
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

#[derive(Deserialize, JsonSchema)]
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
) -> Result<Json<Items<Version>>> {
    let document = repository::get_for(&vault, &caller, &id).await?;
    Ok(Items::json(versions::list(&vault, &document).await?))
}

#[derive(Deserialize, JsonSchema)]
struct Reprocess {
    password: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
enum Reprocessing {
    Queued {
        success: bool,
        #[serde(rename = "jobId")]
        job_id: String,
    },
    /// Files of its type are not read.
    Skipped { skipped: bool },
}

async fn process_again(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Ids(id): Ids<DocumentId>,
    JsonBody(Reprocess { password }): JsonBody<Reprocess>,
) -> Result<Json<Reprocessing>> {
    Ok(Json(match reprocess::request(&vault, &caller, &id, password).await? {
        Some(job) => Reprocessing::Queued { success: true, job_id: job.id() },
        None => Reprocessing::Skipped { skipped: true },
    }))
}

async fn tags(State(vault): State<Arc<Vault>>, caller: Caller) -> Result<Json<Items<Count>>> {
    Ok(Items::json(listing::count_tags(&vault, &caller).await?))
}

async fn collections(State(vault): State<Arc<Vault>>, caller: Caller) -> Result<Json<Items<Count>>> {
    Ok(Items::json(listing::count_collections(&vault, &caller).await?))
}

async fn facets(State(vault): State<Arc<Vault>>, caller: Caller) -> Result<Json<Facets>> {
    listing::facets(&vault, &caller).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
struct TotalsParams {
    by: Option<Grouping>,
    issuer: Option<String>,
    #[serde(default)]
    all_kinds: bool,
}

async fn add_up(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Params(filter): Params<FilterParams>,
    Params(TotalsParams { by, issuer, all_kinds }): Params<TotalsParams>,
) -> Result<Json<Totals>> {
    let request = TotalsRequest { filter: filter.into_filter(&vault, &caller).await?, issuer, bills_only: !all_kinds };
    totals::compute_by(&vault, &caller, &request, by).await.map(Json)
}
