//! Rate caps that hold across processes and Lambda instances, because their one number is in the table.

use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::auth::Caller;
use crate::error::{Error, Result};
use crate::settings::RateLimit;
use crate::store::{Key, Record, Records, Transaction, keys};
use crate::vault::Vault;

/// In one process. On AWS the template's caps on the queues add up to the same.
pub const MODEL_JOBS_AT_ONCE: usize = 10;
pub const MODEL_JOBS_PER_SECOND: u32 = 20;
const KEEP_IDLE: Duration = Duration::from_secs(3_600);

/// Turns are handed out one interval apart.
#[derive(Serialize, Deserialize)]
struct Line {
    partition: String,
    sort: String,
    next_turn: Timestamp,
}

impl Record for Line {
    fn key(&self) -> Key {
        Key { partition: self.partition.clone(), sort: self.sort.clone() }
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Some(self.next_turn + KEEP_IDLE)
    }
}

/// Waits until another job may call a hosted model. It has its place for as long as it holds what is returned.
pub async fn wait_for_model_turn(vault: &Vault) -> Result<impl Send> {
    let place = vault.model_jobs.acquire().await;
    let interval = Duration::from_secs(1) / MODEL_JOBS_PER_SECOND;
    tokio::time::sleep(take_turn(vault, &keys::model_pace(), interval, Duration::MAX).await?).await;
    Ok(place)
}

/// Counts a request against its caller's limit, or refuses it.
pub async fn admit_request(vault: &Vault, caller: &Caller) -> Result<()> {
    let RateLimit::PerSecond(rate) = vault.settings.rate_limit else { return Ok(()) };
    if !caller.is_operator() {
        let interval = Duration::from_secs(1) / rate;
        take_turn(vault, &keys::request_pace(&caller.team, &caller.user), interval, interval * (2 * rate - 1)).await?;
    }
    Ok(())
}

/// How far off the next turn is. One that is further off than `max_lead` is refused, and not used up.
async fn take_turn(vault: &Vault, key: &Key, interval: Duration, max_lead: Duration) -> Result<Duration> {
    Records::until_settled(|| async {
        let stored = vault.records.get::<Line>(key).await?;
        let lead = stored.as_ref().map_or(Duration::ZERO, |line| vault.clock.until(line.next_turn));
        if lead > max_lead {
            return Err(Error::TooManyRequests { retry_after: Duration::from_secs((lead - max_lead).as_secs() + 1) });
        }
        let next_turn = vault.clock.now() + lead + interval;
        let line = Line { partition: key.partition.clone(), sort: key.sort.clone(), next_turn };
        vault.records.commit(Transaction::new().replace(stored.as_ref(), &line)).await?;
        Ok(lead)
    })
    .await
}
