//! Ligatures, accents, and scripts other than Latin.

use super::{Builder, text_of};

fn in_alphabet(meanings: &[&str], instructions: &str) -> String {
    let content = format!("BT /F2 10 Tf 200 700 Td {instructions} ET");
    Builder::default().with_alphabet(meanings).page("", &content).first_page().text
}

/// Text in an embedded Japanese font that says nothing of its glyphs but which collection they are from.
fn in_japanese(encoding: &str, instructions: &str) -> String {
    let mut pdf = Builder::default();
    let (any_font, _) = hayro_font::StandardFont::Courier.get_font_data();
    let hex: String = (*any_font).as_ref().iter().map(|byte| format!("{byte:02X}")).collect();
    let program = pdf.stream("/Subtype /CIDFontType0C /Filter /ASCIIHexDecode", &hex);
    let collection = "/CIDSystemInfo << /Registry (Adobe) /Ordering (Japan1) /Supplement 2 >>";
    let glyphs = format!("<< /Subtype /CIDFontType0 {collection} /FontDescriptor << /FontFile3 {program} >> >>");
    pdf.fonts = format!("/F3 << /Type /Font /Subtype /Type0 /Encoding /{encoding} /DescendantFonts [{glyphs}] >>");
    pdf.page("", &format!("BT /F3 10 Tf 200 700 Td {instructions} ET")).first_page().text
}

#[test]
fn ligatures_are_spelled_out() {
    assert_eq!(in_alphabet(&["ﬃ", "↵"], "(oAce eBort) Tj"), "office effort");
}

#[test]
fn an_accent_that_is_drawn_apart_joins_its_letter() {
    assert_eq!(in_alphabet(&["¨", "´"], "[(fA)600(ur cafe)600(B)] TJ"), "für café");
}

#[test]
fn a_stroke_through_a_sign_negates_that_sign() {
    assert_eq!(in_alphabet(&["\u{338}"], "[(x A)600(= y)] TJ"), "x ≠ y");
}

#[test]
fn replacement_text_wins_over_glyphs() {
    assert_eq!(
        text_of("BT /F1 10 Tf 50 700 Td (o) Tj /Span << /ActualText (ff) >> BDC (#) Tj EMC (er) Tj ET"),
        "offer"
    );
}

#[test]
fn hebrew_is_in_reading_order_around_figures_and_brackets() {
    let letters = ["ש", "ל", "ו", "ם"];
    assert_eq!(in_alphabet(&letters, r"(\(BA\) 120 DCBA) Tj"), "שלום 120 (של)");
    assert_eq!(in_alphabet(&letters, r"(\)BA\( 120 DCBA) Tj"), "שלום 120 (של)");
    assert_eq!(in_alphabet(&letters, "[(A)1200(B)1200(C)1200(D)] TJ"), "שלום");
}

#[test]
fn arabic_shapes_become_plain_letters() {
    assert_eq!(in_alphabet(&["\u{FEB3}", "\u{FEFC}", "\u{FEE1}"], "(CBA) Tj"), "سلام");
}

#[test]
fn a_space_under_an_arabic_word_does_not_split_it() {
    assert_eq!(in_alphabet(&["ب", "ي", "ت"], "[(CBA)900( )] TJ"), "بيت");
}

#[test]
fn spread_out_japanese_gets_no_spaces() {
    assert_eq!(in_japanese("UniJIS-UCS2-H", "[<6771>-300<4EAC>-300<99C5>] TJ"), "東京駅");
}

#[test]
fn vertical_lines_are_read_from_the_right() {
    assert_eq!(in_japanese("UniJIS-UCS2-V", "<4EAC90FD> Tj 14 0 Td <67714EAC> Tj"), "東京\n京都");
}
