//! The vault's own sign-in: a one-time code opens a session, which gives out short-lived access tokens against
//! refresh tokens that are replaced at each use.

use std::time::Duration;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::secret::{Digest, Presented, SecretKind};
use super::{Caller, Credential, Delegation, Scope, roster, users};
use crate::error::{Error, Result};
use crate::ids::random_id;
use crate::store::{Key, Record, Records, Stored, Transaction, keys};
use crate::vault::Vault;

const CODE_LIFETIME: Duration = Duration::from_secs(15 * 60);
const MAX_IDLE: Duration = Duration::from_secs(7 * 86_400);
const MAX_LIFETIME: Duration = Duration::from_secs(30 * 86_400);
/// Two tabs may refresh at once, and a reply may be lost. Any later, a second use means that the token was copied.
const REUSE_GRACE: Duration = Duration::from_secs(30);
const MAX_REMEMBERED_PAIRS: usize = 32;

#[derive(Clone, Serialize, Deserialize)]
struct Session {
    id: String,
    rights: Delegation,
    /// Until it is used.
    code: Option<Digest>,
    /// Oldest first.
    pairs: Vec<Pair>,
    /// Each refresh moves it on, up to `ends_at`.
    lapses_at: Timestamp,
    ends_at: Timestamp,
}

#[derive(Clone, Serialize, Deserialize)]
struct Pair {
    access: Digest,
    access_expires_at: Timestamp,
    refresh: Digest,
    replaced_at: Option<Timestamp>,
}

impl Record for Session {
    fn key(&self) -> Key {
        keys::sign_in_session(&self.rights.team, &self.id)
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Some(self.lapses_at)
    }
}

pub struct SignInCode {
    pub code: String,
    pub expires_at: Timestamp,
}

#[derive(Serialize, JsonSchema)]
pub struct Tokens {
    pub access_token: String,
    /// Always `Bearer`.
    pub token_type: &'static str,
    /// The seconds for which the access token works.
    pub expires_in: u64,
    pub expires_at: Timestamp,
    /// Takes the place of the one that was sent.
    pub refresh_token: String,
}

/// A code for the caller or, from an admin, for another user. Its session has no more rights than the caller, and
/// outlasts neither their key nor their own session.
pub async fn create_code(vault: &Vault, caller: &Caller, email: Option<&str>) -> Result<SignInCode> {
    let now = vault.clock.now();
    let ends_at = match caller.credential {
        // The session would go on after the issuer had shut the user out.
        Credential::Jwt => return Err(Error::bad_request("a JWT cannot make sign-in codes: sign in at its issuer")),
        Credential::Session { ends_at, .. } => ends_at,
        Credential::None | Credential::Key(_) => now + MAX_LIFETIME,
    };
    let mut rights = Delegation::of(caller);
    if let Some(email) = email.filter(|email| caller.email != Some(email.trim().to_lowercase())) {
        caller.require_admin("sign in another user")?;
        caller.scopes.require(Scope::Admin)?;
        let user = users::find_by_email(vault, &caller.team, email).await?.ok_or(Error::NotFound("user"))?;
        roster::require_no_higher(&user, caller)?;
        user.require_active()?;
        rights.user = user.id;
    }
    let (id, lapses_at) = (random_id(), ends_at.min(now + CODE_LIFETIME));
    let (code, digest) = SecretKind::SignInCode.issue(&caller.team, &id);
    let session = Session { id, rights, code: Some(digest), pairs: Vec::new(), lapses_at, ends_at };
    vault.records.commit(Transaction::new().create(&session)).await?;
    Ok(SignInCode { code, expires_at: lapses_at })
}

pub async fn redeem_code(vault: &Vault, code: &str) -> Result<Tokens> {
    let spent = || Error::Unauthorized("the sign-in link was used already or has expired: ask for a new one".into());
    let code = Presented::parse(code).ok_or_else(spent)?;
    Records::until_settled(|| async {
        let stored = find(vault, &code).await?.filter(|session| session.code.as_ref() == Some(&code.digest));
        let stored = stored.ok_or_else(spent)?;
        issue_tokens(vault, &stored, Session { code: None, ..stored.value.clone() }).await
    })
    .await
}

pub async fn refresh(vault: &Vault, token: &str) -> Result<Tokens> {
    let token = Presented::parse(token).ok_or_else(ended)?;
    Records::until_settled(|| async {
        let (stored, now) = (find(vault, &token).await?.ok_or_else(ended)?, vault.clock.now());
        let mut session = stored.value.clone();
        match stored.pairs.iter().find(|pair| pair.refresh == token.digest).ok_or_else(ended)?.replaced_at {
            None => {
                for pair in &mut session.pairs {
                    pair.replaced_at.get_or_insert(now);
                }
            }
            Some(replaced_at) if now < replaced_at + REUSE_GRACE => {}
            Some(_) => {
                vault.records.commit(Transaction::new().delete(stored.key())).await?;
                tracing::warn!(team = %token.team, "a refresh token was used again, so its session was ended");
                return Err(ended());
            }
        }
        issue_tokens(vault, &stored, session).await
    })
    .await
}

/// Ends the session of an access token or a refresh token. One that has none needs nothing done.
pub async fn revoke(vault: &Vault, token: &str) -> Result<()> {
    let Some(token) = Presented::parse(token) else { return Ok(()) };
    let holds_it = |pair: &Pair| pair.access == token.digest || pair.refresh == token.digest;
    if let Some(session) = find(vault, &token).await?.filter(|session| session.pairs.iter().any(holds_it)) {
        vault.records.commit(Transaction::new().delete(session.key())).await?;
    }
    Ok(())
}

pub(super) async fn authenticate(vault: &Vault, token: &Presented) -> Result<Caller> {
    let Session { rights, pairs, ends_at, .. } = find(vault, token).await?.ok_or_else(ended)?.value;
    let pair = pairs.iter().find(|pair| pair.access == token.digest).ok_or_else(ended)?;
    if vault.clock.now() >= pair.access_expires_at {
        return Err(Error::Unauthorized("the token has expired".into()));
    }
    let caller = rights.caller(vault).await?;
    Ok(Caller { credential: Credential::Session { key: rights.key, ends_at }, ..caller })
}

async fn issue_tokens(vault: &Vault, read: &Stored<Session>, mut session: Session) -> Result<Tokens> {
    session.rights.caller(vault).await?;
    let now = vault.clock.now();
    let expires_at = session.ends_at.min(now + vault.settings.token_lifetime);
    let (access_token, access) = SecretKind::AccessToken.issue(&session.rights.team, &session.id);
    let (refresh_token, refresh) = SecretKind::RefreshToken.issue(&session.rights.team, &session.id);
    session.pairs.push(Pair { access, access_expires_at: expires_at, refresh, replaced_at: None });
    session.pairs.drain(..session.pairs.len().saturating_sub(MAX_REMEMBERED_PAIRS));
    session.lapses_at = session.ends_at.min(now + MAX_IDLE);
    vault.records.commit(Transaction::new().replace(Some(read), &session)).await?;
    let expires_in = expires_at.duration_since(now).unsigned_abs().as_secs();
    Ok(Tokens { access_token, token_type: "Bearer", expires_in, expires_at, refresh_token })
}

async fn find(vault: &Vault, secret: &Presented) -> Result<Option<Stored<Session>>> {
    let stored = vault.records.get::<Session>(&keys::sign_in_session(&secret.team, &secret.id)).await?;
    Ok(stored.filter(|session| vault.clock.now() < session.lapses_at))
}

fn ended() -> Error {
    Error::Unauthorized("the session has ended: sign in again".into())
}
