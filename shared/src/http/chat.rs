//! `/chat`: the answer engine's events as SSE, as NDJSON or as one object, and the conversations.

use std::convert::Infallible;
use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, header};
use axum::response::sse::{self, KeepAlive, Sse};
use futures::{Stream, StreamExt, TryStreamExt};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::api::{Api, Items, Raw, media};
use super::errors::{ErrorBody, request_id};
use super::inputs::{Ids, JsonBody, OwnAddress, header_text};
use crate::auth::{Caller, Scope};
use crate::chat::conversations::{self, Conversation, History};
use crate::chat::{self, Answer, Clarification, Event, Events, Question, Source};
use crate::error::Result;
use crate::ids::SessionId;
use crate::jobs::pace;
use crate::vault::Vault;

pub fn routes() -> Api {
    Api::new("Chat")
        .post("/chat", Scope::Chat, "Ask a question", ask)
        .get("/chat", Scope::Chat, "List the caller's conversations", list)
        .get("/chat/{id}", Scope::Chat, "Show a conversation", history)
        .patch("/chat/{id}", Scope::Chat, "Rename a conversation", rename)
        .delete("/chat/{id}", Scope::Chat, "Delete a conversation", delete)
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
enum Reply {
    Answer(Box<Answer>),
    Clarification(Clarification),
}

async fn ask(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    address: OwnAddress,
    headers: HeaderMap,
    JsonBody(question): JsonBody<Question>,
) -> Result<Raw<media::Either<media::Events<Event>, Reply>>> {
    pace::admit_request(&vault, &caller).await?;
    let wants_stream = question.stream != Some(false);
    let events = match chat::answer(vault, caller, question).await? {
        chat::Response::Clarify(clarification) => return Ok(Raw::new(Json(Reply::Clarification(clarification)))),
        chat::Response::Events(events) => events.map_ok(move |mut event| {
            if let Event::Sources { sources } = &mut event {
                complete_links(&address, sources);
            }
            event
        }),
    };
    if !wants_stream {
        return Ok(Raw::new(Json(Reply::Answer(Box::new(Answer::collect(events.boxed()).await?)))));
    }
    let frames = frames(events.boxed());
    if header_text(&headers, "accept").is_some_and(|accepted| accepted.contains("ndjson")) {
        let lines = frames.map(|frame| Ok::<_, Infallible>(format!("{frame}\n")));
        return Ok(Raw::new(([(header::CONTENT_TYPE, "application/x-ndjson")], Body::from_stream(lines))));
    }
    let event = |frame: Value| {
        sse::Event::default().event(frame["event"].as_str().unwrap_or_default()).data(frame["data"].to_string())
    };
    Ok(Raw::new(Sse::new(frames.map(event).map(Ok::<_, Infallible>)).keep_alive(KeepAlive::default())))
}

/// `{event, data}` for each event. An error becomes an event too: Lambda would write it into the body as bare text.
fn frames(mut events: Events) -> impl Stream<Item = Value> {
    // The stream is read after the handler has returned, and so outside its span.
    let (span, request_id) = (tracing::Span::current(), request_id());
    futures::stream::poll_fn(move |context| {
        let _entered = span.enter();
        events.poll_next_unpin(context).map(|next| match next? {
            Ok(event) => Some(json!(event)),
            Err(error) => Some(json!({ "event": "error", "data": ErrorBody::new(&error, request_id.clone()) })),
        })
    })
}

fn complete_links(address: &OwnAddress, sources: &mut [Source]) {
    sources.iter_mut().flat_map(|source| &mut source.document_url).for_each(|link| address.complete(link));
}

async fn list(State(vault): State<Arc<Vault>>, caller: Caller) -> Result<Json<Items<Conversation>>> {
    Ok(Items::json(conversations::list(&vault, &caller).await?))
}

async fn history(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    address: OwnAddress,
    Ids(session): Ids<SessionId>,
) -> Result<Json<History>> {
    let mut history = conversations::history(&vault, &caller, &session).await?;
    let evidence = history.messages.iter_mut().flat_map(|message| &mut message.evidence);
    evidence.for_each(|evidence| complete_links(&address, &mut evidence.sources));
    Ok(Json(history))
}

#[derive(Deserialize, JsonSchema)]
struct Rename {
    title: String,
}

async fn rename(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Ids(session): Ids<SessionId>,
    JsonBody(Rename { title }): JsonBody<Rename>,
) -> Result<Json<Conversation>> {
    conversations::rename(&vault, &caller, &session, &title).await.map(Json)
}

async fn delete(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Ids(session): Ids<SessionId>,
) -> Result<Json<Conversation>> {
    conversations::delete(&vault, &caller, &session).await.map(Json)
}
