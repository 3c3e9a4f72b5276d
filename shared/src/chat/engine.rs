//! From a question to its events: sources, then tokens, then verified citations.

use std::sync::Arc;

use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt};

use super::conversations::{self, Exchange, NO_ANSWER};
use super::events::Choice;
use super::markers::MarkerFilter;
use super::quoting::{self, Quoted};
use super::{
    Answer, Citation, Clarification, Done, Event, Phase, Question, Source, citations, figures, prompt, retrieval,
};
use crate::auth::Caller;
use crate::clients;
use crate::documents::Filter;
use crate::error::{Error, Result};
use crate::ids::{SessionId, time_ordered_id};
use crate::models::{ChatEvent, ChatModel, ChatStream, ModelError, ModelName, Usage};
use crate::search::{self, Found, Query, Understanding};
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
    Ok(Response::Events(Turn { vault, caller, session, query, understanding }.events()))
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

struct Turn {
    vault: Arc<Vault>,
    caller: Caller,
    session: SessionId,
    query: Query,
    understanding: Understanding,
}

/// The sources, and how the answer will come from them.
struct Plan {
    sources: Vec<Source>,
    filter: Filter,
    warnings: Vec<String>,
    author: Author,
}

enum Author {
    Vault(Written),
    Model(Arc<dyn ChatModel>, Found),
}

#[derive(Default)]
struct Written {
    text: String,
    citations: Vec<Citation>,
    confidence: f32,
}

impl Turn {
    fn events(self) -> Events {
        Box::pin(async_stream::try_stream! {
            let (asked_at, message_id) = (self.vault.clock.now(), time_ordered_id());
            yield Event::Progress { phase: Phase::Thinking };
            let history = conversations::recent(&self.vault, &self.caller, &self.session, REMEMBERED_EXCHANGES).await?;
            yield Event::Progress { phase: Phase::Searching };
            let Plan { sources, filter, mut warnings, author } = self.plan(&history).await?;
            yield Event::Sources { sources: sources.clone() };
            yield Event::Progress { phase: Phase::Answering };

            let mut usage = Usage::default();
            let (written, model) = match author {
                Author::Vault(written) => {
                    for word in written.text.split_inclusive(' ') {
                        yield Event::Token { text: word.into() };
                    }
                    (written, ModelName::Builtin(None))
                }
                Author::Model(model, found) => {
                    let request = prompt::request(&self.query.text, &history, &found.hits, &sources, self.vault.clock.today());
                    let (mut reply, mut text) = (checked_reply(model.stream(&request).await?, sources.len()), String::new());
                    while let Some(event) = reply.try_next().await? {
                        match event {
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

            let Written { text, citations, confidence } = written;
            let exchange = Exchange {
                team: self.caller.team.clone(),
                user_id: self.caller.user.clone(),
                session_id: self.session.clone(),
                message_id: message_id.clone(),
                asked_at,
                question: self.query.text.clone(),
                answer: text,
                sources,
                citations: citations.clone(),
            };
            // Before the last event: a function is frozen as soon as its response ends.
            if let Some(title) = conversations::append(&self.vault, exchange).await? {
                yield Event::Title { title };
            }
            let (session_id, filters) = (self.session, filter);
            let done = Done { done: true, message_id, session_id, citations, confidence, usage, filters, model, warnings };
            yield Event::Done(Box::new(done));
        })
    }

    async fn plan(&self, history: &[Exchange]) -> Result<Plan> {
        let Self { vault, caller, query, understanding, .. } = self;
        if let Some(figures) = figures::answer(vault, caller, query, history, understanding).await? {
            let written =
                Written { text: figures.answer, citations: figures.citations, confidence: figures.confidence };
            let (sources, filter) = (figures.sources, figures.filter);
            return Ok(Plan { sources, filter, warnings: Vec::new(), author: Author::Vault(written) });
        }
        let searches = retrieval::searches(query.clone(), history);
        let (mut found, filter, quoted) = match &vault.models.chat {
            Some(_) => self.find_for_model(&searches).await?,
            None => self.find_quotes(&searches).await?,
        };
        let mut sources = Vec::new();
        for (number, hit) in (1..).zip(&found.hits) {
            let mut source =
                Source::new(number, &hit.document, hit.version, hit.entry.page, hit.passage_text(), hit.relevance);
            source.location.time = hit.time();
            sources.push(source.with_link(vault, &hit.document).await?);
        }
        let warnings = std::mem::take(&mut found.warnings);
        let author = match (&vault.models.chat, quoted) {
            (_, Some(quoted)) => Author::Vault(write_quotes(quoted, &found, &sources)),
            (Some(model), _) if !sources.is_empty() => Author::Model(model.clone(), found),
            _ => Author::Vault(Written { text: NO_ANSWER.into(), ..Written::default() }),
        };
        Ok(Plan { sources, filter, warnings, author })
    }

    /// A model can choose for itself, so it gets the best of every search.
    async fn find_for_model(&self, searches: &[Query]) -> Result<(Found, Filter, Option<Quoted>)> {
        let (mut all, mut filter) = (Found::default(), Filter::default());
        for (number, query) in (1..).zip(searches) {
            let (found, used) =
                search::find_with_inference(&self.vault, &self.caller, query, &self.understanding).await?;
            let mut hits = all.hits;
            for hit in found.hits {
                let is_new = hits
                    .iter()
                    .all(|kept| (&kept.entry.document, &kept.entry.text) != (&hit.entry.document, &hit.entry.text));
                if is_new && hits.len() < (query.limit * number).div_ceil(searches.len()) {
                    hits.push(hit);
                }
            }
            (all, filter) = (Found { hits, ..found }, used);
        }
        Ok((all, filter, None))
    }

    /// The first search that yields an answer, or else the last.
    async fn find_quotes(&self, searches: &[Query]) -> Result<(Found, Filter, Option<Quoted>)> {
        let uninferred = Understanding { inferred: Filter::default(), ..self.understanding.clone() };
        let has_inferred = self.understanding.inferred != Filter::default();
        let mut outcome = (Found::default(), Filter::default(), None);
        for understanding in [&self.understanding].into_iter().chain(has_inferred.then_some(&uninferred)) {
            for query in searches {
                let (found, filter) =
                    search::find_with_inference(&self.vault, &self.caller, query, understanding).await?;
                let quoted = quoting::choose(&self.query.text, &found).await;
                outcome = (found, filter, quoted);
                if outcome.2.is_some() {
                    return Ok(outcome);
                }
            }
        }
        Ok(outcome)
    }
}

fn write_quotes(Quoted { quotes, confidence }: Quoted, found: &Found, sources: &[Source]) -> Written {
    let claims: Vec<_> = quotes.iter().map(|quote| format!("{} [{}]", quote.shown, quote.hit + 1)).collect();
    let citations =
        quotes.into_iter().map(|quote| sources[quote.hit].cite(&found.hits[quote.hit].entry.text[quote.range]));
    Written { text: claims.join("\n"), citations: citations.collect(), confidence }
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
