//! `POST /mcp`: streamable HTTP without sessions, since the next request may reach another instance.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use rmcp::transport::streamable_http_server::session::never::NeverSessionManager;
use rmcp::transport::streamable_http_server::{StreamableHttpServerConfig, StreamableHttpService};
use serde_json::Value;

use super::api::{Api, Raw};
use crate::auth::{Caller, Scope};
use crate::mcp::Server;
use crate::vault::Vault;

const MAX_BODY_BYTES: usize = 1024 * 1024;

pub fn routes() -> Api {
    Api::new("Chat").post("/mcp", Scope::Read, "Search, read, list and ask over the Model Context Protocol", serve)
}

async fn serve(State(vault): State<Arc<Vault>>, caller: Caller, mut request: Request) -> Raw<Value> {
    // The reply is JSON whatever a client accepts. A foreign host is refused for all routes alike, before this one.
    let headers = request.headers_mut();
    headers.insert(header::ACCEPT, HeaderValue::from_static("application/json, text/event-stream"));
    headers.entry(header::HOST).or_insert(HeaderValue::from_static("localhost"));
    let config = StreamableHttpServerConfig::default().with_legacy_session_mode(false).with_json_response(true);
    let config = config.disable_allowed_hosts().with_max_request_body_bytes(MAX_BODY_BYTES);
    let server = Server::for_caller(vault, caller);
    let service =
        StreamableHttpService::new(move || Ok(server.clone()), Arc::new(NeverSessionManager::default()), config);
    let response = service.handle(request).await;
    // A streamed response without a body hangs on Lambda.
    let is_empty = response.status() == StatusCode::ACCEPTED;
    Raw::new(response.map(|body| if is_empty { Body::from("\n") } else { Body::new(body) }))
}
