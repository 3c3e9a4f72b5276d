//! `mcp`: the Model Context Protocol on standard input and output, for a folder or a server.

use std::sync::Arc;

use axum::http::Method;
use docvault_shared::mcp::Server;

use crate::client::Client;

pub async fn run(client: Client) -> anyhow::Result<()> {
    let client = Arc::new(client);
    let server = Server::relaying(move |request| {
        let client = client.clone();
        Box::pin(async move { client.call(Method::POST, "/mcp", request).await.map_err(|error| format!("{error:#}")) })
    });
    Ok(server.serve_stdio().await?)
}
