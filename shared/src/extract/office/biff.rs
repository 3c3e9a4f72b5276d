//! Finds what the library does not give of an Excel 97 to 2003 workbook: number formats, headers, footers, text boxes.

use std::collections::{BTreeMap, HashMap};
use std::io::Cursor;
use std::iter::from_fn;

use office_oxide::cfb::CfbReader;

use super::number_format::NumberFormats;

const END: u16 = 0x000A;
const HEADER: u16 = 0x0014;
const FOOTER: u16 = 0x0015;
const DATE_SYSTEM: u16 = 0x0022;
const ENCRYPTION: u16 = 0x002F;
const CONTINUATION: u16 = 0x003C;
const OBJECT: u16 = 0x005D;
const SHEET: u16 = 0x0085;
const CELL_STYLE: u16 = 0x00E0;
const OBJECT_TEXT: u16 = 0x01B6;
const NUMBER_FORMAT: u16 = 0x041E;
const START: u16 = 0x0809;

const COMMENT_OBJECT: u16 = 0x19;

pub struct Extras {
    pub formats: NumberFormats,
    /// By the sheet's name.
    pub sheets: HashMap<String, SheetExtras>,
}

/// The header and the footer still have their `&` codes.
#[derive(Default)]
pub struct SheetExtras {
    pub header: String,
    pub footer: String,
    pub text_boxes: Vec<String>,
}

/// None for an older or an encrypted workbook, whose numbers the library shows in its own simpler way.
pub fn extras(file: &[u8]) -> Option<Extras> {
    let stream = CfbReader::new(Cursor::new(file)).ok()?.open_stream("Workbook").ok()?;
    let (mut codes, mut styles, mut counts_from_1904) = (HashMap::new(), Vec::new(), false);
    let mut starts = BTreeMap::new();
    for (kind, record) in records(&stream) {
        match kind {
            END => break,
            ENCRYPTION => return None,
            DATE_SYSTEM => counts_from_1904 = word(record, 0)? == 1,
            CELL_STYLE => styles.push(word(record, 2)?),
            NUMBER_FORMAT => codes.extend([(word(record, 0)?, string(record.get(2..)?)?)]),
            SHEET => starts.extend(sheet_start_and_name(record)),
            _ => {}
        }
    }
    let styles = styles.iter().map(|id| (u32::from(*id), codes.get(id).map(String::as_str)));
    let mut unread = stream.as_slice();
    let sheets = starts.into_iter().rev().filter_map(|(start, name)| {
        let (before, sheet) = unread.split_at_checked(start)?;
        unread = before;
        Some((name, sheet_extras(sheet)))
    });
    Some(Extras { formats: NumberFormats::new(styles, counts_from_1904), sheets: sheets.collect() })
}

fn sheet_start_and_name(record: &[u8]) -> Option<(usize, String)> {
    let name = characters(record.get(7..)?, (*record.get(6)?).into())?;
    Some((u32::from_le_bytes(*record.first_chunk()?) as usize, name))
}

fn sheet_extras(sheet: &[u8]) -> SheetExtras {
    let (mut extras, mut depth, mut is_comment) = (SheetExtras::default(), 0, false);
    let mut records = records(sheet).peekable();
    while let Some((kind, record)) = records.next() {
        match kind {
            // A chart is a sheet within the sheet, with a header and a footer that are not printed.
            START => depth += 1,
            END if depth <= 1 => break,
            END => depth -= 1,
            HEADER if depth == 1 => extras.header = string(record).unwrap_or_default(),
            FOOTER if depth == 1 => extras.footer = string(record).unwrap_or_default(),
            OBJECT => is_comment = word(record, 4) == Some(COMMENT_OBJECT),
            OBJECT_TEXT if !is_comment => {
                let pieces = from_fn(|| records.next_if(|&(kind, _)| kind == CONTINUATION));
                // The records after the last character hold the text's formatting.
                let units = pieces.flat_map(|(_, piece)| units(piece)).take(word(record, 10).unwrap_or(0).into());
                extras.text_boxes.push(String::from_utf16_lossy(&units.collect::<Vec<_>>()));
            }
            _ => {}
        }
    }
    extras
}

/// Each record's kind and data, up to the first that is cut short.
fn records(mut rest: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    from_fn(move || {
        let kind = word(rest, 0)?;
        let (record, after) = rest.get(4..)?.split_at_checked(word(rest, 2)?.into())?;
        rest = after;
        Some((kind, record))
    })
}

fn word(bytes: &[u8], offset: usize) -> Option<u16> {
    bytes.get(offset..)?.first_chunk().copied().map(u16::from_le_bytes)
}

/// A length, and that many characters.
fn string(bytes: &[u8]) -> Option<String> {
    characters(bytes.get(2..)?, word(bytes, 0)?.into())
}

fn characters(bytes: &[u8], length: usize) -> Option<String> {
    Some(String::from_utf16_lossy(units(bytes).get(..length)?))
}

/// UTF-16 from a flag for the width of the characters, and the characters.
fn units(bytes: &[u8]) -> Vec<u16> {
    match bytes.split_first() {
        Some((0, narrow)) => narrow.iter().copied().map(u16::from).collect(),
        Some((1, wide)) => wide.as_chunks().0.iter().copied().map(u16::from_le_bytes).collect(),
        _ => Vec::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sheet(records: &[(u16, &[u8])]) -> SheetExtras {
        let bytes = records.iter().map(|(kind, data)| [&kind.to_le_bytes(), &[data.len() as u8, 0], *data].concat());
        sheet_extras(&bytes.collect::<Vec<_>>().concat())
    }

    #[test]
    fn a_long_text_box_may_change_its_characters_width_midway() {
        let four_characters = [&[0; 10][..], &[4, 0]].concat();
        let pieces = [b"\0Tea".as_slice(), b"\x01\xAC\x20", b"\0formatting"].map(|piece| (CONTINUATION, piece));
        assert_eq!(sheet(&[&[(OBJECT_TEXT, &*four_characters)], &pieces[..]].concat()).text_boxes, ["Tea€"]);
    }

    #[test]
    fn a_charts_empty_header_does_not_replace_the_sheets() {
        let records = [(START, &[][..]), (HEADER, b"\x03\0\0Top"), (START, &[]), (HEADER, &[]), (END, &[]), (END, &[])];
        assert_eq!(sheet(&records).header, "Top");
    }
}
