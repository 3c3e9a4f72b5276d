//! Passage vectors in a vector store, for teams that are too large to scan. Words, filters and tags stay in the index,
//! which also decides which of the store's results count.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::index::{Indexable, passage_key};
use crate::auth::Caller;
use crate::documents::{Filter, day_number};
use crate::error::Result;
use crate::ids::{DocumentId, TeamId};
use crate::models::{ModelName, Vector};
use crate::store::{Condition, Key, Record, StoredVector, Transaction, VectorStore, keys};
use crate::vault::Vault;

const NEAREST: usize = 100;

/// What a document may have in the store, which can neither list nor delete by anything but the key.
#[derive(Serialize, Deserialize)]
struct Exported {
    team: TeamId,
    document: DocumentId,
    indexes: BTreeSet<String>,
    passages: usize,
}

impl Record for Exported {
    fn key(&self) -> Key {
        keys::exported_vectors(&self.team, &self.document)
    }
}

/// Brings the store level with these documents, if there is a store.
pub async fn export(vault: &Vault, team: &TeamId, documents: &[(DocumentId, Option<Indexable>)]) -> Result<()> {
    let Some(store) = &vault.vectors else { return Ok(()) };
    for (id, indexable) in documents {
        export_document(vault, &**store, team, id, indexable.as_ref()).await?;
    }
    Ok(())
}

async fn export_document(
    vault: &Vault,
    store: &dyn VectorStore,
    team: &TeamId,
    id: &DocumentId,
    indexable: Option<&Indexable>,
) -> Result<()> {
    let batches = indexable.map(|indexable| vectors_by_index(team, indexable)).unwrap_or_default();
    let passages = batches.values().map(Vec::len).max().unwrap_or(0);
    let new =
        Exported { team: team.clone(), document: id.clone(), indexes: batches.keys().cloned().collect(), passages };
    if let Some(old) = vault.records.get::<Exported>(&new.key()).await? {
        for index in &old.indexes {
            let kept = batches.get(index).map_or(0, Vec::len);
            store.delete(index, (kept..old.passages).map(|number| passage_key(id, number)).collect()).await?;
        }
    }
    // The record comes first, so that no vector is ever in the store without one.
    let record = if passages == 0 { Transaction::new().delete(new.key()) } else { Transaction::new().put(&new) };
    vault.records.commit(record).await?;
    for (index, vectors) in batches {
        store.put(&index, vectors).await?;
    }
    Ok(())
}

fn vectors_by_index(team: &TeamId, indexable: &Indexable) -> BTreeMap<String, Vec<StoredVector>> {
    let document = &indexable.document;
    let mut attributes =
        BTreeMap::from([("level", json!(document.required_level())), ("facets", json!(document.facets()))]);
    attributes.extend(document.classification.date.map(|date| ("day", json!(day_number(date)))));
    let stored = |(number, vector): (usize, &Vector)| StoredVector {
        key: passage_key(&document.id, number),
        values: vector.to_floats(),
        attributes: attributes.clone(),
    };
    let batches = indexable.embeddings.iter().map(|embedding| {
        (
            keys::vector_index(team, &embedding.model.to_string()),
            embedding.passages.iter().enumerate().map(stored).collect(),
        )
    });
    batches.collect()
}

/// The keys and cosines of the passages nearest to `vector`, or `None` if the vectors are in the index.
pub async fn nearest(
    vault: &Vault,
    caller: &Caller,
    filter: &Filter,
    model: &ModelName,
    vector: &Vector,
) -> Result<Option<Vec<(String, f32)>>> {
    let Some(store) = &vault.vectors else { return Ok(None) };
    let mut conditions = vec![Condition::Between("level", 0, caller.level.number().into())];
    conditions.extend(filter.days().map(|(from, to)| Condition::Between("day", from, to)));
    conditions.extend(filter.facet_choices().into_iter().map(|choice| Condition::OneOf("facets", choice)));
    let index = keys::vector_index(&caller.team, &model.to_string());
    Ok(Some(store.nearest(&index, vector.to_floats(), &conditions, NEAREST).await?))
}
