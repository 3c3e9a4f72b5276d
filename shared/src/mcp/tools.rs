//! The tools that MCP clients get. None of them changes a document.

use std::sync::Arc;

use rmcp::model::{Tool, ToolAnnotations};
use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::auth::{Caller, Scope};
use crate::chat::{self, Answer, Question, Request};
use crate::clients;
use crate::documents::listing::{self, ListRequest};
use crate::documents::{Filter, Reading, repository};
use crate::error::{Error, Result};
use crate::ids::{DocumentId, SessionId};
use crate::jobs::pace;
use crate::search::{self, SearchRequest};
use crate::vault::Vault;

const MAX_READ_CHARS: usize = 40_000;
const LISTED: usize = 50;

#[derive(Deserialize, JsonSchema)]
struct Read {
    document_id: DocumentId,
    /// The page to start at, by default 1.
    page: Option<u32>,
    /// Characters of that page to skip.
    offset: Option<usize>,
}

#[derive(Deserialize, JsonSchema)]
struct List {
    filter: Option<Filter>,
    /// The last result's `next_cursor`.
    cursor: Option<DocumentId>,
}

#[derive(Deserialize, JsonSchema)]
struct Ask {
    question: String,
    /// An earlier answer's, for a follow-up.
    session_id: Option<SessionId>,
    filter: Option<Filter>,
}

pub fn all() -> Vec<Tool> {
    vec![
        tool::<SearchRequest>("search", "Finds passages of the documents by word and by meaning, best first."),
        tool::<Read>("read", "Reads a document's text. A long one comes in parts: pass on `next` for the one after."),
        tool::<List>("list", "Lists documents with their titles, dates, kinds, tags and totals, newest first."),
        tool::<Ask>("ask", "Answers a question from the documents, with verbatim citations."),
    ]
}

fn tool<Arguments: JsonSchema>(name: &'static str, description: &'static str) -> Tool {
    // Not every client follows references.
    let settings = SchemaSettings::draft2020_12().with(|settings| settings.inline_subschemas = true);
    let schema = settings.into_generator().into_root_schema_for::<Arguments>();
    let annotations = ToolAnnotations::new().read_only(true).open_world(false);
    Tool::new(name, description, schema.as_object().cloned().unwrap_or_default()).with_annotations(annotations)
}

/// `None` if there is no such tool.
pub async fn call(vault: Arc<Vault>, caller: Caller, name: &str, arguments: Value) -> Option<Result<Value>> {
    Some(match name {
        "search" => find(&vault, &caller, arguments).await,
        "read" => read(&vault, &caller, arguments).await,
        "list" => list(&vault, &caller, arguments).await,
        "ask" => ask(vault, caller, arguments).await,
        _ => return None,
    })
}

fn parse<T: DeserializeOwned>(arguments: Value) -> Result<T> {
    serde_path_to_error::deserialize(arguments)
        .map_err(|error| Error::bad_request(format!("the arguments are not valid: {error}")))
}

async fn find(vault: &Vault, caller: &Caller, arguments: Value) -> Result<Value> {
    pace::admit_request(vault, caller).await?;
    Ok(json!(search::search(vault, caller, parse(arguments)?).await?))
}

async fn read(vault: &Vault, caller: &Caller, arguments: Value) -> Result<Value> {
    let Read { document_id, page, offset } = parse(arguments)?;
    let document = repository::get_for(vault, caller, &document_id).await?;
    let edition =
        document.reading.as_ref().ok_or(Error::Conflict("the document has no text that has been read".into()))?;
    let mut rest = Reading::load(vault, &document, edition).await?.extracted.pages;
    rest.retain(|later| later.number >= page.unwrap_or(1));
    if rest.is_empty() {
        return Err(Error::NotFound("page"));
    }
    let (mut pages, mut room, mut skipped, mut next) = (Vec::new(), MAX_READ_CHARS, offset.unwrap_or(0), None);
    for page in rest {
        let mut characters = page.text.chars().skip(skipped);
        let text: String = characters.by_ref().take(room).collect();
        let taken = text.chars().count();
        pages.push(json!({ "number": page.number, "text": text }));
        if characters.next().is_some() {
            next = Some(json!({ "document_id": document_id, "page": page.number, "offset": skipped + taken }));
            break;
        }
        (room, skipped) = (room - taken, 0);
    }
    let title = document.classification.title;
    Ok(
        json!({ "title": title, "path": document.path, "page_count": document.page_count, "pages": pages, "next": next }),
    )
}

async fn list(vault: &Vault, caller: &Caller, arguments: Value) -> Result<Value> {
    let List { filter, cursor } = parse(arguments)?;
    let filter = clients::prepare_filter(vault, &caller.team, filter.unwrap_or_default()).await?;
    let page =
        listing::list(vault, caller, ListRequest { filter, cursor, limit: LISTED, ..ListRequest::default() }).await?;
    let brief = page.items.into_iter().map(|document| {
        let filed = document.classification;
        json!({
            "document_id": document.id, "path": document.path, "state": document.state, "page_count": document.page_count,
            "title": filed.title, "date": filed.date, "kind": filed.kind, "tags": filed.tags, "fields": filed.fields,
        })
    });
    Ok(json!({ "documents": Value::from_iter(brief), "next_cursor": page.next_cursor }))
}

async fn ask(vault: Arc<Vault>, caller: Caller, arguments: Value) -> Result<Value> {
    caller.scopes.require(Scope::Chat)?;
    let Ask { question: message, session_id, filter } = parse(arguments)?;
    let request = Question { message, session_id, filter, ..Question::default() }.into_request()?;
    let Answer { answer, sources, done } =
        match chat::answer(vault, caller, Request { route: "mcp", ..request }).await? {
            chat::Response::Clarify(clarification) => return Ok(json!(clarification)),
            chat::Response::Answering(answering) => Answer::collect(answering.events).await?,
        };
    let sources =
        sources.iter().map(|source| json!({ "document_number": source.document_number, "title": source.title }));
    Ok(json!({
        "answer": answer, "citations": done.citations, "sources": Value::from_iter(sources), "confidence": done.confidence,
        "session_id": done.session_id, "message_id": done.message_id,
    }))
}
