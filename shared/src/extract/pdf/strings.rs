//! Decodes the strings that a PDF holds outside its pages: titles, form values, notes.

use hayro::hayro_syntax::object::{Dict, Object};

/// PDFDocEncoding from 0x80 to 0xA0. Elsewhere it agrees with Latin-1.
const HIGH_CHARACTERS: &str = "•†‡…—–ƒ⁄‹›−‰„“”‘’‚™ﬁﬂŁŒŠŸŽıłœšž €";

/// The text under `key`, unless it is blank.
pub fn entry(dict: &Dict<'_>, key: &str) -> Option<String> {
    text_of(&dict.get::<Object<'_>>(key)?)
}

/// The text of a string or a text stream, unless it is blank.
pub fn text_of(object: &Object<'_>) -> Option<String> {
    let text = match object {
        Object::String(string) => decode(string.as_bytes()),
        Object::Stream(stream) => decode(&stream.decoded_data().ok()?),
        _ => return None,
    };
    let text = text.trim_matches(|letter: char| letter.is_whitespace() || letter.is_control());
    (!text.is_empty()).then(|| text.replace("\r\n", "\n").replace('\r', "\n"))
}

pub fn decode(bytes: &[u8]) -> String {
    match bytes {
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] => String::from_utf8_lossy(rest).into_owned(),
        // Many writers leave UTF-8 unmarked, and text in the older encoding is hardly ever valid UTF-8 by chance.
        _ => str::from_utf8(bytes).map_or_else(|_| bytes.iter().copied().map(document_encoding).collect(), Into::into),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
}

fn document_encoding(byte: u8) -> char {
    byte.checked_sub(0x80).and_then(|index| HIGH_CHARACTERS.chars().nth(index.into())).unwrap_or(byte.into())
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_encoding_gives_the_same_text() {
        for bytes in [&b"\xFE\xFF\0\xE9\x20\xAC"[..], b"\xFF\xFE\xE9\0\xAC\x20", b"\xE9\xA0", "é€".as_bytes()] {
            assert_eq!(decode(bytes), "é€");
        }
    }
}
