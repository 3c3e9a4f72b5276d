//! `POST /v1/chat/completions`.

use axum::Json;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::chunks::Completion;
use super::options::{self, Options};
use super::{BODY_MEGABYTES, messages};
use crate::chat::{Answer, Format};
use crate::error::{Error, Result};
use crate::http::answering::{Asker, event_stream, id_headers, once_begun, reported};
use crate::http::api::{Raw, media};
use crate::http::inputs::JsonBody;

#[derive(Deserialize, JsonSchema)]
pub struct CompletionRequest {
    messages: Vec<Value>,
    #[serde(flatten)]
    options: Options,
    stream_options: Option<StreamOptions>,
    response_format: Option<Value>,
    max_tokens: Option<u32>,
    max_completion_tokens: Option<u32>,
    stop: Option<Texts>,
    /// Only 1.
    n: Option<u32>,
}

#[derive(Deserialize, JsonSchema)]
struct StreamOptions {
    include_usage: Option<bool>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a text, or a list of texts")]
pub enum Texts {
    One(String),
    Several(Vec<String>),
}

impl From<Texts> for Vec<String> {
    fn from(texts: Texts) -> Self {
        match texts {
            Texts::One(text) => vec![text],
            Texts::Several(texts) => texts,
        }
    }
}

pub async fn create(
    asker: Asker,
    JsonBody(body): JsonBody<CompletionRequest, BODY_MEGABYTES>,
) -> Result<Raw<media::Either<Value, media::Events>>> {
    if body.n.is_some_and(|choices| choices != 1) {
        return Err(Error::bad_request("n must be 1: there is one answer"));
    }
    let wants_stream = body.options.stream == Some(true);
    let mut request = body.options.into_request("completions")?;
    request.format = options::format(body.response_format.as_ref())?;
    request.max_tokens = body.max_completion_tokens.or(body.max_tokens);
    request.sampling.stop = body.stop.map(Vec::from).unwrap_or_default();
    messages::read_into(&mut request, &asker.vault, &body.messages).await?;

    let (lists_sources, created) = (request.format == Format::Text, asker.vault.clock.now());
    let answering = once_begun(asker.answer(request).await?).await?;
    let (ids, completion) = (id_headers(&answering), Completion::new(&answering, created, lists_sources));
    if !wants_stream {
        return Ok(Raw::new((ids, Json(completion.whole(Answer::collect(answering.events).await?)))));
    }
    let counts_tokens = body.stream_options.is_some_and(|options| options.include_usage == Some(true));
    Ok(Raw::new((ids, event_stream(completion.chunks(reported(answering.events), counts_tokens)))))
}
