//! A document's content, in and out: uploads, the original, its text, and pictures of its pages.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::extract::{FromRequest, Multipart, Request, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use bytes::Bytes;
use serde::Deserialize;
use serde_json::{Value, json};

use super::Routes;
use super::inputs::{self, Ids, JsonBody, OwnAddress, Params};
use crate::auth::Caller;
use crate::documents::intake::{self, Origin};
use crate::documents::uploads::{self, UploadRequest, UploadTicket};
use crate::documents::{DocumentView, Reading, Status, pictures, repository, versions};
use crate::error::{Error, Result};
use crate::extract::limits::MAX_PICTURE_SIDE;
use crate::ids::DocumentId;
use crate::pipeline::take_in_object;
use crate::store::{Download, Grant};
use crate::vault::Vault;

/// A larger original is fetched from storage, because a function streams slowly beyond a few megabytes.
const MAX_DIRECT_DOWNLOAD_BYTES: u64 = 4 * 1024 * 1024;
const REDIRECT_LIFETIME: Duration = Duration::from_secs(300);
const MAX_FORM_FIELDS: usize = 16;
const MAX_FORM_VALUE_BYTES: u64 = 4_096;

pub fn routes() -> Routes {
    Router::new()
        .route("/documents", post(upload))
        .route("/uploads", post(sign_upload))
        .route("/signed/{token}", get(signed_get).put(signed_put))
        .route("/documents/{id}/file", get(original))
        .route("/documents/{id}/text", get(text))
        .route("/documents/{id}/pages/{number}/image", get(picture))
        .route("/documents/{id}/pages/{number}/boxes", get(boxes))
}

async fn upload(State(vault): State<Arc<Vault>>, caller: Caller, request: Request) -> Result<impl IntoResponse> {
    let mut params = inputs::query_pairs(request.uri().query());
    let content_type = inputs::header_text(request.headers(), "content-type").unwrap_or_default();
    let bytes = if content_type.starts_with("multipart/form-data") {
        read_form(request, &mut params).await?
    } else {
        inputs::read_body(request.into_body(), intake::check_size).await?
    };
    let document = intake::add(&vault, &caller, &inputs::from_pairs(params)?, Origin::Request, bytes).await?;
    Ok((StatusCode::ACCEPTED, Json(DocumentView::of(&vault, &caller, document).await?)))
}

/// The form's file. Its other fields, and then the file's name, supply what the query has left out.
async fn read_form(request: Request, params: &mut BTreeMap<String, String>) -> Result<Bytes> {
    let mut form = Multipart::from_request(request, &()).await.map_err(|error| inputs::invalid("form", error))?;
    let mut files = Vec::new();
    while let Some(field) = form.next_field().await.map_err(|error| inputs::invalid("form", error))? {
        let (name, file_name) = (field.name().unwrap_or_default().to_owned(), field.file_name().map(String::from));
        let is_file = file_name.is_some() || name == "file";
        if (is_file && !files.is_empty()) || params.len() > MAX_FORM_FIELDS {
            return Err(inputs::invalid("form", "it may hold one file and a few fields"));
        }
        if is_file {
            files.push((file_name, inputs::read_chunks(field, intake::check_size).await?));
            continue;
        }
        let is_short =
            |size| (size <= MAX_FORM_VALUE_BYTES).then_some(()).ok_or(inputs::invalid("form", "a field is too long"));
        let value = inputs::read_chunks(field, is_short).await?;
        if !value.is_empty() {
            params.entry(name).or_insert_with(|| String::from_utf8_lossy(&value).into());
        }
    }
    let (file_name, bytes) = files.pop().ok_or_else(|| inputs::invalid("form", "it holds no file"))?;
    if let Some(file_name) = file_name {
        params.entry("path".into()).or_insert(file_name);
    }
    Ok(bytes)
}

async fn sign_upload(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    address: OwnAddress,
    JsonBody(request): JsonBody<UploadRequest>,
) -> Result<Json<UploadTicket>> {
    let mut ticket = uploads::create(&vault, &caller, request).await?;
    address.complete(&mut ticket.url);
    Ok(Json(ticket))
}

fn grant(vault: &Vault, token: &str) -> Option<Grant> {
    vault.links.as_ref()?.verify(token)
}

fn refused_link() -> Error {
    Error::Forbidden("the link was altered or has expired".into())
}

async fn signed_get(State(vault): State<Arc<Vault>>, Ids(token): Ids<String>) -> Result<Response> {
    let Some(Grant::Get { key, download }) = grant(&vault, &token) else { return Err(refused_link()) };
    Ok(file(&download, vault.blobs.map(&key).await?.ok_or(Error::NotFound("file"))?))
}

/// Does what S3 and its event do on AWS.
async fn signed_put(State(vault): State<Arc<Vault>>, Ids(token): Ids<String>, body: Body) -> Result<Json<Value>> {
    let Some(Grant::Put { key, size }) = grant(&vault, &token) else { return Err(refused_link()) };
    let wrong_size = || Error::Forbidden(format!("the link was signed for exactly {size} bytes"));
    let bytes = inputs::read_body(body, |read| (read <= size).then_some(()).ok_or_else(wrong_size)).await?;
    if bytes.len() as u64 != size {
        return Err(wrong_size());
    }
    vault.blobs.put(&key, bytes).await?;
    let document =
        take_in_object(&vault, &key).await?.ok_or(Error::Conflict("the link has been used already".into()))?;
    Ok(Json(json!({ "document_id": document.id })))
}

#[derive(Deserialize)]
struct VersionParams {
    version: Option<u32>,
}

async fn original(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Ids(id): Ids<DocumentId>,
    Params(VersionParams { version }): Params<VersionParams>,
) -> Result<Response> {
    let document = repository::get_for(&vault, &caller, &id).await?;
    let (key, download, size) = versions::original(&vault, &document, version).await?;
    if size == 0 || size > MAX_DIRECT_DOWNLOAD_BYTES {
        // A streamed response without a body hangs on Lambda. Hence this one's, and the detour for an empty file.
        let url = vault.blobs.download_url(&key, &download, REDIRECT_LIFETIME).await?;
        return Ok((StatusCode::TEMPORARY_REDIRECT, [(header::LOCATION, url.clone())], Json(json!({ "url": url })))
            .into_response());
    }
    Ok(file(&download, vault.blobs.require(&key).await?))
}

fn file(download: &Download, bytes: Bytes) -> Response {
    ([(header::CONTENT_TYPE, download.mime_type.clone()), (header::CONTENT_DISPOSITION, download.disposition())], bytes)
        .into_response()
}

async fn text(State(vault): State<Arc<Vault>>, caller: Caller, Ids(id): Ids<DocumentId>) -> Result<Json<Value>> {
    let document = repository::get_for(&vault, &caller, &id).await?;
    let pages = match &document.reading {
        Some(edition) => Reading::load(&vault, &document, edition).await?.extracted.pages,
        None if document.status == Status::Pending => {
            return Err(Error::Conflict("the document is still being read".into()));
        }
        None => Vec::new(),
    };
    let pages: Vec<_> = pages.into_iter().map(|page| json!({ "number": page.number, "text": page.text })).collect();
    Ok(Json(
        json!({ "version": document.reading.map_or(document.file.version, |edition| edition.version), "pages": pages }),
    ))
}

#[derive(Deserialize)]
struct PictureParams {
    size: Option<PictureSize>,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum PictureSize {
    #[serde(alias = "thumb")]
    Thumbnail,
    Full,
}

async fn picture(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Ids((id, number)): Ids<(DocumentId, u32)>,
    Params(PictureParams { size }): Params<PictureParams>,
) -> Result<impl IntoResponse> {
    let document = repository::get_for(&vault, &caller, &id).await?;
    let max_side =
        if matches!(size, Some(PictureSize::Thumbnail)) { pictures::THUMBNAIL_SIDE } else { MAX_PICTURE_SIDE };
    Ok(([(header::CONTENT_TYPE, "image/jpeg")], pictures::page(&vault, &document, number, max_side).await?))
}

#[derive(Deserialize)]
struct QuoteParams {
    quote: String,
}

async fn boxes(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Ids((id, number)): Ids<(DocumentId, u32)>,
    Params(QuoteParams { quote }): Params<QuoteParams>,
) -> Result<Json<Value>> {
    let document = repository::get_for(&vault, &caller, &id).await?;
    Ok(Json(json!({ "boxes": pictures::quote_boxes(&vault, &document, number, &quote).await? })))
}
