//! How settings and stored data name a model.

use std::fmt;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String", into = "String")]
pub enum ModelName {
    None,
    /// With a Hugging Face id or a folder, for another embedding model than the default.
    Builtin(Option<String>),
    Bedrock(String),
    OpenAi(String),
    Anthropic(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Provider {
    Bedrock,
    Openai,
    Anthropic,
}

impl Provider {
    pub fn model(self, id: &str) -> ModelName {
        match self {
            Self::Bedrock => ModelName::Bedrock(id.into()),
            Self::Openai => ModelName::OpenAi(id.into()),
            Self::Anthropic => ModelName::Anthropic(id.into()),
        }
    }
}

impl ModelName {
    /// Whether calls go to someone else's server, and so fall under the caps on hosted models.
    pub fn is_hosted(&self) -> bool {
        self.hosted().is_some()
    }

    /// Its provider, and its id there.
    pub fn hosted(&self) -> Option<(Provider, &str)> {
        match self {
            Self::None | Self::Builtin(_) => None,
            Self::Bedrock(id) => Some((Provider::Bedrock, id)),
            Self::OpenAi(id) => Some((Provider::Openai, id)),
            Self::Anthropic(id) => Some((Provider::Anthropic, id)),
        }
    }

    pub fn provider(&self) -> Option<Provider> {
        self.hosted().map(|(provider, _)| provider)
    }
}

impl FromStr for ModelName {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name.split_once('/').unwrap_or((name, "")) {
            ("none", "") => Ok(Self::None),
            ("builtin", "") => Ok(Self::Builtin(None)),
            ("builtin", id) => Ok(Self::Builtin(Some(id.into()))),
            ("bedrock", id) if !id.is_empty() => Ok(Self::Bedrock(id.into())),
            ("openai", id) if !id.is_empty() => Ok(Self::OpenAi(id.into())),
            ("anthropic", id) if !id.is_empty() => Ok(Self::Anthropic(id.into())),
            ("" | "." | "..", _) => Ok(Self::Builtin(Some(name.into()))),
            _ => Err("a model is builtin, builtin/ID, a folder's path, bedrock/ID, openai/ID, anthropic/ID or none"),
        }
    }
}

impl fmt::Display for ModelName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::None => write!(formatter, "none"),
            Self::Builtin(None) => write!(formatter, "builtin"),
            Self::Builtin(Some(id)) => write!(formatter, "builtin/{id}"),
            Self::Bedrock(id) => write!(formatter, "bedrock/{id}"),
            Self::OpenAi(id) => write!(formatter, "openai/{id}"),
            Self::Anthropic(id) => write!(formatter, "anthropic/{id}"),
        }
    }
}

impl TryFrom<String> for ModelName {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        name.parse()
    }
}

impl From<ModelName> for String {
    fn from(name: ModelName) -> Self {
        name.to_string()
    }
}
