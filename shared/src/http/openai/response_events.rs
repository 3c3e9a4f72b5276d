//! An answer as a response: whole, or as events in the order that the SDKs' stream helpers insist on.

use axum::response::sse;
use futures::stream::BoxStream;
use futures::{Stream, StreamExt, stream};
use serde_json::{Value, json};

use super::chunks::{cited, end_of_stream, tool_event};
use crate::chat::{Answer, Answering, Event, FinishReason};
use crate::http::answering::frame;
use crate::http::errors::{ErrorBody, OpenAiError};
use crate::ids::MessageId;
use crate::models::{ToolCall, Usage};

/// An event's type, and its other members.
type Typed = (&'static str, Value);

pub struct Response {
    id: MessageId,
    /// The response before it has any output.
    begun: Value,
}

impl Response {
    pub fn new(answering: &Answering, echo: Value) -> Self {
        let own = json!({
            "id": format!("resp_{}", answering.message_id), "object": "response", "status": "in_progress", "output": [],
            "model": answering.model, "session_id": answering.session_id,
            "usage": null, "error": null, "incomplete_details": null,
        });
        Self { id: answering.message_id.clone(), begun: with(echo, own) }
    }

    pub fn finished(&self, answer: &Answer) -> Value {
        let Answer { answer: text, done, .. } = answer;
        let message = (!text.is_empty()).then(|| self.message("completed", vec![part(text, annotations(answer))]));
        let output = Value::from_iter(message.into_iter().chain(done.tool_calls.iter().map(function_call)));
        let Usage { input_tokens, output_tokens } = done.usage;
        let usage = json!({
            "input_tokens": input_tokens, "output_tokens": output_tokens, "total_tokens": input_tokens.saturating_add(output_tokens),
            "input_tokens_details": { "cached_tokens": 0 }, "output_tokens_details": { "reasoning_tokens": 0 },
        });
        let (status, details) = match done.finish_reason {
            FinishReason::Stop | FinishReason::ToolCalls => ("completed", None),
            FinishReason::Length => ("incomplete", Some(json!({ "reason": "max_output_tokens" }))),
            FinishReason::Cancelled => ("cancelled", None),
        };
        let ending = json!({ "status": status, "incomplete_details": details, "model": done.model, "output": output, "usage": usage });
        with(self.begun.clone(), ending)
    }

    pub fn events(self, mut events: BoxStream<'static, Result<Event, ErrorBody>>) -> impl Stream<Item = sse::Event> {
        let typed = async_stream::stream! {
            let (mut answer, mut sources) = (String::new(), Vec::new());
            yield vec![about("response.created", &self.begun), about("response.in_progress", &self.begun)];
            while let Some(event) = events.next().await {
                match event {
                    Ok(Event::Progress { .. } | Event::Title { .. }) => {}
                    Ok(Event::Sources { sources: found }) => sources = found,
                    Ok(Event::Token { text }) => {
                        yield self.piece(&text, answer.is_empty());
                        answer += &text;
                    }
                    Ok(Event::Tool { id, name, status }) => yield vec![("docvault.tool", tool_event(&id, &name, status))],
                    Ok(Event::Done(done)) => {
                        yield self.ending(&Answer { answer, sources, done: *done });
                        break;
                    }
                    Err(error) => yield self.failure(error),
                }
            }
        };
        let numbered = typed.flat_map(stream::iter).enumerate().map(|(number, (kind, members))| {
            frame(Some(kind), &with(members, json!({ "type": kind, "sequence_number": number })))
        });
        numbered.chain(stream::iter([end_of_stream()]))
    }

    fn piece(&self, text: &str, is_first: bool) -> Vec<Typed> {
        let mut events = Vec::new();
        if is_first {
            events.push((
                "response.output_item.added",
                json!({ "output_index": 0, "item": self.message("in_progress", Vec::new()) }),
            ));
            events.push(self.in_text("response.content_part.added", json!({ "part": part("", Vec::new()) })));
        }
        events.push(self.in_text("response.output_text.delta", json!({ "delta": text, "logprobs": [] })));
        events
    }

    fn ending(&self, answer: &Answer) -> Vec<Typed> {
        let (finished, mut events) = (self.finished(answer), Vec::new());
        for (index, item) in finished["output"].as_array().into_iter().flatten().enumerate() {
            if item["type"] == "message" {
                for (number, annotation) in annotations(answer).into_iter().enumerate() {
                    let members = json!({ "annotation_index": number, "annotation": annotation });
                    events.push(self.in_text("response.output_text.annotation.added", members));
                }
                events
                    .push(self.in_text("response.output_text.done", json!({ "text": answer.answer, "logprobs": [] })));
                events.push(self.in_text("response.content_part.done", json!({ "part": item["content"][0] })));
            } else {
                let empty = with(item.clone(), json!({ "arguments": "", "status": "in_progress" }));
                let in_call = |members| with(json!({ "item_id": item["id"], "output_index": index }), members);
                events.push(("response.output_item.added", json!({ "output_index": index, "item": empty })));
                events.push(("response.function_call_arguments.delta", in_call(json!({ "delta": item["arguments"] }))));
                let whole = json!({ "name": item["name"], "arguments": item["arguments"] });
                events.push(("response.function_call_arguments.done", in_call(whole)));
            }
            events.push(("response.output_item.done", json!({ "output_index": index, "item": item })));
        }
        let kind = if finished["status"] == "completed" { "response.completed" } else { "response.incomplete" };
        events.push(about(kind, &finished));
        events
    }

    /// The SDKs raise on a member named `error`, and other readers look at `code` and `message`.
    fn failure(&self, error: ErrorBody) -> Vec<Typed> {
        let details = OpenAiError::from(error).error;
        let cause = json!({ "code": details.code, "message": details.message });
        let failed = with(self.begun.clone(), json!({ "status": "failed", "error": cause }));
        vec![about("response.failed", &failed), ("error", with(cause, json!({ "param": null, "error": details })))]
    }

    fn in_text(&self, kind: &'static str, members: Value) -> Typed {
        (kind, with(json!({ "item_id": format!("msg_{}", self.id), "output_index": 0, "content_index": 0 }), members))
    }

    fn message(&self, status: &str, content: Vec<Value>) -> Value {
        json!({ "id": format!("msg_{}", self.id), "type": "message", "role": "assistant", "status": status, "content": content })
    }
}

fn about(kind: &'static str, response: &Value) -> Typed {
    (kind, json!({ "response": response }))
}

fn part(text: &str, annotations: Vec<Value>) -> Value {
    json!({ "type": "output_text", "text": text, "annotations": annotations, "logprobs": [] })
}

/// `index` is the character at which the citation's marker stands.
fn annotations(Answer { answer, sources, done }: &Answer) -> Vec<Value> {
    let mut from = 0;
    let annotations = cited(sources, &done.citations).map(|(source, citation)| {
        let marker = format!("[{}]", citation.document_number);
        let at = answer[from..].find(&marker).map_or(answer.len(), |offset| from + offset);
        from = (at + marker.len()).min(answer.len());
        json!({
            "type": "file_citation", "file_id": citation.document_id, "filename": source.location.path.file_name(),
            "index": answer[..at].chars().count(), "page": citation.page, "quote": citation.quote, "url": source.document_url,
        })
    });
    annotations.collect()
}

fn function_call(ToolCall { id, name, arguments }: &ToolCall) -> Value {
    json!({ "id": format!("fc_{id}"), "type": "function_call", "status": "completed", "call_id": id, "name": name, "arguments": arguments })
}

/// One object with the members of both.
fn with(mut object: Value, more: Value) -> Value {
    if let (Value::Object(members), Value::Object(more)) = (&mut object, more) {
        members.extend(more);
    }
    object
}
