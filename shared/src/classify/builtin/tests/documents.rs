//! Everything that is not a bill.

use super::{classified, classify, file, shown};
use crate::classify::classification::{Fields, Kind};
use crate::extract::Page;

const LEASE: &str = "# Workshop lease

    This lease is made on 12 March 2024 between Mill Estates Ltd (the landlord) and Ada Byrne (the tenant).

    The tenant shall pay a rent of £900.00 a month. The landlord shall repair the roof.

    The lease ends on 31 March 2029. The landlord holds a deposit, and returns the deposit when the tenant leaves.";

#[test]
fn a_contract_is_filed_by_its_heading_and_its_own_words() {
    let lease = classified(LEASE);
    assert_eq!((shown(lease.title), lease.kind), ("Workshop lease".into(), Some(Kind::Contract)));
    assert_eq!((shown(lease.date), shown(lease.language)), ("2024-03-12".into(), "en".into()));
    assert!(shown(lease.summary).starts_with("This lease is made on 12 March 2024 between"));
    assert!(
        ["contract", "property", "tenant"].iter().all(|tag| lease.tags.contains(&tag.to_string())),
        "{:?}",
        lease.tags
    );
    assert_eq!(lease.fields, Fields::default());
}

#[test]
fn kinds_are_told_by_name_and_by_vocabulary() {
    for (text, kind) in [
        ("Mietvertrag\nDer Vermieter überlässt dem Mieter die Wohnung.", Kind::Contract),
        ("Ada Byrne\nDear Mr Cole,\nYour invoice has not reached us.\nYours sincerely", Kind::Letter),
        ("Bank statement\nOpening balance 10.00\nTotal paid in 5.00\nClosing balance 15.00", Kind::Statement),
        ("Payslip\nGross pay 2,000.00\nTotal deductions 400.00\nNet pay 1,600.00", Kind::Payslip),
        ("Purchase order 12\nSubtotal 10.00\nVAT 2.00\nTotal 12.00", Kind::Order),
        ("Compte rendu de la réunion\nLe budget est adopté.", Kind::Minutes),
        ("How to write an invoice\nStep 1 is to number it.", Kind::Manual),
        ("Party budget\nCake 20.00\nBalloons 5.00\nTotal 25.00", Kind::Note),
    ] {
        assert_eq!(classified(text).kind, Some(kind), "{text}");
    }
}

#[test]
fn a_long_text_that_uses_the_words_of_a_till_is_no_receipt() {
    let history = "The firm kept its cash through every change of owner\nSee the table\n".repeat(100);
    let text = format!("A history of the firm\nTotal assets  $411.90\nCash  $30.00\nFounded at 10:30\n{history}");
    assert_eq!(classified(&text).fields, Fields::default());
}

#[test]
fn speakers_are_not_tags() {
    let text = "Ada Byrne: The boiler is broken.\n\nJon Cole: I can mend the boiler.\n\n".repeat(3);
    let tags = classify("1.vtt", &file("text/vtt", &text)).tags;
    assert_eq!(tags[..2], ["transcript", "boiler"]);
}

#[test]
fn a_list_of_invoices_is_a_table() {
    let table = file("text/csv", "| Invoice | Date | Total |\n| 1 | 2025-01-02 | 5.00 |\n| 2 | 2025-01-03 | 6.00 |");
    let list = classify("2025/open-invoices.csv", &table);
    assert_eq!((list.kind, list.date, shown(list.title)), (Some(Kind::Spreadsheet), None, "Open invoices".into()));
    assert_eq!(shown(list.summary), "A table with the columns Invoice, Date, Total.");
}

#[test]
fn only_a_date_that_the_document_gives_itself_counts() {
    for (text, expected) in [
        ("The harbour\nThe harbour was opened on 4 May 1921 and closed on 9 June 1987.", "-"),
        ("The charter was signed on 4 May 1921 by all nine villages.", "-"),
        ("Ada Byrne\nDate of birth: 4 May 1990", "-"),
        ("Cover\nValid 1 May 2025 to 30 April 2026", "-"),
        ("Ada Byrne\nKöln, den 4. Mai 2025\nSehr geehrte Frau Sommer,", "2025-05-04"),
        ("Team meeting, 4 May 2025\nWe move on 1 June 2025.", "2025-05-04"),
        ("Roof survey\nPublished May 4, 2025\nThe roof is sound.", "2025-05-04"),
    ] {
        assert_eq!(shown(classified(text).date), expected, "{text}");
    }
}

#[test]
fn a_declared_title_wins_unless_the_heading_is_clearly_better() {
    for (declared, expected) in [
        ("Lease of the old mill", "Lease of the old mill"),
        ("Microsoft Word - draft3.docx", "Workshop lease"),
        ("Workshop lease | Mill Estates", "Workshop lease"),
    ] {
        let mut extracted = file("application/pdf", LEASE);
        extracted.declared.title = Some(declared.into());
        assert_eq!(shown(classify("1.pdf", &extracted).title), expected);
    }
}

#[test]
fn a_photo_without_text_is_named_after_its_file() {
    let photo = classify("trip/IMG_0042.jpg", &file("image/jpeg", ""));
    assert_eq!((shown(photo.title), photo.kind, photo.summary), ("IMG_0042".into(), Some(Kind::Photo), None));
}

#[test]
fn any_words_get_a_title_a_summary_and_tags() {
    let long_word = format!("Keys {}", "ß".repeat(50_000));
    let texts =
        ["A fine note.", "Keys", "東京の事務所は来月に移転します。", "Ключи лежат у сторожа.", &long_word, LEASE];
    for text in texts {
        let filed = classified(text);
        assert!((1..=100).contains(&filed.title.unwrap().chars().count()));
        assert!((1..=300).contains(&filed.summary.unwrap().chars().count()));
        assert!((2..=6).contains(&filed.tags.len()), "{:?}", filed.tags);
    }
}

#[test]
fn the_end_of_a_long_document_counts_too() {
    let mut extracted = file("application/pdf", "Field notes");
    let page = |number| {
        let subject = if number < 200 { "heron" } else { "otter" };
        Page { number, text: format!("We saw the {subject} there.\n\n").repeat(100), ..Page::default() }
    };
    extracted.pages.extend((2..400).map(page));
    assert!(classify("1.pdf", &extracted).tags.contains(&"otter".to_owned()));
}

#[test]
fn jumbled_text_never_panics() {
    let pieces: Vec<&str> =
        "Invoice~Receipt~Total~Cash~Change~VAT 20%~Bill to:~From:~Date~€~¨~İ~ẞ~¼~年~\t~|~# ~:~-~(~Ltd~S.A.~\
        99999999999999~1.234,50~0.00~03/04/2025~4 May 25~\n~\n~\n\n~ ~ ~  ~\u{301}~\u{0}~é~, ~&~."
            .split('~')
            .collect();
    let mut state = 1_usize;
    let mut next = || {
        state = state.wrapping_mul(1_103_515_245).wrapping_add(12_345);
        pieces[(state >> 16) % pieces.len()]
    };
    for _ in 0..300 {
        let text: String = (0..60).map(|_| next()).collect();
        assert!(classify(next(), &file("image/png", &text)).title.is_some(), "{text}");
    }
}
