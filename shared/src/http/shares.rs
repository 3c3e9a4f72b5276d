//! Share links: making, listing, revoking and following them.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::Method;
use schemars::JsonSchema;
use serde::Serialize;

use super::api::{Api, Created, Items, Raw, media};
use super::files;
use super::inputs::{Ids, JsonBody, OwnAddress};
use crate::auth::{Caller, Scope};
use crate::documents::shares::{self, NewShare, Share};
use crate::error::Result;
use crate::ids::{DocumentId, ShareId};
use crate::vault::Vault;

pub fn routes() -> Api {
    Api::new("Share links")
        .post("/documents/{id}/share", Scope::Write, "Make an expiring link to a document's file", create)
        .get("/documents/{id}/shares", Scope::Read, "List a document's share links", list)
        .delete("/documents/{id}/shares/{share}", Scope::Write, "Revoke a share link", revoke)
        .public(Method::GET, "/shared/{token}", "Download a shared file", follow)
}

/// The only time that the link itself is seen.
#[derive(Serialize, JsonSchema)]
struct CreatedShare {
    url: String,
    /// The link below the API's root.
    path: String,
    #[serde(flatten)]
    share: Share,
}

async fn create(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    address: OwnAddress,
    Ids(id): Ids<DocumentId>,
    JsonBody(request): JsonBody<NewShare>,
) -> Result<Created<CreatedShare>> {
    let (share, token) = shares::create(&vault, &caller, &id, request).await?;
    let path = format!("/shared/{token}");
    let mut url = path.clone();
    address.complete(&mut url);
    Ok(Created(CreatedShare { url, path, share }))
}

async fn list(State(vault): State<Arc<Vault>>, caller: Caller, Ids(id): Ids<DocumentId>) -> Result<Json<Items<Share>>> {
    shares::list(&vault, &caller, &id).await.map(Items::json)
}

async fn revoke(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Ids((id, share)): Ids<(DocumentId, ShareId)>,
) -> Result<Json<Share>> {
    shares::revoke(&vault, &caller, &id, &share).await.map(Json)
}

async fn follow(State(vault): State<Arc<Vault>>, Ids(token): Ids<String>) -> Result<Raw<media::Binary>> {
    files::download(&vault, &shares::open(&vault, &token).await?, None).await
}
