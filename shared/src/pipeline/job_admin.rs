//! What an admin sees of their team's jobs, and does with those that are stuck or dead.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Classify, EmbedTags, ProcessDocument, reindex};
use crate::auth::Caller;
use crate::connectors::{self, Service};
use crate::documents::repository;
use crate::error::{Category, Error, Failure, Result};
use crate::ids::{DocumentId, ItemId};
use crate::jobs::{Action, JobRecord, JobState, MAX_ATTEMPTS, Outbox, Stage, pause};
use crate::queue;
use crate::store::{QueueName, Range, Stored, Transaction, keys};
use crate::vault::Vault;

const DEFAULT_LIMIT: usize = 100;
const MAX_LIMIT: usize = 1_000;
const MAX_ID_BYTES: usize = 256;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum JobPhase {
    Waiting,
    Running,
    /// It has used up its attempts.
    Dead,
}

#[derive(Deserialize, JsonSchema)]
pub struct JobQuery {
    state: Option<JobPhase>,
    /// 100 by default, and at most 1,000.
    limit: Option<usize>,
    cursor: Option<String>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct JobView {
    pub id: String,
    pub action: String,
    pub state: JobPhase,
    pub document_id: Option<DocumentId>,
    pub item_id: Option<ItemId>,
    /// Those that have failed.
    pub attempts: u32,
    pub max_attempts: u32,
    /// When a waiting job may start, a running one's lease ends, or a dead one died.
    pub due_at: Timestamp,
    pub error: Option<Failure>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct JobPage {
    pub paused: bool,
    pub counts: JobCounts,
    pub items: Vec<JobView>,
    pub next_cursor: Option<String>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct JobCounts {
    pub waiting: usize,
    pub running: usize,
    pub dead: usize,
}

impl From<JobRecord> for JobView {
    fn from(JobRecord { job, state, due_at, failed_attempts, last_error, .. }: JobRecord) -> Self {
        Self {
            id: job.id(),
            action: job.action.as_str().into(),
            state: match state {
                JobState::Waiting => JobPhase::Waiting,
                JobState::Running { .. } => JobPhase::Running,
                JobState::Dead => JobPhase::Dead,
            },
            document_id: job.target.map(|target| target.document),
            item_id: job.item,
            attempts: failed_attempts,
            max_attempts: MAX_ATTEMPTS,
            due_at,
            error: last_error,
        }
    }
}

/// A job that is done leaves no record, so there are only as many as are outstanding.
pub async fn list(vault: &Vault, caller: &Caller, query: JobQuery) -> Result<JobPage> {
    caller.require_admin("see jobs")?;
    let limit = query.limit.unwrap_or(DEFAULT_LIMIT);
    if !(1..=MAX_LIMIT).contains(&limit) {
        return Err(Error::bad_request("limit is from 1 to 1,000"));
    }
    let records = vault.records.list::<JobRecord>(Range::all(keys::jobs(&caller.team))).await?;
    let mut items: Vec<_> = records.into_iter().map(JobView::from).collect();
    let [waiting, running, dead] = [JobPhase::Waiting, JobPhase::Running, JobPhase::Dead]
        .map(|phase| items.iter().filter(|job| job.state == phase).count());
    items.retain(|job| query.state.is_none_or(|wanted| wanted == job.state) && Some(&job.id) > query.cursor.as_ref());
    let next_cursor = (items.len() > limit).then(|| items[limit - 1].id.clone());
    items.truncate(limit);
    let paused = pause::is_paused(vault, &caller.team).await?;
    Ok(JobPage { paused, counts: JobCounts { waiting, running, dead }, items, next_cursor })
}

/// Starts a dead or a waiting job now, with all of its attempts.
pub async fn retry(vault: &Vault, caller: &Caller, id: &str) -> Result<JobView> {
    let record = idle_job(vault, caller, id).await?;
    let job = &record.job;
    // What giving up did to the job's subject is undone first, or the job would find nothing to do.
    match (&record.state, job.action, &job.item) {
        (JobState::Dead, Action::Reindex, _) => drop(reindex::start(vault, caller).await?),
        (JobState::Dead, Action::ProcessDocument | Action::ClassifyDocument | Action::ClassifyImage, _) => {
            repository::update_target(vault, job, |document, outbox| {
                document.start(vault.clock.now());
                outbox.enqueue(job.clone(), &caller.user);
            })
            .await?;
        }
        (JobState::Dead, _, Some(item)) => drop(queue::actions::retry(vault, caller, item).await?),
        (JobState::Dead, action, _) if let Some(service) = Service::synced_by(action) => {
            connectors::sync::start(vault, caller, service, false).await?;
        }
        _ => {}
    }
    let mut outbox = Outbox::default();
    outbox.enqueue(job.clone(), &caller.user);
    outbox.commit(vault, Transaction::new()).await?;
    Ok(JobView { state: JobPhase::Waiting, attempts: 0, due_at: vault.clock.now(), error: None, ..record.value.into() })
}

/// Drops a dead or a waiting job. A waiting one counts as failed, so that its document does not stay `pending`.
pub async fn discard(vault: &Vault, caller: &Caller, id: &str) -> Result<JobView> {
    let record = idle_job(vault, caller, id).await?;
    if record.state == JobState::Waiting {
        let stage: &dyn Stage = match record.job.action.queue() {
            QueueName::Classify => &Classify,
            QueueName::Tags => &EmbedTags,
            _ => &ProcessDocument,
        };
        let failure = Failure { category: Category::Validation, message: "an admin discarded its job".into() };
        stage.give_up(vault, &record.job, &failure).await?;
    }
    vault.records.commit(Transaction::new().remove(&record)).await?;
    Ok(record.value.into())
}

async fn idle_job(vault: &Vault, caller: &Caller, id: &str) -> Result<Stored<JobRecord>> {
    caller.require_admin("retry or discard jobs")?;
    if id.len() > MAX_ID_BYTES {
        return Err(Error::NotFound("job"));
    }
    let record = vault.records.get::<JobRecord>(&keys::job(&caller.team, id)).await?.ok_or(Error::NotFound("job"))?;
    match record.state {
        JobState::Running { .. } if record.due_at > vault.clock.now() => {
            Err(Error::Conflict("the job is running".into()))
        }
        _ => Ok(record),
    }
}
