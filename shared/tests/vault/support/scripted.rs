//! A model on loopback that speaks OpenAI's and Bedrock's wire formats, and says what a test tells it to.

use std::convert::Infallible;
use std::sync::Arc;

use aws_smithy_types::event_stream::{Header, HeaderValue, Message};
use axum::body::Body;
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use axum::{Json, Router};
use bytes::Bytes;
use futures::{StreamExt, stream};
use parking_lot::Mutex;
use serde_json::{Value, json};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Provider {
    OpenAi,
    Bedrock,
}

impl Provider {
    pub const BOTH: [Self; 2] = [Self::OpenAi, Self::Bedrock];

    pub fn chat_model(self) -> &'static str {
        if self == Self::OpenAi { "openai/scripted" } else { "bedrock/scripted" }
    }

    pub fn embed_model(self) -> &'static str {
        if self == Self::OpenAi { "openai/vectors" } else { "bedrock/amazon.titan-embed-text-v2:0" }
    }
}

#[derive(Clone)]
pub enum Reply {
    /// This text from a chat model. From an embedding model vectors, and from a reranker the order reversed.
    Text(String),
    Throttled,
    Refused(&'static str),
    Blocked,
    /// Half a reply, stopped at its limit of tokens.
    TooLong,
    /// A body that is not in the wire format.
    Rubbish,
    Silence,
    /// In a stream: this text, and then nothing while the connection stays open.
    ThenSilence(&'static str),
    ThenThrottled(&'static str),
    ThenCut(&'static str),
}

impl Reply {
    pub fn text(text: impl ToString) -> Self {
        Self::Text(text.to_string())
    }

    pub fn filed(title: &str, tags: &[&str]) -> Self {
        Self::text(
            json!({ "title": title, "summary": "A summary.", "date": "2024-05-02", "kind": "contract", "tags": tags }),
        )
    }
}

#[derive(Clone)]
pub struct Call {
    pub path: String,
    pub body: Value,
}

type Script = Arc<dyn Fn(&Call) -> Reply + Send + Sync>;

#[derive(Clone)]
pub struct Scripted {
    pub url: String,
    script: Arc<Mutex<Script>>,
    calls: Arc<Mutex<Vec<Call>>>,
}

/// Serves `router` on loopback until the test ends, and returns its URL.
pub async fn serve(router: Router) -> String {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, router).into_future());
    url
}

impl Scripted {
    pub async fn start() -> Self {
        let first: Script = Arc::new(|_| Reply::filed("Scripted title", &[]));
        let (script, calls) = (Arc::new(Mutex::new(first)), Arc::<Mutex<Vec<Call>>>::default());
        let shared = (script.clone(), calls.clone());
        let handler = async move |uri: Uri, body: Bytes| {
            let call = Call { path: uri.path().into(), body: serde_json::from_slice(&body).unwrap() };
            shared.1.lock().push(call.clone());
            let reply = shared.0.lock().clone()(&call);
            respond(&call, reply).await
        };
        Self { url: serve(Router::new().fallback(handler)).await, script, calls }
    }

    pub fn will(&self, script: impl Fn(&Call) -> Reply + Send + Sync + 'static) {
        *self.script.lock() = Arc::new(script);
    }

    pub fn always(&self, reply: Reply) {
        self.will(move |_| reply.clone());
    }

    /// The calls since this was last asked.
    pub fn take_calls(&self) -> Vec<Call> {
        std::mem::take(&mut self.calls.lock())
    }
}

async fn respond(call: &Call, reply: Reply) -> Response {
    let is_bedrock = call.path.starts_with("/model/");
    let error = |status: StatusCode, name: &'static str, message: &str| match is_bedrock {
        true => (status, [("x-amzn-errortype", name)], Json(json!({ "message": message }))).into_response(),
        false => (status, Json(json!({ "error": { "message": message, "code": null } }))).into_response(),
    };
    match reply {
        Reply::Throttled => error(StatusCode::TOO_MANY_REQUESTS, "ThrottlingException", "Slow down."),
        Reply::Refused(why) => error(StatusCode::BAD_REQUEST, "ValidationException", why),
        Reply::Rubbish => "<html>not a model</html>".into_response(),
        Reply::Silence => std::future::pending().await,
        _ if call.path.ends_with("/embeddings") || call.path.ends_with("/invoke") => {
            Json(invoked(call)).into_response()
        }
        reply if call.body["stream"] == true || call.path.ends_with("-stream") => streamed(reply, is_bedrock),
        reply => Json(whole(reply, is_bedrock)).into_response(),
    }
}

fn whole(reply: Reply, is_bedrock: bool) -> Value {
    let (text, stops) = match reply {
        Reply::Text(text) => (text, ["stop", "end_turn"]),
        Reply::TooLong => ("{\"title\": \"Ha".into(), ["length", "max_tokens"]),
        _ => (String::new(), ["content_filter", "content_filtered"]),
    };
    if is_bedrock {
        let content = json!([{ "reasoningContent": { "reasoningText": { "text": "{thinking}" } } }, { "text": text }]);
        let output = json!({ "message": { "role": "assistant", "content": content } });
        return json!({ "output": output, "stopReason": stops[1], "usage": bedrock_usage(), "metrics": { "latencyMs": 1 } });
    }
    let choice = json!({ "index": 0, "message": { "role": "assistant", "content": text }, "finish_reason": stops[0] });
    json!({ "choices": [choice], "usage": { "prompt_tokens": 11, "completion_tokens": 7 } })
}

/// One character to a frame and three bytes to a chunk, so that markers and characters are both split.
fn streamed(reply: Reply, is_bedrock: bool) -> Response {
    let text = match &reply {
        Reply::Text(text) => text.as_str(),
        Reply::ThenSilence(text) | Reply::ThenThrottled(text) | Reply::ThenCut(text) => text,
        _ => "",
    };
    let sse = |data: Value| format!("data: {data}\n\n").into_bytes();
    let delta = |text: char| match is_bedrock {
        true => frame("event", "contentBlockDelta", json!({ "contentBlockIndex": 0, "delta": { "text": text } })),
        false => sse(json!({ "choices": [{ "delta": { "content": text }, "finish_reason": null }], "usage": null })),
    };
    let ending = match (&reply, is_bedrock) {
        (Reply::Text(_), true) => vec![
            frame("event", "messageStop", json!({ "stopReason": "end_turn" })),
            frame("event", "metadata", json!({ "usage": bedrock_usage(), "metrics": { "latencyMs": 1 } })),
        ],
        (Reply::Text(_), false) => vec![
            sse(json!({ "choices": [{ "delta": {}, "finish_reason": "stop" }] })),
            sse(json!({ "choices": [], "usage": { "prompt_tokens": 11, "completion_tokens": 7 } })),
            b"data: [DONE]\n\n".into(),
        ],
        (Reply::ThenThrottled(_), true) => {
            vec![frame("exception", "throttlingException", json!({ "message": "Slow down." }))]
        }
        (Reply::ThenThrottled(_), false) => vec![sse(json!({ "error": { "message": "Slow down." } }))],
        _ => Vec::new(),
    };
    let bytes = text.chars().map(delta).chain(ending).collect::<Vec<_>>().concat();
    let chunks: Vec<_> = bytes.chunks(3).map(|chunk| Ok::<_, Infallible>(chunk.to_vec())).collect();
    let rest = stream::pending().take(usize::from(matches!(reply, Reply::ThenSilence(_))));
    Body::from_stream(stream::iter(chunks).chain(rest)).into_response()
}

fn frame(message_type: &str, name: &str, payload: Value) -> Vec<u8> {
    let header = |name: String, value: &str| Header::new(name, HeaderValue::String(value.to_owned().into()));
    let message = Message::new(payload.to_string())
        .add_header(header(":message-type".into(), message_type))
        .add_header(header(format!(":{message_type}-type"), name))
        .add_header(header(":content-type".into(), "application/json"));
    let mut bytes = Vec::new();
    aws_smithy_eventstream::frame::write_message_to(&message, &mut bytes).unwrap();
    bytes
}

fn bedrock_usage() -> Value {
    json!({ "inputTokens": 11, "outputTokens": 7, "totalTokens": 18 })
}

fn invoked(Call { path, body }: &Call) -> Value {
    let vectors = |texts: &Value| texts.as_array().unwrap().iter().map(|text| vector(text, path)).collect::<Vec<_>>();
    if let Some(documents) = body["documents"].as_array() {
        let results =
            (0..documents.len()).map(|index| json!({ "index": index, "relevance_score": index as f32 / 100.0 }));
        json!({ "results": results.collect::<Vec<_>>() })
    } else if body["inputText"].is_string() {
        json!({ "embedding": vector(&body["inputText"], path) })
    } else if body["texts"].is_array() {
        json!({ "embeddings": { "float": vectors(&body["texts"]) } })
    } else if let Some(text) = body.pointer("/singleEmbeddingParams/text/value") {
        json!({ "embeddings": [{ "embeddingType": "TEXT", "embedding": vector(text, path) }] })
    } else {
        let items = vectors(&body["input"]).into_iter().enumerate().rev();
        json!({ "data": items.map(|(index, embedding)| json!({ "index": index, "embedding": embedding })).collect::<Vec<_>>() })
    }
}

/// A bag of words, hashed differently for each model.
fn vector(text: &Value, model: &str) -> Vec<f32> {
    let mut vector = vec![0.001; 256];
    for word in docvault_shared::text::folded_words(text.as_str().unwrap()) {
        vector[usize::from_str_radix(&docvault_shared::ids::sha256(format!("{model}{word}").as_bytes())[..2], 16)
            .unwrap()] += 1.0;
    }
    vector
}
