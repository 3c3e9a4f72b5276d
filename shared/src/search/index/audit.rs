//! Reads a team's index afresh, past every cache, to compare it with what it should hold.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};

use bytes::Bytes;
use tantivy::schema::{Field, IndexRecordOption, Value};
use tantivy::{DocAddress, DocSet, Index, ReloadPolicy, Searcher, TERMINATED, TantivyDocument};

use super::directory::{META_FILE, MemoryDirectory};
use super::manifest::Manifest;
use super::schema::VECTORS;
use super::{DAY, FIELDS, Indexable, LEVEL};
use crate::error::Result;
use crate::ids::{DocumentId, TeamId};
use crate::store::StoreError;
use crate::vault::Vault;

/// Whatever is wrong with the index itself is [`StoreError::Damaged`].
#[derive(Default)]
pub struct Audit {
    searcher: Option<Searcher>,
    entries: HashMap<DocumentId, Vec<DocAddress>>,
    /// For each entry, the sum of the hashes of its facets, which the index does not store as such.
    facets: HashMap<DocAddress, u64>,
    hasher: RandomState,
    vectors_elsewhere: bool,
}

/// What is compared of an entry. Its words follow from `stored`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Contents {
    stored: Option<Vec<u8>>,
    level: Option<u64>,
    day: Option<i64>,
    facets: u64,
    models: usize,
}

impl Audit {
    pub async fn of(vault: &Vault, team: &TeamId) -> Result<Self> {
        Self::read(vault, team, false).await
    }

    /// Also verifies each file's checksum.
    pub async fn of_every_byte(vault: &Vault, team: &TeamId) -> Result<Self> {
        Self::read(vault, team, true).await
    }

    async fn read(vault: &Vault, team: &TeamId, verify: bool) -> Result<Self> {
        let empty = Self { vectors_elsewhere: vault.vectors.is_some(), ..Self::default() };
        let Some(files) = fetch(vault, team).await? else { return Ok(empty) };
        // Tantivy may panic on damaged bytes.
        match tokio::task::spawn_blocking(move || empty.open(files, verify)).await {
            Ok(Ok(audit)) => Ok(audit),
            _ => Err(StoreError::Damaged("a file of the search index cannot be read".into()).into()),
        }
    }

    fn open(mut self, files: BTreeMap<String, Bytes>, verify: bool) -> tantivy::Result<Self> {
        let names: Vec<_> = files.keys().filter(|name| verify && *name != META_FILE).cloned().collect();
        let index = Index::open(MemoryDirectory::with(files))?;
        for name in names {
            if !matches!(index.directory().validate_checksum(name.as_ref()), Ok(true)) {
                return Err(tantivy::TantivyError::InternalError(name));
            }
        }
        let reader: tantivy::IndexReader = index.reader_builder().reload_policy(ReloadPolicy::Manual).try_into()?;
        let searcher = reader.searcher();
        for (ordinal, segment) in (0..).zip(searcher.segment_readers()) {
            let facets = segment.inverted_index(FIELDS.facets)?;
            let mut terms = facets.terms().stream()?;
            while terms.advance() {
                let facet = String::from_utf8_lossy(terms.key());
                let (hash, document) = (self.hasher.hash_one(&*facet), DocumentId::of_facet(&facet));
                let mut holders = facets.read_postings_from_terminfo(terms.value(), IndexRecordOption::Basic)?;
                while holders.doc() != TERMINATED {
                    if !segment.is_deleted(holders.doc()) {
                        let address = DocAddress::new(ordinal, holders.doc());
                        let sum = self.facets.entry(address).or_default();
                        *sum = sum.wrapping_add(hash);
                        document.iter().for_each(|id| self.entries.entry(id.clone()).or_default().push(address));
                    }
                    holders.advance();
                }
            }
        }
        Ok(Self { searcher: Some(searcher), ..self })
    }

    pub fn documents(&self) -> Vec<DocumentId> {
        self.entries.keys().cloned().collect()
    }

    /// Whether a document's entries are exactly those that `wanted` gives.
    pub fn holds(&self, document: &DocumentId, wanted: Option<&Indexable>) -> Result<bool> {
        let entries = wanted.into_iter().flat_map(|indexable| indexable.entries(self.vectors_elsewhere));
        let mut wanted: Vec<_> = entries.map(|entry| self.contents_to_write(&entry)).collect();
        let mut held = Vec::new();
        if let (Some(searcher), Some(addresses)) = (&self.searcher, self.entries.get(document)) {
            held = addresses.iter().map(|&address| self.contents_at(searcher, address)).collect::<Result<_>>()?;
        }
        wanted.sort();
        held.sort();
        Ok(wanted == held)
    }

    fn contents_to_write(&self, entry: &TantivyDocument) -> Contents {
        let facets: HashSet<_> = entry.get_all(FIELDS.facets).filter_map(|value| value.as_str()).collect();
        Contents {
            stored: bytes_of(entry, FIELDS.entry),
            level: entry.get_first(FIELDS.level).and_then(|value| value.as_u64()),
            day: entry.get_first(FIELDS.day).and_then(|value| value.as_i64()),
            facets: facets.into_iter().fold(0, |sum, facet| sum.wrapping_add(self.hasher.hash_one(facet))),
            models: entry.get_all(FIELDS.vectors).count(),
        }
    }

    fn contents_at(&self, searcher: &Searcher, address: DocAddress) -> Result<Contents> {
        let (columns, entry) = (searcher.segment_reader(address.segment_ord).fast_fields(), address.doc_id);
        Ok(Contents {
            stored: bytes_of(&searcher.doc(address)?, FIELDS.entry),
            level: columns.column_opt::<u64>(LEVEL)?.and_then(|column| column.first(entry)),
            day: columns.column_opt::<i64>(DAY)?.and_then(|column| column.first(entry)),
            facets: self.facets[&address],
            models: columns.bytes(VECTORS)?.map_or(0, |column| column.term_ords(entry).count()),
        })
    }
}

fn bytes_of(entry: &TantivyDocument, field: Field) -> Option<Vec<u8>> {
    Some(entry.get_first(field)?.as_bytes()?.to_vec())
}

/// The files of the index, or `None` if there is none.
async fn fetch(vault: &Vault, team: &TeamId) -> Result<Option<BTreeMap<String, Bytes>>> {
    let mut lacked_packs = None;
    loop {
        let Some((manifest, tag)) = Manifest::read(vault, team).await? else { return Ok(None) };
        if lacked_packs.as_ref() == Some(&tag) {
            return Err(StoreError::Damaged("the search index lacks one of its packs".into()).into());
        }
        let mut packs = HashMap::new();
        for key in manifest.packs() {
            packs.extend(vault.blobs.map(&key).await?.map(|pack| (key, pack)));
        }
        let files = manifest.files.into_iter().map(|(name, place)| {
            let pack = packs.get(&place.pack).filter(|pack| pack.get(place.bytes.clone()).is_some())?;
            Some((name, pack.slice(place.bytes)))
        });
        match files.chain([Some((META_FILE.into(), manifest.meta.into()))]).collect() {
            Some(files) => return Ok(Some(files)),
            // A commit may have merged the pack away since the manifest was read.
            None => lacked_packs = Some(tag),
        }
    }
}
