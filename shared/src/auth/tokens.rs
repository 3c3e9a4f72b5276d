//! Checks JWTs from Cognito or another OpenID issuer: signature, issuer, audience, expiry and use.

use std::time::{Duration, Instant};

use jiff::Timestamp;
use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use serde_json::Value;
use tokio::sync::{Mutex, OnceCell};

use super::issuer::{self, OidcClient};
use super::{Caller, Credential, Level};
use crate::error::{Error, Result, with_causes};
use crate::ids::UserId;
use crate::settings::JwtSettings;

/// Only asymmetric ones: with HMAC, the issuer's public key would serve as the secret.
const ALGORITHMS: [Algorithm; 6] =
    [Algorithm::RS256, Algorithm::RS384, Algorithm::RS512, Algorithm::PS256, Algorithm::ES256, Algorithm::ES384];
const CLOCK_SKEW_SECONDS: u64 = 5;
/// An unknown key id fetches the keys again, but made-up ids must not turn into a flood of requests.
const MIN_KEY_AGE: Duration = Duration::from_secs(10);
/// A key that the issuer has withdrawn stops working within this time.
const MAX_KEY_AGE: Duration = Duration::from_secs(3_600);

pub struct TokenVerifier {
    pub(super) settings: JwtSettings,
    pub(super) client: OnceCell<OidcClient>,
    keys: Mutex<Option<(Instant, Vec<Jwk>)>>,
}

impl TokenVerifier {
    pub fn new(settings: JwtSettings) -> Self {
        Self { settings, client: OnceCell::new(), keys: Mutex::default() }
    }

    /// The caller as the token describes them, and when it was issued.
    pub async fn verify(&self, token: &str) -> Result<(Caller, Option<Timestamp>)> {
        let header = jsonwebtoken::decode_header(token).map_err(|_| refused("is neither an API key nor a JWT"))?;
        if !ALGORITHMS.contains(&header.alg) {
            return Err(refused("is signed with an algorithm that is not accepted"));
        }
        let key = self.key(header.kid.as_deref()).await?;
        let mut validation = Validation::new(header.alg);
        validation.set_issuer(&[&self.settings.issuer]);
        validation.set_required_spec_claims(&["exp", "iss", "sub"]);
        validation.leeway = CLOCK_SKEW_SECONDS;
        validation.validate_nbf = true;
        validation.validate_aud = false;
        let decoded = jsonwebtoken::decode::<Value>(token, &key, &validation).map_err(|error| match error.kind() {
            ErrorKind::ExpiredSignature => refused("has expired"),
            ErrorKind::InvalidIssuer => refused("is from another issuer"),
            _ => refused("is not valid"),
        })?;
        self.check_audience(&decoded.claims)?;
        let issued_at = decoded.claims["iat"].as_i64().and_then(|second| Timestamp::from_second(second).ok());
        Ok((self.caller(&decoded.claims)?, issued_at))
    }

    /// Cognito's access tokens name their client in `client_id`; every other token does in `aud`.
    fn check_audience(&self, claims: &Value) -> Result<()> {
        let named = match claims["token_use"].as_str() {
            None | Some("id") => &claims["aud"],
            Some("access") => &claims["client_id"],
            Some(_) => return Err(refused("is neither an ID token nor an access token")),
        };
        let audiences = named.as_array().map_or(std::slice::from_ref(named), Vec::as_slice);
        let is_ours = audiences.iter().any(|audience| *audience == *self.settings.audience);
        is_ours.then_some(()).ok_or_else(|| refused("is meant for another audience"))
    }

    fn caller(&self, claims: &Value) -> Result<Caller> {
        let JwtSettings { team_claim, level_claim, .. } = &self.settings;
        let team = claims[team_claim].as_str().and_then(|name| name.parse().ok());
        let team = team.ok_or_else(|| {
            refused(&format!("names no valid team in its {team_claim} claim (from Cognito, send the ID token)"))
        })?;
        // Cognito's custom claims are strings even when they hold a number.
        let level = match &claims[level_claim] {
            Value::Null => Some(0),
            Value::String(digits) => digits.parse().ok(),
            number => number.as_i64(),
        };
        let level = level.and_then(|number| Level::try_from(number).ok());
        let level = level.ok_or_else(|| refused(&format!("has no level from 0 to 10 in its {level_claim} claim")))?;
        // An address that its owner typed and nobody confirmed must not inherit that address's documents.
        let is_unconfirmed = claims["email_verified"] == false || claims["email_verified"] == "false";
        let email = claims["email"].as_str().filter(|email| !is_unconfirmed && email.contains('@'));
        let user = UserId::of(&email.map_or_else(|| format!("subject {}", claims["sub"]), String::from));
        Ok(Caller {
            email: email.map(str::to_lowercase),
            credential: Credential::Jwt,
            ..Caller::new(team, user, level)
        })
    }

    async fn key(&self, id: Option<&str>) -> Result<DecodingKey> {
        let find = |keys: &[Jwk]| keys.iter().find(|key| id.is_none() || key.common.key_id.as_deref() == id).cloned();
        let mut cache = self.keys.lock().await;
        let is_fresh = cache.as_ref().is_some_and(|(fetched, keys)| {
            fetched.elapsed() < if find(keys).is_some() { MAX_KEY_AGE } else { MIN_KEY_AGE }
        });
        if !is_fresh {
            let keys = self.fetch_keys().await.map_err(|error| {
                Error::Unavailable(format!("the token issuer's keys could not be fetched: {}", with_causes(&error)))
            })?;
            *cache = Some((Instant::now(), keys));
        }
        let key = cache.as_ref().and_then(|(_, keys)| DecodingKey::from_jwk(&find(keys)?).ok());
        key.ok_or_else(|| refused("is signed with an unknown key"))
    }

    async fn fetch_keys(&self) -> reqwest::Result<Vec<Jwk>> {
        let url = match &self.settings.jwks_url {
            Some(url) => url.clone(),
            None => issuer::discover::<Value>(&self.settings).await?["jwks_uri"].as_str().unwrap_or_default().into(),
        };
        let set: Value = issuer::fetch(&url).await?;
        // One key of a kind that is unknown here must not spoil the rest.
        Ok(set["keys"]
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(|k| serde_json::from_value(k.clone()).ok())
            .collect())
    }
}

fn refused(why: &str) -> Error {
    Error::Unauthorized(format!("the token {why}"))
}
