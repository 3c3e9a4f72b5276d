//! A chat request in the types of Bedrock's SDK.

use std::collections::BTreeSet;

use aws_sdk_bedrockruntime::error::BuildError;
use aws_sdk_bedrockruntime::primitives::Blob;
use aws_sdk_bedrockruntime::types::{self as sdk, ContentBlock};
use aws_smithy_types::{Document, Number};
use serde_json::Value;

use crate::error::Category;
use crate::models::{ChatMessage, ChatRequest, ModelError, ModelResult, Role, Sampling, Thinking, Tool, ToolChoice};

pub struct Parts {
    pub system: sdk::SystemContentBlock,
    pub messages: Vec<sdk::Message>,
    pub inference: sdk::InferenceConfiguration,
    pub tools: Option<sdk::ToolConfiguration>,
    pub output: Option<sdk::OutputConfig>,
}

impl Parts {
    pub fn of(request: &ChatRequest) -> ModelResult<Self> {
        Self::build(request).map_err(|error| ModelError::new(Category::Internal, error.to_string()))
    }

    fn build(request: &ChatRequest) -> Result<Self, BuildError> {
        let Sampling { temperature, top_p, stop } = request.sampling.clone();
        // Without a limit, Bedrock reserves the model's maximum from the account's quota.
        let inference = sdk::InferenceConfiguration::builder().max_tokens(request.max_tokens as i32);
        let inference = inference.set_temperature(temperature.map(|t| t as f32)).set_top_p(top_p.map(|p| p as f32));
        // Roles have to alternate.
        let turns = request.messages.chunk_by(|message, next| message.role == next.role);
        Ok(Self {
            system: sdk::SystemContentBlock::Text(request.system.clone()),
            messages: turns.map(turn).collect::<Result<_, _>>()?,
            inference: inference.set_stop_sequences(Some(stop).filter(|stop| !stop.is_empty())).build(),
            tools: tools(request)?,
            output: request.schema.as_ref().map(json_output).transpose()?,
        })
    }
}

fn turn(messages: &[ChatMessage]) -> Result<sdk::Message, BuildError> {
    let role = match messages[0].role {
        Role::User => sdk::ConversationRole::User,
        Role::Assistant => sdk::ConversationRole::Assistant,
    };
    let blocks = messages.iter().map(blocks).collect::<Result<Vec<_>, _>>()?;
    sdk::Message::builder().role(role).set_content(Some(blocks.concat())).build()
}

fn blocks(message: &ChatMessage) -> Result<Vec<ContentBlock>, BuildError> {
    let mut blocks = Vec::new();
    for result in &message.tool_results {
        let text = if result.text.trim().is_empty() { "(nothing)" } else { &result.text };
        let block = sdk::ToolResultBlock::builder().tool_use_id(&result.call_id);
        blocks.push(ContentBlock::ToolResult(block.content(sdk::ToolResultContentBlock::Text(text.into())).build()?));
    }
    for thinking in message.thinking.iter().cloned() {
        blocks.push(ContentBlock::ReasoningContent(match thinking {
            Thinking::Signed { text, signature } => {
                let block = sdk::ReasoningTextBlock::builder().text(text);
                let signature = Some(signature).filter(|signature| !signature.is_empty());
                sdk::ReasoningContentBlock::ReasoningText(block.set_signature(signature).build()?)
            }
            Thinking::Redacted(data) => sdk::ReasoningContentBlock::RedactedContent(Blob::new(data)),
        }));
    }
    for jpeg in &message.jpegs {
        let source = sdk::ImageSource::Bytes(Blob::new(jpeg.to_vec()));
        blocks.push(ContentBlock::Image(
            sdk::ImageBlock::builder().format(sdk::ImageFormat::Jpeg).source(source).build()?,
        ));
    }
    blocks.extend(message.words().map(|text| ContentBlock::Text(text.into())));
    for call in &message.tool_calls {
        let block = sdk::ToolUseBlock::builder().tool_use_id(&call.id).name(&call.name);
        blocks.push(ContentBlock::ToolUse(block.input(document(&call.input())).build()?));
    }
    Ok(blocks)
}

/// Bedrock cannot be told to call no tool. They are left out instead, unless the messages mention them.
fn tools(request: &ChatRequest) -> Result<Option<sdk::ToolConfiguration>, BuildError> {
    let called: BTreeSet<_> =
        request.messages.iter().flat_map(|message| &message.tool_calls).map(|call| &call.name).collect();
    if called.is_empty() && (request.tools.is_empty() || request.tool_choice == ToolChoice::None) {
        return Ok(None);
    }
    let gone = called.into_iter().filter(|_| request.tools.is_empty()).map(|name| Tool {
        name: name.clone(),
        description: "No longer available: do not call it.".into(),
        parameters: serde_json::json!({ "type": "object", "properties": {} }),
    });
    let gone: Vec<_> = gone.collect();
    let choice = match &request.tool_choice {
        ToolChoice::Auto | ToolChoice::None => None,
        ToolChoice::Required => Some(sdk::ToolChoice::Any(sdk::AnyToolChoice::builder().build())),
        ToolChoice::Named(name) => Some(sdk::ToolChoice::Tool(sdk::SpecificToolChoice::builder().name(name).build()?)),
    };
    let tools = request.tools.iter().chain(&gone).map(tool).collect::<Result<_, _>>()?;
    sdk::ToolConfiguration::builder().set_tools(Some(tools)).set_tool_choice(choice).build().map(Some)
}

fn tool(Tool { name, description, parameters }: &Tool) -> Result<sdk::Tool, BuildError> {
    let description = Some(description.clone()).filter(|description| !description.is_empty());
    let tool = sdk::ToolSpecification::builder().name(name).set_description(description);
    tool.input_schema(sdk::ToolInputSchema::Json(document(parameters))).build().map(sdk::Tool::ToolSpec)
}

fn json_output(schema: &Value) -> Result<sdk::OutputConfig, BuildError> {
    let schema = sdk::JsonSchemaDefinition::builder().name("reply").schema(schema.to_string()).build()?;
    let format = sdk::OutputFormat::builder().r#type(sdk::OutputFormatType::JsonSchema);
    let format = format.structure(sdk::OutputFormatStructure::JsonSchema(schema)).build()?;
    Ok(sdk::OutputConfig::builder().text_format(format).build())
}

fn document(value: &Value) -> Document {
    match value {
        Value::Null => Document::Null,
        Value::Bool(truth) => Document::Bool(*truth),
        Value::Number(number) => Document::Number(match (number.as_u64(), number.as_i64()) {
            (Some(whole), _) => Number::PosInt(whole),
            (_, Some(whole)) => Number::NegInt(whole),
            _ => Number::Float(number.as_f64().unwrap_or_default()),
        }),
        Value::String(text) => Document::String(text.clone()),
        Value::Array(items) => Document::Array(items.iter().map(document).collect()),
        Value::Object(members) => {
            Document::Object(members.iter().map(|(name, value)| (name.clone(), document(value))).collect())
        }
    }
}
