//! What Docvault asks of a model, whoever provides it.

use std::ops::AddAssign;

use async_trait::async_trait;
use bytes::Bytes;
use futures::stream::BoxStream;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{ModelName, ModelResult, Vector};

/// No sampling parameters are sent: several current models refuse them.
#[derive(Clone, Debug)]
pub struct ChatRequest {
    pub system: String,
    /// They alternate, and start and end with the user.
    pub messages: Vec<ChatMessage>,
    /// Includes the thinking that some models do unasked.
    pub max_tokens: u32,
}

#[derive(Clone, Debug)]
pub struct ChatMessage {
    pub role: Role,
    pub text: String,
    pub jpeg: Option<Bytes>,
}

impl ChatMessage {
    pub fn new(role: Role, text: impl Into<String>) -> Self {
        Self { role, text: text.into(), jpeg: None }
    }

    pub fn with_picture(text: impl Into<String>, jpeg: Bytes) -> Self {
        Self { jpeg: Some(jpeg), ..Self::new(Role::User, text) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    User,
    Assistant,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Usage {
    pub input_tokens: u64,
    pub output_tokens: u64,
}

impl AddAssign for Usage {
    fn add_assign(&mut self, other: Self) {
        self.input_tokens += other.input_tokens;
        self.output_tokens += other.output_tokens;
    }
}

#[derive(Clone, Debug)]
pub struct Reply {
    pub text: String,
    pub usage: Usage,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ChatEvent {
    Text(String),
    Usage(Usage),
    /// The reply reached `max_tokens`.
    CutShort,
}

/// Dropping it ends the call. A stream that is cut short ends with an error.
pub type ChatStream = BoxStream<'static, ModelResult<ChatEvent>>;

#[async_trait]
pub trait ChatModel: Send + Sync {
    fn name(&self) -> ModelName;

    /// One whole reply, or an error if it was cut short. A `schema` asks for JSON of that shape, which the caller still has to check.
    async fn complete(&self, request: &ChatRequest, schema: Option<&Value>) -> ModelResult<Reply>;

    async fn stream(&self, request: &ChatRequest) -> ModelResult<ChatStream>;
}

/// Some models embed a question differently from the text that answers it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    Query,
    Passage,
}

/// Is told a file's name, the bytes that have arrived, and their total if it is known.
pub type DownloadObserver<'a> = &'a (dyn Fn(&str, u64, Option<u64>) + Send + Sync);

#[async_trait]
pub trait Embedder: Send + Sync {
    fn name(&self) -> ModelName;

    /// One vector for each text, in order. No text is empty.
    async fn embed(&self, texts: &[String], purpose: Purpose) -> ModelResult<Vec<Vector>>;

    /// Fetches and loads whatever the first call would.
    async fn prepare(&self, _observer: DownloadObserver<'_>) -> ModelResult<()> {
        Ok(())
    }

    /// Whether its vectors mean little for text in other languages. Known once it has embedded something.
    fn knows_only_english(&self) -> bool {
        false
    }
}

#[async_trait]
pub trait Reranker: Send + Sync {
    /// Each text's relevance to the query, from 0 to 1, in the order of `texts`.
    async fn rerank(&self, query: &str, texts: &[String]) -> ModelResult<Vec<f32>>;
}
