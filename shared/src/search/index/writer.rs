//! One commit: changes the index in memory, uploads the files that are new, and replaces the manifest.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use bytes::Bytes;
use tantivy::index::SegmentId;
use tantivy::indexer::IndexWriterOptions;
use tantivy::merge_policy::NoMergePolicy;
use tantivy::{Index, IndexMeta, IndexSettings, IndexWriter, SegmentReader, Term};

use super::directory::{META_FILE, MemoryDirectory};
use super::manifest::{Manifest, Place, delete_unless_named, segment_of};
use super::scope::{Scope, span_of};
use super::{FIELDS, Indexable};
use crate::error::{Error, Result};
use crate::ids::{DocumentId, TeamId, time_ordered_id};
use crate::priority;
use crate::search::external;
use crate::store::{ETag, StoreError, encode, keys};
use crate::vault::Vault;

/// Tantivy clears a table in proportion to a writer's memory, which would be most of the cost of a small commit. One
/// that does run out only starts another segment.
const WRITER_BYTES_PER_PASSAGE: usize = 32 * 1024;
const WRITER_BYTES: RangeInclusive<usize> = 16 * 1024 * 1024..=128 * 1024 * 1024;
const MAX_DELETED_SHARE: f32 = 0.3;

type Files = BTreeMap<String, Bytes>;
/// Each document with its entries, or with none if it is to be removed.
type Changes = Vec<(DocumentId, Option<Indexable>)>;

pub struct Writer<'a> {
    vault: &'a Vault,
    team: &'a TeamId,
    base: Option<(Manifest, ETag)>,
}

impl<'a> Writer<'a> {
    pub async fn open(vault: &'a Vault, team: &'a TeamId) -> Result<Self> {
        Ok(Self { vault, team, base: Manifest::read(vault, team).await? })
    }

    /// Replaces the entries of each document, or removes them where it comes with none. It is a lost race, and nothing
    /// has changed, if another writer has committed since [`open`](Self::open).
    pub async fn commit(self, documents: Changes) -> Result<()> {
        let (scope, files) = self.fetch(&documents).await?;
        let Self { vault, team, base } = self;
        external::export(vault, team, &documents).await?;
        let (old, expected) = base.unzip();
        let old = old.unwrap_or_default();
        let (old_packs, prefix, vectors_elsewhere) = (old.packs(), keys::index_packs(team), vault.vectors.is_some());
        let written = priority::in_background(move || -> Result<_> {
            let (index, directory) = open_index(&scope, files)?;
            apply(&index, &scope, &documents, vectors_elsewhere)?;
            pack(&index, directory.files(), scope, old, &prefix)
        });
        let (manifest, new_packs) = written.await.map_err(|error| Error::Internal(error.to_string()))??;
        let touched: BTreeSet<_> = old_packs.into_iter().chain(new_packs.keys().cloned()).collect();
        for (key, pack) in new_packs {
            vault.blobs.put(&key, pack.into()).await?;
        }
        let key = keys::index_manifest(team);
        let published = vault.blobs.put_if(&key, encode(&manifest).into(), expected.as_ref()).await;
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

    async fn fetch(&self, documents: &Changes) -> Result<(Scope, Files)> {
        let Self { vault, team, base: Some((manifest, tag)) } = self else { return Ok(Default::default()) };
        let scope = Scope::of(manifest, &documents.iter().map(|(id, _)| id.facet()).collect::<Vec<_>>())?;
        let wanted = manifest.files.keys().filter(|file| scope.opens(file)).map(String::as_str).collect();
        match vault.indexes.files(vault, team, manifest, wanted).await? {
            Some(files) => Ok((scope, files)),
            None if Manifest::read(vault, team).await?.is_some_and(|(_, now)| now == *tag) => {
                Err(Manifest::lacks_pack())
            }
            // Another writer has merged the pack away.
            None => Err(StoreError::Conflict.into()),
        }
    }
}

fn open_index(scope: &Scope, mut files: Files) -> Result<(Index, MemoryDirectory)> {
    let Some(meta) = &scope.meta else {
        let directory = MemoryDirectory::default();
        return Ok((Index::create(directory.clone(), FIELDS.schema.clone(), IndexSettings::default())?, directory));
    };
    files.insert(META_FILE.into(), to_json(meta)?.into());
    let directory = MemoryDirectory::with(files);
    Ok((Index::open(directory.clone())?, directory))
}

fn apply(index: &Index, scope: &Scope, documents: &Changes, vectors_elsewhere: bool) -> Result<()> {
    let passages: usize = documents.iter().flat_map(|(_, indexable)| indexable).map(Indexable::passage_count).sum();
    let memory = (WRITER_BYTES.start() + passages * WRITER_BYTES_PER_PASSAGE).min(*WRITER_BYTES.end());
    let options = IndexWriterOptions::builder().memory_budget_per_thread(memory).num_merge_threads(1).build();
    let mut writer: IndexWriter = index.writer_with_options(options)?;
    writer.set_merge_policy(Box::new(NoMergePolicy));
    for (id, indexable) in documents {
        writer.delete_term(Term::from_field_text(FIELDS.facets, &id.facet()));
        for entry in indexable.iter().flat_map(|indexable| indexable.entries(vectors_elsewhere)) {
            writer.add_document(entry)?;
        }
    }
    writer.commit()?;
    merge(index, &mut writer, &scope.merges, documents.iter().any(|(_, indexable)| indexable.is_none()))?;
    Ok(writer.wait_merging_threads()?)
}

/// Merges here and now, since a function is frozen once it returns. A deleted entry is only masked until its segment
/// is written again, so to `expunge` is to do that to every open segment that has any.
fn merge(index: &Index, writer: &mut IndexWriter, groups: &[Vec<SegmentId>], expunge: bool) -> Result<()> {
    // A segment whose last entry has just been deleted is gone.
    let left = index.searchable_segment_ids()?;
    for group in groups {
        let group: Vec<_> = group.iter().copied().filter(|segment| left.contains(segment)).collect();
        if group.len() > 1 {
            writer.merge(&group).wait()?;
        }
    }
    for segment in index.searchable_segment_metas()? {
        let deleted_share = segment.num_deleted_docs() as f32 / segment.max_doc() as f32;
        if deleted_share > if expunge { 0.0 } else { MAX_DELETED_SHARE } {
            writer.merge(&[segment.id()]).wait()?;
        }
    }
    Ok(())
}

/// The next manifest, and the new files of each segment in one pack: one request to write it, and one to read it.
fn pack(
    index: &Index,
    files: Files,
    scope: Scope,
    mut manifest: Manifest,
    prefix: &str,
) -> Result<(Manifest, BTreeMap<String, Vec<u8>>)> {
    for segment in index.searchable_segments()? {
        manifest.spans.insert(segment.id().uuid_string(), span_of(&SegmentReader::open(&segment)?)?);
    }
    let mut meta = index.load_metas()?;
    meta.segments.extend(scope.closed);
    manifest.meta = to_json(&meta)?;
    manifest.files.retain(|name, _| is_in_use(name, &meta));
    manifest.spans.retain(|id, _| meta.segments.iter().any(|segment| segment.id().uuid_string() == *id));

    // Two writers can give different files the same name, so each commit's packs have names of their own.
    let (commit, mut packs) = (time_ordered_id(), BTreeMap::<String, Vec<u8>>::new());
    for (name, bytes) in files.into_iter().filter(|(name, _)| is_in_use(name, &meta)) {
        let key = format!("{prefix}{commit}-{}", segment_of(&name));
        manifest.files.entry(name).or_insert_with(|| {
            let pack = packs.entry(key.clone()).or_default();
            pack.extend_from_slice(&bytes);
            Place { pack: key, bytes: pack.len() - bytes.len()..pack.len() }
        });
    }
    Ok((manifest, packs))
}

/// A segment's files are `ID.KIND`, and its list of deleted entries is `ID.OPSTAMP.del`.
fn is_in_use(name: &str, meta: &IndexMeta) -> bool {
    let Some((id, kind)) = name.split_once('.') else { return false };
    meta.segments
        .iter()
        .filter(|segment| segment.id().uuid_string() == id)
        .any(|segment| kind.strip_suffix(".del").is_none_or(|opstamp| opstamp.parse().ok() == segment.delete_opstamp()))
}

fn to_json(meta: &IndexMeta) -> Result<String> {
    Ok(serde_json::to_string(meta).map_err(StoreError::fault)?)
}
