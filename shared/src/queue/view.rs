//! An item as the API shows it.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Item, ItemStatus, repository};
use crate::documents::{Label, Metadata};
use crate::error::Result;
use crate::ids::{DocumentId, ItemId, UserId};
use crate::jobs::MAX_ATTEMPTS;
use crate::sources::{ActionType, Priority};
use crate::vault::Vault;

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ItemSummary {
    pub id: ItemId,
    pub status: ItemStatus,
    /// The collection.
    pub table_name: Option<Label>,
    pub priority: Priority,
    pub attempts: u32,
    pub max_attempts: u32,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    pub processed_at: Option<Timestamp>,
    pub last_attempt_at: Option<Timestamp>,
    /// When a failed item is tried again by itself.
    pub retry_at: Option<Timestamp>,
    pub error_message: Option<String>,
    pub user_id: UserId,
    pub transaction_id: Option<String>,
    pub document_id: Option<DocumentId>,
    pub source_url: String,
    pub source_title: Option<String>,
    pub action_type: ActionType,
    pub connector: Option<String>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ItemView {
    #[serde(flatten)]
    pub summary: ItemSummary,
    /// A body for `/maintainSource`. Lists leave out its `content`.
    pub request_body: Metadata,
    /// How the last attempt went.
    pub edge_function_response: Option<Value>,
}

impl From<Item> for ItemSummary {
    fn from(item: Item) -> Self {
        Self {
            action_type: item.request.action(),
            id: item.id,
            status: item.status,
            table_name: item.collection,
            priority: item.priority,
            attempts: item.attempts,
            max_attempts: MAX_ATTEMPTS,
            created_at: item.created_at,
            updated_at: item.updated_at,
            processed_at: item.processed_at,
            last_attempt_at: item.last_attempt_at,
            retry_at: item.retry_at,
            error_message: item.error_message,
            user_id: item.owner,
            transaction_id: item.transaction_id,
            document_id: item.document,
            source_url: item.request.source_url.into(),
            source_title: item.request.source_title,
            connector: item.delivery.map(|delivery| delivery.connector),
        }
    }
}

impl From<Item> for ItemView {
    fn from(mut item: Item) -> Self {
        Self {
            request_body: item.request.to_json(),
            edge_function_response: item.response.take(),
            summary: item.into(),
        }
    }
}

impl ItemView {
    pub async fn with_content(vault: &Vault, mut item: Item) -> Result<Self> {
        let content = repository::content(vault, &item).await?;
        item.request.content = content.map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Ok(item.into())
    }
}
