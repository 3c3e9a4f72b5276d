//! From a question to its events: sources, then tokens, then verified citations.

use std::sync::Arc;

use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt};

use super::conversations::{self, Exchange};
use super::events::Choice;
use super::markers::MarkerFilter;
use super::plan::{Asked, Author, Plan, Written};
use super::{Answer, Clarification, Done, Event, Phase, Question, citations, prompt};
use crate::auth::Caller;
use crate::clients;
use crate::error::{Error, Result};
use crate::ids::{SessionId, time_ordered_id};
use crate::models::{ChatEvent, ChatStream, ModelError, ModelName, Usage};
use crate::search::{self, Query};
use crate::vault::Vault;

const MAX_MESSAGE_CHARS: usize = 5_000;
const DEFAULT_SOURCES: usize = 5;
const MAX_SOURCES: usize = 20;
const REMEMBERED_EXCHANGES: usize = 3;

pub type Events = BoxStream<'static, Result<Event>>;

pub enum Response {
    /// Ends with [`Event::Done`] or with an error. Dropping it stops the model.
    Events(Events),
    Clarify(Clarification),
}

/// Whatever is wrong with the question itself is an error here, before any event.
pub async fn answer(vault: Arc<Vault>, caller: Caller, question: Question) -> Result<Response> {
    let query = checked_query(&vault, &caller, &question).await?;
    let session = question.session_id.unwrap_or_else(SessionId::generate);
    let understanding = search::understand(&vault, &caller, &query.text, &query.filter).await?;
    if let Some((name, candidates)) = understanding.ambiguous {
        return Ok(Response::Clarify(Clarification {
            message: format!("Several clients go by \"{name}\". Which one do you mean?"),
            options: candidates.into_iter().map(|c| Choice { display_name: c.name.to_string(), id: c.id }).collect(),
            original_query: query.text,
            clarification_type: "ambiguous".into(),
            session_id: session,
        }));
    }
    Ok(Response::Events(events(Asked { vault, caller, query, understanding }, session)))
}

async fn checked_query(vault: &Vault, caller: &Caller, question: &Question) -> Result<Query> {
    let (text, limit) = (question.message.trim(), question.max_results.unwrap_or(DEFAULT_SOURCES));
    if !(1..=MAX_MESSAGE_CHARS).contains(&text.chars().count()) {
        return Err(Error::bad_request(format!("a message has 1 to {MAX_MESSAGE_CHARS} characters")));
    }
    if !(1..=MAX_SOURCES).contains(&limit) {
        return Err(Error::bad_request(format!("max_results must be from 1 to {MAX_SOURCES}")));
    }
    let mut filter = question.filter.clone().unwrap_or_default();
    filter.client = question.client.clone().filter(|client| !client.is_empty()).or(filter.client);
    filter.document_ids = question.attachments.clone().filter(|ids| !ids.is_empty()).or(filter.document_ids);
    let filter = clients::prepare_filter(vault, &caller.team, filter).await?;
    Ok(Query { text: text.into(), filter, limit, ..Query::default() })
}

impl Answer {
    /// Waits for all of the events.
    pub async fn collect(mut events: Events) -> Result<Self> {
        let (mut answer, mut sources) = (String::new(), Vec::new());
        while let Some(event) = events.try_next().await? {
            match event {
                Event::Sources { sources: found } => sources = found,
                Event::Token { text } => answer.push_str(&text),
                Event::Done(done) => return Ok(Self { answer, sources, done: *done }),
                Event::Progress { .. } | Event::Title { .. } => {}
            }
        }
        Err(Error::Internal("the answer ended early".into()))
    }
}

fn events(asked: Asked, session_id: SessionId) -> Events {
    Box::pin(async_stream::try_stream! {
        let Asked { vault, caller, query, .. } = &asked;
        let (asked_at, message_id) = (vault.clock.now(), time_ordered_id());
        yield Event::Progress { phase: Phase::Thinking };
        let history = conversations::recent(vault, caller, &session_id, REMEMBERED_EXCHANGES).await?;
        yield Event::Progress { phase: Phase::Searching };
        let Plan { sources, filter: filters, mut warnings, author } = asked.plan(&history).await?;
        yield Event::Sources { sources: sources.clone() };
        yield Event::Progress { phase: Phase::Answering };

        let mut usage = Usage::default();
        let (Written { text, citations, confidence }, model) = match author {
            Author::Vault(written) => {
                for word in written.text.split_inclusive(' ') {
                    yield Event::Token { text: word.into() };
                }
                (written, ModelName::Builtin(None))
            }
            Author::Model(model, found) => {
                let request = prompt::request(&query.text, &history, &found.hits, &sources, vault.clock.today());
                let mut reply = checked_reply(model.stream(&request).await?, sources.len());
                let mut text = String::new();
                while let Some(event) = reply.try_next().await? {
                    match event {
                        ChatEvent::Thinking(_) | ChatEvent::ToolCall(_) => {}
                        ChatEvent::Usage(counted) => usage = counted,
                        ChatEvent::CutShort => warnings.push("the answer was cut off at its limit of length".into()),
                        ChatEvent::Text(token) => {
                            text.push_str(&token);
                            yield Event::Token { text: token };
                        }
                    }
                }
                let (citations, confidence) = citations::resolve(&text, &found.terms, &found.hits, &sources);
                (Written { text, citations, confidence }, model.name())
            }
        };

        let exchange = Exchange {
            team: caller.team.clone(),
            user_id: caller.user.clone(),
            session_id: session_id.clone(),
            message_id: message_id.clone(),
            asked_at,
            question: query.text.clone(),
            answer: text,
            sources,
            citations: citations.clone(),
        };
        // Before the last event: a function is frozen as soon as its response ends.
        if let Some(title) = conversations::append(vault, exchange).await? {
            yield Event::Title { title };
        }
        let done = Done { done: true, message_id, session_id, citations, confidence, usage, filters, model, warnings };
        yield Event::Done(Box::new(done));
    })
}

/// A model's reply without the markers that point at no source. A reply without words is an error.
fn checked_reply(mut reply: ChatStream, sources: usize) -> ChatStream {
    let events = async_stream::try_stream! {
        let (mut markers, mut has_words) = (MarkerFilter::new(sources), false);
        while let Some(event) = reply.try_next().await? {
            match event {
                ChatEvent::Text(token) => {
                    has_words |= !token.trim().is_empty();
                    yield ChatEvent::Text(markers.push(&token));
                }
                other => yield other,
            }
        }
        yield ChatEvent::Text(markers.finish());
        if !has_words {
            Err(ModelError::malformed("it has no text"))?;
        }
    };
    events.try_filter(|event| std::future::ready(*event != ChatEvent::Text(String::new()))).boxed()
}
