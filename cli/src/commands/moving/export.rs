//! `export`: writes the team to a folder, or brings an earlier export in that folder up to date.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use axum::http::Method;
use bytes::Bytes;
use docvault_shared::documents::Reading;
use docvault_shared::ids::{DocumentId, ExportId};
use docvault_shared::store::decode;
use docvault_shared::transfer::documents::{ExportedDocument, ExportedDocuments, Parcel};
use docvault_shared::transfer::records::ExportedRecords;
use docvault_shared::transfer::{ExportPlan, Partition};
use futures::{StreamExt, TryStreamExt, stream};
use indicatif::ProgressBar;

use super::folder::{self, Line, Manifest};
use super::{Courier, DOCUMENTS_AT_ONCE, Moved};
use crate::client::{Client, with_query};
use crate::output;

const PAGE_BREAK: &str = "\n\u{c}\n";

pub async fn run(client: &Client, root: &Path, json: bool) -> anyhow::Result<()> {
    let ExportPlan { format, team, partitions } = client.get("/export").await?;
    match Manifest::read(root)? {
        Some(earlier) => {
            ensure!(earlier.team == team, "{} holds an export of the team {}", root.display(), earlier.team)
        }
        None => ensure!(folder::entries(root)?.is_empty(), "{} is neither empty nor an export", root.display()),
    }
    create_private(root).with_context(|| root.display().to_string())?;
    let mut manifest = Manifest {
        format,
        id: ExportId::generate(),
        team,
        exported_at: jiff::Timestamp::now(),
        complete: false,
        documents: Vec::new(),
    };
    folder::write_json(&root.join(folder::MANIFEST), &manifest)?;
    // Documents come second, so that none which a record points at is too new to be included.
    let records = records(client, &root.join(folder::RECORDS), partitions).await?;
    (manifest.documents, manifest.complete) = (documents(client, root).await?, true);
    folder::write_json(&root.join(folder::MANIFEST), &manifest)?;
    Moved { documents: manifest.documents.len(), records }.print("Exported", json)
}

fn create_private(root: &Path) -> std::io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(root)
}

/// Walks the tree of partitions depth first, and writes one file for each kind.
async fn records(client: &Client, into: &Path, roots: Vec<Partition>) -> anyhow::Result<usize> {
    for earlier in folder::entries(into)?.iter().filter(|path| path.extension().is_some_and(|end| end == "jsonl")) {
        fs::remove_file(earlier)?;
    }
    fs::create_dir_all(into)?;
    let mut waiting: Vec<_> = roots.into_iter().rev().map(|partition| (partition, None::<String>)).collect();
    let (mut files, mut count) = (HashMap::new(), 0);
    while let Some((partition, cursor)) = waiting.pop() {
        let query = [("partition", Some(partition.as_str())), ("cursor", cursor.as_deref())];
        let page: ExportedRecords = client.get(&with_query("/export/records", query)).await?;
        count += page.items.len();
        for record in page.items {
            let file = match files.entry(partition.kind().to_owned()) {
                Entry::Occupied(open) => open.into_mut(),
                Entry::Vacant(new) => {
                    new.insert(BufWriter::new(File::create(into.join(format!("{}.jsonl", partition.kind())))?))
                }
            };
            writeln!(file, "{}", serde_json::to_string(&Line { partition: partition.clone(), record })?)?;
        }
        waiting.extend(page.next_cursor.map(|cursor| (partition, Some(cursor))));
        waiting.extend(page.partitions.into_iter().rev().map(|partition| (partition, None)));
    }
    for file in files.into_values() {
        file.into_inner()?.sync_data()?;
    }
    Ok(count)
}

async fn documents(client: &Client, root: &Path) -> anyhow::Result<Vec<DocumentId>> {
    let (courier, spinner) = (Courier::new(client), ProgressBar::new_spinner());
    let (mut exported, mut route) = (Vec::new(), Some("/export/documents".to_owned()));
    while let Some(next) = route {
        let ExportedDocuments { items, next_cursor } = client.get(&next).await?;
        exported.extend(items.iter().map(|item| item.parcel.document.id.clone()));
        let writes = stream::iter(&items).map(async |item| {
            document(&courier, root, item).await.with_context(|| item.parcel.document.path.to_string())
        });
        writes.buffer_unordered(DOCUMENTS_AT_ONCE).try_collect::<()>().await?;
        spinner.set_message(format!("{} documents exported", exported.len()));
        route = next_cursor.map(|cursor| with_query("/export/documents", [("cursor", Some(cursor.as_str()))]));
    }
    spinner.finish_and_clear();
    let current: HashSet<_> = exported.iter().map(|id| folder::document_folder(root, id)).collect();
    for left in folder::entries(&root.join(folder::DOCUMENTS))?.into_iter().filter(|path| !current.contains(path)) {
        output::warn(&format!("{} is no longer in the vault or the manifest, but was not deleted", left.display()));
    }
    Ok(exported)
}

async fn document(courier: &Courier<'_>, root: &Path, item: &ExportedDocument) -> anyhow::Result<()> {
    let ExportedDocument { parcel, links } = item;
    for link in links {
        let path = folder::blob_path(root, parcel, &link.name);
        if fs::read(&path).is_ok_and(|bytes| folder::is_intact(parcel, &link.name, &bytes)) {
            continue;
        }
        let bytes = courier.follow(Method::GET, link, Bytes::new()).await?;
        let name = link.name.as_str();
        ensure!(folder::is_intact(parcel, &link.name, &bytes), "the vault's {name} is damaged: run docvault doctor");
        folder::write(&path, &bytes)?;
    }
    let (here, document) = (folder::document_folder(root, &parcel.document.id), &parcel.document);
    if path_of(root, parcel, &document.blobs().original(&document.file.sha256)).is_none() {
        output::warn(&format!("{}: the vault has lost its original: run docvault doctor", document.path));
    }
    let reading = document.reading.as_ref().map(|edition| document.blobs().reading(&edition.digest));
    if let Some(path) = reading.and_then(|key| path_of(root, parcel, &key)) {
        let pages = decode::<Reading>(&fs::read(path)?)?.extracted.pages;
        let text = pages.into_iter().map(|page| page.text).collect::<Vec<_>>().join(PAGE_BREAK);
        folder::write(&here.join(folder::TEXT), text.as_bytes())?;
    }
    folder::write_json(&here.join(folder::PARCEL), parcel)
}

/// Where the blob with this key lies, if the document has it.
fn path_of(root: &Path, parcel: &Parcel, key: &str) -> Option<PathBuf> {
    let name = parcel.files.keys().find(|name| key.rsplit('/').next() == Some(name.as_str()))?;
    Some(folder::blob_path(root, parcel, name))
}
