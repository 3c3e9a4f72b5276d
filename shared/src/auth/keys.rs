//! API keys: a user's rights, narrowed by a level, scopes and an expiry.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::secret::{Digest, Presented, SecretKind};
use super::users::{self, User};
use super::{Caller, Credential, Level, Scope, Scopes, roster, teams};
use crate::error::{Error, Result};
use crate::ids::{KeyId, TeamId, UserId};
use crate::store::{Key, Range, Record, Records, Stored, Transaction, keys};
use crate::vault::Vault;

/// What may be shown of a key.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct ApiKey {
    pub id: KeyId,
    pub team: TeamId,
    /// A mail address.
    pub user: String,
    pub name: Option<String>,
    /// The key acts at the lower of this and its user's level.
    pub level: Level,
    pub scopes: Scopes,
    pub created_at: Timestamp,
    pub expires_at: Option<Timestamp>,
    pub revoked_at: Option<Timestamp>,
}

#[derive(Clone, Serialize, Deserialize)]
struct HashedKey {
    details: ApiKey,
    digest: Digest,
}

impl Record for HashedKey {
    fn key(&self) -> Key {
        keys::api_key(&self.details.team, &self.details.id)
    }
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewKey {
    /// A mail address.
    pub user: String,
    /// It has to be the caller's own.
    pub team: Option<TeamId>,
    /// What the key is for.
    pub name: Option<String>,
    /// By default the user's own. A team's first user starts as its admin, and later ones as members.
    pub level: Option<Level>,
    /// By default the caller's own.
    pub scopes: Option<Scopes>,
    /// By default when the caller's own key expires, if it does.
    pub expires_at: Option<Timestamp>,
}

/// The only time that the key itself is seen.
#[derive(Serialize, JsonSchema)]
pub struct CreatedKey {
    pub key: String,
    #[serde(flatten)]
    pub details: ApiKey,
}

/// Makes a key, and its user and team if they are new. It has no right that the caller lacks.
pub async fn create(vault: &Vault, caller: &Caller, request: NewKey) -> Result<CreatedKey> {
    caller.require_admin("create keys")?;
    let team = &caller.team;
    if request.team.as_ref().is_some_and(|named| named != team) {
        return Err(Error::Forbidden("a key can only be created for the caller's own team".into()));
    }
    let (email, name) = (users::checked_email(&request.user)?, roster::checked_name(request.name.as_deref())?);
    let scopes = checked_scopes(caller, request.scopes)?;
    let expires_at = checked_expiry(vault, caller, request.expires_at).await?;
    Records::until_settled(|| async {
        let known = vault.records.get::<User>(&keys::user(team, &UserId::of(&email))).await?;
        let user = holder(vault, caller, known.as_deref(), &email, request.level).await?;
        let level = request.level.unwrap_or(user.level.min(caller.level));
        caller.require_may_grant(level)?;
        let id = KeyId::generate();
        let (key, digest) = SecretKind::ApiKey.issue(team, id.as_str());
        let details = ApiKey {
            id,
            team: team.clone(),
            user: email.clone(),
            name: name.clone(),
            level,
            scopes,
            created_at: vault.clock.now(),
            expires_at,
            revoked_at: None,
        };
        teams::ensure(vault, team).await?;
        let hashed = HashedKey { details, digest };
        vault.records.commit(Transaction::new().replace(known.as_ref(), &user).create(&hashed)).await?;
        Ok(CreatedKey { key, details: hashed.details })
    })
    .await
}

/// The user who is to hold a key of `level`. Only the operator raises a user in passing, since they need no other step.
async fn holder(
    vault: &Vault,
    caller: &Caller,
    known: Option<&User>,
    email: &str,
    level: Option<Level>,
) -> Result<User> {
    let now = vault.clock.now();
    let Some(mut user) = known.cloned() else {
        let is_first = vault.records.range::<User>(Range::first(1, keys::users(&caller.team))).await?.is_empty();
        let usual = if is_first && caller.is_operator() { Level::HIGHEST } else { Level::MEMBER };
        return Ok(User::new(&caller.team, UserId::of(email), Some(email.into()), level.unwrap_or(usual), now));
    };
    user.require_active()?;
    if user.id != caller.user {
        roster::require_no_higher(&user, caller)?;
    }
    match level.filter(|level| *level > user.level) {
        Some(level) if caller.is_operator() => user.set_level(level, now),
        Some(_) => return Err(Error::Conflict("the level is above the user's own: raise that first".into())),
        None => {}
    }
    Ok(user)
}

fn checked_scopes(caller: &Caller, wanted: Option<Scopes>) -> Result<Scopes> {
    let scopes = wanted.unwrap_or(caller.scopes);
    let listed = Vec::<Scope>::from(scopes);
    if listed.is_empty() {
        return Err(Error::bad_request("a key needs at least one scope"));
    }
    listed.into_iter().try_for_each(|scope| caller.scopes.require(scope)).map(|()| scopes)
}

async fn checked_expiry(vault: &Vault, caller: &Caller, wanted: Option<Timestamp>) -> Result<Option<Timestamp>> {
    let own = match caller.credential.key() {
        Some(id) => in_force(vault, &caller.team, id).await?.expires_at,
        None => None,
    };
    match (wanted, own) {
        (Some(wanted), _) if wanted <= vault.clock.now() => Err(Error::bad_request("expires_at lies in the past")),
        (Some(wanted), Some(own)) if wanted > own => {
            Err(Error::Forbidden(format!("a key cannot outlast the one that creates it, which expires at {own}")))
        }
        _ => Ok(wanted.or(own)),
    }
}

/// The team's keys for an admin, and their own for anyone else. Oldest first.
pub async fn list(vault: &Vault, caller: &Caller) -> Result<Vec<ApiKey>> {
    let stored = vault.records.list::<HashedKey>(Range::all(keys::api_keys(&caller.team))).await?;
    let mut found: Vec<_> = stored.into_iter().map(|key| key.details).filter(|key| manages(caller, key)).collect();
    found.sort_by_key(|key| key.created_at);
    Ok(found)
}

pub async fn revoke(vault: &Vault, caller: &Caller, id: &KeyId) -> Result<ApiKey> {
    Records::until_settled(|| async {
        let stored = find(vault, &caller.team, id).await?.filter(|key| manages(caller, &key.details));
        let stored = stored.ok_or(Error::NotFound("key"))?;
        let mut key = stored.value.clone();
        key.details.revoked_at.get_or_insert(vault.clock.now());
        vault.records.commit(Transaction::new().replace(Some(&stored), &key)).await?;
        Ok(key.details)
    })
    .await
}

pub(super) async fn authenticate(vault: &Vault, key: &Presented) -> Result<Caller> {
    let stored = find(vault, &key.team, &key.id.parse().map_err(|_| invalid())?).await?;
    let details = stored.filter(|stored| stored.digest == key.digest).ok_or_else(invalid)?.value.details;
    let ApiKey { id, team, user, level, scopes, .. } = unless_ended(vault, details)?;
    let user = users::current_caller(vault, &team, &UserId::of(&user)).await?;
    Ok(Caller { level: level.min(user.level), scopes, credential: Credential::Key(id), ..user })
}

/// A key that has been neither revoked nor left to expire.
pub(super) async fn in_force(vault: &Vault, team: &TeamId, id: &KeyId) -> Result<ApiKey> {
    unless_ended(vault, find(vault, team, id).await?.ok_or_else(invalid)?.value.details)
}

fn unless_ended(vault: &Vault, key: ApiKey) -> Result<ApiKey> {
    match (key.revoked_at, key.expires_at) {
        (Some(_), _) => Err(Error::Unauthorized("the API key was revoked".into())),
        (_, Some(end)) if end <= vault.clock.now() => Err(Error::Unauthorized("the API key has expired".into())),
        _ => Ok(key),
    }
}

pub(super) fn invalid() -> Error {
    Error::Unauthorized("the API key is not valid".into())
}

async fn find(vault: &Vault, team: &TeamId, id: &KeyId) -> Result<Option<Stored<HashedKey>>> {
    Ok(vault.records.get(&keys::api_key(team, id)).await?)
}

fn manages(caller: &Caller, key: &ApiKey) -> bool {
    caller.is_admin() || UserId::of(&key.user) == caller.user
}
