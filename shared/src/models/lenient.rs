//! Asks again without a parameter that a model has refused.

use async_trait::async_trait;

use super::{ChatModel, ChatRequest, ChatStream, ModelError, ModelName, ModelResult, Reply, ToolChoice};
use crate::error::Category;

const SCHEMA_NAMES: &[&str] = &["response_format", "json_schema", "outputconfig", "output_config", "textformat"];

pub struct Lenient<M>(pub M);

#[async_trait]
impl<M: ChatModel> ChatModel for Lenient<M> {
    fn name(&self) -> ModelName {
        self.0.name()
    }

    async fn complete(&self, request: &ChatRequest) -> ModelResult<Reply> {
        match self.0.complete(request).await {
            Err(error) => self.complete(&without_refused(request, error)?).await,
            reply => reply,
        }
    }

    async fn stream(&self, request: &ChatRequest) -> ModelResult<ChatStream> {
        match self.0.stream(request).await {
            Err(error) => self.stream(&without_refused(request, error)?).await,
            reply => reply,
        }
    }
}

/// The request less what `error` names, or the error if it names nothing that can be done without.
fn without_refused(request: &ChatRequest, error: ModelError) -> ModelResult<ChatRequest> {
    let message = error.message.to_lowercase();
    let names = |names: &[&str]| error.category == Category::Validation && names.iter().any(|n| message.contains(n));
    let mut lighter = request.clone();
    if names(&["temperature", "top_p", "topp", "sampling"]) {
        (lighter.sampling.temperature, lighter.sampling.top_p) = (None, None);
    }
    if names(&["stop"]) {
        lighter.sampling.stop.clear();
    }
    if names(&["tool_choice", "toolchoice", "tool choice"]) {
        if let ToolChoice::Named(name) = &request.tool_choice {
            lighter.tools.retain(|tool| tool.name == *name);
        }
        if request.tool_choice.is_forced() {
            lighter.system += "\n\nReply only by calling a tool, and not in words.";
        }
        lighter.tool_choice = ToolChoice::Auto;
    }
    if names(SCHEMA_NAMES) {
        lighter.schema = None;
    }
    let is_lighter = (&lighter.sampling, &lighter.tool_choice, &lighter.schema)
        != (&request.sampling, &request.tool_choice, &request.schema);
    if is_lighter { Ok(lighter) } else { Err(error) }
}
