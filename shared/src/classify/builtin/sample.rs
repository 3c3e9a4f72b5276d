//! The lines that a document is judged from: all of a short one, and a bounded spread of a long one.

use std::ops::Range;

use super::pattern::{Pattern, fold};
use crate::extract::Page;

/// OCR reads the last letter of `DELI` as a bar, which would otherwise part two cells.
static BAR_FOR_AN_I: Pattern = Pattern::new(r"([A-Z]{2})\|( |$)");

const HEAD_BYTES: usize = 12_000;
const TAIL_BYTES: usize = 6_000;
const MIDDLE_WINDOWS: usize = 24;
const WINDOW_BYTES: usize = 750;

/// A line without its marks. A tab stands between the cells of a table's row, and for any other wide gap.
pub struct Line {
    pub text: String,
    pub folded: String,
    pub is_heading: bool,
    pub is_table_row: bool,
    pub opens_paragraph: bool,
}

impl Line {
    fn new(raw: &str, opens_paragraph: bool) -> Option<Self> {
        let raw = raw.trim();
        let unmarked = raw.trim_start_matches('#');
        let is_heading = unmarked.len() < raw.len() && unmarked.starts_with(' ');
        let is_table_row = raw.starts_with('|') && raw.ends_with('|');
        let plain = if is_heading { unmarked } else { raw }.replace("**", "").replace("  ", "\t");
        let plain = if is_table_row { plain } else { BAR_FOR_AN_I.replace_all(&plain, "${1}I$2").into_owned() };
        let cells = plain.split(['\t', '|']).map(|cell| cell.split_whitespace().collect::<Vec<_>>().join(" "));
        let mut text = cells.filter(|cell| !cell.is_empty()).collect::<Vec<_>>().join("\t");
        text.retain(|character| character == '\t' || !character.is_control());
        let has_content = text.chars().any(char::is_alphanumeric);
        has_content.then(|| Self { folded: fold(&text), text, is_heading, is_table_row, opens_paragraph })
    }

    pub fn word_count(&self) -> usize {
        self.text.split_whitespace().count()
    }
}

pub struct Sample {
    pub lines: Vec<Line>,
    /// All the folded lines.
    pub folded: String,
}

impl Sample {
    pub fn of(pages: &[Page]) -> Self {
        let windows = windows(pages.iter().map(|page| page.text.len()).sum());
        let mut lines = Vec::new();
        let mut page_start = 0;
        for page in pages {
            for window in &windows {
                let range = window.start.saturating_sub(page_start)..window.end.saturating_sub(page_start);
                let mut opens_paragraph = true;
                for raw in excerpt(&page.text, range).lines() {
                    lines.extend(Line::new(raw, opens_paragraph));
                    opens_paragraph = raw.trim().is_empty();
                }
            }
            page_start += page.text.len();
        }
        let folded = lines.iter().map(|line| line.folded.as_str()).collect::<Vec<_>>().join("\n");
        Self { lines, folded }
    }

    pub fn head(&self, line_count: usize) -> &[Line] {
        &self.lines[..line_count.min(self.lines.len())]
    }

    /// Running text with its wrapped lines joined. A short line, a heading, a table or a bullet ends a paragraph.
    pub fn paragraphs(&self) -> Vec<String> {
        let mut paragraphs: Vec<String> = Vec::new();
        let mut previous: Option<&Line> = None;
        for line in &self.lines {
            if line.is_heading || line.is_table_row {
                previous = None;
                continue;
            }
            let text = line.text.trim_start_matches(['-', '*', '•', '>', ' ', '\t']);
            let runs_on = !line.opens_paragraph
                && text.len() == line.text.len()
                && previous.is_some_and(|previous| {
                    previous.text.len() > 55 || (text.starts_with(char::is_lowercase) && !previous.text.ends_with(','))
                });
            let text = text.replace('\t', " ");
            match paragraphs.last_mut() {
                Some(paragraph) if runs_on => paragraph.extend([" ", &text]),
                _ => paragraphs.push(text),
            }
            previous = Some(line);
        }
        paragraphs
    }

    /// About `bytes` of the text, taken evenly from all of it.
    pub fn spread(&self, bytes: usize) -> String {
        let step = self.folded.len() / bytes + 1;
        let longest = (bytes * step / self.lines.len().max(1)).max(bytes / 4);
        let starts = self.lines.iter().step_by(step).map(|line| &line.text[..line.text.floor_char_boundary(longest)]);
        starts.collect::<Vec<_>>().join("\n")
    }
}

fn windows(length: usize) -> Vec<Range<usize>> {
    let middle = length.saturating_sub(HEAD_BYTES + TAIL_BYTES);
    if middle <= MIDDLE_WINDOWS * WINDOW_BYTES {
        return std::iter::once(0..length).collect();
    }
    let starts = (0..MIDDLE_WINDOWS).map(|index| HEAD_BYTES + middle / MIDDLE_WINDOWS * index);
    let spread = starts.map(|start| start..start + WINDOW_BYTES);
    std::iter::once(0..HEAD_BYTES).chain(spread).chain(std::iter::once(length - TAIL_BYTES..length)).collect()
}

/// The text in `range`, less any word that the range cuts through.
fn excerpt(text: &str, range: Range<usize>) -> &str {
    let mut part = &text[text.floor_char_boundary(range.start)..text.floor_char_boundary(range.end)];
    if range.start > 0 {
        part = part.split_once(char::is_whitespace).map_or(part, |(_, rest)| rest);
    }
    if range.end < text.len() {
        part = part.rsplit_once(char::is_whitespace).map_or(part, |(rest, _)| rest);
    }
    part
}

/// At most `limit` characters, cut between words, with an ellipsis where anything was cut.
pub fn shorten(text: &str, limit: usize) -> String {
    if text.chars().nth(limit).is_none() {
        return text.to_owned();
    }
    let kept: String = text.chars().take(limit - 1).collect();
    let end = kept.rfind(' ').filter(|&end| end > kept.len() / 2).unwrap_or(kept.len());
    format!("{}…", kept[..end].trim_end_matches([',', ';', ':', ' ']))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_document_is_sampled_from_end_to_end_within_a_bound() {
        let page = |number| Page { number, text: format!("Größe page{number} ").repeat(200), ..Page::default() };
        let sample = Sample::of(&(1..=1000).map(page).collect::<Vec<_>>());
        assert!(sample.folded.len() < 40_000);
        assert!(["page1 ", "page50", "page1000"].iter().all(|marker| sample.folded.contains(marker)));
    }

    #[test]
    fn marks_are_taken_off_and_cells_kept_apart() {
        let text = "## Costs\n\n| Rent | 900 |\n|---|---|\nWater     30\n#4 on the list".to_owned();
        let sample = Sample::of(&[Page { text, ..Page::default() }]);
        assert_eq!(sample.folded, "costs\nrent\t900\nwater\t30\n#4 on the list");
        assert!(sample.lines[0].is_heading && sample.lines[1].is_table_row && !sample.lines[3].is_heading);
    }
}
