//! A budget for files in a function's `/tmp`.

use std::fs::File;
use std::io;
use std::sync::Arc;

use bytes::Bytes;
use memmap2::Mmap;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::store::map_finished_file;

const BLOCK_BYTES: u64 = 4_096;

/// Its files have no name, so they vanish with their last reader or with the process, and nothing needs cleaning up.
pub struct Scratch {
    free_blocks: Arc<Semaphore>,
}

/// Room for one file.
pub struct Room(OwnedSemaphorePermit);

struct MappedFile {
    map: Mmap,
    _blocks: OwnedSemaphorePermit,
}

impl Scratch {
    pub fn new(budget_bytes: u64) -> Self {
        Self { free_blocks: Arc::new(Semaphore::new((budget_bytes / BLOCK_BYTES) as usize)) }
    }

    /// `None` when the budget is used up.
    pub fn reserve(&self, bytes: u64) -> Option<Room> {
        let blocks = u32::try_from(bytes.div_ceil(BLOCK_BYTES)).ok()?;
        self.free_blocks.clone().try_acquire_many_owned(blocks).ok().map(Room)
    }
}

impl Room {
    /// The file's content. The room is free again when the last clone of it is dropped.
    pub fn hold(self, file: &File) -> io::Result<Bytes> {
        Ok(Bytes::from_owner(MappedFile { map: map_finished_file(file)?, _blocks: self.0 }))
    }
}

impl AsRef<[u8]> for MappedFile {
    fn as_ref(&self) -> &[u8] {
        &self.map
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn room_comes_back_with_the_last_reader() {
        let scratch = Scratch::new(3 * BLOCK_BYTES);
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(&[7; 5_000]).unwrap();
        let bytes = scratch.reserve(5_000).unwrap().hold(&file).unwrap();
        let part = bytes.slice(..10);
        drop(bytes);
        assert!(scratch.reserve(5_000).is_none());
        drop(part);
        assert!(scratch.reserve(5_000).is_some());
    }
}
