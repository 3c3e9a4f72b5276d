//! A provider's HTTP API: JSON in, and JSON or server-sent events out.

use std::sync::LazyLock;
use std::time::Duration;

use eventsource_stream::Eventsource;
use futures::StreamExt;
use futures::stream::BoxStream;
use reqwest::RequestBuilder;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::error::within;
use super::{ModelError, ModelResult};

static CLIENT: LazyLock<reqwest::Client> = LazyLock::new(reqwest::Client::new);

/// It holds an API key, so it has no `Debug`.
pub struct Endpoint {
    pub base_url: String,
    /// The setting that gives `base_url`.
    pub setting: &'static str,
    pub key: Option<String>,
    pub authorize: fn(RequestBuilder, &str) -> RequestBuilder,
    pub timeout: Duration,
}

impl Endpoint {
    pub async fn call<T: DeserializeOwned>(&self, route: &str, body: &Value) -> ModelResult<T> {
        let call = async { self.post(route, body).await?.bytes().await.map_err(|error| self.unreachable(error)) };
        parse(&within(self.timeout, call).await?)
    }

    /// The data of each event.
    pub async fn events(&self, route: &str, body: &Value) -> ModelResult<BoxStream<'static, ModelResult<String>>> {
        let timeout = self.timeout;
        let mut events = within(timeout, self.post(route, body)).await?.bytes_stream().eventsource();
        Ok(Box::pin(async_stream::try_stream! {
            while let Some(event) = within(timeout, async { Ok(events.next().await) }).await? {
                yield event.map_err(|_| ModelError::malformed("its stream broke off"))?.data;
            }
        }))
    }

    async fn post(&self, route: &str, body: &Value) -> ModelResult<reqwest::Response> {
        let mut request = CLIENT.post(format!("{}/{route}", self.base_url.trim_end_matches('/')));
        if let Some(key) = &self.key {
            request = (self.authorize)(request, key);
        }
        let response = request.json(body).send().await.map_err(|error| self.unreachable(error))?;
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        }
        let detail = detail(&response.json::<Value>().await.unwrap_or_default()["error"]);
        // A short one is a placeholder for a server that takes any.
        let secret = self.key.as_ref().filter(|key| key.len() >= 8);
        Err(ModelError::refused(status.as_u16(), &secret.map_or(detail.clone(), |key| detail.replace(key, "…"))))
    }

    fn unreachable(&self, error: reqwest::Error) -> ModelError {
        // A base URL may hold a password.
        ModelError::unreachable(&error.without_url(), self.setting)
    }
}

pub fn parse<T: DeserializeOwned>(json: &[u8]) -> ModelResult<T> {
    serde_json::from_slice(json).map_err(|_| ModelError::malformed("it is not JSON in the provider's format"))
}

/// The words of a provider's `error` member.
pub fn detail(error: &Value) -> String {
    let parts: Vec<_> = [error, &error["code"], &error["message"]].into_iter().filter_map(Value::as_str).collect();
    parts.join(": ")
}
