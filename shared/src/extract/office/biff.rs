//! Finds the number formats of an Excel 97 to 2003 workbook, which the library keeps to itself.

use std::collections::HashMap;
use std::io::Cursor;

use office_oxide::cfb::CfbReader;

use super::number_format::NumberFormats;

const END_OF_GLOBALS: u16 = 0x000A;
const DATE_SYSTEM: u16 = 0x0022;
const ENCRYPTION: u16 = 0x002F;
const CELL_STYLE: u16 = 0x00E0;
const NUMBER_FORMAT: u16 = 0x041E;

/// None for an older or an encrypted workbook, whose numbers the library shows in its own simpler way.
pub fn number_formats(file: &[u8]) -> Option<NumberFormats> {
    let stream = CfbReader::new(Cursor::new(file)).ok()?.open_stream("Workbook").ok()?;
    let (mut codes, mut styles, mut counts_from_1904) = (HashMap::new(), Vec::new(), false);
    let mut rest = stream.as_slice();
    loop {
        let (record, after) = rest.get(4..)?.split_at_checked(word(rest, 2)?.into())?;
        match word(rest, 0)? {
            END_OF_GLOBALS => break,
            ENCRYPTION => return None,
            DATE_SYSTEM => counts_from_1904 = word(record, 0)? == 1,
            CELL_STYLE => styles.push(word(record, 2)?),
            NUMBER_FORMAT => codes.extend([(word(record, 0)?, string(record.get(2..)?)?)]),
            _ => {}
        }
        rest = after;
    }
    let styles = styles.iter().map(|id| (u32::from(*id), codes.get(id).map(String::as_str)));
    Some(NumberFormats::new(styles, counts_from_1904))
}

fn word(bytes: &[u8], offset: usize) -> Option<u16> {
    bytes.get(offset..)?.first_chunk().copied().map(u16::from_le_bytes)
}

/// A length, a flag for the width of the characters, and the characters.
fn string(bytes: &[u8]) -> Option<String> {
    let length = usize::from(word(bytes, 0)?);
    match bytes.get(2..)?.split_first()? {
        (0, narrow) => Some(narrow.get(..length)?.iter().copied().map(char::from).collect()),
        (1, wide) => Some(encoding_rs::UTF_16LE.decode_without_bom_handling(wide.get(..2 * length)?).0.into_owned()),
        _ => None,
    }
}
