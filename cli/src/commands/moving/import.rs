//! `import`: puts an export into an empty team. Running it again goes on where it stopped.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::Path;

use anyhow::{Context, ensure};
use axum::http::Method;
use docvault_shared::ids::DocumentId;
use docvault_shared::transfer::ImportRequest;
use docvault_shared::transfer::documents::{MissingBlobs, Parcel};
use docvault_shared::transfer::records::{MAX_RECORDS, RecordBatch};
use futures::{StreamExt, TryStreamExt, stream};
use serde_json::{Value, json};

use super::folder::{self, Line, Manifest};
use super::{Courier, DOCUMENTS_AT_ONCE, Moved};
use crate::client::Client;
use crate::output;

const MAX_BATCH_BYTES: usize = 1024 * 1024;

pub async fn run(client: &Client, root: &Path, json: bool) -> anyhow::Result<()> {
    let manifest = Manifest::read(root)?.with_context(|| format!("{} has no {}", root.display(), folder::MANIFEST))?;
    ensure!(manifest.complete, "the export was cut short: run docvault export into the same folder to finish it");
    let request = ImportRequest { format: manifest.format, export_id: manifest.id };
    client.call::<Value>(Method::POST, "/import", json!(request)).await?;

    let mut moved = Moved { documents: manifest.documents.len(), records: 0 };
    for path in folder::entries(&root.join(folder::RECORDS))? {
        moved.records += records(client, &path).await.with_context(|| path.display().to_string())?;
    }
    let (courier, bar) = (Courier::new(client), output::counting_bar("Importing", moved.documents));
    let imports = stream::iter(&manifest.documents).map(|id| document(&courier, root, id));
    imports.buffer_unordered(DOCUMENTS_AT_ONCE).inspect(|_| bar.inc(1)).try_collect::<()>().await?;
    bar.finish_and_clear();
    client.call::<Value>(Method::POST, "/import/finish", Value::Null).await?;
    client.wait_for_jobs().await?;
    moved.print("Imported", json)
}

async fn records(client: &Client, path: &Path) -> anyhow::Result<usize> {
    let send = async |batch: Option<RecordBatch>| match batch {
        Some(batch) => client.call::<Value>(Method::POST, "/import/records", json!(batch)).await.map(drop),
        None => Ok(()),
    };
    let (mut batch, mut bytes, mut count) = (None::<RecordBatch>, 0, 0);
    for line in BufReader::new(File::open(path)?).lines() {
        let line = line?;
        count += 1;
        let Line { partition, record } = serde_json::from_str(&line).with_context(|| format!("line {count}"))?;
        let has_room = |batch: &RecordBatch| batch.items.len() < MAX_RECORDS && bytes < MAX_BATCH_BYTES;
        if !batch.as_ref().is_some_and(|batch| batch.partition == partition && has_room(batch)) {
            send(batch.take()).await?;
            bytes = 0;
        }
        batch.get_or_insert(RecordBatch { partition, items: Vec::new() }).items.push(record);
        bytes += line.len();
    }
    send(batch).await?;
    Ok(count)
}

async fn document(courier: &Courier<'_>, root: &Path, id: &DocumentId) -> anyhow::Result<()> {
    let parcel: Parcel = folder::read_json(&folder::document_folder(root, id).join(folder::PARCEL))?;
    let offer = async || {
        let reply = courier.client.call::<MissingBlobs>(Method::POST, "/import/documents", json!(parcel)).await;
        reply.map(|reply| reply.missing).with_context(|| parcel.document.path.to_string())
    };
    let missing = offer().await?;
    for link in &missing {
        let path = folder::blob_path(root, &parcel, &link.name);
        let bytes = fs::read(&path).with_context(|| path.display().to_string())?;
        ensure!(folder::is_intact(&parcel, &link.name, &bytes), "{} has changed since it was exported", path.display());
        courier.follow(Method::PUT, link, bytes.into()).await?;
    }
    ensure!(missing.is_empty() || offer().await?.is_empty(), "the files of {} did not arrive", parcel.document.path);
    Ok(())
}
