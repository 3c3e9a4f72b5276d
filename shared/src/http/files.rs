//! A document's content, in and out: uploads, the original, its text, and pictures of its pages.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::body::Body;
use axum::extract::{FromRequest, Multipart, Request, State};
use axum::http::{Method, StatusCode, header};
use bytes::Bytes;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::api::{Accepted, Api, Description, Input, Raw, media};
use super::inputs::{self, Ids, JsonBody, OwnAddress, Params};
use crate::auth::{Caller, Scope};
use crate::documents::intake::{self, Origin, Placement};
use crate::documents::uploads::{self, UploadRequest, UploadTicket};
use crate::documents::{Document, DocumentView, Reading, Status, pictures, repository, versions};
use crate::error::{Error, Result};
use crate::extract::PageBox;
use crate::extract::limits::MAX_PICTURE_SIDE;
use crate::ids::DocumentId;
use crate::pipeline::take_in_object;
use crate::store::{Download, Grant, keys};
use crate::vault::Vault;

/// A larger original is fetched from storage, because a function streams slowly beyond a few megabytes.
const MAX_DIRECT_DOWNLOAD_BYTES: u64 = 4 * 1024 * 1024;
const REDIRECT_LIFETIME: Duration = Duration::from_secs(300);
const MAX_FORM_FIELDS: usize = 16;
const MAX_FORM_VALUE_BYTES: u64 = 4_096;

pub fn routes() -> Api {
    Api::new("Files")
        .post("/documents", Scope::Write, "Upload a file, as the body or in a multipart form", upload)
        .post("/uploads", Scope::Write, "Get a link to upload a file of any size to", sign_upload)
        .public(Method::GET, "/signed/{token}", "Download by a signed link", signed_get)
        .public(Method::PUT, "/signed/{token}", "Upload to a signed link", signed_put)
        .get("/documents/{id}/file", Scope::Read, "Download the original", original)
        .get("/documents/{id}/text", Scope::Read, "Show a document's text, page by page", text)
        .get("/documents/{id}/pages/{number}/image", Scope::Read, "Draw a page", picture)
        .get("/documents/{id}/pages/{number}/boxes", Scope::Read, "Find a quote on a PDF's page", boxes)
}

/// A file and where it goes.
struct Upload(Placement, Bytes);

impl<S: Sync> FromRequest<S> for Upload {
    type Rejection = Error;

    async fn from_request(request: Request, _: &S) -> Result<Self> {
        let mut params = inputs::query_pairs(request.uri().query());
        let content_type = inputs::header_text(request.headers(), "content-type").unwrap_or_default();
        let bytes = if content_type.starts_with("multipart/form-data") {
            read_form(request, &mut params).await?
        } else {
            inputs::read_body(request.into_body(), intake::check_size).await?
        };
        Ok(Self(inputs::from_pairs(params)?, bytes))
    }
}

impl Input for Upload {
    fn describe(operation: &mut Description) {
        operation.query_parameters::<Placement>();
        operation.binary_body();
    }
}

async fn upload(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Upload(placement, bytes): Upload,
) -> Result<Accepted<DocumentView>> {
    let document = intake::add(&vault, &caller, &placement, Origin::Request, bytes).await?;
    DocumentView::of(&vault, &caller, document).await.map(Accepted)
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

async fn signed_get(State(vault): State<Arc<Vault>>, Ids(token): Ids<String>) -> Result<Raw<media::Binary>> {
    let Some(Grant::Get { key, download }) = grant(&vault, &token) else { return Err(refused_link()) };
    Ok(file(&download, vault.blobs.map(&key).await?.ok_or(Error::NotFound("file"))?))
}

#[derive(Serialize, JsonSchema)]
struct Uploaded {
    /// Null for a blob of an import.
    document_id: Option<DocumentId>,
}

/// Does what S3 and its event do on AWS.
async fn signed_put(State(vault): State<Arc<Vault>>, Ids(token): Ids<String>, body: Body) -> Result<Json<Uploaded>> {
    let Some(Grant::Put { key, size }) = grant(&vault, &token) else { return Err(refused_link()) };
    let wrong_size = || Error::Forbidden(format!("the link was signed for exactly {size} bytes"));
    let bytes = inputs::read_body(body, |read| (read <= size).then_some(()).ok_or_else(wrong_size)).await?;
    if bytes.len() as u64 != size {
        return Err(wrong_size());
    }
    vault.blobs.put(&key, bytes).await?;
    if !key.starts_with(keys::INBOX) {
        return Ok(Json(Uploaded { document_id: None }));
    }
    let document =
        take_in_object(&vault, &key).await?.ok_or(Error::Conflict("the link has been used already".into()))?;
    Ok(Json(Uploaded { document_id: Some(document.id) }))
}

#[derive(Deserialize, JsonSchema)]
struct VersionParams {
    version: Option<u32>,
}

async fn original(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Ids(id): Ids<DocumentId>,
    Params(VersionParams { version }): Params<VersionParams>,
) -> Result<Raw<media::Binary>> {
    download(&vault, &repository::get_for(&vault, &caller, &id).await?, version).await
}

pub(super) async fn download(vault: &Vault, document: &Document, version: Option<u32>) -> Result<Raw<media::Binary>> {
    let (key, download, size) = versions::original(vault, document, version).await?;
    if size == 0 || size > MAX_DIRECT_DOWNLOAD_BYTES {
        // A streamed response without a body hangs on Lambda. Hence this one's, and the detour for an empty file.
        let url = vault.blobs.download_url(&key, &download, REDIRECT_LIFETIME).await?;
        return Ok(Raw::new((
            StatusCode::TEMPORARY_REDIRECT,
            [(header::LOCATION, url.clone())],
            Json(json!({ "url": url })),
        )));
    }
    Ok(file(&download, vault.blobs.require(&key).await?))
}

fn file(download: &Download, bytes: Bytes) -> Raw<media::Binary> {
    let headers =
        [(header::CONTENT_TYPE, download.mime_type.clone()), (header::CONTENT_DISPOSITION, download.disposition())];
    // Should a browser show the file all the same, it gets no scripts and an origin of its own.
    let sandbox = (!download.is_inert()).then_some([(header::CONTENT_SECURITY_POLICY, "sandbox; default-src 'none'")]);
    // The address may be a credential, which a link inside the file must not pass on.
    Raw::new((headers, sandbox, [(header::REFERRER_POLICY, "no-referrer")], bytes))
}

#[derive(Serialize, JsonSchema)]
struct DocumentText {
    version: u32,
    pages: Vec<PageText>,
}

#[derive(Serialize, JsonSchema)]
struct PageText {
    number: u32,
    text: String,
}

async fn text(State(vault): State<Arc<Vault>>, caller: Caller, Ids(id): Ids<DocumentId>) -> Result<Json<DocumentText>> {
    let document = repository::get_for(&vault, &caller, &id).await?;
    let pages = match &document.reading {
        Some(edition) => Reading::load(&vault, &document, edition).await?.extracted.pages,
        None if document.status == Status::Pending => {
            return Err(Error::Conflict("the document is still being read".into()));
        }
        None => Vec::new(),
    };
    let pages = pages.into_iter().map(|page| PageText { number: page.number, text: page.text }).collect();
    Ok(Json(DocumentText { version: document.reading.map_or(document.file.version, |edition| edition.version), pages }))
}

#[derive(Deserialize, JsonSchema)]
struct PictureParams {
    size: Option<PictureSize>,
}

#[derive(Deserialize, JsonSchema)]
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
) -> Result<Raw<media::Jpeg>> {
    let document = repository::get_for(&vault, &caller, &id).await?;
    let max_side =
        if matches!(size, Some(PictureSize::Thumbnail)) { pictures::THUMBNAIL_SIDE } else { MAX_PICTURE_SIDE };
    Ok(Raw::new(([(header::CONTENT_TYPE, "image/jpeg")], pictures::page(&vault, &document, number, max_side).await?)))
}

#[derive(Deserialize, JsonSchema)]
struct QuoteParams {
    quote: String,
}

#[derive(Serialize, JsonSchema)]
struct Boxes {
    boxes: Vec<PageBox>,
}

async fn boxes(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Ids((id, number)): Ids<(DocumentId, u32)>,
    Params(QuoteParams { quote }): Params<QuoteParams>,
) -> Result<Json<Boxes>> {
    let document = repository::get_for(&vault, &caller, &id).await?;
    Ok(Json(Boxes { boxes: pictures::quote_boxes(&vault, &document, number, &quote).await? }))
}
