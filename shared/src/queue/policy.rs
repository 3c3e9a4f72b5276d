//! A team's settings for its queue.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::dispatch;
use crate::auth::{Caller, teams};
use crate::error::{Error, Result};
use crate::ids::TeamId;
use crate::store::{Key, Record, Records, Transaction, keys};
use crate::vault::Vault;

const MAX_EMAIL_BYTES: usize = 254;

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct QueueSettings {
    team: TeamId,
    /// Whether `pending` items start without anyone asking.
    pub auto_process: bool,
    pub members_may_skip_moderation: bool,
    /// Whom `disputeMailto` writes to.
    pub dispute_email: Option<String>,
}

/// A field that is left out stays as it is.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct QueueSettingsEdit {
    auto_process: Option<bool>,
    members_may_skip_moderation: Option<bool>,
    /// An empty one clears it.
    dispute_email: Option<String>,
}

impl Record for QueueSettings {
    fn key(&self) -> Key {
        keys::queue_settings(&self.team)
    }
}

impl QueueSettings {
    fn usual(team: &TeamId) -> Self {
        Self { team: team.clone(), auto_process: false, members_may_skip_moderation: true, dispute_email: None }
    }
}

pub async fn get(vault: &Vault, team: &TeamId) -> Result<QueueSettings> {
    let stored = vault.records.get::<QueueSettings>(&keys::queue_settings(team)).await?;
    Ok(stored.map_or_else(|| QueueSettings::usual(team), |stored| stored.value))
}

pub async fn edit(vault: &Vault, caller: &Caller, edit: QueueSettingsEdit) -> Result<QueueSettings> {
    caller.require_admin("change the queue's settings")?;
    let email = edit.dispute_email.as_deref().map(str::trim);
    if email.is_some_and(|email| !email.is_empty() && (!email.contains('@') || email.len() > MAX_EMAIL_BYTES)) {
        return Err(Error::bad_request("dispute_email must be a mail address"));
    }
    teams::ensure(vault, &caller.team).await?;
    let settings = Records::until_settled(|| async {
        let stored = vault.records.get::<QueueSettings>(&keys::queue_settings(&caller.team)).await?;
        let old = stored.as_ref().map_or_else(|| QueueSettings::usual(&caller.team), |stored| stored.value.clone());
        let settings = QueueSettings {
            team: old.team,
            auto_process: edit.auto_process.unwrap_or(old.auto_process),
            members_may_skip_moderation: edit.members_may_skip_moderation.unwrap_or(old.members_may_skip_moderation),
            dispute_email: email.map(String::from).or(old.dispute_email).filter(|email| !email.is_empty()),
        };
        vault.records.commit(Transaction::new().replace(stored.as_ref(), &settings)).await?;
        Ok(settings)
    });
    let settings = settings.await?;
    dispatch::wake(vault, &caller.team).await;
    Ok(settings)
}
