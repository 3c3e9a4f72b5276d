//! `add`: uploads files and has URLs fetched, and waits until the pipeline has done with them.

use std::collections::HashSet;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use axum::http::Method;
use bytes::Bytes;
use docvault_shared::documents::listing::DocumentPage;
use docvault_shared::documents::uploads::UploadTicket;
use docvault_shared::documents::{DocumentView, Status, intake};
use docvault_shared::error::Category;
use docvault_shared::ids::sha256;
use futures::{StreamExt, stream};
use serde_json::json;

use super::{add_url, documents, files, queue};
use crate::args::Add;
use crate::client::{Client, Refusal, read_json, with_query};
use crate::output;

/// A function's event holds 6 MB, and Base64 makes a body a third larger.
const MAX_DIRECT_UPLOAD_BYTES: usize = 4 * 1024 * 1024;
const PARALLEL_UPLOADS: usize = 4;
const FIRST_POLL: Duration = Duration::from_millis(20);
const SLOWEST_POLL: Duration = Duration::from_secs(1);
/// Asking a folder costs next to nothing.
const SLOWEST_LOCAL_POLL: Duration = Duration::from_millis(50);
const MAX_WAIT_FOR_ARRIVAL: Duration = Duration::from_secs(600);

pub struct Added {
    /// With the attachments of any mail among them.
    pub documents: Vec<DocumentView>,
    failures: usize,
}

impl Added {
    /// An error if any file was not stored. One that was stored but not read has had its warning.
    pub fn check(&self) -> anyhow::Result<()> {
        ensure!(self.failures == 0, "{} of them could not be added", self.failures);
        Ok(())
    }
}

pub async fn run(client: &Client, args: &Add, json: bool) -> anyhow::Result<()> {
    let added = add(client, args).await?;
    if json {
        output::json(&added.documents)?;
    } else if !added.documents.is_empty() {
        output::documents(&added.documents)?;
    }
    added.check()
}

pub async fn add(client: &Client, args: &Add) -> anyhow::Result<Added> {
    let (urls, paths): (Vec<_>, Vec<_>) = args.paths.iter().cloned().partition(|given| add_url::is_url(given));
    let files::Found { files, mut faults, .. } = files::find(&paths, client.folder())?;
    queue::warn_if_paused(client).await;
    client.load_model().await;
    client.keep_jobs_moving();

    let (bar, mut stored) = (output::counting_bar("Storing", files.len() + urls.len()), Vec::new());
    let uploads = files.iter().map(|(file, path)| async move { (file, upload(client, args, file, path).await) });
    let fetches = urls.iter().map(|url| async move { (url, add_url::add(client, args, &url.to_string_lossy()).await) });
    let fetches = stream::iter(fetches.collect::<Vec<_>>()).buffered(PARALLEL_UPLOADS);
    let mut uploads = stream::iter(uploads.collect::<Vec<_>>()).buffered(PARALLEL_UPLOADS).chain(fetches);
    while let Some((file, outcome)) = uploads.next().await {
        match outcome {
            Ok(document) => {
                if document.file.version > 1 && document.status == Status::Pending {
                    let (path, version) = (output::printable(&document.path), document.file.version);
                    bar.suspend(|| eprintln!("{path} is now at version {version}. Its earlier versions are kept."));
                }
                stored.push(document);
            }
            // The next file would fare no better.
            Err(error) if is_about_the_server(&error) => return Err(error),
            Err(error) => faults.push(format!("{}: {error:#}", file.display())),
        }
        bar.inc(1);
    }
    bar.finish_and_clear();
    faults.iter().for_each(|fault| output::warn(fault));

    let documents = wait_with_attachments(client, stored).await?;
    client.finish_jobs().await?;
    documents.iter().for_each(warn_of_gaps);
    Ok(Added { documents, failures: faults.len() })
}

pub fn is_about_the_server(error: &anyhow::Error) -> bool {
    error.is::<reqwest::Error>()
        || error.downcast_ref::<Refusal>().is_some_and(|refusal| refusal.code == "UNAUTHORIZED")
}

pub async fn upload(client: &Client, args: &Add, file: &Path, path: &str) -> anyhow::Result<DocumentView> {
    intake::check_size(tokio::fs::metadata(file).await?.len())?;
    let bytes = Bytes::from(tokio::fs::read(file).await?);
    if let Client::Remote { http, .. } = client
        && bytes.len() > MAX_DIRECT_UPLOAD_BYTES
    {
        return upload_to_storage(client, http, args, path, bytes).await;
    }
    let place = [("path", Some(path)), ("collection", args.collection.as_deref()), ("client", args.client.as_deref())];
    read_json(client.send(Method::POST, &with_query("/documents", place), "application/octet-stream", bytes).await?)
        .await
}

async fn upload_to_storage(
    client: &Client,
    http: &reqwest::Client,
    args: &Add,
    path: &str,
    bytes: Bytes,
) -> anyhow::Result<DocumentView> {
    let (digest, lookup) = (sha256(&bytes), [("path", Some(path)), ("collection", args.collection.as_deref())]);
    let arrived = async || -> anyhow::Result<_> {
        let page: DocumentPage = client.get(&with_query("/documents", lookup)).await?;
        Ok(page.items.into_iter().find(|document| document.file.sha256 == digest))
    };
    if let Some(unchanged) = arrived().await? {
        return Ok(unchanged);
    }
    let request = json!({ "path": path, "size": bytes.len(), "collection": args.collection, "client": args.client });
    let ticket: UploadTicket = client.call(Method::POST, "/uploads", request).await?;
    let put = ticket.headers.iter().fold(http.put(&ticket.url), |put, (name, value)| put.header(name, value));
    let sent = put.body(bytes).send().await.and_then(reqwest::Response::error_for_status);
    sent.map_err(reqwest::Error::without_url).context("the upload to storage failed")?;

    let started = Instant::now();
    while started.elapsed() < MAX_WAIT_FOR_ARRIVAL {
        if let Some(document) = arrived().await? {
            return Ok(document);
        }
        tokio::time::sleep(SLOWEST_POLL).await;
    }
    bail!("it was uploaded, but the stack has not taken it in: look at the dead letters of its uploads queue")
}

async fn wait_with_attachments(client: &Client, mut waiting: Vec<DocumentView>) -> anyhow::Result<Vec<DocumentView>> {
    let (bar, mut finished) = (output::counting_bar("Reading", waiting.len()), Vec::<DocumentView>::new());
    while !waiting.is_empty() {
        let is_mail = |document: &&DocumentView| {
            matches!(&*document.file.mime_type, "message/rfc822" | "application/vnd.ms-outlook")
        };
        let mails: HashSet<_> = waiting.iter().filter(is_mail).map(|mail| mail.id.clone()).collect();
        for document in waiting.drain(..) {
            bar.set_message(output::printable(&document.name));
            finished.push(wait_until_finished(client, document).await?);
            bar.inc(1);
        }
        if !mails.is_empty() {
            waiting = documents::fetch_all(client, &[], usize::MAX).await?;
            waiting.retain(|document| document.parent_id.as_ref().is_some_and(|parent| mails.contains(parent)));
            bar.inc_length(waiting.len() as u64);
        }
    }
    bar.finish_and_clear();
    Ok(finished)
}

pub async fn wait_until_finished(client: &Client, mut document: DocumentView) -> anyhow::Result<DocumentView> {
    let (mut pause, slowest) = (Duration::ZERO, client.folder().map_or(SLOWEST_POLL, |_| SLOWEST_LOCAL_POLL));
    while !is_finished(&document) {
        client.keep_jobs_moving();
        tokio::time::sleep(pause).await;
        pause = (pause + pause / 4).clamp(FIRST_POLL, slowest);
        document = client.get(&format!("/documents/{}", document.id)).await?;
    }
    Ok(document)
}

/// Out of `pending`, and searchable unless there is no text to find.
fn is_finished(document: &DocumentView) -> bool {
    let has_no_text = document.page_count.is_none_or(|pages| pages as usize == document.unread_pages.len());
    match document.status {
        Status::Pending => false,
        Status::Failed => true,
        Status::Completed => document.searchable || (document.error.is_some() && has_no_text),
    }
}

pub fn warn_of_gaps(document: &DocumentView) {
    let error = document.error.as_ref().map(|error| &error.message);
    let warnings = document.warnings.iter().filter(|warning| Some(*warning) != error);
    error.into_iter().chain(warnings).for_each(|message| output::warn(&format!("{}: {message}", document.path)));
    if document.error.as_ref().is_some_and(|error| error.category == Category::PasswordRequired) {
        eprintln!("Give it with: docvault reprocess {} --password …", document.id);
    }
}
