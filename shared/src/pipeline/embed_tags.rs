//! embed-tags: embeds the tags that are new to the team, and merges near-synonyms. Nothing waits for it.

use async_trait::async_trait;

use super::count_topics::CountTopics;
use super::{Consumer, consume_job, embed_passages, erase_traces};
use crate::classify::{Likeness, adopt_tags, distinct_tags};
use crate::documents::{EditedField, repository};
use crate::error::{Failure, Result};
use crate::jobs::{Action, Attempt, Deadline, Disposition, Job, Progress, Stage};
use crate::models::ModelName;
use crate::store::{QueueName, decode};
use crate::vault::Vault;

pub struct EmbedTags;

#[async_trait]
impl Consumer for EmbedTags {
    fn queue(&self) -> QueueName {
        QueueName::Tags
    }

    async fn consume(&self, vault: &Vault, body: &str, deadline: Deadline) -> Disposition {
        let is_about_topics = decode::<Job>(body.as_bytes()).is_ok_and(|job| job.action == Action::CountTopics);
        let stage: &dyn Stage = if is_about_topics { &CountTopics } else { self };
        consume_job(vault, stage, self.queue(), body, deadline).await
    }
}

#[async_trait]
impl Stage for EmbedTags {
    async fn run(&self, vault: &Vault, job: &Job, attempt: &Attempt) -> Result<Progress> {
        if job.action == Action::EraseTraces {
            return erase_traces::run(vault, &job.team, attempt.deadline).await;
        }
        let Some(document) = repository::get_target(vault, job).await? else { return Ok(Progress::Done) };
        let tags = &document.classification.tags;
        let likeness =
            if document.edited.contains(&EditedField::Tags) { Likeness::Spelling } else { Likeness::Meaning };
        let models = embed_passages::models_of_team(vault, &job.team).await?;
        let (in_use, upcoming) = models.split_first().unwrap_or((&ModelName::None, &[]));
        let merged = distinct_tags(adopt_tags(vault, &job.team, in_use, tags, likeness).await?);
        for model in upcoming {
            adopt_tags(vault, &job.team, model, &merged, Likeness::Spelling).await?;
        }
        repository::update_target(vault, job, |document, outbox| {
            // Tags that were set meanwhile have a job of their own.
            if document.classification.tags == *tags {
                document.classification.tags.clone_from(&merged);
            }
            if document.indexable.is_some() {
                outbox.reindex_document(&document.team, &document.id);
            }
        })
        .await?;
        Ok(Progress::Done)
    }

    /// The document keeps its tags as they were written.
    async fn give_up(&self, _: &Vault, _: &Job, _: &Failure) -> Result<()> {
        Ok(())
    }

    fn calls_hosted_model(&self, vault: &Vault, job: &Job) -> bool {
        job.action == Action::EmbedTags && vault.settings.embed_model.is_hosted()
    }
}
