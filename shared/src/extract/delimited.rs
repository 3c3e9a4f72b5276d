//! CSV and its relatives, with whichever separator the file uses.

use std::collections::BTreeMap;

use super::prose::Prose;
use super::table::Table;
use super::{ExtractError, Extracted, charset, one_page};

/// In order of preference: a comma is the likeliest of these to be part of a value.
const SEPARATORS: [u8; 4] = *b"\t;|,";
/// These count only when they cut every line alike.
const RARE_SEPARATORS: [u8; 4] = *b"\x1f^~:";
const SAMPLE_ROWS: usize = 100;

pub fn read(bytes: &[u8]) -> Result<Extracted, ExtractError> {
    let text = charset::read(bytes, None)?;
    let (separator, text) = announced_separator(&text).unwrap_or_else(|| (guess_separator(&text), &text));

    let mut table = Table::default();
    for (row, fields) in Records::new(text, separator).enumerate() {
        for (column, field) in fields.iter().enumerate() {
            table.set(row, column, field);
        }
    }
    let mut prose = Prose::default();
    prose.table(&table);
    Ok(one_page(prose.finish()))
}

/// Whether text whose name says nothing is a table beyond doubt.
pub fn is_plainly_a_table(head: &str) -> bool {
    let whole_lines = head.rsplit_once('\n').map_or(head, |(lines, _)| lines);
    let separator = guess_separator(whole_lines);
    let shape = Shape::of(whole_lines, separator);
    let is_regular = shape.rows >= 3 && shape.agreeing_rows == shape.rows && shape.columns >= 3;
    is_regular && SEPARATORS.contains(&separator) && !head.contains(", ")
}

/// Excel's `sep=;` on the first line, and the text after it.
fn announced_separator(text: &str) -> Option<(u8, &str)> {
    let (line, rest) = text.split_once(['\r', '\n'])?;
    match line.trim_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator] => Some((*separator, rest)),
        _ => None,
    }
}

fn guess_separator(text: &str) -> u8 {
    let fit = |separator: u8| {
        let shape = Shape::of(text, separator);
        let needed = if SEPARATORS.contains(&separator) { shape.rows.div_ceil(3) } else { shape.rows.max(2) };
        (shape.columns > 1 && shape.agreeing_rows >= needed).then_some((shape.agreeing_rows, separator))
    };
    let best_of = |separators: [u8; 4]| separators.into_iter().rev().filter_map(fit).max_by_key(|&(rows, _)| rows);
    best_of(SEPARATORS).or_else(|| best_of(RARE_SEPARATORS)).map_or(b',', |(_, separator)| separator)
}

/// How evenly a separator cuts the first rows.
struct Shape {
    rows: usize,
    /// The commonest number of columns above one, and how many rows have it.
    columns: usize,
    agreeing_rows: usize,
}

impl Shape {
    fn of(text: &str, separator: u8) -> Self {
        let mut rows_by_width = BTreeMap::new();
        for fields in Records::new(text, separator).filter(|fields| fields != &[""]).take(SAMPLE_ROWS) {
            *rows_by_width.entry(fields.len()).or_insert(0) += 1;
        }
        let (&columns, &agreeing_rows) = rows_by_width.range(2..).max_by_key(|&(_, rows)| rows).unwrap_or((&1, &0));
        Self { rows: rows_by_width.values().sum(), columns, agreeing_rows }
    }
}

/// Splits records more forgivingly than RFC 4180: a quote may follow spaces, and one that is never properly closed is
/// an ordinary character, where a strict parser would swallow the rest of the file.
struct Records<'a> {
    rest: &'a str,
    separator: char,
}

impl<'a> Records<'a> {
    fn new(text: &'a str, separator: u8) -> Self {
        Self { rest: text, separator: char::from(separator) }
    }

    fn field(&mut self) -> String {
        let ends = [self.separator, '\r', '\n'];
        let (field, rest) = self.quoted_field(ends).unwrap_or_else(|| {
            let (field, rest) = self.rest.split_at(self.rest.find(ends).unwrap_or(self.rest.len()));
            (field.trim().to_owned(), rest)
        });
        self.rest = rest;
        field
    }

    fn quoted_field(&self, ends: [char; 3]) -> Option<(String, &'a str)> {
        // ="007" is how exports keep a spreadsheet from dropping the zeros.
        let start = self.rest.trim_start_matches(' ');
        let mut rest = start.strip_prefix('=').unwrap_or(start).strip_prefix('"')?;
        let mut field = String::new();
        loop {
            let (text, after_quote) = rest.split_once('"')?;
            field.push_str(text);
            let after_spaces = after_quote.trim_start_matches(' ');
            if after_spaces.is_empty() || after_spaces.starts_with(ends) {
                return Some((field, after_spaces));
            }
            rest = match after_quote.strip_prefix('"') {
                Some(after_pair) => after_pair,
                None if field.ends_with('\\') => field.pop().map(|_| after_quote)?,
                None => return None,
            };
            field.push('"');
        }
    }
}

impl Iterator for Records<'_> {
    type Item = Vec<String>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.rest.is_empty() {
            return None;
        }
        let mut fields = vec![self.field()];
        while let Some(rest) = self.rest.strip_prefix(self.separator) {
            self.rest = rest;
            fields.push(self.field());
        }
        self.rest = self.rest.trim_start_matches('\r');
        self.rest = self.rest.strip_prefix('\n').unwrap_or(self.rest);
        Some(fields)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(file: &str) -> String {
        read(file.as_bytes()).unwrap().pages.remove(0).text
    }

    #[test]
    fn every_way_of_saving_a_table_reads_the_same() {
        let files = [
            "Item,Price\nTea,\"1,50\"\nJam,\"2,75\"",
            "Item;Price\r\nTea;1,50\r\n\r\nJam;2,75\r\n;\r\n",
            "\u{feff}Item\tPrice\rTea\t1,50\rJam\t2,75\r",
            "sep=!\r\nItem!Price\r\nTea!1,50\r\nJam!2,75",
            "\"Item\", \"Price\"\n\"Tea\", \"1,50\"\n\"Jam\" , =\"2,75\"\n",
            "Item|Price|\nTea|1,50|\nJam|2,75|\n",
        ];
        for file in files {
            assert_eq!(text(file), "| Item | Price |\n| Tea | 1,50 |\n| Jam | 2,75 |", "{file:?}");
        }
    }

    #[test]
    fn quotes_hold_line_breaks_and_quotes() {
        assert_eq!(text("a,b\n\"two\nlines\",\"say \"\"hi\"\"\"\n"), "| a | b |\n| two lines | say \"hi\" |");
    }

    #[test]
    fn an_unclosed_quote_does_not_swallow_later_rows() {
        assert_eq!(text("a,b\n\"Big,1\nPipe 5\" wide,2\n"), "| a | b |\n| \"Big | 1 |\n| Pipe 5\" wide | 2 |");
    }
}
