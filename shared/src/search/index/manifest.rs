//! The one blob of an index that changes: it says which files there are, and in which packs.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Range, RangeInclusive};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::ids::TeamId;
use crate::store::{ETag, StoreError, decode, keys};
use crate::vault::Vault;

/// Longer than any writer takes between uploading a pack and naming it in the manifest.
const ABANDONED_AFTER: Duration = Duration::from_secs(3_600);

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Manifest {
    /// Tantivy's `meta.json`.
    pub meta: String,
    pub files: BTreeMap<String, Place>,
    /// By segment. One that has none may hold any document.
    #[serde(default)]
    pub spans: BTreeMap<String, Span>,
}

/// The facets of the first and the last document of a segment. Ids sort by time, so a new one lies outside all spans.
pub type Span = RangeInclusive<String>;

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

    pub fn lacks_pack() -> Error {
        StoreError::Damaged("the search index lacks one of its packs".into()).into()
    }
}

/// The id of the segment that a file belongs to.
pub fn segment_of(file: &str) -> &str {
    file.split('.').next().unwrap_or_default()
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
