//! Finds sentences in text that may be wrapped at any width, or be no prose at all.

use std::ops::Range;

/// Lines shorter than this were ended by their author, not by the edge of the page.
const WRAPPED_LINE_CHARS: usize = 45;

const ABBREVIATIONS: &[&str] = &[
    "abs", "al", "approx", "art", "bzw", "ca", "cf", "co", "corp", "dr", "fig", "figs", "ggf", "inc", "incl", "inkl",
    "jr", "ltd", "mme", "mr", "mrs", "ms", "mt", "no", "nr", "prof", "rev", "sr", "sra", "st", "str", "vgl", "vol",
    "vs", "zzgl",
];

/// The byte ranges of the sentences in `text`, without the white space around them. A heading, a table's row, an item
/// of a list and a short line of a form each count as one.
pub fn sentences(text: &str) -> Vec<Range<usize>> {
    let mut found = Vec::new();
    let mut start = 0;
    let mut end_sentence = |start: &mut usize, end: usize| {
        found.extend(trimmed(text, *start..end));
        *start = end;
    };
    let mut line_start = 0;
    for (at, c) in text.char_indices() {
        let after = at + c.len_utf8();
        if c == '\n' {
            if ends_at_line_break(&text[line_start..at], &text[after..]) {
                end_sentence(&mut start, after);
            }
            line_start = after;
        } else if at >= start && is_terminator(c) && !is_marked_line(&text[line_start..]) {
            let end = text.len() - text[after..].trim_start_matches(is_closer).len();
            if ends_at_terminator(&text[start..at], c, &text[end..]) {
                end_sentence(&mut start, end);
            }
        }
    }
    end_sentence(&mut start, text.len());
    found
}

pub(super) fn trimmed(text: &str, range: Range<usize>) -> Option<Range<usize>> {
    let part = &text[range.clone()];
    let start = range.end - part.trim_start().len();
    let end = range.start + part.trim_end().len();
    (start < end).then_some(start..end)
}

pub(super) fn is_heading(line: &str) -> bool {
    line.starts_with('#') && line.trim_start_matches('#').starts_with(' ')
}

fn is_marked_line(line: &str) -> bool {
    is_heading(line) || line.starts_with('|')
}

fn ends_at_line_break(line: &str, rest: &str) -> bool {
    let (line, next) = (line.trim(), rest.split('\n').next().unwrap_or_default().trim());
    if line.is_empty() || next.is_empty() || is_marked_line(line) || is_marked_line(next) || starts_item(next) {
        return true;
    }
    let width: usize = line.chars().map(|c| if c > '\u{2E80}' { 2 } else { 1 }).sum();
    width < WRAPPED_LINE_CHARS && !next.starts_with(char::is_lowercase)
}

fn starts_item(line: &str) -> bool {
    let marker = line.split(' ').next().unwrap_or_default();
    let number = marker.trim_end_matches(['.', ')']);
    let is_numbered = (1..marker.len().min(3)).contains(&number.len()) && number.bytes().all(|b| b.is_ascii_digit());
    is_numbered || matches!(marker, "-" | "*" | "•" | "–")
}

fn ends_at_terminator(before: &str, terminator: char, rest: &str) -> bool {
    if !terminator.is_ascii() {
        return true;
    }
    if !rest.starts_with(char::is_whitespace) || rest.trim_start().starts_with(char::is_lowercase) {
        return false;
    }
    if terminator != '.' {
        return true;
    }
    let word = before.rsplit([' ', '\n', '(']).next().unwrap_or_default();
    let is_initials = word.split('.').all(|part| part.chars().count() == 1) && word.starts_with(char::is_alphabetic);
    // "3. März" and the number of a clause are not the end of anything; "on page 3. The" is.
    let is_ordinal = word.len() <= 2
        && word.parse::<u8>().is_ok()
        && (before.trim() == word || super::Language::detect(before).is_some_and(|language| language.code() == "de"));
    !is_initials && !is_ordinal && !ABBREVIATIONS.iter().any(|short| word.eq_ignore_ascii_case(short))
}

fn is_terminator(c: char) -> bool {
    matches!(c, '.' | '!' | '?' | '。' | '！' | '？' | '؟' | '।')
}

fn is_closer(c: char) -> bool {
    matches!(c, '"' | '\'' | ')' | ']' | '”' | '’' | '»' | '」' | '*')
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(text: &str) -> Vec<&str> {
        sentences(text).into_iter().map(|range| &text[range]).collect()
    }

    #[test]
    fn abbreviations_initials_and_numbers_end_nothing() {
        assert_eq!(
            split("Dr. A. Meier paid 3.50 in the U.S. Embassy. \"Why?\" Nobody knows."),
            ["Dr. A. Meier paid 3.50 in the U.S. Embassy.", "\"Why?\"", "Nobody knows."]
        );
        assert_eq!(split("Der Vertrag endet am 3. März 2027.").len(), 1);
    }

    #[test]
    fn a_wrapped_line_goes_on_but_a_short_one_does_not() {
        let text =
            "# Term. Start\nThe tenant may use the yard behind the building from\nMonday to Friday.\nTotal 12\nPaid";
        assert_eq!(
            split(text),
            [
                "# Term. Start",
                "The tenant may use the yard behind the building from\nMonday to Friday.",
                "Total 12",
                "Paid"
            ]
        );
    }

    #[test]
    fn ideographic_stops_need_no_space() {
        assert_eq!(split("鍵を返す。部屋を出る。"), ["鍵を返す。", "部屋を出る。"]);
    }
}
