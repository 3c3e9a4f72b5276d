//! The events that answer a question.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::credits::Receipt;
use crate::documents::{Document, DocumentPath, DublinCore, Filter, Metadata, versions};
use crate::error::Result;
use crate::ids::{DocumentId, MessageId, SessionId};
use crate::models::{ModelName, ToolCall, Usage};
use crate::text::first_chars;
use crate::vault::Vault;

const SNIPPET_CHARS: usize = 500;
const LINK_LIFETIME: Duration = Duration::from_secs(3_600);

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "event", content = "data", rename_all = "snake_case")]
pub enum Event {
    Progress {
        phase: Phase,
        /// While waiting: how many attachments are still being read.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        remaining: Option<usize>,
        /// Once answering: who is.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        model: Option<ModelName>,
    },
    /// All of them so far. It comes again when a tool has found more.
    Sources {
        sources: Vec<Source>,
    },
    Token {
        text: String,
    },
    /// Only for a caller who has asked to see them.
    Tool {
        id: String,
        name: String,
        status: ToolStatus,
    },
    Title {
        title: String,
    },
    Done(Box<Done>),
}

impl Event {
    pub(super) fn progress(phase: Phase) -> Self {
        Self::Progress { phase, remaining: None, model: None }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Phase {
    Thinking,
    Waiting,
    Searching,
    Answering,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum ToolStatus {
    Started,
    Completed,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum FinishReason {
    Stop,
    /// It reached its limit of tokens or of time.
    Length,
    Cancelled,
    /// The model asks for the caller's own tools.
    ToolCalls,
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
    pub dublin_core: DublinCore,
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
            metadata: Metadata::new(),
            dublin_core: DublinCore::default(),
            location: Location { path: document.path.clone(), page, time: None },
            document_url: None,
        }
    }

    /// Adds a link, the document's own metadata, and what it is filed under.
    pub(super) async fn with_details(self, vault: &Vault, document: &Document) -> Result<Self> {
        let filed = &document.classification;
        let known = [
            ("collection", json!(document.collection)),
            ("client", json!(document.client)),
            ("kind", json!(filed.kind)),
            ("date", json!(filed.date)),
        ];
        let known = known.into_iter().filter(|(_, value)| !value.is_null()).map(|(name, value)| (name.into(), value));
        let metadata = document.metadata.clone().into_iter().chain(known).collect();
        let version = Some(self.version).filter(|&version| version != document.file.version);
        let (key, download, _) = versions::original(vault, document, version).await?;
        let document_url = Some(vault.blobs.download_url(&key, &download, LINK_LIFETIME).await?);
        Ok(Self { metadata, dublin_core: DublinCore::of(document), document_url, ..self })
    }

    /// Links expire, and many documents' metadata would not fit a record.
    pub(super) fn without_details(self) -> Self {
        Self { metadata: Metadata::new(), dublin_core: DublinCore::default(), document_url: None, ..self }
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

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct Done {
    pub done: bool,
    pub message_id: MessageId,
    pub session_id: SessionId,
    /// Empty when the vault does not hold the answer.
    pub citations: Vec<Citation>,
    /// From 0 to 1. `docs/search.md` says how it is computed.
    pub confidence: f32,
    pub usage: Usage,
    pub filters: Filter,
    pub model: ModelName,
    pub warnings: Vec<String>,
    pub finish_reason: FinishReason,
    /// Calls of the caller's own tools, which only OpenAI's formats have.
    #[serde(skip)]
    pub tool_calls: Vec<ToolCall>,
    /// `None` for an answer that is given again.
    #[serde(skip)]
    pub receipt: Option<Receipt>,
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
