//! The members that a completion's request and a response's have in common.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::chat::{Format, Grounding, Request};
use crate::documents::Filter;
use crate::error::{Error, Result};
use crate::ids::SessionId;
use crate::interactions::Labels;
use crate::models::{Sampling, Tool, ToolChoice};

#[derive(Deserialize, JsonSchema)]
pub struct Options {
    /// `docvault`, or none, is the team's default.
    model: Option<String>,
    pub stream: Option<bool>,
    session_id: Option<SessionId>,
    memory: Option<Memory>,
    filter: Option<Filter>,
    /// A collection.
    knowledge_store_id: Option<String>,
    #[serde(alias = "labels")]
    pub metadata: Option<Labels>,
    store: Option<bool>,
    temperature: Option<f64>,
    top_p: Option<f64>,
    /// Functions, which the caller runs.
    pub tools: Option<Vec<Value>>,
    pub tool_choice: Option<Value>,
    /// Reports the vault's own tools in frames that strict clients do not expect.
    tool_events: Option<bool>,
}

#[derive(Default, Deserialize, JsonSchema)]
struct Memory {
    /// `false` retrieves nothing.
    enabled: Option<bool>,
    /// The most that sources may take up.
    #[serde(alias = "maxTokens")]
    max_tokens: Option<u64>,
    /// Also recalls the caller's other conversations.
    #[serde(alias = "includeEpisodes")]
    include_episodes: Option<bool>,
}

impl Options {
    /// A request that still lacks its messages.
    pub fn into_request(self, route: &'static str) -> Result<Request> {
        let (memory, mut filter) = (self.memory.unwrap_or_default(), self.filter.unwrap_or_default());
        filter.collection = self.knowledge_store_id.or(filter.collection);
        let is_on = memory.enabled != Some(false);
        let recalls_episodes = is_on && memory.include_episodes == Some(true);
        Ok(Request {
            route,
            session: self.session_id,
            grounding: Grounding {
                is_on,
                filter,
                max_tokens: memory.max_tokens,
                recalls_episodes,
                ..Grounding::default()
            },
            model: self.model,
            sampling: Sampling { temperature: self.temperature, top_p: self.top_p, stop: Vec::new() },
            tools: self.tools.iter().flatten().map(tool).collect::<Result<_>>()?,
            tool_choice: self.tool_choice.as_ref().map_or(Ok(ToolChoice::Auto), tool_choice)?,
            shows_tools: self.tool_events == Some(true),
            is_unlogged: self.store == Some(false),
            labels: self.metadata.unwrap_or_default(),
            ..Request::default()
        })
    }
}

/// Completions keep the details in a member that is named after the type, and responses beside it.
pub fn details<'a>(value: &'a Value, member: &str) -> &'a Value {
    value.get(member).unwrap_or(value)
}

fn tool(given: &Value) -> Result<Tool> {
    let function = details(given, "function");
    let name = function["name"].as_str().filter(|_| given["type"] == "function");
    let parameters = function.get("parameters").filter(|schema| schema.is_object()).cloned();
    Ok(Tool {
        name: name.ok_or_else(|| Error::bad_request("a tool has the type function, and a name"))?.into(),
        description: function["description"].as_str().unwrap_or_default().into(),
        parameters: parameters.unwrap_or_else(|| json!({ "type": "object", "properties": {} })),
    })
}

fn tool_choice(given: &Value) -> Result<ToolChoice> {
    match (given.as_str(), details(given, "function")["name"].as_str()) {
        (Some("auto"), _) => Ok(ToolChoice::Auto),
        (Some("none"), _) => Ok(ToolChoice::None),
        (Some("required"), _) => Ok(ToolChoice::Required),
        (_, Some(name)) => Ok(ToolChoice::Named(name.into())),
        _ => Err(Error::bad_request("tool_choice is auto, none, required or a function")),
    }
}

pub fn format(given: Option<&Value>) -> Result<Format> {
    let Some(given) = given else { return Ok(Format::Text) };
    match (given["type"].as_str(), &details(given, "json_schema")["schema"]) {
        (Some("text"), _) => Ok(Format::Text),
        (Some("json_object"), _) => Ok(Format::Json(None)),
        (Some("json_schema"), schema) if schema.is_object() => Ok(Format::Json(Some(schema.clone()))),
        _ => Err(Error::bad_request("a format has the type text, json_object, or json_schema with a schema")),
    }
}
