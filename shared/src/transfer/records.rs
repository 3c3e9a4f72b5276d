//! Everything but documents travels as it is stored, without its team's name.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Partition, require_highest_level, require_open_import};
use crate::auth::Caller;
use crate::error::{Error, Result};
use crate::store::{Opaque, Range, Records, StoreError, keys};
use crate::vault::Vault;

/// As many as one table transaction takes.
pub const MAX_RECORDS: usize = 100;
/// A record builds its own key, and the keys of what it points at, from this field.
const TEAM_FIELD: &str = "team";

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ExportedRecords {
    pub items: Vec<Opaque>,
    /// Those that belong to these records. Read them before going on.
    pub partitions: Vec<Partition>,
    pub next_cursor: Option<String>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RecordBatch {
    pub partition: Partition,
    pub items: Vec<Opaque>,
}

pub async fn export(
    vault: &Vault,
    caller: &Caller,
    partition: &Partition,
    cursor: Option<String>,
) -> Result<ExportedRecords> {
    require_highest_level(caller, "export")?;
    if cursor.as_ref().is_some_and(|cursor| cursor.len() > keys::MAX_SORT_KEY_BYTES) {
        return Err(Error::bad_request("the cursor is not one that this route gave"));
    }
    let range = Range::first(MAX_RECORDS, keys::of_team(&caller.team, partition.as_str())).after(cursor);
    let mut items = vault.records.list_opaque(range).await?;
    for item in &mut items {
        item.data.remove(TEAM_FIELD);
    }
    Ok(ExportedRecords {
        partitions: items.iter().flat_map(|item| partition.below(&item.key)).collect(),
        next_cursor: items.get(MAX_RECORDS - 1).map(|last| last.key.clone()),
        items,
    })
}

/// Writes the records that are not there yet, and returns how many those were. None is overwritten.
pub async fn import(
    vault: &Vault,
    caller: &Caller,
    RecordBatch { partition, mut items }: RecordBatch,
) -> Result<usize> {
    require_open_import(vault, caller).await?;
    for item in &mut items {
        // Whatever the file says: a record that named another team would lead later writes into that one.
        item.data.insert(TEAM_FIELD.into(), caller.team.as_str().into());
    }
    let partition = keys::of_team(&caller.team, partition.as_str());
    match Records::until_settled(|| async { Ok(vault.records.add_opaque(&partition, &items).await?) }).await {
        Err(Error::Store(refusal @ StoreError::Refused(_))) => Err(Error::bad_request(refusal.to_string())),
        outcome => outcome,
    }
}
