//! Tables from any format, written as blocks of `| a | b |` rows that each start with the header row, so that a passage
//! keeps its column names.

use std::collections::BTreeSet;

use super::clean::one_line;

const BLOCK_CHARS: usize = 600;
/// How many rows of titles and notes may stand above the header.
const MAX_TITLE_ROWS: usize = 12;
/// A longer cell is a sentence, and its row is not worth repeating.
const MAX_COLUMN_NAME_CHARS: usize = 150;
/// As many as the widest spreadsheet has.
const MAX_COLUMNS: usize = 16_384;

/// Holds only the cells with text, so a sheet that is formatted to its last row costs nothing.
#[derive(Default)]
pub struct Table {
    rows: Vec<Row>,
}

struct Row {
    number: usize,
    /// By column, in order.
    cells: Vec<(usize, Box<str>)>,
}

impl Table {
    pub fn set(&mut self, row: usize, column: usize, text: &str) {
        let text = one_line(text);
        if text.is_empty() {
            return;
        }
        let is_last = self.rows.last().is_some_and(|last| last.number == row);
        let index = if is_last { self.rows.len() - 1 } else { self.rows.partition_point(|other| other.number < row) };
        if self.rows.get(index).is_none_or(|other| other.number != row) {
            self.rows.insert(index, Row { number: row, cells: Vec::new() });
        }
        self.rows[index].fill(column, text.into());
    }

    /// Copies a cell that is merged downwards into the rows that it covers, so that each row can be read alone.
    pub fn repeat_down(&mut self, row: usize, column: usize, last_row: usize) {
        let Ok(index) = self.rows.binary_search_by_key(&row, |row| row.number) else { return };
        let label = self.rows[index].get(column).filter(|text| text.chars().count() <= MAX_COLUMN_NAME_CHARS);
        // A repeated amount would be counted twice.
        let Some(label) = label.filter(|text| !is_number(text)).map(Box::<str>::from) else { return };
        for covered in self.rows[index + 1..].iter_mut().take_while(|row| row.number <= last_row) {
            covered.fill(column, label.clone());
        }
    }

    /// Each row's words, without marks.
    pub fn lines(&self) -> impl Iterator<Item = String> {
        self.rows.iter().map(Row::words)
    }

    pub fn write_blocks(&self, write: &mut dyn FnMut(&str)) {
        let mut start = 0;
        for index in 1..self.rows.len() {
            if starts_another_table(&self.rows[index - 1], &self.rows[index..]) {
                write_table(&self.rows[start..index], write);
                start = index;
            }
        }
        write_table(&self.rows[start..], write);
    }
}

impl Row {
    fn get(&self, column: usize) -> Option<&str> {
        self.cells.binary_search_by_key(&column, |cell| cell.0).ok().map(|index| &*self.cells[index].1)
    }

    fn fill(&mut self, column: usize, text: Box<str>) {
        if let Err(index) = self.cells.binary_search_by_key(&column, |cell| cell.0) {
            self.cells.insert(index, (column, text));
        }
    }

    fn words(&self) -> String {
        self.cells.iter().map(|(_, text)| &**text).collect::<Vec<_>>().join(" ")
    }

    fn marked(&self, columns: &[usize]) -> String {
        let mut line = String::from("|");
        for &column in columns {
            if let Some(text) = self.get(column) {
                line.push(' ');
                line.push_str(&text.replace('|', "\\|"));
            }
            line.push_str(" |");
        }
        line
    }
}

fn is_number(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_digit()) && !text.contains(char::is_alphabetic)
}

/// The first row that fills more than half as many columns as the fullest row near it does.
fn header_index(rows: &[Row]) -> usize {
    let fullest = rows.iter().take(2 * MAX_TITLE_ROWS).map(|row| row.cells.len()).max().unwrap_or(0);
    let is_header = |row: &Row| row.cells.len() * 2 > fullest || (fullest == 2 && row.cells[0].0 > rows[1].cells[0].0);
    rows.iter().take(MAX_TITLE_ROWS).position(is_header).unwrap_or(0)
}

/// A blank row alone does not end a table: words must follow it in a column that held numbers.
fn starts_another_table(previous: &Row, rest: &[Row]) -> bool {
    if rest[0].number == previous.number + 1 {
        return false;
    }
    let header = &rest[header_index(rest)];
    header.cells.len() > 1
        && !header.cells.iter().any(|(_, text)| is_number(text))
        && header.cells.iter().any(|&(column, _)| previous.get(column).is_some_and(is_number))
}

fn write_table(rows: &[Row], write: &mut dyn FnMut(&str)) {
    let (titles, rows) = rows.split_at(header_index(rows));
    for title in titles {
        match title.cells.as_slice() {
            [(_, text)] => write(text),
            _ => write(&title.marked(&used_columns(std::slice::from_ref(title)))),
        }
    }
    let Some((header, body)) = rows.split_first() else { return };
    let columns = used_columns(rows);
    let names_columns = header.cells.iter().all(|(_, text)| text.chars().count() <= MAX_COLUMN_NAME_CHARS);
    if columns.len() == 1 && (body.is_empty() || !names_columns) {
        return rows.iter().for_each(|row| write(&row.words()));
    }

    let mut block = header.marked(&columns);
    let repeated = if names_columns { block.clone() } else { String::new() };
    let mut block_chars = block.chars().count();
    for (index, row) in body.iter().enumerate() {
        let line = row.marked(&columns);
        let line_chars = line.chars().count() + 1;
        if index > 0 && block_chars + line_chars > BLOCK_CHARS {
            write(&block);
            block.clone_from(&repeated);
            block_chars = block.chars().count();
        }
        block.push('\n');
        block.push_str(&line);
        block_chars += line_chars;
    }
    write(&block);
}

fn used_columns(rows: &[Row]) -> Vec<usize> {
    let mut columns = BTreeSet::new();
    columns.extend(rows.iter().flat_map(|row| &row.cells).map(|cell| cell.0));
    columns.into_iter().collect()
}

/// Builds a table from cells in reading order, where a merged cell comes once and says how far it reaches.
#[derive(Default)]
pub struct TableBuilder {
    table: Table,
    row: usize,
    column: usize,
    /// For each column, the first row that no cell from above covers.
    free_from: Vec<usize>,
    /// The row, column and last row of each cell that is merged downwards.
    merges: Vec<(usize, usize, usize)>,
}

impl TableBuilder {
    pub fn cell(&mut self, text: &str, columns: usize, rows: usize) {
        while self.free_from.get(self.column).is_some_and(|&free_from| free_from > self.row) {
            self.column += 1;
        }
        self.table.set(self.row, self.column, text);
        let end = self.column + columns.clamp(1, MAX_COLUMNS);
        if rows > 1 && end <= MAX_COLUMNS {
            let free_from = self.row.saturating_add(rows);
            self.free_from.resize(self.free_from.len().max(end), 0);
            self.free_from[self.column..end].fill(free_from);
            self.merges.push((self.row, self.column, free_from - 1));
        }
        self.column = end;
    }

    pub fn end_row(&mut self) {
        self.row += 1;
        self.column = 0;
    }

    pub fn finish(mut self) -> Table {
        for (row, column, last_row) in self.merges {
            self.table.repeat_down(row, column, last_row);
        }
        self.table
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn blocks(table: &Table) -> Vec<String> {
        let mut blocks = Vec::new();
        table.write_blocks(&mut |block| blocks.push(block.trim().to_owned()));
        blocks
    }

    fn table(text: &str) -> Table {
        let mut table = Table::default();
        for (row, line) in text.lines().enumerate() {
            line.split(',').enumerate().for_each(|(column, cell)| table.set(row, column, cell));
        }
        table
    }

    #[test]
    fn every_block_starts_with_the_header_and_no_row_is_lost() {
        let rows: Vec<String> = (0..200).map(|number| format!("part {number},{number}")).collect();
        let blocks = blocks(&table(&format!("Name,Count\n{}", rows.join("\n"))));
        assert!(blocks.len() > 1);
        assert!(blocks.iter().all(|block| block.starts_with("| Name | Count |\n| part") && block.len() <= BLOCK_CHARS));
        assert_eq!(blocks.concat().matches("part").count(), 200);
    }

    #[test]
    fn titles_blank_rows_and_unused_columns_stay_out_of_the_table() {
        let blocks = blocks(&table("Stock list\n\n,Name,,Count,Bin\n,nut,,4,a|b\n\n,bolt,,,c"));
        assert_eq!(blocks, ["Stock list", "| Name | Count | Bin |\n| nut | 4 | a\\|b |\n| bolt | | c |"]);
    }

    #[test]
    fn a_second_table_on_a_sheet_gets_its_own_header() {
        let blocks = blocks(&table("Name,Count\nnut,4\n\nCity,Rent\nOslo,900"));
        assert_eq!(blocks, ["| Name | Count |\n| nut | 4 |", "| City | Rent |\n| Oslo | 900 |"]);
    }

    #[test]
    fn a_label_merged_downwards_is_repeated_but_an_amount_is_not() {
        let mut builder = TableBuilder::default();
        for row in [&[("Team", 1), ("Name", 1), ("Fee", 1)][..], &[("Red", 2), ("Ana", 1), ("50", 2)], &[("Bo", 1)]] {
            row.iter().for_each(|&(text, rows)| builder.cell(text, 1, rows));
            builder.end_row();
        }
        assert_eq!(blocks(&builder.finish()), ["| Team | Name | Fee |\n| Red | Ana | 50 |\n| Red | Bo | |"]);
    }
}
