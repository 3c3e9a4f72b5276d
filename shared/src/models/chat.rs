//! What a chat model is asked, and what it says, in a form that every provider can be given.

use std::ops::AddAssign;

use bytes::Bytes;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

/// For counts that a provider does not give.
const CHARS_PER_TOKEN: usize = 4;
const TOKENS_PER_PICTURE: u64 = 1_600;

#[derive(Clone, Debug, Default)]
pub struct ChatRequest {
    pub system: String,
    /// They start and end with the user.
    pub messages: Vec<ChatMessage>,
    /// Includes the thinking that some models do unasked.
    pub max_tokens: u32,
    pub sampling: Sampling,
    /// Asks for JSON of this shape, which the caller still has to check.
    pub schema: Option<Value>,
    pub tools: Vec<Tool>,
    pub tool_choice: ToolChoice,
}

impl ChatRequest {
    pub fn new(system: impl Into<String>, messages: Vec<ChatMessage>, max_tokens: u32) -> Self {
        Self { system: system.into(), messages, max_tokens, ..Self::default() }
    }

    pub fn estimated_tokens(&self) -> u64 {
        estimate_tokens(&self.system) + self.messages.iter().map(ChatMessage::estimated_tokens).sum::<u64>()
    }
}

pub fn estimate_tokens(text: &str) -> u64 {
    text.len().div_ceil(CHARS_PER_TOKEN) as u64
}

/// Only what a caller asks for is sent, since several current models refuse these.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sampling {
    pub temperature: Option<f64>,
    pub top_p: Option<f64>,
    pub stop: Vec<String>,
}

impl Sampling {
    /// Adds what is set to a request's JSON, in which providers differ only in what they call `stop`.
    pub(super) fn write_into(&self, body: &mut Value, stop: &str) {
        for (name, value) in [("temperature", self.temperature), ("top_p", self.top_p)] {
            value.into_iter().for_each(|value| body[name] = value.into());
        }
        if !self.stop.is_empty() {
            body[stop] = json!(self.stop);
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct ChatMessage {
    pub role: Role,
    pub text: String,
    /// A user's.
    pub jpegs: Vec<Bytes>,
    pub tool_results: Vec<ToolResult>,
    /// An assistant's.
    pub thinking: Vec<Thinking>,
    pub tool_calls: Vec<ToolCall>,
}

impl ChatMessage {
    pub fn new(role: Role, text: impl Into<String>) -> Self {
        Self { role, text: text.into(), ..Self::default() }
    }

    pub fn with_picture(text: impl Into<String>, jpeg: Bytes) -> Self {
        Self { jpegs: vec![jpeg], ..Self::new(Role::User, text) }
    }

    pub fn with_results(tool_results: Vec<ToolResult>) -> Self {
        Self { tool_results, ..Self::default() }
    }

    /// Bedrock and Anthropic refuse a block of blank text.
    pub fn words(&self) -> Option<&str> {
        Some(self.text.as_str()).filter(|text| !text.trim().is_empty())
    }

    pub fn is_blank(&self) -> bool {
        self.words().is_none() && self.jpegs.is_empty() && self.tool_results.is_empty() && self.tool_calls.is_empty()
    }

    pub fn estimated_tokens(&self) -> u64 {
        let texts = self.tool_results.iter().map(|result| &result.text).chain([&self.text]);
        texts.map(|text| estimate_tokens(text)).sum::<u64>() + TOKENS_PER_PICTURE * self.jpegs.len() as u64
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    #[default]
    User,
    Assistant,
}

#[derive(Clone, Debug)]
pub struct Tool {
    pub name: String,
    pub description: String,
    /// A JSON schema.
    pub parameters: Value,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum ToolChoice {
    #[default]
    Auto,
    None,
    Required,
    Named(String),
}

impl ToolChoice {
    pub fn is_forced(&self) -> bool {
        matches!(self, Self::Required | Self::Named(_))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ToolCall {
    pub id: String,
    pub name: String,
    /// JSON, unless the model got it wrong.
    pub arguments: String,
}

impl ToolCall {
    /// The arguments as an object, which is the only form in which Bedrock and Anthropic take them back.
    pub fn input(&self) -> Value {
        serde_json::from_str(&self.arguments).ok().filter(Value::is_object).unwrap_or_else(|| json!({}))
    }

    /// A call without arguments is streamed as no text at all.
    pub(super) fn finished(mut self) -> Self {
        if self.arguments.is_empty() {
            self.arguments = "{}".into();
        }
        self
    }
}

#[derive(Clone, Debug)]
pub struct ToolResult {
    pub call_id: String,
    pub text: String,
}

/// A model that thought before it called a tool has to be shown those thoughts again, unaltered.
#[derive(Clone, Debug, PartialEq)]
pub enum Thinking {
    Signed { text: String, signature: String },
    Redacted(Vec<u8>),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Usage {
    pub input_tokens: u64,
    pub output_tokens: u64,
}

impl AddAssign for Usage {
    fn add_assign(&mut self, other: Self) {
        self.input_tokens = self.input_tokens.saturating_add(other.input_tokens);
        self.output_tokens = self.output_tokens.saturating_add(other.output_tokens);
    }
}

#[derive(Clone, Debug)]
pub struct Reply {
    pub text: String,
    pub usage: Usage,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ChatEvent {
    Text(String),
    /// Whole, as is a call.
    Thinking(Thinking),
    ToolCall(ToolCall),
    Usage(Usage),
    /// The reply reached `max_tokens`.
    CutShort,
}
