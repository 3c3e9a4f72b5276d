//! Reads files that LibreOffice saved, in which each feature has a word of its own.
//!
//! They come from `fixtures/source-*` by `soffice --headless --convert-to EXTENSION`. The PPT's summary stream was then
//! removed, since it holds a preview of 600 KB.

use crate::extract::fixtures::pages_of;

const NON_ASCII: &str = "Grüße, Ελλάδα, 東京";
const TABLE: &str = "| Item | Sum |\n| Cellword | 900 |";
const COMMENT: &str = "Comment (Ana): Commentword";

fn pages(name: &str) -> Vec<String> {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("src/extract/office/fixtures");
    pages_of(name, std::fs::read(folder.join(name)).unwrap())
}

/// Each page holds its phrases once and nothing else, in whichever order the format keeps them.
fn assert_pages(name: &str, expected: &[&[&str]]) {
    let pages = pages(name);
    assert_eq!(pages.len(), expected.len(), "{name}");
    for (mut page, phrases) in pages.into_iter().zip(expected) {
        for phrase in *phrases {
            assert!(page.contains(phrase), "{name} lacks {phrase:?}");
            page = page.replacen(phrase, "", 1);
        }
        assert_eq!(page.replace('#', "").trim(), "", "{name}");
    }
}

#[test]
fn a_text_gives_its_margins_notes_comments_and_boxes() {
    let body = ["# Headingword", "Bodyword goes on.", TABLE, NON_ASCII, "Boxword\n\nSecondline", "Lastword"];
    let asides = ["Headerword", "Footerword", "Footnote: Footnoteword", "Endnote: Endnoteword", COMMENT];
    for name in ["text.docx", "text.doc", "text.odt", "text.rtf", "source-text.fodt"] {
        assert_pages(name, &[&[&body[..], &asides].concat()]);
    }
}

#[test]
fn a_book_keeps_its_notes_marks_apart_from_its_words() {
    let body = ["Headingword", "Bodyword[1] goes[i] on.", TABLE, NON_ASCII, "Boxword\n\nSecondline", "Lastword"];
    assert_pages("text.epub", &[&[&body[..], &["[1]Footnoteword", "[i]Endnoteword"]].concat()]);
}

#[test]
fn each_sheet_gives_its_cells_as_shown_and_its_own_margins_comments_and_boxes() {
    let columns = "| Item | Due | Share | Sum |\n";
    let first_row = "| Cellword | 03.02.2025 | 62.5% | 1,234.50 € |";
    let second_row = format!("| {NON_ASCII} | 31.12.2024 | 7.0% | -20.00 € |");
    let first =
        ["# First", "Headerword\tR&D Zürich", columns, first_row, "Boxword\n", "Secondline", COMMENT, "Footerword"];
    let second = ["# Second", columns, &second_row, "Anchoredword 東京", "Comment (Ana): Remarkword", "Page"];
    for name in ["sheets.xlsx", "sheets.xls", "sheets.ods"] {
        assert_pages(name, &[&first, &second]);
    }
}

#[test]
fn each_slide_gives_its_own_notes_comments_and_footer() {
    let first = ["Titleone", "Boxword\n\nSecondline", "Masterword", "Notes: Notesone"];
    let second = ["Titletwo", TABLE, "Footerword", COMMENT, "Notes: Notestwo"];
    let third = ["Titlethree", NON_ASCII, "Notes: Notesthree"];
    for name in ["slides.pptx", "slides.ppt", "slides.odp", "source-slides.fodp"] {
        assert_pages(name, &[&first, &second, &third]);
    }
}
