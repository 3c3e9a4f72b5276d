//! `sign-in`.

use axum::http::Method;
use docvault_shared::http::SignInLink;
use serde_json::json;

use crate::args::{Options, SignIn};
use crate::client::Client;
use crate::output;

pub async fn run(client: &Client, SignIn { user, server }: SignIn, options: &Options) -> anyhow::Result<()> {
    let link = link(client, user, server.as_str()).await?;
    if options.json { output::json(&link) } else { output::line(&link.url) }
}

/// A folder does not know where it is served, unless its settings say. Then `server` does.
pub async fn link(client: &Client, user: Option<String>, server: &str) -> anyhow::Result<SignInLink> {
    let mut link: SignInLink = client.call(Method::POST, "/auth/codes", json!({ "user": user })).await?;
    if link.url.starts_with('/') {
        link.url.insert_str(0, server.trim_end_matches('/'));
    }
    Ok(link)
}
