//! What a team charges, and how much of it goes to contributors.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::auth::{Caller, teams};
use crate::error::{Error, Result};
use crate::ids::TeamId;
use crate::store::{Key, Record, Records, Transaction, keys};
use crate::vault::Vault;

const MAX_HOURLY_RATE: u32 = 1_000_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Terms {
    /// Credits for an hour of work. Above zero, credits are on.
    pub hourly_rate: u32,
    /// The part of a fee that is shared among the cited documents.
    pub contributor_percent: u8,
}

impl Default for Terms {
    fn default() -> Self {
        Self { hourly_rate: 0, contributor_percent: 60 }
    }
}

impl Terms {
    pub fn are_on(self) -> bool {
        self.hourly_rate > 0
    }
}

/// What is left out stays as it is.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TermsChange {
    /// From 0, which turns credits off, to 1,000,000,000.
    pub hourly_rate: Option<u32>,
    /// From 0 to 100.
    pub contributor_percent: Option<u8>,
}

#[derive(Serialize, Deserialize)]
struct TeamTerms {
    team: TeamId,
    terms: Terms,
}

impl Record for TeamTerms {
    fn key(&self) -> Key {
        keys::credit_terms(&self.team)
    }
}

pub async fn get(vault: &Vault, team: &TeamId) -> Result<Terms> {
    let stored = vault.records.get::<TeamTerms>(&keys::credit_terms(team)).await?;
    Ok(stored.map(|stored| stored.terms).unwrap_or_default())
}

pub async fn change(vault: &Vault, caller: &Caller, change: TermsChange) -> Result<Terms> {
    caller.require_admin("change the credit settings")?;
    if change.hourly_rate > Some(MAX_HOURLY_RATE) {
        return Err(Error::bad_request(format!("hourly_rate is a whole number from 0 to {MAX_HOURLY_RATE}")));
    }
    if change.contributor_percent > Some(100) {
        return Err(Error::bad_request("contributor_percent is a whole number from 0 to 100"));
    }
    teams::ensure(vault, &caller.team).await?;
    Records::until_settled(|| async {
        let stored = vault.records.get::<TeamTerms>(&keys::credit_terms(&caller.team)).await?;
        let old = stored.as_ref().map(|stored| stored.terms).unwrap_or_default();
        let terms = Terms {
            hourly_rate: change.hourly_rate.unwrap_or(old.hourly_rate),
            contributor_percent: change.contributor_percent.unwrap_or(old.contributor_percent),
        };
        let record = TeamTerms { team: caller.team.clone(), terms };
        vault.records.commit(Transaction::new().replace(stored.as_ref(), &record)).await?;
        Ok(terms)
    })
    .await
}
