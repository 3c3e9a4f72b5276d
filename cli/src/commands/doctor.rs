//! `doctor`: prints what works, and what to change where something does not.

use anyhow::ensure;
use axum::http::Method;
use docvault_shared::doctor::Finding;
use serde::Deserialize;
use serde_json::Value;

use crate::client::Client;
use crate::output;

#[derive(Deserialize)]
struct Findings {
    items: Vec<Finding>,
}

pub async fn run(client: &Client, json: bool) -> anyhow::Result<()> {
    let Findings { items } = client.call(Method::POST, "/doctor", Value::Null).await?;
    if json {
        output::json(&items)?;
    } else {
        items.iter().try_for_each(print)?;
    }
    let failed = items.iter().filter(|finding| finding.problem.is_some()).count();
    ensure!(failed == 0, "{failed} of {} probes failed", items.len());
    Ok(())
}

fn print(Finding { subject, probe, milliseconds, problem, advice }: &Finding) -> anyhow::Result<()> {
    let verdict = if problem.is_some() { "FAIL" } else { "ok" };
    output::line(&format!("{verdict:4}  {subject}: {} ({milliseconds} ms)", output::name_of(probe)))?;
    problem.iter().chain(advice).try_for_each(|line| output::line(&format!("      {line}")))
}
