//! Moves a team to the embedding model that the settings name. Stored text is embedded again while search goes on
//! with the old vectors, and the switch comes once the index holds all of the new ones.

use std::time::Duration;

use futures::{StreamExt, TryStreamExt, stream};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::embed_passages::ensure_vectors;
use crate::auth::Caller;
use crate::auth::teams::{self, Reindex};
use crate::classify::{Likeness, adopt_tags};
use crate::documents::{Document, repository};
use crate::error::{Error, Failure, Result};
use crate::ids::TeamId;
use crate::jobs::{Action, Deadline, IndexChange, Job, Outbox, Progress};
use crate::models::ModelName;
use crate::store::{Range, Transaction, keys};
use crate::vault::Vault;

const DOCUMENTS_PER_STEP: usize = 16;
const PARALLEL_DOCUMENTS: usize = 4;
const INDEX_POLL: Duration = Duration::from_millis(250);
const MAX_INDEX_POLLS: usize = 8;

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ReindexStatus {
    /// The model that search uses.
    pub embed_model: Option<ModelName>,
    /// The model that the team is moving to, while it is.
    pub moving_to: Option<ModelName>,
    pub documents_done: u64,
    /// Why the move stopped. Asking again takes it up.
    pub error: Option<Failure>,
}

/// Starts the move, or goes on with it. With the model unchanged, it embeds what lacks vectors and indexes all afresh.
pub async fn start(vault: &Vault, caller: &Caller) -> Result<ReindexStatus> {
    caller.require_admin("reindex")?;
    let model = &vault.settings.embed_model;
    teams::update(vault, &caller.team, |team| {
        // One that stopped starts over, for the documents that came since. Vectors that are stored are not made again.
        if team.reindex.as_ref().is_none_or(|begun| begun.model != *model || begun.error.is_some()) {
            team.reindex = Some(Reindex { model: model.clone(), last_done: None, documents_done: 0, error: None });
        }
    })
    .await?;
    let mut outbox = Outbox::default();
    outbox.enqueue(job(&caller.team), &caller.user);
    outbox.commit(vault, Transaction::new()).await?;
    status(vault, caller).await
}

pub async fn status(vault: &Vault, caller: &Caller) -> Result<ReindexStatus> {
    caller.require_admin("see a reindex")?;
    let team = teams::get(vault, &caller.team).await?;
    Ok(ReindexStatus {
        embed_model: team.embed_model,
        documents_done: team.reindex.as_ref().map_or(0, |reindex| reindex.documents_done),
        error: team.reindex.as_ref().and_then(|reindex| reindex.error.clone()),
        moving_to: team.reindex.map(|reindex| reindex.model),
    })
}

fn job(team: &TeamId) -> Job {
    Job::for_team(Action::Reindex, team)
}

pub(super) async fn run(vault: &Vault, team: &TeamId, deadline: Deadline) -> Result<Progress> {
    while let Some(reindex) = teams::get(vault, team).await?.reindex {
        let after = reindex.last_done.as_ref().map(ToString::to_string);
        let step: Vec<Document> =
            vault.records.list(Range::first(DOCUMENTS_PER_STEP, keys::documents(team)).after(after)).await?;
        let Some(last) = step.last() else { return switch(vault, team, &reindex).await };
        let moves: Vec<_> =
            step.iter().map(|document| embed_again(vault, document, &reindex.model, deadline)).collect();
        let outcomes: Vec<_> = stream::iter(moves).buffered(PARALLEL_DOCUMENTS).try_collect().await?;
        if outcomes.contains(&Progress::Unfinished) {
            return Ok(Progress::Unfinished);
        }
        let documents_done = reindex.documents_done + step.len() as u64;
        let next = Reindex { last_done: Some(last.id.clone()), documents_done, ..reindex.clone() };
        teams::update(vault, team, |team| {
            team.reindex.iter_mut().filter(|current| **current == reindex).for_each(|current| *current = next.clone());
        })
        .await?;
        if deadline.is_near() {
            return Ok(Progress::Unfinished);
        }
    }
    Ok(Progress::Done)
}

/// Search goes on with the old model.
pub(super) async fn give_up(vault: &Vault, team: &TeamId, failure: &Failure) -> Result<()> {
    let note = |team: &mut teams::Team| team.reindex.iter_mut().for_each(|begun| begun.error = Some(failure.clone()));
    teams::update(vault, team, note).await.map(drop)
}

async fn embed_again(vault: &Vault, document: &Document, model: &ModelName, deadline: Deadline) -> Result<Progress> {
    let Some(edition) = document.reading.as_ref().filter(|_| !document.purging) else { return Ok(Progress::Done) };
    if ensure_vectors(vault, document, edition, model, deadline).await? == Progress::Unfinished {
        return Ok(Progress::Unfinished);
    }
    adopt_tags(vault, &document.team, model, &document.classification.tags, Likeness::Spelling).await?;
    let noted = repository::update(vault, &document.team, &document.id, |document, outbox| {
        if document.reading.as_ref() == Some(edition) {
            document.offer_to_index();
            document.note_vectors(model);
            outbox.reindex_document(&document.team, &document.id);
        }
        Ok(())
    });
    match noted.await {
        Ok(_) | Err(Error::NotFound(_)) => Ok(Progress::Done),
        Err(error) => Err(error),
    }
}

/// Waits a little for the index to take up what has been noted so far, and hands on to a later run if it has not.
async fn switch(vault: &Vault, team: &TeamId, reindex: &Reindex) -> Result<Progress> {
    let embedded_at = vault.clock.now();
    for _ in 0..MAX_INDEX_POLLS {
        let changes = vault.records.list::<IndexChange>(Range::all(keys::index_changes(team))).await?;
        if changes.iter().all(|change| change.noted_at > embedded_at) {
            teams::update(vault, team, |team| {
                if let Some(finished) = team.reindex.take_if(|current| current == reindex) {
                    team.embed_model = Some(finished.model).filter(|model| *model != ModelName::None);
                }
            })
            .await?;
            return Ok(Progress::Done);
        }
        tokio::time::sleep(INDEX_POLL).await;
    }
    Ok(Progress::Unfinished)
}
