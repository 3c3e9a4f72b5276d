//! Embeddings and reranking on Bedrock's InvokeModel, where each family of models has a JSON body of its own.

use async_trait::async_trait;
use aws_sdk_bedrockruntime::config::retry::RetryConfig;
use aws_sdk_bedrockruntime::primitives::Blob;
use futures::{StreamExt, TryStreamExt, stream};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Model, failure};
use crate::error::Category;
use crate::models::error::within;
use crate::models::{Embedder, ModelError, ModelName, ModelResult, Purpose, Reranker, Vector};
use crate::text::first_chars;

/// Half of these models' full size: half the index, for about a hundredth of their accuracy.
const DIMENSIONS: u32 = 512;
const PARALLEL_CALLS: usize = 6;
const COHERE_BATCH: usize = 96;
const COHERE_V3_MAX_CHARS: usize = 2_048;

#[derive(Clone, Copy)]
enum Family {
    TitanV1,
    TitanV2,
    CohereV3,
    CohereV4,
    Nova,
}

#[derive(Deserialize)]
struct Ranking {
    index: usize,
    relevance_score: f32,
}

impl Model {
    async fn invoke(&self, body: Value) -> ModelResult<Value> {
        let call = self.connection.client().await.invoke_model().model_id(&self.id);
        let call = call.content_type("application/json").accept("application/json").body(Blob::new(body.to_string()));
        // A long document is thousands of these calls, and one that is throttled should not cost it an attempt.
        let retries = aws_sdk_bedrockruntime::Config::builder().retry_config(RetryConfig::standard());
        let call = call.customize().config_override(retries);
        let reply = within(self.connection.timeout, async { call.send().await.map_err(failure) }).await?;
        serde_json::from_slice(reply.body.as_ref()).map_err(|_| ModelError::malformed("it is not JSON"))
    }

    async fn embed_batch(&self, family: Family, texts: &[String], purpose: Purpose) -> ModelResult<Vec<Vector>> {
        let reply = self.invoke(family.request(texts, purpose)).await?;
        let rows = match family {
            Family::TitanV1 | Family::TitanV2 => json!([reply["embedding"]]),
            Family::CohereV3 | Family::CohereV4 => reply["embeddings"]["float"].clone(),
            Family::Nova => json!([reply["embeddings"][0]["embedding"]]),
        };
        let rows = serde_json::from_value::<Vec<Vec<f32>>>(rows).ok().filter(|rows| rows.len() == texts.len());
        let rows = rows.ok_or_else(|| ModelError::malformed("it has not one vector for each text"))?;
        rows.iter().map(|row| Vector::new(row)).collect()
    }
}

impl Family {
    fn of(id: &str) -> ModelResult<Self> {
        let families = [
            ("titan-embed-text-v2", Self::TitanV2),
            ("titan-embed", Self::TitanV1),
            ("cohere.embed-v4", Self::CohereV4),
            ("cohere.embed", Self::CohereV3),
            ("multimodal-embeddings", Self::Nova),
        ];
        let family = families.into_iter().find(|(name, _)| id.contains(name)).map(|(_, family)| family);
        family.ok_or_else(|| {
            ModelError::new(Category::Validation, format!("{id} is no Titan, Cohere or Nova embedding model"))
        })
    }

    fn batch_size(self) -> usize {
        if matches!(self, Self::CohereV3 | Self::CohereV4) { COHERE_BATCH } else { 1 }
    }

    fn request(self, texts: &[String], purpose: Purpose) -> Value {
        let (input_type, nova_purpose) = match purpose {
            Purpose::Query => ("search_query", "TEXT_RETRIEVAL"),
            Purpose::Passage => ("search_document", "GENERIC_INDEX"),
        };
        match self {
            Self::TitanV1 => json!({ "inputText": texts[0] }),
            Self::TitanV2 => json!({ "inputText": texts[0], "dimensions": DIMENSIONS }),
            Self::CohereV3 => {
                let texts: Vec<_> = texts.iter().map(|text| first_chars(text, COHERE_V3_MAX_CHARS)).collect();
                json!({ "texts": texts, "input_type": input_type, "embedding_types": ["float"] })
            }
            Self::CohereV4 => json!({
                "texts": texts, "input_type": input_type, "embedding_types": ["float"], "output_dimension": DIMENSIONS,
            }),
            Self::Nova => json!({
                "taskType": "SINGLE_EMBEDDING",
                "singleEmbeddingParams": {
                    "embeddingPurpose": nova_purpose,
                    "embeddingDimension": 1_024,
                    "text": { "value": texts[0], "truncationMode": "END" },
                },
            }),
        }
    }
}

#[async_trait]
impl Embedder for Model {
    fn name(&self) -> ModelName {
        ModelName::Bedrock(self.id.clone())
    }

    async fn embed(&self, texts: &[String], purpose: Purpose) -> ModelResult<Vec<Vector>> {
        let family = Family::of(&self.id)?;
        let calls: Vec<_> = texts.chunks(family.batch_size()).map(|b| self.embed_batch(family, b, purpose)).collect();
        stream::iter(calls).buffered(PARALLEL_CALLS).try_concat().await
    }
}

#[async_trait]
impl Reranker for Model {
    async fn rerank(&self, query: &str, texts: &[String]) -> ModelResult<Vec<f32>> {
        let mut body = json!({ "query": query, "documents": texts, "top_n": texts.len() });
        if self.id.contains("cohere.") {
            body["api_version"] = json!(2);
        }
        let malformed = || ModelError::malformed("it is not a ranking of the texts");
        let rankings: Vec<Ranking> =
            serde_json::from_value(self.invoke(body).await?["results"].take()).map_err(|_| malformed())?;
        let mut scores = vec![0.0; texts.len()];
        for Ranking { index, relevance_score } in rankings {
            *scores.get_mut(index).ok_or_else(malformed)? = relevance_score;
        }
        Ok(scores)
    }
}
