//! A team's tags and their vectors. Each is embedded once, and a near-synonym becomes the tag that came first.
//!
//! The table holds a numbered log for each team and model, which a process reads on from where it left off. Writing
//! the next number is conditional, so two synonyms that arrive at once still meet.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tokio::sync::{Mutex, MutexGuard};

use super::{distinct_tags, tag_key};
use crate::error::Result;
use crate::ids::TeamId;
use crate::models::{ModelName, Purpose, Vector};
use crate::store::{Key, Range, Record, Records, Transaction, keys};
use crate::text::folded_words;
use crate::vault::Vault;

/// With the built-in model, "landlord" and "tenant" reach 0.84, and "car insurance" and "auto insurance" 0.88. A
/// wrong merge costs more than a missed one.
const SYNONYM_COSINE: f32 = 0.86;
const MAX_CACHED_TEAMS: usize = 64;

/// How alike a tag must be to a known one to become it.
#[derive(Clone, Copy, PartialEq)]
pub enum Likeness {
    /// For a person's tags, which mean what they say.
    Spelling,
    Meaning,
}

#[derive(Default)]
struct Shared {
    vocabulary: Mutex<Vocabulary>,
    /// Held across the model call, so that two jobs do not both pay for one tag. Readers do not wait for it.
    adding: Mutex<()>,
}

#[derive(Default)]
pub struct Vocabularies(parking_lot::Mutex<HashMap<Log, Arc<Shared>>>);

/// Names one vocabulary.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Log {
    team: TeamId,
    model: ModelName,
    #[serde(default)]
    subject: Subject,
}

/// The two are kept apart, so that a document is never filed under the words of somebody's question.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Subject {
    #[default]
    Documents,
    Questions,
}

impl Log {
    fn new(team: &TeamId, model: &ModelName, subject: Subject) -> Self {
        Self { team: team.clone(), model: model.clone(), subject }
    }

    fn partition(&self) -> String {
        match self.subject {
            Subject::Documents => keys::tag_log(&self.team, &self.model.to_string()),
            Subject::Questions => keys::topic_log(&self.team, &self.model.to_string()),
        }
    }
}

#[derive(Default)]
struct Vocabulary {
    batches_read: u64,
    by_key: HashMap<String, Entry>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Entry {
    name: String,
    /// The tag that a classifier's use of this one turns into.
    synonym_of: Option<String>,
    vector: Option<Vector>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Batch {
    #[serde(flatten)]
    log: Log,
    number: u64,
    entries: Vec<Entry>,
    /// The batches before it have lost entries, so whoever has read them starts again.
    follows_pruning: bool,
}

/// Stored, it says that a team has a log of tags for a model, which it keeps after moving to another.
impl Record for Log {
    fn key(&self) -> Key {
        keys::tag_log_entry(&self.team, &self.model.to_string())
    }
}

impl Record for Batch {
    fn key(&self) -> Key {
        keys::numbered(self.log.partition(), self.number)
    }
}

/// The team's own name for each of `tags`, in order. New ones are embedded and join the vocabulary.
pub async fn adopt_tags(
    vault: &Vault,
    team: &TeamId,
    model: &ModelName,
    tags: &[String],
    likeness: Likeness,
) -> Result<Vec<String>> {
    adopt(vault, &Log::new(team, model, Subject::Documents), tags, likeness).await
}

/// As [`adopt_tags`], for the tags of questions.
pub async fn adopt_topics(vault: &Vault, team: &TeamId, model: &ModelName, tags: &[String]) -> Result<Vec<String>> {
    adopt(vault, &Log::new(team, model, Subject::Questions), tags, Likeness::Meaning).await
}

async fn adopt(vault: &Vault, log: &Log, tags: &[String], likeness: Likeness) -> Result<Vec<String>> {
    let shared = vault.vocabularies.of(log);
    Records::until_settled(|| async {
        let _turn = shared.adding.lock().await;
        let mut unknown = distinct_tags(tags.to_vec());
        let known = shared.caught_up(vault, log).await?;
        unknown.retain(|tag| !known.by_key.contains_key(&tag_key(tag)));
        let number = known.batches_read + 1;
        drop(known);
        if !unknown.is_empty() {
            let vectors = match vault.models.embedder(&log.model)? {
                Some(embedder) => embedder.embed(&unknown, Purpose::Query).await?,
                None => Vec::new(),
            };
            let entries = shared.vocabulary.lock().await.new_entries(unknown, vectors);
            let batch = Batch { log: log.clone(), number, entries, follows_pruning: false };
            let listed = (number == 1 && log.subject == Subject::Documents).then_some(log);
            vault.records.commit(listed.into_iter().fold(Transaction::new().create(&batch), Transaction::put)).await?;
        }
        let vocabulary = shared.caught_up(vault, log).await?;
        Ok(tags.iter().map(|tag| vocabulary.name_for(tag, likeness)).collect())
    })
    .await
}

/// The vectors of those of `tags` that have been embedded.
pub async fn tag_vectors(vault: &Vault, team: &TeamId, model: &ModelName, tags: &[String]) -> Result<Vec<Vector>> {
    let log = Log::new(team, model, Subject::Documents);
    let shared = vault.vocabularies.of(&log);
    let vocabulary = shared.caught_up(vault, &log).await?;
    Ok(tags.iter().filter_map(|tag| vocabulary.by_key.get(&tag_key(tag))?.vector.clone()).collect())
}

/// Forgets every tag whose key is not `in_use`. That is awaited after the logs are read, so a tag that joins meanwhile
/// is left alone.
pub async fn prune_tags(
    vault: &Vault,
    team: &TeamId,
    in_use: impl Future<Output = Result<HashSet<String>>>,
) -> Result<()> {
    let mut logs = Vec::new();
    for Log { model, .. } in vault.records.list(Range::all(keys::tag_logs(team))).await? {
        logs.push((vault.records.range::<Batch>(Range::all(keys::tag_log(team, &model.to_string()))).await?, model));
    }
    let in_use = in_use.await?;
    let is_kept = |name: &String| in_use.contains(&tag_key(name));
    for (batches, model) in logs {
        for stored in batches {
            if stored.entries.iter().all(|entry| is_kept(&entry.name) && entry.synonym_of.iter().all(is_kept)) {
                continue;
            }
            let mut batch = stored.value.clone();
            batch.entries.retain(|entry| is_kept(&entry.name));
            for entry in &mut batch.entries {
                entry.synonym_of.take_if(|name| !is_kept(name));
            }
            vault.records.commit(Transaction::new().replace(Some(&stored), &batch)).await?;
        }
        // Also when nothing changed, since an attempt that was cut short may have done the changing.
        Records::until_settled(|| announce_pruning(vault, team, &model)).await?;
    }
    Ok(())
}

async fn announce_pruning(vault: &Vault, team: &TeamId, model: &ModelName) -> Result<()> {
    let last = vault.records.list::<Batch>(Range::last(1, keys::tag_log(team, &model.to_string()))).await?;
    let number = last.first().map_or(0, |batch| batch.number) + 1;
    let batch =
        Batch { log: Log::new(team, model, Subject::Documents), number, entries: Vec::new(), follows_pruning: true };
    Ok(vault.records.commit(Transaction::new().create(&batch)).await?)
}

impl Vocabularies {
    fn of(&self, log: &Log) -> Arc<Shared> {
        let mut cached = self.0.lock();
        if cached.len() > MAX_CACHED_TEAMS {
            cached.clear();
        }
        cached.entry(log.clone()).or_default().clone()
    }
}

impl Shared {
    async fn caught_up(&self, vault: &Vault, log: &Log) -> Result<MutexGuard<'_, Vocabulary>> {
        let mut vocabulary = self.vocabulary.lock().await;
        let log = Range::all(log.partition());
        let last_read = Some(keys::ordinal(vocabulary.batches_read));
        let mut batches = vault.records.list::<Batch>(log.clone().after(last_read)).await?;
        if batches.iter().any(|batch| batch.follows_pruning) {
            batches = vault.records.list(log).await?;
            vocabulary.by_key.clear();
        }
        for batch in batches {
            vocabulary.batches_read = batch.number;
            vocabulary.by_key.extend(batch.entries.into_iter().map(|entry| (tag_key(&entry.name), entry)));
        }
        Ok(vocabulary)
    }
}

impl Vocabulary {
    fn new_entries(&self, names: Vec<String>, vectors: Vec<Vector>) -> Vec<Entry> {
        let mut entries: Vec<Entry> = Vec::new();
        let mut vectors = vectors.into_iter();
        for name in names {
            let vector = vectors.next();
            let known = self.by_key.values().chain(&entries).filter(|known| known.synonym_of.is_none());
            let synonym_of = known
                .filter_map(|known| Some((known.vector.as_ref()?.cosine(vector.as_ref()?), &known.name)))
                .filter(|(cosine, known)| *cosine >= SYNONYM_COSINE && may_be_synonyms(&name, known))
                .max_by(|a, b| a.0.total_cmp(&b.0))
                .map(|(_, known)| known.clone());
            entries.push(Entry { name, synonym_of, vector });
        }
        entries
    }

    fn name_for(&self, tag: &str, likeness: Likeness) -> String {
        match self.by_key.get(&tag_key(tag)) {
            Some(Entry { synonym_of: Some(synonym), .. }) if likeness == Likeness::Meaning => synonym.clone(),
            Some(entry) => entry.name.clone(),
            None => tag.into(),
        }
    }
}

/// Vectors hardly tell "tax 2024" from "tax 2025", "plan a" from "plan b" or "paid" from "unpaid", and an English model
/// sees all words of another script as much the same.
fn may_be_synonyms(a: &str, b: &str) -> bool {
    let marks = |tag: &str| -> Vec<String> {
        let is_negative =
            |word: &str| word.starts_with("un") || word.starts_with("non") || matches!(word, "no" | "not");
        let is_mark = |word: &String| {
            word.len() == 1 || is_negative(word) || word.contains(|c: char| c.is_numeric() || c > '\u{024F}')
        };
        folded_words(tag).into_iter().filter(is_mark).collect()
    };
    marks(a) == marks(b)
}
