//! Anthropic's Messages API.

use async_trait::async_trait;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use futures::TryStreamExt;
use serde_json::{Value, json};

use super::endpoint::{Endpoint, detail, parse};
use super::error::check_stop;
use super::{
    ChatEvent, ChatMessage, ChatModel, ChatRequest, ChatStream, ModelError, ModelName, ModelResult, Reply, Thinking,
    Tool, ToolCall, ToolChoice, Usage,
};
use crate::settings::Settings;

const ROUTE: &str = "v1/messages";
const VERSION: &str = "2023-06-01";

pub struct Model {
    id: String,
    endpoint: Endpoint,
}

impl Model {
    pub fn new(settings: &Settings, id: &str, own_key: Option<&str>) -> Self {
        let endpoint = Endpoint {
            base_url: settings.anthropic_base_url.clone(),
            setting: "ANTHROPIC_BASE_URL",
            // The version has to be sent even to a proxy that needs no key.
            key: Some(own_key.or(settings.anthropic_api_key.as_deref()).unwrap_or_default().into()),
            authorize: |request, key| request.header("x-api-key", key).header("anthropic-version", VERSION),
            timeout: settings.model_timeout,
        };
        Self { id: id.into(), endpoint }
    }

    fn body(&self, request: &ChatRequest) -> Value {
        let messages: Vec<_> = request.messages.iter().map(message).collect();
        let mut body = json!({ "model": self.id, "system": request.system, "messages": messages, "max_tokens": request.max_tokens });
        request.sampling.write_into(&mut body, "stop_sequences");
        if let Some(schema) = &request.schema {
            body["output_config"] = json!({ "format": { "type": "json_schema", "schema": schema } });
        }
        if !request.tools.is_empty() {
            body["tools"] = request.tools.iter().map(tool).collect();
            body["tool_choice"] = match &request.tool_choice {
                ToolChoice::Auto => json!({ "type": "auto" }),
                ToolChoice::None => json!({ "type": "none" }),
                ToolChoice::Required => json!({ "type": "any" }),
                ToolChoice::Named(name) => json!({ "type": "tool", "name": name }),
            };
        }
        body
    }
}

#[async_trait]
impl ChatModel for Model {
    fn name(&self) -> ModelName {
        ModelName::Anthropic(self.id.clone())
    }

    async fn complete(&self, request: &ChatRequest) -> ModelResult<Reply> {
        let reply: Value = self.endpoint.call(ROUTE, &self.body(request)).await?;
        if check_stop(text(&reply["stop_reason"]))? {
            return Err(ModelError::cut_short());
        }
        let blocks = reply["content"].as_array().ok_or_else(|| ModelError::malformed("it has no content"))?;
        let text = blocks.iter().map(|block| text(&block["text"])).collect();
        Ok(Reply { text, usage: counted(Usage::default(), &reply["usage"]) })
    }

    async fn stream(&self, request: &ChatRequest) -> ModelResult<ChatStream> {
        let mut body = self.body(request);
        body["stream"] = json!(true);
        let mut events = self.endpoint.events(ROUTE, &body).await?;
        Ok(Box::pin(async_stream::try_stream! {
            let (mut open_block, mut usage) = (None, Usage::default());
            while let Some(data) = events.try_next().await? {
                let event: Value = parse(data.as_bytes())?;
                let delta = &event["delta"];
                match text(&event["type"]) {
                    "message_start" => usage = counted(usage, &event["message"]["usage"]),
                    "content_block_start" => open_block = opened(&event["content_block"]),
                    "content_block_delta" if delta["type"] == "text_delta" => {
                        yield ChatEvent::Text(text(&delta["text"]).into());
                    }
                    "content_block_delta" => open_block.iter_mut().for_each(|block| extend(block, delta)),
                    "content_block_stop" => match open_block.take() {
                        Some(ChatEvent::ToolCall(call)) => yield ChatEvent::ToolCall(call.finished()),
                        Some(block) => yield block,
                        None => {}
                    },
                    "message_delta" => {
                        usage = counted(usage, &event["usage"]);
                        if check_stop(text(&delta["stop_reason"]))? {
                            yield ChatEvent::CutShort;
                        }
                    }
                    "message_stop" => {
                        yield ChatEvent::Usage(usage);
                        return;
                    }
                    "error" => Err(failure(&event["error"]))?,
                    _ => {}
                }
            }
            Err(ModelError::ended_early())?;
        }))
    }
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// Each count that is given replaces the one before.
fn counted(before: Usage, counts: &Value) -> Usage {
    Usage {
        input_tokens: counts["input_tokens"].as_u64().unwrap_or(before.input_tokens),
        output_tokens: counts["output_tokens"].as_u64().unwrap_or(before.output_tokens),
    }
}

/// A block that is passed on only once it is whole.
fn opened(block: &Value) -> Option<ChatEvent> {
    let field = |name: &str| text(&block[name]).to_owned();
    match text(&block["type"]) {
        "tool_use" => {
            Some(ChatEvent::ToolCall(ToolCall { id: field("id"), name: field("name"), ..ToolCall::default() }))
        }
        "thinking" => {
            Some(ChatEvent::Thinking(Thinking::Signed { text: field("thinking"), signature: field("signature") }))
        }
        "redacted_thinking" => Some(ChatEvent::Thinking(Thinking::Redacted(field("data").into()))),
        _ => None,
    }
}

fn extend(block: &mut ChatEvent, delta: &Value) {
    match block {
        ChatEvent::ToolCall(call) => call.arguments += text(&delta["partial_json"]),
        ChatEvent::Thinking(Thinking::Signed { text: thoughts, signature }) => {
            *thoughts += text(&delta["thinking"]);
            *signature += text(&delta["signature"]);
        }
        _ => {}
    }
}

fn failure(error: &Value) -> ModelError {
    let status = match text(&error["type"]) {
        "overloaded_error" => 529,
        "rate_limit_error" => 429,
        _ => 500,
    };
    ModelError::refused(status, &detail(error))
}

fn tool(Tool { name, description, parameters }: &Tool) -> Value {
    json!({ "name": name, "description": description, "input_schema": parameters })
}

fn message(message: &ChatMessage) -> Value {
    let results = message.tool_results.iter();
    let results =
        results.map(|result| json!({ "type": "tool_result", "tool_use_id": result.call_id, "content": result.text }));
    let thinking = message.thinking.iter().map(|thinking| match thinking {
        Thinking::Signed { text, signature } => json!({ "type": "thinking", "thinking": text, "signature": signature }),
        Thinking::Redacted(data) => json!({ "type": "redacted_thinking", "data": String::from_utf8_lossy(data) }),
    });
    let pictures = message.jpegs.iter().map(|jpeg| {
        let source = json!({ "type": "base64", "media_type": "image/jpeg", "data": STANDARD.encode(jpeg) });
        json!({ "type": "image", "source": source })
    });
    let words = message.words().map(|text| json!({ "type": "text", "text": text }));
    let calls = message.tool_calls.iter();
    let calls =
        calls.map(|call| json!({ "type": "tool_use", "id": call.id, "name": call.name, "input": call.input() }));
    let content: Vec<_> = results.chain(thinking).chain(pictures).chain(words).chain(calls).collect();
    json!({ "role": message.role, "content": content })
}
