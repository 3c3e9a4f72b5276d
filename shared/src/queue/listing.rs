//! Lists of items, newest first.

use std::collections::BTreeMap;

use futures::future::try_join_all;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::rows::{Row, View};
use super::{Item, ItemStatus, repository, tally};
use crate::auth::Caller;
use crate::documents::Label;
use crate::error::{Error, Result};
use crate::ids::{ItemId, UserId};
use crate::store::Range;
use crate::vault::Vault;

const DEFAULT_LIMIT: usize = 100;
const MAX_LIMIT: usize = 1_000;
/// A function's reply holds 6 MB.
const MAX_PAGE_BYTES: usize = 4 * 1024 * 1024;
const SEARCH_STEP: usize = 10_000;
const MAX_STATUS_CHECKS: usize = 100;

#[derive(Deserialize, JsonSchema)]
pub struct ItemQuery {
    status: Option<ItemStatus>,
    /// A collection.
    table_name: Option<Label>,
    /// A part of the URL or the title.
    search: Option<String>,
    /// A user's id, or `mine`. A member always gets their own.
    user_id: Option<String>,
    /// 100 by default, and at most 1,000.
    limit: Option<usize>,
    offset: Option<usize>,
    /// The last page's `next_cursor`, which is as quick on the last page as on the first.
    cursor: Option<ItemId>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "{T}Page")]
pub struct ItemPage<T> {
    pub items: Vec<T>,
    pub total: usize,
    pub next_cursor: Option<ItemId>,
}

pub async fn list<T: From<Item> + Serialize>(vault: &Vault, caller: &Caller, query: ItemQuery) -> Result<ItemPage<T>> {
    let (limit, offset) = (query.limit.unwrap_or(DEFAULT_LIMIT), query.offset.unwrap_or(0));
    if !(1..=MAX_LIMIT).contains(&limit) {
        return Err(Error::bad_request("limit is from 1 to 1,000"));
    }
    let owner = match query.user_id.as_deref() {
        None if caller.is_admin() => None,
        Some(id) if caller.is_admin() && id != "mine" => Some(id.parse::<UserId>()?),
        _ => Some(caller.user.clone()),
    };
    let view = View { owner: owner.as_ref(), ..View::of(caller, query.table_name.as_ref()) };
    let mut counts = tally::sums(vault, view, true).await?.counts;
    counts.retain(|status, _| query.status.is_none_or(|wanted| wanted == *status));
    let lists: Vec<_> = counts.keys().map(|status| view.list(*status)).collect();

    // One more than the page holds says whether another follows.
    let mut total = counts.values().sum::<i64>() as usize;
    let ids = match &query.search {
        Some(text) => {
            let mut found = search(vault, lists, &text.to_lowercase()).await?;
            total = found.len();
            found.retain(|id| query.cursor.as_ref().is_none_or(|cursor| id < cursor));
            found.into_iter().skip(offset).take(limit + 1).collect()
        }
        None if offset >= total => Vec::new(),
        // The far end is nearer.
        None if offset > total / 2 && query.cursor.is_none() => {
            let oldest = merged(vault, lists, |list| Range::first(total - offset, list)).await?;
            oldest.into_iter().take(total - offset).rev().take(limit + 1).collect()
        }
        None => {
            let after = query.cursor.as_ref().map(ItemId::to_string);
            let newest =
                merged(vault, lists, |list| Range::last(offset + limit + 1, list).after(after.clone())).await?;
            newest.into_iter().rev().skip(offset).take(limit + 1).collect()
        }
    };

    let (mut page, mut bytes) = (ItemPage { items: Vec::new(), total, next_cursor: None }, 0);
    let mut last = None;
    // An item may have changed hands since its row was read.
    let found = repository::get_many(vault, &caller.team, &ids).await?;
    for item in found.into_iter().filter(|item| repository::manages(caller, item)) {
        if page.items.len() == limit || bytes > MAX_PAGE_BYTES {
            page.next_cursor = last;
            break;
        }
        last = Some(item.id.clone());
        let shown = T::from(item);
        bytes += serde_json::to_vec(&shown).map_or(0, |json| json.len());
        page.items.push(shown);
    }
    Ok(page)
}

/// The ids in a range of each list, oldest first.
async fn merged(vault: &Vault, lists: Vec<String>, range: impl Fn(String) -> Range) -> Result<Vec<ItemId>> {
    let reads: Vec<_> = lists.into_iter().map(|list| vault.records.list::<Row>(range(list))).collect();
    let mut ids: Vec<_> = try_join_all(reads).await?.into_iter().flatten().map(|row| row.id).collect();
    ids.sort();
    ids.dedup();
    Ok(ids)
}

/// Newest first. It reads every row of the lists, but none of their items.
async fn search(vault: &Vault, lists: Vec<String>, text: &str) -> Result<Vec<ItemId>> {
    let mut ids = Vec::new();
    for list in lists {
        let mut after = None;
        loop {
            let rows: Vec<Row> = vault.records.list(Range::first(SEARCH_STEP, list.clone()).after(after)).await?;
            after = rows.get(SEARCH_STEP - 1).map(|last| last.place.clone());
            ids.extend(rows.into_iter().filter(|row| row.text.contains(text)).map(|row| row.id));
            if after.is_none() {
                break;
            }
        }
    }
    ids.sort_by(|a, b| b.cmp(a));
    ids.dedup();
    Ok(ids)
}

/// Leaves out what does not exist or is not the caller's to see.
pub async fn statuses(vault: &Vault, caller: &Caller, ids: &[String]) -> Result<BTreeMap<ItemId, ItemStatus>> {
    if ids.len() > MAX_STATUS_CHECKS {
        return Err(Error::bad_request(format!("ids holds at most {MAX_STATUS_CHECKS} items")));
    }
    let ids: Vec<_> = ids.iter().filter_map(|id| id.parse().ok()).collect();
    let items = repository::get_many(vault, &caller.team, &ids).await?;
    Ok(items.into_iter().filter(|item| repository::manages(caller, item)).map(|item| (item.id, item.status)).collect())
}
