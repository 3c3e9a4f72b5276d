//! index-document: the writer of a team's search index. It brings the index level with the table for every document
//! that is noted as changed.

use std::time::{Duration, Instant};

use async_trait::async_trait;
use futures::{StreamExt, TryStreamExt, stream};
use tracing::Instrument;

use super::{Consumer, reject};
use crate::auth::teams;
use crate::documents::{Edition, repository};
use crate::error::{Error, Result};
use crate::ids::TeamId;
use crate::jobs::{Deadline, Disposition, IndexChange, IndexMessage, with_jitter};
use crate::models::ModelName;
use crate::search::{self, Indexable};
use crate::store::{QueueName, Range, Records, StoreError, Stored, Transaction, decode, keys};
use crate::telemetry::{self, Outcome};
use crate::vault::Vault;

const MAX_DOCUMENTS_PER_COMMIT: usize = 256;
/// Bounds a commit's memory. One long document may pass it alone.
const MAX_PASSAGES_PER_COMMIT: usize = 20_000;
const PARALLEL_DOCUMENTS: usize = 8;
const RETRY_DELAY: Duration = Duration::from_secs(5);

pub struct IndexDocument;

#[async_trait]
impl Consumer for IndexDocument {
    fn queue(&self) -> QueueName {
        QueueName::Index
    }

    /// The changes stay in the table until they are committed, so the sweep goes on asking after the retries end.
    async fn consume(&self, vault: &Vault, body: &str, deadline: Deadline) -> Disposition {
        let Ok(IndexMessage { changed_team: team }) = decode(body.as_bytes()) else { return reject(self.queue()) };
        let started = Instant::now();
        let work = async {
            match commit_all(vault, &team, deadline).await {
                Ok(()) => Disposition::Acknowledge,
                Err(error) => {
                    tracing::error!(%error, "the index was not written");
                    telemetry::report_stage("index-document", Outcome::Failed, started.elapsed());
                    Disposition::RetryAfter(with_jitter(RETRY_DELAY))
                }
            }
        };
        work.instrument(tracing::info_span!("index", %team)).await
    }
}

async fn commit_all(vault: &Vault, team: &TeamId, deadline: Deadline) -> Result<()> {
    loop {
        let started = Instant::now();
        let Committed { documents, more_waiting } = Records::until_settled(|| commit_some(vault, team)).await?;
        if documents > 0 {
            telemetry::report_stage("index-document", Outcome::Done, started.elapsed());
        }
        // A change that is noted from now on brings a message of its own.
        if !more_waiting {
            return Ok(());
        }
        if deadline.is_near() {
            return Ok(vault.queue.send(IndexMessage::for_team(team)).await?);
        }
    }
}

struct Committed {
    documents: usize,
    more_waiting: bool,
}

async fn commit_some(vault: &Vault, team: &TeamId) -> Result<Committed> {
    let waiting = vault.records.range(Range::first(MAX_DOCUMENTS_PER_COMMIT, keys::index_changes(team))).await?;
    let waiting_count = waiting.len();
    if waiting_count == 0 {
        return Ok(Committed { documents: 0, more_waiting: false });
    }
    // The index is opened before the documents are read, so a writer with an older view of them loses the race.
    let writer = search::Writer::open(vault, team).await?;
    let models = teams::get(vault, team).await?.embed_models();
    let mut loads = stream::iter(waiting).map(|change| load(vault, change, &models)).buffered(PARALLEL_DOCUMENTS);
    let (mut marks, mut documents, mut passages) = (Vec::new(), Vec::new(), 0);
    while passages < MAX_PASSAGES_PER_COMMIT
        && let Some((change, indexable)) = loads.try_next().await?
    {
        passages += indexable.as_ref().map_or(0, Indexable::passage_count);
        let edition = indexable.as_ref().map(|indexable| indexable.edition.clone());
        documents.push((change.document.clone(), indexable));
        marks.push(mark_indexed(vault, change, edition));
    }
    drop(loads);
    let count = documents.len();
    writer.commit(documents).await?;
    stream::iter(marks).buffer_unordered(PARALLEL_DOCUMENTS).try_collect::<()>().await?;
    Ok(Committed { documents: count, more_waiting: count < waiting_count || count == MAX_DOCUMENTS_PER_COMMIT })
}

/// What the index should hold of a changed document: `None` if it is gone or has no text.
async fn load(
    vault: &Vault,
    change: Stored<IndexChange>,
    models: &[ModelName],
) -> Result<(Stored<IndexChange>, Option<Indexable>)> {
    let document = repository::get(vault, &change.team, &change.document).await?;
    let Some(document) = document.filter(|document| !document.purging) else { return Ok((change, None)) };
    match Indexable::load(vault, document.value, models).await {
        // One damaged document must not hold up its team's index for ever.
        Err(error @ Error::Store(StoreError::Damaged(_))) => {
            tracing::error!(document_id = %change.document, %error, "a document was left out of the index");
            let failure = (&error).into();
            repository::update(vault, &change.team, &change.document, |document, _| {
                (document.reading, document.indexable) = (None, None);
                document.fail(&failure);
                Ok(())
            })
            .await?;
            Ok((change, None))
        }
        outcome => Ok((change, outcome?)),
    }
}

async fn mark_indexed(vault: &Vault, change: Stored<IndexChange>, edition: Option<Edition>) -> Result<()> {
    let marked = repository::update(vault, &change.team, &change.document, |document, _| {
        document.indexed.clone_from(&edition);
        Ok(())
    });
    match marked.await {
        Ok(_) | Err(Error::NotFound(_)) => {}
        Err(error) => return Err(error),
    }
    match vault.records.commit(Transaction::new().remove(&change)).await {
        // The document has changed again, so the note stays for the next commit.
        Err(StoreError::Conflict) => Ok(()),
        outcome => Ok(outcome?),
    }
}
