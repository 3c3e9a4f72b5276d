//! The HTTP API. Handlers only translate: every rule lives in the subject that they call.

mod account;
mod answering;
mod api;
mod chat;
mod clients;
mod connectors;
mod credits;
mod doctor;
mod documents;
mod errors;
mod files;
mod inputs;
mod interactions;
mod jobs;
mod mcp;
mod models;
mod openai;
mod own_origin;
mod queue;
mod queue_bulk;
mod rag;
mod search;
mod shares;
mod sign_in;
mod sources;
mod upkeep;
mod users;

use std::sync::{Arc, LazyLock};
use std::time::Instant;

use axum::extract::{DefaultBodyLimit, MatchedPath, Request};
use axum::http::{HeaderValue, Method, header};
use axum::middleware::{self, Next};
use axum::response::Response;
use axum::{Json, Router};
use serde_json::Value;
use tracing::Instrument;

use self::api::Api;
pub use self::errors::ErrorBody;
pub use self::own_origin::own_origin_only;
pub use self::sign_in::SignInLink;
use crate::error::Error;
use crate::ids::random_id;
use crate::vault::Vault;

/// Every route, for a process that serves them all.
pub fn router(vault: Arc<Vault>) -> Router {
    finish(all_routes(), vault)
}

/// The routes of the chat-stream function.
pub fn chat_router(vault: Arc<Vault>) -> Router {
    finish(chat_routes(), vault)
}

/// The routes of the vault-api function.
pub fn vault_router(vault: Arc<Vault>) -> Router {
    finish(vault_routes(), vault)
}

/// The routes of the manage-queue function.
pub fn queue_router(vault: Arc<Vault>) -> Router {
    finish(queue_routes(), vault)
}

fn all_routes() -> Api {
    chat_routes().merge(vault_routes()).merge(queue_routes())
}

fn queue_routes() -> Api {
    [queue_bulk::routes(), jobs::routes(), sources::routes(), connectors::routes()]
        .into_iter()
        .fold(queue::routes(), Api::merge)
}

fn chat_routes() -> Api {
    [openai::routes(), rag::routes(), mcp::routes(), doctor::routes()].into_iter().fold(chat::routes(), Api::merge)
}

fn vault_routes() -> Api {
    let subjects = [
        account::routes(),
        clients::routes(),
        credits::routes(),
        documents::routes(),
        files::routes(),
        interactions::routes(),
        models::routes(),
        search::routes(),
        shares::routes(),
        sign_in::routes(),
        upkeep::routes(),
        users::routes(),
    ];
    subjects.into_iter().fold(Api::new("Server").public(Method::GET, "/openapi.json", "This file", openapi), Api::merge)
}

/// The routes that every function answers.
fn with_health(routes: Api) -> Api {
    routes.merge(Api::new("Server").public(Method::GET, "/health", "Whether the server is ready", account::health))
}

async fn openapi() -> Json<&'static Value> {
    static FILE: LazyLock<Value> = LazyLock::new(|| with_health(all_routes()).openapi());
    Json(&FILE)
}

fn finish(routes: Api, vault: Arc<Vault>) -> Router {
    with_health(routes)
        .into_router()
        .fallback(async || Error::NotFound("route"))
        .method_not_allowed_fallback(errors::method_not_allowed)
        // Each kind of body has a limit of its own, with an error that names it.
        .layer(DefaultBodyLimit::disable())
        .layer(middleware::from_fn(observe))
        .with_state(vault)
}

/// Gives a request its id and its log line, and its response the headers that keep a browser from running it.
async fn observe(request: Request, next: Next) -> Response {
    let (request_id, started) = (random_id(), Instant::now());
    // The route's pattern, because a path may hold a signed token and a query a person's words.
    let route = request.extensions().get::<MatchedPath>().map(|path| path.as_str().to_owned());
    let span =
        tracing::info_span!("request", request_id, method = %request.method(), route, team = tracing::field::Empty);
    let speaks_openai = request.uri().path().starts_with(errors::OPENAI_ROUTES);
    let handling = errors::SPEAKS_OPENAI.scope(speaks_openai, next.run(request));
    let mut response = errors::REQUEST_ID.scope(request_id.clone(), handling).instrument(span.clone()).await;
    let (status, milliseconds) = (response.status().as_u16(), started.elapsed().as_millis() as u64);
    span.in_scope(|| tracing::info!(status, milliseconds, "answered"));

    let headers = response.headers_mut();
    headers.extend(HeaderValue::try_from(request_id).map(|id| (header::HeaderName::from_static("x-request-id"), id)));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
    response
}
