//! A team's tags and their vectors. Each is embedded once, and a near-synonym becomes the tag that came first.
//!
//! The table holds a numbered log for each team and model, which a process reads on from where it left off. Writing
//! the next number is conditional, so two synonyms that arrive at once still meet.

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{distinct_tags, tag_key};
use crate::error::Result;
use crate::ids::TeamId;
use crate::models::{ModelName, Purpose, Vector};
use crate::store::{Key, Range, Record, Records, Transaction, keys};
use crate::vault::Vault;

/// Above related words (invoice and receipt, buyer and seller), and below two names for one thing.
const SYNONYM_COSINE: f32 = 0.88;
const MAX_CACHED_TEAMS: usize = 64;

/// How alike a tag must be to a known one to become it.
#[derive(Clone, Copy, PartialEq)]
pub enum Likeness {
    /// For a person's tags, which mean what they say.
    Spelling,
    Meaning,
}

type Shared = Arc<tokio::sync::Mutex<Vocabulary>>;

#[derive(Default)]
pub struct Vocabularies(parking_lot::Mutex<HashMap<(TeamId, ModelName), Shared>>);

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

#[derive(Serialize, Deserialize)]
struct Batch {
    team: TeamId,
    model: ModelName,
    number: u64,
    entries: Vec<Entry>,
}

impl Record for Batch {
    fn key(&self) -> Key {
        keys::tag_batch(&self.team, &self.model.to_string(), self.number)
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
    let shared = vault.vocabularies.of(team, model);
    Records::until_settled(|| async {
        // Held across the model call, so that two jobs of this process do not both pay for one tag.
        let mut vocabulary = shared.lock().await;
        vocabulary.catch_up(vault, team, model).await?;
        let mut unknown = distinct_tags(tags.to_vec());
        unknown.retain(|tag| !vocabulary.by_key.contains_key(&tag_key(tag)));
        if !unknown.is_empty() {
            let vectors = match vault.models.embedder(model)? {
                Some(embedder) => embedder.embed(&unknown, Purpose::Query).await?,
                None => Vec::new(),
            };
            let entries = vocabulary.new_entries(unknown, vectors);
            let batch =
                Batch { team: team.clone(), model: model.clone(), number: vocabulary.batches_read + 1, entries };
            vault.records.commit(Transaction::new().create(&batch)).await?;
            vocabulary.learn(batch);
        }
        Ok(tags.iter().map(|tag| vocabulary.name_for(tag, likeness)).collect())
    })
    .await
}

/// The vectors of those of `tags` that have been embedded.
pub async fn tag_vectors(vault: &Vault, team: &TeamId, model: &ModelName, tags: &[String]) -> Result<Vec<Vector>> {
    let shared = vault.vocabularies.of(team, model);
    let mut vocabulary = shared.lock().await;
    vocabulary.catch_up(vault, team, model).await?;
    Ok(tags.iter().filter_map(|tag| vocabulary.by_key.get(&tag_key(tag))?.vector.clone()).collect())
}

impl Vocabularies {
    fn of(&self, team: &TeamId, model: &ModelName) -> Shared {
        let mut cached = self.0.lock();
        if cached.len() > MAX_CACHED_TEAMS {
            cached.clear();
        }
        cached.entry((team.clone(), model.clone())).or_default().clone()
    }
}

impl Vocabulary {
    async fn catch_up(&mut self, vault: &Vault, team: &TeamId, model: &ModelName) -> Result<()> {
        let unread = Range::all(keys::tag_log(team, &model.to_string())).after(Some(keys::ordinal(self.batches_read)));
        vault.records.list(unread).await?.into_iter().for_each(|batch| self.learn(batch));
        Ok(())
    }

    fn learn(&mut self, batch: Batch) {
        self.batches_read = batch.number;
        self.by_key.extend(batch.entries.into_iter().map(|entry| (tag_key(&entry.name), entry)));
    }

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

/// Vectors hardly tell "tax 2024" from "tax 2025" or "plan a" from "plan b", and an English model sees all words of
/// another script as much the same.
fn may_be_synonyms(a: &str, b: &str) -> bool {
    let marks = |tag: &str| -> Vec<String> {
        let is_mark = |word: &&str| word.len() == 1 || word.contains(|c: char| c.is_numeric() || c > '\u{024F}');
        tag_key(tag).split(' ').filter(is_mark).map(String::from).collect()
    };
    marks(a) == marks(b)
}
