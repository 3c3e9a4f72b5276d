//! `add --watch`: keeps the vault in step with folders. It looks at sizes and times, which works on network drives
//! too, where the system sends no notice of changes.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use anyhow::ensure;
use axum::http::Method;
use docvault_shared::documents::{DocumentPath, DocumentView};
use docvault_shared::ids::{DocumentId, short_digest};
use serde_json::{Value, json};

use super::{add, add_url, documents, files, serve};
use crate::args::Add;
use crate::client::{Client, Refusal};
use crate::output;

/// A file counts as written, or as gone, once it has stayed so for this long.
const SETTLE_TIME: Duration = Duration::from_secs(2);
const SHORTEST_PAUSE: Duration = Duration::from_millis(500);
/// A large tree is looked at less often, so that looking takes at most a tenth of the time.
const PAUSE_PER_SCAN_TIME: u32 = 9;
const PAUSE_AFTER_FAULT: Duration = Duration::from_secs(10);
/// What browsers and editors call a file that they have not finished.
const UNFINISHED: [&str; 6] = [".part", ".partial", ".crdownload", ".download", ".tmp", "~"];
/// The metadata by which a later watch of the same folders knows its own documents.
const MARK: &str = "watched_folder";

/// A file's place on disk, its size and its time. `None` for one that is gone.
type Stamp = Option<(PathBuf, u64, SystemTime)>;

struct Watcher<'a> {
    client: &'a Client,
    args: &'a Add,
    json: bool,
    mark: String,
    /// By their paths in the vault.
    files: HashMap<String, Watched>,
}

struct Watched {
    stamp: Stamp,
    since: Instant,
    is_in_step: bool,
    document: Option<(DocumentId, u32)>,
}

pub async fn run(client: &Client, args: &Add, json: bool) -> anyhow::Result<()> {
    ensure!(!args.paths.iter().any(|path| add_url::is_url(path)), "--watch takes files and folders, and no URL");
    let mut watcher = Watcher::start(client, args, json).await?;
    client.load_model().await;
    eprintln!("Watching for changes. Press Ctrl-C to stop.");
    tokio::select! {
        Err(error) = watcher.keep_in_step() => return Err(error),
        () = serve::asked_to_stop() => {}
    }
    client.finish_jobs().await
}

impl<'a> Watcher<'a> {
    /// The documents of an earlier watch start as gone, so those whose files went meanwhile are deleted.
    async fn start(client: &'a Client, args: &'a Add, json: bool) -> anyhow::Result<Self> {
        files::find(&args.paths, client.folder())?;
        let mut roots = args.paths.iter().map(std::fs::canonicalize).collect::<Result<Vec<_>, _>>()?;
        roots.sort();
        let mark = short_digest(json!([roots, args.collection]).to_string().as_bytes());
        let mut known = documents::fetch_all(client, &[("collection", args.collection.as_deref())], usize::MAX).await?;
        known.retain(|document| document.metadata.get(MARK).is_some_and(|found| *found == mark));
        let gone = |document: DocumentView| {
            let watched = Watched { document: Some((document.id, document.file.version)), ..Watched::new(None) };
            (document.path.to_string(), watched)
        };
        Ok(Self { client, args, json, mark, files: known.into_iter().map(gone).collect() })
    }

    async fn keep_in_step(&mut self) -> anyhow::Result<()> {
        loop {
            self.client.keep_jobs_moving();
            let started = Instant::now();
            let scanned = tokio::task::block_in_place(|| self.scan());
            let mut pause = (started.elapsed() * PAUSE_PER_SCAN_TIME).max(SHORTEST_PAUSE);
            match async { self.catch_up(scanned?).await }.await {
                Err(error) if code_of(&error) == Some("UNAUTHORIZED") => return Err(error),
                Err(error) => {
                    output::warn(&format!("{error:#}. Trying again."));
                    pause = PAUSE_AFTER_FAULT;
                }
                Ok(()) => {}
            }
            tokio::time::sleep(pause).await;
        }
    }

    /// Notes what has changed, and returns the paths that have settled since they did.
    fn scan(&mut self) -> anyhow::Result<Vec<String>> {
        let files::Found { files, is_whole, .. } = files::find(&self.args.paths, self.client.folder())?;
        let mut stamps = HashMap::new();
        for (file, path) in files.into_iter().filter(|(_, path)| !UNFINISHED.iter().any(|end| path.ends_with(end))) {
            // As the vault spells it, so that a file and its document from an earlier watch are one.
            let path = DocumentPath::try_from(path.clone()).map_or(path, |path| path.to_string());
            stamps.insert(path, stamp(&file));
        }
        // What could not be looked at is not known to be gone.
        for path in self.files.keys().filter(|_| is_whole) {
            stamps.entry(path.clone()).or_default();
        }
        let mut settled = Vec::new();
        for (path, stamp) in stamps {
            let watched = self.files.entry(path.clone()).or_insert_with(|| Watched::new(stamp.clone()));
            if watched.stamp != stamp {
                *watched = Watched { document: watched.document.take(), ..Watched::new(stamp) };
            } else if !watched.is_in_step && watched.since.elapsed() >= SETTLE_TIME {
                settled.push(path);
            }
        }
        settled.sort();
        Ok(settled)
    }

    async fn catch_up(&mut self, settled: Vec<String>) -> anyhow::Result<()> {
        for path in settled {
            let Some(watched) = self.files.get(&path) else { continue };
            let outcome = match &watched.stamp {
                // It may have changed again while the files before it were sent. A writer may also have only begun.
                Some((file, size, _)) if *size == 0 || stamp(file) != watched.stamp => continue,
                Some((file, ..)) => self.store(file, &path, watched).await.map(Some),
                None => self.delete(watched).await.map(|()| None),
            };
            let document = match outcome {
                Ok(document) => document,
                Err(error) if add::is_about_the_server(&error) || code_of(&error) == Some("INTERNAL_ERROR") => {
                    return Err(error);
                }
                // It is tried again when it changes.
                Err(error) => {
                    output::warn(&format!("{path}: {error:#}"));
                    watched.document.clone()
                }
            };
            self.files.entry(path).and_modify(|watched| (watched.document, watched.is_in_step) = (document, true));
        }
        self.files.retain(|_, watched| watched.stamp.is_some() || !watched.is_in_step);
        Ok(())
    }

    async fn store(&self, file: &Path, path: &str, watched: &Watched) -> anyhow::Result<(DocumentId, u32)> {
        let mut document = add::upload(self.client, self.args, file, path).await?;
        if document.metadata.insert(MARK.into(), self.mark.clone().into()).is_none_or(|old| old != self.mark) {
            let (route, edit) = (format!("/documents/{}", document.id), json!({ "metadata": document.metadata }));
            document = self.client.call(Method::PATCH, &route, edit).await?;
        }
        let stored = (document.id.clone(), document.file.version);
        if watched.document.as_ref() != Some(&stored) {
            self.report(if watched.document.is_some() { "updated" } else { "added" }, &document)?;
        }
        Ok(stored)
    }

    async fn delete(&self, watched: &Watched) -> anyhow::Result<()> {
        let Some((id, _)) = &watched.document else { return Ok(()) };
        match self.client.call(Method::DELETE, &format!("/documents/{id}"), Value::Null).await {
            Err(error) if code_of(&error) == Some("NOT_FOUND") => Ok(()),
            deleted => self.report("removed", &deleted?),
        }
    }

    fn report(&self, change: &str, document: &DocumentView) -> anyhow::Result<()> {
        let DocumentView { id, path, .. } = document;
        let as_json = || json!({ "change": change, "id": id, "path": path }).to_string();
        output::line(&if self.json { as_json() } else { format!("{change:8}{path}") })
    }
}

impl Watched {
    fn new(stamp: Stamp) -> Self {
        Self { stamp, since: Instant::now(), is_in_step: false, document: None }
    }
}

fn stamp(file: &Path) -> Stamp {
    let metadata = std::fs::metadata(file).ok()?;
    Some((file.into(), metadata.len(), metadata.modified().ok()?))
}

fn code_of(error: &anyhow::Error) -> Option<&str> {
    error.downcast_ref::<Refusal>().map(|refusal| refusal.code.as_str())
}
