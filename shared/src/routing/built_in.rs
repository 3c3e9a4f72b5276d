//! The models that need no entry by an admin. Context sizes and prices are those of LiteLLM 1.114's catalogue. Speed
//! and quality are not measured: they only order each maker's tiers.

use rust_decimal::Decimal;

use super::ModelCard;
use crate::models::{ModelName, Provider};

const SMALL: (f64, f64) = (0.9, 0.55);
const MEDIUM: (f64, f64) = (0.6, 0.85);
const LARGE: (f64, f64) = (0.3, 1.0);

/// Provider, id, name, family, version, thousands of tokens of context, cents for a million tokens in and out, and tier.
type Row = (Provider, &'static str, &'static str, &'static str, &'static str, u64, [i64; 2], (f64, f64));

#[rustfmt::skip]
const ROWS: &[Row] = {
    use Provider::{Anthropic, Bedrock, Openai};
    &[
        (Bedrock, "us.anthropic.claude-haiku-5-5", "Claude Haiku", "anthropic/claude-haiku", "5.5", 1_000, [11, 55], SMALL),
        (Bedrock, "us.anthropic.claude-sonnet-5-5", "Claude Sonnet", "anthropic/claude-sonnet", "5.5", 1_000, [220, 1_100], MEDIUM),
        (Bedrock, "us.anthropic.claude-opus-5-5", "Claude Opus", "anthropic/claude-opus", "5.5", 1_000, [440, 2_200], LARGE),
        (Bedrock, "us.amazon.nova-2-lite-v1:0", "Nova Lite", "amazon/nova-lite", "2", 1_000, [33, 275], SMALL),
        (Anthropic, "claude-haiku-5-5", "Claude Haiku", "anthropic/claude-haiku", "5.5", 1_000, [10, 50], SMALL),
        (Anthropic, "claude-sonnet-5-5", "Claude Sonnet", "anthropic/claude-sonnet", "5.5", 1_000, [200, 1_000], MEDIUM),
        (Anthropic, "claude-opus-5-5", "Claude Opus", "anthropic/claude-opus", "5.5", 1_000, [400, 2_000], LARGE),
        (Openai, "gpt-6-luna", "GPT Luna", "openai/gpt-luna", "6", 922, [10, 50], SMALL),
        (Openai, "gpt-6.2-sol", "GPT Sol", "openai/gpt-sol", "6.2", 922, [200, 1_000], MEDIUM),
        (Openai, "gpt-6.2-astra", "GPT Astra", "openai/gpt-astra", "6.2", 922, [800, 4_000], LARGE),
    ]
};

/// The first part of a Bedrock id decides where data is processed.
const GEOGRAPHIES: [&str; 6] = ["us", "eu", "apac", "jp", "au", "global"];

/// Bedrock's models are those of the same geography as `configured`, so that choosing one never moves data abroad.
pub fn cards(configured: &[&ModelName]) -> impl Iterator<Item = ModelCard> {
    let geography = configured.iter().find_map(|name| match name.hosted()? {
        (Provider::Bedrock, id) => GEOGRAPHIES.into_iter().find(|known| id.split('.').next() == Some(known)),
        _ => None,
    });
    ROWS.iter().filter_map(move |&(provider, id, name, family, version, context, [input, output], (speed, quality))| {
        let id = match id.strip_prefix("us.") {
            Some(rest) => format!("{}.{rest}", geography?),
            None => id.into(),
        };
        Some(ModelCard {
            name: format!("{name} {version}"),
            family: Some(family.into()),
            version: Some(version.into()),
            sampling: !family.starts_with("anthropic/"),
            context_tokens: context * 1_000,
            input_price: Some(Decimal::new(input, 2)),
            output_price: Some(Decimal::new(output, 2)),
            speed,
            quality,
            is_guess: false,
            ..ModelCard::guess(provider.model(&id))
        })
    })
}

/// The built-in answerer.
pub fn quoting() -> ModelCard {
    let (name, free) = ("Quoted sentences".into(), Some(Decimal::ZERO));
    let guess = ModelCard::guess(ModelName::Builtin(None));
    ModelCard { name, sampling: false, input_price: free, output_price: free, speed: 1.0, quality: 0.0, ..guess }
}
