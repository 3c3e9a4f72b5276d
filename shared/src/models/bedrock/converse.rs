//! Chat on Bedrock's Converse API.

use async_trait::async_trait;
use aws_sdk_bedrockruntime::types::{
    ContentBlockDelta, ContentBlockStart, ConverseOutput, ConverseStreamOutput, ReasoningContentBlockDelta, TokenUsage,
};

use super::request::Parts;
use super::{Model, failure};
use crate::models::error::{check_stop, within};
use crate::models::{
    ChatEvent, ChatModel, ChatRequest, ChatStream, ModelError, ModelName, ModelResult, Reply, Thinking, ToolCall, Usage,
};

#[async_trait]
impl ChatModel for Model {
    fn name(&self) -> ModelName {
        ModelName::Bedrock(self.id.clone())
    }

    async fn complete(&self, request: &ChatRequest) -> ModelResult<Reply> {
        let Parts { system, messages, inference, tools, output } = Parts::of(request)?;
        let call = self.connection.client().await.converse().model_id(&self.id);
        let call = call.system(system).set_messages(Some(messages)).inference_config(inference);
        let call = call.set_tool_config(tools).set_output_config(output);
        let reply = within(self.connection.timeout, async { call.send().await.map_err(failure) }).await?;
        if check_stop(reply.stop_reason.as_str())? {
            return Err(ModelError::cut_short());
        }
        let Some(ConverseOutput::Message(message)) = reply.output else {
            return Err(ModelError::malformed("it has no message"));
        };
        let text = message.content.iter().filter_map(|block| block.as_text().ok()).map(String::as_str).collect();
        Ok(Reply { text, usage: reply.usage.map(usage).unwrap_or_default() })
    }

    async fn stream(&self, request: &ChatRequest) -> ModelResult<ChatStream> {
        let (Parts { system, messages, inference, tools, output }, timeout) =
            (Parts::of(request)?, self.connection.timeout);
        let call = self.connection.client().await.converse_stream().model_id(&self.id);
        let call = call.system(system).set_messages(Some(messages)).inference_config(inference);
        let call = call.set_tool_config(tools).set_output_config(output);
        let mut events = within(timeout, async { call.send().await.map_err(failure) }).await?.stream;
        Ok(Box::pin(async_stream::try_stream! {
            let (mut finished, mut open_block) = (false, None);
            // The usage follows the stop, so the stream is read to its end.
            while let Some(event) = within(timeout, async { events.recv().await.map_err(failure) }).await? {
                match event {
                    ConverseStreamOutput::ContentBlockStart(block) => {
                        if let Some(ContentBlockStart::ToolUse(call)) = block.start {
                            let (id, name) = (call.tool_use_id, call.name);
                            open_block = Some(ChatEvent::ToolCall(ToolCall { id, name, ..ToolCall::default() }));
                        }
                    }
                    ConverseStreamOutput::ContentBlockDelta(block) => match block.delta {
                        Some(ContentBlockDelta::Text(text)) => yield ChatEvent::Text(text),
                        Some(delta) => extend(&mut open_block, delta),
                        None => {}
                    },
                    ConverseStreamOutput::ContentBlockStop(_) => match open_block.take() {
                        Some(ChatEvent::ToolCall(call)) => yield ChatEvent::ToolCall(call.finished()),
                        Some(block) => yield block,
                        None => {}
                    },
                    ConverseStreamOutput::MessageStop(stop) => {
                        finished = true;
                        if check_stop(stop.stop_reason.as_str())? {
                            yield ChatEvent::CutShort;
                        }
                    }
                    ConverseStreamOutput::Metadata(metadata) => {
                        yield ChatEvent::Usage(metadata.usage.map(usage).unwrap_or_default());
                    }
                    _ => {}
                }
            }
            if !finished {
                Err(ModelError::ended_early())?;
            }
        }))
    }
}

/// Adds to a block that is passed on only once it is whole. Thinking has no event that starts it.
fn extend(block: &mut Option<ChatEvent>, delta: ContentBlockDelta) {
    use ReasoningContentBlockDelta::{RedactedContent, Signature, Text};
    let unsigned = || ChatEvent::Thinking(Thinking::Signed { text: String::new(), signature: String::new() });
    match delta {
        ContentBlockDelta::ToolUse(fragment) => {
            if let Some(ChatEvent::ToolCall(call)) = block {
                call.arguments += &fragment.input;
            }
        }
        ContentBlockDelta::ReasoningContent(RedactedContent(data)) => {
            *block = Some(ChatEvent::Thinking(Thinking::Redacted(data.into_inner())));
        }
        ContentBlockDelta::ReasoningContent(reasoning) => match (block.get_or_insert_with(unsigned), reasoning) {
            (ChatEvent::Thinking(Thinking::Signed { text, .. }), Text(more)) => *text += &more,
            (ChatEvent::Thinking(Thinking::Signed { signature, .. }), Signature(more)) => *signature += &more,
            _ => {}
        },
        _ => {}
    }
}

fn usage(counts: TokenUsage) -> Usage {
    let count = |tokens: i32| tokens.unsigned_abs().into();
    Usage { input_tokens: count(counts.input_tokens), output_tokens: count(counts.output_tokens) }
}
