//! The port for state: one table of small items, with the operations and the limits of DynamoDB.

use std::collections::HashSet;

use async_trait::async_trait;
use jiff::Timestamp;

use super::{StoreError, StoreResult};

const MAX_ITEM_BYTES: usize = 400 * 1024;
const MAX_PARTITION_KEY_BYTES: usize = 2_048;
pub const MAX_SORT_KEY_BYTES: usize = 1_024;
const MAX_TRANSACTION_WRITES: usize = 100;
const MAX_TRANSACTION_BYTES: usize = 4 * 1024 * 1024;
/// Attribute names and numbers, which count towards an item's size.
const ITEM_OVERHEAD_BYTES: usize = 96;

/// Every read sees all writes that have returned.
#[async_trait]
pub trait Table: Send + Sync {
    async fn get(&self, key: &Key) -> StoreResult<Option<Item>>;

    /// The items that exist, in no order. The keys are distinct.
    async fn get_many(&self, keys: &[Key]) -> StoreResult<Vec<Item>>;

    /// Fewer items than the limit means that there are no more.
    async fn range(&self, range: &Range) -> StoreResult<Vec<Item>>;

    /// Makes all of the writes, or fails with [`StoreError::Conflict`] and makes none.
    async fn write(&self, writes: Vec<Write>) -> StoreResult<()>;

    /// Drops any copies of overwritten and deleted items that the store itself keeps.
    async fn drop_leftovers(&self) -> StoreResult<()> {
        Ok(())
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub partition: String,
    pub sort: String,
}

/// Names one write of an item. It is random, so an item that was deleted and made again never passes for the old one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Revision(pub i64);

impl Revision {
    pub fn random() -> Self {
        Self(fastrand::i64(0..))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Item {
    pub key: Key,
    pub revision: Revision,
    pub data: String,
    pub expires_at: Option<Timestamp>,
}

/// Part of one partition, in the order of its sort keys' bytes.
#[derive(Clone, Debug)]
pub struct Range {
    pub partition: String,
    /// Starts beyond this sort key.
    pub after: Option<String>,
    pub descending: bool,
    pub limit: usize,
}

impl Range {
    pub fn first(limit: usize, partition: String) -> Self {
        Self { partition, after: None, descending: false, limit }
    }

    pub fn last(limit: usize, partition: String) -> Self {
        Self { descending: true, ..Self::first(limit, partition) }
    }

    pub fn all(partition: String) -> Self {
        Self::first(usize::MAX, partition)
    }

    pub fn after(self, after: Option<String>) -> Self {
        Self { after, ..self }
    }
}

#[derive(Clone, Debug)]
pub struct Write {
    pub key: Key,
    pub expect: Expect,
    pub operation: Operation,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Expect {
    Anything,
    Absent,
    Revision(Revision),
}

#[derive(Clone, Debug)]
pub enum Operation {
    /// An item stays readable for a while after `expires_at`, so readers for whom that matters check it themselves.
    Put {
        revision: Revision,
        data: String,
        expires_at: Option<Timestamp>,
    },
    Delete,
}

impl Write {
    /// Refuses what DynamoDB would. Every adapter calls it, so what passes on a laptop passes on AWS.
    pub fn check_limits(writes: &[Self]) -> StoreResult<()> {
        let refuse = |what: &str| Err(StoreError::Refused(what.into()));
        if writes.len() > MAX_TRANSACTION_WRITES || writes.iter().map(Self::size).sum::<usize>() > MAX_TRANSACTION_BYTES
        {
            return refuse("a transaction of more than 100 writes or 4 MB");
        }
        let mut keys = HashSet::new();
        for write in writes {
            let Key { partition, sort } = &write.key;
            if !(1..=MAX_PARTITION_KEY_BYTES).contains(&partition.len())
                || !(1..=MAX_SORT_KEY_BYTES).contains(&sort.len())
            {
                return refuse("a key that is empty or too long");
            }
            if write.size() > MAX_ITEM_BYTES {
                return refuse("an item of more than 400 KB");
            }
            if !keys.insert(&write.key) {
                return refuse("two writes to one item in a transaction");
            }
        }
        Ok(())
    }

    fn size(&self) -> usize {
        let data = match &self.operation {
            Operation::Put { data, .. } => data.len(),
            Operation::Delete => 0,
        };
        ITEM_OVERHEAD_BYTES + self.key.partition.len() + self.key.sort.len() + data
    }
}
