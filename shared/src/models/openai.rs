//! Any server with OpenAI's chat and embedding routes: OpenAI itself, Ollama, vLLM, llama.cpp.

use std::collections::BTreeMap;

use async_trait::async_trait;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use futures::TryStreamExt;
use serde::Deserialize;
use serde_json::{Value, json};

use super::endpoint::{Endpoint, detail, parse};
use super::{
    ChatEvent, ChatMessage, ChatModel, ChatRequest, ChatStream, Embedder, ModelError, ModelName, ModelResult, Purpose,
    Reply, Tool, ToolCall, ToolChoice, Usage, Vector,
};
use crate::ids::random_id;
use crate::settings::Settings;

const EMBED_BATCH: usize = 64;

pub struct Model {
    pub(super) id: String,
    pub(super) endpoint: Endpoint,
}

/// A whole completion, or one chunk of a stream.
#[derive(Deserialize)]
struct Completion {
    choices: Option<Vec<Choice>>,
    usage: Option<TokenCounts>,
    error: Option<Value>,
}

#[derive(Default, Deserialize)]
struct Choice {
    #[serde(alias = "delta")]
    message: Option<Content>,
    finish_reason: Option<String>,
}

#[derive(Default, Deserialize)]
struct Content {
    content: Option<String>,
    refusal: Option<String>,
    tool_calls: Option<Vec<CallFragment>>,
}

#[derive(Deserialize)]
struct CallFragment {
    #[serde(default)]
    index: usize,
    id: Option<String>,
    #[serde(default)]
    function: Value,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct TokenCounts {
    prompt_tokens: u64,
    completion_tokens: u64,
}

struct Piece {
    content: Content,
    usage: Option<Usage>,
    is_last: bool,
    is_cut_short: bool,
}

#[derive(Deserialize)]
struct Embeddings {
    data: Vec<Embedding>,
}

#[derive(Deserialize)]
struct Embedding {
    #[serde(default)]
    index: usize,
    embedding: Vec<f32>,
}

impl Model {
    pub fn new(settings: &Settings, id: &str, own_key: Option<&str>) -> Self {
        let endpoint = Endpoint {
            base_url: settings.openai_base_url.clone(),
            setting: "OPENAI_BASE_URL",
            key: own_key.map(String::from).or_else(|| settings.openai_api_key.clone()),
            authorize: |request, key| request.bearer_auth(key),
            timeout: settings.model_timeout,
        };
        Self { id: id.into(), endpoint }
    }

    fn chat_body(&self, request: &ChatRequest) -> Value {
        let system = json!({ "role": "system", "content": request.system });
        let messages: Vec<_> = std::iter::once(system).chain(request.messages.iter().flat_map(messages)).collect();
        let mut body = json!({ "model": self.id, "messages": messages, "max_completion_tokens": request.max_tokens });
        request.sampling.write_into(&mut body, "stop");
        if let Some(schema) = &request.schema {
            let format = json!({ "name": "reply", "strict": true, "schema": schema });
            body["response_format"] = json!({ "type": "json_schema", "json_schema": format });
        }
        if !request.tools.is_empty() {
            body["tools"] = request.tools.iter().map(tool).collect();
            match &request.tool_choice {
                ToolChoice::Auto => {}
                ToolChoice::None => body["tool_choice"] = "none".into(),
                ToolChoice::Required => body["tool_choice"] = "required".into(),
                ToolChoice::Named(name) => {
                    body["tool_choice"] = json!({ "type": "function", "function": { "name": name } });
                }
            }
        }
        body
    }
}

#[async_trait]
impl ChatModel for Model {
    fn name(&self) -> ModelName {
        ModelName::OpenAi(self.id.clone())
    }

    async fn complete(&self, request: &ChatRequest) -> ModelResult<Reply> {
        let completion: Completion = self.endpoint.call("chat/completions", &self.chat_body(request)).await?;
        let Piece { content, usage, is_cut_short, .. } = completion.into_piece()?;
        if is_cut_short {
            return Err(ModelError::cut_short());
        }
        let text = content.content.ok_or_else(|| ModelError::malformed("it has no text"))?;
        Ok(Reply { text, usage: usage.unwrap_or_default() })
    }

    async fn stream(&self, request: &ChatRequest) -> ModelResult<ChatStream> {
        let mut body = self.chat_body(request);
        body["stream"] = json!(true);
        body["stream_options"] = json!({ "include_usage": true });
        let mut events = self.endpoint.events("chat/completions", &body).await?;
        Ok(Box::pin(async_stream::try_stream! {
            let (mut finished, mut calls) = (false, BTreeMap::<usize, ToolCall>::new());
            while let Some(data) = events.try_next().await? {
                if data.trim() == "[DONE]" {
                    finished = true;
                    break;
                }
                let piece = parse::<Completion>(data.as_bytes())?.into_piece()?;
                finished |= piece.is_last;
                if let Some(text) = piece.content.content.filter(|text| !text.is_empty()) {
                    yield ChatEvent::Text(text);
                }
                for fragment in piece.content.tool_calls.into_iter().flatten() {
                    let call = calls.entry(fragment.index).or_default();
                    fragment.add_to(call);
                }
                if piece.is_cut_short {
                    calls.clear();
                    yield ChatEvent::CutShort;
                }
                if let Some(usage) = piece.usage {
                    yield ChatEvent::Usage(usage);
                }
            }
            if !finished {
                Err(ModelError::ended_early())?;
            }
            for call in calls.into_values() {
                yield ChatEvent::ToolCall(call.finished());
            }
        }))
    }
}

#[async_trait]
impl Embedder for Model {
    fn name(&self) -> ModelName {
        ChatModel::name(self)
    }

    async fn embed(&self, texts: &[String], _: Purpose) -> ModelResult<Vec<Vector>> {
        let mut vectors = Vec::with_capacity(texts.len());
        for batch in texts.chunks(EMBED_BATCH) {
            let body = json!({ "model": self.id, "input": batch, "encoding_format": "float" });
            let Embeddings { mut data } = self.endpoint.call("embeddings", &body).await?;
            if data.len() != batch.len() {
                return Err(ModelError::malformed("it has not one vector for each text"));
            }
            data.sort_by_key(|item| item.index);
            for item in data {
                vectors.push(Vector::new(&item.embedding)?);
            }
        }
        Ok(vectors)
    }
}

impl Completion {
    fn into_piece(self) -> ModelResult<Piece> {
        if let Some(error) = self.error.filter(|error| !error.is_null()) {
            return Err(ModelError::refused(500, &detail(&error)));
        }
        let usage = self.usage.map(|n| Usage { input_tokens: n.prompt_tokens, output_tokens: n.completion_tokens });
        let Choice { message, finish_reason } = self.choices.into_iter().flatten().next().unwrap_or_default();
        let (content, finish_reason) = (message.unwrap_or_default(), finish_reason.as_deref());
        if finish_reason == Some("content_filter") || content.refusal.as_ref().is_some_and(|words| !words.is_empty()) {
            return Err(ModelError::blocked());
        }
        Ok(Piece { content, usage, is_last: finish_reason.is_some(), is_cut_short: finish_reason == Some("length") })
    }
}

impl CallFragment {
    fn add_to(self, call: &mut ToolCall) {
        if call.id.is_empty() {
            // Some local servers give a call no id.
            call.id = self.id.filter(|id| !id.is_empty()).unwrap_or_else(|| format!("call_{}", random_id()));
        }
        call.name += self.function["name"].as_str().unwrap_or_default();
        call.arguments += self.function["arguments"].as_str().unwrap_or_default();
    }
}

fn tool(Tool { name, description, parameters }: &Tool) -> Value {
    json!({ "type": "function", "function": { "name": name, "description": description, "parameters": parameters } })
}

/// A tool's result is a message of its own here.
fn messages(message: &ChatMessage) -> Vec<Value> {
    let ChatMessage { role, text, jpegs, tool_results, tool_calls, .. } = message;
    let results = tool_results.iter();
    let mut all: Vec<_> = results
        .map(|result| json!({ "role": "tool", "tool_call_id": result.call_id, "content": result.text }))
        .collect();
    let mut own = json!({ "role": role, "content": message.words() });
    if !jpegs.is_empty() {
        let urls = jpegs.iter().map(|jpeg| format!("data:image/jpeg;base64,{}", STANDARD.encode(jpeg)));
        let pictures = urls.map(|url| json!({ "type": "image_url", "image_url": { "url": url } }));
        own["content"] = pictures.chain([json!({ "type": "text", "text": text })]).collect();
    }
    if !tool_calls.is_empty() {
        own["tool_calls"] = tool_calls.iter().map(ToolCall::to_openai).collect();
    }
    all.extend((!own["content"].is_null() || !tool_calls.is_empty()).then_some(own));
    all
}

impl ToolCall {
    pub fn to_openai(&self) -> Value {
        json!({ "id": self.id, "type": "function", "function": { "name": self.name, "arguments": self.arguments } })
    }
}
