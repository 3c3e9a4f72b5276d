//! Ends an answer, however it has gone: resolves its citations, and stores it in the conversation, the log and the
//! ledger. All of that comes before the last event, because a function is frozen as soon as its response ends.

use super::asked::Asked;
use super::draft::Draft;
use super::exchange::{self, Exchange, Turn};
use super::generation::{Generation, MAX_DURATION};
use super::{Citation, Done, Event, FinishReason, Format, Source, citations, conversations};
use crate::credits::{self, Cited, Outcome, Work, WorkKind};
use crate::documents::Filter;
use crate::error::{Category, Error, Result};
use crate::interactions::Interaction;
use crate::models::ToolCall;
use crate::store::{Record, Transaction};
use crate::topics;

/// In bytes. With its sources and citations, an exchange has to fit a record.
const MAX_STORED_QUESTION: usize = 20_000;
const MAX_STORED_ANSWER: usize = 100_000;
const MAX_STORED_RESULTS: usize = 30_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Finished,
    Cancelled,
    OutOfTime,
}

pub async fn close(asked: &Asked, generation: &Generation, mut draft: Draft, ending: Result<Ending>) {
    let kept = match ending.and_then(|ending| done(asked, &mut draft, ending)) {
        Ok(done) => keep(asked, generation, &draft, done).await,
        Err(error) => Err(error),
    };
    if let Err(error) = &kept {
        let failed = interaction(asked, &draft, Err(error.category()));
        let noted = tokio::join!(
            asked.vault.records.commit(ending_writes(asked, generation, &failed)),
            credits::settle(&asked.vault, &asked.caller, work(asked, &draft, None))
        );
        if noted.0.is_err() || noted.1.is_err() {
            tracing::error!("a failed answer could not be logged");
        }
    }
    draft.end_with(kept.map(|done| Event::Done(Box::new(done))));
}

fn done(asked: &Asked, draft: &mut Draft, ending: Ending) -> Result<Done> {
    let minutes = MAX_DURATION.as_secs() / 60;
    let (finish_reason, warning) = match ending {
        Ending::OutOfTime if draft.text.is_empty() => {
            return Err(Error::TimedOut(format!("there was no answer within {minutes} minutes")));
        }
        Ending::OutOfTime => (FinishReason::Length, Some(format!("the answer was stopped after {minutes} minutes"))),
        Ending::Cancelled => (FinishReason::Cancelled, None),
        _ if draft.is_cut_short => (FinishReason::Length, Some("the answer was cut off at its limit of length".into())),
        _ if !draft.tool_calls.is_empty() => (FinishReason::ToolCalls, None),
        Ending::Finished => (FinishReason::Stop, None),
    };
    let plan = &mut draft.plan;
    plan.warnings.extend(warning);
    let (citations, confidence) = match (plan.written.take(), &asked.request.format) {
        (Some(written), _) => (written.citations, written.confidence),
        (None, Format::Text) => citations::resolve(&draft.text, &plan.terms, &plan.grounds),
        (None, Format::Json(_)) => citations::resolve_values(&draft.text, &plan.terms, &plan.grounds),
    };
    Ok(Done {
        done: true,
        message_id: asked.message_id.clone(),
        session_id: asked.session.clone(),
        citations,
        confidence,
        usage: draft.usage(),
        filters: draft.plan.filter.clone(),
        model: draft.model(),
        warnings: draft.plan.warnings.clone(),
        finish_reason,
        tool_calls: if finish_reason == FinishReason::ToolCalls { draft.tool_calls.clone() } else { Vec::new() },
        receipt: None,
    })
}

async fn keep(asked: &Asked, generation: &Generation, draft: &Draft, mut done: Done) -> Result<Done> {
    let Asked { vault, caller, request, query, memory, .. } = asked;
    let logged = interaction(asked, draft, Ok(&done));
    let charge = credits::price(vault, caller, work(asked, draft, Some(&done))).await?;
    let writes = || ending_writes(asked, generation, &logged).put(&charge);
    if request.is_unlogged || (draft.text.is_empty() && done.tool_calls.is_empty()) {
        vault.records.commit(writes()).await?;
    } else if let Some(title) =
        conversations::append(vault, &exchange(asked, draft, &done), memory.is_stored, writes).await?
    {
        draft.send(Event::Title { title });
    }
    // The person has their answer, so these may fail without it. The sweep books a charge that is left.
    let cited = if request.is_unlogged { Vec::new() } else { cited(draft, &done.citations) };
    let (receipt, noted) = tokio::join!(charge.settle(vault, caller), topics::note(vault, caller, &query.text, &cited));
    for error in receipt.as_ref().err().into_iter().chain(noted.as_ref().err()) {
        tracing::error!(%error, "an answer is not in the ledger yet, or not in the topics");
    }
    done.receipt = receipt.ok();
    Ok(done)
}

fn ending_writes(asked: &Asked, generation: &Generation, interaction: &Interaction) -> Transaction {
    let writes = Transaction::new().delete(generation.key());
    if asked.request.is_unlogged { writes } else { writes.put(interaction) }
}

fn exchange(asked: &Asked, draft: &Draft, done: &Done) -> Exchange {
    let Asked { vault, caller, request, memory, message_id, at, .. } = asked;
    let start = |text: &str, bytes: usize| text[..text.floor_char_boundary(bytes)].to_owned();
    let results: Vec<_> = request.tool_rounds.iter().flat_map(|round| &round.tool_results).collect();
    let with_result = |call: &ToolCall| {
        let result = results.iter().find(|result| result.call_id == call.id)?;
        Some((call.clone(), start(&result.text, MAX_STORED_RESULTS / results.len())))
    };
    // They are needed only for as long as the model goes on calling.
    let calls = request.tool_rounds.iter().flat_map(|round| &round.tool_calls).filter(|_| !done.tool_calls.is_empty());
    Exchange {
        team: caller.team.clone(),
        user_id: caller.user.clone(),
        session_id: asked.session.clone(),
        message_id: message_id.clone(),
        previous: memory.previous.clone(),
        first: memory.first.clone().unwrap_or_else(|| message_id.clone()),
        asked_at: *at,
        expires_at: vault.settings.conversation_lifetime.map(|lifetime| *at + lifetime),
        turn: Turn {
            question: start(request.message.trim(), MAX_STORED_QUESTION),
            answer: start(&draft.text, MAX_STORED_ANSWER),
            sources: draft.plan.grounds.sources().into_iter().map(Source::without_details).collect(),
            citations: done.citations.clone(),
        },
        attachments: asked.attachments.iter().map(|file| file.id.clone()).collect(),
        model: done.model.clone(),
        usage: done.usage,
        confidence: done.confidence,
        finish_reason: done.finish_reason,
        answered_calls: calls.filter_map(with_result).collect(),
        open_calls: done.tool_calls.clone(),
    }
}

fn interaction(asked: &Asked, draft: &Draft, outcome: Result<&Done, Category>) -> Interaction {
    Interaction {
        team: asked.caller.team.clone(),
        message_id: asked.message_id.clone(),
        user_id: asked.caller.user.clone(),
        session_id: asked.session.clone(),
        at: asked.at,
        route: asked.request.route.into(),
        model: draft.model(),
        arm: asked.route.arm.clone(),
        labels: asked.request.labels.clone(),
        usage: draft.usage(),
        model_cost: model_cost(draft),
        first_token_ms: draft.first_token.map(|time| time.as_millis() as u64),
        latency_ms: draft.started.elapsed().as_millis() as u64,
        citations: outcome.map_or(0, |done| done.citations.len()),
        cancelled: outcome.is_ok_and(|done| done.finish_reason == FinishReason::Cancelled),
        error: outcome.err(),
        feedback: None,
    }
}

/// `done` is `None` for an answer that failed.
fn work(asked: &Asked, draft: &Draft, done: Option<&Done>) -> Work {
    let mut cited = done.map(|done| cited(draft, &done.citations)).unwrap_or_default();
    // A conversation's own files are nobody's contribution.
    cited.retain(|cited| cited.document.session.is_none());
    Work {
        id: asked.message_id.to_string(),
        kind: WorkKind::Answer,
        operation: asked.request.route.into(),
        outcome: match done.map(|done| done.finish_reason) {
            None => Outcome::Failed,
            Some(FinishReason::Cancelled) => Outcome::Cancelled,
            Some(_) => Outcome::Completed,
        },
        duration: draft.started.elapsed(),
        model: Some(draft.model()),
        usage: draft.usage(),
        model_cost: model_cost(draft),
        cited,
    }
}

fn model_cost(draft: &Draft) -> u64 {
    draft.author.as_ref().map_or(0, |card| card.cost(draft.usage()))
}

/// Each source's part in the answer.
fn cited(draft: &Draft, citations: &[Citation]) -> Vec<Cited> {
    let parts = draft.plan.grounds.iter().map(|ground| {
        let quotes = citations.iter().filter(|citation| citation.document_number == ground.source.document_number);
        (ground, quotes.map(|citation| citation.quote.chars().count() as u64).sum::<u64>())
    });
    let quoted = parts.filter(|(_, weight)| *weight > 0);
    quoted.map(|(ground, weight)| Cited { document: ground.document.clone(), weight, passages: 1 }).collect()
}

/// Gives a stored answer again, with no model call and no charge.
pub async fn repeat(Asked { vault, caller, .. }: &Asked, exchange: Exchange, mut draft: Draft) -> Result<()> {
    let mut exchanges = [exchange];
    let documents = exchange::withhold(vault, caller, &mut exchanges).await?;
    let [Exchange { message_id, session_id, turn, model, usage, confidence, finish_reason, .. }] = exchanges;
    draft.send(Event::Sources { sources: exchange::shown(vault, turn.sources, &documents).await? });
    draft.say(&turn.answer);
    draft.send(Event::Done(Box::new(Done {
        done: true,
        message_id,
        session_id,
        citations: turn.citations,
        confidence,
        usage,
        filters: Filter::default(),
        model,
        warnings: Vec::new(),
        finish_reason,
        tool_calls: Vec::new(),
        receipt: None,
    })));
    Ok(())
}
