//! Search as the API offers it.

use std::collections::HashSet;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Hit, Mode, Query, Terms, Understanding, find, find_with_inference, understand};
use crate::auth::Caller;
use crate::clients;
use crate::documents::{DocumentPath, Filter};
use crate::error::{Error, Result};
use crate::ids::DocumentId;
use crate::vault::Vault;

const DEFAULT_LIMIT: usize = 10;
const MAX_LIMIT: usize = 100;
const MAX_QUERY_CHARS: usize = 5_000;
const MAX_LISTED_BY_WORDS: usize = 500;

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct SearchRequest {
    pub query: String,
    pub limit: Option<usize>,
    pub mode: Option<Mode>,
    #[serde(alias = "filters")]
    pub filter: Option<Filter>,
    pub group: Option<Group>,
    /// Whether a kind, a period or a client in the query becomes a filter. It does by default.
    pub infer_filters: Option<bool>,
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Group {
    Document,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct SearchReply {
    pub results: Vec<Passage>,
    /// The caller's filter, with whatever was inferred from the query.
    pub filters: Filter,
    pub warnings: Vec<String>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Passage {
    pub document_id: DocumentId,
    pub version: u32,
    pub path: DocumentPath,
    pub title: Option<String>,
    pub page: u32,
    pub heading: Option<String>,
    /// A verbatim part of the page.
    pub text: String,
    pub score: f32,
    /// Seconds into a transcript.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time: Option<f64>,
    pub highlights: Vec<Highlight>,
}

/// Characters (Unicode code points) of the text, the end excluded.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Highlight {
    pub start: usize,
    pub end: usize,
}

pub async fn search(vault: &Vault, caller: &Caller, request: SearchRequest) -> Result<SearchReply> {
    let limit = request.limit.unwrap_or(DEFAULT_LIMIT);
    if !(1..=MAX_LIMIT).contains(&limit) {
        return Err(Error::bad_request(format!("the limit must be from 1 to {MAX_LIMIT}")));
    }
    let query = Query {
        text: checked_query(request.query)?,
        mode: request.mode.unwrap_or_default(),
        filter: clients::prepare_filter(vault, &caller.team, request.filter.unwrap_or_default()).await?,
        limit,
        one_per_document: request.group.is_some(),
        ..Query::default()
    };
    let understanding = match request.infer_filters {
        Some(false) => Understanding::default(),
        _ => understand(vault, caller, &query.text, &query.filter).await?,
    };
    let (found, filters) = find_with_inference(vault, caller, &query, &understanding).await?;
    let results = found.hits.iter().map(|hit| Passage::new(hit, &found.terms)).collect();
    Ok(SearchReply { results, filters, warnings: found.warnings })
}

/// The documents that match a list's `q` best, of those that hold all of its words.
pub async fn documents_with_words(
    vault: &Vault,
    caller: &Caller,
    text: &str,
    filter: &Filter,
) -> Result<HashSet<DocumentId>> {
    let (text, filter) = (checked_query(text.into())?, filter.clone());
    let query = Query {
        text,
        filter,
        mode: Mode::Keyword,
        limit: MAX_LISTED_BY_WORDS,
        one_per_document: true,
        ..Query::default()
    };
    let found = find(vault, caller, &query).await?;
    let has_all = |hit: &&Hit| found.terms.presence(&hit.entry.prepare(&hit.entry.with_headings())) > 0.99;
    Ok(found.hits.iter().filter(has_all).map(|hit| hit.document.id.clone()).collect())
}

fn checked_query(query: String) -> Result<String> {
    match query.trim().chars().count() {
        0 => Err(Error::bad_request("the query is empty")),
        1..=MAX_QUERY_CHARS => Ok(query),
        _ => Err(Error::bad_request(format!("the query is over the limit of {MAX_QUERY_CHARS} characters"))),
    }
}

impl Passage {
    fn new(hit: &Hit, terms: &Terms) -> Self {
        let text = hit.passage_text();
        let matches = terms.highlights(&hit.entry.prepare(text));
        let characters = |bytes: usize| text[..bytes].chars().count();
        Self {
            document_id: hit.document.id.clone(),
            version: hit.version,
            path: hit.document.path.clone(),
            title: hit.document.classification.title.clone(),
            page: hit.entry.page,
            heading: hit.entry.heading.clone(),
            text: text.into(),
            score: hit.relevance,
            time: hit.time(),
            highlights: matches
                .iter()
                .map(|m| Highlight { start: characters(m.start), end: characters(m.end) })
                .collect(),
        }
    }
}
