//! Chat on Bedrock's Converse API.

use async_trait::async_trait;
use aws_sdk_bedrockruntime::error::BuildError;
use aws_sdk_bedrockruntime::primitives::Blob;
use aws_sdk_bedrockruntime::types::{
    ContentBlock, ContentBlockDelta, ConversationRole, ConverseOutput, ConverseStreamOutput, ImageBlock, ImageFormat,
    ImageSource, InferenceConfiguration, JsonSchemaDefinition, Message, OutputConfig, OutputFormat,
    OutputFormatStructure, OutputFormatType, StopReason, SystemContentBlock, TokenUsage,
};
use serde_json::Value;

use super::{Model, failure};
use crate::error::Category;
use crate::models::error::within;
use crate::models::{
    ChatEvent, ChatMessage, ChatModel, ChatRequest, ChatStream, ModelError, ModelName, ModelResult, Reply, Role, Usage,
};

#[async_trait]
impl ChatModel for Model {
    fn name(&self) -> ModelName {
        ModelName::Bedrock(self.id.clone())
    }

    async fn complete(&self, request: &ChatRequest, schema: Option<&Value>) -> ModelResult<Reply> {
        let call = self.connection.client().await.converse().model_id(&self.id);
        let call = call.system(system(request)).set_messages(Some(messages(request)?)).inference_config(limit(request));
        let call = call.set_output_config(schema.map(json_output).transpose()?);
        let reply = match within(self.connection.timeout, async { call.send().await.map_err(failure) }).await {
            Err(error) if schema.is_some() && error.rejects_schema() => return self.complete(request, None).await,
            reply => reply?,
        };
        check_stop(&reply.stop_reason)?;
        if reply.stop_reason == StopReason::MaxTokens {
            return Err(ModelError::cut_short());
        }
        let Some(ConverseOutput::Message(message)) = reply.output else {
            return Err(ModelError::malformed("it has no message"));
        };
        let text = message.content.iter().filter_map(|block| block.as_text().ok()).map(String::as_str).collect();
        Ok(Reply { text, usage: reply.usage.map(usage).unwrap_or_default() })
    }

    async fn stream(&self, request: &ChatRequest) -> ModelResult<ChatStream> {
        let timeout = self.connection.timeout;
        let call = self.connection.client().await.converse_stream().model_id(&self.id);
        let call = call.system(system(request)).set_messages(Some(messages(request)?)).inference_config(limit(request));
        let mut events = within(timeout, async { call.send().await.map_err(failure) }).await?.stream;
        Ok(Box::pin(async_stream::try_stream! {
            let mut finished = false;
            // The usage follows the stop, so the stream is read to its end.
            while let Some(event) = within(timeout, async { events.recv().await.map_err(failure) }).await? {
                match event {
                    ConverseStreamOutput::ContentBlockDelta(block) => {
                        if let Some(ContentBlockDelta::Text(text)) = block.delta {
                            yield ChatEvent::Text(text);
                        }
                    }
                    ConverseStreamOutput::MessageStop(stop) => {
                        check_stop(&stop.stop_reason)?;
                        finished = true;
                        if stop.stop_reason == StopReason::MaxTokens {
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
                Err(ModelError::malformed("its stream ended early"))?;
            }
        }))
    }
}

fn system(request: &ChatRequest) -> SystemContentBlock {
    SystemContentBlock::Text(request.system.clone())
}

/// Without a limit, Bedrock reserves the model's maximum from the account's quota.
fn limit(request: &ChatRequest) -> InferenceConfiguration {
    InferenceConfiguration::builder().max_tokens(request.max_tokens as i32).build()
}

fn messages(request: &ChatRequest) -> ModelResult<Vec<Message>> {
    request.messages.iter().map(message).collect::<Result<_, _>>().map_err(unbuildable)
}

fn message(ChatMessage { role, text, jpeg }: &ChatMessage) -> Result<Message, BuildError> {
    let mut message = Message::builder().role(match role {
        Role::User => ConversationRole::User,
        Role::Assistant => ConversationRole::Assistant,
    });
    if let Some(jpeg) = jpeg {
        let source = ImageSource::Bytes(Blob::new(jpeg.to_vec()));
        let image = ImageBlock::builder().format(ImageFormat::Jpeg).source(source).build()?;
        message = message.content(ContentBlock::Image(image));
    }
    message.content(ContentBlock::Text(text.clone())).build()
}

fn json_output(schema: &Value) -> ModelResult<OutputConfig> {
    let schema =
        JsonSchemaDefinition::builder().name("reply").schema(schema.to_string()).build().map_err(unbuildable)?;
    let format = OutputFormat::builder().r#type(OutputFormatType::JsonSchema);
    let format = format.structure(OutputFormatStructure::JsonSchema(schema)).build().map_err(unbuildable)?;
    Ok(OutputConfig::builder().text_format(format).build())
}

fn check_stop(reason: &StopReason) -> ModelResult<()> {
    match reason.as_str() {
        "guardrail_intervened" | "content_filtered" | "refusal" => Err(ModelError::blocked()),
        "malformed_model_output" | "malformed_tool_use" => Err(ModelError::malformed("the model said so itself")),
        "model_context_window_exceeded" => {
            Err(ModelError::new(Category::Validation, "the request is longer than the model's context"))
        }
        _ => Ok(()),
    }
}

fn usage(counts: TokenUsage) -> Usage {
    let count = |tokens: i32| tokens.unsigned_abs().into();
    Usage { input_tokens: count(counts.input_tokens), output_tokens: count(counts.output_tokens) }
}

fn unbuildable(error: BuildError) -> ModelError {
    ModelError::new(Category::Internal, error.to_string())
}
