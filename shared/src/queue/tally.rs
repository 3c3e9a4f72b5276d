//! Counts and times of items, kept in the transactions that change them, so that a total costs a few reads.

use std::collections::BTreeMap;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::rows::View;
use super::{Item, ItemStatus};
use crate::auth::Caller;
use crate::documents::Label;
use crate::error::Result;
use crate::ids::{TeamId, UserId};
use crate::sources::registry::is_for_testing;
use crate::store::{Key, Range, Record, Stored, Transaction, keys};
use crate::vault::Vault;

/// Items that change at the same moment seldom meet at one tally.
const SHARDS: u32 = 8;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Tally {
    team: TeamId,
    /// `None` for the whole team's.
    owner: Option<UserId>,
    collection: Option<Label>,
    shard: u32,
    sums: Sums,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Sums {
    pub counts: BTreeMap<ItemStatus, i64>,
    processing: Mean,
    queue_to_completion: Mean,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Mean {
    milliseconds: i64,
    items: i64,
}

impl Record for Tally {
    fn key(&self) -> Key {
        keys::queue_tally(&self.team, self.owner.as_ref(), self.collection.as_deref(), self.shard)
    }
}

impl Mean {
    fn between(start: Option<Timestamp>, end: Option<Timestamp>) -> Self {
        let milliseconds =
            |(start, end): (Timestamp, Timestamp)| (end.as_millisecond() - start.as_millisecond()).max(0);
        start.zip(end).map(milliseconds).map_or_else(Self::default, |milliseconds| Self { milliseconds, items: 1 })
    }

    fn add(&mut self, other: Self, sign: i64) {
        self.milliseconds += sign * other.milliseconds;
        self.items += sign * other.items;
    }

    fn seconds(self) -> Option<f64> {
        (self.items > 0).then(|| (self.milliseconds / self.items) as f64 / 1_000.0)
    }
}

impl Sums {
    fn of(item: &Item) -> Self {
        Self {
            counts: BTreeMap::from([(item.status, 1)]),
            processing: Mean::between(item.last_attempt_at, item.processed_at),
            queue_to_completion: Mean::between(Some(item.created_at), item.processed_at),
        }
    }

    fn add(&mut self, other: &Self, sign: i64) {
        for (status, count) in &other.counts {
            *self.counts.entry(*status).or_default() += sign * count;
        }
        self.counts.retain(|_, count| *count != 0);
        self.processing.add(other.processing, sign);
        self.queue_to_completion.add(other.queue_to_completion, sign);
    }
}

/// Adds the writes that take `old` out of the tallies and put `new` in.
pub(super) async fn recount(
    vault: &Vault,
    mut transaction: Transaction,
    old: Option<&Item>,
    new: Option<&Item>,
) -> Result<Transaction> {
    let mut differences = Vec::<Tally>::new();
    for (item, sign) in [(old, -1), (new, 1)] {
        let Some(item) = item else { continue };
        let shard = item.id.as_str().bytes().map(u32::from).sum::<u32>() % SHARDS;
        for owner in [None, Some(item.owner.clone())] {
            let (team, collection) = (item.team.clone(), item.collection.clone());
            let mut tally = Tally { team, owner, collection, shard, sums: Sums::default() };
            if let Some(at) = differences.iter().position(|known| known.key() == tally.key()) {
                tally = differences.swap_remove(at);
            }
            tally.sums.add(&Sums::of(item), sign);
            differences.push(tally);
        }
    }
    for mut tally in differences.into_iter().filter(|difference| difference.sums != Sums::default()) {
        let stored: Option<Stored<Tally>> = vault.records.get(&tally.key()).await?;
        stored.iter().for_each(|stored| tally.sums.add(&stored.sums, 1));
        transaction = transaction.replace(stored.as_ref(), &tally);
    }
    Ok(transaction)
}

/// The sums of a view. `with_trials` says whether "all collections" takes in those for testing.
pub(super) async fn sums(vault: &Vault, view: View<'_>, with_trials: bool) -> Result<Sums> {
    let mut sums = Sums::default();
    for tally in vault.records.list::<Tally>(Range::all(keys::queue_tallies(view.team, view.owner))).await? {
        let is_wanted = match view.collection {
            Some(_) => tally.collection.as_ref() == view.collection,
            None => with_trials || !is_for_testing(tally.collection.as_deref()),
        };
        if is_wanted {
            sums.add(&tally.sums, 1);
        }
    }
    Ok(sums)
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct QueueStats {
    pending: i64,
    submitted: i64,
    processing: i64,
    completed: i64,
    failed: i64,
    cancelled: i64,
    expired: i64,
    held: i64,
    deleted: i64,
    /// From the start of the attempt that completed an item.
    avg_processing_seconds: Option<f64>,
    /// From its submission.
    avg_queue_to_completion_seconds: Option<f64>,
}

/// Of one collection, or of all that are not for testing.
pub async fn stats(vault: &Vault, caller: &Caller, collection: Option<&Label>) -> Result<QueueStats> {
    let sums = sums(vault, View::of(caller, collection), false).await?;
    let count = |status| sums.counts.get(&status).copied().unwrap_or(0);
    Ok(QueueStats {
        pending: count(ItemStatus::Pending),
        submitted: count(ItemStatus::Submitted),
        processing: count(ItemStatus::Processing),
        completed: count(ItemStatus::Completed),
        failed: count(ItemStatus::Failed),
        cancelled: count(ItemStatus::Cancelled),
        expired: count(ItemStatus::Expired),
        held: count(ItemStatus::Held),
        deleted: count(ItemStatus::Deleted),
        avg_processing_seconds: sums.processing.seconds(),
        avg_queue_to_completion_seconds: sums.queue_to_completion.seconds(),
    })
}
