//! What a team still waits for.

use std::collections::HashSet;

use super::{IndexChange, JobRecord, JobState};
use crate::error::Result;
use crate::ids::{DocumentId, TeamId};
use crate::store::{Range, keys};
use crate::vault::Vault;

/// The documents that have a job, or a change that the index has yet to take up.
pub async fn busy_documents(vault: &Vault, team: &TeamId) -> Result<HashSet<DocumentId>> {
    // Jobs first: one that ends in between leaves a change behind.
    let jobs = vault.records.list::<JobRecord>(Range::all(keys::jobs(team))).await?;
    let changes = vault.records.list::<IndexChange>(Range::all(keys::index_changes(team))).await?;
    let alive = jobs.into_iter().filter(|record| record.state != JobState::Dead);
    let targets = alive.filter_map(|record| record.job.target).map(|target| target.document);
    Ok(targets.chain(changes.into_iter().map(|change| change.document)).collect())
}
