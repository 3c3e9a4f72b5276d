//! The job of one item. Each run takes it as far as it can without waiting, and asks to be run again if need be.

use std::time::Duration;

use jiff::Timestamp;
use serde_json::json;

use super::item::{Run, Step};
use super::submission::check_rights;
use super::{Item, ItemStatus, dispatch, policy, repository};
use crate::auth::{Caller, Level, users};
use crate::credits::{self, Outcome, Receipt, Work, WorkKind};
use crate::error::{Error, Failure, Result};
use crate::ids::{ItemId, TeamId};
use crate::jobs::Progress;
use crate::models::Usage;
use crate::routing::{Catalogue, OwnKeys};
use crate::sources::changes::{Change, Operation};
use crate::sources::{ActionType, Attempted, ProcessingStats, Refusal, SourceReport, TransactionResult, dispute_link};
use crate::vault::Vault;

/// How long a client that has claimed an item has to report on it.
const CLIENT_LEASE: Duration = Duration::from_secs(15 * 60);
const FIRST_LOOK: Duration = Duration::from_millis(100);
const SLOWEST_LOOK: Duration = Duration::from_secs(60);
const WAIT_FOR_PREDECESSOR: Duration = Duration::from_secs(2);

pub async fn advance(vault: &Vault, team: &TeamId, id: &ItemId) -> Result<Progress> {
    let Some(item) = repository::get(vault, team, id).await?.map(|stored| stored.value) else {
        return Ok(Progress::Done);
    };
    if item.status == ItemStatus::Completed {
        // The run that completed it may have died before this.
        repository::erase_content(vault, &item).await?;
    }
    let Some(run) = &item.run else { return retry_when_due(vault, &item).await };
    let attempt = ItemRun { vault, item: &item, run };
    let outcome = match &run.step {
        Step::WithClient => attempt.await_client(),
        Step::Preparing | Step::Storing => attempt.store().await,
        Step::Indexing { change, stored_at, worked } => attempt.confirm(change, *stored_at, *worked).await,
    };
    let progress = match outcome {
        Ok(progress) => progress,
        // It is stored and may have been charged, so another attempt would do both again.
        Err(Refusal { retry_after: Some(wait), .. }) if matches!(run.step, Step::Indexing { .. }) => {
            Progress::Later(wait)
        }
        Err(refusal) => attempt.fail(refusal).await.map(|()| Progress::Done)?,
    };
    if progress == Progress::Done {
        dispatch::wake(vault, team).await;
    }
    Ok(progress)
}

/// For a job that has died, so that its item is not left `processing`.
pub async fn give_up(vault: &Vault, team: &TeamId, id: &ItemId, failure: &Failure) -> Result<()> {
    let Some(item) = repository::get(vault, team, id).await? else { return Ok(()) };
    match &item.run {
        Some(run) => ItemRun { vault, item: &item, run }.fail(Refusal::new(500, &failure.message)).await?,
        None => {
            let stop_retrying = |item: &mut Item| {
                item.retry_at = None;
                Ok(())
            };
            repository::update(vault, team, id, stop_retrying).await?;
        }
    }
    dispatch::wake(vault, team).await;
    Ok(())
}

/// A report that says nothing but its status and its message.
pub(super) fn report(item: &Item, status_code: u16, message: String) -> SourceReport {
    SourceReport {
        success: status_code < 300,
        status_code,
        message,
        queue_id: item.id.clone(),
        user_id: item.owner.clone(),
        org_id: item.team.clone(),
        source_url: item.request.source_url.as_str().into(),
        document_id: None,
        transaction_id: None,
        transaction_result: None,
        dispute_mailto: None,
        processing_stats: None,
        duration: None,
        storage_duration: None,
        categories: Vec::new(),
    }
}

async fn retry_when_due(vault: &Vault, item: &Item) -> Result<Progress> {
    match item.retry_at.map(|at| vault.clock.until(at)) {
        None => return Ok(Progress::Done),
        Some(wait) if !wait.is_zero() => return Ok(Progress::Later(wait)),
        Some(_) => {}
    }
    repository::update(vault, &item.team, &item.id, |current| match current.retry_at == item.retry_at {
        true => current.move_to(ItemStatus::Submitted, vault.clock.now()),
        false => Ok(()),
    })
    .await?;
    dispatch::wake(vault, &item.team).await;
    Ok(Progress::Done)
}

/// One attempt at an item, as it was when this run of its job began.
struct ItemRun<'a> {
    vault: &'a Vault,
    item: &'a Item,
    run: &'a Run,
}

impl ItemRun<'_> {
    fn await_client(&self) -> Attempted<Progress> {
        match self.vault.clock.until(self.started_at() + CLIENT_LEASE) {
            Duration::ZERO => {
                Err(Refusal::new(500, "the client that claimed it said nothing for 15 minutes").passing(Duration::ZERO))
            }
            wait => Ok(Progress::Later(wait)),
        }
    }

    async fn store(&self) -> Attempted<Progress> {
        let Self { vault, item, .. } = *self;
        if !self.stop_predecessor().await? {
            return Ok(Progress::Later(WAIT_FOR_PREDECESSOR));
        }
        // Waiting for a worker or for the pipeline is not charged: it depends on what else is in line.
        let began = vault.clock.now();
        let owner = self.authorize().await?;
        let (content, mut request) = (repository::content(vault, item).await?, item.request.clone());
        if item.content.is_some() && content.is_none() && request.action() != ActionType::Delete {
            // Its content became the document when it first completed, and its URL was never meant to be fetched.
            request.set_action(ActionType::Update);
        }
        let operation = Operation { request: &request, ..self.operation(&owner) };
        let prepared = operation.prepare(content).await?;
        if !self.go_on_to(Step::Storing).await? {
            self.book(Outcome::Cancelled, span(began, vault.clock.now()), Usage::default()).await?;
            return Ok(Progress::Done);
        }
        let change = prepared.apply().await?;
        let stored_at = vault.clock.now();
        self.go_on_to(Step::Indexing { change, stored_at, worked: span(began, stored_at) }).await?;
        Ok(Progress::Later(FIRST_LOOK))
    }

    async fn confirm(&self, change: &Change, stored_at: Timestamp, worked: Duration) -> Attempted<Progress> {
        let Self { vault, item, .. } = *self;
        let waited = span(stored_at, vault.clock.now());
        let Some((stats, usage)) = self.operation(&self.payer()).confirm(change).await? else {
            return Ok(Progress::Later((waited / 4).clamp(FIRST_LOOK, SLOWEST_LOOK)));
        };
        let receipt = self.book(Outcome::Completed, worked, usage).await?;
        let report = SourceReport {
            document_id: change.document.clone(),
            duration: Some(receipt.duration_ms.into()),
            storage_duration: Some(waited.as_millis() as u64),
            ..self.report(200, self.summary(&stats), &receipt).await?
        };
        let report = SourceReport { processing_stats: Some(stats), ..report };
        if self.finish(&report, |item| item.complete(vault.clock.now())).await? {
            repository::erase_content(vault, item).await?;
        }
        Ok(Progress::Done)
    }

    async fn fail(&self, refusal: Refusal) -> Result<()> {
        // Only the status: the message may name the URL's host, or quote a model.
        tracing::warn!(status = refusal.status, attempt = self.item.attempts, "the item failed");
        let now = self.vault.clock.now();
        let receipt = self.book(Outcome::Failed, span(self.started_at(), now), Usage::default()).await?;
        let report = self.report(refusal.status, refusal.message.clone(), &receipt).await?;
        let report = SourceReport { categories: refusal.categories.clone(), ..report };
        self.finish(&report, |item| item.fail(&refusal.message, refusal.retry_after, now)).await.map(drop)
    }

    /// The owner as they are now. Nothing of the credential that submitted the item was kept.
    async fn authorize(&self) -> Result<Caller> {
        let Self { vault, item, .. } = *self;
        let owner = users::current_caller(vault, &item.team, &item.owner).await?;
        let is_approved = match &item.approved_by {
            Some(admin) if *admin == item.owner => owner.is_admin(),
            Some(admin) => match users::current_caller(vault, &item.team, admin).await {
                Err(error @ Error::Store(_)) => return Err(error),
                admin => admin.is_ok_and(|admin| admin.is_admin()),
            },
            None => false,
        };
        check_rights(&item.request, is_approved, &policy::get(vault, &item.team).await?)?;
        // Lack of credit must not keep something in the vault that is meant to go.
        if item.request.action() != ActionType::Delete {
            credits::require_balance(vault, &owner).await?;
        }
        Ok(owner)
    }

    /// Cancels the items that brought this source's earlier states. False while one is too far on for that.
    async fn stop_predecessor(&self) -> Result<bool> {
        let mut earlier = self.item.delivery.as_ref().and_then(|delivery| delivery.supersedes.clone());
        while let Some(id) = earlier.take() {
            let stopped = repository::update(self.vault, &self.item.team, &id, |item| match item.status {
                ItemStatus::Completed | ItemStatus::Deleted => Ok(()),
                _ => item.move_to(ItemStatus::Cancelled, self.vault.clock.now()),
            });
            match stopped.await {
                Ok(item) if item.status != ItemStatus::Completed => {
                    repository::erase_content(self.vault, &item).await?;
                    earlier = item.delivery.and_then(|delivery| delivery.supersedes);
                }
                Ok(_) | Err(Error::NotFound(_)) => {}
                Err(Error::Conflict(_)) => return Ok(false),
                Err(error) => return Err(error),
            }
        }
        Ok(true)
    }

    fn operation<'a>(&'a self, owner: &'a Caller) -> Operation<'a> {
        let Self { vault, item, .. } = *self;
        Operation { vault, owner, item: &item.id, collection: item.collection.as_ref(), request: &item.request }
    }

    /// The owner for the ledger, which takes work that has been done whatever became of them since.
    fn payer(&self) -> Caller {
        Caller::new(self.item.team.clone(), self.item.owner.clone(), Level::default())
    }

    fn started_at(&self) -> Timestamp {
        self.item.last_attempt_at.unwrap_or(self.item.created_at)
    }

    async fn book(&self, outcome: Outcome, duration: Duration, usage: Usage) -> Result<Receipt> {
        let Self { vault, item, .. } = *self;
        let model = (usage != Usage::default()).then(|| vault.settings.classify_model.clone());
        let model_cost = match &model {
            Some(model) => Catalogue::of(vault, &item.team, &OwnKeys::default()).await?.cost(model, usage),
            None => 0,
        };
        let work = Work {
            id: self.run.id.clone(),
            kind: WorkKind::Source,
            operation: item.request.action().verb().into(),
            outcome,
            duration,
            model,
            usage,
            model_cost,
            cited: Vec::new(),
        };
        credits::settle(vault, &self.payer(), work).await
    }

    fn summary(&self, stats: &ProcessingStats) -> String {
        let (verb, passages) = (self.item.request.action().verb(), stats.vector_docs);
        format!("Done: {verb}. Passages added: {}, removed: {}", passages.added, passages.deleted)
    }

    async fn report(&self, status: u16, message: String, receipt: &Receipt) -> Result<SourceReport> {
        let Self { vault, item, .. } = *self;
        let recipient = policy::get(vault, &item.team).await?.dispute_email;
        let (platform_fee, transaction_type) = (receipt.platform_fee, receipt.operation.clone());
        Ok(SourceReport {
            transaction_id: Some(receipt.transaction_id.clone()),
            transaction_result: Some(TransactionResult { success: true, platform_fee, transaction_type }),
            dispute_mailto: Some(dispute_link(recipient.as_deref(), &item.request.source_url, &item.id)),
            ..report(item, status, message)
        })
    }

    async fn go_on_to(&self, step: Step) -> Result<bool> {
        self.change(|item| item.run = Some(Run { id: self.run.id.clone(), step: step.clone() })).await
    }

    async fn finish(&self, report: &SourceReport, end: impl Fn(&mut Item) + Sync) -> Result<bool> {
        self.change(|item| {
            end(item);
            (item.response, item.transaction_id) = (Some(json!(report)), report.transaction_id.clone());
            item.document = report.document_id.clone().or(item.document.take());
        })
        .await
    }

    /// False if this attempt has been stopped meanwhile, in which case nothing is written.
    async fn change(&self, change: impl Fn(&mut Item) + Sync) -> Result<bool> {
        let changed = repository::update(self.vault, &self.item.team, &self.item.id, |item| {
            let is_current = item.run.as_ref().is_some_and(|run| run.id == self.run.id);
            is_current.then(|| change(item)).ok_or(repository::NO_SUCH_ITEM)
        });
        match changed.await {
            Err(Error::NotFound(_)) => Ok(false),
            changed => changed.map(|_| true),
        }
    }
}

fn span(from: Timestamp, to: Timestamp) -> Duration {
    to.duration_since(from).try_into().unwrap_or_default()
}
