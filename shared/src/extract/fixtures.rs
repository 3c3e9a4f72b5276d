//! Builds small files for the readers' tests.

use std::io::{Cursor, Write};

use bytes::Bytes;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::{ExtractError, Extracted};

pub fn read_bytes(name: &str, bytes: impl AsRef<[u8]>) -> Result<Extracted, ExtractError> {
    super::read(name, &Bytes::copy_from_slice(bytes.as_ref()), None)
}

pub fn pages_of(name: &str, bytes: impl AsRef<[u8]>) -> Vec<String> {
    read_bytes(name, bytes).unwrap().pages.into_iter().map(|page| page.text).collect()
}

/// The text of a file that has one page.
pub fn text_of(name: &str, bytes: impl AsRef<[u8]>) -> String {
    let [text] = pages_of(name, bytes).try_into().unwrap();
    text
}

pub fn zip(entries: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, content) in entries {
        archive.start_file(*name, stored).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// An OLE compound file with these streams, by path.
pub fn compound_file(streams: &[(&str, &[u8])]) -> Vec<u8> {
    let mut file = cfb::CompoundFile::create(Cursor::new(Vec::new())).unwrap();
    for (path, content) in streams {
        if let Some((storage, _)) = path.rsplit_once('/') {
            file.create_storage_all(storage).unwrap();
        }
        file.create_stream(path).unwrap().write_all(content).unwrap();
    }
    file.flush().unwrap();
    file.into_inner().into_inner()
}
