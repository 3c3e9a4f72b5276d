//! A user's balance, and the numbered entries that it is the sum of.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Booking, Page, people};
use crate::auth::Caller;
use crate::error::{Error, Result};
use crate::ids::{TeamId, UserId};
use crate::store::{Key, Range, Record, Transaction, keys};
use crate::vault::Vault;

/// The largest whole number that every JSON reader holds exactly.
const MAX_BALANCE: i64 = (1 << 53) - 1;

#[derive(Serialize, Deserialize)]
struct Account {
    team: TeamId,
    user: UserId,
    balance: i64,
    entries: u64,
}

impl Record for Account {
    fn key(&self) -> Key {
        keys::account(&self.team, &self.user)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "EntryReason")]
pub enum Reason {
    Fee,
    Share,
    Grant,
}

/// One move of a balance. It does not say who asked the question that earned a share.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "BalanceEntry")]
pub struct Entry {
    /// Counts from 1, without gaps.
    pub number: u64,
    pub at: Timestamp,
    pub reason: Reason,
    /// Below zero for a fee.
    pub amount: i64,
    /// After this entry.
    pub balance: i64,
    pub transaction_id: String,
}

#[derive(Serialize, Deserialize)]
struct StoredEntry {
    team: TeamId,
    user: UserId,
    entry: Entry,
}

impl Record for StoredEntry {
    fn key(&self) -> Key {
        keys::account_entry(&self.team, &self.user, self.entry.number)
    }
}

#[derive(Serialize, JsonSchema)]
pub struct Balance {
    pub user_id: UserId,
    pub name: Option<String>,
    pub balance: i64,
}

/// Adds to `writes` a move of `user`'s balance, which holds only if nobody moves it first. Returns the new balance too.
pub(super) async fn post(
    vault: &Vault,
    writes: Transaction,
    booking: &Booking,
    user: &UserId,
    reason: Reason,
    amount: i64,
) -> Result<(Transaction, i64)> {
    let stored = vault.records.get::<Account>(&keys::account(&booking.team, user)).await?;
    let (before, entries) = stored.as_ref().map_or((0, 0), |account| (account.balance, account.entries));
    if amount == 0 {
        return Ok((writes, before));
    }
    let balance = before.checked_add(amount).filter(|balance| (-MAX_BALANCE..=MAX_BALANCE).contains(balance));
    let balance = balance.ok_or_else(|| Error::Conflict(format!("a balance cannot pass {MAX_BALANCE}")))?;
    let (team, user, number) = (booking.team.clone(), user.clone(), entries + 1);
    let account = Account { team: team.clone(), user: user.clone(), balance, entries: number };
    let entry = Entry { number, at: booking.at, reason, amount, balance, transaction_id: booking.id.clone() };
    Ok((writes.replace(stored.as_ref(), &account).create(&StoredEntry { team, user, entry }), balance))
}

/// Sets each balance to its last entry's. An export of a vault in use reads the entries later, and may hold more.
pub async fn align_with_entries(vault: &Vault, team: &TeamId) -> Result<()> {
    for stored in vault.records.range::<Account>(Range::all(keys::accounts(team))).await? {
        let last = history(vault, team, &stored.user, 1, None).await?.items.pop();
        if let Some(Entry { number, balance, .. }) = last.filter(|last| last.number > stored.entries) {
            let account = Account { team: team.clone(), user: stored.user.clone(), balance, entries: number };
            vault.records.commit(Transaction::new().replace(Some(&stored), &account)).await?;
        }
    }
    Ok(())
}

pub async fn balance(vault: &Vault, team: &TeamId, user: &UserId) -> Result<i64> {
    Ok(vault.records.get::<Account>(&keys::account(team, user)).await?.map_or(0, |account| account.balance))
}

/// Whose account a request is about: the caller's own, unless an admin has `named` another.
pub async fn holder(vault: &Vault, caller: &Caller, named: Option<&str>) -> Result<UserId> {
    match named {
        Some(named) if named != caller.user.as_str() && UserId::of(named.trim()) != caller.user => {
            caller.require_admin("see another user's credits")?;
            people::find(vault, &caller.team, named).await
        }
        _ => Ok(caller.user.clone()),
    }
}

/// Everyone who has had an entry, the highest balance first.
pub async fn balances(vault: &Vault, caller: &Caller) -> Result<Vec<Balance>> {
    caller.require_admin("see the team's balances")?;
    let mut accounts = vault.records.list::<Account>(Range::all(keys::accounts(&caller.team))).await?;
    accounts.sort_by_key(|account| -account.balance);
    let mut names = people::names(vault, &caller.team, accounts.iter().map(|a| a.user.clone()).collect()).await?;
    let shown = |Account { user, balance, .. }| Balance { name: names.remove(&user), user_id: user, balance };
    Ok(accounts.into_iter().map(shown).collect())
}

/// The entries before the one numbered `before`.
pub async fn history(
    vault: &Vault,
    team: &TeamId,
    user: &UserId,
    limit: usize,
    before: Option<u64>,
) -> Result<Page<Entry>> {
    let range = Range::last(limit, keys::account_entries(team, user)).after(before.map(keys::ordinal));
    let items: Vec<_> = vault.records.list::<StoredEntry>(range).await?.into_iter().map(|kept| kept.entry).collect();
    let next_cursor = items.last().filter(|last| last.number > 1).map(|last| last.number.to_string());
    Ok(Page { items, next_cursor })
}
