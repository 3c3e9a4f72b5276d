//! The blob port on a folder. A write goes to a temporary file, is synced, and is renamed into place.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
use tempfile::NamedTempFile;

use super::blocking;
use crate::ids::sha256;
use crate::store::{
    BlobInfo, Blobs, Download, ETag, Grant, LinkSigner, SignedUpload, StoreError, StoreResult, map_finished_file,
};

const MAX_KEY_BYTES: usize = 1_024;
/// A temporary file this old belongs to a process that died.
const ABANDONED: Duration = Duration::from_secs(3_600);

#[derive(Clone)]
pub struct Folder {
    root: PathBuf,
    signer: LinkSigner,
}

impl Folder {
    pub fn open(root: &Path, signer: LinkSigner) -> StoreResult<Self> {
        let folder = Self { root: root.into(), signer };
        fs::create_dir_all(folder.staging())?;
        for entry in fs::read_dir(folder.staging())?.flatten() {
            let age = entry.metadata().and_then(|metadata| metadata.modified()).map(|at| at.elapsed());
            if matches!(age, Ok(Ok(age)) if age > ABANDONED) {
                unless_missing(fs::remove_file(entry.path()))?;
            }
        }
        Ok(folder)
    }

    fn staging(&self) -> PathBuf {
        self.root.join(".staging")
    }

    fn path(&self, key: &str) -> StoreResult<PathBuf> {
        let is_name = |part: &str| !matches!(part, "" | "." | "..") && !part.contains(['\\', '\0']);
        if key.len() > MAX_KEY_BYTES || !key.strip_suffix('/').unwrap_or(key).split('/').all(is_name) {
            return Err(StoreError::Refused("a key that is too long or leaves its folder".into()));
        }
        Ok(self.root.join(key))
    }

    fn stage(&self, bytes: &[u8]) -> io::Result<NamedTempFile> {
        let mut file = NamedTempFile::new_in(self.staging())?;
        file.write_all(bytes)?;
        file.as_file().sync_all()?;
        Ok(file)
    }

    fn list_into(&self, prefix: &str, found: &mut Vec<BlobInfo>) -> StoreResult<()> {
        for entry in unless_missing(fs::read_dir(self.path(prefix)?))?.into_iter().flatten() {
            let entry = entry?;
            let key = format!("{prefix}{}", entry.file_name().to_string_lossy());
            match unless_missing(entry.metadata())? {
                Some(metadata) if metadata.is_dir() => self.list_into(&format!("{key}/"), found)?,
                Some(metadata) => found.push(describe(key, &metadata)?),
                None => {}
            }
        }
        Ok(())
    }
}

#[async_trait]
impl Blobs for Folder {
    async fn get(&self, key: &str) -> StoreResult<Option<Bytes>> {
        Ok(unless_missing(tokio::fs::read(self.path(key)?).await)?.map(Bytes::from))
    }

    async fn map(&self, key: &str) -> StoreResult<Option<Bytes>> {
        let path = self.path(key)?;
        let map = move || File::open(path).and_then(|file| map_finished_file(&file));
        blocking(move || Ok(unless_missing(map())?.map(Bytes::from_owner))).await
    }

    async fn get_tagged(&self, key: &str) -> StoreResult<Option<(Bytes, ETag)>> {
        Ok(self.get(key).await?.map(|bytes| (bytes.clone(), ETag(sha256(&bytes)))))
    }

    async fn head(&self, key: &str) -> StoreResult<Option<BlobInfo>> {
        let metadata = unless_missing(tokio::fs::metadata(self.path(key)?).await)?;
        metadata.filter(fs::Metadata::is_file).map(|metadata| describe(key.into(), &metadata)).transpose()
    }

    async fn list(&self, prefix: &str) -> StoreResult<Vec<BlobInfo>> {
        let (folder, prefix) = (self.clone(), prefix.to_owned());
        blocking(move || {
            let mut found = Vec::new();
            folder.list_into(&prefix, &mut found)?;
            Ok(found)
        })
        .await
    }

    async fn put(&self, key: &str, bytes: Bytes) -> StoreResult<()> {
        let (folder, path) = (self.clone(), self.path(key)?);
        blocking(move || Ok(publish(folder.stage(&bytes)?, &path)?)).await
    }

    async fn put_if(&self, key: &str, bytes: Bytes, expected: Option<&ETag>) -> StoreResult<()> {
        let (folder, path, expected) = (self.clone(), self.path(key)?, expected.cloned());
        blocking(move || {
            let staged = folder.stage(&bytes)?;
            let lock = File::create(folder.root.join(".lock"))?;
            lock.lock()?;
            if unless_missing(fs::read(&path))?.map(|current| ETag(sha256(&current))) != expected {
                return Err(StoreError::Conflict);
            }
            Ok(publish(staged, &path)?)
        })
        .await
    }

    async fn delete(&self, key: &str) -> StoreResult<()> {
        unless_missing(tokio::fs::remove_file(self.path(key)?).await)?;
        Ok(())
    }

    async fn erase(&self, key_or_prefix: &str) -> StoreResult<()> {
        if !key_or_prefix.ends_with('/') {
            return self.delete(key_or_prefix).await;
        }
        unless_missing(tokio::fs::remove_dir_all(self.path(key_or_prefix)?).await)?;
        Ok(())
    }

    async fn download_url(&self, key: &str, download: &Download, lifetime: Duration) -> StoreResult<String> {
        Ok(self.signer.sign(&Grant::Get { key: key.into(), download: download.clone() }, lifetime))
    }

    async fn upload_url(&self, key: &str, size: u64, lifetime: Duration) -> StoreResult<SignedUpload> {
        let url = self.signer.sign(&Grant::Put { key: key.into(), size }, lifetime);
        Ok(SignedUpload { url, headers: BTreeMap::new() })
    }
}

fn publish(staged: NamedTempFile, path: &Path) -> io::Result<()> {
    let parent = path.parent().unwrap_or(path);
    make_folder(parent)?;
    staged.persist(path)?;
    sync_folder(parent)
}

fn make_folder(path: &Path) -> io::Result<()> {
    let Some(parent) = path.parent().filter(|_| !path.is_dir()) else { return Ok(()) };
    make_folder(parent)?;
    fs::create_dir_all(path)?;
    sync_folder(parent)
}

/// A new name is durable only once its folder is synced. Windows cannot open a folder, and journals names itself.
fn sync_folder(path: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(path)?.sync_all() } else { Ok(()) }
}

fn describe(key: String, metadata: &fs::Metadata) -> StoreResult<BlobInfo> {
    let modified = jiff::Timestamp::try_from(metadata.modified()?).map_err(StoreError::fault)?;
    Ok(BlobInfo { key, size: metadata.len(), modified, stamp: format!("{modified}/{}", metadata.len()) })
}

fn unless_missing<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(None),
        outcome => outcome.map(Some),
    }
}
