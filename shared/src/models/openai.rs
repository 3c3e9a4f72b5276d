//! Any server with OpenAI's chat and embedding routes: OpenAI itself, Ollama, vLLM, llama.cpp.

use std::sync::OnceLock;
use std::time::Duration;

use async_trait::async_trait;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use eventsource_stream::Eventsource;
use futures::StreamExt;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::error::within;
use super::{
    ChatEvent, ChatMessage, ChatModel, ChatRequest, ChatStream, Embedder, ModelError, ModelName, ModelResult, Purpose,
    Reply, Usage, Vector,
};
use crate::settings::Settings;

const EMBED_BATCH: usize = 64;

pub struct Model {
    id: String,
    base_url: String,
    api_key: Option<String>,
    timeout: Duration,
    client: OnceLock<reqwest::Client>,
}

/// A whole completion, or one chunk of a stream.
#[derive(Deserialize)]
struct Completion {
    choices: Option<Vec<Choice>>,
    usage: Option<TokenCounts>,
    error: Option<Value>,
}

#[derive(Deserialize)]
struct Choice {
    #[serde(alias = "delta")]
    message: Option<Content>,
    finish_reason: Option<String>,
}

#[derive(Deserialize)]
struct Content {
    content: Option<String>,
    refusal: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct TokenCounts {
    prompt_tokens: u64,
    completion_tokens: u64,
}

#[derive(Default)]
struct Piece {
    text: Option<String>,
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
    pub fn new(settings: &Settings, id: &str) -> Self {
        Self {
            id: id.into(),
            base_url: settings.openai_base_url.trim_end_matches('/').into(),
            api_key: settings.openai_api_key.clone(),
            timeout: settings.model_timeout,
            client: OnceLock::new(),
        }
    }

    async fn post(&self, route: &str, body: &Value) -> ModelResult<reqwest::Response> {
        let mut request = self.client.get_or_init(reqwest::Client::new).post(format!("{}/{route}", self.base_url));
        if let Some(key) = &self.api_key {
            request = request.bearer_auth(key);
        }
        let response = request.json(body).send().await.map_err(unreachable)?;
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        }
        let body: Value = response.json().await.unwrap_or_default();
        Err(refusal(status.as_u16(), &body["error"]))
    }

    async fn call<T: DeserializeOwned>(&self, route: &str, body: &Value) -> ModelResult<T> {
        within(self.timeout, async { parse(&self.post(route, body).await?.bytes().await.map_err(unreachable)?) }).await
    }

    fn chat_body(&self, request: &ChatRequest) -> Value {
        let system = json!({ "role": "system", "content": request.system });
        let messages: Vec<_> = std::iter::once(system).chain(request.messages.iter().map(message)).collect();
        json!({ "model": self.id, "messages": messages, "max_completion_tokens": request.max_tokens })
    }
}

#[async_trait]
impl ChatModel for Model {
    fn name(&self) -> ModelName {
        ModelName::OpenAi(self.id.clone())
    }

    async fn complete(&self, request: &ChatRequest, schema: Option<&Value>) -> ModelResult<Reply> {
        let mut body = self.chat_body(request);
        if let Some(schema) = schema {
            let format = json!({ "name": "reply", "strict": true, "schema": schema });
            body["response_format"] = json!({ "type": "json_schema", "json_schema": format });
        }
        match self.call::<Completion>("chat/completions", &body).await {
            Err(error) if schema.is_some() && error.rejects_schema() => self.complete(request, None).await,
            completion => {
                let Piece { text, usage, is_cut_short, .. } = completion?.into_piece()?;
                if is_cut_short {
                    return Err(ModelError::cut_short());
                }
                let text = text.ok_or_else(|| ModelError::malformed("it has no text"))?;
                Ok(Reply { text, usage: usage.unwrap_or_default() })
            }
        }
    }

    async fn stream(&self, request: &ChatRequest) -> ModelResult<ChatStream> {
        let mut body = self.chat_body(request);
        body["stream"] = json!(true);
        body["stream_options"] = json!({ "include_usage": true });
        let timeout = self.timeout;
        let mut events = within(timeout, self.post("chat/completions", &body)).await?.bytes_stream().eventsource();
        Ok(Box::pin(async_stream::try_stream! {
            let mut finished = false;
            while let Some(event) = within(timeout, async { Ok(events.next().await) }).await? {
                let data = event.map_err(|_| ModelError::malformed("its stream broke off"))?.data;
                if data.trim() == "[DONE]" {
                    return;
                }
                let piece = parse::<Completion>(data.as_bytes())?.into_piece()?;
                finished |= piece.is_last;
                if let Some(text) = piece.text.filter(|text| !text.is_empty()) {
                    yield ChatEvent::Text(text);
                }
                if piece.is_cut_short {
                    yield ChatEvent::CutShort;
                }
                if let Some(usage) = piece.usage {
                    yield ChatEvent::Usage(usage);
                }
            }
            if !finished {
                Err(ModelError::malformed("its stream ended early"))?;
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
            let Embeddings { mut data } = self.call("embeddings", &body).await?;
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
            return Err(refusal(500, &error));
        }
        let usage = self.usage.map(|n| Usage { input_tokens: n.prompt_tokens, output_tokens: n.completion_tokens });
        let Some(Choice { message, finish_reason }) = self.choices.into_iter().flatten().next() else {
            return Ok(Piece { usage, ..Piece::default() });
        };
        let (text, refusal) = message.map_or((None, None), |message| (message.content, message.refusal));
        if finish_reason.as_deref() == Some("content_filter") || refusal.is_some_and(|words| !words.is_empty()) {
            return Err(ModelError::blocked());
        }
        Ok(Piece {
            text,
            usage,
            is_last: finish_reason.is_some(),
            is_cut_short: finish_reason.as_deref() == Some("length"),
        })
    }
}

fn message(ChatMessage { role, text, jpeg }: &ChatMessage) -> Value {
    let Some(jpeg) = jpeg else { return json!({ "role": role, "content": text }) };
    let url = format!("data:image/jpeg;base64,{}", STANDARD.encode(jpeg));
    let parts = json!([{ "type": "image_url", "image_url": { "url": url } }, { "type": "text", "text": text }]);
    json!({ "role": role, "content": parts })
}

fn parse<T: DeserializeOwned>(json: &[u8]) -> ModelResult<T> {
    serde_json::from_slice(json).map_err(|_| ModelError::malformed("it is not JSON in OpenAI's format"))
}

fn refusal(status: u16, error: &Value) -> ModelError {
    let parts: Vec<_> = [error, &error["code"], &error["message"]].into_iter().filter_map(Value::as_str).collect();
    ModelError::refused(status, &parts.join(": "))
}

fn unreachable(error: reqwest::Error) -> ModelError {
    // A base URL may hold a password.
    ModelError::unreachable(&error.without_url(), "OPENAI_BASE_URL")
}
