//! Conversations, each private to its user.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::exchange::{self, Exchange, Turn, is_retained};
use super::{Citation, FinishReason, Source, attachments};
use crate::auth::Caller;
use crate::error::{Error, Result};
use crate::ids::{DocumentId, MessageId, SessionId, TeamId, UserId};
use crate::interactions::{Interaction, Rating};
use crate::models::{ModelName, Role};
use crate::store::{Key, Range, Record, Records, Stored, Transaction, keys};
use crate::text::{first_chars, one_line};
use crate::vault::Vault;

const MAX_TITLE_CHARS: usize = 80;

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct Conversation {
    team: TeamId,
    user_id: UserId,
    pub session_id: SessionId,
    pub title: String,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    pub expires_at: Option<Timestamp>,
}

impl Record for Conversation {
    fn key(&self) -> Key {
        keys::conversation(&self.team, &self.user_id, &self.session_id)
    }

    fn expires_at(&self) -> Option<Timestamp> {
        self.expires_at
    }
}

#[derive(Serialize, JsonSchema)]
pub struct History {
    #[serde(flatten)]
    conversation: Conversation,
    /// The documents that the conversation is held to.
    attachments: Vec<DocumentId>,
    pub messages: Vec<Message>,
}

#[derive(Serialize, JsonSchema)]
pub struct Message {
    role: Role,
    content: String,
    /// Seconds since 1970.
    timestamp: i64,
    #[serde(flatten)]
    pub evidence: Option<Evidence>,
}

#[derive(Serialize, JsonSchema)]
pub struct Evidence {
    message_id: MessageId,
    pub sources: Vec<Source>,
    citations: Vec<Citation>,
    confidence: f32,
    model: ModelName,
    finish_reason: FinishReason,
    rating: Option<Rating>,
}

/// Stores an exchange together with whatever `along` writes, and returns the conversation's title if it is the first.
/// One that `continues` a conversation is dropped if that has been deleted meanwhile.
pub(super) async fn append(
    vault: &Vault,
    exchange: &Exchange,
    continues: bool,
    along: impl Fn() -> Transaction + Sync,
) -> Result<Option<String>> {
    let fresh = Conversation {
        team: exchange.team.clone(),
        user_id: exchange.user_id.clone(),
        session_id: exchange.session_id.clone(),
        title: title_for(&exchange.turn.question),
        created_at: exchange.asked_at,
        updated_at: exchange.asked_at,
        expires_at: exchange.expires_at,
    };
    Records::until_settled(|| async {
        let stored = vault.records.get::<Conversation>(&fresh.key()).await?;
        if continues && stored.is_none() {
            return Ok(vault.records.commit(along()).await.map(|()| None)?);
        }
        let old = stored.as_deref().filter(|old| is_retained(vault, old.expires_at));
        let Conversation { title, created_at, .. } = old.unwrap_or(&fresh).clone();
        let conversation = Conversation { title, created_at, ..fresh.clone() };
        vault.records.commit(along().replace(stored.as_ref(), &conversation).put(exchange)).await?;
        Ok(old.is_none().then_some(conversation.title))
    })
    .await
}

/// The first question, cut at a word if it is long.
fn title_for(question: &str) -> String {
    let line = one_line(first_chars(question, 4 * MAX_TITLE_CHARS));
    if line.chars().count() <= MAX_TITLE_CHARS {
        return if line.is_empty() { "Untitled".into() } else { line };
    }
    let start = first_chars(&line, MAX_TITLE_CHARS - 1);
    format!("{}…", start.rsplit_once(' ').map_or(start, |(words, _)| words))
}

pub async fn history(vault: &Vault, caller: &Caller, session: &SessionId) -> Result<History> {
    let conversation = get(vault, caller, session).await?.value;
    let mut exchanges = Exchange::latest(vault, caller, session, usize::MAX).await?;
    let attachments = exchanges.last().map(|last| last.attachments.clone()).unwrap_or_default();
    // The answer comes with the exchange that brings the tools' results.
    exchanges.retain(|exchange| exchange.open_calls.is_empty());
    let documents = exchange::withhold(vault, caller, &mut exchanges).await?;
    let logged: Vec<_> =
        exchanges.iter().map(|exchange| keys::interaction(&caller.team, &exchange.message_id)).collect();
    let logged: Vec<Interaction> = vault.records.get_many(logged).await?;
    let mut messages = Vec::new();
    for Exchange { message_id, asked_at, turn, confidence, model, finish_reason, .. } in exchanges {
        let (Turn { question, answer, sources, citations }, timestamp) = (turn, asked_at.as_second());
        let rating = logged.iter().find(|logged| logged.message_id == message_id).and_then(Interaction::rating);
        let sources = exchange::shown(vault, sources, &documents).await?;
        let evidence = Evidence { message_id, sources, citations, confidence, model, finish_reason, rating };
        messages.push(Message { role: Role::User, content: question, timestamp, evidence: None });
        messages.push(Message { role: Role::Assistant, content: answer, timestamp, evidence: Some(evidence) });
    }
    Ok(History { conversation, attachments, messages })
}

/// The most recently used first.
pub async fn list(vault: &Vault, caller: &Caller) -> Result<Vec<Conversation>> {
    let mut all: Vec<Conversation> =
        vault.records.list(Range::all(keys::conversations(&caller.team, &caller.user))).await?;
    all.retain(|conversation| is_retained(vault, conversation.expires_at));
    all.sort_by_key(|conversation| std::cmp::Reverse(conversation.updated_at));
    Ok(all)
}

pub async fn rename(vault: &Vault, caller: &Caller, session: &SessionId, title: &str) -> Result<Conversation> {
    let title = one_line(title);
    if !(1..=MAX_TITLE_CHARS).contains(&title.chars().count()) {
        return Err(Error::bad_request(format!("a conversation's title has 1 to {MAX_TITLE_CHARS} characters")));
    }
    Records::until_settled(|| async {
        let stored = get(vault, caller, session).await?;
        let conversation = Conversation { title: title.clone(), ..stored.value.clone() };
        vault.records.commit(Transaction::new().replace(Some(&stored), &conversation)).await?;
        Ok(conversation)
    })
    .await
}

/// Also purges the files that belong to it alone. Its own record goes last, so that it can be deleted again.
pub async fn delete(vault: &Vault, caller: &Caller, session: &SessionId) -> Result<Conversation> {
    let conversation = get(vault, caller, session).await?.value;
    let all = Range::all(keys::exchanges(&caller.team, &caller.user, session));
    let exchanges = vault.records.list::<Exchange>(all).await?;
    let attached = exchanges.iter().flat_map(|exchange| exchange.attachments.clone()).collect();
    attachments::purge_own(vault, caller, session, attached).await?;
    vault.records.delete_all(exchanges.iter().map(Record::key).chain([conversation.key()]).collect()).await?;
    Ok(conversation)
}

pub(super) async fn get(vault: &Vault, caller: &Caller, session: &SessionId) -> Result<Stored<Conversation>> {
    let stored = vault.records.get::<Conversation>(&keys::conversation(&caller.team, &caller.user, session)).await?;
    stored.filter(|stored| is_retained(vault, stored.expires_at)).ok_or(Error::NotFound("conversation"))
}
