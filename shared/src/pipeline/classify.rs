//! classify: files a document from its text, or files and reads a picture in one vision call.

use async_trait::async_trait;

use super::{Consumer, consume_job, scans};
use crate::classify::{Classification, builtin, distinct_tags, hosted};
use crate::documents::{Document, Edition, Reading, pictures, repository};
use crate::error::{Error, Failure, Result};
use crate::extract::limits::MAX_PICTURE_SIDE;
use crate::extract::{Extracted, Page};
use crate::jobs::{Action, Attempt, Deadline, Disposition, Job, Outbox, Progress, Stage};
use crate::models::{ModelName, Usage};
use crate::store::QueueName;
use crate::vault::Vault;

pub struct Classify;

#[async_trait]
impl Consumer for Classify {
    fn queue(&self) -> QueueName {
        QueueName::Classify
    }

    async fn consume(&self, vault: &Vault, body: &str, deadline: Deadline) -> Disposition {
        consume_job(vault, self, self.queue(), body, deadline).await
    }
}

#[async_trait]
impl Stage for Classify {
    async fn run(&self, vault: &Vault, job: &Job, attempt: &Attempt) -> Result<Progress> {
        match repository::get_target(vault, job).await? {
            None => {}
            Some(document) if job.action == Action::ClassifyImage => {
                classify_image(vault, job, &document, attempt).await?
            }
            Some(document) => classify_text(vault, job, &document, attempt).await?,
        }
        Ok(Progress::Done)
    }

    /// A picture that the model would not read still gets its text, if Tesseract is there.
    async fn give_up(&self, vault: &Vault, job: &Job, failure: &Failure) -> Result<()> {
        let Some(document) = repository::get_target(vault, job).await? else { return Ok(()) };
        let is_unread = job.action == Action::ClassifyImage && document.current_reading().is_none();
        let text = if is_unread { scans::read_picture_with_ocr(vault, &document).await } else { None };
        let edition = match text {
            Some(text) => Some(store_text(vault, &document, text).await?),
            None => None,
        };
        repository::update_target(vault, job, |document, outbox| {
            if edition.is_some() {
                document.reading.clone_from(&edition);
                outbox.enqueue(document.job(Action::EmbedPassages), &document.owner_id);
            }
            document.fail(failure);
            if is_unread && edition.is_none() {
                (document.page_count, document.unread_pages) = (Some(1), vec![1]);
            }
        })
        .await
    }

    fn calls_hosted_model(&self, vault: &Vault, _: &Job) -> bool {
        vault.models.classify.is_some()
    }
}

struct Verdict {
    classification: Classification,
    by: ModelName,
    charge: Option<Usage>,
}

impl Verdict {
    fn record(&self, document: &mut Document, outbox: &mut Outbox, attempt: &Attempt) {
        let tags = distinct_tags(self.classification.tags.clone());
        document.complete(Classification { tags, ..self.classification.clone() }, self.by.clone());
        if let Some(charge) = self.charge {
            document.model_usage.add_call(charge);
        }
        if !document.classification.tags.is_empty() {
            outbox.enqueue(document.job(Action::EmbedTags), &attempt.requested_by);
        }
    }
}

async fn classify_text(vault: &Vault, job: &Job, document: &Document, attempt: &Attempt) -> Result<()> {
    let Some(edition) = document.current_reading() else { return Ok(()) };
    let Reading { extracted, sections } = Reading::load(vault, document, edition).await?;
    let name = document.path.file_name().to_owned();
    let verdict = match vault.models.classify.as_ref().filter(|_| !sections.is_empty()) {
        Some(model) => {
            let filed = hosted::classify_text(&**model, &name, &extracted).await?;
            Verdict { classification: filed.classification, by: model.name(), charge: Some(filed.usage) }
        }
        None => {
            let classification = tokio::task::spawn_blocking(move || builtin::classify(&name, &extracted)).await?;
            Verdict { classification, by: ModelName::Builtin(None), charge: None }
        }
    };
    repository::update_target(vault, job, |document, outbox| verdict.record(document, outbox, attempt)).await
}

async fn classify_image(vault: &Vault, job: &Job, document: &Document, attempt: &Attempt) -> Result<()> {
    let model = vault.models.classify.as_ref().ok_or_else(|| Error::bad_request("no vision model is set any more"))?;
    let jpeg =
        pictures::kept(vault, document, 1, MAX_PICTURE_SIDE).await?.ok_or(Error::NotFound("converted picture"))?;
    let hosted::Filed { classification, usage, text } =
        hosted::classify_picture(&**model, document.path.file_name(), jpeg).await?;
    // What the model says of a photo without words is all that search can go by.
    let text = if text.trim().is_empty() { classification.summary.clone().unwrap_or_default() } else { text };
    let edition = store_text(vault, document, text).await?;
    let verdict = Verdict { classification, by: model.name(), charge: Some(usage) };
    repository::update_target(vault, job, |document, outbox| {
        (document.reading, document.reading_warning) = (Some(edition.clone()), None);
        document.unread_pages.clear();
        document.model_usage.pages_read += 1;
        outbox.enqueue(document.job(Action::EmbedPassages), &attempt.requested_by);
        verdict.record(document, outbox, attempt);
    })
    .await
}

async fn store_text(vault: &Vault, picture: &Document, text: String) -> Result<Edition> {
    let pages = vec![Page { number: 1, text, ..Page::default() }];
    Reading::store(
        vault,
        picture,
        Extracted { mime_type: picture.file.mime_type.clone(), pages, ..Extracted::default() },
    )
    .await
}
