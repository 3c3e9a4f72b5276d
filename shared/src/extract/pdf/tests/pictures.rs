//! Which pages must be read from their picture, the pictures themselves, and the boxes of quotes on them.

use super::{Builder, at, column, one_page};
use crate::extract::pdf::{quote_boxes, render};
use crate::extract::types::{ExtractError, PageBox};

const SCAN: &str = "q 600 0 0 800 0 0 cm BI /W 1 /H 1 /CS /G /BPC 8 ID x EI Q\n";
const SENTENCE: &str = "The harbour office opens at nine and closes at five each day.";

fn is_unread(content: &str) -> bool {
    one_page(content).first_page().unread
}

#[test]
fn a_scan_is_unread_even_with_a_stamp() {
    assert!(is_unread(SCAN));
    assert!(is_unread(&format!("{SCAN}{}{}", at(50, 780, SENTENCE), at(300, 400, "COPY"))));
}

#[test]
fn a_blank_page_and_text_over_a_background_are_not() {
    assert!(!is_unread(""));
    assert!(!is_unread("1 g 0 0 600 800 re f"));
    assert!(!is_unread(&format!("{SCAN}{}", at(100, 400, SENTENCE))));
}

#[test]
fn the_hidden_text_of_a_scan_is_kept() {
    let page = one_page(&format!("{SCAN}3 Tr {}", at(100, 400, "Short note"))).first_page();
    assert_eq!((page.text.as_str(), page.unread), ("Short note", false));
}

#[test]
fn a_scan_that_is_painted_as_a_pattern_is_unread() {
    assert!(is_unread("/Pattern cs /P1 scn 0 0 600 800 re f"));
}

#[test]
fn letters_drawn_as_outlines_are_unread() {
    assert!(is_unread(&"100 400 m 101 405 104 405 105 400 c f\n".repeat(60)));
}

#[test]
fn glyphs_without_a_true_meaning_are_unread_and_give_no_text() {
    let private = Builder::default().with_alphabet(&["\u{E001}", "\u{E002}"]).page("", "BT /F2 9 Tf (ABBA x) Tj ET");
    let jumbled = one_page(&at(50, 400, &"!\"#$%&'*+#!$;<%=>".repeat(4)));
    for page in [private.first_page(), jumbled.first_page()] {
        assert_eq!((page.text.as_str(), page.unread), ("", true));
    }
}

#[test]
fn a_page_is_drawn_upright_at_the_size_asked_for() {
    let pdf = Builder::default().page("/Rotate 90", "0 0 300 400 re f").build();
    let picture = image::load_from_memory(&render(&pdf, None, &[1], 40).unwrap()[0]).unwrap().into_luma8();
    assert_eq!(picture.dimensions(), (40, 30));
    assert!(picture[(5, 5)][0] < 20 && picture[(35, 25)][0] > 235);
    for missing in [0, 2] {
        assert_eq!(render(&pdf, None, &[missing], 40), Err(ExtractError::NoPicture(missing)));
    }
}

/// Left, top, width and height in points, on a page of this size.
fn in_points(boxes: &[PageBox], (width, height): (f32, f32)) -> Vec<[i32; 4]> {
    let sides = |it: &PageBox| [it.x * width, it.y * height, it.width * width, it.height * height];
    boxes.iter().map(|it| sides(it).map(|side| (side + 0.01).round() as i32)).collect()
}

#[test]
fn a_quote_has_a_box_on_each_of_its_lines() {
    let pdf = one_page(&column(100, 700, &["past the light-", "house at dusk"])).build();
    let boxes = quote_boxes(&pdf, 1, "# The  lighthouse\nat").unwrap();
    assert_eq!(in_points(&boxes, (600.0, 800.0)), [[130, 92, 54, 11], [100, 104, 48, 11]]);
    for absent in ["the windmill", "", "..."] {
        assert_eq!(quote_boxes(&pdf, 1, absent).unwrap(), []);
    }
}

#[test]
fn a_quote_is_matched_to_whole_words_first() {
    let boxes = quote_boxes(&one_page(&column(100, 700, &["Subtotal", "Total"])).build(), 1, "Total").unwrap();
    assert_eq!(in_points(&boxes, (600.0, 800.0)), [[100, 104, 30, 11]]);
}

#[test]
fn boxes_follow_a_page_that_is_turned_and_cropped() {
    let pdf = Builder::default().page("/Rotate 90 /CropBox [50 600 250 750]", &at(100, 700, "dusk")).build();
    assert_eq!(in_points(&quote_boxes(&pdf, 1, "dusk").unwrap(), (150.0, 200.0)), [[98, 50, 11, 24]]);
}
