//! process-document: reads the file and stores its text. The same function also embeds passages, reindexes, runs
//! queue items and syncs connectors.

use async_trait::async_trait;

use super::scans::{self, ScanOutcome};
use super::{Consumer, attachments, consume_job, embed_passages, reindex};
use crate::connectors::{self, Service};
use crate::documents::{Document, Reading, pictures, repository, versions};
use crate::error::{Category, Failure, Result};
use crate::extract::limits::MAX_PICTURE_SIDE;
use crate::extract::{Extracted, Page};
use crate::jobs::{Action, Attempt, Deadline, Disposition, Job, Progress, Stage};
use crate::queue;
use crate::sandbox::Input;
use crate::store::{QueueName, decode};
use crate::vault::Vault;

pub struct ProcessDocument;

#[async_trait]
impl Consumer for ProcessDocument {
    fn queue(&self) -> QueueName {
        QueueName::Process
    }

    async fn consume(&self, vault: &Vault, body: &str, deadline: Deadline) -> Disposition {
        consume_job(vault, self, self.queue(), body, deadline).await
    }
}

#[async_trait]
impl Stage for ProcessDocument {
    async fn run(&self, vault: &Vault, job: &Job, attempt: &Attempt) -> Result<Progress> {
        if let Some(item) = &job.item {
            return queue::run::advance(vault, &job.team, item).await;
        }
        if let Some(service) = Service::synced_by(job.action) {
            return connectors::sync::run(vault, &job.team, service, attempt.deadline).await;
        }
        if job.action == Action::Reindex {
            return reindex::run(vault, &job.team, attempt.deadline).await;
        }
        match repository::get_target(vault, job).await? {
            None => Ok(Progress::Done),
            Some(document) if job.action == Action::EmbedPassages => {
                embed_passages::run(vault, job, &document, attempt.deadline).await
            }
            Some(document) => read(vault, job, &document, attempt).await,
        }
    }

    async fn give_up(&self, vault: &Vault, job: &Job, failure: &Failure) -> Result<()> {
        match job.action {
            _ if let Some(item) = &job.item => queue::run::give_up(vault, &job.team, item, failure).await,
            action if let Some(service) = Service::synced_by(action) => {
                connectors::sync::give_up(vault, &job.team, service, failure).await
            }
            Action::Reindex => reindex::give_up(vault, &job.team, failure).await,
            Action::EmbedPassages => embed_passages::go_on_without_vectors(vault, job, failure).await,
            _ => repository::update_target(vault, job, |document, _| document.fail(failure)).await,
        }
    }

    /// Few files have scans, so reading takes its turns at the vision model when it comes to them.
    fn calls_hosted_model(&self, vault: &Vault, job: &Job) -> bool {
        matches!(job.action, Action::EmbedPassages | Action::Reindex) && vault.settings.embed_model.is_hosted()
    }
}

async fn read(vault: &Vault, job: &Job, document: &Document, attempt: &Attempt) -> Result<Progress> {
    let input = pictures::input(vault, document).await?;
    let unlocked = vault.blobs.get(&document.blobs().unlocked(&document.file.sha256)).await?;
    let mut extracted: Extracted = match unlocked {
        Some(json) => decode(&json)?,
        None => vault.sandbox.read(&input).await?,
    };
    // Again, because twins that arrive at the same moment do not see each other at intake.
    let duplicate_of = versions::find_original(vault, document).await?;
    if duplicate_of != document.duplicate_of {
        repository::update_target(vault, job, |document, _| document.duplicate_of.clone_from(&duplicate_of)).await?;
    }
    if is_one_picture(&extracted) && vault.models.classify.is_some() && vault.settings.max_model_pages > 0 {
        return hand_to_vision_model(vault, job, document, &input, attempt).await;
    }

    let left_out = attachments::add_all(vault, document, std::mem::take(&mut extracted.attachments)).await?;
    let scan_warning = match scans::read_and_keep(vault, job, document, &input, &mut extracted.pages, attempt).await? {
        ScanOutcome::Unfinished => return Ok(Progress::Unfinished),
        ScanOutcome::Finished { warning } => warning,
    };
    let unread_pages: Vec<_> = extracted.pages.iter().filter(|page| page.unread).map(|page| page.number).collect();
    let page_count = extracted.pages.len() as u32;
    let has_text = extracted.pages.iter().any(|page| !page.unread && !page.text.trim().is_empty());
    let nothing_read = scan_warning.clone().filter(|_| !has_text);
    let warning = scan_warning.or(left_out).or(extracted.warning.clone());
    let edition = Reading::store(vault, document, extracted).await?;
    repository::update_target(vault, job, |document, outbox| {
        document.reading = Some(edition.clone());
        document.page_count = Some(page_count);
        document.unread_pages.clone_from(&unread_pages);
        document.reading_warning.clone_from(&warning);
        outbox.enqueue(document.job(Action::EmbedPassages), &attempt.requested_by);
        match nothing_read.clone() {
            Some(message) => document.fail(&Failure { category: Category::Validation, message }),
            None => outbox.enqueue(document.job(Action::ClassifyDocument), &attempt.requested_by),
        }
    })
    .await?;
    Ok(Progress::Done)
}

fn is_one_picture(extracted: &Extracted) -> bool {
    extracted.mime_type.starts_with("image/") && matches!(extracted.pages[..], [Page { unread: true, .. }])
}

/// Converts the picture here, where the memory is. classify-image then files and reads it in one call.
async fn hand_to_vision_model(
    vault: &Vault,
    job: &Job,
    document: &Document,
    input: &Input,
    attempt: &Attempt,
) -> Result<Progress> {
    pictures::draw_and_keep(vault, document, input, &[1], MAX_PICTURE_SIDE).await?;
    repository::update_target(vault, job, |document, outbox| {
        document.page_count = Some(1);
        outbox.enqueue(document.job(Action::ClassifyImage), &attempt.requested_by);
    })
    .await?;
    Ok(Progress::Done)
}
