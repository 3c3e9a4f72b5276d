//! `queue`: the team's queue items, and the pipeline's jobs and dead letters.

use std::time::Duration;

use anyhow::ensure;
use axum::http::Method;
use docvault_shared::ids::ItemId;
use docvault_shared::pipeline::dead_letters::DeadLetter;
use docvault_shared::pipeline::job_admin::{JobPage, JobView};
use docvault_shared::queue::bulk::{BulkOutcome, SkippedItem};
use docvault_shared::queue::listing::ItemPage;
use docvault_shared::queue::{ItemStatus, ItemSummary};
use docvault_shared::store::QueueName;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::client::{Client, with_query};
use crate::output;

const STATUSES: [&str; 9] =
    ["pending", "submitted", "processing", "completed", "failed", "cancelled", "expired", "held", "deleted"];
const POLL: Duration = Duration::from_millis(250);

#[derive(clap::Subcommand)]
pub enum Queue {
    /// Count items by status
    Stats,
    /// List items, newest first
    List {
        /// A part of the URL or the title
        search: Option<String>,
        #[arg(long, value_parser = STATUSES)]
        status: Option<String>,
        #[arg(long, default_value_t = 100)]
        limit: usize,
    },
    /// Print one item as JSON, with its request and its result
    Show { id: ItemId },
    /// Process pending items, and wait for them
    Process {
        /// [default: those that are first in line]
        ids: Vec<ItemId>,
        /// How many to take if none is named
        #[arg(long, default_value_t = 100)]
        batch: usize,
    },
    /// Keep items from being processed
    Hold(Ids),
    /// Make held items pending
    Release(Ids),
    /// Cancel items
    Cancel(Ids),
    /// List the pipeline's jobs, with their attempts and errors
    Jobs {
        #[arg(long, value_parser = ["waiting", "running", "dead"])]
        state: Option<String>,
    },
    /// List the messages that were never settled
    DeadLetters,
    /// Start failed items, jobs or dead letters again
    Retry(Ids),
    /// Delete items, jobs or dead letters for good
    Discard(Ids),
    /// Keep the team's jobs and items from starting
    Pause,
    /// End a pause
    Resume,
}

#[derive(clap::Args)]
pub struct Ids {
    #[arg(required = true, value_name = "ID")]
    ids: Vec<String>,
}

pub async fn run(client: &Client, command: Queue, json: bool) -> anyhow::Result<()> {
    match command {
        Queue::Stats => stats(client, json).await,
        Queue::List { search, status, limit } => {
            let limit = limit.to_string();
            let query = [("search", search.as_deref()), ("status", status.as_deref()), ("limit", Some(&limit))];
            let page: ItemPage<ItemSummary> = client.get(&with_query("/manageQueue/items-summary", query)).await?;
            print_items(&page.items, json)
        }
        Queue::Show { id } => output::json(&client.get::<Value>(&format!("/manageQueue/items/{id}")).await?),
        Queue::Process { ids, batch } => process(client, ids, batch, json).await,
        Queue::Hold(Ids { ids }) => bulk(client, "bulk/hold", json!({ "itemIds": ids }), json).await,
        Queue::Release(Ids { ids }) => bulk(client, "bulk/unhold", json!({ "itemIds": ids }), json).await,
        Queue::Cancel(Ids { ids }) => each(client, &ids, json, |id| (Method::POST, format!("cancel/{id}"))).await,
        Queue::Jobs { state } => jobs(client, state, json).await,
        Queue::DeadLetters => {
            let letters =
                Vec::<DeadLetter>::deserialize(&client.get::<Value>("/manageQueue/dead-letters").await?["items"])?;
            if json {
                return output::json(&letters);
            }
            let row = |letter: DeadLetter| [letter.id, letter.attempts.to_string(), letter.subject, letter.error];
            output::table(Some(["ID", "ATTEMPTS", "SUBJECT", "ERROR"]), letters.into_iter().map(row))
        }
        Queue::Retry(Ids { ids }) => {
            each(client, &ids, json, |id| (Method::POST, format!("{}/retry", route(id)))).await
        }
        Queue::Discard(Ids { ids }) => each(client, &ids, json, |id| (Method::DELETE, route(id))).await,
        Queue::Pause => set_pause(client, "pause", "Paused. Jobs that are running will finish.", json).await,
        Queue::Resume => set_pause(client, "resume", "Resumed.", json).await,
    }
}

/// An id's shape says what it names.
fn route(id: &str) -> String {
    let is_letter = || QueueName::ALL.iter().any(|queue| id.starts_with(queue.as_str()));
    let kind = if id.contains('_') {
        "jobs"
    } else if is_letter() {
        "dead-letters"
    } else {
        "items"
    };
    format!("{kind}/{id}")
}

async fn stats(client: &Client, json: bool) -> anyhow::Result<()> {
    let stats: Value = client.get("/manageQueue/stats").await?;
    if json {
        return output::json(&stats);
    }
    warn_if_paused(client).await;
    output::table(None, STATUSES.map(|status| [status.to_owned(), stats[status].to_string()]))
}

/// Only an admin can know, and for anyone else it says nothing.
pub async fn warn_if_paused(client: &Client) {
    if client.get::<JobPage>("/manageQueue/jobs?limit=1").await.is_ok_and(|page| page.paused) {
        output::warn("the team's jobs are paused, and wait for: docvault queue resume");
    }
}

async fn process(client: &Client, ids: Vec<ItemId>, batch: usize, json: bool) -> anyhow::Result<()> {
    client.load_model().await;
    warn_if_paused(client).await;
    let request = json!({ "queueIds": ids, "batchSize": batch });
    let started: Value = client.call(Method::POST, "/manageQueue/process-background", request).await?;
    let (skipped, mut items) = (Vec::<SkippedItem>::deserialize(&started["skipped"])?, Vec::new());
    for id in Vec::<ItemId>::deserialize(&started["queue_ids"])? {
        items.push(wait_for_item(client, &id).await?);
    }
    client.finish_jobs().await?;
    print_items(&items, json)?;
    let failed = items.iter().filter(|item| item.status != ItemStatus::Completed).count();
    ensure!(failed == 0, "{failed} of the items did not complete");
    report_skipped(&skipped)
}

/// The item once its current attempt has ended.
pub async fn wait_for_item(client: &Client, id: &ItemId) -> anyhow::Result<ItemSummary> {
    loop {
        client.keep_jobs_moving();
        let item: ItemSummary = client.get(&format!("/manageQueue/items/{id}")).await?;
        if !matches!(item.status, ItemStatus::Submitted | ItemStatus::Processing) {
            return Ok(item);
        }
        tokio::time::sleep(POLL).await;
    }
}

async fn bulk(client: &Client, route: &str, request: Value, json: bool) -> anyhow::Result<()> {
    let outcome: BulkOutcome = client.call(Method::POST, &format!("/manageQueue/{route}"), request).await?;
    if json { output::json(&outcome) } else { output::line(&outcome.message) }?;
    report_skipped(&outcome.skipped)
}

fn report_skipped(skipped: &[SkippedItem]) -> anyhow::Result<()> {
    skipped.iter().for_each(|item| output::warn(&format!("{}: {}", item.id, item.reason)));
    ensure!(skipped.is_empty(), "{} of the items were skipped", skipped.len());
    Ok(())
}

async fn each(
    client: &Client,
    ids: &[String],
    json: bool,
    call: impl Fn(&str) -> (Method, String),
) -> anyhow::Result<()> {
    let mut replies = Vec::<Value>::new();
    for id in ids {
        let (method, route) = call(&form_urlencoded::byte_serialize(id.as_bytes()).collect::<String>());
        replies.push(client.call(method, &format!("/manageQueue/{route}"), Value::Null).await?);
        if !json {
            output::line(id)?;
        }
    }
    if json { output::json(&replies) } else { Ok(()) }
}

async fn jobs(client: &Client, state: Option<String>, json: bool) -> anyhow::Result<()> {
    let (mut jobs, mut cursor) = (Vec::new(), None);
    loop {
        let query = [("state", state.as_deref()), ("limit", Some("1000")), ("cursor", cursor.as_deref())];
        let page: JobPage = client.get(&with_query("/manageQueue/jobs", query)).await?;
        jobs.extend(page.items);
        cursor = page.next_cursor;
        if cursor.is_none() {
            break;
        }
    }
    if json {
        return output::json(&jobs);
    }
    warn_if_paused(client).await;
    let row = |job: JobView| {
        let error = job.error.map(|error| error.message).unwrap_or_default();
        [job.id, output::name_of(&job.state), format!("{}/{}", job.attempts, job.max_attempts), error]
    };
    output::table(Some(["ID", "STATE", "FAILED", "ERROR"]), jobs.into_iter().map(row))
}

async fn set_pause(client: &Client, route: &str, message: &str, json: bool) -> anyhow::Result<()> {
    let reply: Value = client.call(Method::POST, &format!("/manageQueue/{route}"), Value::Null).await?;
    if json { output::json(&reply) } else { output::line(message) }
}

fn print_items(items: &[ItemSummary], json: bool) -> anyhow::Result<()> {
    if json {
        return output::json(&items);
    }
    let row = |item: &ItemSummary| {
        let (status, action) = (item.status.as_str().into(), output::name_of(&item.action_type));
        [item.id.to_string(), status, action, item.source_url.clone(), item.error_message.clone().unwrap_or_default()]
    };
    output::table(Some(["ID", "STATUS", "ACTION", "URL", "ERROR"]), items.iter().map(row))
}
