//! What a browser needs to know to sign in: with the vault's own links, or at an OpenID issuer by the code flow with
//! PKCE. The vault takes no part in that flow, and only checks the token that comes of it.

use std::time::Duration;

use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, with_causes};
use crate::settings::JwtSettings;
use crate::vault::Vault;

const FETCH_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Serialize, JsonSchema)]
pub struct SignInConfig {
    pub mode: SignInMode,
    /// How long the vault's own access tokens last.
    pub token_seconds: u64,
    pub oidc: Option<OidcClient>,
}

/// The vault's own sign-in links work in either mode.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum SignInMode {
    Vault,
    Oidc,
}

#[derive(Clone, Serialize, JsonSchema)]
pub struct OidcClient {
    pub issuer: String,
    pub client_id: String,
    pub scope: &'static str,
    pub authorization_endpoint: String,
    pub token_endpoint: String,
    pub revocation_endpoint: Option<String>,
    pub logout_endpoint: Option<String>,
}

#[derive(Deserialize)]
struct Endpoints {
    authorization_endpoint: String,
    token_endpoint: String,
    revocation_endpoint: Option<String>,
    end_session_endpoint: Option<String>,
}

pub async fn sign_in_config(vault: &Vault) -> Result<SignInConfig> {
    let oidc = match &vault.tokens {
        Some(tokens) => Some(tokens.client.get_or_try_init(|| describe_client(&tokens.settings)).await?.clone()),
        None => None,
    };
    let mode = if oidc.is_some() { SignInMode::Oidc } else { SignInMode::Vault };
    Ok(SignInConfig { mode, token_seconds: vault.settings.token_lifetime.as_secs(), oidc })
}

async fn describe_client(settings: &JwtSettings) -> Result<OidcClient> {
    let endpoints = match settings.sign_in_url.as_deref().map(|url| url.trim_end_matches('/')) {
        Some(cognito) => Endpoints {
            authorization_endpoint: format!("{cognito}/oauth2/authorize"),
            token_endpoint: format!("{cognito}/oauth2/token"),
            revocation_endpoint: Some(format!("{cognito}/oauth2/revoke")),
            end_session_endpoint: Some(format!("{cognito}/logout")),
        },
        None => discover(settings).await.map_err(|error| {
            Error::Unavailable(format!("the token issuer's addresses could not be fetched: {}", with_causes(&error)))
        })?,
    };
    Ok(OidcClient {
        issuer: settings.issuer.clone(),
        client_id: settings.audience.clone(),
        scope: "openid email profile",
        authorization_endpoint: endpoints.authorization_endpoint,
        token_endpoint: endpoints.token_endpoint,
        revocation_endpoint: endpoints.revocation_endpoint,
        logout_endpoint: endpoints.end_session_endpoint,
    })
}

/// The issuer's discovery document.
pub(super) async fn discover<T: DeserializeOwned>(settings: &JwtSettings) -> reqwest::Result<T> {
    fetch(&format!("{}/.well-known/openid-configuration", settings.issuer.trim_end_matches('/'))).await
}

pub(super) async fn fetch<T: DeserializeOwned>(url: &str) -> reqwest::Result<T> {
    let client = reqwest::Client::builder().timeout(FETCH_TIMEOUT).build()?;
    client.get(url).send().await?.error_for_status()?.json().await
}
