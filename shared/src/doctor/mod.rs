//! Tries the storage and the models with the smallest requests that show whether they work.

mod advice;
mod models;
mod storage;

use std::time::Instant;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::auth::Caller;
use crate::error::{Error, Result};
use crate::jobs::pace;
use crate::vault::Vault;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Probe {
    Table,
    Blobs,
    Index,
    Chat,
    Stream,
    Vision,
    Tools,
    Embedding,
    Rerank,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Finding {
    /// `storage`, or a model's name.
    pub subject: String,
    pub probe: Probe,
    pub milliseconds: u64,
    /// What went wrong, and what to change. Both are null if it works.
    pub problem: Option<String>,
    pub advice: Option<String>,
}

impl Finding {
    async fn of(
        subject: &str,
        probe: Probe,
        attempt: impl Future<Output = Result<()>>,
        advise: impl FnOnce(&Error) -> String,
    ) -> Self {
        let started = Instant::now();
        let error = attempt.await.err();
        Self {
            subject: subject.into(),
            probe,
            milliseconds: started.elapsed().as_millis() as u64,
            problem: error.as_ref().map(Error::to_string),
            advice: error.as_ref().map(advise),
        }
    }
}

pub async fn examine(vault: &Vault, caller: &Caller) -> Result<Vec<Finding>> {
    caller.require_admin("run the doctor")?;
    // The limit is kept in the table, whose failure is a finding and no reason to stop.
    if let Err(refusal @ Error::TooManyRequests { .. }) = pace::admit_request(vault, caller).await {
        return Err(refusal);
    }
    let mut findings = storage::examine(vault, caller).await;
    findings.extend(models::examine(vault, caller).await);
    Ok(findings)
}
