//! A team's index as of one manifest, and the cache that keeps it open between requests.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};
use tantivy::index::SegmentId;
use tantivy::schema::Value;
use tantivy::{DocAddress, Index, ReloadPolicy, Searcher, SegmentReader, TantivyDocument};

use super::directory::{META_FILE, MemoryDirectory};
use super::manifest::Manifest;
use super::schema::{TAG_VECTORS, VECTORS};
use super::vectors::VectorColumn;
use super::{Entry, FIELDS};
use crate::error::Result;
use crate::ids::TeamId;
use crate::store::{ETag, StoreError, decode};
use crate::text::Language;
use crate::vault::Vault;

/// Other teams' indexes are closed, the longest idle first, to stay within this.
const MAX_OPEN_BYTES: usize = 768 * 1024 * 1024;
const MAX_OPEN_TEAMS: usize = 64;
const PARALLEL_FETCHES: usize = 8;

#[derive(Default)]
pub struct OpenIndexes(parking_lot::Mutex<HashMap<TeamId, Slot>>);

struct Slot {
    cache: Arc<tokio::sync::Mutex<Cache>>,
    bytes: usize,
    last_used: Instant,
}

#[derive(Default)]
struct Cache {
    snapshot: Option<Arc<Snapshot>>,
    packs: HashMap<String, Bytes>,
}

pub struct Snapshot {
    pub searcher: Searcher,
    /// The languages of its sections.
    pub languages: Vec<Language>,
    tag: ETag,
    /// Unpacked by the first search that needs them, and handed on to the next snapshot.
    vectors: HashMap<SegmentId, Arc<OnceLock<SegmentVectors>>>,
}

pub struct SegmentVectors {
    pub passages: VectorColumn,
    pub tags: VectorColumn,
}

impl Snapshot {
    /// The index as it is now, or `None` before the team's first commit.
    pub async fn current(vault: &Vault, team: &TeamId) -> Result<Option<Arc<Self>>> {
        let mut lacked_packs = None;
        loop {
            let Some((manifest, tag)) = Manifest::read(vault, team).await? else { return Ok(None) };
            if lacked_packs.as_ref() == Some(&tag) {
                return Err(Manifest::lacks_pack());
            }
            let cache = vault.indexes.cache_for(team, &manifest);
            let mut cache = cache.lock().await;
            if let Some(snapshot) = cache.snapshot.as_ref().filter(|snapshot| snapshot.tag == tag) {
                return Ok(Some(snapshot.clone()));
            }
            // A pack is missing when a commit has merged it away since the manifest was read.
            let all = manifest.files.keys().map(String::as_str).collect();
            let Some(mut files) = cache.fetch(vault, &manifest, all).await? else {
                lacked_packs = Some(tag);
                continue;
            };
            files.insert(META_FILE.into(), manifest.meta.into());
            let previous = cache.snapshot.take();
            let opened = tokio::task::spawn_blocking(move || Self::open(tag, files, previous.as_deref()));
            return Ok(Some(cache.snapshot.insert(Arc::new(opened.await??)).clone()));
        }
    }

    fn open(tag: ETag, files: BTreeMap<String, Bytes>, previous: Option<&Self>) -> Result<Self> {
        let index = Index::open(MemoryDirectory::with(files))?;
        let reader: tantivy::IndexReader = index.reader_builder().reload_policy(ReloadPolicy::Manual).try_into()?;
        let searcher = reader.searcher();
        let (mut languages, mut vectors) = (BTreeSet::new(), HashMap::new());
        for segment in searcher.segment_readers() {
            let id = segment.segment_id();
            vectors.insert(id, previous.and_then(|previous| previous.vectors.get(&id).cloned()).unwrap_or_default());
            let field = segment.inverted_index(FIELDS.language)?;
            let mut codes = field.terms().stream().map_err(StoreError::from)?;
            while codes.advance() {
                languages.extend(Language::from_code(&String::from_utf8_lossy(codes.key())));
            }
        }
        Ok(Self { searcher, languages: languages.into_iter().collect(), tag, vectors })
    }

    pub fn vectors(&self, segment: &SegmentReader) -> Result<&SegmentVectors> {
        let cell = &self.vectors[&segment.segment_id()];
        if let Some(vectors) = cell.get() {
            return Ok(vectors);
        }
        let (passages, tags) = (VectorColumn::load(segment, VECTORS)?, VectorColumn::load(segment, TAG_VECTORS)?);
        Ok(cell.get_or_init(|| SegmentVectors { passages, tags }))
    }

    pub fn entry(&self, address: DocAddress) -> Result<Entry> {
        let stored: TantivyDocument = self.searcher.doc(address)?;
        Ok(decode(stored.get_first(FIELDS.entry).and_then(|value| value.as_bytes()).unwrap_or_default())?)
    }
}

impl Cache {
    /// `None` if a pack has gone. The packs that did arrive are kept for the next try.
    async fn fetch(
        &mut self,
        vault: &Vault,
        manifest: &Manifest,
        names: Vec<&str>,
    ) -> Result<Option<BTreeMap<String, Bytes>>> {
        let named = manifest.packs();
        self.packs.retain(|key, _| named.contains(key));
        let mut wanted: BTreeSet<_> = names.iter().map(|&name| manifest.files[name].pack.clone()).collect();
        wanted.retain(|key| !self.packs.contains_key(key));
        let fetches =
            stream::iter(wanted).map(|key| async move { vault.blobs.map(&key).await.map(|pack| (key, pack)) });
        let fetched: Vec<_> = fetches.buffer_unordered(PARALLEL_FETCHES).try_collect().await?;
        self.packs.extend(fetched.into_iter().filter_map(|(key, pack)| Some((key, pack?))));
        let files = names.into_iter().map(|name| {
            let place = &manifest.files[name];
            let pack = self.packs.get(&place.pack).filter(|pack| pack.len() >= place.bytes.end)?;
            Some((name.to_owned(), pack.slice(place.bytes.clone())))
        });
        Ok(files.collect())
    }
}

impl OpenIndexes {
    /// Some of a manifest's files, or `None` if a pack has gone.
    pub(super) async fn files(
        &self,
        vault: &Vault,
        team: &TeamId,
        manifest: &Manifest,
        names: Vec<&str>,
    ) -> Result<Option<BTreeMap<String, Bytes>>> {
        self.cache_for(team, manifest).lock().await.fetch(vault, manifest, names).await
    }

    fn cache_for(&self, team: &TeamId, manifest: &Manifest) -> Arc<tokio::sync::Mutex<Cache>> {
        let mut slots = self.0.lock();
        let cache = slots.remove(team).map(|slot| slot.cache).unwrap_or_default();
        let bytes = manifest.files.values().map(|place| place.bytes.len()).sum();
        while slots.len() >= MAX_OPEN_TEAMS || bytes + slots.values().map(|s| s.bytes).sum::<usize>() > MAX_OPEN_BYTES {
            let idlest = slots.iter().min_by_key(|(_, slot)| slot.last_used).map(|(team, _)| team.clone());
            let Some(idlest) = idlest else { break };
            slots.remove(&idlest);
        }
        slots.insert(team.clone(), Slot { cache: cache.clone(), bytes, last_used: Instant::now() });
        cache
    }
}
