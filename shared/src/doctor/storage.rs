//! Writes, reads and deletes a record and a blob, and opens the index.

use bytes::Bytes;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Finding, Probe, advice};
use crate::auth::Caller;
use crate::error::{Error, Result};
use crate::ids::{TeamId, random_id};
use crate::search::{self, Mode, Query};
use crate::store::{Key, Record, Transaction, keys};
use crate::vault::Vault;

#[derive(Serialize, Deserialize)]
struct Sample {
    team: TeamId,
    id: String,
    at: Timestamp,
}

impl Record for Sample {
    fn key(&self) -> Key {
        keys::probe(&self.team, &self.id)
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Some(self.at + std::time::Duration::from_hours(1))
    }
}

pub async fn examine(vault: &Vault, caller: &Caller) -> Vec<Finding> {
    let query = Query { text: "doctor".into(), mode: Mode::Keyword, limit: 1, ..Query::default() };
    let index = async { search::find(vault, caller, &query).await.map(drop) };
    vec![
        Finding::of("storage", Probe::Table, table(vault, &caller.team), advice::for_storage).await,
        Finding::of("storage", Probe::Blobs, blobs(vault, &caller.team), advice::for_storage).await,
        Finding::of("storage", Probe::Index, index, |_| advice::FOR_INDEX.into()).await,
    ]
}

async fn table(vault: &Vault, team: &TeamId) -> Result<()> {
    let sample = Sample { team: team.clone(), id: random_id(), at: vault.clock.now() };
    vault.records.commit(Transaction::new().create(&sample)).await?;
    let stored = vault.records.get::<Sample>(&sample.key()).await?.ok_or_else(lost)?;
    Ok(vault.records.commit(Transaction::new().remove(&stored)).await?)
}

async fn blobs(vault: &Vault, team: &TeamId) -> Result<()> {
    let (key, bytes) = (keys::probe_blob(team, &random_id()), Bytes::from(random_id()));
    vault.blobs.put(&key, bytes.clone()).await?;
    let read = vault.blobs.get(&key).await?;
    vault.blobs.delete(&key).await?;
    (read == Some(bytes)).then_some(()).ok_or_else(lost)
}

fn lost() -> Error {
    Error::Internal("what was written could not be read back".into())
}
