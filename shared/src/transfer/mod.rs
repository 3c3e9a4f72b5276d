//! Takes a team's data out of a vault, and puts it into another. `docs/moving.md` describes the folder in between.
//!
//! Every step is small enough for one Lambda invocation and may be repeated, which is all that resuming takes. Files
//! go by signed link.

pub mod documents;
mod partition;
pub mod records;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::partition::Partition;
use crate::auth::{Caller, Level, teams};
use crate::credits::{Booking, accounts};
use crate::documents::Document;
use crate::error::{Error, Result};
use crate::ids::{ExportId, TeamId};
use crate::store::{FORMAT, Key, Range, Record, StoreError, Transaction, keys};
use crate::vault::Vault;

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ExportPlan {
    /// The version of the stored format.
    pub format: u32,
    pub team: TeamId,
    /// Where to start reading records, in this order.
    pub partitions: Vec<Partition>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ImportRequest {
    pub format: u32,
    /// Names the export, so that an import can be told from the rest of an earlier one.
    pub export_id: ExportId,
}

/// Says that an export is being imported, or has been.
#[derive(Serialize, Deserialize)]
struct Import {
    team: TeamId,
    export_id: ExportId,
    is_open: bool,
}

impl Record for Import {
    fn key(&self) -> Key {
        keys::import(&self.team)
    }
}

/// An export holds every document and everyone's conversations, so being an admin is not enough.
pub fn require_highest_level(caller: &Caller, action: &str) -> Result<()> {
    let refusal = || Error::Forbidden(format!("only a caller of level {} may {action}", Level::HIGHEST.number()));
    (caller.level == Level::HIGHEST).then_some(()).ok_or_else(refusal)
}

pub async fn plan(vault: &Vault, caller: &Caller) -> Result<ExportPlan> {
    require_highest_level(caller, "export")?;
    let team = teams::get(vault, &caller.team).await?;
    Ok(ExportPlan { format: FORMAT, partitions: Partition::roots(&team), team: team.id })
}

/// Opens an import. Two ledgers cannot be merged, so the team has to be new, or to hold part of this very export.
pub async fn begin(vault: &Vault, caller: &Caller, ImportRequest { format, export_id }: ImportRequest) -> Result<()> {
    require_highest_level(caller, "import")?;
    if format > FORMAT {
        return Err(Error::bad_request(StoreError::NewerFormat(format).to_string()));
    }
    let team = teams::ensure(vault, &caller.team).await?.id;
    let earlier = vault.records.get::<Import>(&keys::import(&team)).await?;
    if earlier.is_none_or(|earlier| earlier.export_id != export_id) {
        let documents = vault.records.list::<Document>(Range::first(1, keys::documents(&team))).await?;
        let bookings = vault.records.list::<Booking>(Range::first(1, keys::bookings(&team))).await?;
        if !documents.is_empty() || !bookings.is_empty() {
            return Err(Error::Conflict(format!(
                "the team {team} has documents or transactions: import into a new team"
            )));
        }
    }
    Ok(vault.records.commit(Transaction::new().put(&Import { team, export_id, is_open: true })).await?)
}

/// Closes the import. Its documents may still wait for their jobs.
pub async fn finish(vault: &Vault, caller: &Caller) -> Result<()> {
    require_highest_level(caller, "import")?;
    let import = vault.records.get::<Import>(&keys::import(&caller.team)).await?.ok_or(Error::NotFound("import"))?;
    if import.is_open {
        accounts::align_with_entries(vault, &caller.team).await?;
        vault.records.commit(Transaction::new().put(&Import { is_open: false, ..import.value })).await?;
    }
    Ok(())
}

async fn require_open_import(vault: &Vault, caller: &Caller) -> Result<()> {
    require_highest_level(caller, "import")?;
    let import = vault.records.get::<Import>(&keys::import(&caller.team)).await?;
    import.filter(|import| import.is_open).map(drop).ok_or_else(|| Error::Conflict("no import is under way".into()))
}
