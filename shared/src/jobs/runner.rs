//! Runs one job: claims it, keeps its lease, and decides between done, again and dead.

use std::panic::AssertUnwindSafe;
use std::time::Duration;

use async_trait::async_trait;
use futures::FutureExt;
use jiff::Timestamp;
use tokio::time::Instant;
use tracing::Instrument;

use super::{Action, Job, JobRecord, JobState, pace, pause};
use crate::error::{Category, Error, Failure, Result};
use crate::ids::{UserId, random_id};
use crate::store::{Records, Transaction};
use crate::telemetry::{self, Outcome};
use crate::vault::Vault;

pub const MAX_ATTEMPTS: u32 = 3;
/// A restart is not the job's fault, but a job that kills its worker every time must stop somewhere.
const MAX_INTERRUPTIONS: u32 = 8;
/// Lambda's own loop detection is off for the functions that hand work on to themselves; this stands in for it.
const MAX_CONTINUATIONS: u32 = 2_000;
/// Short, so that work resumes soon after a crash. A live worker renews it.
const LEASE: Duration = Duration::from_secs(15);
const RENEWAL_INTERVAL: Duration = Duration::from_secs(5);
/// Clocks differ a little, and a message that comes this early counts as on time.
const EARLY_ENOUGH: Duration = Duration::from_secs(1);

/// The handler of one or more actions.
#[async_trait]
pub trait Stage: Send + Sync {
    /// May be called twice or late for the same job.
    async fn run(&self, vault: &Vault, job: &Job, attempt: &Attempt) -> Result<Progress>;

    /// Leaves the document in a usable state after the last attempt has failed.
    async fn give_up(&self, vault: &Vault, job: &Job, failure: &Failure) -> Result<()>;

    /// Whether the job falls under the caps on hosted models.
    fn calls_hosted_model(&self, vault: &Vault, job: &Job) -> bool;
}

pub struct Attempt {
    pub requested_by: UserId,
    pub is_last: bool,
    pub deadline: Deadline,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Progress {
    Done,
    /// Progress is saved, and another run goes on from it.
    Unfinished,
    /// It is waiting for something, and another run is to look again after this long.
    Later(Duration),
}

/// What is to become of a message.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Disposition {
    Acknowledge,
    RetryAfter(Duration),
}

impl Disposition {
    /// For a message that nothing can be done with: it comes back quickly until the queue makes it a dead letter.
    pub const REJECT: Self = Self::RetryAfter(Duration::from_secs(1));
}

/// When a run has to be over, and when it should stop taking on more.
#[derive(Clone, Copy, Debug)]
pub struct Deadline {
    wind_down: Instant,
    end: Instant,
}

impl Deadline {
    pub fn after(time: Duration) -> Self {
        Self::new(time.mul_f32(0.6), time)
    }

    pub fn new(wind_down_after: Duration, end_after: Duration) -> Self {
        let now = Instant::now();
        Self { wind_down: now + wind_down_after, end: now + end_after }
    }

    fn or_sooner(self, other: Self) -> Self {
        Self { wind_down: self.wind_down.min(other.wind_down), end: self.end.min(other.end) }
    }

    pub fn is_near(self) -> bool {
        Instant::now() >= self.wind_down
    }

    pub fn remaining(self) -> Duration {
        self.end.saturating_duration_since(Instant::now())
    }
}

enum Claim {
    Won(JobRecord),
    NotBefore(Timestamp),
    NothingToDo,
}

/// Handles one delivery of `job`'s message.
pub async fn run(vault: &Vault, stage: &dyn Stage, job: &Job, deadline: Deadline) -> Disposition {
    let document = job.target.as_ref().map(|target| target.document.as_str());
    let span = tracing::info_span!("job", job_id = job.id(), team = %job.team, document_id = document);
    async {
        claim_and_run(vault, stage, job, deadline).await.unwrap_or_else(|error| {
            tracing::warn!(%error, "the job's state could not be read or written");
            Disposition::RetryAfter(with_jitter(LEASE))
        })
    }
    .instrument(span)
    .await
}

/// Up to a fifth longer, so that jobs that failed together do not come back together.
pub fn with_jitter(delay: Duration) -> Duration {
    delay.mul_f32(1.0 + fastrand::f32() / 5.0)
}

async fn claim_and_run(vault: &Vault, stage: &dyn Stage, job: &Job, deadline: Deadline) -> Result<Disposition> {
    let record = match Records::until_settled(|| claim(vault, job)).await? {
        Claim::Won(record) => record,
        Claim::NothingToDo => return Ok(Disposition::Acknowledge),
        // A new message, because waiting on this one would use up its receives.
        Claim::NotBefore(due_at) => return hand_on(vault, job, vault.clock.until(due_at)).await,
    };
    let started = Instant::now();
    let outcome = tokio::select! {
        outcome = attempt(vault, stage, &record, deadline) => outcome,
        () = keep_lease(vault, &record) => {
            tracing::info!("the job was restarted or taken over");
            return Ok(Disposition::Acknowledge);
        }
    };
    let report = |outcome| telemetry::report_stage(job.action.as_str(), outcome, started.elapsed());
    match outcome {
        Ok(Progress::Done) => {
            report(Outcome::Done);
            settle(vault, &record, None).await?;
            Ok(Disposition::Acknowledge)
        }
        Ok(progress) => {
            report(Outcome::Done);
            let delay = if let Progress::Later(delay) = progress { delay } else { Duration::ZERO };
            let (state, due_at) = (JobState::Waiting, vault.clock.now() + delay);
            let continuations = record.continuations + 1;
            let next = JobRecord { state, due_at, continuations, failed_attempts: 0, ..record.clone() };
            settle(vault, &record, Some(next)).await?;
            hand_on(vault, job, delay).await
        }
        Err(error) => {
            let (disposition, outcome) = fail(vault, stage, &record, Failure::from(&error)).await?;
            report(outcome);
            Ok(disposition)
        }
    }
}

async fn claim(vault: &Vault, job: &Job) -> Result<Claim> {
    let stored = vault.records.get::<JobRecord>(&job.key()).await?;
    let Some(stored) = stored.filter(|record| record.state != JobState::Dead) else { return Ok(Claim::NothingToDo) };
    // Resuming sends the message again. A purge is finished whatever else waits.
    if job.action != Action::EraseTraces && pause::is_paused(vault, &job.team).await? {
        return Ok(Claim::NothingToDo);
    }
    if vault.clock.until(stored.due_at) > EARLY_ENOUGH {
        return Ok(Claim::NotBefore(stored.due_at));
    }
    let record = JobRecord {
        state: JobState::Running { claim: random_id() },
        due_at: vault.clock.now() + LEASE,
        interruptions: stored.interruptions + u32::from(stored.state != JobState::Waiting),
        ..stored.value.clone()
    };
    vault.records.commit(Transaction::new().replace(Some(&stored), &record)).await?;
    Ok(Claim::Won(record))
}

async fn attempt(vault: &Vault, stage: &dyn Stage, record: &JobRecord, deadline: Deadline) -> Result<Progress> {
    if record.interruptions > MAX_INTERRUPTIONS || record.continuations > MAX_CONTINUATIONS {
        return Err(Error::Internal("the job was interrupted too many times".into()));
    }
    let is_capped = stage.calls_hosted_model(vault, &record.job);
    let _turn = if is_capped { Some(pace::wait_for_model_turn(vault).await?) } else { None };
    let deadline = deadline.or_sooner(Deadline::after(record.job.action.timeout()));
    let time = deadline.remaining();
    let attempt = Attempt {
        requested_by: record.requested_by.clone(),
        is_last: record.failed_attempts + 1 >= MAX_ATTEMPTS,
        deadline,
    };
    let work = AssertUnwindSafe(stage.run(vault, &record.job, &attempt)).catch_unwind();
    match tokio::time::timeout(time, work).await {
        Ok(Ok(outcome)) => outcome,
        Ok(Err(_)) => Err(Error::Internal("the job panicked".into())),
        Err(_) => Err(Error::TimedOut(format!("the job did not finish within {} s", time.as_secs()))),
    }
}

/// Returns only when the claim is lost.
async fn keep_lease(vault: &Vault, record: &JobRecord) {
    loop {
        tokio::time::sleep(RENEWAL_INTERVAL).await;
        match settle(vault, record, Some(JobRecord { due_at: vault.clock.now() + LEASE, ..record.clone() })).await {
            Ok(true) => {}
            Ok(false) => return,
            Err(error) => tracing::warn!(%error, "the job's lease could not be renewed"),
        }
    }
}

async fn fail(
    vault: &Vault,
    stage: &dyn Stage,
    record: &JobRecord,
    failure: Failure,
) -> Result<(Disposition, Outcome)> {
    let failed_attempts = record.failed_attempts + 1;
    let retry_delay = failure.category.retry_delay().map(with_jitter);
    // Only the category: a model's refusal may quote the document.
    let detail = matches!(failure.category, Category::Storage | Category::Internal).then_some(failure.message.as_str());
    tracing::warn!(attempt = failed_attempts, category = ?failure.category, detail, "the job failed");
    let next = |state, delay| JobRecord {
        state,
        due_at: vault.clock.now() + delay,
        failed_attempts,
        last_error: Some(failure.clone()),
        ..record.clone()
    };
    if let Some(delay) = retry_delay.filter(|_| failed_attempts < MAX_ATTEMPTS) {
        settle(vault, record, Some(next(JobState::Waiting, delay))).await?;
        return Ok((Disposition::RetryAfter(delay), Outcome::Failed));
    }
    // If this fails too, the job stays in the table and comes back: a document is never left pending without one.
    stage.give_up(vault, &record.job, &failure).await?;
    // A failure that no retry could have helped is the document's to show, and no dead letter.
    let dead = retry_delay.map(|_| next(JobState::Dead, Duration::ZERO));
    let outcome = if dead.is_some() { Outcome::Dead } else { Outcome::Failed };
    settle(vault, record, dead).await?;
    Ok((Disposition::Acknowledge, outcome))
}

/// Replaces or removes the record if this run still holds its claim, and says whether it does.
async fn settle(vault: &Vault, claimed: &JobRecord, next: Option<JobRecord>) -> Result<bool> {
    Records::until_settled(|| async {
        let stored = vault.records.get::<JobRecord>(&claimed.job.key()).await?;
        let Some(stored) = stored.filter(|stored| stored.state == claimed.state) else { return Ok(false) };
        let transaction = match &next {
            Some(next) => Transaction::new().replace(Some(&stored), next),
            None => Transaction::new().remove(&stored),
        };
        vault.records.commit(transaction).await?;
        Ok(true)
    })
    .await
}

async fn hand_on(vault: &Vault, job: &Job, delay: Duration) -> Result<Disposition> {
    vault.queue.send(job.message(delay)).await?;
    Ok(Disposition::Acknowledge)
}
