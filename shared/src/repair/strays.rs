//! What the index and the blob store hold without a document in the table.

use std::collections::BTreeMap;
use std::time::Duration;

use super::{Check, Finding, Problem};
use crate::auth::Level;
use crate::documents::intake::{self, Origin, Placement};
use crate::documents::repository;
use crate::error::{Error, Result};
use crate::ids::DocumentId;
use crate::jobs::{IndexChange, Outbox};
use crate::search::Audit;
use crate::store::keys::{self, DocumentBlobs};
use crate::store::{BlobInfo, StoreError, Transaction};

/// An upload's bytes are stored before its record is.
const ABANDONED_AFTER: Duration = Duration::from_secs(3_600);
const LOOKUP_STEP: usize = 500;

impl Check<'_> {
    pub(super) async fn strays(&self) -> Result<Vec<Finding>> {
        let mut findings = self.strays_in_index().await?;
        findings.extend(self.stray_blobs().await?);
        Ok(findings)
    }

    async fn strays_in_index(&self) -> Result<Vec<Finding>> {
        let (vault, team) = (self.vault, &self.caller.team);
        let audit = match Audit::of_every_byte(vault, team).await {
            Err(Error::Store(StoreError::Damaged(detail))) => {
                // The next step then finds every document missing from it.
                let discard = async { Ok(vault.blobs.delete(&keys::index_manifest(team)).await?) };
                let finding = self.found(Problem::IndexDamaged, None, discard).await?;
                return Ok(vec![Finding { detail: Some(detail), ..finding }]);
            }
            audit => audit?,
        };
        let mut findings = Vec::new();
        for id in self.without_record(audit.documents()).await? {
            if vault.records.get::<IndexChange>(&keys::index_change(team, &id)).await?.is_none() {
                findings.push(self.found(Problem::StrayInIndex, Some(&id), self.reindex(&id)).await?);
            }
        }
        Ok(findings)
    }

    async fn stray_blobs(&self) -> Result<Vec<Finding>> {
        let (prefix, cutoff) = (DocumentBlobs::of_team(&self.caller.team), self.vault.clock.now() - ABANDONED_AFTER);
        let mut folders = BTreeMap::<DocumentId, Vec<BlobInfo>>::new();
        for blob in self.vault.blobs.list(&prefix).await? {
            if let Some(id) = blob.key[prefix.len()..].split_once('/').and_then(|(id, _)| id.parse().ok()) {
                folders.entry(id).or_default().push(blob);
            }
        }
        folders.retain(|_, blobs| blobs.iter().all(|blob| blob.modified < cutoff));
        let mut findings = Vec::new();
        for id in self.without_record(folders.keys().cloned().collect()).await? {
            findings.push(self.found(Problem::StrayBlobs, Some(&id), self.recover(&id, &folders[&id])).await?);
        }
        Ok(findings)
    }

    /// A stray original may be the last copy of a document whose record was lost, so it becomes a document again.
    /// Nobody knows any more who may see it.
    async fn recover(&self, id: &DocumentId, blobs: &[BlobInfo]) -> Result<()> {
        for (blob, sha256) in
            blobs.iter().filter_map(|blob| Some((blob, DocumentBlobs::sha256_of_original(&blob.key)?)))
        {
            let path = format!("recovered/{id}/{sha256}").try_into().map_err(Error::bad_request)?;
            let placement = Placement { access_level: Some(Level::HIGHEST), ..Placement::at(path) };
            let bytes = self.vault.blobs.require(&blob.key).await?;
            intake::add(self.vault, self.caller, &placement, Origin::Request, bytes).await?;
        }
        Ok(self.vault.blobs.erase(DocumentBlobs::of(&self.caller.team, id).prefix()).await?)
    }

    pub(super) async fn reindex(&self, id: &DocumentId) -> Result<()> {
        let mut outbox = Outbox::default();
        outbox.reindex_document(&self.caller.team, id);
        outbox.commit(self.vault, Transaction::new()).await
    }

    async fn without_record(&self, ids: Vec<DocumentId>) -> Result<Vec<DocumentId>> {
        let mut strays = Vec::new();
        for step in ids.chunks(LOOKUP_STEP) {
            let known = repository::get_many(self.vault, &self.caller.team, step.to_vec()).await?;
            strays.extend(step.iter().filter(|id| !known.contains_key(id)).cloned());
        }
        Ok(strays)
    }
}
