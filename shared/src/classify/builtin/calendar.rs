//! Finds the calendar days that are written in a text, and tells from the text whether `03/04` is in March or April.

use std::ops::Range;

use jiff::civil::Date;
use regex::Captures;

use super::months::month_number;
use super::pattern::Pattern;

static YEAR_FIRST: Pattern = Pattern::new(r"((?:19|20)\d\d) ?(?:[-/.]|年) ?(\d\d?|[a-z]{3}) ?(?:[-/.]|月) ?(\d\d?)");
static NUMERIC: Pattern = Pattern::new(r"(\d\d?) ?([-/.]) ?(\d\d?) ?([-/.]) ?((?:19|20)\d\d|\d\d)");
static DAY_THEN_NAME: Pattern = Pattern::new(
    r"(\d\d?)(?:st|nd|rd|th|er|\.?o)?[-/. ]{0,2}(?:de |day of |of )?([a-z]{3,10})[-/.,' ]{0,3}(?:del? )?
    ((?:19|20)\d\d|\d\d)",
);
static NAME_THEN_DAY: Pattern =
    Pattern::new(r"\b([a-z]{3,9})[-/. ]{1,2}(\d\d?)(?:st|nd|rd|th)?[-/., ]{1,3}((?:19|20)\d\d)");
/// Digits that are a date only because of their label: `20250304`, or `04/03/2025` with a stroke lost by OCR.
static COMPACT: Pattern = Pattern::new(r"(20\d\d)([01]\d)([0-3]\d)");
static RUN_TOGETHER: Pattern = Pattern::new(r"([0-3]\d)[/17]?([01]\d)[/17]?(20\d\d)");
static ENDS_IN_A_LABEL: Pattern = Pattern::new(r"(?:date|datum|fecha)\W*$");

static UNITED_STATES: Pattern = Pattern::words(
    r"(?:a[klrz]|c[aot]|dc|fl|ga|hi|i[al]|k[sy]|la|m[adeinost]|n[cdehjmvy]|o[hkr]|pa|ri|s[cd]|t[nx]|ut|v[at]|w[aivy])
    [ ]\d{5}|
    united states|usa|sales tax|\d{3}\) ?\d{3}-\d{4}|\d{3}-\d{3}-\d{4}",
);
static ELSEWHERE: Pattern = Pattern::words(
    r"vat|gst|abn|iban|ltd|pty|pte|plc|bhd|gmbh|sort code|united kingdom|australia|new zealand|ireland|india|singapore|
    [a-z]{1,2}\d[a-z\d]? \d[a-z]{2}|eur|gbp|aud|nzd|sgd|inr|rm|
    mwst|tva|iva|btw|datum|fecha|fa[ct]+ur[ae]",
);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    DayFirst,
    MonthFirst,
}

/// A day as it is written, which may have two readings.
#[derive(Clone, Debug)]
pub struct Written {
    pub range: Range<usize>,
    preferred: Date,
    /// The reading with the month first, when that is another valid day.
    month_first: Option<Date>,
    /// The order that this date proves, as `25/12/2024` does.
    proves: Option<Order>,
}

impl Written {
    pub fn read(&self, order: Order) -> Date {
        self.month_first.filter(|_| order == Order::MonthFirst).unwrap_or(self.preferred)
    }
}

/// The dates in a folded line, from left to right.
pub fn dates_in(line: &str) -> Vec<Written> {
    let mut found: Vec<Written> = Vec::new();
    if line.bytes().filter(u8::is_ascii_digit).count() < 3 {
        return found;
    }
    let mut search = |pattern: &Pattern, read: &dyn Fn(&Captures) -> Option<Written>| {
        let mut from = 0;
        while let Some(parts) = pattern.captures_at(line, from) {
            let range = parts.get_match().range();
            let is_free = stands_apart(line, &range)
                && found.iter().all(|other| other.range.end <= range.start || range.end <= other.range.start);
            let written = is_free.then(|| read(&parts)).flatten();
            // Every pattern starts with an ASCII character, so one byte on is a character boundary.
            from = if written.is_some() { range.end } else { range.start + 1 };
            found.extend(written);
        }
    };
    search(&YEAR_FIRST, &|parts| unambiguous(parts, [1, 2, 3]));
    search(&NUMERIC, &numeric);
    search(&NAME_THEN_DAY, &|parts| unambiguous(parts, [3, 1, 2]));
    search(&DAY_THEN_NAME, &|parts| unambiguous(parts, [3, 2, 1]));
    let is_labelled = |parts: &Captures| ENDS_IN_A_LABEL.is_match(&line[..parts.get_match().start()]);
    search(&COMPACT, &|parts| unambiguous(parts, [1, 2, 3]).filter(|_| is_labelled(parts)));
    search(&RUN_TOGETHER, &|parts| unambiguous(parts, [3, 2, 1]).filter(|_| is_labelled(parts)));
    found.sort_by_key(|written| written.range.start);
    found
}

/// False inside a longer number, such as a phone number, a version or a time.
fn stands_apart(line: &str, range: &Range<usize>) -> bool {
    let (before, after) = (&line.as_bytes()[..range.start], &line.as_bytes()[range.end..]);
    !matches!(before, [.., b'0'..=b'9'] | [.., b'0'..=b'9', b'.' | b'/'])
        && !matches!(after, [b'0'..=b'9', ..] | [b'.' | b'/' | b':', b'0'..=b'9', ..])
}

fn unambiguous(parts: &Captures, [year, month, day]: [usize; 3]) -> Option<Written> {
    let preferred = day_of(&parts[year], &parts[month], &parts[day])?;
    Some(Written { range: parts.get_match().range(), preferred, month_first: None, proves: None })
}

fn numeric(parts: &Captures) -> Option<Written> {
    let (first, separator, second, year) = (&parts[1], &parts[2], &parts[3], &parts[5]);
    let looks_like_a_version = separator == "." && year.len() == 2 && first.len() + second.len() < 3;
    if separator != &parts[4] || looks_like_a_version {
        return None;
    }
    let (preferred, month_first, proves) = match (day_of(year, second, first), day_of(year, first, second)) {
        // Nobody who puts the month first writes full stops.
        (Some(day_first), Some(_)) if separator == "." => (day_first, None, None),
        (Some(day_first), Some(month_first)) => (day_first, Some(month_first), None),
        (Some(day_first), None) => (day_first, None, Some(Order::DayFirst)),
        // `11.14.00` is a time.
        (None, _) if separator == "." && year.len() == 2 => return None,
        (None, month_first) => (month_first?, None, Some(Order::MonthFirst)),
    };
    Some(Written { range: parts.get_match().range(), preferred, month_first, proves })
}

fn day_of(year: &str, month: &str, day: &str) -> Option<Date> {
    let year = match year.parse::<i16>().ok()? {
        short @ 0..50 => 2000 + short,
        short @ 80..100 => 1900 + short,
        full @ 1900.. => full,
        _ => return None,
    };
    Date::new(year, month.parse().ok().or_else(|| month_number(month))?, day.parse().ok()?).ok()
}

/// The order of day and month, from the strongest evidence there is: other dates, then place, language and money.
pub fn order_of(dates: &[&Written], folded: &str, language: Option<&str>) -> Order {
    let is_spelled_out = |day: Date| dates.iter().any(|other| other.month_first.is_none() && other.preferred == day);
    let vote = |written: &&Written| match (written.proves, written.month_first) {
        (Some(Order::MonthFirst), _) => 1,
        (Some(Order::DayFirst), _) => -1,
        (None, Some(other)) => i32::from(is_spelled_out(other)) - i32::from(is_spelled_out(written.preferred)),
        (None, None) => 0,
    };
    let mut lean: i32 = dates.iter().map(vote).sum();
    if lean == 0 {
        let has_dollars = folded.contains('$') || folded.contains("usd");
        let american = 3 * UNITED_STATES.distinct_matches(folded) + usize::from(has_dollars);
        let elsewhere = ELSEWHERE.distinct_matches(folded)
            + usize::from(folded.contains(['€', '£']))
            + usize::from(language.is_some_and(|code| code != "en"));
        lean = i32::from(american > 2 * elsewhere);
    }
    if lean > 0 { Order::MonthFirst } else { Order::DayFirst }
}

#[cfg(test)]
mod tests {
    use super::super::pattern::fold;
    use super::*;

    fn days(line: &str) -> Vec<String> {
        dates_in(&fold(line)).iter().map(|written| written.read(Order::DayFirst).to_string()).collect()
    }

    #[test]
    fn common_spellings_are_read() {
        let spellings = "2025-03-01T10:00|1.3.2025|01/03/25|01-Mar-25|1st of March, 2025|March 1 , 2025|1. März 2025|\
            1er mars 2025|1 de marzo de 2025|1º de março de 2025|2025年3月1日|01MAR2025|Sat, 1 Mar 2025 09:12|\
            01. 03. 2025|Date: 20250301|Date: 0103/2025";
        for spelling in spellings.split('|') {
            assert_eq!(days(spelling), ["2025-03-01"], "{spelling}");
        }
        assert_eq!(days("01.05.24-31.05.24"), ["2024-05-01", "2024-05-31"]);
    }

    #[test]
    fn other_numbers_are_not_dates() {
        for text in [
            "Tel. 01.02.03.04.05",
            "version 1.2.10",
            "31/02/2025",
            "10.1.12.20",
            "3 Mar 10:15",
            "11.14.00",
            "No. 0103/2025",
            "12 boxes 2025",
        ] {
            assert_eq!(days(text), [""; 0], "{text}");
        }
    }
}
