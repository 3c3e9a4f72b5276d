//! What is remembered of a conversation when its next question comes.

use std::time::Duration;

use super::exchange::{self, Exchange, Turn};
use super::markers::keep_markers;
use super::{Earlier, Request};
use crate::auth::Caller;
use crate::error::{Error, Result};
use crate::ids::{DocumentId, MessageId, SessionId};
use crate::models::{ChatMessage, Role, ToolCall, ToolResult};
use crate::text::first_chars;
use crate::vault::Vault;

const LATEST_TURNS: usize = 3;
const MAX_CHARS: usize = 12_000;
const LAPSES_AFTER: Duration = Duration::from_hours(24);

#[derive(Default)]
pub struct Memory {
    /// The first, and the latest. Oldest first.
    pub turns: Vec<Turn>,
    /// The exchange that the next follows, and the one that began their context.
    pub previous: Option<MessageId>,
    pub first: Option<MessageId>,
    pub attachments: Vec<DocumentId>,
    /// Whether the conversation has an exchange already, lapsed or not.
    pub is_stored: bool,
}

impl Memory {
    /// A request that brings only its tools' results is completed with the question and the calls that they answer.
    pub async fn load(vault: &Vault, caller: &Caller, request: &mut Request) -> Result<Self> {
        let mut exchanges = match (&request.session, &request.earlier) {
            (None, _) => Vec::new(),
            (Some(session), Earlier::UpTo(last)) => leading_to(vault, caller, session, last).await?,
            (Some(session), _) => Exchange::latest(vault, caller, session, LATEST_TURNS).await?,
        };
        let mut memory = Self { is_stored: !exchanges.is_empty(), ..Self::default() };
        if let Some(last) = exchanges.last().cloned() {
            let is_named = matches!(request.earlier, Earlier::UpTo(_));
            if is_named || vault.clock.now() < last.asked_at + LAPSES_AFTER {
                exchanges.retain(|exchange| exchange.message_id >= last.first);
                if exchanges.iter().all(|exchange| exchange.message_id != last.first) {
                    exchanges.splice(..0, Exchange::get(vault, caller, &last.session_id, &last.first).await?);
                }
                exchange::withhold(vault, caller, &mut exchanges).await?;
                let answered = exchanges.into_iter().filter(|exchange| exchange.open_calls.is_empty());
                memory.turns = answered.map(|exchange| exchange.turn).collect();
                (memory.previous, memory.first) = (Some(last.message_id.clone()), Some(last.first.clone()));
            }
            memory.attachments.clone_from(&last.attachments);
            resume(request, last);
        }
        if let Earlier::Given(messages) = &request.earlier {
            memory.turns = turns_of(messages, &memory.turns);
        }
        Ok(memory)
    }

    /// The turns as a model reads them. Where they are too long together, the longest texts are cut.
    pub fn messages(&self) -> Vec<ChatMessage> {
        // An earlier answer's numbers point at that answer's sources.
        let turns = self.turns.iter().map(|turn| [turn.question.clone(), keep_markers(&turn.answer, 0)]);
        let texts: Vec<_> = turns.filter(|texts| texts.iter().all(|text| !text.trim().is_empty())).flatten().collect();
        let limit = fair_limit(texts.iter().map(|text| text.chars().count()).collect());
        let roles = [Role::User, Role::Assistant].into_iter().cycle();
        roles.zip(&texts).map(|(role, text)| ChatMessage::new(role, first_chars(text, limit))).collect()
    }
}

/// The greatest length to which texts can be cut so that they fit.
fn fair_limit(mut lengths: Vec<usize>) -> usize {
    lengths.sort_unstable();
    let mut room = MAX_CHARS;
    for (fitted, length) in lengths.iter().enumerate() {
        let share = room / (lengths.len() - fitted);
        if *length > share {
            return share;
        }
        room -= length;
    }
    MAX_CHARS
}

/// Follows the chain back, because a response may have been continued more than once.
async fn leading_to(vault: &Vault, caller: &Caller, session: &SessionId, last: &MessageId) -> Result<Vec<Exchange>> {
    let last = Exchange::get(vault, caller, session, last).await?.ok_or(Error::NotFound("previous response"))?;
    let mut chain = vec![last];
    while let Some(previous) = chain[0].previous.clone().filter(|_| chain.len() < LATEST_TURNS)
        && let Some(exchange) = Exchange::get(vault, caller, session, &previous).await?
    {
        chain.insert(0, exchange);
    }
    Ok(chain)
}

fn resume(request: &mut Request, last: Exchange) {
    if last.open_calls.is_empty() || request.tool_rounds.first().is_none_or(|first| first.tool_results.is_empty()) {
        return;
    }
    let calling = |tool_calls: Vec<ToolCall>| ChatMessage { tool_calls, ..ChatMessage::new(Role::Assistant, "") };
    let answered = last.answered_calls.into_iter().flat_map(|(call, text)| {
        let result = ToolResult { call_id: call.id.clone(), text };
        [calling(vec![call]), ChatMessage::with_results(vec![result])]
    });
    request.tool_rounds.splice(..0, answered.chain([calling(last.open_calls)]));
    request.message = last.turn.question;
}

/// A caller's own record of the conversation. Where a turn is also stored, what it cited is known.
fn turns_of(messages: &[ChatMessage], stored: &[Turn]) -> Vec<Turn> {
    let questions = messages.iter().filter(|message| message.role == Role::User).filter_map(ChatMessage::words);
    let turn = |question: &str| {
        let known = stored.iter().rfind(|turn| turn.question == question.trim()).cloned();
        known.unwrap_or_else(|| Turn { question: first_chars(question, MAX_CHARS).into(), ..Turn::default() })
    };
    let mut turns: Vec<_> = questions.map(turn).collect();
    if turns.len() > 1 + LATEST_TURNS {
        turns.drain(1..turns.len() - LATEST_TURNS);
    }
    turns
}
