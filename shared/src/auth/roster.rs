//! What admins do with their team's users: list, add, change and deactivate them.

use schemars::JsonSchema;
use serde::Deserialize;

use super::users::{self, User};
use super::{Caller, Level, teams};
use crate::error::{Error, Result};
use crate::ids::UserId;
use crate::store::{Range, Record, Records, Stored, Transaction, keys};
use crate::text::one_line;
use crate::vault::Vault;

const MAX_NAME_CHARS: usize = 128;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewUser {
    pub email: String,
    pub name: Option<String>,
    /// By default 5.
    pub level: Option<Level>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UserChange {
    /// An empty one clears it.
    pub name: Option<String>,
    pub level: Option<Level>,
    pub active: Option<bool>,
}

/// By mail address.
pub async fn list(vault: &Vault, caller: &Caller) -> Result<Vec<User>> {
    caller.require_admin("list users")?;
    let mut found = vault.records.list::<User>(Range::all(keys::users(&caller.team))).await?;
    found.sort_by(|a, b| a.email.cmp(&b.email));
    Ok(found)
}

pub async fn show(vault: &Vault, caller: &Caller, id: &UserId) -> Result<User> {
    caller.require_admin("look up users")?;
    users::get(vault, &caller.team, id).await?.ok_or(Error::NotFound("user"))
}

pub async fn add(vault: &Vault, caller: &Caller, request: NewUser) -> Result<User> {
    caller.require_admin("add users")?;
    let (email, level) = (users::checked_email(&request.email)?, request.level.unwrap_or(Level::MEMBER));
    caller.require_may_grant(level)?;
    let mut user = User::new(&caller.team, UserId::of(&email), Some(email), level, vault.clock.now());
    user.name = checked_name(request.name.as_deref())?;
    teams::ensure(vault, &caller.team).await?;
    match vault.records.commit(Transaction::new().create(&user)).await.map_err(Error::from) {
        Err(error) if error.is_lost_race() => Err(Error::Conflict("the team has this user already".into())),
        outcome => outcome.map(|()| user),
    }
}

pub async fn change(vault: &Vault, caller: &Caller, id: &UserId, change: &UserChange) -> Result<User> {
    caller.require_admin("change users")?;
    Records::until_settled(|| async {
        let stored = vault.records.get::<User>(&keys::user(&caller.team, id)).await?.ok_or(Error::NotFound("user"))?;
        require_no_higher(&stored, caller)?;
        let mut user = stored.value.clone();
        if let Some(name) = &change.name {
            user.name = checked_name(Some(name))?;
        }
        if let Some(level) = change.level {
            caller.require_may_grant(level)?;
            user.set_level(level, vault.clock.now());
        }
        user.active = change.active.unwrap_or(user.active);
        let mut transaction = Transaction::new().replace(Some(&stored), &user);
        // The operator needs no account, so they can always appoint another admin.
        if stored.is_active_admin() && !user.is_active_admin() && !caller.is_operator() {
            // Writing the other admin too makes one of two admins who remove each other at once lose.
            let other = another_admin(vault, &user).await?;
            transaction = transaction.replace(Some(&other), &other.value);
        }
        vault.records.commit(transaction).await?;
        Ok(user)
    })
    .await
}

async fn another_admin(vault: &Vault, leaving: &User) -> Result<Stored<User>> {
    let everyone = vault.records.range::<User>(Range::all(keys::users(&leaving.team))).await?;
    let other = everyone.into_iter().find(|user| user.is_active_admin() && user.key() != leaving.key());
    other.ok_or_else(|| Error::Conflict("this is the team's last admin: make someone else an admin first".into()))
}

/// An admin neither changes nor stands in for someone above them.
pub(super) fn require_no_higher(user: &User, caller: &Caller) -> Result<()> {
    if user.level > caller.level {
        return Err(Error::Forbidden("the user has a higher level than the caller".into()));
    }
    Ok(())
}

/// The name of a user or of a key, tidied.
pub(super) fn checked_name(name: Option<&str>) -> Result<Option<String>> {
    let name = one_line(name.unwrap_or_default());
    if name.chars().count() > MAX_NAME_CHARS {
        return Err(Error::bad_request(format!("the name is over the limit of {MAX_NAME_CHARS} characters")));
    }
    Ok(Some(name).filter(|name| !name.is_empty()))
}
