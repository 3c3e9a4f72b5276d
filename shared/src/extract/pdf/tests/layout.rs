//! Words, lines, paragraphs, columns and forms.

use super::{Builder, at, column, one_page, text_of};

const LEFT: [&str; 5] = [
    "The ferry leaves the harbour at",
    "dawn and follows the coast until",
    "the lighthouse comes into view,",
    "where it turns towards the open",
    "sea and the islands that lie far",
];
const RIGHT: [&str; 5] = [
    "beyond the reef. Passengers who",
    "wish to land must tell the crew",
    "before the second bell is rung,",
    "since the boat calls only where",
    "somebody has asked it to stop.",
];

#[test]
fn gaps_part_words_and_kerning_does_not() {
    assert_eq!(text_of("BT /F1 10 Tf 50 700 Td [(W)80(at)-40(er)-250(mill)]TJ ET"), "Water mill");
}

#[test]
fn letter_spaced_words_stay_whole() {
    assert_eq!(text_of("BT /F1 10 Tf 3 Tc 50 700 Td (FINAL NOTICE) Tj ET"), "FINAL NOTICE");
}

#[test]
fn paragraphs_and_headings_are_marked() {
    let heading = "BT /F1 18 Tf 50 740 Td (Timetable) Tj ET\n";
    let text = text_of(&format!("{heading}{}{}", column(50, 700, &LEFT[..2]), column(50, 660, &RIGHT[..2])));
    assert_eq!(text, format!("# Timetable\n\n{}\n\n{}", LEFT[..2].join("\n"), RIGHT[..2].join("\n")));
}

#[test]
fn a_large_total_is_no_heading() {
    let total = "BT /F1 18 Tf 50 600 Td (Total due) Tj 300 0 Td (12.00) Tj ET";
    assert!(text_of(&(column(50, 700, &LEFT) + total)).ends_with("\n\nTotal due    12.00"));
}

#[test]
fn columns_are_read_in_turn_however_they_are_drawn() {
    let (left, right) = (column(50, 700, &LEFT), column(260, 700, &RIGHT));
    let across: String = left.lines().zip(right.lines()).map(|(left, right)| format!("{left} {right}\n")).collect();
    let title = at(50, 740, "A notice that runs over both of the columns below it.");
    for columns in [format!("{left}{right}"), format!("{right}{left}"), across] {
        let text = text_of(&format!("{columns}{title}"));
        assert_eq!(text.split_once("\n\n").unwrap().1, [LEFT, RIGHT].concat().join("\n"));
    }
}

#[test]
fn labels_stay_beside_values_that_are_drawn_later() {
    let labels = column(300, 700, &["Subtotal before any discount", "Tax at the standard rate of 20%", "Total"]);
    let text = text_of(&(labels + &column(520, 700, &["10.00", "2.00", "12.00"])));
    assert_eq!(text, "Subtotal before any discount    10.00\nTax at the standard rate of 20%    2.00\nTotal    12.00");
}

#[test]
fn addresses_side_by_side_stay_apart() {
    let (sender, receiver) = (["Alder Ltd", "14 Mill Lane", "Leeds 2"], ["Ana Ruiz", "Calle Sol 98", "Vigo 36"]);
    let text = text_of(&(column(50, 700, &sender) + &column(350, 700, &receiver)));
    assert_eq!(text, format!("{}\n\n{}", sender.join("\n"), receiver.join("\n")));
}

#[test]
fn the_figures_of_close_cells_do_not_read_as_one_number() {
    assert_eq!(text_of(&(at(50, 700, "2") + &at(66, 700, "150.00"))), "2    150.00");
}

#[test]
fn only_a_hyphen_that_the_line_end_caused_is_dropped() {
    let joined = |lines: &[&str]| text_of(&column(50, 700, lines));
    assert_eq!(joined(&["the light-", "house"]), "the lighthouse");
    assert_eq!(joined(&["an Anglo-", "Saxon ship"]), "an Anglo-Saxon ship");
    assert_eq!(joined(&["well-kept or less well-", "kept"]), "well-kept or less well-kept");
    assert_eq!(joined(&["pre-", "and post-war"]), "pre-\nand post-war");
}

#[test]
fn overprinted_text_is_read_once() {
    assert_eq!(text_of(&format!("{0}1 0 0 1 0.4 0.2 cm {0}", at(50, 700, "Fall sale"))), "Fall sale");
    assert_eq!(text_of("BT /F1 10 Tf 50 700 Td [(a)570(al)570(ll)570(l)]TJ ET"), "all");
}

#[test]
fn turned_pages_and_turned_text_read_the_same() {
    let lines = column(100, 400, &LEFT);
    for turn in [90, 180, 270] {
        assert_eq!(Builder::default().page(&format!("/Rotate {turn}"), &lines).first_page().text, LEFT.join("\n"));
    }
    assert_eq!(text_of(&format!("0 1 -1 0 600 0 cm {lines}")), LEFT.join("\n"));
}

#[test]
fn text_outside_the_page_is_left_out() {
    assert_eq!(text_of(&(at(50, 700, "shown") + &at(50, 900, "trimmed"))), "shown");
}

#[test]
fn a_form_that_draws_itself_is_read_once() {
    let mut pdf = Builder::default();
    let form = pdf.stream("/Subtype /Form /BBox [0 0 600 800]", &(at(50, 700, "inside") + "1 0 0 1 0 -20 cm /X Do"));
    pdf.x_objects = format!("/X {form}");
    assert_eq!(pdf.page("", "/X Do").first_page().text, "inside");
}

#[test]
fn field_values_stand_beside_their_labels_and_comments_follow() {
    let field = |y: usize, entries: &str| format!("<< /Subtype /Widget /Rect [100 {y} 300 {}] {entries} >>", y + 12);
    let annotations = [
        field(697, "/Parent << /FT /Tx /V (Ana Ruiz) >>"),
        field(685, "/FT /Ch /V (es) /Opt [[(fr) (France)] [(es) (Spain)]]"),
        field(673, "/FT /Btn /AS /Yes"),
        field(661, "/FT /Tx /Ff 8192 /V (secret)"),
        field(600, "/FT /Tx /F 2 /V (hidden)"),
        "<< /Subtype /Text /Rect [0 0 9 9] /Contents (Check the date.) >>".into(),
    ];
    let labels = column(50, 700, &["Name", "Land", "Paid", "PIN"]);
    let page = Builder::default().page(&format!("/Annots [{}]", annotations.concat()), &labels).first_page();
    assert_eq!(page.text, "Name    Ana Ruiz\nLand    Spain\nPaid    [x]\nPIN\n\nCheck the date.");
}

#[test]
fn a_stamp_is_read_where_it_is_placed() {
    let mut pdf = Builder::default();
    let appearance = pdf.stream("/Subtype /Form /BBox [0 0 60 12]", &at(0, 2, "APPROVED"));
    let stamp = format!("/Annots [<< /Subtype /Stamp /Rect [200 698 260 710] /AP << /N {appearance} >> >>]");
    assert_eq!(pdf.page(&stamp, &at(50, 700, "Status")).first_page().text, "Status    APPROVED");
}

#[test]
fn a_faulty_instruction_costs_only_itself() {
    assert_eq!(one_page(&format!("Q Q 1 2 cm 5 l /Nothing Do {}", at(50, 700, "after"))).first_page().text, "after");
}
