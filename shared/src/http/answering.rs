//! What every wire format does with the engine: starts an answer, and streams it.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::response::sse::{self, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures::stream::BoxStream;
use futures::{Stream, StreamExt, TryStreamExt, stream};
use serde::Serialize;

use super::api::Input;
use super::errors::{ErrorBody, request_id};
use super::inputs::{OwnAddress, header_text};
use crate::auth::Caller;
use crate::chat::{self, Answering, Event, Events, Phase, Request, Source};
use crate::error::{Error, Result};
use crate::routing::OwnKeys;
use crate::vault::Vault;

/// Well within the time that proxies let a connection idle.
pub const KEEP_ALIVE: Duration = Duration::from_secs(10);

/// Who is asking, and with which keys of their own.
#[derive(Clone)]
pub struct Asker {
    pub vault: Arc<Vault>,
    pub caller: Caller,
    pub own_keys: OwnKeys,
    pub address: OwnAddress,
}

impl Input for Asker {}

impl FromRequestParts<Arc<Vault>> for Asker {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, vault: &Arc<Vault>) -> Result<Self> {
        let key =
            |name| header_text(&parts.headers, name).map(str::trim).filter(|key| !key.is_empty()).map(String::from);
        Ok(Self {
            own_keys: OwnKeys { openai: key("x-openai-key"), anthropic: key("x-anthropic-key") },
            vault: vault.clone(),
            caller: Caller::from_request_parts(parts, vault).await?,
            address: OwnAddress::from_request_parts(parts, vault).await?,
        })
    }
}

impl Asker {
    pub async fn ask(self, request: Request) -> Result<chat::Response> {
        let Self { vault, caller, own_keys, address } = self;
        let linked = move |mut event| {
            if let Event::Sources { sources } = &mut event {
                complete_links(&address, sources);
            }
            event
        };
        Ok(match chat::answer(vault, caller, Request { own_keys, ..request }).await? {
            chat::Response::Answering(answering) => {
                chat::Response::Answering(Answering { events: answering.events.map_ok(linked).boxed(), ..answering })
            }
            clarification => clarification,
        })
    }

    /// For a format that has no way to ask back.
    pub async fn answer(self, request: Request) -> Result<Answering> {
        match self.ask(Request { may_clarify: false, ..request }).await? {
            chat::Response::Answering(answering) => Ok(answering),
            chat::Response::Clarify(clarification) => Err(Error::bad_request(clarification.message)),
        }
    }
}

pub fn complete_links(address: &OwnAddress, sources: &mut [Source]) {
    sources.iter_mut().flat_map(|source| &mut source.document_url).for_each(|link| address.complete(link));
}

/// The headers by which a client can cancel an answer before it has seen any of it.
pub fn id_headers(answering: &Answering) -> [(&'static str, String); 2] {
    [("x-generation-id", answering.message_id.to_string()), ("x-session-id", answering.session_id.to_string())]
}

/// Holds the response back until the model has begun, so that its failure is still a status, and its name is known.
pub async fn once_begun(mut answering: Answering) -> Result<Answering> {
    let mut held = Vec::new();
    let beginning = async {
        while let Some(event) = answering.events.try_next().await? {
            let author =
                if let Event::Progress { phase: Phase::Answering, model, .. } = &event { model.clone() } else { None };
            held.push(Ok(event));
            if author.is_some() {
                return Ok(author);
            }
        }
        Ok::<_, Error>(None)
    };
    let author = tokio::time::timeout(KEEP_ALIVE, beginning).await.unwrap_or(Ok(None))?;
    let events = stream::iter(held).chain(answering.events).boxed();
    Ok(Answering { model: author.unwrap_or(answering.model), events, ..answering })
}

/// An error has to become an event: Lambda would write it into the body as bare text.
pub fn reported(events: Events) -> BoxStream<'static, Result<Event, ErrorBody>> {
    // The stream is read after the handler has returned, and so outside its span.
    let (span, request_id) = (tracing::Span::current(), request_id());
    events.map_err(move |error| span.in_scope(|| ErrorBody::new(&error, request_id.clone()))).boxed()
}

pub fn frame(name: Option<&str>, data: &impl Serialize) -> sse::Event {
    let event = name.map_or_else(sse::Event::default, |name| sse::Event::default().event(name));
    event.data(serde_json::json!(data).to_string())
}

pub fn event_stream(frames: impl Stream<Item = sse::Event> + Send + 'static) -> Response {
    let keep_alive = KeepAlive::new().interval(KEEP_ALIVE).text("keep-alive");
    // The header keeps nginx from holding tokens back.
    ([("x-accel-buffering", "no")], Sse::new(frames.map(Ok::<_, Infallible>)).keep_alive(keep_alive)).into_response()
}
