//! Cuts a page into sections, which a model reads, and those into passages, which are matched and quoted.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::sentences::{is_heading, sentences, trimmed};
use super::{first_chars, one_line};

/// About 170 tokens of English, which leaves the built-in model's 256 room for a heading.
const MAX_PASSAGE_WEIGHT: usize = 700;
const MAX_SECTION_WEIGHT: usize = 2_400;
/// A section this long ends with its paragraph.
const FULL_SECTION_WEIGHT: usize = 500;
/// Less than this is too little to stand alone, so the next heading does not end it.
const MIN_SECTION_WEIGHT: usize = 100;
const MAX_HEADING_CHARS: usize = 200;

/// A run of passages on one page, under one heading.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Section {
    pub page: u32,
    pub heading: Option<String>,
    /// Bytes of the page's text, in order. There is at least one.
    pub passages: Vec<Range<usize>>,
}

impl Section {
    /// Bytes of the page's text.
    pub fn range(&self) -> Range<usize> {
        span(&self.passages)
    }
}

/// What no passage splits: a sentence, a table that fits, or a piece of a sentence that is too long.
#[derive(Clone)]
struct Unit {
    range: Range<usize>,
    weight: usize,
    is_heading: bool,
    opens_paragraph: bool,
}

/// Where passages end inside a section.
#[derive(Clone, Copy, PartialEq)]
pub enum Cut {
    /// Wherever that makes them of like size.
    Evenly,
    /// Also at every paragraph, which in a transcript is one speaker's turn.
    AtParagraphs,
}

/// Cuts numbered pages. A heading holds until the next one, on whichever page that is.
pub fn cut_into_sections<'a>(pages: impl IntoIterator<Item = (u32, &'a str)>, cut: Cut) -> Vec<Section> {
    let mut sections = Vec::new();
    let mut heading = None;
    for (page, text) in pages {
        for group in group_into_sections(&units(text)) {
            let title = |unit: &Unit| {
                one_line(first_chars(text[unit.range.clone()].trim_start_matches('#'), MAX_HEADING_CHARS))
            };
            let headings: Vec<_> = group.iter().filter(|unit| unit.is_heading).map(title).collect();
            if let Some(last) = headings.last() {
                heading = Some(last.clone());
            }
            let passages = group
                .chunk_by(|_, next| cut == Cut::Evenly || !next.opens_paragraph)
                .flat_map(|run| split_evenly(run, MAX_PASSAGE_WEIGHT))
                .map(|units| units[0].range.start..units[units.len() - 1].range.end)
                .collect();
            sections.push(Section { page, heading: heading.clone(), passages });
        }
    }
    sections
}

fn group_into_sections(units: &[Unit]) -> Vec<&[Unit]> {
    let mut groups = Vec::new();
    let (mut start, mut weight) = (0, 0);
    for (at, unit) in units.iter().enumerate() {
        let follows_heading = at > 0 && units[at - 1].is_heading;
        let is_boundary = if unit.is_heading {
            weight >= MIN_SECTION_WEIGHT
        } else {
            unit.opens_paragraph && weight >= FULL_SECTION_WEIGHT
        };
        if is_boundary && !follows_heading {
            groups.extend(split_evenly(&units[start..at], MAX_SECTION_WEIGHT));
            (start, weight) = (at, 0);
        }
        weight += unit.weight;
    }
    groups.extend(split_evenly(&units[start..], MAX_SECTION_WEIGHT));
    groups
}

/// Splits into about as few runs of at most `limit` as there can be, of like size, at a paragraph where one is near.
fn split_evenly(mut units: &[Unit], limit: usize) -> Vec<&[Unit]> {
    let mut runs = Vec::new();
    let mut remaining: usize = units.iter().map(|unit| unit.weight).sum();
    while remaining > limit {
        let ideal = remaining / remaining.div_ceil(limit);
        let (mut weight, mut best) = (0, (usize::MAX, 1));
        for (at, pair) in units.windows(2).enumerate() {
            weight += pair[0].weight;
            if weight > limit {
                break;
            }
            let penalty = match (pair[0].is_heading, pair[1].opens_paragraph) {
                (true, _) => limit,
                (false, true) => 0,
                (false, false) => limit / 4,
            };
            best = best.min((weight.abs_diff(ideal) + penalty, at + 1));
        }
        let (run, rest) = units.split_at(best.1);
        remaining -= run.iter().map(|unit| unit.weight).sum::<usize>();
        runs.push(run);
        units = rest;
    }
    runs.extend((!units.is_empty()).then_some(units));
    runs
}

fn units(text: &str) -> Vec<Unit> {
    let mut units: Vec<Unit> = Vec::new();
    for range in sentences(text).into_iter().flat_map(|sentence| pieces(text, sentence)) {
        let part = &text[range.clone()];
        let gap = &text[units.last().map_or(0, |last| last.range.end)..range.start];
        let opens_paragraph = gap.matches('\n').count() > 1;
        let weight = weigh(part) + 1;
        if let Some(table) = units.last_mut()
            && !opens_paragraph
            && part.starts_with('|')
            && text[table.range.clone()].starts_with('|')
            && table.weight + weight <= MAX_PASSAGE_WEIGHT
        {
            table.range.end = range.end;
            table.weight += weight;
            continue;
        }
        units.push(Unit { is_heading: is_heading(part), range, weight, opens_paragraph });
    }
    units
}

/// A sentence in pieces that fit a passage, cut at white space where there is any.
fn pieces(text: &str, mut rest: Range<usize>) -> Vec<Range<usize>> {
    let mut found = Vec::new();
    loop {
        let mut weight = 0;
        let overflow = text[rest.clone()].char_indices().find(|&(_, c)| {
            weight += weigh_char(c);
            weight >= MAX_PASSAGE_WEIGHT
        });
        let Some((limit, _)) = overflow else {
            found.extend(trimmed(text, rest));
            return found;
        };
        let fitting = &text[rest.start..rest.start + limit];
        let late = |at: &usize| *at > limit / 2;
        let cut = fitting.rfind('\n').filter(late).or(fitting.rfind(' ').filter(late)).unwrap_or(limit);
        found.extend(trimmed(text, rest.start..rest.start + cut));
        rest.start += cut;
    }
}

/// Characters, where an ideograph counts three: it says about that much, and costs a whole token.
fn weigh(text: &str) -> usize {
    text.chars().map(weigh_char).sum()
}

fn weigh_char(c: char) -> usize {
    if c > '\u{2E80}' { 3 } else { 1 }
}

fn span(ranges: &[Range<usize>]) -> Range<usize> {
    ranges.first().map_or(0, |first| first.start)..ranges.last().map_or(0, |last| last.end)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passages(text: &str) -> Vec<&str> {
        cut_into_sections([(1, text)], Cut::Evenly)
            .into_iter()
            .flat_map(|s| s.passages)
            .map(|range| &text[range])
            .collect()
    }

    #[test]
    fn passages_end_with_their_sentences() {
        let text = "The crane lifts one crate from the barge to the quay. ".repeat(100);
        let found = passages(&text);
        assert!(found.len() > 6);
        assert!(found.iter().all(|p| p.starts_with("The") && p.ends_with("quay.") && p.len() <= MAX_PASSAGE_WEIGHT));
    }

    #[test]
    fn a_heading_opens_a_section_and_holds_on_the_next_page() {
        let body = "Rent is paid on the first day of each month. ".repeat(4);
        let first = format!("# Rent\n\n{body}\n\n# Repairs\n\n{body}");
        let sections = cut_into_sections([(1, first.as_str()), (2, body.as_str())], Cut::Evenly);
        let seen: Vec<_> = sections.iter().map(|s| (s.page, s.heading.as_deref().unwrap())).collect();
        assert_eq!(seen, [(1, "Rent"), (1, "Repairs"), (2, "Repairs")]);
    }

    #[test]
    fn a_block_of_rows_stays_with_its_column_names() {
        let block = format!("| item | price |\n{}", "| oak plank. Long | 12.00 |\n".repeat(18));
        assert!(passages(&[block.as_str(); 9].join("\n")).iter().all(|p| p.starts_with("| item | price |")));
    }

    #[test]
    fn nothing_but_white_space_is_left_out_of_any_text() {
        let parts = ["word", " ", " ", ". ", "\n", "\n\n", "# ", "| ", "語", "。", "É", "?\"", "\u{A0}", "3. "];
        for seed in 0..200 {
            let mut random = fastrand::Rng::with_seed(seed);
            let alphabet = &parts[..random.usize(1..=parts.len())];
            let text: String = (0..random.usize(..1500)).map(|_| alphabet[random.usize(..alphabet.len())]).collect();
            let found = passages(&text);
            let visible = |text: &str| text.split_whitespace().collect::<String>();
            assert_eq!(visible(&found.concat()), visible(&text), "seed {seed}");
            assert!(found.iter().all(|p| weigh(&visible(p)) <= MAX_PASSAGE_WEIGHT), "seed {seed}");
        }
    }
}
