//! Whole files: locked, damaged, too long, and with an invoice attached.

use bytes::Bytes;
use jiff::civil::date;

use super::{Builder, at, one_page};
use crate::extract::limits::MAX_PAGES;
use crate::extract::pdf::read;
use crate::extract::types::{Declared, ExtractError};

/// Encrypted with AES-256 and the password `lantern`.
const LOCKED: &[u8] = include_bytes!("../fixtures/locked.pdf");
/// Encrypted with AES-128 and an empty password, to forbid copying.
const RESTRICTED: &[u8] = include_bytes!("../fixtures/restricted.pdf");

fn text_of(bytes: &[u8], password: Option<&str>) -> Result<String, ExtractError> {
    read(&Bytes::copy_from_slice(bytes), password).map(|mut file| file.pages.remove(0).text)
}

#[test]
fn a_locked_file_opens_only_with_its_password() {
    assert_eq!(text_of(LOCKED, None), Err(ExtractError::NeedsPassword));
    assert_eq!(text_of(LOCKED, Some("candle")), Err(ExtractError::WrongPassword));
    assert_eq!(text_of(LOCKED, Some("lantern")).unwrap(), "Behind the lock");
}

#[test]
fn an_empty_password_is_never_asked_for() {
    for password in [None, Some("needless")] {
        assert_eq!(text_of(RESTRICTED, password).unwrap(), "Behind the lock");
    }
}

#[test]
fn a_cut_file_is_damaged_even_if_its_first_page_is_whole() {
    let whole = one_page(&at(50, 700, "one")).page("", &at(50, 700, "two")).build();
    let inside_second_page = whole.windows(3).position(|word| word == b"two").unwrap();
    for length in [20, inside_second_page] {
        assert_eq!(text_of(&whole[..length], None), Err(ExtractError::Damaged("the PDF is cut short".into())));
    }
}

#[test]
fn bytes_around_a_file_do_no_harm() {
    let padded = [b"\xEF\xBB\xBF\r\n", &one_page(&at(50, 700, "one")).build()[..], &[0; 3000]].concat();
    assert_eq!(text_of(&padded, None).unwrap(), "one");
}

#[test]
fn too_many_pages_are_refused_by_name() {
    let pdf = Builder { pages: vec!["<< /Type /Page >>".into(); MAX_PAGES + 1], ..Builder::default() };
    assert!(matches!(read(&pdf.build(), None), Err(ExtractError::OverLimit(why)) if why.contains("5000 pages")));
}

fn declared_by(xml: &str) -> Declared {
    let mut pdf = Builder::default();
    let file = format!("<< /F (invoice.XML) /EF << /F {} >> >>", pdf.stream("", xml));
    pdf.catalog = format!("/Names << /EmbeddedFiles << /Kids [<< /Names [(invoice) {file}] >>] >> >>");
    read(&pdf.page("", "").build(), None).unwrap().declared
}

/// Wraps `content` in the elements of `path`.
fn nested(path: &str, content: &str) -> String {
    path.rsplit('/').fold(content.into(), |inner, name| format!("<{name}>{inner}</{name}>"))
}

fn invoice() -> Declared {
    Declared {
        title: None,
        date: Some(date(2025, 3, 4)),
        issuer: Some("Mühle & Sohn".into()),
        total: "119.50".parse().ok(),
        currency: Some("CHF".into()),
        due_date: Some(date(2025, 4, 3)),
    }
}

#[test]
fn both_generations_of_the_cross_industry_syntax_are_read() {
    for (root, header, trade) in [
        ("CrossIndustryInvoice", "ExchangedDocument", "ApplicableHeaderTrade"),
        ("CrossIndustryDocument", "HeaderExchangedDocument", "ApplicableSupplyChainTrade"),
    ] {
        let totals = r#"<GrandTotalAmount currencyID="EUR">125.00</GrandTotalAmount>
            <GrandTotalAmount currencyID="CHF">119.50</GrandTotalAmount>"#;
        let settlement = nested("InvoiceCurrencyCode", "CHF")
            + &nested("SpecifiedTradePaymentTerms/DueDateDateTime/DateTimeString", "20250403")
            + &nested("SpecifiedTradeSettlementMonetarySummation", totals);
        let transaction = nested(&format!("{trade}Agreement/SellerTradeParty/Name"), "Mühle &amp;\n Sohn")
            + &nested(&format!("{trade}Settlement"), &settlement);
        let body = nested(&format!("{header}/IssueDateTime/DateTimeString"), "20250304")
            + &nested("SupplyChainTradeTransaction", &transaction);
        assert_eq!(declared_by(&format!("\u{FEFF}{}", nested(root, &body))), invoice());
    }
}

#[test]
fn the_universal_syntax_is_read() {
    let body = [
        nested("IssueDate", "2025-03-04+01:00"),
        nested("DueDate", "2025-04-03"),
        nested("DocumentCurrencyCode", "CHF"),
        nested("AccountingSupplierParty/Party/PartyLegalEntity/RegistrationName", "Mühle &amp; Sohn"),
        nested("LegalMonetaryTotal/TaxInclusiveAmount", "119.50"),
    ];
    assert_eq!(declared_by(&nested("Invoice", &body.concat())), invoice());
}

#[test]
fn other_attachments_declare_nothing() {
    for xml in ["<Order><IssueDate>2025-03-04</IssueDate></Order>", "<Invoice"] {
        assert_eq!(declared_by(xml), Declared::default());
    }
}
