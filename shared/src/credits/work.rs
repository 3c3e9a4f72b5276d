//! Admits work before it starts, and charges for it when it has ended.

use std::cmp::Reverse;
use std::time::Duration;

use super::booking::Share;
use super::{Booking, Charge, Outcome, Receipt, WorkKind, accounts, arithmetic, terms};
use crate::auth::Caller;
use crate::documents::Document;
use crate::error::{Error, Result};
use crate::models::{ModelName, Usage};
use crate::vault::Vault;

/// Each takes up to three of the 100 writes that one table transaction may make.
const MAX_SHARES: usize = 30;

/// An answer or a source operation that has ended.
#[derive(Clone)]
pub struct Work {
    /// Becomes the transaction's id. Work with an id that has been settled is not charged again.
    pub id: String,
    pub kind: WorkKind,
    /// Such as `chat`, `rag` or `add`.
    pub operation: String,
    pub outcome: Outcome,
    pub duration: Duration,
    pub model: Option<ModelName>,
    pub usage: Usage,
    /// In millionths of a dollar.
    pub model_cost: u64,
    pub cited: Vec<Cited>,
}

/// A document's part in an answer. One that is given several times has their sum.
#[derive(Clone)]
pub struct Cited {
    pub document: Document,
    /// The characters quoted from it.
    pub weight: u64,
    pub passages: usize,
}

/// Refuses a caller with nothing to spend, once their team has turned credits on. The operator has the data itself, and
/// is never refused.
pub async fn require_balance(vault: &Vault, caller: &Caller) -> Result<()> {
    if caller.is_operator() || !terms::get(vault, &caller.team).await?.are_on() {
        return Ok(());
    }
    match accounts::balance(vault, &caller.team, &caller.user).await? {
        1.. => Ok(()),
        balance => Err(Error::PaymentRequired(format!("your balance is {balance} credits: ask an admin for a grant"))),
    }
}

/// Books the fee and pays the contributors. The work is done, so a balance may go below zero.
pub async fn settle(vault: &Vault, caller: &Caller, work: Work) -> Result<Receipt> {
    price(vault, caller, work).await?.settle(vault, caller).await
}

/// What `work` costs and earns, on the team's terms of this moment.
pub async fn price(vault: &Vault, caller: &Caller, work: Work) -> Result<Charge> {
    let terms = terms::get(vault, &caller.team).await?;
    let duration_ms = u32::try_from(work.duration.as_millis()).unwrap_or(u32::MAX);
    let (fee, cited) = match work.outcome {
        Outcome::Failed => (0, [].as_slice()),
        Outcome::Completed | Outcome::Cancelled => (arithmetic::fee(terms.hourly_rate, duration_ms), &work.cited[..]),
    };
    let booking = Booking {
        team: caller.team.clone(),
        id: work.id,
        at: vault.clock.now(),
        user: caller.user.clone(),
        kind: work.kind,
        operation: work.operation,
        outcome: work.outcome,
        duration_ms,
        model: work.model,
        usage: work.usage,
        model_cost: work.model_cost,
        terms,
        fee,
        shares: shares(fee * i64::from(terms.contributor_percent) / 100, cited, caller),
        grant: None,
        balance_after: 0,
    };
    Ok(Charge(booking))
}

/// Divides `pool` among the cited documents, heaviest first. The part of the asker's own stays with the team.
fn shares(pool: i64, cited: &[Cited], asker: &Caller) -> Vec<Share> {
    let mut shares: Vec<Share> = Vec::new();
    for Cited { document, weight, passages } in cited {
        match shares.iter_mut().find(|share| share.document == document.id) {
            Some(share) => (share.weight, share.passages) = (share.weight + weight, share.passages + passages),
            None => shares.push(Share {
                document: document.id.clone(),
                owner: document.owner_id.clone(),
                weight: (*weight).max(1),
                passages: *passages,
                earned: 0,
            }),
        }
    }
    shares.sort_by_key(|share| Reverse(share.weight));
    shares.truncate(MAX_SHARES);
    let parts = arithmetic::apportion(pool, &shares.iter().map(|share| share.weight).collect::<Vec<_>>());
    for (share, part) in shares.iter_mut().zip(parts).filter(|(share, _)| share.owner != asker.user) {
        share.earned = part;
    }
    shares
}
