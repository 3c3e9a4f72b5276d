//! Mends the ways in which OCR most often spoils a number: a letter for a digit, and a lost decimal point.

use regex::Captures;

use super::pattern::Pattern;

static LETTER_FOR_ZERO: Pattern = Pattern::new(r"((?:^|[^a-z])(?:rm)?)([\do]+[.,] ?[\do@]{2})($|[^a-z\d])");
static LETTER_IN_DATE: Pattern = Pattern::new(r"\b[\doil]{1,2}[/-][\doil]{1,2}[/-]2[0o@][\doil]{2}\b");
static LOST_POINT: Pattern = Pattern::new(r"^(\D+\d{1,4}) (\d\d)\W*$");

/// A folded line with digits for their look-alikes in whatever has the shape of an amount or a date.
pub fn with_digits(line: &str) -> String {
    let line =
        LETTER_IN_DATE.replace_all(line, |date: &Captures| date[0].replace(['o', '@'], "0").replace(['i', 'l'], "1"));
    let line = LETTER_FOR_ZERO.replace_all(&line, |parts: &Captures| {
        let has_a_digit = parts[2].contains(|character: char| character.is_ascii_digit());
        let number = if has_a_digit { parts[2].replace(['o', '@'], "0") } else { parts[2].to_owned() };
        format!("{}{number}{}", &parts[1], &parts[3])
    });
    line.into_owned()
}

/// `total 7.90` for `total 7 90`, if `names_an_amount` says so of the line.
pub fn with_decimal_point(line: &str, names_an_amount: impl Fn(&str) -> bool) -> Option<String> {
    let parts = LOST_POINT.captures(line).filter(|parts| names_an_amount(&parts[1]))?;
    Some(format!("{}.{}", &parts[1], &parts[2]))
}
