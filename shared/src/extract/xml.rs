//! XML as lines of `name: text`, and the office documents that are a single XML file.

use roxmltree::{Document, Node, ParsingOptions};

use super::clean::one_line;
use super::prose::Prose;
use super::table::Table;
use super::{ExtractError, Extracted, charset, damaged, odf, one_page, paged};

const EXCEL_2003: &str = "urn:schemas-microsoft-com:office:spreadsheet";
const SCHEMA_INSTANCE: &str = "http://www.w3.org/2001/XMLSchema-instance";
const MAX_INDENT: usize = 8;
/// Text that goes on for this long without a space is an embedded file.
const MAX_WORD_BYTES: usize = 2_000;

/// XML that is not well-formed is still text, and is kept as written.
pub fn read(bytes: &[u8]) -> Result<Extracted, ExtractError> {
    let xml = charset::read(bytes, charset::declared_in_markup(bytes))?;
    let Ok(document) = parse(&xml) else { return Ok(one_page(xml.to_string())) };
    let root = document.root_element();
    if root.has_tag_name((EXCEL_2003, "Workbook")) {
        return Ok(paged(children(root, "Worksheet").map(excel_sheet)));
    }
    if root.has_tag_name((odf::OFFICE, "document")) {
        return odf::read_document(root, Some(root));
    }
    let mut text = String::new();
    outline(root, 0, &mut text);
    Ok(one_page(text.trim().to_owned()))
}

pub fn parse(xml: &str) -> Result<Document<'_>, ExtractError> {
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    Document::parse_with_options(xml.trim_start(), options).map_err(|_| damaged("its XML is not well-formed"))
}

/// An attribute, in whichever namespace.
pub fn attribute<'a>(element: Node<'a, '_>, name: &str) -> Option<&'a str> {
    element.attributes().find(|attribute| attribute.name() == name).map(|attribute| attribute.value())
}

pub fn number(element: Node, name: &str) -> Option<usize> {
    attribute(element, name)?.parse::<u32>().ok().map(|number| number as usize)
}

pub fn children<'a, 'input>(parent: Node<'a, 'input>, name: &str) -> impl Iterator<Item = Node<'a, 'input>> {
    parent.children().filter(move |child| child.tag_name().name() == name)
}

pub fn descendants<'a, 'input>(root: Node<'a, 'input>, name: &str) -> impl Iterator<Item = Node<'a, 'input>> {
    root.descendants().filter(move |node| node.tag_name().name() == name)
}

pub fn all_text(element: Node) -> String {
    element.descendants().filter(Node::is_text).filter_map(|node| node.text()).collect()
}

fn outline(element: Node, depth: usize, text: &mut String) {
    let has_text = element.children().any(|child| child.is_text() && !all_text(child).trim().is_empty());
    let is_record = !has_text && element.first_element_child().is_some();
    let follows_its_like = element.prev_sibling_element().is_some_and(|other| other.tag_name() == element.tag_name());
    if is_record && (depth == 1 || follows_its_like) {
        text.push('\n');
    }
    text.extend([&" ".repeat(depth.min(MAX_INDENT)), element.tag_name().name()]);
    for attribute in element.attributes().filter(|attribute| attribute.namespace() != Some(SCHEMA_INSTANCE)) {
        text.extend([" ", attribute.name(), "=\"", attribute.value(), "\""]);
    }
    if has_text {
        let content = all_text(element);
        text.push(':');
        for word in content.split_whitespace().filter(|word| word.len() <= MAX_WORD_BYTES || !word.is_ascii()) {
            text.extend([" ", word]);
        }
    }
    text.push('\n');
    if is_record {
        element.children().filter(Node::is_element).for_each(|child| outline(child, depth + 1, text));
    }
}

/// A sheet of the XML that Excel 2003 introduced and that many programs still export as ".xls".
fn excel_sheet(sheet: Node) -> String {
    let mut table = Table::default();
    let mut row_number = 0;
    for row in descendants(sheet, "Row") {
        row_number = number(row, "Index").unwrap_or(row_number + 1);
        let mut column = 0;
        for cell in children(row, "Cell") {
            column = number(cell, "Index").unwrap_or(column + 1);
            let value = one_line(&children(cell, "Data").map(all_text).collect::<String>());
            table.set(row_number, column, value.trim_end_matches("T00:00:00.000"));
            column += number(cell, "MergeAcross").unwrap_or(0);
        }
    }
    let mut prose = Prose::default();
    prose.heading(1, attribute(sheet, "Name").unwrap_or_default());
    prose.table(&table);
    prose.finish()
}

#[cfg(test)]
mod tests {
    use crate::extract::fixtures::text_of;

    #[test]
    fn elements_become_lines_and_records_paragraphs() {
        let xml = b"<?xml version='1.0' encoding='ISO-8859-2'?><shop><item id='1'>\
                    <name>\xa3\xf3d\xbc &amp; <b>co</b></name></item>\
                    <item><name><![CDATA[a<b]]></name></item></shop>";
        assert_eq!(text_of("a.xml", xml), "shop\n\n item id=\"1\"\n  name: Łódź & co\n\n item\n  name: a<b");
    }

    #[test]
    fn malformed_xml_is_kept_as_written() {
        assert_eq!(text_of("a.xml", "<a>R&D</b>"), "<a>R&D</b>");
    }

    #[test]
    fn an_excel_2003_workbook_is_a_table() {
        let xml = "<?xml version='1.0'?><Workbook xmlns='urn:schemas-microsoft-com:office:spreadsheet' \
                   xmlns:ss='urn:schemas-microsoft-com:office:spreadsheet'>\
                   <Worksheet ss:Name='Due'><Table><Row><Cell><Data>Who</Data></Cell><Cell><Data>When</Data></Cell>\
                   </Row>\
                   <Row><Cell ss:Index='2'><Data>2025-02-03T00:00:00.000</Data></Cell></Row></Table></Worksheet>\
                   </Workbook>";
        assert_eq!(text_of("export.xls", xml), "# Due\n\n| Who | When |\n| | 2025-02-03 |");
    }
}
