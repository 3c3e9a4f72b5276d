//! Excel's sheets, each a page with its name, header, footer, cells, text boxes, charts' words and comments.
//!
//! They are read from their cells, because the library's common model stops at 10,000 rows a sheet.

use office_oxide::xls::{self, XlsDocument};
use office_oxide::xlsx::worksheet::SheetHeaderFooter;
use office_oxide::xlsx::{Cell, CellRef, CellValue, Worksheet, XlsxDocument};

use super::Content;
use super::biff::{self, SheetExtras};
use super::number_format::NumberFormats;
use super::text_boxes::TextBoxes;
use crate::extract::prose::Prose;
use crate::extract::table::Table;

/// How the library writes the fields of a header or a footer that have a value only in print.
const PRINT_FIELDS: [&str; 7] = ["&[Page]", "&[Pages]", "&[Date]", "&[Time]", "&[File]", "&[Path]", "&[Picture]"];

pub fn xlsx(workbook: &XlsxDocument, text_boxes: &TextBoxes) -> Content {
    let styles = workbook.styles.iter().flat_map(|styles| {
        (0..).map_while(|style| Some((styles.number_format_id_for(style)?, styles.number_format_override_for(style))))
    });
    let formats = NumberFormats::new(styles, workbook.workbook.date1904);
    let shown = |cell: &Cell| match cell.value {
        CellValue::Number(number) => formats.show(number, cell.style_index.unwrap_or(0) as usize),
        _ => workbook.format_cell_value(cell),
    };
    Content {
        pages: workbook.worksheets.iter().map(|sheet| xlsx_sheet(sheet, text_boxes, shown)).collect(),
        is_partial: !workbook.unreadable_sheets.is_empty()
            || workbook.worksheets.iter().any(|sheet| sheet.damage.is_some()),
    }
}

fn xlsx_sheet(sheet: &Worksheet, text_boxes: &TextBoxes, shown: impl Fn(&Cell) -> String) -> String {
    let mut table = Table::default();
    for cell in sheet.rows.iter().flat_map(|row| &row.cells) {
        table.set(cell.reference.row as usize, cell.reference.col as usize, &shown(cell));
    }
    for (first, last) in sheet.merged_cells.iter().filter_map(|range| range.split_once(':')) {
        if let Some((first, last)) = CellRef::parse(first).zip(CellRef::parse(last)) {
            table.repeat_down(first.row as usize, first.col as usize, last.row as usize);
        }
    }

    let margins = sheet.header_footer.active("").map(|margin| without_fields(margin.unwrap_or_default()));
    let (headers, footers) = margins.split_at(margins.len() / 2);
    let mut prose = Prose::default();
    prose.heading(1, &sheet.name);
    prose.distinct_paragraphs(headers);
    prose.table(&table);
    sheet.text_shapes.iter().for_each(|shape| prose.paragraph(text_boxes.with_line_breaks(&shape.text)));
    sheet.chart_text.iter().for_each(|chart| prose.paragraph(chart));
    sheet.comments.iter().for_each(|comment| prose.comment(comment.author.as_deref(), &comment.text));
    prose.distinct_paragraphs(footers);
    prose.finish()
}

pub fn xls(workbook: &XlsDocument, bytes: &[u8]) -> Content {
    let (formats, mut sheets) =
        biff::extras(bytes).map(|extras| (Some(extras.formats), extras.sheets)).unwrap_or_default();
    let page = |sheet: &xls::Sheet| xls_sheet(sheet, formats.as_ref(), &sheets.remove(&sheet.name).unwrap_or_default());
    let pages = workbook.sheets.iter().map(page).collect();
    Content { pages, is_partial: workbook.truncated() }
}

fn xls_sheet(sheet: &xls::Sheet, formats: Option<&NumberFormats>, extras: &SheetExtras) -> String {
    let mut table = Table::default();
    for (row, cells) in sheet.rows.iter().enumerate() {
        for (column, cell) in cells.iter().enumerate() {
            let style = sheet.xf.get(row).and_then(|styles| styles.get(column));
            match (cell, formats.zip(style)) {
                (xls::CellValue::Number(number), Some((formats, &style))) => {
                    table.set(row, column, &formats.show(*number, style.into()))
                }
                _ => table.set(row, column, &sheet.display_text(row, column).unwrap_or_default()),
            }
        }
    }
    for &(row, last_row, column, _) in &sheet.merged_cells {
        table.repeat_down(row.into(), column.into(), last_row.into());
    }

    let margin = |code| without_fields(SheetHeaderFooter::text(code, ""));
    let mut prose = Prose::default();
    prose.heading(1, &sheet.name);
    prose.paragraph(&margin(&extras.header));
    prose.table(&table);
    extras.text_boxes.iter().for_each(|text| prose.paragraph(text));
    prose.paragraph(&sheet.chart_text.join("\n"));
    sheet.comments.iter().for_each(|comment| prose.comment(comment.author.as_deref(), &comment.text));
    prose.paragraph(&margin(&extras.footer));
    prose.finish()
}

fn without_fields(margin: String) -> String {
    PRINT_FIELDS.iter().fold(margin, |margin, field| margin.replace(field, ""))
}
