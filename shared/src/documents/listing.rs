//! Lists of documents, and counts of their tags and collections.

use std::collections::{HashMap, HashSet};

use futures::{StreamExt, TryStreamExt, stream};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Document, DocumentPath, DocumentView, Filter, State, Status, intake, repository};
use crate::auth::Caller;
use crate::classify::tag_key;
use crate::error::Result;
use crate::ids::DocumentId;
use crate::text::fold;
use crate::vault::Vault;

/// Bounds the work of one request. A rare filter in a large team gives a short page, and a cursor to go on from.
const MAX_EXAMINED: usize = 10_000;

pub struct ListRequest {
    pub filter: Filter,
    pub words: Option<Words>,
    /// Looks up this one path in the filter's collection.
    pub path: Option<DocumentPath>,
    pub status: Option<Status>,
    pub state: Option<State>,
    /// The trash, instead of everything else.
    pub trashed: bool,
    pub limit: usize,
    pub cursor: Option<DocumentId>,
}

/// What a person typed, and the documents in whose text search found it.
pub struct Words {
    pub typed: String,
    pub found_in: HashSet<DocumentId>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct DocumentPage {
    pub items: Vec<DocumentView>,
    pub next_cursor: Option<DocumentId>,
}

#[derive(Serialize, JsonSchema)]
pub struct Count {
    name: String,
    count: usize,
}

/// Newest first.
pub async fn list(vault: &Vault, caller: &Caller, request: ListRequest) -> Result<DocumentPage> {
    let (now, passes_filter) = (vault.clock.now(), request.filter.matcher());
    let is_wanted = |document: &Document| {
        document.deleted_at.is_some() == request.trashed
            && document.session.is_none()
            && document.is_listed_for(caller)
            && request.status.is_none_or(|status| status == document.status)
            && request.state.is_none_or(|state| state == document.state(now))
            && passes_filter(document)
            && request.words.as_ref().is_none_or(|words| words.describe(document))
    };
    let mut documents = match &request.path {
        None => repository::walk(vault, &caller.team, request.cursor.clone()),
        Some(path) => {
            let document = intake::find(vault, &caller.team, request.filter.collection.as_deref(), path).await?;
            stream::iter(document.map(Ok)).boxed()
        }
    };
    let (mut items, mut examined, mut last_seen, mut next_cursor) = (Vec::new(), 0, None, None);
    while let Some(document) = documents.try_next().await? {
        let is_wanted = is_wanted(&document);
        if examined == MAX_EXAMINED || (is_wanted && items.len() == request.limit) {
            next_cursor = last_seen;
            break;
        }
        examined += 1;
        last_seen = Some(document.id.clone());
        items.extend(is_wanted.then_some(document));
    }
    Ok(DocumentPage { items: DocumentView::of_all(vault, caller, items).await?, next_cursor })
}

impl Words {
    fn describe(&self, document: &Document) -> bool {
        let filed = &document.classification;
        let labels = filed.title.iter().chain(&filed.summary).chain(&filed.tags).chain(&filed.fields.issuer);
        let labels = fold(&labels.fold(document.path.to_string(), |all, label| all + "\n" + label));
        self.found_in.contains(&document.id) || fold(&self.typed).split_whitespace().all(|word| labels.contains(word))
    }
}

pub async fn count_tags(vault: &Vault, caller: &Caller) -> Result<Vec<Count>> {
    count(vault, caller, |document| document.classification.tags.into_iter().map(|tag| (tag_key(&tag), tag)).collect())
        .await
}

pub async fn count_collections(vault: &Vault, caller: &Caller) -> Result<Vec<Count>> {
    count(vault, caller, |document| {
        document.collection.iter().map(|name| (name.to_string(), name.to_string())).collect()
    })
    .await
}

/// Counts the visible documents under each of their keys, and names a key as its oldest document does. Most first.
async fn count(
    vault: &Vault,
    caller: &Caller,
    keyed_names: fn(Document) -> Vec<(String, String)>,
) -> Result<Vec<Count>> {
    let mut counts: HashMap<String, Count> = HashMap::new();
    let mut documents = repository::walk(vault, &caller.team, None);
    while let Some(document) = documents.try_next().await? {
        if document.is_visible_to(caller) {
            for (key, name) in keyed_names(document) {
                let count = counts.get(&key).map_or(0, |seen| seen.count) + 1;
                counts.insert(key, Count { name, count });
            }
        }
    }
    let mut counts: Vec<_> = counts.into_values().collect();
    counts.sort_by(|a, b| b.count.cmp(&a.count).then_with(|| a.name.cmp(&b.name)));
    Ok(counts)
}
