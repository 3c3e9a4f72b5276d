//! Teams. One comes into being with its first key or its first document.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::error::{Failure, Result};
use crate::ids::{DocumentId, TeamId};
use crate::models::ModelName;
use crate::store::{Key, Range, Record, Records, Transaction, keys};
use crate::vault::Vault;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Team {
    pub id: TeamId,
    pub created_at: Timestamp,
    /// The model whose vectors search compares, fixed by the first document that it embeds. Only a reindex changes it.
    pub embed_model: Option<ModelName>,
    pub reindex: Option<Reindex>,
}

/// A change of embedding model that is under way.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reindex {
    pub model: ModelName,
    /// Documents are visited in the order of their ids.
    pub last_done: Option<DocumentId>,
    pub documents_done: u64,
    /// Why it stopped.
    pub error: Option<Failure>,
}

impl Record for Team {
    fn key(&self) -> Key {
        keys::team(&self.id)
    }
}

impl Team {
    /// The models that a new passage needs a vector of: the one in use, and the one that is about to be.
    pub fn embed_models(&self) -> Vec<ModelName> {
        let next = self.reindex.iter().filter(|reindex| reindex.error.is_none()).map(|reindex| &reindex.model);
        let mut models: Vec<_> = self.embed_model.iter().chain(next).cloned().collect();
        models.dedup();
        models.retain(|model| *model != ModelName::None);
        models
    }
}

pub async fn all(vault: &Vault) -> Result<Vec<Team>> {
    Ok(vault.records.list(Range::all(keys::teams())).await?)
}

/// The team as it is stored, or as it would start.
pub async fn get(vault: &Vault, id: &TeamId) -> Result<Team> {
    let stored = vault.records.get::<Team>(&keys::team(id)).await?;
    Ok(stored.map_or_else(|| new_team(vault, id), |team| team.value))
}

/// Stores the team, making it if it is new, with whatever `change` does to it.
pub async fn update(vault: &Vault, id: &TeamId, change: impl Fn(&mut Team) + Sync) -> Result<Team> {
    Records::until_settled(|| async {
        let stored = vault.records.get::<Team>(&keys::team(id)).await?;
        let mut team = stored.as_ref().map_or_else(|| new_team(vault, id), |team| team.value.clone());
        change(&mut team);
        if stored.as_ref().is_none_or(|old| (&old.embed_model, &old.reindex) != (&team.embed_model, &team.reindex)) {
            vault.records.commit(Transaction::new().replace(stored.as_ref(), &team)).await?;
        }
        Ok(team)
    })
    .await
}

/// Makes the team if it is new. The sweep finds work only in teams that exist.
pub async fn ensure(vault: &Vault, id: &TeamId) -> Result<Team> {
    update(vault, id, |_| {}).await
}

fn new_team(vault: &Vault, id: &TeamId) -> Team {
    Team { id: id.clone(), created_at: vault.clock.now(), embed_model: None, reindex: None }
}
