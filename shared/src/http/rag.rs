//! `POST /rag`: an answer with its sources' parts in it, and what it cost.

use axum::response::sse;
use futures::stream::BoxStream;
use futures::{Stream, StreamExt};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use super::answering::{Asker, event_stream, frame, id_headers, reported};
use super::api::{Api, Raw, media};
use super::errors::ErrorBody;
use super::inputs::{JsonBody, invalid};
use crate::auth::Scope;
use crate::chat::{Done, Event, Grounding, Question, Request, Situation, Source};
use crate::documents::{Filter, Metadata};
use crate::error::{Error, Result};
use crate::ids::SessionId;
use crate::models::{ModelName, Provider};
use crate::routing::{AUTO, OwnKeys};

/// The members of `metadataFilter` that are parts of a filter. Any other is matched against documents' metadata.
const FILTER_PARTS: [&str; 7] = ["collection", "document_ids", "tags", "kind", "client", "from", "to"];

pub fn routes() -> Api {
    Api::new("Chat").post("/rag", Scope::Chat, "Ask a question, and see whose documents answered it", ask)
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct RagRequest {
    chat_messages: ChatMessages,
    session_id: Option<SessionId>,
    metadata_filter: Option<Metadata>,
    specificity: Option<Specificity>,
    /// These two count only with a key of the caller's own.
    provider: Option<Provider>,
    model_version: Option<String>,
    /// In place of the header `X-OpenAI-Key` or `X-Anthropic-Key`.
    api_key: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
struct ChatMessages {
    system: Option<String>,
    user: String,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, JsonSchema)]
enum Specificity {
    /// The passages that match.
    #[default]
    #[serde(rename = "1")]
    Passages,
    /// The same, within a filter that is read from the question.
    #[serde(rename = "2")]
    InferredFilter,
    /// The sections around them.
    #[serde(rename = "3")]
    Sections,
}

async fn ask(mut asker: Asker, JsonBody(body): JsonBody<RagRequest>) -> Result<Raw<media::Events>> {
    Question::check_message(&body.chat_messages.user)?;
    let (provider, own_keys) = own_key(&body, &asker.own_keys)?;
    let named =
        |provider: Provider| body.model_version.as_ref().map_or(AUTO.into(), |id| provider.model(id).to_string());
    let specificity = body.specificity.unwrap_or_default();
    let request = Request {
        route: "rag",
        model: provider.map(named),
        provider,
        message: body.chat_messages.user,
        session: body.session_id,
        grounding: Grounding {
            filter: filter(body.metadata_filter.unwrap_or_default())?,
            infers_filter: specificity == Specificity::InferredFilter,
            reads_sections: specificity == Specificity::Sections,
            ..Grounding::default()
        },
        situation: Situation { instructions: body.chat_messages.system, ..Situation::default() },
        ..Request::default()
    };
    asker.own_keys = own_keys;
    let answering = asker.answer(request).await?;
    Ok(Raw::new((id_headers(&answering), event_stream(frames(answering.model, provider, reported(answering.events))))))
}

/// The provider whose key the caller has brought, and that key alone.
fn own_key(body: &RagRequest, in_headers: &OwnKeys) -> Result<(Option<Provider>, OwnKeys)> {
    let by_header =
        [Provider::Openai, Provider::Anthropic].into_iter().find(|&provider| in_headers.of(provider).is_some());
    let provider = body.provider.or(by_header).unwrap_or(Provider::Openai);
    let key = in_headers
        .of(provider)
        .or(body.api_key.as_deref().map(str::trim))
        .filter(|key| !key.is_empty())
        .map(String::from);
    let keys = match provider {
        _ if key.is_none() => return Ok((None, OwnKeys::default())),
        Provider::Openai => OwnKeys { openai: key, anthropic: None },
        Provider::Anthropic => OwnKeys { openai: None, anthropic: key },
        Provider::Bedrock => {
            return Err(Error::bad_request("a key of your own is for the provider openai or anthropic"));
        }
    };
    Ok((Some(provider), keys))
}

fn filter(given: Metadata) -> Result<Filter> {
    let (parts, metadata): (Metadata, Metadata) =
        given.into_iter().partition(|(name, _)| FILTER_PARTS.contains(&name.as_str()));
    let filter = serde_json::from_value(parts.into()).map_err(|error| invalid("metadataFilter", error))?;
    Ok(Filter { metadata: Some(metadata).filter(|metadata| !metadata.is_empty()), ..filter })
}

fn frames(
    mut model: ModelName,
    paid_by_caller: Option<Provider>,
    mut events: BoxStream<'static, Result<Event, ErrorBody>>,
) -> impl Stream<Item = sse::Event> {
    let model_info = move |model: &ModelName| {
        let (provider, id) =
            model.hosted().map_or((json!("builtin"), "builtin"), |(provider, id)| (json!(provider), id));
        let byok = paid_by_caller.is_some() && paid_by_caller == model.provider();
        frame(Some("model_info"), &json!({ "provider": provider, "model": id, "byok": byok }))
    };
    async_stream::stream! {
        let mut sources = Vec::new();
        yield model_info(&model);
        while let Some(event) = events.next().await {
            match event {
                Ok(Event::Progress { phase, model: author, .. }) => {
                    if let Some(author) = author.filter(|author| *author != model) {
                        model = author;
                        yield model_info(&model);
                    }
                    yield frame(Some("progress"), &json!({ "phase": phase }));
                }
                Ok(Event::Sources { sources: found }) => sources = found,
                Ok(Event::Token { text }) => yield frame(Some("results"), &json!({ "text": text })),
                Ok(Event::Tool { .. } | Event::Title { .. }) => {}
                Ok(Event::Done(done)) => {
                    for frame in last_frames(&sources, &done) {
                        yield frame;
                    }
                }
                Err(error) => yield frame(Some("error"), &error),
            }
        }
    }
}

fn last_frames(sources: &[Source], done: &Done) -> Vec<sse::Event> {
    let Done { citations, confidence, filters, message_id, session_id, warnings, receipt, .. } = done;
    let evidence = json!({
        "sources": sources, "citations": citations, "filters": filters, "warnings": warnings,
        "message_id": message_id, "session_id": session_id,
    });
    let mut frames = vec![
        frame(Some("events-answer-confidence"), &json!({ "confidence": confidence })),
        frame(Some("events-sources-data"), &evidence),
    ];
    frames.push(match receipt {
        Some(receipt) => frame(Some("transaction-summary"), receipt),
        None => {
            let error = "the answer is complete, but its transaction will be booked only in a few minutes";
            frame(Some("error"), &json!({ "error": error, "code": "SERVICE_UNAVAILABLE" }))
        }
    });
    frames
}
