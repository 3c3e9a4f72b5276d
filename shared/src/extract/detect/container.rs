//! Tells what a ZIP archive or an OLE compound file holds from the names in its directory.

use std::io::Cursor;

use office_oxide::cfb::CfbReader;

use crate::extract::Format;

const MAX_ENTRIES_SEEN: usize = 50_000;
/// The record that ends an archive is 22 bytes, and a comment of up to 64 KB may follow it.
const END_RECORD_WITHIN: usize = 22 + 0xFFFF;

pub fn is_compound_file(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1")
}

pub fn zip_format(bytes: &[u8], named: Option<Format>) -> Format {
    use Format::{Docx, Epub, Odp, Ods, Odt, Pptx, Xlsb, Xlsm, Xlsx};

    if let Some(format) = self_declared(bytes) {
        return format;
    }
    let names = entry_names(bytes).unwrap_or_default();
    let has = |prefix: &str| {
        names
            .iter()
            .any(|name| name.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes())))
    };
    match named {
        _ if has("word/document") => Docx,
        _ if has("ppt/presentation") => Pptx,
        _ if has("xl/workbook.bin") => Xlsb,
        _ if has("xl/workbook") && (has("xl/vbaProject") || named == Some(Xlsm)) => Xlsm,
        _ if has("xl/workbook") => Xlsx,
        _ if has("META-INF/container.xml") => Epub,
        Some(format @ (Odt | Ods | Odp)) => format,
        _ if has("content.xml") && has("META-INF/manifest.xml") => Odt,
        Some(format @ (Docx | Xlsx | Xlsm | Xlsb | Pptx | Epub)) if names.is_empty() || has("_rels") => format,
        _ => Format::Other("application/zip"),
    }
}

/// OpenDocument and EPUB files start with an uncompressed entry that holds their MIME type.
fn self_declared(bytes: &[u8]) -> Option<Format> {
    let declared = bytes.get(30..)?.strip_prefix(b"mimetype")?.get(number_at(bytes, 28, 2)?..)?;
    [Format::Odt, Format::Ods, Format::Odp, Format::Epub, Format::Other("application/vnd.oasis.opendocument.graphics")]
        .into_iter()
        .find(|format| declared.starts_with(format.mime_type().as_bytes()))
}

/// Walks the central directory in place: opening the archive would allocate for each of maybe millions of entries.
fn entry_names(bytes: &[u8]) -> Option<Vec<&[u8]>> {
    let tail = &bytes[bytes.len().saturating_sub(END_RECORD_WITHIN)..];
    let end_record = tail.windows(4).rposition(|window| window == b"PK\x05\x06")?;
    let mut directory = bytes.get(number_at(tail, end_record + 16, 4)?..)?;
    let mut names = Vec::new();
    while directory.starts_with(b"PK\x01\x02") && names.len() < MAX_ENTRIES_SEEN {
        let name_end = 46 + number_at(directory, 28, 2)?;
        names.push(directory.get(46..name_end)?);
        directory = directory.get(name_end + number_at(directory, 30, 2)? + number_at(directory, 32, 2)?..)?;
    }
    Some(names)
}

fn number_at(bytes: &[u8], offset: usize, width: usize) -> Option<usize> {
    Some(bytes.get(offset..offset + width)?.iter().rev().fold(0, |number, &byte| number << 8 | usize::from(byte)))
}

pub fn compound_format(bytes: &[u8], named: Option<Format>) -> Format {
    use Format::{Doc, Docx, Msg, Ppt, Pptx, Xls, Xlsb, Xlsm, Xlsx};

    const UNKNOWN: Format = Format::Other("application/x-ole-storage");
    let Ok(file) = CfbReader::new(Cursor::new(bytes)) else {
        return named.filter(|format| matches!(format, Doc | Xls | Ppt | Msg | Docx | Xlsx | Pptx)).unwrap_or(UNKNOWN);
    };
    let has = |name| file.has_root_entry(name);
    match named {
        // Only the name tells what is inside a locked package.
        Some(format @ (Xlsx | Xlsm | Xlsb | Pptx)) if has("EncryptedPackage") => format,
        _ if has("EncryptedPackage") => Docx,
        _ if has("WordDocument") => Doc,
        _ if has("Workbook") || has("Book") => Xls,
        _ if has("PowerPoint Document") || has("PP97_DUALSTORAGE") => Ppt,
        _ if has("__properties_version1.0") || has("__nameid_version1.0") => Msg,
        Some(format @ (Doc | Xls | Ppt | Msg)) => format,
        _ => UNKNOWN,
    }
}
