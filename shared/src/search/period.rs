//! Finds a span of days in a question: "March 2025", "Q2 2024", "last year", "since 2023", "between … and …".

use std::ops::Range;

use jiff::ToSpan;
use jiff::civil::Date;

use crate::classify::builtin::month_number;
use crate::text::is_listed;

#[derive(Clone, Debug, PartialEq)]
pub struct Period {
    pub from: Option<Date>,
    pub to: Option<Date>,
    /// The words that say it.
    pub words: Range<usize>,
}

/// The period in `words`, which are folded. Two separate ones count as none.
pub fn find_period(words: &[String], today: Date) -> Option<Period> {
    let words: Vec<_> = words.iter().map(String::as_str).collect();
    let from_word = |first: usize| {
        (first..words.len()).find_map(|start| {
            let before = start.checked_sub(1).map_or("", |before| words[before]);
            let (from, to, length) = period(before, &words[start..], today)?;
            Some(Period { from, to, words: start..start + length })
        })
    };
    from_word(0).filter(|first| from_word(first.words.end).is_none())
}

fn period(before: &str, words: &[&str], today: Date) -> Option<(Option<Date>, Option<Date>, usize)> {
    let (first, rest) = words.split_first()?;
    let bounded = || unit(rest, today).map(|(start, end, length)| (start, end, length + 1));
    match *first {
        "before" | "vor" | "avant" => bounded().map(|(start, _, length)| (None, start.yesterday().ok(), length)),
        "until" | "bis" | "hasta" => bounded().map(|(_, end, length)| (None, Some(end), length)),
        "after" | "nach" | "apres" => bounded().map(|(_, end, length)| (end.tomorrow().ok(), None, length)),
        "since" | "seit" | "depuis" | "desde" | "sinds" => {
            bounded().map(|(start, _, length)| (Some(start), None, length))
        }
        _ => {
            let span = range(before, words, today).or_else(|| unit(words, today));
            let (start, end, length) = span.or_else(|| latest_month(before, first, today))?;
            let is_open = matches!(words.get(length), Some(&("onwards" | "onward")));
            Some((Some(start), Some(end).filter(|_| !is_open), length + usize::from(is_open)))
        }
    }
}

/// "In March" is the last March that has begun. Only a preposition shows that "may" or "march" is a month.
fn latest_month(before: &str, word: &str, today: Date) -> Option<(Date, Date, usize)> {
    let month = month_number(word)
        .filter(|_| is_listed("in from for during im vom en", before) && (word.len() > 3 || word == "may"))?;
    let start = Date::new(today.year() - i16::from(month > today.month()), month, 1).ok()?;
    Some((start, start.last_of_month(), 1))
}

/// "2023 to 2025", or "January and March 2025", where the first month borrows the year.
fn range(before: &str, words: &[&str], today: Date) -> Option<(Date, Date, usize)> {
    let (first, length) = unit(words, today).map_or((None, 1), |(start, end, length)| (Some((start, end)), length));
    if !matches!(*words.get(length)?, "to" | "and" | "through" | "until" | "bis" | "und" | "et" | "y" | "tot" | "en") {
        return None;
    }
    let (second, end, second_length) = unit(&words[length + 1..], today)?;
    let month = || Date::new(second.year(), month_number(words[0])?, 1).ok().map(|day| (day, day.last_of_month()));
    let (start, first_end) = first.or_else(month)?;
    // "2023 and 2025" leaves out the year between them.
    let spans = !is_listed("and und et y en", words[length])
        || is_listed("between zwischen entre tussen", before)
        || first_end.tomorrow().is_ok_and(|next| next == second);
    (spans && start <= end).then_some((start, end, length + 1 + second_length))
}

/// A day, a month, a quarter or a year at the start of `words`: its first and last day, and its number of words.
fn unit(words: &[&str], today: Date) -> Option<(Date, Date, usize)> {
    let months = |year: i16, month: i8, count: i8, length: usize| {
        let start = Date::new(year, month, 1).ok()?;
        Some((start, start.checked_add(count.months()).ok()?.yesterday().ok()?, length))
    };
    let day =
        |year, month, day: &str, length| Date::new(year, month, day.parse().ok()?).ok().map(|day| (day, day, length));
    let word = |at: usize| words.get(at).copied().unwrap_or_default();
    if let ("last" | "past", Ok(number @ 1..=120), Some(count)) =
        (word(0), word(1).parse::<i32>(), unit_in_months(word(2)))
    {
        return Some((today.checked_sub((number * i32::from(count)).months()).ok()?, today, 3));
    }
    if let (Some(quarter), "quarter") =
        (["first", "second", "third", "fourth"].iter().position(|n| *n == word(0)), word(1))
    {
        let at = if word(2) == "of" { 3 } else { 2 };
        return months(year(word(at))?, quarter as i8 * 3 + 1, 3, at + 1);
    }
    if let Some(back) = steps_back(word(0)) {
        let count = unit_in_months(word(1))?;
        let current = Date::new(today.year(), today.month() - (today.month() - 1) % count, 1).ok()?;
        let start = current.checked_sub((count * back).months()).ok()?;
        return months(start.year(), start.month(), count, 2);
    }
    if let Some(quarter @ 1..=4) = word(0).strip_prefix('q').and_then(|number| number.parse::<i8>().ok()) {
        return months(year(word(1))?, quarter * 3 - 2, 3, 2);
    }
    if let Some(month) = month_number(word(0)) {
        let at = if matches!(word(1), "of" | "de") { 2 } else { 1 };
        return year(word(at))
            .map_or_else(|| day(year(word(2))?, month, word(1), 3), |year| months(year, month, 1, at + 1));
    }
    if let Some((month, year)) = month_number(word(1)).zip(year(word(2))) {
        return day(year, month, word(0), 3);
    }
    let year = year(word(0))?;
    match word(1).parse::<i8>() {
        Ok(month) if word(1).len() == 2 => day(year, month, word(2), 3).or_else(|| months(year, month, 1, 2)),
        // A year with any other number behind it is part of a reference.
        _ if word(1).starts_with(|c: char| c.is_ascii_digit()) => None,
        _ => months(year, 1, 12, 1),
    }
}

fn steps_back(word: &str) -> Option<i8> {
    match word {
        "this" | "dieses" | "diesem" | "diesen" | "cette" | "ce" | "este" | "dit" | "deze" => Some(0),
        "last" | "previous" | "letztes" | "letzten" | "letztem" | "vorig" | "vorige" => Some(1),
        _ => None,
    }
}

fn unit_in_months(word: &str) -> Option<i8> {
    match word {
        "month" | "months" | "monat" | "mois" | "mes" | "maand" => Some(1),
        "quarter" | "quartal" | "trimestre" | "kwartaal" => Some(3),
        "year" | "years" | "jahr" | "annee" | "ano" | "jaar" => Some(12),
        _ => None,
    }
}

fn year(word: &str) -> Option<i16> {
    word.parse().ok().filter(|year| (1900..=2100).contains(year))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::folded_words;

    fn days(text: &str) -> Option<String> {
        let Period { from, to, .. } = find_period(&folded_words(text), jiff::civil::date(2026, 2, 10))?;
        let show = |day: Option<Date>| day.map(|day| day.to_string()).unwrap_or_default();
        Some(format!("{}..{}", show(from), show(to)))
    }

    #[test]
    fn periods_are_read_in_their_usual_forms() {
        for (text, wanted) in [
            ("from February 2024", "2024-02-01..2024-02-29"),
            ("vom März 2025", "2025-03-01..2025-03-31"),
            ("de marzo de 2025", "2025-03-01..2025-03-31"),
            ("in 2025", "2025-01-01..2025-12-31"),
            ("Q4 2025", "2025-10-01..2025-12-31"),
            ("last quarter", "2025-10-01..2025-12-31"),
            ("this year", "2026-01-01..2026-12-31"),
            ("between January and March 2025", "2025-01-01..2025-03-31"),
            ("since 2025-06", "2025-06-01.."),
            ("before 4 May 2025", "..2025-05-03"),
            ("in March", "2025-03-01..2025-03-31"),
            ("in the last 6 months", "2025-08-10..2026-02-10"),
            ("the first quarter of 2025", "2025-01-01..2025-03-31"),
            ("from 2020 onwards", "2020-01-01.."),
            ("in 2024 and 2025", "2024-01-01..2025-12-31"),
        ] {
            assert_eq!(days(text).as_deref(), Some(wanted), "{text}");
        }
    }

    #[test]
    fn references_verbs_and_separate_years_are_no_period() {
        for text in ["invoice 2025-0147", "we may march", "in 2023 and 2025", "from 2024 or 2025"] {
            assert_eq!(days(text), None, "{text}");
        }
    }
}
