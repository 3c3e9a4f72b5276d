//! Lists of documents, and counts of what they are filed under.

use std::collections::{BTreeMap, HashMap, HashSet};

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

#[derive(Default)]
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

/// What the visible documents can be filtered by, the most used first.
#[derive(Serialize, JsonSchema)]
pub struct Facets {
    tags: Vec<Count>,
    kinds: Vec<Count>,
    clients: Vec<Count>,
    collections: Vec<Count>,
}

#[derive(Default, Serialize, JsonSchema)]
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
    let mut documents = match (&request.path, &request.filter.document_ids) {
        (None, None) => repository::walk(vault, &caller.team, request.cursor.clone()),
        (None, Some(ids)) => {
            let ids = ids.iter().filter(|id| request.cursor.as_ref().is_none_or(|cursor| *id < cursor));
            let found = repository::get_many(vault, &caller.team, ids.cloned().collect()).await?;
            stream::iter(BTreeMap::from_iter(found).into_values().rev().map(Ok)).boxed()
        }
        (Some(path), _) => {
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
    Ok(facets(vault, caller).await?.tags)
}

pub async fn count_collections(vault: &Vault, caller: &Caller) -> Result<Vec<Count>> {
    Ok(facets(vault, caller).await?.collections)
}

pub async fn facets(vault: &Vault, caller: &Caller) -> Result<Facets> {
    let [mut tags, mut kinds, mut clients, mut collections] = <[Tally; 4]>::default();
    let mut documents = repository::walk(vault, &caller.team, None);
    while let Some(document) = documents.try_next().await? {
        if document.is_visible_to(caller) {
            tags.add(document.classification.tags.iter().map(String::as_str), tag_key);
            kinds.add(document.classification.kind.map(|kind| kind.as_str()), str::to_owned);
            clients.add(document.client.as_deref(), fold);
            collections.add(document.collection.as_deref(), str::to_owned);
        }
    }
    Ok(Facets {
        tags: tags.ranked(),
        kinds: kinds.ranked(),
        clients: clients.ranked(),
        collections: collections.ranked(),
    })
}

/// Counts names that share a key together, under the spelling that came last: the oldest document's.
#[derive(Default)]
struct Tally(HashMap<String, Count>);

impl Tally {
    fn add<'a>(&mut self, names: impl IntoIterator<Item = &'a str>, key: fn(&str) -> String) {
        for name in names {
            let seen = self.0.entry(key(name)).or_default();
            *seen = Count { name: name.into(), count: seen.count + 1 };
        }
    }

    fn ranked(self) -> Vec<Count> {
        let mut counts: Vec<_> = self.0.into_values().collect();
        counts.sort_by(|a, b| b.count.cmp(&a.count).then_with(|| a.name.cmp(&b.name)));
        counts
    }
}
