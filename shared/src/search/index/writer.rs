//! One commit: changes the index in memory, uploads the files that are new, and replaces the manifest.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use bytes::Bytes;
use tantivy::merge_policy::{LogMergePolicy, MergePolicy, NoMergePolicy};
use tantivy::{Index, IndexMeta, IndexSettings, IndexWriter, Term};

use super::directory::{META_FILE, MemoryDirectory};
use super::manifest::{Manifest, Place, delete_unless_named};
use super::{FIELDS, Indexable, Snapshot};
use crate::error::{Error, Result};
use crate::ids::{DocumentId, TeamId, time_ordered_id};
use crate::search::external;
use crate::store::{encode, keys};
use crate::vault::Vault;

const WRITER_MEMORY_BYTES: usize = 128 * 1024 * 1024;
const SEGMENTS_PER_MERGE: usize = 6;
/// Segments of fewer sections than this are all of one size class.
const SMALLEST_LAYER: u32 = 32;
/// A merge happens in memory, so segments of more sections than this are left as they are.
const MAX_MERGED_SECTIONS: usize = 15_000;
const MAX_DELETED_SHARE: f32 = 0.3;

pub struct Writer<'a> {
    vault: &'a Vault,
    team: &'a TeamId,
    base: Option<Arc<Snapshot>>,
}

impl<'a> Writer<'a> {
    pub async fn open(vault: &'a Vault, team: &'a TeamId) -> Result<Self> {
        Ok(Self { vault, team, base: Snapshot::current(vault, team).await? })
    }

    /// Replaces the entries of each document, or removes them where it comes with none. It is a lost race, and nothing
    /// has changed, if another writer has committed since [`open`](Self::open).
    pub async fn commit(self, documents: Vec<(DocumentId, Option<Indexable>)>) -> Result<()> {
        let Self { vault, team, base } = self;
        external::export(vault, team, &documents).await?;
        let old = base.as_ref().map(|base| base.manifest.clone()).unwrap_or_default();
        let (files, vectors_elsewhere) = (base.as_ref().map(|base| base.files.clone()), vault.vectors.is_some());
        let files = tokio::task::spawn_blocking(move || apply(files, &documents, vectors_elsewhere)).await??;
        let (manifest, new_packs) = pack(team, &old, files);
        let touched: BTreeSet<_> = old.packs().into_iter().chain(new_packs.keys().cloned()).collect();
        for (key, pack) in new_packs {
            vault.blobs.put(&key, pack.into()).await?;
        }
        let expected = base.as_ref().map(|base| &base.tag);
        let published = vault.blobs.put_if(&keys::index_manifest(team), encode(&manifest).into(), expected).await;
        let (outcome, unused) = match published.map_err(Error::from) {
            Ok(()) => (Ok(()), &touched - &manifest.packs()),
            Err(error) if error.is_lost_race() => (Err(error), touched),
            // The write may still land, so the sweep decides later what is unused.
            Err(error) => return Err(error),
        };
        if let Err(error) = delete_unless_named(vault, team, unused).await {
            tracing::warn!(%error, "unused packs were not deleted: the sweep will delete them");
        }
        outcome
    }
}

/// The files of the index after the change.
fn apply(
    files: Option<BTreeMap<String, Bytes>>,
    documents: &[(DocumentId, Option<Indexable>)],
    vectors_elsewhere: bool,
) -> Result<BTreeMap<String, Bytes>> {
    let is_new = files.is_none();
    let directory = MemoryDirectory::with(files.unwrap_or_default());
    let index = if is_new {
        Index::create(directory.clone(), FIELDS.schema.clone(), IndexSettings::default())?
    } else {
        Index::open(directory.clone())?
    };
    let mut writer: IndexWriter = index.writer_with_num_threads(1, WRITER_MEMORY_BYTES)?;
    writer.set_merge_policy(Box::new(NoMergePolicy));
    for (id, indexable) in documents {
        writer.delete_term(Term::from_field_text(FIELDS.facets, &id.facet()));
        for entry in indexable.iter().flat_map(|indexable| indexable.entries(vectors_elsewhere)) {
            writer.add_document(entry)?;
        }
    }
    writer.commit()?;
    merge(&index, &mut writer, documents.iter().any(|(_, indexable)| indexable.is_none()))?;
    writer.wait_merging_threads()?;

    let meta = index.load_metas()?;
    Ok(directory.files().into_iter().filter(|(name, _)| name == META_FILE || is_in_use(name, &meta)).collect())
}

/// Merges here and now, since a function is frozen once it returns. A deleted entry is only masked until its segment
/// is written again, so to `expunge` is to do that to every segment that has any.
fn merge(index: &Index, writer: &mut IndexWriter, expunge: bool) -> Result<()> {
    let mut policy = LogMergePolicy::default();
    policy.set_min_num_segments(SEGMENTS_PER_MERGE);
    policy.set_min_layer_size(SMALLEST_LAYER);
    policy.set_max_docs_before_merge(MAX_MERGED_SECTIONS);
    for candidate in policy.compute_merge_candidates(&index.searchable_segment_metas()?) {
        writer.merge(&candidate.0).wait()?;
    }
    for segment in index.searchable_segment_metas()? {
        let deleted_share = segment.num_deleted_docs() as f32 / segment.max_doc() as f32;
        if deleted_share > if expunge { 0.0 } else { MAX_DELETED_SHARE } {
            writer.merge(&[segment.id()]).wait()?;
        }
    }
    Ok(())
}

/// A segment's files are `ID.KIND`, and its list of deleted entries is `ID.OPSTAMP.del`.
fn is_in_use(name: &str, meta: &IndexMeta) -> bool {
    let Some((id, kind)) = name.split_once('.') else { return false };
    meta.segments
        .iter()
        .filter(|segment| segment.id().uuid_string() == id)
        .any(|segment| kind.strip_suffix(".del").is_none_or(|opstamp| opstamp.parse().ok() == segment.delete_opstamp()))
}

/// Puts the new files of each segment into one pack: one request to write it, and one to read it.
fn pack(team: &TeamId, old: &Manifest, files: BTreeMap<String, Bytes>) -> (Manifest, BTreeMap<String, Vec<u8>>) {
    // Two writers can give different files the same name, so each commit's packs have names of their own.
    let commit = time_ordered_id();
    let (mut manifest, mut packs) = (Manifest::default(), BTreeMap::<String, Vec<u8>>::new());
    for (name, bytes) in files {
        if name == META_FILE {
            manifest.meta = String::from_utf8_lossy(&bytes).into_owned();
            continue;
        }
        let place = old.files.get(&name).cloned().unwrap_or_else(|| {
            let key = format!("{}{commit}-{}", keys::index_packs(team), name.split('.').next().unwrap_or_default());
            let pack = packs.entry(key.clone()).or_default();
            pack.extend_from_slice(&bytes);
            Place { pack: key, bytes: pack.len() - bytes.len()..pack.len() }
        });
        manifest.files.insert(name, place);
    }
    (manifest, packs)
}
