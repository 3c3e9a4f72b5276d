//! OpenDocument texts, spreadsheets and presentations.

mod masters;

use roxmltree::Node;

use self::masters::Masters;
use super::archive::Archive;
use super::prose::Prose;
use super::table::Table;
use super::xml::{self, attribute, children, descendants, number};
use super::{ExtractError, Extracted, Format, cannot_unlock, check_page_count, damaged, one_page, paged};

pub const OFFICE: &str = "urn:oasis:names:tc:opendocument:xmlns:office:1.0";
/// One element can repeat a row or a cell a million times. Further copies would say nothing new.
const MAX_REPEATS: usize = 256;

pub fn read(format: Format, bytes: &[u8], password: Option<&str>) -> Result<Extracted, ExtractError> {
    let mut archive = Archive::open(bytes)?;
    if archive.markup("META-INF/manifest.xml")?.is_some_and(|manifest| manifest.contains(":encryption-data")) {
        return Err(cannot_unlock(format, password));
    }
    let content = archive.markup("content.xml")?.ok_or_else(|| damaged("its content is missing"))?;
    let styles = archive.markup("styles.xml")?.unwrap_or_default();
    let styles = xml::parse(&styles).ok();
    read_document(xml::parse(&content)?.root_element(), styles.as_ref().map(|styles| styles.root_element()))
}

/// Reads the root of the content and the root of the styles, where the headers and footers are.
pub fn read_document(content: Node, styles: Option<Node>) -> Result<Extracted, ExtractError> {
    let body = children(content, "body").find_map(|body| body.first_element_child());
    let body = body.ok_or_else(|| damaged("its content is missing"))?;
    let masters = Masters::of(content, styles);
    let pages = |name| check_page_count(children(body, name).count()).map(|()| children(body, name));
    Ok(match body.tag_name().name() {
        "text" => one_page(text_document(body, &masters)),
        "spreadsheet" => paged(pages("table")?.map(|table| sheet(table, &masters))),
        _ => paged((0..).zip(pages("page")?).map(|(index, page)| slide(page, index == 0, &masters))),
    })
}

fn text_document(body: Node, masters: &Masters) -> String {
    let margins = |kind| masters.margins(kind).map(|part| text(part, Prose::default())).collect::<Vec<_>>();
    let mut prose = Prose::default();
    prose.distinct_paragraphs(&margins("header"));
    blocks(body, &mut prose);
    prose.distinct_paragraphs(&margins("footer"));
    prose.finish()
}

fn sheet(sheet: Node, masters: &Masters) -> String {
    let mut prose = Prose::default();
    prose.heading(1, attribute(sheet, "name").unwrap_or_default());
    prose.distinct_paragraphs(&masters.sheet_margins(sheet, "header"));
    table(sheet, &mut prose);
    children(sheet, "shapes").for_each(|shapes| blocks(shapes, &mut prose));
    prose.distinct_paragraphs(&masters.sheet_margins(sheet, "footer"));
    prose.finish()
}

/// Text that the masters put on every slide is written once, on the first.
fn slide(slide: Node, is_first: bool, masters: &Masters) -> String {
    let mut prose = Prose::default();
    blocks(slide, &mut prose);
    if is_first {
        let shapes = masters.slide_shapes().map(|shape| text(shape, Prose::unmarked()));
        prose.distinct_paragraphs(&shapes.collect::<Vec<_>>());
    }
    prose.paragraph(masters.slide_footer(slide).unwrap_or_default());
    prose.finish()
}

fn text(parent: Node, mut prose: Prose) -> String {
    blocks(parent, &mut prose);
    prose.finish()
}

fn blocks(parent: Node, prose: &mut Prose) {
    parent.children().filter(Node::is_element).for_each(|element| block(element, prose));
}

fn block(element: Node, prose: &mut Prose) {
    match element.tag_name().name() {
        "p" => paragraph(element, prose, Prose::paragraph),
        "h" => {
            paragraph(element, prose, |prose, line| prose.heading(number(element, "outline-level").unwrap_or(1), line))
        }
        "list" => list(element, 0, prose),
        "table" => table(element, prose),
        "note" => {
            let label = if attribute(element, "note-class") == Some("endnote") { "Endnote" } else { "Footnote" };
            children(element, "note-body").for_each(|body| prose.labelled(label, &text(body, Prose::unmarked())))
        }
        "notes" => prose.labelled("Notes", &text(element, Prose::unmarked())),
        "annotation" => {
            let author = children(element, "creator").find_map(|creator| creator.text());
            prose.comment(author, &text(element, Prose::unmarked()));
        }
        "frame" if attribute(element, "class") == Some("title") => prose.heading(1, &text(element, Prose::unmarked())),
        "frame" if attribute(element, "class") == Some("page-number") => {}
        "title" | "desc" => prose.paragraph(element.text().unwrap_or_default()),
        "tracked-changes" | "forms" => {}
        "section" if attribute(element, "display") == Some("none") => {}
        _ => blocks(element, prose),
    }
}

/// Writes a paragraph's own words, and after them the notes, comments and shapes that are anchored in it.
fn paragraph(element: Node, prose: &mut Prose, write: impl FnOnce(&mut Prose, &str)) {
    let (mut line, mut anchored) = (String::new(), Vec::new());
    inline(element, &mut line, &mut anchored);
    write(prose, &line);
    anchored.into_iter().for_each(|element| block(element, prose));
}

fn inline<'a, 'input>(parent: Node<'a, 'input>, line: &mut String, anchored: &mut Vec<Node<'a, 'input>>) {
    for child in parent.children() {
        match child.tag_name().name() {
            _ if child.is_text() => line.push_str(&child.text().unwrap_or_default().replace('\n', " ")),
            _ if is_drawing(child) => anchored.push(child),
            "note" | "annotation" => anchored.push(child),
            "s" => line.push(' '),
            "tab" => line.push('\t'),
            "line-break" => line.push('\n'),
            "ruby-text" | "script" => {}
            _ => inline(child, line, anchored),
        }
    }
}

fn is_drawing(element: Node) -> bool {
    element.tag_name().namespace().is_some_and(|namespace| namespace.contains(":drawing:"))
}

/// A comment or a shape that is attached to a cell, and is no part of its value.
fn floats_over_cell(element: &Node) -> bool {
    element.tag_name().name() == "annotation" || is_drawing(*element)
}

fn list(element: Node, depth: usize, prose: &mut Prose) {
    for child in element.children().flat_map(|item| item.children()) {
        match child.tag_name().name() {
            "p" => paragraph(child, prose, |prose, line| prose.item(depth, None, line)),
            "list" => list(child, depth + 1, prose),
            _ => block(child, prose),
        }
    }
}

fn table(element: Node, prose: &mut Prose) {
    let belongs_here = |row: &Node| row.ancestors().find(|other| other.tag_name().name() == "table") == Some(element);
    let (mut table, mut merges, mut floating) = (Table::default(), Vec::new(), Vec::new());
    let mut row_number = 0;
    for row in descendants(element, "table-row").filter(belongs_here) {
        let rows = number(row, "number-rows-repeated").unwrap_or(1);
        let mut column = 0;
        for cell in row.children().filter(Node::is_element) {
            let columns = number(cell, "number-columns-repeated").unwrap_or(1);
            let text = cell_text(cell);
            for row_number in (row_number..).take(if text.is_empty() { 0 } else { rows.min(MAX_REPEATS) }) {
                (column..).take(columns.min(MAX_REPEATS)).for_each(|column| table.set(row_number, column, &text));
            }
            if let Some(span @ 2..) = number(cell, "number-rows-spanned") {
                merges.push((row_number, column, row_number + span - 1));
            }
            floating.extend(cell.children().filter(floats_over_cell));
            column += columns;
        }
        row_number += rows;
    }
    merges.into_iter().for_each(|(row, column, last_row)| table.repeat_down(row, column, last_row));
    prose.table(&table);
    floating.into_iter().for_each(|element| block(element, prose));
}

/// A cell holds its text as it is shown. Some programs write only the value.
fn cell_text(cell: Node) -> String {
    let mut prose = Prose::unmarked();
    cell.children().filter(|child| !floats_over_cell(child)).for_each(|child| block(child, &mut prose));
    let value =
        || ["string-value", "date-value", "boolean-value", "value"].into_iter().find_map(|name| attribute(cell, name));
    match prose.finish() {
        shown if shown.is_empty() => value().unwrap_or_default().to_owned(),
        shown => shown,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::extract::fixtures::{pages_of, read_bytes, text_of, zip};

    fn file(body: &str) -> Vec<u8> {
        let content = format!(
            "<content xmlns:d='urn:oasis:names:tc:opendocument:xmlns:drawing:1.0'><body>{body}</body></content>"
        );
        let styles = "<styles><master-page><header><p>Top</p></header><header-left><p>Top</p></header-left>\
                      <footer><p>Foot</p></footer></master-page></styles>";
        zip(&[("content.xml", &content), ("styles.xml", styles)])
    }

    #[test]
    fn a_text_keeps_its_notes_and_boxes_but_not_its_deletions() {
        let body = "<text><tracked-changes><deletion><p>Gone</p></deletion></tracked-changes>\
                    <h outline-level='2'>Rent</h>\
                    <p>Due<note><note-citation>1</note-citation><note-body><p>Or later</p></note-body></note>\
                    <s/>monthly\
                    <annotation><creator>Ana</creator><p>Sure?</p></annotation><d:frame><d:text-box><p>Box</p>\
                    </d:text-box></d:frame></p>\
                    <list><list-item><p>Keys</p></list-item></list></text>";
        let expected =
            "Top\n\n## Rent\n\nDue monthly\n\nFootnote: Or later\n\nComment (Ana): Sure?\n\nBox\n\n- Keys\n\nFoot";
        assert_eq!(text_of("a.odt", file(body)), expected);
    }

    #[test]
    fn a_million_empty_rows_cost_nothing() {
        let body = "<spreadsheet><table name='Q1'><table-row><table-cell><p>Item</p></table-cell><table-cell>\
                    <p>Share</p></table-cell></table-row>\
                    <table-row><table-cell value='7'/><table-cell value='0.5'><p>50%</p></table-cell></table-row>\
                    <table-row number-rows-repeated='1048574'><table-cell number-columns-repeated='16384'/>\
                    </table-row></table>\
                    <table name='Q2'/></spreadsheet>";
        assert_eq!(pages_of("a.ods", file(body)), ["# Q1\n\n| Item | Share |\n| 7 | 50% |", "# Q2"]);
    }

    #[test]
    fn slides_are_pages_with_their_notes() {
        let body = "<presentation><page><frame class='title'><p>Plan</p></frame><notes><p>Smile</p></notes></page>\
                    <page/></presentation>";
        assert_eq!(pages_of("a.odp", file(body)), ["# Plan\n\nNotes: Smile", ""]);
    }

    #[test]
    fn too_many_slides_are_refused_by_the_limits_name() {
        let error = read_bytes("a.odp", file(&format!("<presentation>{}</presentation>", "<page/>".repeat(5_001))));
        assert_eq!(error.unwrap_err().to_string(), "the file has 5001 pages, over the limit of 5000 pages");
    }

    #[test]
    fn a_locked_file_says_so() {
        let locked = zip(&[("META-INF/manifest.xml", "<manifest:encryption-data/>")]);
        assert_eq!(read_bytes("a.odt", &locked), Err(ExtractError::NeedsPassword));
        assert!(matches!(read(Format::Odt, &locked, Some("guess")), Err(ExtractError::Unsupported(_))));
    }
}
