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
}

impl ModelName {
    /// Whether calls go to someone else's server, and so fall under the caps on hosted models.
    pub fn is_hosted(&self) -> bool {
        matches!(self, Self::Bedrock(_) | Self::OpenAi(_))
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
            ("" | "." | "..", _) => Ok(Self::Builtin(Some(name.into()))),
            _ => Err("a model is builtin, builtin/ID, a folder's path, bedrock/ID, openai/ID or none"),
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
