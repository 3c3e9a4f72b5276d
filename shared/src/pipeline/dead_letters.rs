//! Messages that were received five times without being settled. The queues are the whole stack's, so each letter
//! is shown only to the team that its body names.

use std::time::Duration;

use futures::future::try_join_all;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::on_upload::created_keys;
use crate::auth::Caller;
use crate::error::{Error, Result};
use crate::ids::{TeamId, short_digest};
use crate::jobs::{IndexMessage, Job, JobRecord};
use crate::store::{MAX_RECEIVES, Message, QueueName, decode, keys};
use crate::vault::Vault;

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct DeadLetter {
    pub id: String,
    pub queue: String,
    /// A job's id, a file in the inbox, or the index.
    pub subject: String,
    pub attempts: u32,
    pub error: String,
}

pub async fn list(vault: &Vault, caller: &Caller) -> Result<Vec<DeadLetter>> {
    let found = try_join_all(QueueName::ALL.map(|queue| letters_in(vault, caller, queue))).await?;
    Ok(found.into_iter().flatten().map(|(letter, _)| letter).collect())
}

/// Puts a letter back in its queue.
pub async fn retry(vault: &Vault, caller: &Caller, id: &str) -> Result<DeadLetter> {
    let (queue, letter, body) = find(vault, caller, id).await?;
    vault.queue.send(Message { queue, team: caller.team.clone(), body: body.clone(), delay: Duration::ZERO }).await?;
    vault.queue.delete_dead_letter(queue, &body).await?;
    Ok(letter)
}

pub async fn discard(vault: &Vault, caller: &Caller, id: &str) -> Result<DeadLetter> {
    let (queue, letter, body) = find(vault, caller, id).await?;
    vault.queue.delete_dead_letter(queue, &body).await?;
    Ok(letter)
}

async fn find(vault: &Vault, caller: &Caller, id: &str) -> Result<(QueueName, DeadLetter, String)> {
    let missing = || Error::NotFound("dead letter");
    let queue = QueueName::ALL.into_iter().find(|queue| id.starts_with(queue.as_str())).ok_or_else(missing)?;
    let found = letters_in(vault, caller, queue).await?.into_iter().find(|(letter, _)| letter.id == id);
    found.map(|(letter, body)| (queue, letter, body)).ok_or_else(missing)
}

/// Each with its body. Letters with the same body are one.
async fn letters_in(vault: &Vault, caller: &Caller, queue: QueueName) -> Result<Vec<(DeadLetter, String)>> {
    caller.require_admin("see dead letters")?;
    let mut bodies = vault.queue.dead_letters(queue).await?;
    bodies.sort();
    bodies.dedup();
    let mut letters = Vec::new();
    for body in bodies {
        let (team, subject, error) = explain(vault, &body).await?;
        // What names no team is for whoever has the data itself.
        if team.map_or(caller.is_operator(), |team| team == caller.team) {
            let id = format!("{}-{}", queue.as_str(), &short_digest(body.as_bytes())[..16]);
            letters
                .push((DeadLetter { id, queue: queue.as_str().into(), subject, attempts: MAX_RECEIVES, error }, body));
        }
    }
    Ok(letters)
}

/// A message's team, what it is about, and what is known of its failure.
async fn explain(vault: &Vault, body: &str) -> Result<(Option<TeamId>, String, String)> {
    if let Ok(job) = decode::<Job>(body.as_bytes()) {
        let error = match vault.records.get::<JobRecord>(&job.key()).await?.map(|record| record.value.last_error) {
            Some(Some(failure)) => failure.message,
            Some(None) => "its worker stopped each time without reporting".into(),
            None => "its job has ended since".into(),
        };
        return Ok((Some(job.team.clone()), job.id(), error));
    }
    if let Ok(IndexMessage { changed_team }) = decode(body.as_bytes()) {
        return Ok((Some(changed_team), "the index".into(), "the index could not be written".into()));
    }
    let key = created_keys(body).and_then(|keys| keys.into_iter().next());
    Ok(match key.as_deref().and_then(|key| key.strip_prefix(keys::INBOX)?.split_once('/')) {
        Some((team, path)) => (team.parse().ok(), path.into(), "the file in the inbox could not be taken in".into()),
        None => (None, "a message".into(), "it cannot be understood".into()),
    })
}
