//! Typed, versioned records, written once above the table port.

use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

use super::{Expect, Item, Key, Operation, Range, Revision, StoreError, StoreResult, Table, Write};
use crate::error::Result;

/// The version of everything that this release stores: records, blobs and the index.
pub const FORMAT: u32 = 1;

const MAX_RACES: u32 = 24;
/// Deleted items count towards a transaction's 4 MB.
const DELETES_PER_TRANSACTION: usize = 10;

pub trait Record: Serialize + DeserializeOwned {
    fn key(&self) -> Key;

    /// When the table may drop it.
    fn expires_at(&self) -> Option<Timestamp> {
        None
    }
}

/// A record as it was read, which is what a conditional write needs.
#[derive(Clone, Debug)]
pub struct Stored<T> {
    pub value: T,
    revision: Revision,
}

impl<T> Deref for Stored<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

#[derive(Clone)]
pub struct Records(pub(super) Arc<dyn Table>);

impl Records {
    pub fn new(table: Arc<dyn Table>) -> Self {
        Self(table)
    }

    pub async fn get<T: Record>(&self, key: &Key) -> StoreResult<Option<Stored<T>>> {
        self.0.get(key).await?.map(typed).transpose()
    }

    /// The records that exist, in no order.
    pub async fn get_many<T: Record>(&self, keys: impl IntoIterator<Item = Key>) -> StoreResult<Vec<T>> {
        let keys: Vec<_> = keys.into_iter().collect::<std::collections::HashSet<_>>().into_iter().collect();
        if keys.is_empty() {
            return Ok(Vec::new());
        }
        self.0.get_many(&keys).await?.iter().map(|item| decode(item.data.as_bytes())).collect()
    }

    pub async fn range<T: Record>(&self, range: Range) -> StoreResult<Vec<Stored<T>>> {
        self.0.range(&range).await?.into_iter().map(typed).collect()
    }

    /// As [`range`](Self::range), for a reader that will not write.
    pub async fn list<T: Record>(&self, range: Range) -> StoreResult<Vec<T>> {
        Ok(self.range(range).await?.into_iter().map(|stored| stored.value).collect())
    }

    pub async fn commit(&self, transaction: Transaction) -> StoreResult<()> {
        if transaction.0.is_empty() {
            return Ok(());
        }
        self.0.write(transaction.0).await
    }

    /// Deletes any number of records, in order but not all at once.
    pub async fn delete_all(&self, keys: Vec<Key>) -> StoreResult<()> {
        for batch in keys.chunks(DELETES_PER_TRANSACTION) {
            self.commit(batch.iter().cloned().fold(Transaction::new(), Transaction::delete)).await?;
        }
        Ok(())
    }

    pub async fn drop_leftovers(&self) -> StoreResult<()> {
        self.0.drop_leftovers().await
    }

    /// Runs a read, change and conditional write again for as long as another writer comes first.
    pub async fn until_settled<T, F: Future<Output = Result<T>>>(mut attempt: impl FnMut() -> F) -> Result<T> {
        for race in 1..MAX_RACES {
            match attempt().await {
                Err(error) if error.is_lost_race() => {
                    tokio::time::sleep(Duration::from_millis(fastrand::u64(..=1 << race.min(8)))).await;
                }
                outcome => return outcome,
            }
        }
        attempt().await
    }
}

/// Writes that take effect together or not at all.
#[derive(Default)]
pub struct Transaction(Vec<Write>);

impl Transaction {
    pub fn new() -> Self {
        Self::default()
    }

    /// Writes `record` over whatever is there.
    pub fn put(self, record: &impl Record) -> Self {
        self.put_expecting(record, Expect::Anything)
    }

    /// Writes `record` if there is none yet.
    pub fn create(self, record: &impl Record) -> Self {
        self.put_expecting(record, Expect::Absent)
    }

    /// Writes `record` if its key still holds what was `read` from it, which may be nothing.
    pub fn replace<T: Record>(self, read: Option<&Stored<T>>, record: &T) -> Self {
        self.put_expecting(record, read.map_or(Expect::Absent, |read| Expect::Revision(read.revision)))
    }

    pub fn delete(self, key: Key) -> Self {
        self.with(Write { key, expect: Expect::Anything, operation: Operation::Delete })
    }

    /// Deletes a record if it is still as it was `read`.
    pub fn remove<T: Record>(self, read: &Stored<T>) -> Self {
        self.with(Write { key: read.key(), expect: Expect::Revision(read.revision), operation: Operation::Delete })
    }

    fn put_expecting(self, record: &impl Record, expect: Expect) -> Self {
        let revision = Revision::random();
        let operation = Operation::Put { revision, data: encode(record), expires_at: record.expires_at() };
        self.with(Write { key: record.key(), expect, operation })
    }

    fn with(mut self, write: Write) -> Self {
        self.0.push(write);
        self
    }
}

#[derive(Serialize, Deserialize)]
struct Envelope<T> {
    format: u32,
    data: T,
}

/// JSON that carries its format version.
pub fn encode(data: &impl Serialize) -> String {
    serde_json::to_string(&Envelope { format: FORMAT, data }).expect("stored types have only string keys")
}

pub fn decode<T: DeserializeOwned>(json: &[u8]) -> StoreResult<T> {
    match serde_json::from_slice::<Envelope<T>>(json) {
        Ok(envelope) if envelope.format <= FORMAT => Ok(envelope.data),
        Ok(envelope) => Err(StoreError::NewerFormat(envelope.format)),
        Err(error) => match serde_json::from_slice::<Envelope<IgnoredAny>>(json) {
            Ok(envelope) if envelope.format > FORMAT => Err(StoreError::NewerFormat(envelope.format)),
            // The parser's own message would quote the data.
            _ => Err(StoreError::Damaged(format!("{} at byte {}", std::any::type_name::<T>(), error.column()))),
        },
    }
}

fn typed<T: Record>(item: Item) -> StoreResult<Stored<T>> {
    Ok(Stored { value: decode(item.data.as_bytes())?, revision: item.revision })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_newer_format_is_refused_by_name_whatever_its_shape() {
        for json in [r#"{"format":2,"data":7}"#, r#"{"format":2,"data":{"new":true}}"#] {
            assert!(matches!(decode::<u8>(json.as_bytes()), Err(StoreError::NewerFormat(2))));
        }
        assert_eq!(decode::<u8>(encode(&7).as_bytes()).unwrap(), 7);
    }
}
