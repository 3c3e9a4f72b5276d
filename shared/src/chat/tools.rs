//! The vault's own tools for a model. They only read, as the caller and within the request's filter.

use jiff::civil::Date;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::asked::Asked;
use super::grounds::Grounds;
use super::{figures, prompt};
use crate::classify::Kind;
use crate::documents::totals::{self, TotalsRequest};
use crate::documents::{Filter, Reading};
use crate::error::{Error, Result};
use crate::models::{Tool, ToolCall};
use crate::search::{self, Query};
use crate::text::first_chars;

const SEARCH: &str = "vault_search";
const READ_PAGE: &str = "vault_read_page";
const ADD_UP: &str = "vault_add_up";

const MAX_CALLS_A_ROUND: usize = 8;
const RESULTS: usize = 5;
const MAX_QUERY_CHARS: usize = 1_000;
const MAX_PAGE_CHARS: usize = 12_000;

#[derive(Deserialize)]
struct Narrowing {
    kind: Option<Kind>,
    from: Option<Date>,
    to: Option<Date>,
}

#[derive(Deserialize)]
struct Search {
    query: String,
    #[serde(flatten)]
    narrowing: Narrowing,
}

#[derive(Deserialize)]
struct ReadPage {
    source: usize,
    page: u32,
}

#[derive(Deserialize)]
struct AddUp {
    issuer: Option<String>,
    #[serde(flatten)]
    narrowing: Narrowing,
}

pub fn all() -> impl Iterator<Item = Tool> {
    let narrowed = |mut properties: Value| {
        properties["kind"] = json!({ "type": "string", "enum": Kind::ALL.map(Kind::as_str).as_slice() });
        properties["from"] = json!({ "type": "string", "description": "The first day, as YYYY-MM-DD." });
        properties["to"] = json!({ "type": "string", "description": "The last day." });
        properties
    };
    let tools: [(_, _, _, &[&str]); 3] = [
        (
            SEARCH,
            "Finds more sources in the team's documents, by word and by meaning. Use it when the given ones fall short.",
            narrowed(json!({ "query": { "type": "string" } })),
            &["query"],
        ),
        (
            READ_PAGE,
            "Reads a whole page of the document that a numbered source is from.",
            json!({ "source": { "type": "integer" }, "page": { "type": "integer" } }),
            &["source", "page"],
        ),
        (
            ADD_UP,
            "Counts all matching documents, by default invoices, receipts and credit notes, and sums their totals exactly.",
            narrowed(json!({ "issuer": { "type": "string", "description": "Words of the seller's name." } })),
            &[],
        ),
    ];
    tools.into_iter().map(|(name, description, properties, required)| Tool {
        name: name.into(),
        description: description.into(),
        parameters: json!({ "type": "object", "properties": properties, "required": required }),
    })
}

/// The result for the model. What a tool finds becomes numbered sources. `earlier` counts the round's calls before it.
pub async fn call(asked: &Asked, grounds: &mut Grounds, call: &ToolCall, earlier: usize) -> Result<String> {
    let (summary, numbers) = match call.name.as_str() {
        _ if earlier >= MAX_CALLS_A_ROUND => return Err(Error::bad_request("that is too many calls at once")),
        _ if !asked.request.grounding.is_on => return Err(Error::NotFound("tool")),
        SEARCH => (String::new(), find(asked, grounds, arguments(call)?).await?),
        READ_PAGE => (String::new(), read_page(asked, grounds, arguments(call)?).await?),
        ADD_UP => add_up(asked, grounds, arguments(call)?).await?,
        _ => return Err(Error::NotFound("tool")),
    };
    let sources = numbers.into_iter().filter_map(|number| grounds.numbered(number)).map(prompt::source);
    Ok(Some(summary + &sources.collect::<String>())
        .filter(|text| !text.is_empty())
        .unwrap_or("Nothing more was found.".into()))
}

fn arguments<T: DeserializeOwned>(call: &ToolCall) -> Result<T> {
    serde_json::from_str(&call.arguments)
        .map_err(|error| Error::bad_request(format!("the arguments are not valid: {error}")))
}

impl Narrowing {
    /// It adds to the caller's filter, and never overrules it.
    fn within(self, asked: &Asked) -> Filter {
        let Self { kind, from, to } = self;
        asked.query.filter.clone().or(&Filter { kind, from, to, ..Filter::default() })
    }
}

async fn find(asked: &Asked, grounds: &mut Grounds, Search { query, narrowing }: Search) -> Result<Vec<usize>> {
    if query.trim().is_empty() {
        return Err(Error::bad_request("the query is empty"));
    }
    let text = first_chars(&query, MAX_QUERY_CHARS).into();
    let query = Query { text, filter: narrowing.within(asked), limit: RESULTS, ..asked.query.clone() };
    let mut numbers = Vec::new();
    for hit in search::find(&asked.vault, &asked.caller, &query).await?.hits {
        numbers.extend(grounds.add_hit(&asked.vault, &hit, &hit.entry.text).await?);
    }
    Ok(numbers)
}

async fn read_page(Asked { vault, .. }: &Asked, grounds: &mut Grounds, wanted: ReadPage) -> Result<Vec<usize>> {
    let document = grounds.numbered(wanted.source).ok_or(Error::NotFound("source"))?.document.clone();
    let edition = document.reading.as_ref().ok_or(Error::NotFound("page"))?;
    let pages = Reading::load(vault, &document, edition).await?.extracted.pages;
    let page = pages.iter().find(|page| page.number == wanted.page).ok_or(Error::NotFound("page"))?;
    let text = first_chars(&page.text, MAX_PAGE_CHARS);
    Ok(Vec::from_iter(grounds.add_text(vault, &document, edition.version, page.number, text).await?))
}

async fn add_up(
    asked: &Asked,
    grounds: &mut Grounds,
    AddUp { issuer, narrowing }: AddUp,
) -> Result<(String, Vec<usize>)> {
    let request = TotalsRequest { filter: narrowing.within(asked), issuer, bills_only: true };
    let totals = totals::compute(&asked.vault, &asked.caller, &request).await?;
    let examples = &totals.examples[..totals.examples.len().min(RESULTS)];
    Ok((format!("{}\n", json!(totals)), figures::add_examples(&asked.vault, examples, false, grounds).await?))
}
