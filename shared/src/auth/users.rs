//! A team's users. Whatever credential someone brings, their record here is the ceiling of their rights.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Caller, Level, teams};
use crate::error::{Error, Result};
use crate::ids::{TeamId, UserId};
use crate::store::{Key, Record, Records, Transaction, keys};
use crate::vault::Vault;

const MAX_EMAIL_BYTES: usize = 254;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct User {
    pub id: UserId,
    pub team: TeamId,
    /// Null for someone whose JWT has no confirmed address.
    pub email: Option<String>,
    pub name: Option<String>,
    /// No key or token of theirs acts above it.
    pub level: Level,
    pub level_from: LevelSource,
    /// When the level was set, or the token that it came from was issued.
    pub level_since: Timestamp,
    pub active: bool,
    pub created_at: Timestamp,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum LevelSource {
    Admin,
    /// It follows the user's newest JWT until an admin sets it.
    Issuer,
}

impl Record for User {
    fn key(&self) -> Key {
        keys::user(&self.team, &self.id)
    }
}

impl User {
    pub(super) fn new(team: &TeamId, id: UserId, email: Option<String>, level: Level, now: Timestamp) -> Self {
        Self {
            id,
            team: team.clone(),
            email,
            name: None,
            level,
            level_from: LevelSource::Admin,
            level_since: now,
            active: true,
            created_at: now,
        }
    }

    pub(super) fn set_level(&mut self, level: Level, now: Timestamp) {
        (self.level, self.level_from, self.level_since) = (level, LevelSource::Admin, now);
    }

    pub(super) fn is_active_admin(&self) -> bool {
        self.active && self.level >= Level::ADMIN
    }

    /// For someone who is about to be given a credential.
    pub(super) fn require_active(&self) -> Result<()> {
        self.active.then_some(()).ok_or_else(|| Error::Conflict("the user was deactivated: activate them first".into()))
    }

    fn into_caller(self) -> Result<Caller> {
        let Self { id, team, email, level, active, .. } = self;
        if !active {
            return Err(Error::Unauthorized("the user was deactivated".into()));
        }
        Ok(Caller { email, ..Caller::new(team, id, level) })
    }
}

pub async fn get(vault: &Vault, team: &TeamId, id: &UserId) -> Result<Option<User>> {
    Ok(vault.records.get::<User>(&keys::user(team, id)).await?.map(|stored| stored.value))
}

pub async fn find_by_email(vault: &Vault, team: &TeamId, email: &str) -> Result<Option<User>> {
    let Ok(email) = checked_email(email) else { return Ok(None) };
    get(vault, team, &UserId::of(&email)).await
}

/// The user with all the rights that they have now.
pub async fn current_caller(vault: &Vault, team: &TeamId, id: &UserId) -> Result<Caller> {
    let operator = Caller::operator(team.clone());
    if *id == operator.user {
        return Ok(operator);
    }
    let user = get(vault, team, id).await?;
    user.ok_or_else(|| Error::Unauthorized("the user is not in this team".into()))?.into_caller()
}

/// Records the holder of a valid JWT, and holds them to their record. An older token cannot undo a newer one's level.
pub(super) async fn admit(vault: &Vault, claimed: Caller, issued_at: Timestamp) -> Result<Caller> {
    let Caller { user: id, email, team, level, .. } = &claimed;
    let user = Records::until_settled(|| async {
        let stored = vault.records.get::<User>(&keys::user(team, id)).await?;
        let known = match &stored {
            Some(user) if user.level_from == LevelSource::Admin => return Ok(user.value.clone()),
            Some(user) if user.level == *level || issued_at < user.level_since => return Ok(user.value.clone()),
            Some(user) => user.value.clone(),
            None => {
                teams::ensure(vault, team).await?;
                User::new(team, id.clone(), email.clone(), *level, vault.clock.now())
            }
        };
        let user = User { level: *level, level_from: LevelSource::Issuer, level_since: issued_at, ..known };
        vault.records.commit(Transaction::new().replace(stored.as_ref(), &user)).await?;
        Ok(user)
    });
    let ceiling = user.await?.into_caller()?.level;
    Ok(Caller { level: claimed.level.min(ceiling), ..claimed })
}

pub(super) fn checked_email(text: &str) -> Result<String> {
    let email = text.trim().to_lowercase();
    let has_parts = email.split_once('@').is_some_and(|(name, host)| !name.is_empty() && !host.is_empty());
    if email.len() > MAX_EMAIL_BYTES {
        return Err(Error::bad_request(format!("the mail address is over the limit of {MAX_EMAIL_BYTES} bytes")));
    }
    if !has_parts || email.contains(|c: char| c.is_whitespace() || c.is_control()) {
        return Err(Error::bad_request("the user must be a mail address"));
    }
    Ok(email)
}
