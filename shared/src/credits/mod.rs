//! The ledger: what answers and source operations cost, and what the owners of the cited documents earn from them.
//!
//! Amounts are whole credits. One table transaction writes a [`Booking`] with every balance that it moves, so no crash
//! and no race can part a balance from its entries.

pub mod accounts;
mod arithmetic;
mod booking;
mod charge;
mod grants;
pub mod leaderboard;
mod people;
mod receipt;
mod spreadsheet;
pub mod terms;
pub mod transactions;
mod work;

use schemars::JsonSchema;
use serde::Serialize;

pub use self::booking::{Booking, Outcome, WorkKind};
pub use self::charge::{Charge, settle_overdue};
pub use self::grants::{NewGrant, grant};
pub use self::receipt::{Receipt, ReceiptSource};
pub use self::spreadsheet::to_csv;
pub use self::work::{Cited, Work, price, require_balance, settle};

/// Part of a list, newest first.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "{T}Page")]
pub struct Page<T> {
    pub items: Vec<T>,
    /// Give it as `cursor` to go on. It is null at the end.
    pub next_cursor: Option<String>,
}
