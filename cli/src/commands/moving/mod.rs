//! `export` and `import`, and the folder between them, which `docs/moving.md` describes.

mod export;
mod folder;
mod import;

use anyhow::Context;
use axum::http::Method;
use bytes::Bytes;
use docvault_shared::transfer::documents::BlobLink;
use serde::Serialize;

pub use self::export::run as export;
pub use self::import::run as import;
use crate::client::Client;
use crate::output;

const DOCUMENTS_AT_ONCE: usize = 8;

#[derive(Serialize)]
struct Moved {
    documents: usize,
    records: usize,
}

impl Moved {
    fn print(&self, verb: &str, json: bool) -> anyhow::Result<()> {
        match json {
            true => output::json(self),
            false => output::line(&format!("{verb} {} documents and {} other records.", self.documents, self.records)),
        }
    }
}

/// Follows signed links, which lead to a route of the vault itself or to its bucket.
struct Courier<'a> {
    client: &'a Client,
    http: reqwest::Client,
}

impl<'a> Courier<'a> {
    fn new(client: &'a Client) -> Self {
        Self { client, http: reqwest::Client::new() }
    }

    async fn follow(&self, method: Method, link: &BlobLink, body: Bytes) -> anyhow::Result<Bytes> {
        if link.url.starts_with('/') {
            let response = self.client.send(method, &link.url, "application/octet-stream", body).await?;
            return Ok(axum::body::to_bytes(response.into_body(), usize::MAX).await?);
        }
        let request = self.http.request(method, &link.url).body(body);
        let request = link.headers.iter().fold(request, |request, (name, value)| request.header(name, value));
        let reply = async { request.send().await?.error_for_status()?.bytes().await };
        reply.await.map_err(reqwest::Error::without_url).context("the vault's storage failed")
    }
}
