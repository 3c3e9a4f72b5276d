//! Word's headers and footers of three columns part their words with alignment tabs, which the library drops.

use std::io::{Cursor, Write};

use bytes::Bytes;
use zip::result::ZipResult;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::extract::archive::Archive;
use crate::extract::{ExtractError, damaged};

const ALIGNMENT_TAB: &str = "<w:ptab ";

/// The package with an ordinary tab before each alignment tab in its headers and footers.
pub fn make_visible(package: &Bytes, archive: &mut Archive) -> Result<Bytes, ExtractError> {
    let mut changed = Vec::new();
    for name in [archive.names_in("word/header"), archive.names_in("word/footer")].concat() {
        // A part that is broken is the library's to report.
        if let Some(xml) = archive.markup(&name).ok().flatten().filter(|xml| xml.contains(ALIGNMENT_TAB)) {
            changed.push((name, xml.replace(ALIGNMENT_TAB, &format!("<w:tab/>{ALIGNMENT_TAB}"))));
        }
    }
    if changed.is_empty() {
        return Ok(package.clone());
    }
    with_parts(package, &changed).map(Bytes::from).map_err(|_| damaged("a part of it cannot be unpacked"))
}

fn with_parts(package: &[u8], parts: &[(String, String)]) -> ZipResult<Vec<u8>> {
    let mut original = ZipArchive::new(Cursor::new(package))?;
    let mut copy = ZipWriter::new(Cursor::new(Vec::with_capacity(package.len())));
    for index in 0..original.len() {
        match parts.iter().find(|(name, _)| original.index_for_name(name) == Some(index)) {
            Some((name, xml)) => {
                copy.start_file(name, SimpleFileOptions::default().compression_method(CompressionMethod::Stored))?;
                copy.write_all(xml.as_bytes())?;
            }
            None => copy.raw_copy_file(original.by_index_raw(index)?)?,
        }
    }
    Ok(copy.finish()?.into_inner())
}
