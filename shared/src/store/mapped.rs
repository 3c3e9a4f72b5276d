//! Files as memory.

use std::fs::File;
use std::io;

use memmap2::Mmap;

/// Maps a file that nothing writes to any more.
#[allow(unsafe_code)]
pub fn map_finished_file(file: &File) -> io::Result<Mmap> {
    // SAFETY: a map is unsound only if its file changes. Blobs are replaced by renaming another file over them, never
    // in place, and the temporary files that are mapped are complete and private.
    unsafe { Mmap::map(file) }
}
