//! Where things lie in an export.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use docvault_shared::documents::File;
use docvault_shared::ids::{DocumentId, ExportId, TeamId, sha256};
use docvault_shared::store::keys::DocumentBlobs;
use docvault_shared::store::{FORMAT, Opaque, StoreError};
use docvault_shared::transfer::Partition;
use docvault_shared::transfer::documents::{BlobName, Parcel};
use jiff::Timestamp;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub const MANIFEST: &str = "manifest.json";
pub const RECORDS: &str = "records";
pub const DOCUMENTS: &str = "documents";
pub const PARCEL: &str = "document.json";
pub const TEXT: &str = "text.txt";
const MAX_NAME_BYTES: usize = 150;

#[derive(Serialize, Deserialize)]
pub struct Manifest {
    pub format: u32,
    pub id: ExportId,
    pub team: TeamId,
    pub exported_at: Timestamp,
    /// False until the last file is written.
    pub complete: bool,
    pub documents: Vec<DocumentId>,
}

/// A line of a file under `records/`.
#[derive(Serialize, Deserialize)]
pub struct Line {
    pub partition: Partition,
    #[serde(flatten)]
    pub record: Opaque,
}

impl Manifest {
    /// `None` if the folder has none. Its format is checked before anything else of it is believed.
    pub fn read(root: &Path) -> anyhow::Result<Option<Self>> {
        #[derive(Deserialize)]
        struct Versioned {
            format: u32,
        }
        let path = root.join(MANIFEST);
        if !path.exists() {
            return Ok(None);
        }
        let Versioned { format } = read_json(&path)?;
        ensure!(format <= FORMAT, StoreError::NewerFormat(format));
        read_json(&path).map(Some)
    }
}

pub fn document_folder(root: &Path, id: &DocumentId) -> PathBuf {
    root.join(DOCUMENTS).join(id.as_str())
}

/// The first version that had these bytes, if the blob is an original.
fn version_of<'a>(parcel: &'a Parcel, name: &BlobName) -> Option<&'a File> {
    let digest = DocumentBlobs::sha256_of_original(name.as_str())?;
    let files = parcel.versions.iter().map(|version| &version.file).chain([&parcel.document.file]);
    files.filter(|file| file.sha256 == digest).min_by_key(|file| file.version)
}

/// An original lies under a name that a person can open, and the rest under the vault's own.
pub fn blob_path(root: &Path, parcel: &Parcel, name: &BlobName) -> PathBuf {
    let folder = document_folder(root, &parcel.document.id);
    let Some(file) = version_of(parcel, name) else { return folder.join("derived").join(name.as_str()) };
    let portable = parcel.document.path.file_name().replace(['<', '>', ':', '"', '|', '?', '*'], "_");
    let portable = &portable[portable.ceil_char_boundary(portable.len().saturating_sub(MAX_NAME_BYTES))..];
    folder.join(format!("v{}-{}", file.version, portable.trim_end_matches(['.', ' '])))
}

/// Whether these are the bytes of that blob, as far as its size and its name can tell.
pub fn is_intact(parcel: &Parcel, name: &BlobName, bytes: &[u8]) -> bool {
    parcel.files.get(name) == Some(&(bytes.len() as u64))
        && DocumentBlobs::own_digest(name.as_str()).is_none_or(|digest| sha256(bytes).starts_with(digest))
}

/// The entries of a folder in order, without hidden ones. A folder that is not there has none.
pub fn entries(folder: &Path) -> anyhow::Result<Vec<PathBuf>> {
    let listing = match fs::read_dir(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        listing => listing.with_context(|| folder.display().to_string())?,
    };
    let mut entries = listing.collect::<Result<Vec<_>, _>>()?;
    entries.retain(|entry| !entry.file_name().to_string_lossy().starts_with('.'));
    entries.sort_by_key(fs::DirEntry::file_name);
    Ok(entries.iter().map(fs::DirEntry::path).collect())
}

pub fn read_json<T: DeserializeOwned>(path: &Path) -> anyhow::Result<T> {
    let read = || anyhow::Ok(serde_json::from_slice(&fs::read(path)?)?);
    read().with_context(|| path.display().to_string())
}

pub fn write_json(path: &Path, value: &impl Serialize) -> anyhow::Result<()> {
    write(path, (serde_json::to_string_pretty(value)? + "\n").as_bytes())
}

/// A file is there whole or not at all, so an export that was cut short can trust what it finds.
pub fn write(path: &Path, bytes: &[u8]) -> anyhow::Result<()> {
    let write = || {
        let (folder, staged) = (path.parent().unwrap_or(path), path.with_file_name(".partial"));
        fs::create_dir_all(folder)?;
        let mut file = fs::File::create(&staged)?;
        file.write_all(bytes)?;
        file.sync_data()?;
        fs::rename(staged, path)
    };
    write().with_context(|| path.display().to_string())
}
