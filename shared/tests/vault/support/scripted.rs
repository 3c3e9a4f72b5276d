//! A model on loopback that speaks OpenAI's, Bedrock's and Anthropic's wire formats, and says what a test tells it to.

use std::convert::Infallible;
use std::sync::Arc;

use axum::body::Body;
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use axum::{Json, Router};
use bytes::Bytes;
use futures::{StreamExt, stream};
use parking_lot::Mutex;
use serde_json::{Value, json};
use tokio::sync::{OwnedRwLockReadGuard, RwLock};

use super::wire;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Provider {
    OpenAi,
    Bedrock,
    Anthropic,
}

impl Provider {
    pub const ALL: [Self; 3] = [Self::OpenAi, Self::Bedrock, Self::Anthropic];
    pub const EMBEDDING: [Self; 2] = [Self::OpenAi, Self::Bedrock];

    pub fn chat_model(self) -> &'static str {
        match self {
            Self::OpenAi => "openai/scripted",
            Self::Bedrock => "bedrock/scripted",
            Self::Anthropic => "anthropic/scripted",
        }
    }

    pub fn embed_model(self) -> &'static str {
        if self == Self::OpenAi { "openai/vectors" } else { "bedrock/amazon.titan-embed-text-v2:0" }
    }
}

#[derive(Clone)]
pub enum Reply {
    /// This text from a chat model. From an embedding model vectors, and from a reranker the order reversed.
    Text(String),
    /// In a stream: a thought, where the format has them, and a call of this tool with these arguments.
    Calls(&'static str, Value),
    Throttled,
    Overloaded,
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
    pub headers: HeaderMap,
    pub body: Value,
}

impl Call {
    pub fn mentions(&self, text: &str) -> bool {
        self.body.to_string().contains(text)
    }

    fn provider(&self) -> Provider {
        match self.path.as_str() {
            path if path.starts_with("/model/") => Provider::Bedrock,
            "/v1/messages" => Provider::Anthropic,
            _ => Provider::OpenAi,
        }
    }
}

type Script = Arc<dyn Fn(&Call) -> Reply + Send + Sync>;

#[derive(Clone)]
pub struct Scripted {
    pub url: String,
    script: Arc<Mutex<Script>>,
    calls: Arc<Mutex<Vec<Call>>>,
    /// Each stream holds it for as long as it is open.
    open: Arc<RwLock<()>>,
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
        let open = Arc::<RwLock<()>>::default();
        let shared = (script.clone(), calls.clone(), open.clone());
        let handler = async move |uri: Uri, headers: HeaderMap, body: Bytes| {
            let call = Call { path: uri.path().into(), headers, body: serde_json::from_slice(&body).unwrap() };
            shared.1.lock().push(call.clone());
            let reply = shared.0.lock().clone()(&call);
            respond(&call, reply, shared.2.read_owned().await).await
        };
        Self { url: serve(Router::new().fallback(handler)).await, script, calls, open }
    }

    pub fn will(&self, script: impl Fn(&Call) -> Reply + Send + Sync + 'static) {
        *self.script.lock() = Arc::new(script);
    }

    pub fn always(&self, reply: Reply) {
        self.will(move |_| reply.clone());
    }

    /// Waits until every caller has hung up.
    pub async fn left_alone(&self) {
        drop(tokio::time::timeout(std::time::Duration::from_secs(60), self.open.write()).await.unwrap());
    }

    /// The calls since this was last asked.
    pub fn take_calls(&self) -> Vec<Call> {
        std::mem::take(&mut self.calls.lock())
    }
}

async fn respond(call: &Call, reply: Reply, open: OwnedRwLockReadGuard<()>) -> Response {
    let is_bedrock = call.provider() == Provider::Bedrock;
    let error = |status: StatusCode, name: &'static str, message: &str| match is_bedrock {
        true => (status, [("x-amzn-errortype", name)], Json(json!({ "message": message }))).into_response(),
        false => (status, Json(json!({ "error": { "message": message, "code": null } }))).into_response(),
    };
    match reply {
        Reply::Throttled => error(StatusCode::TOO_MANY_REQUESTS, "ThrottlingException", "Slow down."),
        Reply::Overloaded => error(StatusCode::SERVICE_UNAVAILABLE, "ServiceUnavailableException", "Overloaded."),
        Reply::Refused(why) => error(StatusCode::BAD_REQUEST, "ValidationException", why),
        Reply::Rubbish => "<html>not a model</html>".into_response(),
        Reply::Silence => std::future::pending().await,
        _ if call.path.ends_with("/embeddings") || call.path.ends_with("/invoke") => {
            Json(invoked(call)).into_response()
        }
        reply if call.body["stream"] == true || call.path.ends_with("-stream") => {
            // Three bytes to a chunk, so that characters are split.
            let chunks: Vec<_> = wire::streamed(&reply, call.provider()).chunks(3).map(<[u8]>::to_vec).collect();
            let rest = stream::pending().take(usize::from(matches!(reply, Reply::ThenSilence(_))));
            let held_open = move |chunk| Ok::<_, Infallible>((&open, chunk).1);
            Body::from_stream(stream::iter(chunks).chain(rest).map(held_open)).into_response()
        }
        reply => Json(wire::whole(reply, call.provider())).into_response(),
    }
}

fn invoked(Call { path, body, .. }: &Call) -> Value {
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
