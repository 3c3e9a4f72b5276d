//! The one clean-up that all text goes through, so that the same words are always the same characters.

use unicode_normalization::char::decompose_compatible;
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};

use super::Page;

/// Composes accents (NFC), spells out Latin ligatures, makes non-breaking hyphens plain, ends every line with `\n`, and
/// drops control characters, soft hyphens, byte-order marks and a terminal's colour codes.
pub fn tidy(text: &str) -> String {
    let mut tidied = String::with_capacity(text.len());
    let mut characters = text.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '\r' if matches!(characters.peek(), Some('\n')) => {}
            '\n' | '\r' | '\u{b}' | '\u{85}' | '\u{2028}' => tidied.push('\n'),
            '\u{c}' | '\u{2029}' => tidied.push_str("\n\n"),
            '\t' => tidied.push('\t'),
            '\u{2010}' | '\u{2011}' => tidied.push('-'),
            '\u{1b}' if characters.next_if_eq(&'[').is_some() => {
                while characters.next_if(|&next| next.is_ascii_digit() || next == ';').is_some() {}
                characters.next_if(char::is_ascii_alphabetic);
            }
            '\u{fb00}'..='\u{fb06}' | 'Ĳ' | 'ĳ' => decompose_compatible(character, |letter| tidied.push(letter)),
            '\u{ad}' | '\u{2060}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}' => {}
            _ if character.is_control() => {}
            _ => tidied.push(character),
        }
    }
    if tidied.is_ascii() || is_nfc_quick(tidied.chars()) == IsNormalized::Yes { tidied } else { tidied.nfc().collect() }
}

/// Tidies a page turn by turn, so that each turn's offset still points at its start.
pub fn tidy_page(page: &mut Page) {
    if page.turns.is_empty() {
        page.text = tidy(&page.text);
        return;
    }
    let mut tidied = String::with_capacity(page.text.len());
    let mut start = 0;
    for turn in &mut page.turns {
        tidied.push_str(&tidy(&page.text[start..turn.offset]));
        start = std::mem::replace(&mut turn.offset, tidied.len());
    }
    page.text = tidied + &tidy(&page.text[start..]);
}

/// The words of `text` with one space between them.
pub fn one_line(text: &str) -> String {
    let mut line = String::with_capacity(text.len());
    for word in text.split_whitespace() {
        if !line.is_empty() {
            line.push(' ');
        }
        line.push_str(word);
    }
    line
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::extract::Turn;

    #[test]
    fn the_same_words_become_the_same_characters() {
        assert_eq!(
            tidy("\u{feff}cafe\u{301} ba\u{fb04}e\0 sil\u{ad}ver\r\nx²\tend\r"),
            "café baffle silver\nx²\tend\n"
        );
    }

    #[test]
    fn a_reference_number_has_plain_hyphens() {
        assert_eq!(tidy("A\u{2011}17"), "A-17");
    }

    #[test]
    fn colour_codes_do_not_stick_to_words() {
        assert_eq!(tidy("\u{1b}[1;32mpassed\u{1b}[0m [3m]"), "passed [3m]");
    }

    #[test]
    fn turns_keep_pointing_at_their_speakers() {
        let text = "Ana: \u{fb01}ne\u{ad}\r\n\r\nBo: yes".to_owned();
        let turns = ["Ana", "Bo"].map(|name| Turn { offset: text.find(name).unwrap(), seconds: 0.0 }).to_vec();
        let mut page = Page { text, turns, ..Page::default() };
        tidy_page(&mut page);
        assert_eq!(page.text.split_at(page.turns[1].offset), ("Ana: fine\n\n", "Bo: yes"));
    }
}
