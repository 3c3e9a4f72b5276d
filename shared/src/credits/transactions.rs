//! Reads the ledger: a member's own transactions, and for an admin the whole team's.

use jiff::civil::Date;
use jiff::tz::Offset;
use schemars::JsonSchema;
use serde::Deserialize;

use super::booking::{Pointer, position_of};
use super::{Booking, Page, Receipt, WorkKind, accounts};
use crate::auth::Caller;
use crate::error::{Error, Result};
use crate::ids::{TeamId, UserId};
use crate::store::{Range, keys};
use crate::vault::Vault;

/// Bounds the work of one request, and keeps an export within the 6 MB that a Lambda function may answer with.
const MAX_EXAMINED: usize = 10_000;
const MAX_STEP: usize = 500;
const MAX_CURSOR_BYTES: usize = 64;

#[derive(Default, Deserialize, JsonSchema)]
pub struct Selection {
    /// For an admin: a mail address or a user id.
    pub user: Option<String>,
    pub kind: Option<WorkKind>,
    /// The first day, in UTC.
    pub from: Option<Date>,
    /// The last day.
    pub to: Option<Date>,
}

pub async fn get(vault: &Vault, caller: &Caller, id: &str) -> Result<Receipt> {
    let booking = Booking::find(vault, &caller.team, id).await?;
    let booking = booking.filter(|booking| caller.is_admin() || booking.user == caller.user);
    Receipt::of(vault, caller, booking.ok_or(Error::NotFound("transaction"))?).await
}

/// A rare `kind` in a long ledger gives a short page, and a cursor to go on from.
pub async fn list(
    vault: &Vault,
    caller: &Caller,
    selection: &Selection,
    limit: usize,
    cursor: Option<String>,
) -> Result<Page<Receipt>> {
    let Page { items, next_cursor } = select(vault, caller, selection, limit, cursor).await?;
    Ok(Page { items: Receipt::of_all(vault, caller, items).await?, next_cursor })
}

/// The whole selection, or a refusal: an export that stopped short would pass for complete.
pub(super) async fn all(vault: &Vault, caller: &Caller, selection: &Selection) -> Result<Vec<Booking>> {
    match select(vault, caller, selection, MAX_EXAMINED, None).await? {
        Page { items, next_cursor: None } => Ok(items),
        _ => Err(Error::TooLarge(format!("an export covers at most {MAX_EXAMINED} transactions: narrow from and to"))),
    }
}

async fn select(
    vault: &Vault,
    caller: &Caller,
    selection: &Selection,
    limit: usize,
    cursor: Option<String>,
) -> Result<Page<Booking>> {
    if cursor.as_ref().is_some_and(|cursor| cursor.len() > MAX_CURSOR_BYTES || hex::decode(cursor).is_err()) {
        return Err(Error::bad_request("the cursor is not one that this route gave"));
    }
    if selection.from.zip(selection.to).is_some_and(|(from, to)| from > to) {
        return Err(Error::bad_request("from lies after to"));
    }
    let user = match &selection.user {
        None if caller.is_admin() => None,
        named => Some(accounts::holder(vault, caller, named.as_deref()).await?),
    };
    let end =
        selection.to.and_then(|last| last.tomorrow().ok()).and_then(|day| Offset::UTC.to_timestamp(day.into()).ok());
    let mut before = cursor.into_iter().chain(end.map(position_of)).min();
    let step = if selection.kind.is_some() { MAX_STEP } else { (limit + 1).min(MAX_STEP) };
    let (mut items, mut examined) = (Vec::new(), 0);
    loop {
        let bookings = read(vault, &caller.team, user.as_ref(), step, before.clone()).await?;
        let is_last_step = bookings.len() < step;
        for booking in bookings {
            if selection.from.is_some_and(|from| Offset::UTC.to_datetime(booking.at).date() < from) {
                return Ok(Page { items, next_cursor: None });
            }
            let is_wanted = selection.kind.is_none_or(|kind| kind == booking.kind);
            if (is_wanted && items.len() == limit) || examined == MAX_EXAMINED {
                return Ok(Page { items, next_cursor: before });
            }
            (before, examined) = (Some(booking.position()), examined + 1);
            items.extend(is_wanted.then_some(booking));
        }
        if is_last_step {
            return Ok(Page { items, next_cursor: None });
        }
    }
}

/// The bookings before a position, newest first.
async fn read(
    vault: &Vault,
    team: &TeamId,
    user: Option<&UserId>,
    limit: usize,
    before: Option<String>,
) -> Result<Vec<Booking>> {
    let Some(user) = user else {
        return Ok(vault.records.list(Range::last(limit, keys::bookings(team)).after(before)).await?);
    };
    let pointers = vault.records.list::<Pointer>(Range::last(limit, keys::user_bookings(team, user)).after(before));
    let keys: Vec<_> = pointers.await?.iter().map(|pointer| keys::booking(team, &pointer.position)).collect();
    let mut bookings = vault.records.get_many::<Booking>(keys).await?;
    bookings.sort_by_cached_key(|booking| std::cmp::Reverse(booking.position()));
    Ok(bookings)
}
