//! The settings, which have the same names in a function's environment, a shell and `docvault.toml`.

use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use crate::error::{Error, Result};
use crate::models::{ModelName, Moderation};
use crate::url_guard::Guard;

pub const OPENAI_ITSELF: &str = "https://api.openai.com/v1";

/// It holds an API key, so it has no `Debug`.
#[derive(Clone)]
pub struct Settings {
    pub chat_model: ModelName,
    pub classify_model: ModelName,
    pub embed_model: ModelName,
    pub rerank_model: ModelName,
    /// How long a hosted model may take over one reply, or between two pieces of a streamed one.
    pub model_timeout: Duration,
    /// How many scanned pages of one document a vision model may be paid to read.
    pub max_model_pages: usize,
    pub openai_base_url: String,
    pub openai_api_key: Option<String>,
    pub anthropic_base_url: String,
    pub anthropic_api_key: Option<String>,
    /// How long a conversation is kept. `None` is until it is deleted.
    pub conversation_lifetime: Option<Duration>,
    /// Where built-in models are kept, and where they come from.
    pub model_cache: PathBuf,
    pub model_hub: String,
    pub moderation: Moderation,
    pub fetch_allow: Guard,
    pub fetch_timeout: Duration,
    pub fathom_url: String,
    pub helpscout_url: String,
    pub rate_limit: RateLimit,
    pub hot_topics: Switch,
    pub jwt: Option<JwtSettings>,
    /// Of the vault's own access tokens.
    pub token_lifetime: Duration,
    /// Where clients reach the API's root, if a request's `Host` does not say.
    pub public_url: Option<reqwest::Url>,
    /// Names that a laptop's server answers to, besides `localhost`.
    pub allowed_hosts: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct JwtSettings {
    pub issuer: String,
    pub audience: String,
    /// Found by OpenID discovery when it is not given.
    pub jwks_url: Option<String>,
    /// A Cognito domain. Without it, discovery says where a browser signs in.
    pub sign_in_url: Option<String>,
    pub team_claim: String,
    pub level_claim: String,
}

/// Finds a setting by name. An empty value counts as none.
pub struct Source<'a>(pub &'a (dyn Fn(&str) -> Option<String> + Sync));

impl Source<'_> {
    pub fn text(&self, name: &str) -> Option<String> {
        self.0(name).map(|value| value.trim().to_owned()).filter(|value| !value.is_empty())
    }

    pub fn required(&self, name: &str) -> Result<String> {
        self.text(name).ok_or_else(|| Error::bad_request(format!("{name} is not set")))
    }

    pub fn parsed<T: FromStr<Err: Display>>(&self, name: &str, default: &str) -> Result<T> {
        let value = self.text(name).unwrap_or_else(|| default.into());
        value.parse().map_err(|error| Error::bad_request(format!("{name} cannot be {value:?}: {error}")))
    }

    fn seconds(&self, name: &str, default: &str, most: u64) -> Result<Duration> {
        let seconds = Some(self.parsed(name, default)?).filter(|seconds| (1..=most).contains(seconds));
        seconds.map(Duration::from_secs).ok_or_else(|| Error::bad_request(format!("{name} must be from 1 to {most}")))
    }

    fn address(&self, name: &str, default: &str) -> Result<String> {
        let text = self.text(name).unwrap_or_else(|| default.into());
        web_address(name, &text).map(|_| text)
    }
}

impl Settings {
    pub fn read(source: &Source) -> Result<Self> {
        let jwt = source.text("DOCVAULT_JWT_ISSUER").map(|issuer| -> Result<_> {
            Ok(JwtSettings {
                issuer,
                audience: source.required("DOCVAULT_JWT_AUDIENCE")?,
                jwks_url: source.text("DOCVAULT_JWKS_URL"),
                sign_in_url: source.text("DOCVAULT_SIGN_IN_URL"),
                team_claim: source.parsed("DOCVAULT_JWT_TEAM_CLAIM", "custom:team")?,
                level_claim: source.parsed("DOCVAULT_JWT_LEVEL_CLAIM", "custom:level")?,
            })
        });
        Ok(Self {
            chat_model: source.parsed("DOCVAULT_CHAT_MODEL", "builtin")?,
            classify_model: source.parsed("DOCVAULT_CLASSIFY_MODEL", "builtin")?,
            embed_model: source.parsed("DOCVAULT_EMBED_MODEL", "builtin")?,
            rerank_model: source.parsed("DOCVAULT_RERANK_MODEL", "none")?,
            model_timeout: source.seconds("DOCVAULT_MODEL_TIMEOUT", "90", 65_535)?,
            max_model_pages: source.parsed("DOCVAULT_MAX_MODEL_PAGES", "200")?,
            openai_base_url: source.address("OPENAI_BASE_URL", OPENAI_ITSELF)?,
            openai_api_key: source.text("OPENAI_API_KEY"),
            anthropic_base_url: source.address("ANTHROPIC_BASE_URL", "https://api.anthropic.com")?,
            anthropic_api_key: source.text("ANTHROPIC_API_KEY"),
            conversation_lifetime: match source.parsed::<u16>("DOCVAULT_CONVERSATION_DAYS", "0")? {
                0 => None,
                days => Some(Duration::from_hours(24 * u64::from(days))),
            },
            model_cache: source.text("DOCVAULT_MODEL_CACHE").map_or_else(default_model_cache, PathBuf::from),
            model_hub: source.address("HF_ENDPOINT", "https://huggingface.co")?,
            moderation: source.parsed("DOCVAULT_MODERATION", "none")?,
            fetch_allow: source.parsed("DOCVAULT_FETCH_ALLOW", "")?,
            fetch_timeout: source.seconds("DOCVAULT_FETCH_TIMEOUT", "120", 255)?,
            fathom_url: source.address("DOCVAULT_FATHOM_URL", "https://api.fathom.ai/external/v1")?,
            helpscout_url: source.address("DOCVAULT_HELPSCOUT_URL", "https://api.helpscout.net/v2")?,
            rate_limit: source.parsed("DOCVAULT_RATE_LIMIT", "10")?,
            hot_topics: source.parsed("DOCVAULT_HOT_TOPICS", "on")?,
            jwt: jwt.transpose()?,
            token_lifetime: source.seconds("DOCVAULT_TOKEN_SECONDS", "3600", 86_400)?,
            public_url: public_url(source)?,
            allowed_hosts: allowed_hosts(source),
        })
    }
}

fn web_address(name: &str, text: &str) -> Result<reqwest::Url> {
    let url = text.parse().ok().filter(|url: &reqwest::Url| matches!(url.scheme(), "http" | "https"));
    url.ok_or_else(|| Error::bad_request(format!("{name} must start with http:// or https://")))
}

fn public_url(source: &Source) -> Result<Option<reqwest::Url>> {
    source.text("DOCVAULT_PUBLIC_URL").map(|text| web_address("DOCVAULT_PUBLIC_URL", &text)).transpose()
}

fn allowed_hosts(source: &Source) -> Vec<String> {
    let names = source.text("DOCVAULT_ALLOWED_HOSTS").unwrap_or_default();
    names.split([',', ' ']).filter(|name| !name.is_empty()).map(String::from).collect()
}

fn default_model_cache() -> PathBuf {
    dirs::cache_dir().unwrap_or_else(std::env::temp_dir).join("docvault").join("models")
}

#[derive(Clone, Copy, Debug)]
pub struct Switch(bool);

impl Switch {
    pub fn is_on(self) -> bool {
        self.0
    }
}

impl FromStr for Switch {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        matches!(text, "on" | "off").then_some(Self(text == "on")).ok_or("give on or off")
    }
}

/// How often one caller may use the routes that call a model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RateLimit {
    Off,
    /// With a burst of twice as many.
    PerSecond(u32),
}

impl FromStr for RateLimit {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match (text, text.parse()) {
            ("off", _) => Ok(Self::Off),
            (_, Ok(rate @ 1..=100_000)) => Ok(Self::PerSecond(rate)),
            _ => Err("give the requests a second, or off"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_value_is_named_with_its_setting() {
        for (setting, value, complaint) in [
            ("DOCVAULT_CHAT_MODEL", "gpt", "cannot be \"gpt\""),
            ("DOCVAULT_FETCH_TIMEOUT", "0", "must be from 1 to 255"),
            ("OPENAI_BASE_URL", "localhost:11434", "must start with http://"),
        ] {
            let source = |name: &str| (name == setting).then(|| value.to_owned());
            let message = Settings::read(&Source(&source)).err().unwrap().to_string();
            assert!(message.starts_with(&format!("{setting} {complaint}")), "{message}");
        }
    }
}
