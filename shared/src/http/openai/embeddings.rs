//! `POST /v1/embeddings`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};

use super::completions::Texts;
use crate::auth::Caller;
use crate::credits;
use crate::error::{Error, Result};
use crate::http::inputs::JsonBody;
use crate::jobs::pace;
use crate::models::{Purpose, estimate_tokens};
use crate::routing::DEFAULT_NAME;
use crate::vault::Vault;

const MAX_TEXTS: usize = 256;
const MAX_TEXT_CHARS: usize = 20_000;

#[derive(Deserialize, JsonSchema)]
pub struct EmbeddingRequest {
    input: Texts,
    /// `docvault`, or the name of the vault's embedding model.
    model: Option<String>,
    encoding_format: Option<Encoding>,
    dimensions: Option<usize>,
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Encoding {
    Float,
    Base64,
}

pub async fn create(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    JsonBody(request): JsonBody<EmbeddingRequest>,
) -> Result<Json<Value>> {
    let (texts, model) = (Vec::from(request.input), &vault.settings.embed_model);
    let fits = |text: &String| !text.trim().is_empty() && text.chars().count() <= MAX_TEXT_CHARS;
    if !(1..=MAX_TEXTS).contains(&texts.len()) || !texts.iter().all(fits) {
        return Err(Error::bad_request(format!(
            "the input is 1 to {MAX_TEXTS} texts of 1 to {MAX_TEXT_CHARS} characters"
        )));
    }
    // Vectors of another model than the one that was asked for would quietly spoil the caller's index.
    let is_ours = |name: &String| {
        name == DEFAULT_NAME || *name == model.to_string() || model.hosted().is_some_and(|(_, id)| id == name)
    };
    if !request.model.iter().all(is_ours) {
        return Err(Error::bad_request(format!(
            "the only embedding model here is {model}, also called {DEFAULT_NAME}"
        )));
    }
    let embedder = vault.models.embedder(model)?;
    let embedder =
        embedder.ok_or_else(|| Error::bad_request("there is no embedding model: DOCVAULT_EMBED_MODEL is none"))?;
    pace::admit_request(&vault, &caller).await?;
    credits::require_balance(&vault, &caller).await?;

    let mut data = Vec::new();
    for (index, vector) in embedder.embed(&texts, Purpose::Passage).await?.iter().enumerate() {
        let floats = vector.to_floats();
        if request.dimensions.is_some_and(|wanted| wanted != floats.len()) {
            return Err(Error::bad_request(format!("this model's vectors have {} dimensions", floats.len())));
        }
        let embedding = match request.encoding_format {
            Some(Encoding::Base64) => {
                json!(STANDARD.encode(floats.iter().flat_map(|float| float.to_le_bytes()).collect::<Vec<_>>()))
            }
            Some(Encoding::Float) | None => json!(floats),
        };
        data.push(json!({ "object": "embedding", "index": index, "embedding": embedding }));
    }
    let tokens: u64 = texts.iter().map(|text| estimate_tokens(text)).sum();
    Ok(Json(
        json!({ "object": "list", "model": model, "data": data, "usage": { "prompt_tokens": tokens, "total_tokens": tokens } }),
    ))
}
