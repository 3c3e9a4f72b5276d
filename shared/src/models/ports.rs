//! What Docvault asks of a model, whoever provides it.

use async_trait::async_trait;
use futures::stream::BoxStream;

use super::{ChatEvent, ChatRequest, ModelName, ModelResult, Reply, Vector};

/// Dropping it ends the call. A stream that is cut short ends with an error.
pub type ChatStream = BoxStream<'static, ModelResult<ChatEvent>>;

#[async_trait]
pub trait ChatModel: Send + Sync {
    fn name(&self) -> ModelName;

    /// One whole reply, or an error if it was cut short.
    async fn complete(&self, request: &ChatRequest) -> ModelResult<Reply>;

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
