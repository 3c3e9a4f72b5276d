//! Records that are read and written without knowing their type, for export and import.

use std::collections::HashSet;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{Expect, Item, Key, Operation, Range, Records, Revision, StoreResult, Write, decode, encode};

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "StoredRecord")]
pub struct Opaque {
    /// Within its partition.
    pub key: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expires_at: Option<Timestamp>,
    pub data: Map<String, Value>,
}

impl Records {
    pub async fn list_opaque(&self, range: Range) -> StoreResult<Vec<Opaque>> {
        let opaque = |Item { key, data, expires_at, .. }| {
            Ok(Opaque { key: key.sort, expires_at, data: decode(data.as_bytes())? })
        };
        self.0.range(&range).await?.into_iter().map(opaque).collect()
    }

    /// Writes, in one transaction, those of `records` whose keys are free. Returns how many they were.
    pub async fn add_opaque(&self, partition: &str, records: &[Opaque]) -> StoreResult<usize> {
        let create = |Opaque { key, expires_at, data }: &Opaque| Write {
            key: Key { partition: partition.into(), sort: key.clone() },
            expect: Expect::Absent,
            operation: Operation::Put { revision: Revision::random(), data: encode(data), expires_at: *expires_at },
        };
        let mut writes: Vec<_> = records.iter().map(create).collect();
        Write::check_limits(&writes)?;
        let keys: Vec<_> = writes.iter().map(|write| write.key.clone()).collect();
        let taken: HashSet<_> = self.0.get_many(&keys).await?.into_iter().map(|item| item.key).collect();
        writes.retain(|write| !taken.contains(&write.key));
        let added = writes.len();
        if added > 0 {
            self.0.write(writes).await?;
        }
        Ok(added)
    }
}
