//! Writes a page's text with the marks that [`Page`](super::Page) describes.

use std::collections::HashSet;

use super::clean::one_line;
use super::table::Table;

const MAX_INDENT: usize = 8;

/// A page's text in the making. Blank paragraphs, headings and items are dropped.
#[derive(Default)]
pub struct Prose {
    text: String,
    is_in_list: bool,
    is_unmarked: bool,
}

impl Prose {
    /// For the inside of a table's cell or of a note, where headings and tables are only words.
    pub fn unmarked() -> Self {
        Self { is_unmarked: true, ..Self::default() }
    }

    pub fn paragraph(&mut self, text: &str) {
        self.push("", text.trim(), false);
    }

    /// For headers and footers, which a document repeats for each section and each kind of page.
    pub fn distinct_paragraphs(&mut self, texts: &[String]) {
        let mut seen = HashSet::new();
        texts.iter().filter(|text| seen.insert(text.trim())).for_each(|text| self.paragraph(text));
    }

    /// A paragraph that says what it is, such as "Comment (Ana): Check this".
    pub fn labelled(&mut self, label: &str, text: &str) {
        self.push(&format!("{label}: "), text.trim(), false);
    }

    pub fn comment(&mut self, author: Option<&str>, text: &str) {
        match author.map(str::trim).filter(|author| !author.is_empty()) {
            Some(author) => self.labelled(&format!("Comment ({author})"), text),
            None => self.labelled("Comment", text),
        }
    }

    pub fn heading(&mut self, level: usize, text: &str) {
        let mark = if self.is_unmarked { String::new() } else { "#".repeat(level.clamp(1, 6)) + " " };
        self.push(&mark, &one_line(text), false);
    }

    /// A list's item, with a bullet if it has no `number`. `depth` counts from 0.
    pub fn item(&mut self, depth: usize, number: Option<&str>, text: &str) {
        let marker = number.or((!self.is_unmarked).then_some("-"));
        let mark = marker.map(|marker| format!("{}{marker} ", "  ".repeat(depth.min(MAX_INDENT))));
        self.push(&mark.unwrap_or_default(), text.trim(), true);
    }

    pub fn table(&mut self, table: &Table) {
        if self.is_unmarked {
            table.lines().for_each(|line| self.paragraph(&line));
        } else {
            table.write_blocks(&mut |block| self.paragraph(block));
        }
    }

    pub fn finish(self) -> String {
        self.text
    }

    fn push(&mut self, mark: &str, text: &str, is_item: bool) {
        if text.is_empty() {
            return;
        }
        if !self.text.is_empty() {
            self.text.push_str(if is_item && self.is_in_list { "\n" } else { "\n\n" });
        }
        self.text.push_str(mark);
        self.text.push_str(text);
        self.is_in_list = is_item;
    }
}
