//! The small rows that point at items. They are written in their item's transaction, one for each way of looking at
//! the queue, so that a list or a claim reads only what it wants.

use serde::{Deserialize, Serialize};

use super::{Item, ItemStatus};
use crate::auth::Caller;
use crate::documents::Label;
use crate::ids::{ItemId, TeamId, UserId};
use crate::store::{Key, Record, Transaction, keys};

/// A part of a team's queue. `None` stands for all.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub team: &'a TeamId,
    pub owner: Option<&'a UserId>,
    pub collection: Option<&'a Label>,
}

impl<'a> View<'a> {
    /// All that the caller may see: an admin the team's items, and a member their own.
    pub fn of(caller: &'a Caller, collection: Option<&'a Label>) -> Self {
        Self { team: &caller.team, owner: (!caller.is_admin()).then_some(&caller.user), collection }
    }

    /// The partition of its items with `status`, oldest first.
    pub fn list(self, status: ItemStatus) -> String {
        keys::queue_rows(self.team, "list", self.owner, self.collection.map(|name| &**name), status.as_str())
    }

    /// The partition of its items with `status`, in the order in which they start.
    pub fn line(self, status: ItemStatus) -> String {
        keys::queue_rows(self.team, "line", self.owner, self.collection.map(|name| &**name), status.as_str())
    }
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Row {
    /// Not stored again, since a row is only ever written from its item.
    #[serde(skip)]
    partition: String,
    /// Its sort key.
    pub place: String,
    pub id: ItemId,
    /// The URL and the title in lower case, in the rows of lists.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub text: String,
}

impl Record for Row {
    fn key(&self) -> Key {
        Key { partition: self.partition.clone(), sort: self.place.clone() }
    }
}

/// Adds the writes that turn the rows of `old` into those of `new`.
pub(super) fn rewrite(transaction: Transaction, old: Option<&Item>, new: Option<&Item>) -> Transaction {
    let [old, new] = [old, new].map(|item| item.map(rows_of).unwrap_or_default());
    let gone = old.iter().map(Row::key).filter(|key| !new.iter().any(|row| row.key() == *key));
    let transaction = gone.fold(transaction, Transaction::delete);
    new.iter().filter(|row| !old.contains(row)).fold(transaction, |transaction, row| transaction.put(row))
}

fn rows_of(item: &Item) -> Vec<Row> {
    let row = |partition, place, text| Row { partition, place, id: item.id.clone(), text };
    let title = item.request.source_title.as_deref().unwrap_or_default();
    let text = format!("{}\n{title}", item.request.source_url.as_str()).to_lowercase();
    let mut rows = Vec::new();
    for owner in [None, Some(&item.owner)] {
        for collection in std::iter::once(None).chain(item.collection.as_ref().map(Some)) {
            let view = View { team: &item.team, owner, collection };
            rows.push(row(view.list(item.status), item.id.to_string(), text.clone()));
            if item.status.is_in_line() {
                let place = format!("{:03}-{}", item.priority.rank(), item.id);
                rows.push(row(view.line(item.status), place, String::new()));
            }
        }
    }
    if let Some(document) = item.document.as_ref().filter(|_| item.status.is_over()) {
        rows.push(row(keys::items_of_document(&item.team, document), item.id.to_string(), String::new()));
    }
    if item.is_run_by_vault() {
        rows.push(row(keys::running_items(&item.team), item.id.to_string(), String::new()));
    }
    rows
}
