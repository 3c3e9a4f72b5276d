//! embed-passages: gives every passage its vector, and offers the text to the index whether or not that works.

use std::time::{Duration, Instant};

use crate::auth::teams;
use crate::documents::{Document, Edition, Reading, load_vectors, pack_vectors, repository};
use crate::error::{Failure, Result};
use crate::ids::TeamId;
use crate::jobs::{Deadline, Job, Progress};
use crate::models::{ModelName, Purpose};
use crate::vault::Vault;

const PASSAGES_PER_STEP: usize = 64;
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(30);

pub async fn run(vault: &Vault, job: &Job, document: &Document, deadline: Deadline) -> Result<Progress> {
    let Some(edition) = document.current_reading() else { return Ok(Progress::Done) };
    let (mut embedded, mut outcome) = (Vec::new(), Ok(Progress::Done));
    for model in models_of_team(vault, &job.team).await? {
        match ensure_vectors(vault, document, edition, &model, deadline).await {
            Ok(Progress::Done) => embedded.push(model),
            Ok(unfinished) => return Ok(unfinished),
            Err(error) => outcome = Err(error),
        }
    }
    // A team takes on a model only once that has worked, so a mistyped name can simply be corrected.
    if embedded.contains(&vault.settings.embed_model) {
        teams::update(vault, &job.team, |team| {
            team.embed_model.get_or_insert_with(|| embedded[0].clone());
        })
        .await?;
    }
    // Keyword search does not wait for a retry.
    let warning = outcome.as_ref().err().filter(|_| embedded.is_empty()).map(|error| warning(&error.to_string()));
    repository::update_target(vault, job, |document, _| {
        if document.reading.as_ref() == Some(edition) {
            document.offer_to_index();
            embedded.iter().for_each(|model| document.note_vectors(model));
            document.embedding_warning.clone_from(&warning);
        }
    })
    .await?;
    outcome
}

fn warning(cause: &str) -> String {
    format!("until it is reprocessed or reindexed, it is found by its words but not by meaning: {cause}")
}

pub async fn go_on_without_vectors(vault: &Vault, job: &Job, failure: &Failure) -> Result<()> {
    repository::update_target(vault, job, |document, _| {
        document.offer_to_index();
        document.embedding_warning = document.embedded_by.is_empty().then(|| warning(&failure.message));
    })
    .await
}

/// The team's own model, or the configured one until it has one. The setting `none` turns embedding off for all.
pub async fn models_of_team(vault: &Vault, team: &TeamId) -> Result<Vec<ModelName>> {
    if vault.settings.embed_model == ModelName::None {
        return Ok(Vec::new());
    }
    let mut team = teams::get(vault, team).await?;
    team.embed_model.get_or_insert_with(|| vault.settings.embed_model.clone());
    Ok(team.embed_models())
}

/// Stores `model`'s vectors of an edition unless they are there already, going on from the last checkpoint.
pub async fn ensure_vectors(
    vault: &Vault,
    document: &Document,
    edition: &Edition,
    model: &ModelName,
    deadline: Deadline,
) -> Result<Progress> {
    let Some(embedder) = vault.models.embedder(model)? else { return Ok(Progress::Done) };
    let key = document.blobs().vectors(&edition.digest, &model.to_string());
    if vault.blobs.head(&key).await?.is_some() {
        return Ok(Progress::Done);
    }
    let texts = Reading::load(vault, document, edition).await?.texts_to_embed();
    let partial_key = document.blobs().partial_vectors(&edition.digest, &model.to_string());
    let is_long = texts.len() > PASSAGES_PER_STEP;
    let mut vectors = if is_long { load_vectors(vault, &partial_key).await?.unwrap_or_default() } else { Vec::new() };

    let (mut last_checkpoint, mut saved) = (Instant::now(), vectors.len());
    for step in texts.get(vectors.len()..).unwrap_or_default().chunks(PASSAGES_PER_STEP) {
        let outcome = embedder.embed(step, Purpose::Passage).await.map(|embedded| vectors.extend(embedded));
        let must_stop = vectors.len() < texts.len() && (outcome.is_err() || deadline.is_near());
        if is_long && (must_stop || is_checkpoint_due(last_checkpoint.elapsed(), saved, vectors.len())) {
            vault.blobs.put(&partial_key, pack_vectors(&vectors)).await?;
            (last_checkpoint, saved) = (Instant::now(), vectors.len());
        }
        outcome?;
        if must_stop {
            return Ok(Progress::Unfinished);
        }
    }
    vault.blobs.put(&key, pack_vectors(&vectors)).await?;
    if is_long {
        vault.blobs.delete(&partial_key).await?;
    }
    Ok(Progress::Done)
}

/// A checkpoint writes all vectors again, so at a fixed interval the writing would grow with the square of the text.
/// A crash costs the interval or a fifth of the work so far, whichever is more.
fn is_checkpoint_due(since_last: Duration, saved: usize, embedded: usize) -> bool {
    since_last > CHECKPOINT_INTERVAL && embedded >= saved + saved / 4
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn checkpoints_write_no_more_than_five_times_the_vectors() {
        let (mut saved, mut written) = (0, 0);
        for embedded in (PASSAGES_PER_STEP..500_000).step_by(PASSAGES_PER_STEP) {
            if is_checkpoint_due(2 * CHECKPOINT_INTERVAL, saved, embedded) {
                (saved, written) = (embedded, written + embedded);
            }
        }
        assert!(saved > 400_000 && written <= 5 * saved, "{saved}, {written}");
        assert!(!is_checkpoint_due(CHECKPOINT_INTERVAL / 2, 0, 500_000));
    }
}
