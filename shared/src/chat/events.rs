//! A question, and the events that answer it.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::documents::{Document, DocumentPath, Filter, Metadata, versions};
use crate::error::Result;
use crate::ids::{DocumentId, SessionId};
use crate::models::{ModelName, Usage};
use crate::search::Hit;
use crate::text::first_chars;
use crate::vault::Vault;

const SNIPPET_CHARS: usize = 500;
const LINK_LIFETIME: Duration = Duration::from_secs(3_600);

#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
pub struct Question {
    pub message: String,
    /// Goes on with this conversation, or starts one under this name.
    pub session_id: Option<SessionId>,
    pub client: Option<String>,
    pub max_results: Option<usize>,
    #[serde(alias = "filters")]
    pub filter: Option<Filter>,
    /// Answers from these documents alone.
    pub attachments: Option<Vec<DocumentId>>,
    pub stream: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "event", content = "data", rename_all = "snake_case")]
pub enum Event {
    Progress { phase: Phase },
    Sources { sources: Vec<Source> },
    Token { text: String },
    Title { title: String },
    Done(Box<Done>),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Phase {
    Thinking,
    Searching,
    Answering,
}

/// A section that the answer may cite, as `[document_number]`.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Source {
    pub document_number: usize,
    pub document_id: DocumentId,
    pub version: u32,
    pub title: String,
    pub page: u32,
    pub relevance_score: f32,
    pub snippet: String,
    pub metadata: Metadata,
    pub location: Location,
    /// The original, for an hour and without a credential. It is signed when the source is shown, and never stored.
    pub document_url: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Location {
    pub path: DocumentPath,
    pub page: u32,
    /// Seconds into a transcript.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time: Option<f64>,
}

impl Source {
    pub(super) fn new(number: usize, document: &Document, version: u32, page: u32, text: &str, relevance: f32) -> Self {
        Self {
            document_number: number,
            document_id: document.id.clone(),
            version,
            title: document.classification.title.clone().unwrap_or_else(|| document.path.file_name().into()),
            page,
            relevance_score: relevance,
            snippet: first_chars(text, SNIPPET_CHARS).into(),
            metadata: Self::metadata_of(document),
            location: Location { path: document.path.clone(), page, time: None },
            document_url: None,
        }
    }

    pub(super) fn of_hit(number: usize, hit: &Hit) -> Self {
        let mut source =
            Self::new(number, &hit.document, hit.version, hit.entry.page, hit.passage_text(), hit.relevance);
        source.location.time = hit.time();
        source
    }

    /// The document's own metadata, and what it is filed under.
    pub(super) fn metadata_of(document: &Document) -> Metadata {
        let filed = &document.classification;
        let mut metadata = document.metadata.clone();
        let known = [
            ("collection", json!(document.collection)),
            ("client", json!(document.client)),
            ("kind", json!(filed.kind)),
            ("date", json!(filed.date)),
        ];
        metadata
            .extend(known.into_iter().filter(|(_, value)| !value.is_null()).map(|(name, value)| (name.into(), value)));
        metadata
    }

    pub(super) async fn with_link(mut self, vault: &Vault, document: &Document) -> Result<Self> {
        let version = Some(self.version).filter(|&version| version != document.file.version);
        let (key, download, _) = versions::original(vault, document, version).await?;
        self.document_url = Some(vault.blobs.download_url(&key, &download, LINK_LIFETIME).await?);
        Ok(self)
    }

    pub(super) fn cite(&self, quote: &str) -> Citation {
        let Self { document_number, page, .. } = *self;
        Citation { document_number, document_id: self.document_id.clone(), page, quote: quote.into() }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Citation {
    pub document_number: usize,
    pub document_id: DocumentId,
    pub page: u32,
    /// Cut from the stored page and never written by a model, so it is verbatim.
    pub quote: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Done {
    pub done: bool,
    pub message_id: String,
    pub session_id: SessionId,
    /// Empty when the vault does not hold the answer.
    pub citations: Vec<Citation>,
    /// From 0 to 1. `docs/search.md` says how it is computed.
    pub confidence: f32,
    pub usage: Usage,
    pub filters: Filter,
    pub model: ModelName,
    pub warnings: Vec<String>,
}

/// All of a stream's events as one object.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Answer {
    pub answer: String,
    pub sources: Vec<Source>,
    #[serde(flatten)]
    pub done: Done,
}

/// The question names a client ambiguously. Asking again with one option's id as `client` settles it.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(tag = "type", rename = "clarification_needed")]
pub struct Clarification {
    pub message: String,
    pub options: Vec<Choice>,
    pub original_query: String,
    pub clarification_type: String,
    pub session_id: SessionId,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Choice {
    pub id: String,
    pub display_name: String,
}
