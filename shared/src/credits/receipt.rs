//! A transaction as the API shows it.

use std::collections::HashMap;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::booking::Share;
use super::{Booking, Outcome, WorkKind, people};
use crate::auth::Caller;
use crate::documents::{Document, DublinCore, repository};
use crate::error::Result;
use crate::ids::{DocumentId, UserId};
use crate::models::{ModelName, Usage};
use crate::vault::Vault;

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Transaction")]
pub struct Receipt {
    pub transaction_id: String,
    pub at: Timestamp,
    pub kind: WorkKind,
    pub operation: String,
    pub outcome: Outcome,
    /// Who paid the fee, or was given the grant.
    pub user_id: UserId,
    pub user_name: Option<String>,
    pub model: Option<ModelName>,
    pub usage: Usage,
    /// What the model's provider charges, in millionths of a dollar. It is no part of the fee.
    pub model_cost: u64,
    pub duration_ms: u32,
    pub duration_seconds: f64,
    pub hourly_rate: u32,
    pub roc_split_percent: u8,
    pub platform_fee: i64,
    /// The part of the fee that contributors were paid.
    pub roc_credits_distributed: i64,
    pub granted: i64,
    pub granted_by: Option<UserId>,
    pub note: Option<String>,
    pub sources_used: usize,
    /// How many users were paid.
    pub contributors: usize,
    pub balance_before: i64,
    pub balance_after: i64,
    pub sources: Vec<ReceiptSource>,
}

/// A cited document. Its id, address, title and Dublin Core fields are null once the caller may no longer see it.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "TransactionSource")]
pub struct ReceiptSource {
    pub document_id: Option<DocumentId>,
    /// Where it was fetched from, or else its path.
    pub source_url: Option<String>,
    pub source_title: Option<String>,
    pub dublin_core: Option<DublinCore>,
    pub contributor_id: UserId,
    pub contributor_name: Option<String>,
    /// Its part of all that the answer quoted, from 0 to 1.
    pub portion: f64,
    pub roc_earned: i64,
    pub chunks_used: usize,
}

type Names = HashMap<UserId, String>;

impl Receipt {
    pub(super) async fn of(vault: &Vault, caller: &Caller, booking: Booking) -> Result<Self> {
        Ok(Self::of_all(vault, caller, vec![booking]).await?.remove(0))
    }

    pub(super) async fn of_all(vault: &Vault, caller: &Caller, bookings: Vec<Booking>) -> Result<Vec<Self>> {
        let shares = || bookings.iter().flat_map(|booking| &booking.shares);
        let cited = shares().map(|share| share.document.clone()).collect();
        let users = bookings.iter().map(|booking| &booking.user).chain(shares().map(|share| &share.owner));
        let users = users.cloned().collect();
        let (mut documents, names) = futures::try_join!(
            repository::get_many(vault, &caller.team, cited),
            people::names(vault, &caller.team, users)
        )?;
        documents.retain(|_, document| document.is_visible_to(caller));
        Ok(bookings.into_iter().map(|booking| Self::new(booking, &documents, &names)).collect())
    }

    fn new(booking: Booking, documents: &HashMap<DocumentId, Document>, names: &Names) -> Self {
        let quoted = booking.shares.iter().map(|share| share.weight).sum();
        let source = |share: &Share| ReceiptSource::new(share, quoted, documents.get(&share.document), names);
        Self {
            sources: booking.shares.iter().map(source).collect(),
            sources_used: booking.shares.len(),
            contributors: booking.earnings().len(),
            roc_credits_distributed: booking.earnings().values().sum(),
            balance_before: booking.balance_after - booking.amount(),
            balance_after: booking.balance_after,
            transaction_id: booking.id,
            at: booking.at,
            kind: booking.kind,
            operation: booking.operation,
            outcome: booking.outcome,
            user_name: names.get(&booking.user).cloned(),
            user_id: booking.user,
            model: booking.model,
            usage: booking.usage,
            model_cost: booking.model_cost,
            duration_ms: booking.duration_ms,
            duration_seconds: f64::from(booking.duration_ms) / 1_000.0,
            hourly_rate: booking.terms.hourly_rate,
            roc_split_percent: booking.terms.contributor_percent,
            platform_fee: booking.fee,
            granted: booking.grant.as_ref().map_or(0, |grant| grant.amount),
            granted_by: booking.grant.as_ref().map(|grant| grant.by.clone()),
            note: booking.grant.and_then(|grant| grant.note),
        }
    }
}

impl ReceiptSource {
    fn new(share: &Share, quoted: u64, document: Option<&Document>, names: &Names) -> Self {
        let address = |document: &Document| {
            let url = document.metadata.get("source_url").and_then(|url| url.as_str());
            url.map_or_else(|| document.path.to_string(), String::from)
        };
        Self {
            document_id: document.map(|document| document.id.clone()),
            source_url: document.map(address),
            source_title: document.and_then(|document| document.classification.title.clone()),
            dublin_core: document.map(DublinCore::of),
            contributor_id: share.owner.clone(),
            contributor_name: names.get(&share.owner).cloned(),
            portion: share.weight as f64 / quoted as f64,
            roc_earned: share.earned,
            chunks_used: share.passages,
        }
    }
}
