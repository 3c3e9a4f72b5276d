//! How often each topic was asked about, by day and by access level.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};

use jiff::civil::Date;
use jiff::tz::Offset;
use jiff::{Timestamp, ToSpan};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Note;
use crate::auth::{Caller, Level};
use crate::classify::tag_key;
use crate::error::Result;
use crate::ids::TeamId;
use crate::store::{Key, Range, Record, Records, Stored, Transaction, keys};
use crate::vault::Vault;

pub const DAYS_KEPT: usize = 90;
/// Fewer could give away what one person asked.
const FEWEST_SHOWN: u64 = 3;

#[derive(Clone, Serialize, Deserialize)]
struct Topic {
    team: TeamId,
    /// The [`tag_key`] that its synonyms share.
    canonical: String,
    levels: BTreeMap<u8, Asked>,
}

/// Each level keeps its own wording, so that a topic is never named in the words of a question that is hidden.
#[derive(Clone, Serialize, Deserialize)]
struct Asked {
    name: String,
    days: BTreeMap<Date, u64>,
}

/// A copy of a topic that has reached the threshold. Most never do, and a reader is spared those.
#[derive(Serialize, Deserialize)]
struct Frequent(Topic);

#[derive(Serialize, JsonSchema)]
pub struct HotTopic {
    topic: String,
    questions: u64,
    /// Those of the last seven days.
    last_week: u64,
}

impl Record for Topic {
    fn key(&self) -> Key {
        keys::topic(&self.team, &self.canonical)
    }

    fn expires_at(&self) -> Option<Timestamp> {
        let last = self.levels.values().flat_map(|asked| asked.days.keys()).max()?;
        Offset::UTC.to_timestamp(last.saturating_add((DAYS_KEPT as i64).days()).into()).ok()
    }
}

impl Record for Frequent {
    fn key(&self) -> Key {
        keys::frequent_topic(&self.0.team, &self.0.canonical)
    }

    fn expires_at(&self) -> Option<Timestamp> {
        self.0.expires_at()
    }
}

impl Topic {
    fn add(&mut self, note: &Note, name: &str, first_day_kept: Date) {
        let new = || Asked { name: name.into(), days: BTreeMap::new() };
        *self.levels.entry(note.level.number()).or_insert_with(new).days.entry(note.day).or_default() += 1;
        self.levels.retain(|_, asked| {
            asked.days.retain(|day, _| *day >= first_day_kept);
            !asked.days.is_empty()
        });
    }

    fn questions(&self, level: Level, since: Date) -> u64 {
        self.levels.range(..=level.number()).flat_map(|(_, asked)| asked.days.range(since..)).map(|(_, n)| n).sum()
    }
}

/// Counts a question under each of `tags`, given as asked and as merged, and deletes its note in the same write.
pub async fn count(vault: &Vault, note: &Stored<Note>, tags: &[(String, String)]) -> Result<()> {
    let first_day_kept = first_of_last(vault, DAYS_KEPT);
    Records::until_settled(|| async {
        let Some(note) = vault.records.get::<Note>(&note.key()).await? else { return Ok(()) };
        let (mut writes, mut counted) = (Transaction::new().remove(&note), HashSet::new());
        for (name, merged) in tags {
            let canonical = tag_key(merged);
            if !counted.insert(canonical.clone()) {
                continue;
            }
            let stored = vault.records.get::<Topic>(&keys::topic(&note.team, &canonical)).await?;
            let new = || Topic { team: note.team.clone(), canonical, levels: BTreeMap::new() };
            let mut topic = stored.as_ref().map_or_else(new, |stored| stored.value.clone());
            topic.add(&note, name, first_day_kept);
            writes = writes.replace(stored.as_ref(), &topic);
            if topic.questions(Level::HIGHEST, first_day_kept) >= FEWEST_SHOWN {
                writes = writes.put(&Frequent(topic));
            }
        }
        Ok(vault.records.commit(writes).await?)
    })
    .await
}

/// The most asked first. Questions that drew on a document above the caller's level are no part of any figure.
pub async fn hottest(vault: &Vault, caller: &Caller, days: usize, limit: usize) -> Result<Vec<HotTopic>> {
    let (since, week) = (first_of_last(vault, days), first_of_last(vault, days.min(7)));
    let shown = |Frequent(topic): Frequent| {
        let questions = Some(topic.questions(caller.level, since)).filter(|&count| count >= FEWEST_SHOWN)?;
        let last_week = topic.questions(caller.level, week);
        Some(HotTopic { topic: topic.levels.into_values().next()?.name, questions, last_week })
    };
    let frequent = vault.records.list::<Frequent>(Range::all(keys::frequent_topics(&caller.team))).await?;
    let mut topics: Vec<_> = frequent.into_iter().filter_map(shown).collect();
    topics.sort_by_cached_key(|topic| (Reverse(topic.questions), topic.topic.clone()));
    topics.truncate(limit);
    Ok(topics)
}

/// The first of the last `days` days, of which today is one.
fn first_of_last(vault: &Vault, days: usize) -> Date {
    vault.clock.today().saturating_sub((days as i64 - 1).days())
}
