//! A caller's rights, kept for later use by a session or a share link.

use serde::{Deserialize, Serialize};

use super::{Caller, Level, Scopes, keys, users};
use crate::error::Result;
use crate::ids::{KeyId, TeamId, UserId};
use crate::vault::Vault;

/// It never gives more than it was made with, and it shrinks or ends with its user's rights and with its key.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Delegation {
    pub team: TeamId,
    pub user: UserId,
    level: Level,
    scopes: Scopes,
    pub(super) key: Option<KeyId>,
}

impl Delegation {
    pub fn of(caller: &Caller) -> Self {
        let Caller { team, user, level, scopes, .. } = caller.clone();
        Self { team, user, level, scopes, key: caller.credential.key().cloned() }
    }

    /// What is left of it now. [`Unauthorized`](crate::error::Error::Unauthorized) once it has ended.
    pub async fn caller(&self, vault: &Vault) -> Result<Caller> {
        if let Some(key) = &self.key {
            keys::in_force(vault, &self.team, key).await?;
        }
        let now = users::current_caller(vault, &self.team, &self.user).await?;
        Ok(Caller { level: now.level.min(self.level), scopes: self.scopes, ..now })
    }
}
