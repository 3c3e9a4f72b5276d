//! Sends requests to the API: straight to the router for a folder, and over HTTP for a URL.

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::Context;
use axum::Router;
use axum::body::Body;
use axum::http::{Method, Request, Response, StatusCode, header};
use bytes::Bytes;
use docvault_shared::auth::Caller;
use docvault_shared::http::{self, ErrorBody};
use docvault_shared::local::{Workers, work_off};
use docvault_shared::store::QueueName;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tower::ServiceExt;

use crate::args::Options;
use crate::output;
use crate::place::Place;

const KEY_VARIABLE: &str = "DOCVAULT_API_KEY";
const BACKLOG_POLL: Duration = Duration::from_millis(500);
const MAX_WAITS: u32 = 6;

/// The API's own error.
#[derive(Debug)]
pub struct Refusal {
    pub code: String,
    pub message: String,
}

impl std::fmt::Display for Refusal {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Refusal {}

pub enum Client {
    Local { place: Arc<Place>, router: Router, caller: Caller, workers: Mutex<Option<Workers>> },
    Remote { http: reqwest::Client, base: String, key: String },
}

impl Client {
    pub async fn connect(options: &Options) -> anyhow::Result<Self> {
        let Some(url) = &options.url else {
            let place = Place::open(options)?;
            if options.names_a_model() && place.folder.is_served() {
                output::warn("a server has this folder open, and reads, files and embeds with its own models");
            }
            return Self::local(Arc::new(place), options).await;
        };
        if options.names_a_model() {
            output::warn("a server uses its own models, whatever this command's flags say");
        }
        let key = std::env::var(KEY_VARIABLE).unwrap_or_default().trim().to_owned();
        if key.is_empty() {
            return Err(Refusal {
                code: "UNAUTHORIZED".into(),
                message: format!("--url needs a key in {KEY_VARIABLE}"),
            }
            .into());
        }
        let http = reqwest::Client::builder().connect_timeout(Duration::from_secs(15)).build()?;
        Ok(Self::Remote { http, base: url.as_str().trim_end_matches('/').into(), key })
    }

    /// Whoever can open the folder has every right in it, and needs no key.
    pub async fn local(place: Arc<Place>, options: &Options) -> anyhow::Result<Self> {
        let (router, caller) = (http::router(place.vault.clone()), Caller::operator(place.team(options).await?));
        Ok(Self::Local { place, router, caller, workers: Mutex::default() })
    }

    /// The vault's own folder, if it is on this machine.
    pub fn folder(&self) -> Option<&Path> {
        if let Self::Local { place, .. } = self { Some(place.folder.path()) } else { None }
    }

    pub async fn load_model(&self) {
        if let Self::Local { place, .. } = self {
            place.load_model().await;
        }
    }

    /// Starts workers in this process, unless a server is doing the folder's jobs. Call it whenever waiting for one.
    pub fn keep_jobs_moving(&self) {
        if let Self::Local { place, workers, .. } = self
            && let Ok(mut workers) = workers.lock()
            && workers.is_none()
            && !place.folder.is_served()
        {
            *workers = Some(Workers::start(&place.vault));
        }
    }

    /// Does the jobs that nothing waits for, so that the next command finds tags merged and the index level.
    pub async fn finish_jobs(&self) -> anyhow::Result<()> {
        let Self::Local { place, workers, .. } = self else { return Ok(()) };
        let running = workers.lock().ok().and_then(|mut workers| workers.take());
        if let Some(workers) = running {
            workers.stop().await;
        }
        if !place.folder.is_served() {
            work_off(&place.vault, &[QueueName::Tags, QueueName::Index]).await?;
        }
        Ok(())
    }

    /// Waits until no document of the team waits for a job or for the index.
    pub async fn wait_for_jobs(&self) -> anyhow::Result<()> {
        let spinner = indicatif::ProgressBar::new_spinner();
        while let Some(left @ 1..) = self.get::<Value>("/backlog").await?["documents"].as_u64() {
            spinner.set_message(format!("{left} documents are still being processed"));
            self.keep_jobs_moving();
            tokio::time::sleep(BACKLOG_POLL).await;
        }
        spinner.finish_and_clear();
        self.finish_jobs().await
    }

    pub async fn get<T: DeserializeOwned>(&self, route: &str) -> anyhow::Result<T> {
        self.call(Method::GET, route, Value::Null).await
    }

    pub async fn call<T: DeserializeOwned>(&self, method: Method, route: &str, body: Value) -> anyhow::Result<T> {
        read_json(self.send_json(method, route, body).await?).await
    }

    pub async fn send_json(&self, method: Method, route: &str, body: Value) -> anyhow::Result<Response<Body>> {
        let body = if body.is_null() { Bytes::new() } else { body.to_string().into() };
        self.send(method, route, "application/json", body).await
    }

    /// A successful response, or a [`Refusal`]. A server that asks for patience gets some.
    pub async fn send(
        &self,
        method: Method,
        route: &str,
        content_type: &str,
        body: Bytes,
    ) -> anyhow::Result<Response<Body>> {
        let mut waits = 0;
        loop {
            let response = self.send_once(method.clone(), route, content_type, body.clone()).await?;
            let status = response.status();
            if status.is_success() {
                return Ok(response);
            }
            let error = read_json::<ErrorBody>(response).await.ok();
            if waits == MAX_WAITS || !matches!(status, StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE)
            {
                let (code, message) =
                    error.map_or((String::new(), format!("the server answered {status}")), |e| (e.code, e.error));
                return Err(Refusal { code, message }.into());
            }
            waits += 1;
            tokio::time::sleep(Duration::from_secs(error.and_then(|error| error.retry_after).unwrap_or(waits.into())))
                .await;
        }
    }

    async fn send_once(
        &self,
        method: Method,
        route: &str,
        content_type: &str,
        body: Bytes,
    ) -> anyhow::Result<Response<Body>> {
        match self {
            Self::Local { router, caller, .. } => {
                let request = Request::builder().method(method).uri(route).header(header::CONTENT_TYPE, content_type);
                Ok(router.clone().oneshot(request.extension(caller.clone()).body(Body::from(body))?).await?)
            }
            Self::Remote { http, base, key } => {
                let request = http.request(method, format!("{base}{route}")).bearer_auth(key);
                let request = if body.is_empty() {
                    request
                } else {
                    request.header(header::CONTENT_TYPE, content_type).body(body)
                };
                let response = request.send().await.map_err(reqwest::Error::without_url);
                Ok(Response::from(response.with_context(|| format!("{base} cannot be reached"))?).map(Body::new))
            }
        }
    }
}

pub async fn read_json<T: DeserializeOwned>(response: Response<Body>) -> anyhow::Result<T> {
    let bytes = axum::body::to_bytes(response.into_body(), usize::MAX).await?;
    serde_json::from_slice(&bytes).context("the server's reply is not Docvault's")
}

/// `route` with those of `parameters` that have a value.
pub fn with_query<'a>(route: &str, parameters: impl IntoIterator<Item = (&'a str, Option<&'a str>)>) -> String {
    let given = parameters.into_iter().filter_map(|(name, value)| Some((name, value?)));
    format!("{route}?{}", form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish())
}
