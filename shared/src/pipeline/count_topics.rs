//! count-topics: tags the questions that wait, merges the tags by meaning, and counts them. Nothing waits for it.

use async_trait::async_trait;

use super::embed_passages;
use crate::classify::adopt_topics;
use crate::error::{Error, Failure, Result};
use crate::jobs::{Attempt, Job, Progress, Stage};
use crate::models::ModelName;
use crate::topics;
use crate::vault::Vault;

pub struct CountTopics;

#[async_trait]
impl Stage for CountTopics {
    async fn run(&self, vault: &Vault, job: &Job, attempt: &Attempt) -> Result<Progress> {
        let models = embed_passages::models_of_team(vault, &job.team).await?;
        let model = models.first().unwrap_or(&ModelName::None);
        while let Some(note) = topics::waiting(vault, &job.team).await? {
            let tags = topics::tags_for(vault, &note).await;
            let merged = match adopt_topics(vault, &job.team, model, &tags).await {
                // Counting by spelling alone is better than keeping the question.
                Err(Error::Model(error)) if attempt.is_last || error.category.retry_delay().is_none() => tags.clone(),
                merged => merged?,
            };
            topics::count(vault, &note, &tags.into_iter().zip(merged).collect::<Vec<_>>()).await?;
            if attempt.deadline.is_near() {
                return Ok(Progress::Unfinished);
            }
        }
        Ok(Progress::Done)
    }

    /// The notes stay for the job that the next question starts.
    async fn give_up(&self, _: &Vault, _: &Job, _: &Failure) -> Result<()> {
        Ok(())
    }

    fn calls_hosted_model(&self, vault: &Vault, _: &Job) -> bool {
        vault.settings.classify_model.is_hosted() || vault.settings.embed_model.is_hosted()
    }
}
