//! Checks each document against its blobs, its lookups, its jobs and the index.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use futures::{StreamExt, TryStreamExt, stream};

use super::{Check, Finding, Problem, RepairCursor, RepairReport};
use crate::auth::{Caller, teams};
use crate::documents::{Document, Reading, Status, load_vectors, lookups, repository, trash, versions};
use crate::error::{Error, Result};
use crate::ids::{DocumentId, sha256};
use crate::jobs::{self, Action, Deadline};
use crate::models::ModelName;
use crate::search::{Audit, Indexable};
use crate::store::{Range, StoreError, keys};

const DOCUMENTS_AT_ONCE: usize = 8;
/// Well inside what a gateway waits for a reply.
const TIME_FOR_A_STEP: Duration = Duration::from_secs(25);

/// How things stood when a step began.
struct Baseline {
    began_at: jiff::Timestamp,
    /// Those with a job, or with a change that the index has yet to take up.
    busy: HashSet<DocumentId>,
    models: Vec<ModelName>,
    /// `None` if the index is damaged, which the first step has reported.
    audit: Option<Arc<Audit>>,
}

impl Check<'_> {
    pub(super) async fn documents(&self, mut after: Option<DocumentId>) -> Result<RepairReport> {
        let (vault, team, deadline) = (self.vault, &self.caller.team, Deadline::after(TIME_FOR_A_STEP));
        // In this order: work that ends after the first reading has touched its document since `began_at`.
        let baseline = Baseline {
            began_at: vault.clock.now(),
            busy: jobs::busy_documents(vault, team).await?,
            models: teams::get(vault, team).await?.embed_models(),
            audit: match Audit::of(vault, team).await {
                Err(Error::Store(StoreError::Damaged(_))) => None,
                audit => Some(Arc::new(audit?)),
            },
        };
        let mut report = RepairReport::default();
        loop {
            let range = Range::first(DOCUMENTS_AT_ONCE, keys::documents(team)).after(after.map(|id| id.to_string()));
            let documents = vault.records.list::<Document>(range).await?;
            after = documents.get(DOCUMENTS_AT_ONCE - 1).map(|last| last.id.clone());
            report.documents_checked += documents.len();
            let checks = stream::iter(documents).map(|document| self.document(document, &baseline));
            report.findings.extend(checks.buffered(DOCUMENTS_AT_ONCE).try_concat().await?);
            if after.is_none() || deadline.is_near() {
                return Ok(RepairReport { next_cursor: after.is_some().then_some(RepairCursor { after }), ..report });
            }
        }
    }

    async fn document(&self, document: Document, baseline: &Baseline) -> Result<Vec<Finding>> {
        let (vault, id) = (self.vault, Some(&document.id));
        if document.updated_at >= baseline.began_at {
            return Ok(Vec::new());
        }
        if document.purging {
            let owner = Caller::new(document.team.clone(), document.owner_id.clone(), self.caller.level);
            return Ok(vec![self.found(Problem::HalfPurged, id, trash::purge(vault, &owner, &document.id)).await?]);
        }
        let mut findings = self.originals(&document).await?;
        match lookups::lacking(vault, &document).await {
            Ok(None) => {}
            Ok(Some(writes)) => {
                let remedy = lookups::write(vault, &document, writes);
                findings.push(self.found(Problem::LookupLost, id, remedy).await?);
            }
            Err(Error::Conflict(detail)) => findings.push(beyond_repair(Problem::LookupLost, &document, detail)),
            Err(error) => return Err(error),
        }
        if !baseline.busy.contains(&document.id) {
            findings.extend(self.derived(&document, baseline).await?);
        }
        Ok(findings)
    }

    async fn originals(&self, document: &Document) -> Result<Vec<Finding>> {
        let mut digests: HashSet<_> =
            versions::list(self.vault, document).await?.into_iter().map(|v| v.file.sha256).collect();
        digests.insert(document.file.sha256.clone());
        let mut findings = Vec::new();
        for digest in digests {
            let key = document.blobs().original(&digest);
            if !self.is_intact(&key, &digest).await? {
                findings.push(beyond_repair(Problem::OriginalLost, document, key));
            }
        }
        Ok(findings)
    }

    /// The first thing that is wrong on the way from the text to the index. Mending it makes all that follows anew.
    async fn derived(&self, document: &Document, baseline: &Baseline) -> Result<Option<Finding>> {
        let (vault, id, blobs) = (self.vault, Some(&document.id), document.blobs());
        for edition in
            document.reading.iter().chain(document.indexable.iter().filter(|e| Some(*e) != document.reading.as_ref()))
        {
            if !self.is_intact(&blobs.reading(&edition.digest), &edition.digest).await? {
                return self.found(Problem::TextLost, id, self.read_again(document)).await.map(Some);
            }
        }
        let is_unfinished = document.status == Status::Pending || document.reading != document.indexable;
        if is_unfinished && document.deleted_at.is_none() && document.status != Status::Failed {
            return self.found(Problem::JobLost, id, self.read_again(document)).await.map(Some);
        }
        let Some(edition) = &document.indexable else { return self.in_index(document, None, baseline).await };
        let passages = Reading::load(vault, document, edition).await?.passage_count();
        for model in baseline.models.iter().filter(|model| document.embedded_by.contains(model)) {
            let key = blobs.vectors(&edition.digest, &model.to_string());
            match load_vectors(vault, &key).await {
                Ok(Some(vectors)) if vectors.len() == passages => {}
                Ok(_) | Err(Error::Store(StoreError::Damaged(_))) => {
                    return self
                        .found(Problem::VectorsLost, id, self.embed_again(document, model, &key))
                        .await
                        .map(Some);
                }
                Err(error) => return Err(error),
            }
        }
        self.in_index(document, Indexable::load(vault, document.clone(), &baseline.models).await?, baseline).await
    }

    async fn in_index(
        &self,
        document: &Document,
        wanted: Option<Indexable>,
        baseline: &Baseline,
    ) -> Result<Option<Finding>> {
        let Some(audit) = baseline.audit.clone() else { return Ok(None) };
        let id = document.id.clone();
        let is_level = tokio::task::spawn_blocking(move || audit.holds(&id, wanted.as_ref())).await??;
        if is_level && document.indexed == document.indexable {
            return Ok(None);
        }
        self.found(Problem::IndexDiffers, Some(&document.id), self.reindex(&document.id)).await.map(Some)
    }

    /// Whether a blob's SHA-256 starts with the digest that it is named after.
    async fn is_intact(&self, key: &str, digest: &str) -> Result<bool> {
        let Some(bytes) = self.vault.blobs.map(key).await? else { return Ok(false) };
        Ok(tokio::task::spawn_blocking(move || sha256(&bytes)).await?.starts_with(digest))
    }

    /// In the trash the job does nothing, and restoring the document starts it again.
    async fn read_again(&self, document: &Document) -> Result<Document> {
        repository::update(self.vault, &document.team, &document.id, |document, outbox| {
            (document.reading, document.indexable) = (None, None);
            document.start(self.vault.clock.now());
            outbox.enqueue(document.job(Action::ProcessDocument), &self.caller.user);
            Ok(())
        })
        .await
    }

    async fn embed_again(&self, document: &Document, model: &ModelName, key: &str) -> Result<Document> {
        self.vault.blobs.delete(key).await?;
        repository::update(self.vault, &document.team, &document.id, |document, outbox| {
            document.embedded_by.retain(|other| other != model);
            outbox.enqueue(document.job(Action::EmbedPassages), &self.caller.user);
            Ok(())
        })
        .await
    }
}

fn beyond_repair(problem: Problem, document: &Document, detail: String) -> Finding {
    Finding { problem, document_id: Some(document.id.clone()), detail: Some(detail), repaired: false }
}
