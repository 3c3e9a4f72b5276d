//! Calls a service's API, and tells a rate limit from a failure.

use std::sync::LazyLock;
use std::time::Duration;

use reqwest::{Client, RequestBuilder, StatusCode, redirect};
use serde::de::DeserializeOwned;

use super::Service;
use crate::error::{Error, Result, with_causes};

const TIMEOUT: Duration = Duration::from_secs(60);
/// Both services count their calls by the minute.
const USUAL_PAUSE_SECONDS: u64 = 60;
const PAUSE_HEADERS: [&str; 3] = ["retry-after", "x-ratelimit-retry-after", "ratelimit-reset"];

/// It follows no redirect, so a credential goes nowhere but to the address in the settings.
pub(super) fn client() -> &'static Client {
    static CLIENT: LazyLock<Client> = LazyLock::new(|| {
        Client::builder().redirect(redirect::Policy::none()).timeout(TIMEOUT).build().expect("rustls needs no set-up")
    });
    &CLIENT
}

/// `None` if the service says that the thing is gone. A rate limit is [`Error::TooManyRequests`].
pub(super) async fn find<T: DeserializeOwned>(service: Service, request: RequestBuilder) -> Result<Option<T>> {
    let name = service.title();
    let failed = |error: reqwest::Error| {
        Error::Unavailable(format!("{name} could not be reached: {}", with_causes(&error.without_url())))
    };
    let response = request.send().await.map_err(failed)?;
    match response.status() {
        // A conversation that was merged into another has moved.
        StatusCode::NOT_FOUND | StatusCode::GONE => Ok(None),
        StatusCode::MOVED_PERMANENTLY if service == Service::HelpScout => Ok(None),
        StatusCode::TOO_MANY_REQUESTS => {
            let asked = |header: &&str| response.headers().get(*header)?.to_str().ok()?.parse::<u64>().ok();
            let seconds = PAUSE_HEADERS.iter().find_map(asked).unwrap_or(USUAL_PAUSE_SECONDS);
            Err(Error::TooManyRequests { retry_after: Duration::from_secs(seconds.clamp(1, 900)) })
        }
        status @ (StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN) => {
            Err(Error::Conflict(format!("{name} answered {status}: check the connector's credentials")))
        }
        status if status.is_server_error() => Err(Error::Unavailable(format!("{name} answered {status}"))),
        status if !status.is_success() => Err(Error::Conflict(format!("{name} answered {status}"))),
        // The parser's own message would quote the reply.
        _ => serde_json::from_slice(&response.bytes().await.map_err(failed)?)
            .map(Some)
            .map_err(|_| Error::Unavailable(format!("{name}'s reply is not in its API's format"))),
    }
}

/// As [`find`], for what has to be there.
pub(super) async fn get<T: DeserializeOwned>(service: Service, request: RequestBuilder) -> Result<T> {
    let missing = || Error::Conflict(format!("{} has no such route: check its URL in the settings", service.title()));
    find(service, request).await?.ok_or_else(missing)
}
