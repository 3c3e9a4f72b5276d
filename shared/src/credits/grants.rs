//! Credit that an admin gives, or takes back.

use schemars::JsonSchema;
use serde::Deserialize;

use super::booking::Grant;
use super::{Booking, Outcome, Receipt, WorkKind, accounts, terms};
use crate::auth::Caller;
use crate::error::{Error, Result};
use crate::ids::time_ordered_id;
use crate::models::Usage;
use crate::vault::Vault;

const MAX_AMOUNT: u64 = 1_000_000_000_000;
const MAX_NOTE_CHARS: usize = 200;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewGrant {
    /// A mail address or a user id.
    pub user: String,
    /// Below zero to take credit back.
    pub amount: i64,
    pub note: Option<String>,
    /// Becomes the transaction's id, so that the request can be repeated without granting twice.
    pub id: Option<String>,
}

pub async fn grant(vault: &Vault, caller: &Caller, request: NewGrant) -> Result<Receipt> {
    caller.require_admin("grant credit")?;
    if !(1..=MAX_AMOUNT).contains(&request.amount.unsigned_abs()) {
        return Err(Error::bad_request(format!("an amount is from -{MAX_AMOUNT} to {MAX_AMOUNT}, and not 0")));
    }
    if request.note.as_ref().is_some_and(|note| note.chars().count() > MAX_NOTE_CHARS) {
        return Err(Error::bad_request(format!("a note has at most {MAX_NOTE_CHARS} characters")));
    }
    let booking = Booking {
        team: caller.team.clone(),
        id: request.id.unwrap_or_else(time_ordered_id),
        at: vault.clock.now(),
        user: accounts::holder(vault, caller, Some(&request.user)).await?,
        kind: WorkKind::Grant,
        operation: "grant".into(),
        outcome: Outcome::Completed,
        duration_ms: 0,
        model: None,
        usage: Usage::default(),
        model_cost: 0,
        terms: terms::get(vault, &caller.team).await?,
        fee: 0,
        shares: Vec::new(),
        grant: Some(Grant { amount: request.amount, by: caller.user.clone(), note: request.note }),
        balance_after: 0,
    };
    Receipt::of(vault, caller, booking.book_once(vault).await?).await
}
