//! Between the user ids that the ledger holds and the people whom they stand for.

use std::collections::{HashMap, HashSet};

use futures::{StreamExt, TryStreamExt, stream};

use crate::auth::users;
use crate::error::{Error, Result};
use crate::ids::{TeamId, UserId};
use crate::vault::Vault;

const LOOKUPS_AT_ONCE: usize = 16;

/// The user with this mail address or id. Credit for a mistyped address would be lost, so they have to be known.
pub async fn find(vault: &Vault, team: &TeamId, named: &str) -> Result<UserId> {
    let user = match named.parse() {
        Ok(id) => users::get(vault, team, &id).await?,
        Err(_) => users::find_by_email(vault, team, named).await?,
    };
    user.map(|user| user.id).ok_or(Error::NotFound("user"))
}

/// Each user's name, or else their mail address.
pub async fn names(vault: &Vault, team: &TeamId, ids: HashSet<UserId>) -> Result<HashMap<UserId, String>> {
    let lookups = stream::iter(ids).map(|id| async move { users::get(vault, team, &id).await });
    let found: Vec<_> = lookups.buffer_unordered(LOOKUPS_AT_ONCE).try_collect().await?;
    Ok(found.into_iter().flatten().filter_map(|user| Some((user.id, user.name.or(user.email)?))).collect())
}
