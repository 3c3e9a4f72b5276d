//! `POST /v1/responses`.

use axum::Json;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};

use super::options::{self, Options};
use super::response_events::Response;
use super::{BODY_MEGABYTES, messages};
use crate::chat::{Answer, Earlier};
use crate::error::{Error, Result};
use crate::http::answering::{Asker, event_stream, id_headers, once_begun, reported};
use crate::http::api::{Raw, media};
use crate::http::inputs::JsonBody;
use crate::ids::MessageId;
use crate::interactions;

#[derive(Deserialize, JsonSchema)]
pub struct ResponseRequest {
    input: ResponseInput,
    instructions: Option<String>,
    previous_response_id: Option<String>,
    #[serde(flatten)]
    options: Options,
    /// Its `format` asks for JSON.
    text: Option<Value>,
    max_output_tokens: Option<u32>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a text, or a list of items")]
enum ResponseInput {
    Text(String),
    Items(Vec<Value>),
}

pub async fn create(
    asker: Asker,
    JsonBody(body): JsonBody<ResponseRequest, BODY_MEGABYTES>,
) -> Result<Raw<media::Either<Value, media::Events>>> {
    let ResponseRequest { input, instructions, previous_response_id, options, text, max_output_tokens } = body;
    // A response repeats its request's settings.
    let echo = json!({
        "instructions": instructions, "previous_response_id": previous_response_id, "max_output_tokens": max_output_tokens,
        "tools": options.tools.clone().unwrap_or_default(), "tool_choice": options.tool_choice.clone().unwrap_or("auto".into()),
        "metadata": options.metadata.clone().unwrap_or_default(), "parallel_tool_calls": true,
        "created_at": asker.vault.clock.now().as_second(),
    });
    let wants_stream = options.stream == Some(true);
    let mut request = options.into_request("responses")?;
    request.format = options::format(text.as_ref().and_then(|text| text.get("format")))?;
    (request.situation.instructions, request.max_tokens) = (instructions, max_output_tokens);
    if let Some(previous) = previous_response_id {
        let previous = MessageId::from_any_form(&previous).map_err(|_| Error::NotFound("previous response"))?;
        request.session = Some(interactions::get(&asker.vault, &asker.caller, &previous).await?.session_id);
        request.earlier = Earlier::UpTo(previous);
    }
    let items = match input {
        ResponseInput::Text(text) => vec![json!({ "role": "user", "content": text })],
        ResponseInput::Items(items) => items,
    };
    messages::read_into(&mut request, &asker.vault, &items).await?;

    let answering = once_begun(asker.answer(request).await?).await?;
    let (ids, response) = (id_headers(&answering), Response::new(&answering, echo));
    if !wants_stream {
        return Ok(Raw::new((ids, Json(response.finished(&Answer::collect(answering.events).await?)))));
    }
    Ok(Raw::new((ids, event_stream(response.events(reported(answering.events))))))
}
