//! A document as the API shows it.

use std::collections::HashMap;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Document, DocumentPath, File, Label, Metadata, ModelUsage, State, Status, repository};
use crate::auth::{Caller, Level};
use crate::classify::Classification;
use crate::error::{Failure, Result};
use crate::ids::{DocumentId, SessionId, UserId};
use crate::models::ModelName;
use crate::vault::Vault;

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Document")]
pub struct DocumentView {
    pub id: DocumentId,
    pub path: DocumentPath,
    pub name: String,
    #[serde(flatten)]
    pub file: File,
    pub collection: Option<Label>,
    pub client: Option<Label>,
    pub owner_id: UserId,
    pub status: Status,
    pub state: State,
    #[serde(flatten)]
    pub classification: Classification,
    pub page_count: Option<u32>,
    pub unread_pages: Vec<u32>,
    pub metadata: Metadata,
    pub active: bool,
    pub access_level: Level,
    pub classified_by: Option<ModelName>,
    pub model_usage: ModelUsage,
    pub duplicate_of: Option<DocumentId>,
    pub parent_id: Option<DocumentId>,
    /// The conversation that alone can use it.
    pub session_id: Option<SessionId>,
    pub searchable: bool,
    pub error: Option<Failure>,
    pub warnings: Vec<String>,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    pub deleted_at: Option<Timestamp>,
}

impl DocumentView {
    pub async fn of(vault: &Vault, caller: &Caller, document: Document) -> Result<Self> {
        Ok(Self::of_all(vault, caller, vec![document]).await?.remove(0))
    }

    /// A link to another document is shown only while it holds, and to a caller who may follow it.
    pub async fn of_all(vault: &Vault, caller: &Caller, documents: Vec<Document>) -> Result<Vec<Self>> {
        let links = documents.iter().flat_map(|document| document.duplicate_of.iter().chain(&document.parent_id));
        let mut linked = repository::get_many(vault, &caller.team, links.cloned().collect()).await?;
        linked.retain(|_, other| other.deleted_at.is_none() && other.is_listed_for(caller));
        let now = vault.clock.now();
        Ok(documents.into_iter().map(|document| Self::new(document, &linked, now)).collect())
    }

    fn new(document: Document, linked: &HashMap<DocumentId, Document>, now: Timestamp) -> Self {
        let is_twin = |id: &DocumentId| linked.get(id).is_some_and(|other| other.file.sha256 == document.file.sha256);
        Self {
            state: document.state(now),
            searchable: document.is_searchable(),
            name: document.path.file_name().into(),
            duplicate_of: document.duplicate_of.clone().filter(is_twin),
            parent_id: document.parent_id.filter(|id| linked.contains_key(id)),
            warnings: document.reading_warning.into_iter().chain(document.embedding_warning).collect(),
            id: document.id,
            session_id: document.session,
            path: document.path,
            file: document.file,
            collection: document.collection,
            client: document.client,
            owner_id: document.owner_id,
            status: document.status,
            classification: document.classification,
            page_count: document.page_count,
            unread_pages: document.unread_pages,
            metadata: document.metadata,
            active: document.active,
            access_level: document.access_level,
            classified_by: document.classified_by,
            model_usage: document.model_usage,
            error: document.error,
            created_at: document.created_at,
            updated_at: document.updated_at,
            deleted_at: document.deleted_at,
        }
    }
}

/// "page 4", or "pages 1–3, 7".
pub fn describe_pages(pages: &[u32]) -> String {
    const MAX_RUNS: usize = 12;
    let mut runs: Vec<_> = pages
        .chunk_by(|page, next| page + 1 == *next)
        .map(|run| if run.len() == 1 { run[0].to_string() } else { format!("{}–{}", run[0], run[run.len() - 1]) })
        .collect();
    if runs.len() > MAX_RUNS {
        runs.splice(MAX_RUNS.., ["…".into()]);
    }
    format!("{} {}", if pages.len() == 1 { "page" } else { "pages" }, runs.join(", "))
}
