//! A booking that is yet to be made. Stored together with the work that it is for, it outlives a fault or a crash.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Booking, Receipt};
use crate::auth::Caller;
use crate::error::Result;
use crate::ids::TeamId;
use crate::store::{Key, Range, Record, Transaction, keys};
use crate::vault::Vault;

const MAX_PER_SWEEP: usize = 100;

#[derive(Serialize, Deserialize)]
pub struct Charge(pub(super) Booking);

impl Record for Charge {
    fn key(&self) -> Key {
        keys::charge(&self.0.team, &self.0.id)
    }
}

impl Charge {
    /// The booking takes its record away.
    pub async fn settle(&self, vault: &Vault, caller: &Caller) -> Result<Receipt> {
        Receipt::of(vault, caller, self.0.book_once(vault).await?).await
    }
}

/// Books the charges that have waited for at least `overdue`.
pub async fn settle_overdue(vault: &Vault, team: &TeamId, overdue: Duration) -> Result<()> {
    let oldest = vault.records.list::<Charge>(Range::first(MAX_PER_SWEEP, keys::charges(team))).await?;
    for charge in oldest.into_iter().filter(|charge| charge.0.at + overdue <= vault.clock.now()) {
        charge.0.book_once(vault).await?;
        // It is still there if its id was in the ledger already.
        vault.records.commit(Transaction::new().delete(charge.key())).await?;
    }
    Ok(())
}
