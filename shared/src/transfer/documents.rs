//! A document travels as its record, its versions and its blobs. The index is made anew from those.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use futures::{StreamExt, TryStreamExt, stream};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{require_highest_level, require_open_import};
use crate::auth::{Caller, teams};
use crate::classify::tag_vectors;
use crate::documents::versions::{self, Version};
use crate::documents::{Document, Status, lookups, repository};
use crate::error::{Error, Result};
use crate::ids::DocumentId;
use crate::jobs::{Action, Outbox};
use crate::models::ModelName;
use crate::store::{Download, Range, Records, keys};
use crate::vault::Vault;

const DOCUMENTS_PER_PAGE: usize = 16;
const LINK_LIFETIME: Duration = Duration::from_secs(3_600);
const MAX_BLOB_BYTES: u64 = 1 << 30;
const MAX_NAME_BYTES: usize = 200;

/// All that a vault holds of one document.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Parcel {
    #[schemars(with = "serde_json::Map<String, serde_json::Value>")]
    pub document: Document,
    #[schemars(with = "Vec<serde_json::Map<String, serde_json::Value>>")]
    pub versions: Vec<Version>,
    /// The size of each of its blobs.
    pub files: BTreeMap<BlobName, u64>,
}

/// One of a document's blobs. It is safe as a key's last part, and as a file's name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
pub struct BlobName(String);

impl BlobName {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for BlobName {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        let is_valid = name.len() <= MAX_NAME_BYTES
            && name.starts_with(|c: char| c.is_ascii_alphanumeric())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '.' | '-'));
        is_valid.then_some(Self(name)).ok_or("a blob's name is letters, digits, dots and hyphens")
    }
}

/// Where to `GET` or `PUT` a blob. A link that starts with `/` is a route of this server.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct BlobLink {
    pub name: BlobName,
    pub url: String,
    pub headers: BTreeMap<String, String>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ExportedDocument {
    pub parcel: Parcel,
    pub links: Vec<BlobLink>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ExportedDocuments {
    pub items: Vec<ExportedDocument>,
    pub next_cursor: Option<DocumentId>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct MissingBlobs {
    /// Upload these and ask again. Once there are none, the document is in the vault.
    pub missing: Vec<BlobLink>,
}

/// Oldest first, with those in the trash.
pub async fn export(vault: &Vault, caller: &Caller, cursor: Option<DocumentId>) -> Result<ExportedDocuments> {
    require_highest_level(caller, "export")?;
    let range = Range::first(DOCUMENTS_PER_PAGE, keys::documents(&caller.team)).after(cursor.map(|id| id.to_string()));
    let mut documents = vault.records.list::<Document>(range).await?;
    let next_cursor = documents.get(DOCUMENTS_PER_PAGE - 1).map(|last| last.id.clone());
    documents.retain(|document| !document.purging);
    let packed = stream::iter(documents).map(|document| pack(vault, document)).buffered(DOCUMENTS_PER_PAGE);
    Ok(ExportedDocuments { items: packed.try_collect().await?, next_cursor })
}

async fn pack(vault: &Vault, document: Document) -> Result<ExportedDocument> {
    let mut versions = versions::list(vault, &document).await?;
    versions.retain(|version| version.file.version <= document.file.version);
    let (blobs, mut files, mut links) = (document.blobs(), BTreeMap::new(), Vec::new());
    for blob in vault.blobs.list(blobs.prefix()).await? {
        let Ok(name) = BlobName::try_from(blob.key[blobs.prefix().len()..].to_owned()) else { continue };
        let download = Download { file_name: name.0.clone(), mime_type: "application/octet-stream".into() };
        let url = vault.blobs.download_url(&blob.key, &download, LINK_LIFETIME).await?;
        files.insert(name.clone(), blob.size);
        links.push(BlobLink { name, url, headers: BTreeMap::new() });
    }
    Ok(ExportedDocument { parcel: Parcel { document, versions, files }, links })
}

/// Stores a document once all of its blobs have arrived. One that is there already is left as it is.
pub async fn import(vault: &Vault, caller: &Caller, parcel: Parcel) -> Result<MissingBlobs> {
    require_open_import(vault, caller).await?;
    let Parcel { mut document, versions, files } = parcel;
    document.team = caller.team.clone();
    check_blob_names(&document, &versions)?;
    if repository::get(vault, &document.team, &document.id).await?.is_some() {
        return Ok(MissingBlobs { missing: Vec::new() });
    }
    let blobs = document.blobs();
    let arrived: HashMap<_, _> = vault.blobs.list(blobs.prefix()).await?.into_iter().map(|b| (b.key, b.size)).collect();
    let mut missing = Vec::new();
    for (name, size) in files {
        let key = format!("{}{}", blobs.prefix(), name.0);
        if size > MAX_BLOB_BYTES {
            return Err(Error::TooLarge(format!("{} is over the limit of 1 GB for a blob", name.0)));
        }
        if arrived.get(&key) != Some(&size) {
            let signed = vault.blobs.upload_url(&key, size, LINK_LIFETIME).await?;
            missing.push(BlobLink { name, url: signed.url, headers: signed.headers });
        }
    }
    if missing.is_empty() {
        let actions = take_up(vault, &mut document, &arrived).await?;
        versions::restore(vault, &document, versions).await?;
        Records::until_settled(|| store(vault, caller, &document, &actions)).await?;
    }
    Ok(MissingBlobs { missing })
}

/// Digests become parts of keys, and these come from a file that anyone could have written.
fn check_blob_names(document: &Document, versions: &[Version]) -> Result<()> {
    let files = versions.iter().map(|version| &version.file).chain([&document.file]).map(|file| &file.sha256);
    let editions = document.reading.iter().chain(&document.indexable).map(|edition| &edition.digest);
    match files.chain(editions).all(|digest| matches!(digest.len(), 32 | 64) && hex::decode(digest).is_ok()) {
        true => Ok(()),
        false => Err(Error::bad_request("the document has a digest that is not one")),
    }
}

/// Fits a document to this vault's embedding model, and returns the jobs that it still needs.
async fn take_up(vault: &Vault, document: &mut Document, blobs: &HashMap<String, u64>) -> Result<Vec<Action>> {
    let team = teams::get(vault, &document.team).await?;
    let model = team.embed_model.clone().unwrap_or_else(|| vault.settings.embed_model.clone());
    let vectors =
        document.indexable.as_ref().map(|edition| document.blobs().vectors(&edition.digest, &model.to_string()));
    let has_vectors = vectors.is_some_and(|key| blobs.contains_key(&key));
    if has_vectors {
        document.note_vectors(&model);
        if team.embed_model.is_none() {
            teams::update(vault, &team.id, |team| team.embed_model = team.embed_model.take().or(Some(model.clone())))
                .await?;
        }
    }
    document.indexed = None;
    if document.status == Status::Pending {
        document.start(vault.clock.now());
        return Ok(vec![Action::ProcessDocument]);
    }
    let (embeds, tags) = (model != ModelName::None, &document.classification.tags);
    let lacks_passages =
        document.reading != document.indexable || (embeds && document.reading.is_some() && !has_vectors);
    let lacks_tags = embeds && tag_vectors(vault, &team.id, &model, tags).await?.len() < tags.len();
    Ok(lacks_passages
        .then_some(Action::EmbedPassages)
        .into_iter()
        .chain(lacks_tags.then_some(Action::EmbedTags))
        .collect())
}

async fn store(vault: &Vault, caller: &Caller, document: &Document, actions: &[Action]) -> Result<()> {
    if repository::get(vault, &document.team, &document.id).await?.is_some() {
        return Ok(());
    }
    let mut outbox = Outbox::default();
    actions.iter().for_each(|&action| outbox.enqueue(document.job(action), &caller.user));
    outbox.reindex_document(&document.team, &document.id);
    outbox.commit(vault, lookups::create(vault, document).await?).await
}
