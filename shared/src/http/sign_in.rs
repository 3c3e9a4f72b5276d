//! `/auth`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::Method;
use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::api::{Api, Created};
use super::inputs::{JsonBody, OwnAddress};
use crate::auth::sessions::{self, SignInCode, Tokens};
use crate::auth::{self, Caller, Scope, SignInConfig};
use crate::error::{Error, Result};
use crate::vault::Vault;

pub fn routes() -> Api {
    Api::new("Signing in")
        .public(Method::GET, "/auth/config", "Say how a browser signs in", config)
        .public(Method::POST, "/auth/token", "Trade a sign-in code or a refresh token for tokens", token)
        .public(Method::POST, "/auth/revoke", "End a session", revoke)
        .post("/auth/codes", Scope::Read, "Make a link that signs in once", create_code)
}

async fn config(State(vault): State<Arc<Vault>>) -> Result<Json<SignInConfig>> {
    auth::sign_in_config(&vault).await.map(Json)
}

/// One of the two.
#[derive(Deserialize, JsonSchema)]
struct TokenRequest {
    code: Option<String>,
    refresh_token: Option<String>,
}

async fn token(State(vault): State<Arc<Vault>>, JsonBody(request): JsonBody<TokenRequest>) -> Result<Json<Tokens>> {
    match (request.code, request.refresh_token) {
        (Some(code), None) => sessions::redeem_code(&vault, &code).await.map(Json),
        (None, Some(token)) => sessions::refresh(&vault, &token).await.map(Json),
        _ => Err(Error::bad_request("send either a code or a refresh_token")),
    }
}

#[derive(Deserialize, JsonSchema)]
struct Revocation {
    /// An access token or a refresh token of the session.
    token: String,
}

#[derive(Serialize, JsonSchema)]
struct Revoked {
    /// Always true, so that the reply says nothing about the token.
    revoked: bool,
}

async fn revoke(State(vault): State<Arc<Vault>>, JsonBody(request): JsonBody<Revocation>) -> Result<Json<Revoked>> {
    sessions::revoke(&vault, &request.token).await?;
    Ok(Json(Revoked { revoked: true }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct SignInRequest {
    /// For admins: the mail address of the user whom the link signs in, instead of the caller.
    user: Option<String>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct SignInLink {
    pub code: String,
    /// The code is in its fragment, which a browser sends to no server and no log.
    pub url: String,
    pub expires_at: Timestamp,
}

async fn create_code(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    address: OwnAddress,
    JsonBody(SignInRequest { user }): JsonBody<SignInRequest>,
) -> Result<Created<SignInLink>> {
    let SignInCode { code, expires_at } = sessions::create_code(&vault, &caller, user.as_deref()).await?;
    let mut url = format!("/app/#code={code}");
    address.complete(&mut url);
    Ok(Created(SignInLink { code, url, expires_at }))
}
