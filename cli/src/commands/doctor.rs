//! `doctor`: prints what works and what to change where something does not, then where the stores disagree.

use anyhow::ensure;
use axum::http::Method;
use docvault_shared::doctor::{Finding, Probe};
use docvault_shared::repair::{self, RepairReport, RepairRequest};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::client::{Client, Refusal};
use crate::output;

#[derive(Deserialize)]
struct Probes {
    items: Vec<Finding>,
}

pub async fn run(client: &Client, repair: bool, json: bool) -> anyhow::Result<()> {
    let Probes { items: probes } = client.call(Method::POST, "/doctor", Value::Null).await?;
    if !json {
        probes.iter().try_for_each(print_probe)?;
    }
    let report = match compare_stores(client, repair).await {
        // Any admin may try the models, but comparing reads every document.
        Err(error) if !repair && error.downcast_ref::<Refusal>().is_some_and(|refusal| refusal.code == "FORBIDDEN") => {
            output::warn(&format!("the stores were not compared: {error}"));
            None
        }
        report => Some(report?),
    };
    let differences = report.as_ref().map_or(&[][..], |report| &report.findings);
    if json {
        let documents_checked = report.as_ref().map(|report| report.documents_checked);
        output::json(&json!({ "probes": probes, "documents_checked": documents_checked, "differences": differences }))?;
    } else if let Some(report) = &report {
        print_comparison(report)?;
    }
    if differences.iter().any(|difference| difference.repaired) {
        client.wait_for_jobs().await?;
        client.finish_jobs().await?;
    }

    let left = differences.iter().filter(|difference| !difference.repaired).count();
    let advice = if repair { "that cannot be mended here" } else { "to mend: run `docvault doctor --repair`" };
    ensure!(left == 0, "the stores have {left} difference{} {advice}", if left == 1 { "" } else { "s" });
    // A probe of a damaged index fails, and says nothing of the mended one.
    let is_mended = |probe: &Finding| probe.probe == Probe::Index && !differences.is_empty();
    let failed = probes.iter().filter(|probe| probe.problem.is_some() && !is_mended(probe)).count();
    ensure!(failed == 0, "{failed} of {} probes failed", probes.len());
    Ok(())
}

async fn compare_stores(client: &Client, repair: bool) -> anyhow::Result<RepairReport> {
    let mut whole = RepairReport::default();
    loop {
        let request = RepairRequest { repair, cursor: whole.next_cursor.take() };
        let step: RepairReport = client.call(Method::POST, "/repair", json!(request)).await?;
        whole.findings.extend(step.findings);
        whole.documents_checked += step.documents_checked;
        whole.next_cursor = step.next_cursor;
        if whole.next_cursor.is_none() {
            return Ok(whole);
        }
    }
}

fn print_probe(Finding { subject, probe, milliseconds, problem, advice }: &Finding) -> anyhow::Result<()> {
    let verdict = if problem.is_some() { "FAIL" } else { "ok" };
    output::line(&format!("{verdict:5} {subject}: {} ({milliseconds} ms)", output::name_of(probe)))?;
    problem.iter().chain(advice).try_for_each(|line| output::line(&format!("      {line}")))
}

fn print_comparison(RepairReport { findings, documents_checked, .. }: &RepairReport) -> anyhow::Result<()> {
    if findings.is_empty() {
        return output::line(&format!("ok    storage: table, files and index agree (documents: {documents_checked})"));
    }
    for repair::Finding { problem, document_id, detail, repaired } in findings {
        let verdict = if *repaired { "fixed" } else { "FAIL" };
        output::line(&format!("{verdict:5} storage: {}", problem.describe()))?;
        let mut details = document_id.iter().map(|id| format!("document {id}")).chain(detail.clone());
        details.try_for_each(|line| output::line(&format!("      {line}")))?;
    }
    Ok(())
}
