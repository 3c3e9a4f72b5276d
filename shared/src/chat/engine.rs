//! From a request to its events: sources, then tokens, then verified citations.

use std::sync::Arc;
use std::time::Instant;

use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};
use tokio::sync::{RwLock, mpsc};
use tracing::Instrument;

use super::asked::Asked;
use super::closing::{self, Ending};
use super::draft::Draft;
use super::events::Choice;
use super::generation::{Claim, Generation};
use super::{Answer, Clarification, Event, Phase, Request, attachments, writing};
use crate::auth::Caller;
use crate::error::{Error, Result};
use crate::ids::{MessageId, SessionId};
use crate::jobs::pace;
use crate::models::ModelName;
use crate::vault::Vault;

/// Ends with [`Event::Done`] or with an error. Dropping it cancels the answer.
pub type Events = BoxStream<'static, Result<Event>>;

pub enum Response {
    Answering(Answering),
    Clarify(Clarification),
}

pub struct Answering {
    pub message_id: MessageId,
    pub session_id: SessionId,
    /// The first choice. The events say if a fallback has taken over.
    pub model: ModelName,
    pub events: Events,
}

/// The answers that a process is writing or storing.
#[derive(Default)]
pub struct UnderWay(Arc<RwLock<()>>);

impl UnderWay {
    /// An answer is stored after its listener has left, so a process waits for this before it stops or is frozen.
    pub async fn finished(&self) {
        drop(self.0.write().await);
    }
}

/// Whatever is wrong with the request itself is an error here, before any event.
pub async fn answer(vault: Arc<Vault>, caller: Caller, request: Request) -> Result<Response> {
    let started = Instant::now();
    request.check()?;
    pace::admit_request(&vault, &caller).await?;
    let mut asked = Asked::new(vault, caller, request).await?;
    if let Some((name, candidates)) = asked.understanding.ambiguous.take().filter(|_| asked.request.may_clarify) {
        return Ok(Response::Clarify(Clarification {
            message: format!("Several clients go by \"{name}\". Which one do you mean?"),
            options: candidates.into_iter().map(|c| Choice { display_name: c.name.to_string(), id: c.id }).collect(),
            original_query: asked.query.text,
            clarification_type: "ambiguous".into(),
            session_id: asked.session,
        }));
    }
    let prepared = started.elapsed();
    let claim = Generation::claim(&asked).await?;
    // A retry does not pay for the time that it has waited for a first attempt.
    let started = if asked.request.entry_id.is_some() { Instant::now() - prepared } else { started };
    let (listener, mut heard) = mpsc::unbounded_channel();
    let (draft, events) = (Draft::new(listener, started), stream::poll_fn(move |task| heard.poll_recv(task)).boxed());
    Ok(Response::Answering(match claim {
        Claim::Answered(exchange) => {
            let (message_id, session_id) = (exchange.message_id.clone(), exchange.session_id.clone());
            let model = exchange.model.clone();
            closing::repeat(&asked, *exchange, draft).await?;
            Answering { message_id, session_id, model, events }
        }
        Claim::Fresh(generation) => {
            let (message_id, session_id) = (asked.message_id.clone(), asked.session.clone());
            let (model, under_way) =
                (asked.route.cards[0].id.clone(), asked.vault.answers.0.clone().read_owned().await);
            let work = async move {
                run(&asked, &generation, draft).await;
                drop(under_way);
            };
            tokio::spawn(work.in_current_span());
            Answering { message_id, session_id, model, events }
        }
    }))
}

async fn run(asked: &Asked, generation: &Generation, mut draft: Draft) {
    let listener_left = draft.listener_left();
    let ending = tokio::select! {
        written = write(asked, &mut draft) => written.map(|()| Ending::Finished),
        () = listener_left => Ok(Ending::Cancelled),
        ending = generation.watch(asked) => Ok(ending),
    };
    closing::close(asked, generation, draft, ending).await;
}

async fn write(asked: &Asked, draft: &mut Draft) -> Result<()> {
    draft.send(Event::progress(Phase::Thinking));
    let (attached, warnings) = attachments::wait(asked, draft).await?;
    draft.send(Event::progress(Phase::Searching));
    draft.plan =
        if asked.request.is_direct { attachments::text(asked, &attached).await? } else { asked.plan().await? };
    draft.plan.warnings.extend(warnings);
    if draft.plan.written.is_none() {
        let pictures = attachments::pictures(asked, &attached, &mut draft.plan).await?;
        draft.show_sources();
        writing::ask_model(asked, draft, pictures).await?;
    } else {
        draft.show_sources();
    }
    // The vault's own answer: from the start, or as the fallback for a model.
    if let Some(text) = draft.plan.written.as_ref().map(|written| written.text.clone()) {
        draft.recite(&text);
    }
    Ok(())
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
                Event::Progress { .. } | Event::Tool { .. } | Event::Title { .. } => {}
            }
        }
        Err(Error::Internal("the answer ended early".into()))
    }
}
