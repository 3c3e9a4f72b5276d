//! Conversations, each private to its user.

use std::collections::HashMap;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Citation, Source};
use crate::auth::Caller;
use crate::documents::{Document, repository};
use crate::error::{Error, Result};
use crate::ids::{DocumentId, SessionId, TeamId, UserId};
use crate::models::Role;
use crate::store::{Key, Range, Record, Records, Transaction, keys};
use crate::text::{first_chars, one_line};
use crate::vault::Vault;

const MAX_TITLE_CHARS: usize = 80;
pub(super) const NO_ANSWER: &str = "The vault holds no answer to that.";
const WITHHELD: &str = "This answer drew on a document that is no longer available to you.";

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct Conversation {
    team: TeamId,
    user_id: UserId,
    pub session_id: SessionId,
    pub title: String,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

impl Record for Conversation {
    fn key(&self) -> Key {
        keys::conversation(&self.team, &self.user_id, &self.session_id)
    }
}

/// A question and its answer.
#[derive(Clone, Serialize, Deserialize)]
pub struct Exchange {
    pub team: TeamId,
    pub user_id: UserId,
    pub session_id: SessionId,
    /// Sorts by time.
    pub message_id: String,
    pub asked_at: Timestamp,
    pub question: String,
    pub answer: String,
    pub sources: Vec<Source>,
    pub citations: Vec<Citation>,
}

impl Record for Exchange {
    fn key(&self) -> Key {
        keys::exchange(&self.team, &self.user_id, &self.session_id, &self.message_id)
    }
}

#[derive(Serialize, JsonSchema)]
pub struct History {
    #[serde(flatten)]
    conversation: Conversation,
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
    message_id: String,
    pub sources: Vec<Source>,
    citations: Vec<Citation>,
}

/// Stores an exchange, and returns the conversation's title if it is the first.
pub(super) async fn append(vault: &Vault, mut exchange: Exchange) -> Result<Option<String>> {
    // Links expire, and twenty documents' metadata would not fit the record. Both are looked up when it is read.
    for source in &mut exchange.sources {
        source.document_url = None;
        source.metadata.clear();
    }
    let fresh = Conversation {
        team: exchange.team.clone(),
        user_id: exchange.user_id.clone(),
        session_id: exchange.session_id.clone(),
        title: one_line(first_chars(&exchange.question, MAX_TITLE_CHARS)),
        created_at: exchange.asked_at,
        updated_at: exchange.asked_at,
    };
    Records::until_settled(|| async {
        let stored = vault.records.get::<Conversation>(&fresh.key()).await?;
        let conversation = Conversation { updated_at: fresh.updated_at, ..stored.as_deref().unwrap_or(&fresh).clone() };
        vault.records.commit(Transaction::new().replace(stored.as_ref(), &conversation).put(&exchange)).await?;
        Ok(stored.is_none().then_some(conversation.title))
    })
    .await
}

/// The last `count` exchanges, oldest first, without whatever came from documents that the caller can no longer see.
pub(super) async fn recent(vault: &Vault, caller: &Caller, session: &SessionId, count: usize) -> Result<Vec<Exchange>> {
    Ok(visible_exchanges(vault, caller, session, count).await?.0)
}

async fn visible_exchanges(
    vault: &Vault,
    caller: &Caller,
    session: &SessionId,
    count: usize,
) -> Result<(Vec<Exchange>, HashMap<DocumentId, Document>)> {
    let latest = Range::last(count, keys::exchanges(&caller.team, &caller.user, session));
    let mut exchanges = vault.records.list::<Exchange>(latest).await?;
    exchanges.reverse();
    let ids = exchanges.iter().flat_map(|exchange| &exchange.sources).map(|source| source.document_id.clone());
    let mut documents = repository::get_many(vault, &caller.team, ids.collect()).await?;
    documents.retain(|_, document| document.is_visible_to(caller));
    for exchange in &mut exchanges {
        let lost_source =
            exchange.sources.extract_if(.., |source| !documents.contains_key(&source.document_id)).count() > 0;
        // A model that cited nothing may have drawn on any of its sources.
        let is_uncited = exchange.citations.is_empty() && exchange.answer != NO_ANSWER;
        if (lost_source && is_uncited)
            || exchange.citations.iter().any(|cited| !documents.contains_key(&cited.document_id))
        {
            (exchange.answer, exchange.citations) = (WITHHELD.into(), Vec::new());
        }
    }
    Ok((exchanges, documents))
}

pub async fn history(vault: &Vault, caller: &Caller, session: &SessionId) -> Result<History> {
    let conversation = get(vault, caller, session).await?;
    let (exchanges, documents) = visible_exchanges(vault, caller, session, usize::MAX).await?;
    let mut messages = Vec::new();
    for Exchange { message_id, asked_at, question, answer, sources, citations, .. } in exchanges {
        let mut linked = Vec::new();
        for source in sources {
            let document = &documents[&source.document_id];
            linked.push(Source { metadata: Source::metadata_of(document), ..source }.with_link(vault, document).await?);
        }
        let (timestamp, evidence) = (asked_at.as_second(), Evidence { message_id, sources: linked, citations });
        messages.push(Message { role: Role::User, content: question, timestamp, evidence: None });
        messages.push(Message { role: Role::Assistant, content: answer, timestamp, evidence: Some(evidence) });
    }
    Ok(History { conversation, messages })
}

/// The most recently used first.
pub async fn list(vault: &Vault, caller: &Caller) -> Result<Vec<Conversation>> {
    let mut all =
        vault.records.list::<Conversation>(Range::all(keys::conversations(&caller.team, &caller.user))).await?;
    all.sort_by_key(|conversation| std::cmp::Reverse(conversation.updated_at));
    Ok(all)
}

pub async fn rename(vault: &Vault, caller: &Caller, session: &SessionId, title: &str) -> Result<Conversation> {
    let title = one_line(title);
    if !(1..=MAX_TITLE_CHARS).contains(&title.chars().count()) {
        return Err(Error::bad_request(format!("a conversation's title has 1 to {MAX_TITLE_CHARS} characters")));
    }
    let conversation = Conversation { title, ..get(vault, caller, session).await? };
    vault.records.commit(Transaction::new().put(&conversation)).await?;
    Ok(conversation)
}

pub async fn delete(vault: &Vault, caller: &Caller, session: &SessionId) -> Result<Conversation> {
    let conversation = get(vault, caller, session).await?;
    let exchanges = Range::all(keys::exchanges(&caller.team, &caller.user, session));
    let exchanges = vault.records.list::<Exchange>(exchanges).await?;
    vault.records.delete_all(exchanges.iter().map(Record::key).chain([conversation.key()]).collect()).await?;
    Ok(conversation)
}

async fn get(vault: &Vault, caller: &Caller, session: &SessionId) -> Result<Conversation> {
    let stored = vault.records.get(&keys::conversation(&caller.team, &caller.user, session)).await?;
    Ok(stored.ok_or(Error::NotFound("conversation"))?.value)
}
