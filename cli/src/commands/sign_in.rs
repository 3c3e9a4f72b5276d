//! `sign-in`.

use axum::http::Method;
use docvault_shared::http::SignInLink;
use docvault_shared::local::DataFolder;
use serde_json::json;

use crate::args::{Options, SignIn, USUAL_ADDRESS};
use crate::client::Client;
use crate::output;

pub async fn run(client: &Client, SignIn { user, server }: SignIn, options: &Options) -> anyhow::Result<()> {
    let running = || DataFolder::new(client.folder()?.into()).server_url();
    let server = server.map(String::from).or_else(running).unwrap_or_else(|| format!("http://{USUAL_ADDRESS}"));
    let link = link(client, user, &server).await?;
    if options.json { output::json(&link) } else { output::line(&link.url) }
}

/// The link starts with `server`, unless the vault has a public URL.
pub async fn link(client: &Client, user: Option<String>, server: &str) -> anyhow::Result<SignInLink> {
    let mut link: SignInLink = client.call(Method::POST, "/auth/codes", json!({ "user": user })).await?;
    if link.url.starts_with('/') {
        link.url.insert_str(0, server.trim_end_matches('/'));
    }
    Ok(link)
}
