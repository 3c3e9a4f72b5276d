//! Reads the XML of an electronic invoice: ZUGFeRD, Factur-X and XRechnung, in the CII or the UBL syntax.

use jiff::civil::Date;
use roxmltree::{Document, Node};

use super::strings;
use crate::extract::types::Declared;

/// Gives nothing for XML that is no invoice.
pub fn read(xml: &[u8]) -> Option<Declared> {
    let xml = strings::decode(xml);
    let document = Document::parse(xml.trim_matches(|letter: char| letter.is_whitespace() || letter == '\0')).ok()?;
    let root = document.root_element();
    let declared = match root.tag_name().name() {
        "CrossIndustryInvoice" | "CrossIndustryDocument" => cross_industry(root),
        "Invoice" if find(root, &["HeaderExchangedDocument"]).is_some() => cross_industry(root),
        "Invoice" | "CreditNote" => universal(root),
        _ => return None,
    };
    (declared != Declared::default()).then_some(declared)
}

/// The versions of this syntax differ in how the names of elements begin, and agree in how they end.
fn cross_industry(root: Node<'_, '_>) -> Declared {
    let settlement = find(root, &["TradeTransaction", "TradeSettlement"]).unwrap_or(root);
    let currency = text(settlement, &["InvoiceCurrencyCode"]);
    // An invoice in a foreign currency may state its total in both.
    let totals = || children(settlement, "MonetarySummation").flat_map(|sums| children(sums, "GrandTotalAmount"));
    let total = totals().find(|total| total.attribute("currencyID") == currency.as_deref()).or_else(|| totals().next());
    Declared {
        title: None,
        date: date(root, &["ExchangedDocument", "IssueDateTime"]),
        issuer: text(root, &["TradeTransaction", "TradeAgreement", "SellerTradeParty", "Name"]),
        total: total.and_then(|total| text(total, &[])?.parse().ok()),
        currency: currency.and_then(currency_code),
        due_date: children(settlement, "PaymentTerms").filter_map(|terms| date(terms, &["DueDateDateTime"])).max(),
    }
}

fn universal(root: Node<'_, '_>) -> Declared {
    let seller = |name: [&str; 2]| text(find(root, &["AccountingSupplierParty", "Party"])?, &name);
    let total = |name: &str| text(root, &["LegalMonetaryTotal", name])?.parse().ok();
    Declared {
        title: None,
        date: date(root, &["IssueDate"]),
        issuer: seller(["PartyLegalEntity", "RegistrationName"]).or_else(|| seller(["PartyName", "Name"])),
        total: total("TaxInclusiveAmount").or_else(|| total("PayableAmount")),
        currency: text(root, &["DocumentCurrencyCode"]).and_then(currency_code),
        due_date: date(root, &["DueDate"]).or_else(|| date(root, &["PaymentMeans", "PaymentDueDate"])),
    }
}

fn children<'a, 'x>(parent: Node<'a, 'x>, name_ending: &str) -> impl Iterator<Item = Node<'a, 'x>> {
    parent.children().filter(move |child| child.tag_name().name().ends_with(name_ending))
}

fn find<'a, 'x>(start: Node<'a, 'x>, path: &[&str]) -> Option<Node<'a, 'x>> {
    let Some((name_ending, rest)) = path.split_first() else { return Some(start) };
    children(start, name_ending).find_map(|child| find(child, rest))
}

fn text(start: Node<'_, '_>, path: &[&str]) -> Option<String> {
    let parts = find(start, path)?.descendants().filter(Node::is_text).filter_map(|node| node.text());
    let words: Vec<&str> = parts.flat_map(str::split_whitespace).collect();
    (!words.is_empty()).then(|| words.join(" "))
}

/// Takes 20240131 as well as 2024-01-31, and ignores a time or a zone after either.
fn date(start: Node<'_, '_>, path: &[&str]) -> Option<Date> {
    let digits: String = text(start, path)?.chars().filter(char::is_ascii_digit).take(8).collect();
    digits.parse().ok()
}

fn currency_code(code: String) -> Option<String> {
    (code.len() == 3 && code.bytes().all(|byte| byte.is_ascii_alphabetic())).then(|| code.to_ascii_uppercase())
}
