//! One flow of an RTF file's text: the body, or a header, footer, note, comment or text box.

use std::mem::take;

use crate::extract::prose::Prose;
use crate::extract::table::TableBuilder;

#[derive(Clone, Copy, Default)]
pub struct ParagraphStyle {
    pub is_in_table: bool,
    pub heading_level: Option<usize>,
}

#[derive(Default)]
pub struct Story {
    prose: Prose,
    /// The paragraph or the cell so far, in UTF-16 because RTF writes each half of a surrogate pair on its own.
    pending: Vec<u16>,
    table: Option<TableBuilder>,
}

impl Story {
    pub fn push(&mut self, units: impl IntoIterator<Item = u16>) {
        self.pending.extend(units);
    }

    pub fn end_paragraph(&mut self, style: ParagraphStyle) {
        if style.is_in_table {
            return self.push(" ".encode_utf16());
        }
        if let Some(table) = self.table.take() {
            self.prose.table(&table.finish());
        }
        let text = String::from_utf16_lossy(&take(&mut self.pending));
        match style.heading_level {
            Some(level) => self.prose.heading(level, &text),
            None => self.prose.paragraph(&text),
        }
    }

    pub fn end_cell(&mut self) {
        self.table.get_or_insert_default().cell(&String::from_utf16_lossy(&take(&mut self.pending)), 1, 1);
    }

    pub fn end_row(&mut self) {
        self.table.get_or_insert_default().end_row();
    }

    pub fn finish(mut self) -> String {
        self.end_paragraph(ParagraphStyle::default());
        self.prose.finish()
    }
}
