//! `list`, `show`, `remove`, `restore` and `reprocess`.

use anyhow::bail;
use axum::http::Method;
use docvault_shared::classify::Kind;
use docvault_shared::documents::listing::DocumentPage;
use docvault_shared::documents::{DocumentView, State};
use docvault_shared::ids::DocumentId;
use serde_json::{Value, json};

use super::{add, extract};
use crate::args::List;
use crate::client::{Client, with_query};
use crate::output;

const PAGE_SIZE: &str = "200";

pub async fn list(client: &Client, args: &List, json: bool) -> anyhow::Result<()> {
    let filter = &args.filter;
    let [from, to] = [filter.from, filter.to].map(|day| day.map(|day| day.to_string()));
    let words = Some(args.words.join(" ")).filter(|words| !words.is_empty());
    let mut parameters = vec![
        ("q", words.as_deref()),
        ("state", args.state.as_deref()),
        ("trashed", args.trashed.then_some("true")),
        ("kind", filter.kind.map(Kind::as_str)),
        ("collection", filter.collection.as_deref()),
        ("client", filter.client.as_deref()),
        ("from", from.as_deref()),
        ("to", to.as_deref()),
    ];
    parameters.extend(filter.tags.iter().map(|tag| ("tag", Some(tag.as_str()))));
    let documents = fetch_all(client, &parameters, args.limit.unwrap_or(usize::MAX)).await?;
    if json { output::json(&documents) } else { output::documents(&documents) }
}

/// Follows the cursor until there are `limit` documents, or no more.
pub async fn fetch_all(
    client: &Client,
    parameters: &[(&str, Option<&str>)],
    limit: usize,
) -> anyhow::Result<Vec<DocumentView>> {
    let (mut documents, mut cursor) = (Vec::new(), None::<DocumentId>);
    loop {
        let paging = [("limit", Some(PAGE_SIZE)), ("cursor", cursor.as_ref().map(DocumentId::as_str))];
        let page: DocumentPage =
            client.get(&with_query("/documents", parameters.iter().copied().chain(paging))).await?;
        documents.extend(page.items);
        cursor = page.next_cursor;
        if cursor.is_none() || documents.len() >= limit {
            documents.truncate(limit);
            return Ok(documents);
        }
    }
}

pub async fn show(client: &Client, id: &DocumentId, text: bool, json: bool) -> anyhow::Result<()> {
    if text {
        return extract::print_pages(&client.get(&format!("/documents/{id}/text")).await?, json);
    }
    print(&client.get(&format!("/documents/{id}")).await?, json)
}

pub async fn remove(client: &Client, id: &DocumentId, purge: bool, json: bool) -> anyhow::Result<()> {
    let document: DocumentView =
        client.call(Method::DELETE, &format!("/documents/{id}?purge={purge}"), Value::Null).await?;
    client.finish_jobs().await?;
    match (json, purge) {
        (true, _) => output::json(&document),
        (false, true) => output::line(&format!("Erased {}.", document.path)),
        (false, false) => {
            output::line(&format!("Moved {} to the trash. `docvault restore {id}` undoes that.", document.path))
        }
    }
}

pub async fn restore(client: &Client, id: &DocumentId, json: bool) -> anyhow::Result<()> {
    let document = client.call(Method::POST, &format!("/documents/{id}/restore"), Value::Null).await?;
    print(&finish(client, document).await?, json)
}

/// Fails if the document is no better off afterwards.
pub async fn reprocess(client: &Client, id: &DocumentId, password: Option<String>, json: bool) -> anyhow::Result<()> {
    client.call::<Value>(Method::POST, &format!("/documents/{id}/reprocess"), json!({ "password": password })).await?;
    let document = finish(client, client.get(&format!("/documents/{id}")).await?).await?;
    print(&document, json)?;
    match document.error {
        Some(error) if document.state != State::Unsupported => bail!("{}", error.message),
        _ => Ok(()),
    }
}

async fn finish(client: &Client, document: DocumentView) -> anyhow::Result<DocumentView> {
    let document = add::wait_until_finished(client, document).await?;
    client.finish_jobs().await?;
    Ok(document)
}

/// Every field that has a value, under its name in the API.
fn print(document: &DocumentView, json: bool) -> anyhow::Result<()> {
    const SHOWN: [&str; 24] = [
        "id",
        "path",
        "title",
        "summary",
        "state",
        "error/message",
        "warnings",
        "kind",
        "date",
        "language",
        "tags",
        "fields/issuer",
        "fields/total",
        "fields/currency",
        "fields/due_date",
        "collection",
        "client",
        "mime_type",
        "size",
        "page_count",
        "version",
        "duplicate_of",
        "classified_by",
        "updated_at",
    ];
    if json {
        return output::json(document);
    }
    let fields = json!(document);
    let rows = SHOWN.map(|name| {
        let label = name.trim_start_matches("fields/").trim_end_matches("/message");
        [label.to_owned(), fields.pointer(&format!("/{name}")).map(plain).unwrap_or_default()]
    });
    output::table(None, rows.into_iter().filter(|[_, value]| !value.is_empty()))
}

fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}
