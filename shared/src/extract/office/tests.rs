//! Reads Office files that are built here part by part.

use bytes::Bytes;

use crate::extract::fixtures::{compound_file, pages_of, read_bytes, text_of, zip};
use crate::extract::{ExtractError, Format, read};

const SCHEMAS: &str = "http://schemas.openxmlformats.org";

/// A package whose main part is `folder/main` and is related to `parts`, each given as its kind, name and content.
fn package(folder: &str, main: &str, content: &str, parts: &[(&str, &str, &str)]) -> Vec<u8> {
    let relations = |targets: &[(&str, &str, &str)]| {
        let list: String = targets
            .iter()
            .map(|(kind, name, _)| format!("<Relationship Id='{name}' Type='{SCHEMAS}/officeDocument/2006/relationships/{kind}' Target='{name}.xml'/>"))
            .collect();
        format!("<Relationships xmlns='{SCHEMAS}/package/2006/relationships'>{list}</Relationships>")
    };
    let namespaces = format!(
        "xmlns='{SCHEMAS}/spreadsheetml/2006/main' xmlns:w='{SCHEMAS}/wordprocessingml/2006/main' \
         xmlns:p='{SCHEMAS}/presentationml/2006/main' \
         xmlns:a='{SCHEMAS}/drawingml/2006/main' xmlns:r='{SCHEMAS}/officeDocument/2006/relationships'"
    );
    let part =
        |name: &str, xml: &str| (format!("{folder}/{name}.xml"), xml.replacen('>', &format!(" {namespaces}>"), 1));
    let mut entries = vec![
        (
            "[Content_Types].xml".to_owned(),
            "<Types><Default Extension='xml' ContentType='application/xml'/></Types>".to_owned(),
        ),
        ("_rels/.rels".to_owned(), relations(&[("officeDocument", &format!("{folder}/{main}"), "")])),
        (format!("{folder}/_rels/{main}.xml.rels"), relations(parts)),
        part(main, content),
    ];
    entries.extend(parts.iter().map(|(_, name, xml)| part(name, xml)));
    zip(&entries.iter().map(|(name, xml)| (name.as_str(), xml.as_str())).collect::<Vec<_>>())
}

fn paragraph(text: &str) -> String {
    format!("<w:p><w:r><w:t>{text}</w:t></w:r></w:p>")
}

fn workbook(properties: &str, rows: &str, after_rows: &str) -> Vec<u8> {
    let styles = "<styleSheet><numFmts><numFmt numFmtId='164' formatCode='d mmm yyyy'/></numFmts>\
                  <cellXfs><xf numFmtId='0'/><xf numFmtId='164'/><xf numFmtId='9'/></cellXfs></styleSheet>";
    let sheet = format!("<worksheet><sheetData>{rows}</sheetData>{after_rows}</worksheet>");
    let main =
        format!("<workbook>{properties}<sheets><sheet name='Plan' sheetId='1' r:id='sheet1'/></sheets></workbook>");
    package("xl", "workbook", &main, &[("worksheet", "sheet1", &sheet), ("styles", "styles", styles)])
}

#[test]
fn a_word_file_keeps_its_margins_notes_and_tables_but_not_its_deletions() {
    let row = |left, right| format!("<w:tr><w:tc>{}</w:tc><w:tc>{}</w:tc></w:tr>", paragraph(left), paragraph(right));
    let body = format!(
        "<w:document><w:body><w:p><w:del><w:r><w:delText>Never</w:delText></w:r></w:del><w:ins><w:r><w:t>Due</w:t>\
         </w:r></w:ins>\
         <w:r><w:footnoteReference w:id='2'/></w:r></w:p><w:tbl>{}{}</w:tbl>\
         <w:sectPr><w:headerReference w:type='default' r:id='header1'/></w:sectPr></w:body></w:document>",
        row("Item", "Sum"),
        row("Rent", "900"),
    );
    let header = format!("<w:hdr>{}</w:hdr>", paragraph("Top</w:t><w:ptab w:alignment='right'/><w:t>Right"));
    let footnotes = format!("<w:footnotes><w:footnote w:id='2'>{}</w:footnote></w:footnotes>", paragraph("Or later"));
    let comments =
        format!("<w:comments><w:comment w:id='0' w:author='Ana'>{}</w:comment></w:comments>", paragraph("Sure?"));
    let parts =
        [("header", "header1", &*header), ("footnotes", "footnotes", &footnotes), ("comments", "comments", &comments)];
    let expected = "Top\tRight\n\nDue\n\n| Item | Sum |\n| Rent | 900 |\n\nFootnote: Or later\n\nComment (Ana): Sure?";
    assert_eq!(text_of("wrongly named.xls", package("word", "document", &body, &parts)), expected);
}

#[test]
fn clauses_keep_their_numbers_across_other_paragraphs() {
    let level = |index, style, pattern| {
        format!(
            "<w:lvl w:ilvl='{index}'><w:start w:val='1'/><w:numFmt w:val='{style}'/><w:lvlText w:val='{pattern}'/>\
             </w:lvl>"
        )
    };
    let levels = [level(0, "decimal", "%1."), level(1, "decimal", "%1.%2"), level(2, "lowerLetter", "(%3)")].concat();
    let numbering = format!(
        "<w:numbering><w:abstractNum w:abstractNumId='0'>{levels}</w:abstractNum><w:num w:numId='1'>\
         <w:abstractNumId w:val='0'/></w:num></w:numbering>"
    );
    let clauses = [(0, "Term"), (0, "Rent"), (1, "Amount"), (2, "Heating"), (1, "Amount")].map(|(level, text)| {
        format!(
            "<w:p><w:pPr><w:numPr><w:ilvl w:val='{level}'/><w:numId w:val='1'/></w:numPr></w:pPr><w:r>\
                 <w:t>{text}</w:t></w:r></w:p>"
        )
    });
    let body = format!("<w:document><w:body>{}</w:body></w:document>", clauses.join(&paragraph("Text")));
    let file = package("word", "document", &body, &[("numbering", "numbering", &numbering)]);
    assert_eq!(
        text_of("a.docx", file),
        ["1. Term", "2. Rent", "2.1 Amount", "(a) Heating", "2.2 Amount"].join("\n\nText\n\n")
    );
}

#[test]
fn each_slide_is_a_page() {
    let slide = |text| {
        format!(
            "<p:sld><p:cSld><p:spTree><p:sp><p:txBody><a:p><a:r><a:t>{text}</a:t></a:r></a:p></p:txBody></p:sp>\
             </p:spTree></p:cSld></p:sld>"
        )
    };
    let deck = "<p:presentation><p:sldIdLst><p:sldId id='256' r:id='b'/><p:sldId id='257' r:id='a'/></p:sldIdLst>\
                </p:presentation>";
    let file =
        package("ppt", "presentation", deck, &[("slide", "a", &slide("Second")), ("slide", "b", &slide("First"))]);
    assert_eq!(pages_of("deck", file), ["First", "Second"]);
}

#[test]
fn too_many_slides_are_refused_before_any_is_read() {
    let deck = format!(
        "<p:presentation><p:sldIdLst>{}</p:sldIdLst></p:presentation>",
        "<p:sldId id='1' r:id='a'/>".repeat(5_001)
    );
    assert!(matches!(
        read_bytes("a.pptx", package("ppt", "presentation", &deck, &[])),
        Err(ExtractError::OverLimit(_))
    ));
}

#[test]
fn cells_read_as_shown_in_the_1904_date_system_and_across_merges() {
    let rows = "<row r='1'><c r='A1' t='str'><v>Team</v></c><c r='B1' t='str'><v>Value</v></c></row>\
                <row r='2'><c r='A2' t='str'><v>Red</v></c><c r='B2' s='1'><v>44229</v></c></row>\
                <row r='3'><c r='B3' s='2'><v>0.25</v></c></row>";
    let file = workbook("<workbookPr date1904='1'/>", rows, "<mergeCells><mergeCell ref='A2:A3'/></mergeCells>");
    assert_eq!(text_of("a.xlsx", file), "# Plan\n\n| Team | Value |\n| Red | 3 Feb 2025 |\n| Red | 25% |");
}

#[test]
fn a_long_sheet_is_read_to_its_last_row() {
    let rows: String = (1..=10_050).map(|row| format!("<row r='{row}'><c r='A{row}'><v>{row}</v></c></row>")).collect();
    assert!(text_of("a.xlsx", workbook("", &rows, "")).ends_with("| 10050 |"));
}

#[test]
fn an_old_workbooks_dates_read_as_shown() {
    let record = |kind: u16, data: &[u8]| [&kind.to_le_bytes(), &(data.len() as u16).to_le_bytes(), data].concat();
    let start = |kind: u8| record(0x0809, &[&[0, 6, kind, 0][..], &[0; 12]].concat());
    let globals = |sheet_offset: usize| {
        let format = record(0x041E, b"\xA4\0\x0A\0\0dd.mm.yyyy");
        let style = record(0x00E0, &[&[0, 0, 0xA4, 0][..], &[0; 16]].concat());
        let sheet = record(0x0085, &[&(sheet_offset as u32).to_le_bytes()[..], b"\0\0\x03\0Old"].concat());
        [start(0x05), format, style, sheet, record(0x000A, &[])].concat()
    };
    let cell = record(0x0203, &[&[0; 6][..], &45_691_f64.to_le_bytes()].concat());
    let stream = [globals(globals(0).len()), start(0x10), cell, record(0x000A, &[])].concat();
    assert_eq!(text_of("sheet", compound_file(&[("Workbook", &stream)])), "# Old\n\n03.02.2025");
}

/// Both files hold a sheet "Safe" with the word "marmalade", and were locked by other implementations.
#[test]
fn a_locked_workbook_opens_with_its_password_only() {
    for file in [&include_bytes!("fixtures/locked-agile.xlsx")[..], include_bytes!("fixtures/locked-standard.xlsx")] {
        let open = |password| read("locked", &Bytes::from_static(file), password);
        assert_eq!(open(None), Err(ExtractError::NeedsPassword));
        assert_eq!(open(Some("guess")), Err(ExtractError::WrongPassword));
        let opened = open(Some("sésame")).unwrap();
        assert_eq!(
            (opened.mime_type.as_str(), opened.pages[0].text.as_str()),
            (Format::Xlsx.mime_type(), "# Safe\n\nmarmalade")
        );
    }
}
