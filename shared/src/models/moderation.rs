//! Moderation: the port, OpenAI's endpoint behind it, and the pass over a text of any length.

use std::collections::{BTreeMap, BTreeSet};
use std::str::FromStr;
use std::time::Duration;

use async_trait::async_trait;
use futures::{StreamExt, TryStreamExt, stream};
use serde::Deserialize;
use serde_json::json;

use super::{ModelResult, openai};
use crate::error::Category;

/// Below the 25 text units that Bedrock takes at once in its smallest quota.
const PIECE_BYTES: usize = 20_000;
/// So that a sentence on the border between two pieces is whole in one of them.
const OVERLAP_BYTES: usize = 400;
const PARALLEL_PIECES: usize = 4;
const THROTTLED_RETRIES: u32 = 4;

#[derive(Clone, Debug, PartialEq)]
pub enum Moderation {
    None,
    OpenAi { model: String },
    Guardrail { id: String, version: String },
}

impl FromStr for Moderation {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (provider, name) = text.split_once('/').unwrap_or((text, ""));
        match (provider, name, name.rsplit_once(':')) {
            ("none", "", _) => Ok(Self::None),
            ("openai", model, _) if !model.is_empty() => Ok(Self::OpenAi { model: model.into() }),
            ("bedrock", _, Some((id, version))) if !id.is_empty() && !version.is_empty() => {
                Ok(Self::Guardrail { id: id.into(), version: version.into() })
            }
            _ => Err("moderation is none, openai/MODEL or bedrock/GUARDRAIL_ID:VERSION"),
        }
    }
}

#[async_trait]
pub trait Moderator: Send + Sync {
    /// The categories for which `text` is refused: none if it passes.
    async fn objections(&self, text: &str) -> ModelResult<Vec<String>>;
}

/// The objections to the first part of `text` that has any. All of it is looked at.
pub async fn moderate(moderator: &dyn Moderator, text: &str) -> ModelResult<Vec<String>> {
    let pieces = (0..text.len()).step_by(PIECE_BYTES - OVERLAP_BYTES).map(|start| {
        let piece = &text[text.floor_char_boundary(start)..text.floor_char_boundary(start + PIECE_BYTES)];
        patiently(moderator, piece)
    });
    let mut verdicts = stream::iter(pieces.collect::<Vec<_>>()).buffered(PARALLEL_PIECES);
    while let Some(objections) = verdicts.try_next().await? {
        if !objections.is_empty() {
            return Ok(BTreeSet::from_iter(objections).into_iter().collect());
        }
    }
    Ok(Vec::new())
}

/// A long text meets the rate limit as a matter of course, and starting it over would meet it again.
async fn patiently(moderator: &dyn Moderator, piece: &str) -> ModelResult<Vec<String>> {
    for retry in 0..THROTTLED_RETRIES {
        match moderator.objections(piece).await {
            Err(error) if error.category == Category::RateLimit => {
                tokio::time::sleep(Duration::from_millis(fastrand::u64(500..1_000) << retry)).await;
            }
            outcome => return outcome,
        }
    }
    moderator.objections(piece).await
}

#[derive(Deserialize)]
struct Verdicts {
    results: [Verdict; 1],
}

#[derive(Deserialize)]
struct Verdict {
    flagged: bool,
    #[serde(default)]
    categories: BTreeMap<String, Option<bool>>,
}

#[async_trait]
impl Moderator for openai::Model {
    async fn objections(&self, text: &str) -> ModelResult<Vec<String>> {
        let request = json!({ "model": self.id, "input": text });
        let Verdicts { results: [Verdict { flagged, categories }] } =
            self.endpoint.call("moderations", &request).await?;
        let named = categories.into_iter().filter(|(_, applies)| *applies == Some(true)).map(|(name, _)| name);
        Ok(if flagged { or_unnamed(named.collect()) } else { Vec::new() })
    }
}

/// A refusal stays one even if the provider gives no reason.
pub(super) fn or_unnamed(categories: Vec<String>) -> Vec<String> {
    if categories.is_empty() { vec!["unspecified".into()] } else { categories }
}
