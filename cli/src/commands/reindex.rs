//! `reindex`: starts the move to another embedding model, and follows it to its end.

use std::time::Duration;

use anyhow::bail;
use axum::http::Method;
use docvault_shared::pipeline::reindex::ReindexStatus;
use indicatif::ProgressBar;
use serde_json::Value;

use crate::client::Client;
use crate::output;

const POLL: Duration = Duration::from_millis(500);

pub async fn run(client: &Client, json: bool) -> anyhow::Result<()> {
    client.load_model().await;
    let mut status: ReindexStatus = client.call(Method::POST, "/reindex", Value::Null).await?;
    let spinner = ProgressBar::new_spinner();
    while status.moving_to.is_some() {
        if let Some(error) = status.error {
            bail!("the reindex stopped, and search goes on as before: {}", error.message);
        }
        spinner.set_message(format!("{} documents embedded", status.documents_done));
        client.keep_jobs_moving();
        tokio::time::sleep(POLL).await;
        status = client.get("/reindex").await?;
    }
    spinner.finish_and_clear();
    client.finish_jobs().await?;
    match status.embed_model.as_ref().filter(|_| !json) {
        Some(model) => output::line(&format!("Search now uses {model}.")),
        None if json => output::json(&status),
        None => output::line("Search now goes by words alone."),
    }
}
