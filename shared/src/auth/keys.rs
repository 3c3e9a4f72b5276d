//! API keys, `dv_TEAM_ID_SECRET`. Only a key's SHA-256 is stored: it is too random to need a slow hash.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Caller, Level, Scopes, teams};
use crate::error::{Error, Result};
use crate::ids::{TeamId, UserId, random_id, sha256};
use crate::store::{Key, Range, Record, Records, Stored, Transaction, keys};
use crate::vault::Vault;

pub(super) const PREFIX: &str = "dv_";
const ID_CHARS: usize = 12;
const MAX_EMAIL_BYTES: usize = 254;

#[derive(Serialize, Deserialize)]
struct User {
    team: TeamId,
    id: UserId,
    email: String,
    /// What a new key gets unless it is told otherwise.
    level: Level,
}

impl Record for User {
    fn key(&self) -> Key {
        keys::user(&self.team, &self.id)
    }
}

/// What may be shown of a key.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct ApiKey {
    pub id: String,
    pub team: TeamId,
    pub user: String,
    pub level: Level,
    pub created_at: Timestamp,
    pub revoked_at: Option<Timestamp>,
}

#[derive(Clone, Serialize, Deserialize)]
struct HashedKey {
    details: ApiKey,
    sha256: String,
}

impl Record for HashedKey {
    fn key(&self) -> Key {
        keys::api_key(&self.details.team, &self.details.id)
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewKey {
    /// A mail address.
    pub user: String,
    /// It has to be the caller's own.
    pub team: Option<TeamId>,
    /// By default the user's own. A team's first user starts as its admin, and later ones as members.
    pub level: Option<Level>,
}

/// The only time that the key itself is seen.
#[derive(Serialize, JsonSchema)]
pub struct CreatedKey {
    pub key: String,
    #[serde(flatten)]
    pub details: ApiKey,
}

/// Makes a key, and its user and team if they are new.
pub async fn create(vault: &Vault, caller: &Caller, request: NewKey) -> Result<CreatedKey> {
    caller.require_admin("create keys")?;
    let team = &caller.team;
    if request.team.is_some_and(|named| named != *team) {
        return Err(Error::Forbidden("a key can only be created for the caller's own team".into()));
    }
    let email = checked_email(&request.user)?;
    let user_id = UserId::of(&email);
    let known = vault.records.get::<User>(&keys::user(team, &user_id)).await?;
    let is_first = vault.records.range::<HashedKey>(Range::first(1, keys::api_keys(team))).await?.is_empty();
    let usual = if is_first && caller.is_operator() { Level::HIGHEST } else { Level::MEMBER };
    let level = request.level.or(known.map(|user| user.level)).unwrap_or(usual);
    if level > caller.level {
        return Err(Error::Forbidden("a key cannot have a higher level than the caller who creates it".into()));
    }

    let id = random_id()[..ID_CHARS].to_owned();
    let key = format!("{PREFIX}{team}_{id}_{}{}", random_id(), random_id());
    let created_at = vault.clock.now();
    let details = ApiKey { id, team: team.clone(), user: email.clone(), level, created_at, revoked_at: None };
    let hashed = HashedKey { details: details.clone(), sha256: sha256(key.as_bytes()) };
    teams::ensure(vault, team).await?;
    let user = User { team: team.clone(), id: user_id, email, level };
    vault.records.commit(Transaction::new().put(&user).create(&hashed)).await?;
    Ok(CreatedKey { key, details })
}

/// The team's keys for an admin, and their own for anyone else. Oldest first.
pub async fn list(vault: &Vault, caller: &Caller) -> Result<Vec<ApiKey>> {
    let stored = vault.records.list::<HashedKey>(Range::all(keys::api_keys(&caller.team))).await?;
    let mut found: Vec<_> = stored.into_iter().map(|key| key.details).filter(|key| manages(caller, key)).collect();
    found.sort_by_key(|key| key.created_at);
    Ok(found)
}

pub async fn revoke(vault: &Vault, caller: &Caller, id: &str) -> Result<ApiKey> {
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

pub(super) async fn authenticate(vault: &Vault, key: &str) -> Result<Caller> {
    let invalid = || Error::Unauthorized("the API key is not valid".into());
    let mut parts = key.strip_prefix(PREFIX).ok_or_else(invalid)?.rsplitn(3, '_').skip(1);
    let (id, team) = (parts.next().ok_or_else(invalid)?, parts.next().ok_or_else(invalid)?);
    let stored = find(vault, &team.parse().map_err(|_| invalid())?, id).await?;
    // Digests are compared, so the time that this takes says nothing about the key.
    let stored = stored.filter(|stored| stored.sha256 == sha256(key.as_bytes())).ok_or_else(invalid)?;
    let ApiKey { team, user, level, revoked_at, .. } = stored.value.details;
    if revoked_at.is_some() {
        return Err(Error::Unauthorized("the API key was revoked".into()));
    }
    Ok(Caller { user: UserId::of(&user), email: Some(user), team, level, scopes: Scopes::ALL })
}

async fn find(vault: &Vault, team: &TeamId, id: &str) -> Result<Option<Stored<HashedKey>>> {
    if id.len() != ID_CHARS {
        return Ok(None);
    }
    Ok(vault.records.get(&keys::api_key(team, id)).await?)
}

fn manages(caller: &Caller, key: &ApiKey) -> bool {
    caller.is_admin() || UserId::of(&key.user) == caller.user
}

fn checked_email(text: &str) -> Result<String> {
    let email = text.trim().to_lowercase();
    let has_parts = email.split_once('@').is_some_and(|(name, host)| !name.is_empty() && !host.is_empty());
    if !has_parts || email.len() > MAX_EMAIL_BYTES || email.contains(|c: char| c.is_whitespace() || c.is_control()) {
        return Err(Error::bad_request("the user must be a mail address"));
    }
    Ok(email)
}
