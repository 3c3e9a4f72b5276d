//! Downloads a URL, within limits on time, size and redirects, from the addresses that the guard permits.

use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bytes::Bytes;
use encoding_rs::{Encoding, UTF_8};
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use reqwest::header::{CONTENT_TYPE, HeaderName, LOCATION, RETRY_AFTER};
use reqwest::{Client, Response, StatusCode, Url, redirect};

use super::address::is_web;
use super::{Attempted, Refusal};
use crate::documents::intake::check_size;
use crate::error::with_causes;
use crate::settings::Settings;
use crate::url_guard::{Blocked, Guard};

const MAX_REDIRECTS: usize = 5;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);
const RETRY_DELAY: Duration = Duration::from_secs(30);
const MAX_RETRY_DELAY: Duration = Duration::from_secs(900);
const USER_AGENT: &str = concat!("Docvault/", env!("CARGO_PKG_VERSION"));

pub struct Fetcher {
    guard: Arc<Guard>,
    timeout: Duration,
    client: OnceLock<Client>,
}

pub struct Fetched {
    pub bytes: Bytes,
    /// In lower case, without its parameters.
    pub content_type: Option<String>,
}

/// The client dials only what this returns, so a name cannot change its address between the check and the connection.
struct GuardedResolver(Arc<Guard>);

impl Resolve for GuardedResolver {
    fn resolve(&self, name: Name) -> Resolving {
        let guard = self.0.clone();
        Box::pin(async move {
            let found = tokio::net::lookup_host((name.as_str(), 0)).await?;
            let permitted = guard.permitted(name.as_str(), found.map(|address| address.ip()))?;
            Ok(Box::new(permitted.into_iter().map(|address| SocketAddr::new(address, 0))) as Addrs)
        })
    }
}

impl Fetcher {
    pub fn new(settings: &Settings) -> Self {
        Self { guard: Arc::new(settings.fetch_allow.clone()), timeout: settings.fetch_timeout, client: OnceLock::new() }
    }

    pub async fn fetch(&self, url: Url) -> Attempted<Fetched> {
        let fetched = tokio::time::timeout(self.timeout, async { read(self.follow(url).await?).await }).await;
        fetched.unwrap_or_else(|_| {
            let message = format!("the download took longer than the limit of {} s", self.timeout.as_secs());
            Err(Refusal::new(502, message).passing(RETRY_DELAY))
        })
    }

    async fn follow(&self, mut url: Url) -> Attempted<Response> {
        for _ in 0..=MAX_REDIRECTS {
            let host = url.host_str().unwrap_or_default();
            // An address that is written out never reaches the resolver.
            if let Ok(address) = host.trim_matches(['[', ']']).parse::<IpAddr>() {
                self.guard.permitted(host, [address]).map_err(|blocked| Refusal::new(400, blocked.to_string()))?;
            }
            if host == "accounts.google.com" {
                return Err(Refusal::new(
                    502,
                    "Google asks for a sign-in: share the file with anyone who has the link",
                ));
            }
            let response = self.client()?.get(url.clone()).send().await.map_err(unreachable)?;
            let target = header(&response, LOCATION).filter(|_| response.status().is_redirection());
            let Some(target) = target else { return checked(response) };
            let next = url.join(target).ok().filter(is_web);
            url = next.ok_or_else(|| Refusal::new(502, "the site redirects to something that is not http or https"))?;
        }
        Err(Refusal::new(502, format!("the site redirects more than the limit of {MAX_REDIRECTS} times")))
    }

    fn client(&self) -> Attempted<&Client> {
        if let Some(client) = self.client.get() {
            return Ok(client);
        }
        let builder = Client::builder()
            .dns_resolver(Arc::new(GuardedResolver(self.guard.clone())))
            // A proxy would dial in our place, out of the guard's sight.
            .no_proxy()
            .redirect(redirect::Policy::none())
            .connect_timeout(CONNECT_TIMEOUT)
            .user_agent(USER_AGENT);
        let client = builder.build().map_err(unreachable)?;
        Ok(self.client.get_or_init(|| client))
    }
}

fn header(response: &Response, name: HeaderName) -> Option<&str> {
    std::str::from_utf8(response.headers().get(name)?.as_bytes()).ok()
}

fn checked(response: Response) -> Attempted<Response> {
    let status = response.status();
    let refusal = Refusal::new(502, format!("the site answered {status}"));
    if status.is_server_error() || matches!(status, StatusCode::REQUEST_TIMEOUT | StatusCode::TOO_MANY_REQUESTS) {
        let asked = header(&response, RETRY_AFTER).and_then(|seconds| seconds.parse().ok()).map(Duration::from_secs);
        return Err(refusal.passing(asked.unwrap_or(RETRY_DELAY).min(MAX_RETRY_DELAY)));
    }
    if status.is_success() { Ok(response) } else { Err(refusal) }
}

async fn read(mut response: Response) -> Attempted<Fetched> {
    check_size(response.content_length().unwrap_or(0))?;
    let declared = header(&response, CONTENT_TYPE).unwrap_or_default().to_ascii_lowercase();
    let mut bytes = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(unreachable)? {
        check_size((bytes.len() + chunk.len()) as u64)?;
        bytes.extend_from_slice(&chunk);
    }
    let (content_type, parameters) = declared.split_once(';').unwrap_or((&declared, ""));
    // The header is gone once the file is stored, so text that only it explains is stored as UTF-8.
    let charset = parameters.split(';').find_map(|parameter| parameter.trim().strip_prefix("charset="));
    let encoding = charset.and_then(|label| Encoding::for_label_no_replacement(label.trim_matches('"').as_bytes()));
    if let Some(encoding) = encoding.filter(|&encoding| encoding != UTF_8 && content_type.starts_with("text/"))
        && std::str::from_utf8(&bytes).is_err()
        && crate::extract::Format::detect("", &bytes).mime_type().starts_with("text/")
    {
        bytes = encoding.decode(&bytes).0.into_owned().into_bytes();
    }
    Ok(Fetched { bytes: bytes.into(), content_type: Some(content_type.trim().to_owned()) })
}

fn unreachable(error: reqwest::Error) -> Refusal {
    let error = error.without_url();
    let mut causes = std::iter::successors(std::error::Error::source(&error), |cause| cause.source());
    match causes.find_map(|cause| cause.downcast_ref::<Blocked>()) {
        Some(blocked) => Refusal::new(400, blocked.to_string()),
        None => Refusal::new(502, format!("the download failed: {}", with_causes(&error))).passing(RETRY_DELAY),
    }
}
