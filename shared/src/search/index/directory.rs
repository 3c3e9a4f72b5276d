//! What Tantivy sees in place of a folder: slices of packs, and the files that a commit has just written, in memory.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};
use std::ops::Deref;
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use parking_lot::RwLock;
use tantivy::Directory;
use tantivy::directory::error::{DeleteError, LockError, OpenReadError, OpenWriteError};
use tantivy::directory::{
    AntiCallToken, DirectoryLock, FileHandle, Lock, OwnedBytes, TerminatingWrite, WatchCallback, WatchHandle, WritePtr,
};

pub const META_FILE: &str = "meta.json";

#[derive(Clone, Default)]
pub struct MemoryDirectory(Arc<RwLock<BTreeMap<String, Bytes>>>);

impl MemoryDirectory {
    pub fn with(files: BTreeMap<String, Bytes>) -> Self {
        Self(Arc::new(RwLock::new(files)))
    }

    pub fn files(&self) -> BTreeMap<String, Bytes> {
        self.0.read().clone()
    }

    fn file(&self, path: &Path) -> Result<Bytes, OpenReadError> {
        self.0.read().get(&name(path)).cloned().ok_or_else(|| OpenReadError::FileDoesNotExist(path.into()))
    }
}

impl std::fmt::Debug for MemoryDirectory {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_list().entries(self.0.read().keys()).finish()
    }
}

impl Directory for MemoryDirectory {
    fn get_file_handle(&self, path: &Path) -> Result<Arc<dyn FileHandle>, OpenReadError> {
        Ok(Arc::new(OwnedBytes::new(Shared(self.file(path)?))))
    }

    fn delete(&self, path: &Path) -> Result<(), DeleteError> {
        self.0.write().remove(&name(path)).map(drop).ok_or_else(|| DeleteError::FileDoesNotExist(path.into()))
    }

    fn exists(&self, path: &Path) -> Result<bool, OpenReadError> {
        Ok(self.0.read().contains_key(&name(path)))
    }

    fn open_write(&self, path: &Path) -> Result<WritePtr, OpenWriteError> {
        Ok(BufWriter::new(Box::new(NewFile { directory: self.clone(), name: name(path), bytes: Vec::new() })))
    }

    fn atomic_read(&self, path: &Path) -> Result<Vec<u8>, OpenReadError> {
        Ok(self.file(path)?.to_vec())
    }

    fn atomic_write(&self, path: &Path, data: &[u8]) -> io::Result<()> {
        self.0.write().insert(name(path), Bytes::copy_from_slice(data));
        Ok(())
    }

    fn sync_directory(&self) -> io::Result<()> {
        Ok(())
    }

    /// Each writer has a directory to itself, and writers meet only at the manifest.
    fn acquire_lock(&self, _: &Lock) -> Result<DirectoryLock, LockError> {
        Ok(Box::new(()).into())
    }

    fn watch(&self, _: WatchCallback) -> tantivy::Result<WatchHandle> {
        Ok(WatchHandle::empty())
    }
}

fn name(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}

struct NewFile {
    directory: MemoryDirectory,
    name: String,
    bytes: Vec<u8>,
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl TerminatingWrite for NewFile {
    fn terminate_ref(&mut self, _: AntiCallToken) -> io::Result<()> {
        self.directory.0.write().insert(self.name.clone(), std::mem::take(&mut self.bytes).into());
        Ok(())
    }
}

struct Shared(Bytes);

impl Deref for Shared {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

// SAFETY: `Bytes` points into a shared buffer that stays where it is when the handle moves.
#[allow(unsafe_code)]
unsafe impl stable_deref_trait::StableDeref for Shared {}
