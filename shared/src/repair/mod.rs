//! Finds differences between a team's table, blobs and index, and mends them.
//!
//! The table and the originals are the truth. Text, vectors and the index are made again from them, by the usual jobs.

mod documents;
mod strays;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::auth::Caller;
use crate::error::Result;
use crate::ids::DocumentId;
use crate::transfer;
use crate::vault::Vault;

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RepairRequest {
    /// Without it, nothing is changed.
    pub repair: bool,
    pub cursor: Option<RepairCursor>,
}

/// Where a check goes on. The first step looks for what has no document, and the later ones at the documents.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RepairCursor {
    after: Option<DocumentId>,
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
pub struct RepairReport {
    pub findings: Vec<Finding>,
    pub documents_checked: usize,
    /// Give it as `cursor` to go on. It is null at the end.
    pub next_cursor: Option<RepairCursor>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Finding {
    pub problem: Problem,
    pub document_id: Option<DocumentId>,
    /// Such as the key of a blob.
    pub detail: Option<String>,
    /// Whether it was mended, or a job was queued that will mend it.
    pub repaired: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "StorageProblem")]
pub enum Problem {
    IndexDamaged,
    IndexDiffers,
    StrayInIndex,
    StrayBlobs,
    OriginalLost,
    TextLost,
    VectorsLost,
    LookupLost,
    JobLost,
    HalfPurged,
}

impl Problem {
    pub fn describe(self) -> &'static str {
        match self {
            Self::IndexDamaged => "the search index is damaged",
            Self::IndexDiffers => "a document is missing from the index, or out of date in it",
            Self::StrayInIndex => "the index holds a document that the table does not",
            Self::StrayBlobs => "files belong to no document",
            Self::OriginalLost => "an original is missing or altered: put it back from a backup or an export",
            Self::TextLost => "a document's stored text is missing or altered",
            Self::VectorsLost => "a document's vectors are missing or cut short",
            Self::LookupLost => "a document is not filed under its path, its bytes or its version",
            Self::JobLost => "a document waits for a job that does not exist",
            Self::HalfPurged => "a purge was cut short",
        }
    }
}

/// One step of a check. It is safe while the vault is in use: a document that is being changed is passed over.
pub async fn step(vault: &Vault, caller: &Caller, request: RepairRequest) -> Result<RepairReport> {
    transfer::require_highest_level(caller, "check or repair the vault")?;
    let check = Check { vault, caller, repair: request.repair };
    match request.cursor {
        Some(RepairCursor { after }) => check.documents(after).await,
        None => Ok(RepairReport {
            findings: check.strays().await?,
            documents_checked: 0,
            next_cursor: Some(RepairCursor { after: None }),
        }),
    }
}

struct Check<'a> {
    vault: &'a Vault,
    caller: &'a Caller,
    repair: bool,
}

impl Check<'_> {
    /// Notes a problem, and runs its `remedy` if repairs were asked for.
    async fn found<T>(
        &self,
        problem: Problem,
        document: Option<&DocumentId>,
        remedy: impl Future<Output = Result<T>>,
    ) -> Result<Finding> {
        if self.repair {
            remedy.await?;
        }
        Ok(Finding { problem, document_id: document.cloned(), detail: None, repaired: self.repair })
    }
}
