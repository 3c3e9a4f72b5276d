//! What is known about one chat model.

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::models::{ModelName, Usage};

const MAX_NAME_BYTES: usize = 256;
const MAX_PRICE: u32 = 100_000;
const USUAL_CONTEXT_TOKENS: u64 = 128_000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ModelCard {
    /// `bedrock/ID`, `openai/ID` or `anthropic/ID`.
    pub id: ModelName,
    #[serde(default)]
    pub name: String,
    /// `author/family`, which `~author/family-latest` resolves to the highest `version` of.
    pub family: Option<String>,
    /// Numbers with dots between them.
    pub version: Option<String>,
    #[serde(default)]
    pub vision: bool,
    #[serde(default)]
    pub tools: bool,
    /// Whether it takes `temperature` and `top_p`.
    #[serde(default = "yes")]
    pub sampling: bool,
    #[serde(default = "usual_context")]
    pub context_tokens: u64,
    /// Dollars for a million tokens.
    pub input_price: Option<Decimal>,
    pub output_price: Option<Decimal>,
    /// From 0 to 1, for `auto`.
    #[serde(default = "middling")]
    pub speed: f64,
    #[serde(default = "middling")]
    pub quality: f64,
    /// It is only a name that a setting or a caller gave, so the model itself has to say what it cannot do.
    #[serde(skip)]
    pub is_guess: bool,
}

fn yes() -> bool {
    true
}

fn usual_context() -> u64 {
    USUAL_CONTEXT_TOKENS
}

fn middling() -> f64 {
    0.5
}

impl ModelCard {
    /// For a model that is in no catalogue.
    pub(super) fn guess(id: ModelName) -> Self {
        Self {
            name: id.to_string(),
            family: None,
            version: None,
            vision: id.is_hosted(),
            tools: id.is_hosted(),
            sampling: true,
            context_tokens: USUAL_CONTEXT_TOKENS,
            input_price: None,
            output_price: None,
            speed: middling(),
            quality: middling(),
            is_guess: id.is_hosted(),
            id,
        }
    }

    /// In millionths of a dollar, rounded up. Without a price it is 0.
    pub fn cost(&self, usage: Usage) -> u64 {
        let part =
            |tokens: u64, price: Option<Decimal>| Decimal::from(tokens).saturating_mul(price.unwrap_or_default());
        let cost =
            part(usage.input_tokens, self.input_price).saturating_add(part(usage.output_tokens, self.output_price));
        cost.ceil().to_u64().unwrap_or(u64::MAX)
    }

    pub fn alias(&self) -> Option<String> {
        self.family.as_ref().map(|family| format!("~{family}-latest"))
    }

    /// So that 5.10 is newer than 5.9.
    pub(super) fn version_numbers(&self) -> Option<Vec<u32>> {
        self.version.as_deref().unwrap_or("0").split('.').map(|number| number.parse().ok()).collect()
    }

    pub(super) fn check(&self) -> Result<()> {
        let id = self.id.to_string();
        let texts = [&id, &self.name].into_iter().chain(&self.family).chain(&self.version);
        let mut prices = self.input_price.iter().chain(&self.output_price);
        let fault = if !self.id.is_hosted() {
            "a model's id is bedrock/ID, openai/ID or anthropic/ID"
        } else if texts.into_iter().any(|text| text.len() > MAX_NAME_BYTES || text.contains(char::is_control)) {
            "a model's id, name, family and version are each one line of at most 256 bytes"
        } else if self.family.as_ref().is_some_and(|family| !family.contains('/')) {
            "a family is author/family, such as meta/llama"
        } else if self.version_numbers().is_none() {
            "a version is numbers with dots between them, such as 3.1"
        } else if prices.any(|price| price.is_sign_negative() || *price > MAX_PRICE.into()) {
            "a price is from 0 to 100,000 dollars for a million tokens"
        } else if ![self.speed, self.quality].iter().all(|score| (0.0..=1.0).contains(score)) {
            "speed and quality are from 0 to 1"
        } else {
            return Ok(());
        };
        Err(Error::bad_request(fault))
    }
}
