//! `add URL`: has the vault fetch a page or a file. Adding it again replaces it.

use anyhow::{Context, bail};
use axum::http::Method;
use docvault_shared::documents::DocumentView;
use docvault_shared::queue::ItemStatus;
use docvault_shared::sources::SourceReport;
use serde_json::{Value, json};

use super::queue::wait_for_item;
use crate::args::Add;
use crate::client::Client;

pub fn is_url(given: &std::path::Path) -> bool {
    given.to_str().is_some_and(|text| text.starts_with("http://") || text.starts_with("https://"))
}

pub async fn add(client: &Client, args: &Add, url: &str) -> anyhow::Result<DocumentView> {
    let request = json!({
        "sourceUrl": url,
        "sourceDate": "auto",
        "addDocs": true,
        "delDocs": true,
        "async": true,
        "selector": args.selector,
        "tableName": args.collection,
        "client": args.client,
        "adminOverride": matches!(client, Client::Local { .. }),
    });
    let SourceReport { queue_id, .. } = client.call(Method::POST, "/maintainSource", request).await?;
    let item = wait_for_item(client, &queue_id).await?;
    if item.status != ItemStatus::Completed {
        // It is reported as not added, so it must not turn up later by itself.
        if item.retry_at.is_some() {
            client.call::<Value>(Method::POST, &format!("/manageQueue/cancel/{queue_id}"), Value::Null).await?;
        }
        bail!(item.error_message.unwrap_or_else(|| format!("its queue item is {}", item.status.as_str())));
    }
    client.get(&format!("/documents/{}", item.document_id.context("its queue item names no document")?)).await
}
