//! An answer as a chat completion: whole, or in chunks.

use axum::response::sse;
use futures::stream::BoxStream;
use futures::{Stream, StreamExt};
use jiff::Timestamp;
use serde_json::{Value, json};

use crate::chat::{Answer, Answering, Citation, Done, Event, FinishReason, Source, ToolStatus};
use crate::http::answering::frame;
use crate::http::errors::{ErrorBody, OpenAiError};
use crate::ids::SessionId;
use crate::models::{ModelName, ToolCall, Usage};
use crate::text::one_line;

pub const SOURCES_HEADING: &str = "\n\n**Sources:**\n";

pub struct Completion {
    id: String,
    created: Timestamp,
    model: ModelName,
    session: SessionId,
    /// The text ends with its sources, for clients that show nothing else.
    lists_sources: bool,
}

impl Completion {
    pub fn new(answering: &Answering, created: Timestamp, lists_sources: bool) -> Self {
        let (model, session) = (answering.model.clone(), answering.session_id.clone());
        Self { id: format!("chatcmpl-{}", answering.message_id), created, model, session, lists_sources }
    }

    pub fn whole(mut self, Answer { answer, sources, done }: Answer) -> Value {
        let content = Some(answer + &self.source_list(&sources, &done))
            .filter(|text| !text.is_empty() || done.tool_calls.is_empty());
        let mut choice = self.ending(&sources, &done);
        choice["message"] = json!({ "role": "assistant", "content": content, "refusal": null });
        if !done.tool_calls.is_empty() {
            choice["message"]["tool_calls"] = done.tool_calls.iter().map(ToolCall::to_openai).collect();
        }
        self.model = done.model;
        self.object("chat.completion", json!([choice]), Some(done.usage))
    }

    /// Without `counts_tokens` the usage is on the last choice's chunk, and with it in a chunk of its own.
    pub fn chunks(
        mut self,
        mut events: BoxStream<'static, Result<Event, ErrorBody>>,
        counts_tokens: bool,
    ) -> impl Stream<Item = sse::Event> {
        async_stream::stream! {
            let mut sources = Vec::new();
            yield self.delta(json!({ "role": "assistant", "content": "" }));
            while let Some(event) = events.next().await {
                match event {
                    Ok(Event::Progress { model: Some(model), .. }) => self.model = model,
                    Ok(Event::Progress { .. } | Event::Title { .. }) => {}
                    Ok(Event::Sources { sources: found }) => sources = found,
                    Ok(Event::Token { text }) => yield self.delta(json!({ "content": text })),
                    Ok(Event::Tool { id, name, status }) => yield frame(None, &tool_event(&id, &name, status)),
                    Ok(Event::Done(done)) => {
                        for frame in self.last_chunks(&sources, &done, counts_tokens) {
                            yield frame;
                        }
                    }
                    Err(error) => {
                        let choice = json!({ "index": 0, "delta": {}, "finish_reason": "error" });
                        let mut chunk = self.chunk(json!([choice]), None);
                        chunk["error"] = json!(OpenAiError::from(error).error);
                        yield frame(None, &chunk);
                    }
                }
            }
            yield end_of_stream();
        }
    }

    fn last_chunks(&self, sources: &[Source], done: &Done, counts_tokens: bool) -> Vec<sse::Event> {
        let list = Some(self.source_list(sources, done)).filter(|list| !list.is_empty());
        let mut frames = Vec::from_iter(list.map(|list| self.delta(json!({ "content": list }))));
        for (index, call) in done.tool_calls.iter().enumerate() {
            let mut call = call.to_openai();
            call["index"] = index.into();
            frames.push(self.delta(json!({ "tool_calls": [call] })));
        }
        let mut choice = self.ending(sources, done);
        choice["delta"] = json!({});
        frames.push(frame(None, &self.chunk(json!([choice]), Some(done.usage).filter(|_| !counts_tokens))));
        frames.extend(counts_tokens.then(|| frame(None, &self.chunk(json!([]), Some(done.usage)))));
        frames
    }

    fn ending(&self, sources: &[Source], done: &Done) -> Value {
        let finish_reason = match done.finish_reason {
            FinishReason::Cancelled => FinishReason::Stop,
            reason => reason,
        };
        let citations = cited(sources, &done.citations).map(|(source, Citation { quote, page, document_id, .. })| {
            let (order, name, url) = (source.document_number, &source.title, &source.document_url);
            json!({ "order": order, "name": name, "url": url, "document_id": document_id, "page": page, "quote": quote })
        });
        json!({
            "index": 0, "finish_reason": finish_reason, "logprobs": null,
            "completion_id": self.id, "citations": Value::from_iter(citations), "confidence": done.confidence,
        })
    }

    fn source_list(&self, sources: &[Source], done: &Done) -> String {
        let is_cited =
            |source: &&Source| done.citations.iter().any(|cited| cited.document_number == source.document_number);
        let lines = sources.iter().filter(|source| self.lists_sources && is_cited(source)).map(|source| {
            let Source { document_number, title, page, document_url, .. } = source;
            format!(
                "- [{document_number}] [{}, page {page}](<{}>)",
                plain(title),
                document_url.as_deref().unwrap_or_default()
            )
        });
        let lines = lines.collect::<Vec<_>>().join("\n");
        if lines.is_empty() { lines } else { format!("{SOURCES_HEADING}{lines}") }
    }

    fn delta(&self, delta: Value) -> sse::Event {
        frame(None, &self.chunk(json!([{ "index": 0, "delta": delta, "finish_reason": null }]), None))
    }

    fn chunk(&self, choices: Value, usage: Option<Usage>) -> Value {
        self.object("chat.completion.chunk", choices, usage)
    }

    fn object(&self, kind: &str, choices: Value, usage: Option<Usage>) -> Value {
        let usage = usage.map(|Usage { input_tokens, output_tokens }| {
            let total = input_tokens.saturating_add(output_tokens);
            json!({ "prompt_tokens": input_tokens, "completion_tokens": output_tokens, "total_tokens": total })
        });
        json!({
            "id": self.id, "object": kind, "created": self.created.as_second(), "model": self.model,
            "choices": choices, "usage": usage, "session_id": self.session,
        })
    }
}

/// Each citation with its source.
pub fn cited<'a>(sources: &'a [Source], citations: &'a [Citation]) -> impl Iterator<Item = (&'a Source, &'a Citation)> {
    citations.iter().filter_map(|citation| {
        Some((sources.iter().find(|source| source.document_number == citation.document_number)?, citation))
    })
}

pub fn tool_event(id: &str, name: &str, status: ToolStatus) -> Value {
    let event = match status {
        ToolStatus::Started => "tool_started",
        ToolStatus::Completed => "tool_completed",
    };
    json!({ "event": event, "tool_id": id, "tool_name": name })
}

pub fn end_of_stream() -> sse::Event {
    sse::Event::default().data("[DONE]")
}

/// A title that Markdown shows as it is.
fn plain(title: &str) -> String {
    one_line(title).chars().flat_map(|c| "\\`*_[]<>&!".contains(c).then_some('\\').into_iter().chain([c])).collect()
}
