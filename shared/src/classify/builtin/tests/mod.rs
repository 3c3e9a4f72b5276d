//! Whole documents, written for these tests, through [`classify`].

mod bills;
mod documents;
mod receipts;

use super::classify;
use crate::classify::classification::Classification;
use crate::extract::{Extracted, Page};

/// A one-page file, less the indentation that the test's source gives its text.
fn file(mime_type: &str, text: &str) -> Extracted {
    let text = text.lines().map(str::trim_start).collect::<Vec<_>>().join("\n");
    let pages = vec![Page { number: 1, text, ..Page::default() }];
    Extracted { mime_type: mime_type.to_owned(), pages, ..Extracted::default() }
}

fn classified(text: &str) -> Classification {
    classify("1.pdf", &file("application/pdf", text))
}

fn shown(value: Option<impl ToString>) -> String {
    value.map_or_else(|| "-".to_owned(), |value| value.to_string())
}

/// `kind | issuer | date | total currency | due date`, with a dash for what is missing.
fn facts(classification: Classification) -> String {
    let Classification { kind, date, fields, .. } = classification;
    let (kind, total) = (shown(kind.map(|kind| kind.as_str())), shown(fields.total));
    let (issuer, currency) = (shown(fields.issuer), shown(fields.currency));
    format!("{kind} | {issuer} | {} | {total} {currency} | {}", shown(date), shown(fields.due_date))
}
