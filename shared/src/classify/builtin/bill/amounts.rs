//! Reads sums of money however they are spelled: `1,234.50`, `1.234,50`, `1 234,50`, `1'234.50`, `1,23,450.00`, `12,-`.

use std::ops::Range;

use rust_decimal::Decimal;

use super::currency;
use crate::classify::builtin::pattern::{Pattern, fold};

/// In order: thousands apart by spaces, decimals that OCR has split off, a euro sign as the decimal mark, anything
/// else.
static NUMBER: Pattern =
    Pattern::new(r"\d{1,3}(?: \d{3})+(?:[.,]\d\d)?\b|\d+(?:[.,] | [.,])\d\d\b|\d+€\d\d\b|\d+(?:[.,']\d+)*");
static RATE: Pattern = Pattern::new(r"\b(\d\d?(?:[.,]\d\d?)?) ?%");

/// More digits than this make an account number, and would let sums overflow.
const MOST_DIGITS: usize = 14;

pub struct Amount {
    pub range: Range<usize>,
    /// Never negative: a sign means different things on a discount, a payment and a credit note.
    pub value: Decimal,
    pub has_minus: bool,
    /// It has cents or a currency, unlike a count or a code.
    pub is_money: bool,
}

/// Every number in `line` that could be an amount, without its sign.
pub fn amounts_in(line: &str) -> Vec<Decimal> {
    find_amounts(&fold(line)).into_iter().map(|amount| amount.value).collect()
}

pub fn find_amounts(folded: &str) -> Vec<Amount> {
    NUMBER.find_iter(folded).filter_map(|found| amount_at(folded, found.range())).collect()
}

/// The percentages in a text, as fractions.
pub fn find_rates(folded: &str) -> Vec<Decimal> {
    let percentages = RATE.captures_iter(folded).filter_map(|parts| parts[1].replace(',', ".").parse::<Decimal>().ok());
    let mut rates: Vec<_> = percentages.map(|percentage| percentage / Decimal::ONE_HUNDRED).collect();
    rates.sort_unstable();
    rates.dedup();
    rates
}

fn amount_at(line: &str, range: Range<usize>) -> Option<Amount> {
    let (before, after) = (&line[..range.start], &line[range.end..]);
    let in_code = matches!(before.as_bytes(), [.., b'0'..=b'9', b'/' | b':' | b'-'] | [.., b'#'])
        || matches!(after.as_bytes(), [b'/' | b':' | b'-', b'0'..=b'9', ..]);
    if in_code || after.trim_start_matches(' ').starts_with('%') {
        return None;
    }
    let has_currency =
        currency::ends(before.trim_end_matches([' ', '\t', '-'])) || currency::starts(after.trim_start());
    let (value, decimals) = parse(&line[range.clone()], has_currency && has_mils(before, after))?;
    if !has_currency && decimals != 2 && before.ends_with(char::is_alphabetic) {
        return None;
    }
    let unsigned = before.trim_end_matches(['$', '€', '£', ' ']);
    let has_minus = (unsigned.ends_with('-') && !unsigned.ends_with("--") && !before.ends_with("- "))
        || (unsigned.ends_with('(') && after.starts_with(')'));
    let is_money = has_currency || decimals == 2 || after.starts_with(",-") || after.starts_with(".-");
    Some(Amount { range, value, has_minus, is_money })
}

fn has_mils(before: &str, after: &str) -> bool {
    matches!(currency::beside(before, after), Some("JOD" | "KWD" | "OMR" | "TND"))
}

/// The value and its count of decimals. Three digits after the only mark are thousands, unless the currency has mils.
fn parse(number: &str, has_mils: bool) -> Option<(Decimal, usize)> {
    let groups: Vec<&str> =
        number.split(|character: char| !character.is_ascii_digit()).filter(|group| !group.is_empty()).collect();
    let (last, leading) = groups.split_last()?;
    let has_fraction = !leading.is_empty() && (last.len() != 3 || leading == ["0"] || has_mils);
    let (whole, decimals) = if has_fraction { (leading, last.len()) } else { (&groups[..], 0) };
    let is_grouped = match whole {
        [first, middle @ .., last] => {
            first.len() <= 3 && last.len() == 3 && middle.iter().all(|group| matches!(group.len(), 2 | 3))
        }
        _ => true,
    };
    let digits = groups.concat();
    if !is_grouped || digits.len() > MOST_DIGITS || decimals > 4 {
        return None;
    }
    Some((Decimal::new(digits.parse().ok()?, u32::try_from(decimals).ok()?), decimals))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(line: &str) -> Vec<String> {
        amounts_in(line).iter().map(Decimal::to_string).collect()
    }

    #[test]
    fn every_common_spelling_gives_the_same_amount() {
        for line in ["$1,234.50", "1.234,50 €", "1\u{202f}234,50€", "CHF 1’234.50", "RM1234. 50", "-1234,50", "1234€50"]
        {
            assert_eq!(read(line), ["1234.50"], "{line}");
        }
        assert_eq!(read("₹1,23,450.00 or ¥1,200 or 12,- or KWD 1.250"), ["123450.00", "1200", "12", "1.250"]);
    }

    #[test]
    fn dates_times_rates_and_codes_are_not_amounts() {
        assert_eq!(read("04.03.2024 12:30 2024-03-04 19,00 % A17 12345678901234567890123456789012345"), [""; 0]);
    }
}
