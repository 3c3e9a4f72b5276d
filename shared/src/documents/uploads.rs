//! Signed uploads: the client sends the bytes straight to storage, where on-upload finds them.

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::intake::{self, Placement};
use crate::auth::{Caller, Level};
use crate::error::Result;
use crate::ids::{DocumentId, TeamId, UserId, random_id};
use crate::store::{Key, Record, Records, Transaction, keys};
use crate::vault::Vault;

const LINK_LIFETIME: Duration = Duration::from_secs(3_600);
/// The event of an upload may wait in a dead-letter queue for two weeks.
const RECORD_LIFETIME: Duration = Duration::from_secs(15 * 24 * 3_600);

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct UploadRequest {
    #[serde(flatten)]
    pub placement: Placement,
    pub size: u64,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct UploadTicket {
    /// The document exists once its bytes have arrived.
    pub document_id: DocumentId,
    pub url: String,
    pub method: String,
    pub headers: BTreeMap<String, String>,
    /// Form fields, of which a `PUT` has none.
    pub fields: BTreeMap<String, String>,
    pub expires_at: Timestamp,
}

/// Who was allowed to upload, and to where.
#[derive(Serialize, Deserialize)]
pub struct ExpectedUpload {
    team: TeamId,
    id: String,
    user: UserId,
    level: Level,
    pub placement: Placement,
    keep_until: Timestamp,
}

impl ExpectedUpload {
    pub fn caller(&self) -> Caller {
        Caller::new(self.team.clone(), self.user.clone(), self.level)
    }
}

impl Record for ExpectedUpload {
    fn key(&self) -> Key {
        keys::upload(&self.team, &self.id)
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Some(self.keep_until)
    }
}

pub async fn create(vault: &Vault, caller: &Caller, request: UploadRequest) -> Result<UploadTicket> {
    let UploadRequest { placement, size } = request;
    intake::check_size(size)?;
    let place = placement.for_user(&caller.user)?;
    let (entry, existing) = Records::until_settled(|| intake::reserve(vault, &caller.team, &place)).await?;
    existing.map(|document| intake::check_may_replace(&document, caller)).transpose()?;

    let Caller { team, user, level, .. } = caller.clone();
    let now = vault.clock.now();
    let expected = ExpectedUpload { team, id: random_id(), user, level, placement, keep_until: now + RECORD_LIFETIME };
    vault.records.commit(Transaction::new().create(&expected)).await?;
    let signed = vault.blobs.upload_url(&keys::signed_upload(&caller.team, &expected.id), size, LINK_LIFETIME).await?;
    Ok(UploadTicket {
        document_id: entry.value.document,
        url: signed.url,
        method: "PUT".into(),
        headers: signed.headers,
        fields: BTreeMap::new(),
        expires_at: now + LINK_LIFETIME,
    })
}
