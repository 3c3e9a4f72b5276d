//! Whose documents do the work. Each booking adds to a tally for the day, so a ranking never reads the ledger.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};
use std::time::Duration;

use futures::future::try_join_all;
use jiff::tz::Offset;
use jiff::{Timestamp, ToSpan};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Booking, people};
use crate::auth::Caller;
use crate::documents::repository;
use crate::error::Result;
use crate::ids::{DocumentId, TeamId, UserId};
use crate::store::{Key, Range, Record, Transaction, keys};
use crate::vault::Vault;

pub const MAX_DAYS: usize = 366;
const KEPT_FOR: Duration = Duration::from_secs(MAX_DAYS as u64 * 24 * 3_600);
const READ_STEP: usize = 2_000;

/// One document's citations on one day, while it had one owner.
#[derive(Serialize, Deserialize)]
struct Tally {
    team: TeamId,
    last_cited: Timestamp,
    document: DocumentId,
    owner: UserId,
    score: Score,
}

impl Record for Tally {
    fn key(&self) -> Key {
        keys::citation_tally(&self.team, Offset::UTC.to_datetime(self.last_cited).date(), &self.document, &self.owner)
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Some(self.last_cited + KEPT_FOR)
    }
}

/// The order of the fields is the order of a ranking.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
struct Score {
    earned: i64,
    /// Each answer counts once for each document that it cites.
    citations: u64,
}

impl Score {
    fn add(&mut self, other: Self) {
        (self.earned, self.citations) = (self.earned + other.earned, self.citations + other.citations);
    }
}

#[derive(Serialize, JsonSchema)]
pub struct Leaderboard {
    days: usize,
    contributors: Vec<RankedContributor>,
    documents: Vec<RankedDocument>,
}

#[derive(Serialize, JsonSchema)]
struct RankedContributor {
    user_id: UserId,
    name: Option<String>,
    /// How many of their documents were cited.
    documents: usize,
    #[serde(flatten)]
    score: Score,
}

#[derive(Serialize, JsonSchema)]
struct RankedDocument {
    document_id: DocumentId,
    title: Option<String>,
    path: String,
    owner_id: UserId,
    owner_name: Option<String>,
    #[serde(flatten)]
    score: Score,
}

/// Adds a booking's citations to `writes`. Asking about one's own documents does not move them up.
pub(super) async fn count(vault: &Vault, writes: Transaction, booking: &Booking) -> Result<Transaction> {
    let mut tallies = Vec::new();
    for share in booking.shares.iter().filter(|share| share.owner != booking.user) {
        let (team, document, owner) = (booking.team.clone(), share.document.clone(), share.owner.clone());
        let score = Score { earned: share.earned, citations: 1 };
        tallies.push(Tally { team, last_cited: booking.at, document, owner, score });
    }
    let keys: Vec<_> = tallies.iter().map(Record::key).collect();
    let stored = try_join_all(keys.iter().map(|key| vault.records.get::<Tally>(key))).await?;
    Ok(tallies.into_iter().zip(stored).fold(writes, |writes, (mut tally, stored)| {
        tally.score.add(stored.as_ref().map(|stored| stored.score).unwrap_or_default());
        writes.replace(stored.as_ref(), &tally)
    }))
}

/// The best `limit` of today and the days before. A document that the caller may not see counts for nobody.
pub async fn rank(vault: &Vault, caller: &Caller, days: usize, limit: usize) -> Result<Leaderboard> {
    let scores = scores(vault, &caller.team, days).await?;
    let cited = scores.keys().map(|(document, _)| document.clone()).collect();
    let mut visible = repository::get_many(vault, &caller.team, cited).await?;
    visible.retain(|_, document| document.is_visible_to(caller));

    let mut by_document = BTreeMap::<DocumentId, Score>::new();
    let mut by_owner = BTreeMap::<UserId, (Score, usize)>::new();
    for ((document, owner), score) in scores.into_iter().filter(|((document, _), _)| visible.contains_key(document)) {
        by_document.entry(document).or_default().add(score);
        let (total, documents) = by_owner.entry(owner).or_default();
        total.add(score);
        *documents += 1;
    }
    let (by_document, by_owner) = (best(by_document, limit), best(by_owner, limit));
    let owners = by_document.iter().map(|(id, _)| &visible[id].owner_id).chain(by_owner.iter().map(|(id, _)| id));
    let owners: HashSet<_> = owners.cloned().collect();
    let names = people::names(vault, &caller.team, owners).await?;

    let contributors = by_owner.into_iter().map(|(user_id, (score, documents))| RankedContributor {
        name: names.get(&user_id).cloned(),
        user_id,
        documents,
        score,
    });
    let documents = by_document.into_iter().map(|(document_id, score)| {
        let document = &visible[&document_id];
        RankedDocument {
            title: document.classification.title.clone(),
            path: document.path.to_string(),
            owner_id: document.owner_id.clone(),
            owner_name: names.get(&document.owner_id).cloned(),
            document_id,
            score,
        }
    });
    Ok(Leaderboard { days, contributors: contributors.collect(), documents: documents.collect() })
}

async fn scores(vault: &Vault, team: &TeamId, days: usize) -> Result<BTreeMap<(DocumentId, UserId), Score>> {
    let mut after = Some(vault.clock.today().saturating_sub((days as i64 - 1).days()).to_string());
    let mut scores = BTreeMap::<_, Score>::new();
    while after.is_some() {
        let step: Vec<Tally> =
            vault.records.list(Range::first(READ_STEP, keys::citation_tallies(team)).after(after)).await?;
        after = step.get(READ_STEP - 1).map(|last| last.key().sort);
        for tally in step {
            scores.entry((tally.document, tally.owner)).or_default().add(tally.score);
        }
    }
    Ok(scores)
}

fn best<K, V: Ord + Copy>(scores: BTreeMap<K, V>, limit: usize) -> Vec<(K, V)> {
    let mut ranked: Vec<_> = scores.into_iter().collect();
    ranked.sort_by_key(|(_, score)| Reverse(*score));
    ranked.truncate(limit);
    ranked
}
