//! `/export`, `/import`, `/repair` and `/backlog`: the routes behind `docvault export`, `import` and `doctor`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::api::Api;
use super::inputs::{JsonBody, Params};
use crate::auth::{Caller, Scope};
use crate::error::Result;
use crate::ids::DocumentId;
use crate::jobs;
use crate::repair::{self, RepairReport, RepairRequest};
use crate::transfer::documents::{self, ExportedDocuments, MissingBlobs, Parcel};
use crate::transfer::records::{self, ExportedRecords, RecordBatch};
use crate::transfer::{self, ExportPlan, ImportRequest, Partition};
use crate::vault::Vault;

pub fn routes() -> Api {
    Api::new("Upkeep")
        .get("/export", Scope::Admin, "Say what an export of the team consists of", plan)
        .get("/export/records", Scope::Admin, "Read one partition's records", export_records)
        .get("/export/documents", Scope::Admin, "Read documents, with links to their blobs", export_documents)
        .post("/import", Scope::Admin, "Start or resume an import into an empty team", begin)
        .post("/import/records", Scope::Admin, "Add records to an import", import_records)
        .post("/import/documents", Scope::Admin, "Add a document to an import", import_document)
        .post("/import/finish", Scope::Admin, "End an import", finish)
        .get("/backlog", Scope::Admin, "Count the documents that wait for a job or for the index", backlog)
        .post("/repair", Scope::Admin, "Compare the table, the blobs and the index, and mend differences", repair)
}

#[derive(Deserialize, JsonSchema)]
struct RecordsParams {
    partition: Partition,
    cursor: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
struct DocumentsParams {
    cursor: Option<DocumentId>,
}

#[derive(Serialize, JsonSchema)]
struct ImportState {
    open: bool,
}

#[derive(Serialize, JsonSchema)]
struct RecordsAdded {
    added: usize,
}

#[derive(Serialize, JsonSchema)]
struct Backlog {
    documents: usize,
}

async fn plan(State(vault): State<Arc<Vault>>, caller: Caller) -> Result<Json<ExportPlan>> {
    transfer::plan(&vault, &caller).await.map(Json)
}

async fn export_records(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Params(RecordsParams { partition, cursor }): Params<RecordsParams>,
) -> Result<Json<ExportedRecords>> {
    records::export(&vault, &caller, &partition, cursor).await.map(Json)
}

async fn export_documents(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Params(DocumentsParams { cursor }): Params<DocumentsParams>,
) -> Result<Json<ExportedDocuments>> {
    documents::export(&vault, &caller, cursor).await.map(Json)
}

async fn begin(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    JsonBody(request): JsonBody<ImportRequest>,
) -> Result<Json<ImportState>> {
    transfer::begin(&vault, &caller, request).await?;
    Ok(Json(ImportState { open: true }))
}

async fn import_records(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    JsonBody(batch): JsonBody<RecordBatch, 4>,
) -> Result<Json<RecordsAdded>> {
    Ok(Json(RecordsAdded { added: records::import(&vault, &caller, batch).await? }))
}

async fn import_document(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    JsonBody(parcel): JsonBody<Parcel, 4>,
) -> Result<Json<MissingBlobs>> {
    documents::import(&vault, &caller, parcel).await.map(Json)
}

async fn finish(State(vault): State<Arc<Vault>>, caller: Caller) -> Result<Json<ImportState>> {
    transfer::finish(&vault, &caller).await?;
    Ok(Json(ImportState { open: false }))
}

async fn backlog(State(vault): State<Arc<Vault>>, caller: Caller) -> Result<Json<Backlog>> {
    caller.require_admin("see the backlog")?;
    Ok(Json(Backlog { documents: jobs::busy_documents(&vault, &caller.team).await?.len() }))
}

async fn repair(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    JsonBody(request): JsonBody<RepairRequest>,
) -> Result<Json<RepairReport>> {
    repair::step(&vault, &caller, request).await.map(Json)
}
