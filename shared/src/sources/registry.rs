//! Which document a URL is. One URL in one collection is one source.

use jiff::civil::Date;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::SourceUrl;
use crate::auth::Caller;
use crate::documents::{Document, Label, Reading, repository};
use crate::error::{Error, Result};
use crate::ids::{DocumentId, ItemId, TeamId, UserId, short_digest};
use crate::store::{Key, Record, Records, StoreError, Transaction, keys};
use crate::vault::Vault;

/// The sources that have one URL. It holds only a digest of that, so a purged document leaves no trace here.
#[derive(Serialize, Deserialize)]
struct Sources {
    team: TeamId,
    url_digest: String,
    sources: Vec<Source>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Source {
    pub collection: Option<Label>,
    pub document: DocumentId,
    /// The item that last stored it. Another attempt of that item does not find itself in its own way.
    pub stored_by: ItemId,
}

impl Record for Sources {
    fn key(&self) -> Key {
        keys::sources(&self.team, &self.url_digest)
    }
}

pub(super) async fn register(vault: &Vault, team: &TeamId, url: &SourceUrl, source: &Source) -> Result<()> {
    Records::until_settled(|| async {
        let stored = vault.records.get::<Sources>(&keys::sources(team, &digest(url))).await?;
        let others = stored.iter().flat_map(|old| &old.sources).filter(|old| old.collection != source.collection);
        let sources = others.chain([source]).cloned().collect();
        let record = Sources { team: team.clone(), url_digest: digest(url), sources };
        Ok(vault.records.commit(Transaction::new().replace(stored.as_ref(), &record)).await?)
    })
    .await
}

fn digest(url: &SourceUrl) -> String {
    short_digest(url.identity().as_bytes())
}

/// Collections with such a name are trials: they are left out unless they are named.
pub fn is_for_testing(collection: Option<&str>) -> bool {
    collection.is_some_and(|name| name.ends_with("_testing"))
}

/// The source and its document, which may be in the trash. Without a collection, it is looked for in all of them.
pub(super) async fn find(
    vault: &Vault,
    team: &TeamId,
    url: &SourceUrl,
    collection: Option<&Label>,
) -> Result<Option<(Source, Document)>> {
    let stored = vault.records.get::<Sources>(&keys::sources(team, &digest(url))).await?;
    let mut sources = stored.map(|stored| stored.value.sources).unwrap_or_default();
    sources.retain(|source| match collection {
        Some(_) => source.collection.as_ref() == collection,
        None => !is_for_testing(source.collection.as_deref()),
    });
    let ids = sources.iter().map(|source| source.document.clone()).collect();
    let mut documents = repository::get_many(vault, team, ids).await?;
    let found =
        sources.into_iter().filter_map(|source| documents.remove(&source.document).map(|found| (source, found)));
    Ok(found.min_by_key(|(source, document)| (document.deleted_at.is_some(), source.collection.is_some())))
}

/// How many passages of a document search knows.
pub(super) async fn passages(vault: &Vault, document: &Document) -> Result<usize> {
    let Some(edition) = &document.indexable else { return Ok(0) };
    match Reading::load(vault, document, edition).await {
        Ok(reading) => Ok(reading.sections.iter().map(|section| section.passages.len()).sum()),
        // Replacing or deleting it is the cure, so that must go on working.
        Err(Error::Store(StoreError::Damaged(_))) => Ok(0),
        Err(error) => Err(error),
    }
}

/// `pdf`, `html`, `txt`, `docx` and so on.
pub(super) fn file_type(mime_type: &str) -> &str {
    match mime_type.rsplit(['/', '.']).next().unwrap_or_default() {
        "plain" => "txt",
        "markdown" => "md",
        "document" => "docx",
        "sheet" => "xlsx",
        "presentation" if mime_type.contains("openxml") => "pptx",
        other => other,
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct SourceQuery {
    source_url: SourceUrl,
    /// The caller's own team, if it is given.
    org_id: Option<String>,
    table_name: Option<Label>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct SourceCheck {
    exists: bool,
    /// Passages.
    count: usize,
    source_url: SourceUrl,
    org_id: String,
    table_name: Option<Label>,
    document_id: Option<DocumentId>,
    metadata: Option<SourceDetails>,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct SourceDetails {
    title: Option<String>,
    date: Option<Date>,
    r#type: String,
    user_id: UserId,
    org_id: TeamId,
}

/// A source that the caller may not see does not exist, and neither does another team.
pub async fn check(vault: &Vault, caller: &Caller, query: SourceQuery) -> Result<SourceCheck> {
    let SourceQuery { source_url, org_id, table_name } = query;
    let org_id = org_id.unwrap_or_else(|| caller.team.to_string());
    let is_own_team = org_id == caller.team.as_str();
    let found = find(vault, &caller.team, &source_url, table_name.as_ref()).await?.map(|(_, document)| document);
    let found = found.filter(|document| is_own_team && document.deleted_at.is_none() && document.is_listed_for(caller));
    Ok(SourceCheck {
        exists: found.is_some(),
        count: if let Some(document) = &found { passages(vault, document).await? } else { 0 },
        message: (!is_own_team).then(|| "orgId is not your team".into()),
        table_name: found.as_ref().map_or(table_name, |document| document.collection.clone()),
        document_id: found.as_ref().map(|document| document.id.clone()),
        metadata: found.map(|document| SourceDetails {
            title: document.classification.title,
            date: document.classification.date,
            r#type: file_type(&document.file.mime_type).to_uppercase(),
            user_id: document.owner_id,
            org_id: document.team,
        }),
        source_url,
        org_id,
    })
}
