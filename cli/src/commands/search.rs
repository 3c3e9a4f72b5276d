//! `search`.

use axum::http::Method;
use docvault_shared::documents::Filter;
use docvault_shared::search::{Passage, SearchReply};
use serde_json::json;

use crate::args::{Mode, Search};
use crate::client::Client;
use crate::output;

pub async fn run(client: &Client, args: Search, json: bool) -> anyhow::Result<()> {
    if !matches!(args.mode, Mode::Keyword) {
        client.load_model().await;
    }
    let request =
        json!({ "query": args.query.join(" "), "limit": args.limit, "mode": args.mode, "filter": args.filter });
    let reply: SearchReply = client.call(Method::POST, "/search", request).await?;
    reply.warnings.iter().for_each(|warning| output::warn(warning));
    if json {
        return output::json(&reply);
    }
    if reply.filters != Filter::default() {
        eprintln!("Filter: {}", output::printable(&json!(reply.filters).to_string()));
    }
    if reply.results.is_empty() {
        eprintln!("Nothing was found.");
    }
    reply.results.iter().try_for_each(print)
}

fn print(passage: &Passage) -> anyhow::Result<()> {
    let title = passage.title.as_deref().unwrap_or(passage.path.file_name());
    let details = format!(" ({}; score {:.2})", place(&passage.path, passage.page, passage.time), passage.score);
    output::line_with_emphasis([(title, true), (&details, false)])?;

    let characters: Vec<_> = passage.text.chars().map(|c| if c == '\n' { ' ' } else { c }).enumerate().collect();
    let is_marked = |at: usize| passage.highlights.iter().any(|mark| (mark.start..mark.end).contains(&at));
    let runs = characters.chunk_by(|a, b| is_marked(a.0) == is_marked(b.0));
    let runs: Vec<(String, bool)> =
        runs.map(|run| (run.iter().map(|(_, c)| c).collect(), is_marked(run[0].0))).collect();
    let runs = runs.iter().map(|(text, is_marked)| (text.as_str(), *is_marked));
    output::line_with_emphasis([("    ", false)].into_iter().chain(runs).chain([("\n", false)]))
}

/// "a/b.pdf, page 2", or "call.vtt, at 12:05".
pub fn place(path: &str, page: u32, seconds: Option<f64>) -> String {
    match seconds.map(|seconds| seconds as u64) {
        Some(seconds) => format!("{path}, at {}:{:02}", seconds / 60, seconds % 60),
        None => format!("{path}, page {page}"),
    }
}
