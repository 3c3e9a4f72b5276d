//! Sends again the messages of work that is overdue.

use std::time::Duration;

use futures::{StreamExt, TryStreamExt, stream};

use super::{IndexChange, IndexMessage, JobRecord, JobState};
use crate::error::Result;
use crate::ids::TeamId;
use crate::store::{Range, keys};
use crate::vault::Vault;

/// Work that is this late has lost its message, or stands in a long line, where a second message does no harm.
pub const LOST_AFTER: Duration = Duration::from_secs(10 * 60);
/// Keeps a long line from doubling with each sweep. The most overdue go first.
const MAX_RESENT: usize = 500;
const PARALLEL_SENDS: usize = 32;

/// Returns how many messages were sent for work that is at least `overdue`.
pub async fn resend_lost_work(vault: &Vault, team: &TeamId, overdue: Duration) -> Result<usize> {
    let cutoff = vault.clock.now() - overdue;
    let mut jobs = vault.records.list::<JobRecord>(Range::all(keys::jobs(team))).await?;
    jobs.retain(|record| record.state != JobState::Dead && record.due_at <= cutoff);
    jobs.sort_by_key(|record| record.due_at);
    let mut messages: Vec<_> = jobs.iter().take(MAX_RESENT).map(|record| record.job.message(Duration::ZERO)).collect();
    if !vault.records.range::<IndexChange>(Range::first(1, keys::index_changes(team))).await?.is_empty() {
        messages.push(IndexMessage::for_team(team));
    }
    let count = messages.len();
    for message in messages {
        vault.queue.send(message).await?;
    }
    Ok(count)
}

/// Sends a message for every job that is not dead.
pub(super) async fn resend_all(vault: &Vault, team: &TeamId) -> Result<()> {
    let mut jobs = vault.records.list::<JobRecord>(Range::all(keys::jobs(team))).await?;
    jobs.retain(|record| record.state != JobState::Dead);
    jobs.sort_by_key(|record| record.due_at);
    let send = |record: JobRecord| vault.queue.send(record.job.message(vault.clock.until(record.due_at)));
    Ok(stream::iter(jobs).map(send).buffered(PARALLEL_SENDS).try_collect().await?)
}
