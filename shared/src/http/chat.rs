//! `/chat`: the answer engine's events as SSE, as NDJSON or as one object, and the conversations.

use std::convert::Infallible;
use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Response};
use futures::stream::BoxStream;
use futures::{StreamExt, stream};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::answering::{Asker, KEEP_ALIVE, complete_links, event_stream, frame, id_headers, reported};
use super::api::{Api, Items, Raw, media};
use super::inputs::{Ids, JsonBody, OwnAddress, header_text};
use crate::auth::{Caller, Scope};
use crate::chat::conversations::{self, Conversation, History};
use crate::chat::{self, Answer, Clarification, Event, Question};
use crate::error::Result;
use crate::ids::SessionId;
use crate::vault::Vault;

pub fn routes() -> Api {
    Api::new("Chat")
        .post("/chat", Scope::Chat, "Ask a question", ask)
        .get("/chat", Scope::Chat, "List the caller's conversations", list)
        .get("/chat/{id}", Scope::Chat, "Show a conversation", history)
        .patch("/chat/{id}", Scope::Chat, "Rename a conversation", rename)
        .delete("/chat/{id}", Scope::Chat, "Delete a conversation", delete)
        .post("/chat/{id}/cancel", Scope::Chat, "Stop an answer, by its session or message id", cancel)
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
enum Reply {
    Answer(Box<Answer>),
    Clarification(Clarification),
}

async fn ask(
    asker: Asker,
    headers: HeaderMap,
    JsonBody(question): JsonBody<Question>,
) -> Result<Raw<media::Either<media::Events<Event>, Reply>>> {
    let wants_stream = question.stream != Some(false);
    let answering = match asker.ask(question.into_request()?).await? {
        chat::Response::Clarify(clarification) => return Ok(Raw::new(Json(Reply::Clarification(clarification)))),
        chat::Response::Answering(answering) => answering,
    };
    let ids = id_headers(&answering);
    if !wants_stream {
        return Ok(Raw::new((ids, Json(Reply::Answer(Box::new(Answer::collect(answering.events).await?))))));
    }
    let frames = reported(answering.events)
        .map(|event| event.map_or_else(|error| json!({ "event": "error", "data": error }), |event| json!(event)));
    if header_text(&headers, "accept").is_some_and(|accepted| accepted.contains("ndjson")) {
        return Ok(Raw::new((ids, json_lines(frames.boxed()))));
    }
    Ok(Raw::new((ids, event_stream(frames.map(|named| frame(named["event"].as_str(), &named["data"]))))))
}

/// NDJSON has no comments, so it is kept alive with an event.
fn json_lines(frames: BoxStream<'static, Value>) -> Response {
    let lines = stream::unfold(frames, |mut frames| async {
        let next = tokio::time::timeout(KEEP_ALIVE, frames.next()).await;
        let line = next.unwrap_or_else(|_| Some(json!({ "event": "keep_alive", "data": {} })))?;
        Some((Ok::<_, Infallible>(format!("{line}\n")), frames))
    });
    ([(header::CONTENT_TYPE.as_str(), "application/x-ndjson"), ("x-accel-buffering", "no")], Body::from_stream(lines))
        .into_response()
}

#[derive(Serialize, JsonSchema)]
struct Cancellation {
    /// False if nothing was being written.
    cancelled: bool,
}

async fn cancel(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    Ids(id): Ids<SessionId>,
) -> Result<Json<Cancellation>> {
    Ok(Json(Cancellation { cancelled: chat::cancel(&vault, &caller, &id).await? }))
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
