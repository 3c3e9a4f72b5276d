//! What is reported of an operation on a source: the reply of `/maintainSource`, and an item's `edge_function_response`.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::SourceUrl;
use crate::ids::{DocumentId, ItemId, TeamId, UserId};

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct SourceReport {
    pub success: bool,
    pub status_code: u16,
    pub message: String,
    pub queue_id: ItemId,
    pub user_id: UserId,
    pub org_id: TeamId,
    pub source_url: String,
    pub document_id: Option<DocumentId>,
    pub transaction_id: Option<String>,
    pub transaction_result: Option<TransactionResult>,
    /// A prepared mail for someone who disputes the rights to this source.
    pub dispute_mailto: Option<String>,
    pub processing_stats: Option<ProcessingStats>,
    /// Milliseconds to fetch, check and store it.
    pub duration: Option<u64>,
    /// Milliseconds from then until search reflected it.
    pub storage_duration: Option<u64>,
    /// What moderation objected to.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub categories: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct TransactionResult {
    pub success: bool,
    pub platform_fee: i64,
    pub transaction_type: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ProcessingStats {
    /// Original files.
    pub parent_docs: Counts,
    /// Passages.
    pub vector_docs: Counts,
    /// Pages.
    pub source_docs_loaded: usize,
    /// Such as `pdf`, `html`, `txt` or `vtt`.
    pub file_type: Option<String>,
    pub load_mode: Option<LoadMode>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "AddedAndDeleted")]
pub struct Counts {
    pub deleted: usize,
    pub added: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum LoadMode {
    /// The request brought the content.
    Local,
    /// It was fetched.
    Remote,
}

/// Without a `recipient`, the mail program asks for one.
pub fn dispute_link(recipient: Option<&str>, url: &SourceUrl, item: &ItemId) -> String {
    let encoded = |text: &str| utf8_percent_encode(text, NON_ALPHANUMERIC).to_string();
    let to = encoded(recipient.unwrap_or_default()).replace("%40", "@").replace("%2E", ".");
    let body = format!("Source: {}\r\nQueue item: {item}\r\n\r\nI dispute this source because:\r\n", url.as_str());
    format!("mailto:{to}?subject={}&body={}", encoded("Dispute about a source"), encoded(&body))
}
