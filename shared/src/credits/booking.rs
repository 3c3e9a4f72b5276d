//! A transaction as the ledger keeps it, and the one write that books it.

use std::collections::BTreeMap;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::accounts::{self, Reason};
use super::leaderboard;
use super::terms::Terms;
use crate::error::{Error, Result};
use crate::ids::{DocumentId, TeamId, UserId, short_digest};
use crate::models::{ModelName, Usage};
use crate::store::{Key, Record, Records, Transaction, keys};
use crate::vault::Vault;

const MAX_ID_BYTES: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "TransactionKind")]
pub enum WorkKind {
    Answer,
    Source,
    Grant,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "TransactionOutcome")]
pub enum Outcome {
    Completed,
    Cancelled,
    Failed,
}

/// It holds no word of a question or of a document, so a purge has nothing to erase here.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Booking {
    pub team: TeamId,
    pub id: String,
    pub at: Timestamp,
    /// Who pays the fee, or is given the grant.
    pub user: UserId,
    pub kind: WorkKind,
    pub operation: String,
    pub outcome: Outcome,
    pub duration_ms: u32,
    pub model: Option<ModelName>,
    pub usage: Usage,
    pub model_cost: u64,
    pub terms: Terms,
    pub fee: i64,
    pub shares: Vec<Share>,
    pub grant: Option<Grant>,
    pub balance_after: i64,
}

/// One cited document's part in an answer.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Share {
    pub document: DocumentId,
    pub owner: UserId,
    pub weight: u64,
    pub passages: usize,
    /// Nothing if the asker owns it.
    pub earned: i64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grant {
    pub amount: i64,
    pub by: UserId,
    pub note: Option<String>,
}

impl Record for Booking {
    fn key(&self) -> Key {
        keys::booking(&self.team, &self.position())
    }
}

/// Files a booking under its id or under its user.
#[derive(Serialize, Deserialize)]
pub(super) struct Pointer {
    team: TeamId,
    under: Heading,
    pub position: String,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Heading {
    Id(String),
    User(UserId),
}

impl Record for Pointer {
    fn key(&self) -> Key {
        match &self.under {
            Heading::Id(id) => keys::booking_id(&self.team, id),
            Heading::User(user) => keys::user_booking(&self.team, user, &self.position),
        }
    }
}

/// What the positions of the bookings of this moment start with. They sort by time.
pub(super) fn position_of(moment: Timestamp) -> String {
    format!("{:018}", moment.as_microsecond().max(0))
}

impl Booking {
    pub(super) fn position(&self) -> String {
        format!("{}{}", position_of(self.at), &short_digest(self.id.as_bytes())[..12])
    }

    /// How it moves its own user's balance.
    pub fn amount(&self) -> i64 {
        self.grant.as_ref().map_or(-self.fee, |grant| grant.amount)
    }

    /// What each contributor is paid.
    pub fn earnings(&self) -> BTreeMap<&UserId, i64> {
        let mut earnings = BTreeMap::new();
        for share in self.shares.iter().filter(|share| share.earned > 0) {
            *earnings.entry(&share.owner).or_default() += share.earned;
        }
        earnings
    }

    pub(super) async fn find(vault: &Vault, team: &TeamId, id: &str) -> Result<Option<Self>> {
        if !is_id(id) {
            return Ok(None);
        }
        let Some(pointer) = vault.records.get::<Pointer>(&keys::booking_id(team, id)).await? else { return Ok(None) };
        Ok(vault.records.get::<Self>(&keys::booking(team, &pointer.position)).await?.map(|stored| stored.value))
    }

    /// Books it, unless its id is in the ledger already. Returns what the ledger then holds.
    pub(super) async fn book_once(&self, vault: &Vault) -> Result<Self> {
        if !is_id(&self.id) {
            return Err(Error::bad_request(format!("a transaction's id is 1 to {MAX_ID_BYTES} printable characters")));
        }
        Records::until_settled(|| async {
            match Self::find(vault, &self.team, &self.id).await? {
                None => self.clone().book(vault).await,
                Some(first) if (&first.user, first.kind, &first.grant) == (&self.user, self.kind, &self.grant) => {
                    Ok(first)
                }
                Some(_) => Err(Error::Conflict("a different transaction already has this id".into())),
            }
        })
        .await
    }

    async fn book(mut self, vault: &Vault) -> Result<Self> {
        let pointer = |under| Pointer { team: self.team.clone(), under, position: self.position() };
        let mut writes = Transaction::new()
            .create(&pointer(Heading::Id(self.id.clone())))
            .create(&pointer(Heading::User(self.user.clone())));
        let reason = if self.grant.is_some() { Reason::Grant } else { Reason::Fee };
        (writes, self.balance_after) = accounts::post(vault, writes, &self, &self.user, reason, self.amount()).await?;
        for (owner, earned) in self.earnings() {
            (writes, _) = accounts::post(vault, writes, &self, owner, Reason::Share, earned).await?;
        }
        writes = leaderboard::count(vault, writes, &self).await?;
        if self.kind == WorkKind::Answer {
            writes = writes.delete(keys::charge(&self.team, &self.id));
        }
        vault.records.commit(writes.create(&self)).await?;
        Ok(self)
    }
}

fn is_id(text: &str) -> bool {
    (1..=MAX_ID_BYTES).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_graphic())
}
