//! Reads a completion's `messages` and a response's `input`.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bytes::Bytes;
use serde_json::Value;

use super::chunks::SOURCES_HEADING;
use super::options::details;
use crate::chat::{Earlier, Request};
use crate::error::{Error, Result};
use crate::extract::limits::MAX_PICTURE_SIDE;
use crate::models::{ChatMessage, Role, ToolCall, ToolResult};
use crate::sandbox::Input;
use crate::vault::Vault;

const MAX_PICTURES: usize = 20;
const MAX_PICTURE_BYTES: usize = 10 * 1024 * 1024;
const MAX_MESSAGES: usize = 2_000;
const MAX_TEXT_BYTES: usize = 4 * 1024 * 1024;

/// Fills in the request's instructions and question, and what came before and after that.
pub async fn read_into(request: &mut Request, vault: &Vault, items: &[Value]) -> Result<()> {
    let pictures = items.iter().flat_map(|item| parts(&item["content"])).filter_map(picture_url);
    if items.len() > MAX_MESSAGES || pictures.count() > MAX_PICTURES {
        return Err(Error::TooLarge(format!(
            "the request is over the limit of {MAX_MESSAGES} messages or {MAX_PICTURES} pictures"
        )));
    }
    let (mut messages, mut instructions) =
        (Vec::<ChatMessage>::new(), Vec::from_iter(request.situation.instructions.take()));
    for item in items {
        match item["role"].as_str().or(item["type"].as_str()).unwrap_or_default() {
            "system" | "developer" => instructions.push(text(&item["content"])?),
            "user" => {
                let mut message = ChatMessage::new(Role::User, text(&item["content"])?);
                for url in parts(&item["content"]).iter().filter_map(picture_url) {
                    message.jpegs.push(jpeg(vault, url).await?);
                }
                messages.push(message);
            }
            "assistant" => {
                let said = text(&item["content"])?;
                let tool_calls =
                    parts(&item["tool_calls"]).iter().map(|call| tool_call(call, "id")).collect::<Result<_>>()?;
                let without_sources = said.rsplit_once(SOURCES_HEADING).map_or(said.as_str(), |(answer, _)| answer);
                messages.push(ChatMessage { tool_calls, ..ChatMessage::new(Role::Assistant, without_sources) });
            }
            "function_call" => last_or_new(&mut messages, Role::Assistant).tool_calls.push(tool_call(item, "call_id")?),
            "tool" => add_result(&mut messages, &item["tool_call_id"], &item["content"])?,
            "function_call_output" => add_result(&mut messages, &item["call_id"], &item["output"])?,
            "reasoning" => {}
            _ => return Err(Error::bad_request("a message has the role system, developer, user, assistant or tool")),
        }
    }
    let texts = messages
        .iter()
        .flat_map(|message| message.tool_results.iter().map(|result| &result.text).chain([&message.text]));
    if texts.chain(&instructions).map(String::len).sum::<usize>() > MAX_TEXT_BYTES {
        return Err(Error::TooLarge("the messages are over the limit of 4 MB of text".into()));
    }
    request.situation.instructions = Some(instructions.join("\n\n")).filter(|text| !text.trim().is_empty());
    arrange(request, messages)
}

/// The question is the user's last message. Whatever follows it is tools at work.
fn arrange(request: &mut Request, mut messages: Vec<ChatMessage>) -> Result<()> {
    if messages.last().is_none_or(|last| last.role != Role::User) {
        return Err(Error::bad_request("the last message has to be the user's, or a tool's result"));
    }
    if matches!(request.earlier, Earlier::UpTo(_)) && !messages[0].tool_results.is_empty() {
        // The question and the calls are in the stored response, and any words after the results add to them.
        request.tool_rounds = messages;
        return Ok(());
    }
    let question = messages.iter().rposition(|message| message.role == Role::User && message.tool_results.is_empty());
    request.tool_rounds = messages.split_off(question.map_or(0, |at| at + 1));
    if let Some(question) = messages.pop() {
        (request.message, request.jpegs) = (question.text, question.jpegs);
    }
    if matches!(request.earlier, Earlier::UpTo(_)) {
        // They are new, and come on top of the stored conversation.
        request.message =
            messages.iter().filter_map(ChatMessage::words).chain([&*request.message]).collect::<Vec<_>>().join("\n\n");
        request.jpegs.splice(..0, messages.into_iter().flat_map(|message| message.jpegs));
    } else if !messages.is_empty() {
        request.earlier = Earlier::Given(messages);
    }
    Ok(())
}

fn parts(content: &Value) -> &[Value] {
    content.as_array().map_or(&[], Vec::as_slice)
}

fn text(content: &Value) -> Result<String> {
    let wrong = || Error::bad_request("a message's content is text, or a list of texts and pictures");
    match content {
        Value::Null => Ok(String::new()),
        Value::String(text) => Ok(text.clone()),
        Value::Array(parts) => {
            let texts = parts.iter().filter(|part| picture_url(part).is_none());
            let texts = texts.map(|part| part["text"].as_str().or(part["refusal"].as_str()).ok_or_else(wrong));
            Ok(texts.collect::<Result<Vec<_>>>()?.join("\n"))
        }
        _ => Err(wrong()),
    }
}

fn picture_url(part: &Value) -> Option<&str> {
    details(part.get("image_url")?, "url").as_str()
}

/// Upright, and of a size that every provider takes.
async fn jpeg(vault: &Vault, url: &str) -> Result<Bytes> {
    let encoded = url.strip_prefix("data:image/").and_then(|rest| rest.split_once(";base64,")).map(|(_, data)| data);
    let encoded = encoded.ok_or_else(|| Error::bad_request("a picture is a data URI in base64: no URL is fetched"))?;
    let bytes = STANDARD.decode(encoded).map_err(|_| Error::bad_request("a picture's base64 is not valid"))?;
    if bytes.len() > MAX_PICTURE_BYTES {
        return Err(Error::TooLarge("a picture is over the limit of 10 MB".into()));
    }
    let input = Input { name: "picture".into(), bytes: bytes.into(), password: None };
    let unreadable = || Error::bad_request("a picture could not be read: send a JPEG, PNG, WebP or GIF");
    match vault.sandbox.render(&input, &[1], MAX_PICTURE_SIDE).await {
        Err(Error::Extract(_)) => Err(unreadable()),
        drawn => drawn?.pop().ok_or_else(unreadable),
    }
}

fn tool_call(call: &Value, id_member: &str) -> Result<ToolCall> {
    let (function, field) = (details(call, "function"), |value: &Value| value.as_str().map(String::from));
    let whole = || {
        Some(ToolCall {
            id: field(&call[id_member])?,
            name: field(&function["name"])?,
            arguments: field(&function["arguments"])?,
        })
    };
    whole().ok_or_else(|| Error::bad_request("a tool call has an id, a name, and its arguments as text"))
}

/// The results of one round go into one message.
fn add_result(messages: &mut Vec<ChatMessage>, call_id: &Value, content: &Value) -> Result<()> {
    let call_id = call_id.as_str().ok_or_else(|| Error::bad_request("a tool's result names its call"))?.into();
    let result = ToolResult { call_id, text: text(content)? };
    match messages.last_mut().filter(|last| !last.tool_results.is_empty()) {
        Some(round) => round.tool_results.push(result),
        None => messages.push(ChatMessage::with_results(vec![result])),
    }
    Ok(())
}

fn last_or_new(messages: &mut Vec<ChatMessage>, role: Role) -> &mut ChatMessage {
    let last = messages.pop_if(|last| last.role == role).unwrap_or_else(|| ChatMessage::new(role, ""));
    messages.push_mut(last)
}
