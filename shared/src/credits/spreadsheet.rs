//! Transactions as CSV, in which nothing that a person typed can become a formula.

use jiff::Timestamp;
use serde::Serialize;

use super::transactions::{self, Selection};
use super::{Outcome, WorkKind, people};
use crate::auth::Caller;
use crate::error::{Error, Result};
use crate::vault::Vault;

/// Without it, Excel reads UTF-8 as the system's own code page.
const BYTE_ORDER_MARK: &str = "\u{FEFF}";
const HEADER: &str = "transaction_id,at,user,kind,operation,outcome,model,input_tokens,output_tokens,model_cost,\
    duration_ms,hourly_rate,fee,distributed,granted,balance_after,sources,note\r\n";

/// In the order of [`HEADER`].
#[derive(Serialize)]
struct Row {
    id: String,
    at: Timestamp,
    user: String,
    kind: WorkKind,
    operation: String,
    outcome: Outcome,
    model: Option<String>,
    input_tokens: u64,
    output_tokens: u64,
    model_cost: u64,
    duration_ms: u32,
    hourly_rate: u32,
    fee: i64,
    distributed: i64,
    granted: i64,
    balance_after: i64,
    sources: usize,
    note: Option<String>,
}

/// Oldest first, so that a user's balances read downwards.
pub async fn to_csv(vault: &Vault, caller: &Caller, selection: &Selection) -> Result<Vec<u8>> {
    let bookings = transactions::all(vault, caller, selection).await?;
    let users = bookings.iter().map(|booking| booking.user.clone()).collect();
    let names = people::names(vault, &caller.team, users).await?;
    let start = [BYTE_ORDER_MARK, HEADER].concat().into_bytes();
    let mut sheet = csv::WriterBuilder::new().has_headers(false).terminator(csv::Terminator::CRLF).from_writer(start);
    for booking in bookings.into_iter().rev() {
        let row = Row {
            id: as_text(&booking.id),
            at: booking.at,
            user: as_text(names.get(&booking.user).map_or(booking.user.as_str(), String::as_str)),
            kind: booking.kind,
            operation: as_text(&booking.operation),
            outcome: booking.outcome,
            model: booking.model.as_ref().map(|model| as_text(&model.to_string())),
            input_tokens: booking.usage.input_tokens,
            output_tokens: booking.usage.output_tokens,
            model_cost: booking.model_cost,
            duration_ms: booking.duration_ms,
            hourly_rate: booking.terms.hourly_rate,
            fee: booking.fee,
            distributed: booking.earnings().values().sum(),
            granted: booking.grant.as_ref().map_or(0, |grant| grant.amount),
            balance_after: booking.balance_after,
            sources: booking.shares.len(),
            note: booking.grant.and_then(|grant| grant.note).map(|note| as_text(&note)),
        };
        sheet.serialize(row).map_err(|error| Error::Internal(error.to_string()))?;
    }
    sheet.into_inner().map_err(|error| Error::Internal(error.to_string()))
}

/// Puts an apostrophe before what a spreadsheet would compute, or round as a number. Where the list separator is a
/// semicolon or a tab, a cell also starts after one of those, or after a line break.
fn as_text(text: &str) -> String {
    let is_formula = |cell: &str| {
        cell.trim_start_matches(|c: char| c.is_whitespace() || c == '"')
            .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
    };
    let cells = text.split_inclusive([';', '\t', '\r', '\n']);
    cells.flat_map(|cell| [if is_formula(cell) || cell.parse::<f64>().is_ok() { "'" } else { "" }, cell]).collect()
}
