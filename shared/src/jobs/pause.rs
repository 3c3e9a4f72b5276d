//! An admin's pause of a team's jobs. The index goes on, so that a deletion still takes effect.

use serde::{Deserialize, Serialize};

use crate::auth::{Caller, teams};
use crate::error::Result;
use crate::ids::TeamId;
use crate::store::{Key, Record, Transaction, keys};
use crate::vault::Vault;

/// It exists for as long as the pause lasts.
#[derive(Serialize, Deserialize)]
struct Pause {
    team: TeamId,
}

impl Record for Pause {
    fn key(&self) -> Key {
        keys::pause(&self.team)
    }
}

pub async fn is_paused(vault: &Vault, team: &TeamId) -> Result<bool> {
    Ok(vault.records.get::<Pause>(&keys::pause(team)).await?.is_some())
}

/// Jobs that are running finish, and no other starts.
pub async fn pause(vault: &Vault, caller: &Caller) -> Result<()> {
    caller.require_admin("pause jobs")?;
    teams::ensure(vault, &caller.team).await?;
    Ok(vault.records.commit(Transaction::new().put(&Pause { team: caller.team.clone() })).await?)
}

/// The messages that came during the pause were dropped, so every waiting job gets a new one.
pub async fn resume(vault: &Vault, caller: &Caller) -> Result<()> {
    caller.require_admin("resume jobs")?;
    vault.records.commit(Transaction::new().delete(keys::pause(&caller.team))).await?;
    super::sweep::resend_all(vault, &caller.team).await
}
