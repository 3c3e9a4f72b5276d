//! Rewrites the parts of a package that the library would misread.

use std::io::{Cursor, Write};

use bytes::Bytes;
use zip::result::ZipResult;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::extract::archive::Archive;
use crate::extract::{ExtractError, damaged, xml};

const ALIGNMENT_TAB: &str = "<w:ptab ";

/// Gives a part's new XML, or none if it is fine as it is.
type Repair = fn(&str) -> Option<String>;

/// Each repair, with how the names of its parts start.
const REPAIRS: [(&str, Repair); 3] =
    [("word/header", show_alignment_tabs), ("word/footer", show_alignment_tabs), ("xl/comments", flatten_comments)];

pub fn apply(package: &Bytes, archive: &mut Archive) -> Result<Bytes, ExtractError> {
    let mut changed = Vec::new();
    for (prefix, repair) in REPAIRS {
        for name in archive.names_in(prefix) {
            // A part that is broken is the library's to report.
            if let Some(xml) = archive.markup(&name).ok().flatten().and_then(|xml| repair(&xml)) {
                changed.push((name, xml));
            }
        }
    }
    if changed.is_empty() {
        return Ok(package.clone());
    }
    with_parts(package, &changed).map(Bytes::from).map_err(|_| damaged("a part of it cannot be unpacked"))
}

/// Word's headers and footers of three columns part their words with alignment tabs, which the library drops.
fn show_alignment_tabs(xml: &str) -> Option<String> {
    xml.contains(ALIGNMENT_TAB).then(|| xml.replace(ALIGNMENT_TAB, &format!("<w:tab/>{ALIGNMENT_TAB}")))
}

/// Leaves only one run of text in each cell's comment. The library drops the spaces between runs, and takes the
/// coordinates of the comment's box for more text.
fn flatten_comments(part: &str) -> Option<String> {
    let document = xml::parse(part).ok()?;
    let source = document.input_text();
    let (mut flattened, mut copied) = (String::new(), 0);
    for comment in xml::descendants(document.root(), "comment") {
        let Some((first, last)) = comment.first_child().zip(comment.last_child()) else { continue };
        let text: String = xml::descendants(comment, "t").filter_map(|run| run.text()).collect();
        flattened.push_str(source.get(copied..first.range().start)?);
        flattened.push_str(&format!("<text><t>{}</t></text>", text.replace('&', "&amp;").replace('<', "&lt;")));
        copied = last.range().end;
    }
    Some(flattened + source.get(copied..)?)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comment_keeps_the_spaces_between_its_runs_and_loses_its_coordinates() {
        let part =
            "<list><comment ref='A1'><text><r><t>Ask </t></r><r><t>R&amp;D</t></r></text><col>7</col></comment></list>";
        let expected = "<list><comment ref='A1'><text><t>Ask R&amp;D</t></text></comment></list>";
        assert_eq!(flatten_comments(part).unwrap(), expected);
    }
}
