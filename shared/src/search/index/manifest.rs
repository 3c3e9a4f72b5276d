//! The one blob of an index that changes: it says which files there are, and in which packs.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::ids::TeamId;
use crate::store::{ETag, decode, keys};
use crate::vault::Vault;

/// Longer than any writer takes between uploading a pack and naming it in the manifest.
const ABANDONED_AFTER: Duration = Duration::from_secs(3_600);

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Manifest {
    /// Tantivy's `meta.json`.
    pub meta: String,
    pub files: BTreeMap<String, Place>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Place {
    /// The key of a blob.
    pub pack: String,
    pub bytes: Range<usize>,
}

impl Manifest {
    /// `None` before a team's first commit.
    pub async fn read(vault: &Vault, team: &TeamId) -> Result<Option<(Self, ETag)>> {
        let Some((json, tag)) = vault.blobs.get_tagged(&keys::index_manifest(team)).await? else { return Ok(None) };
        Ok(Some((decode(&json)?, tag)))
    }

    pub fn packs(&self) -> BTreeSet<String> {
        self.files.values().map(|place| place.pack.clone()).collect()
    }
}

/// Deletes those of `packs` that the manifest does not name now. A reader that holds one keeps its bytes, and one that
/// was about to fetch it reads the manifest again.
pub async fn delete_unless_named(vault: &Vault, team: &TeamId, packs: BTreeSet<String>) -> Result<()> {
    if packs.is_empty() {
        return Ok(());
    }
    let named = Manifest::read(vault, team).await?.map(|(manifest, _)| manifest.packs()).unwrap_or_default();
    for pack in packs.difference(&named) {
        // An old version of a pack could hold the text of a document that is purged later.
        vault.blobs.erase(pack).await?;
    }
    Ok(())
}

/// Deletes the packs of writers that died before they could publish or tidy up.
pub async fn delete_abandoned_packs(vault: &Vault, team: &TeamId) -> Result<()> {
    let cutoff = vault.clock.now() - ABANDONED_AFTER;
    let packs = vault.blobs.list(&keys::index_packs(team)).await?;
    delete_unless_named(vault, team, packs.into_iter().filter(|p| p.modified < cutoff).map(|p| p.key).collect()).await
}
