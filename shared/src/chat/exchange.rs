//! One stored question and answer, and how much of it its user may still see.

use std::collections::HashMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Citation, FinishReason, Source};
use crate::auth::Caller;
use crate::documents::{Document, repository};
use crate::error::Result;
use crate::ids::{DocumentId, MessageId, SessionId, TeamId, UserId};
use crate::models::{ModelName, ToolCall, Usage};
use crate::store::{Key, Range, Record, keys};
use crate::vault::Vault;

pub const NO_ANSWER: &str = "The vault holds no answer to that.";
const WITHHELD: &str = "This answer drew on a document that is no longer available to you.";

/// What a follow-up may refer to.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Turn {
    pub question: String,
    pub answer: String,
    /// Without their links and metadata, which are looked up when they are shown.
    pub sources: Vec<Source>,
    pub citations: Vec<Citation>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Exchange {
    pub team: TeamId,
    pub user_id: UserId,
    pub session_id: SessionId,
    pub message_id: MessageId,
    /// The exchange that it follows, and the one that began their context.
    pub previous: Option<MessageId>,
    pub first: MessageId,
    pub asked_at: Timestamp,
    pub expires_at: Option<Timestamp>,
    pub turn: Turn,
    /// The documents that the conversation was held to.
    pub attachments: Vec<DocumentId>,
    pub model: ModelName,
    pub usage: Usage,
    pub confidence: f32,
    pub finish_reason: FinishReason,
    /// Calls of the caller's own tools: those that have their result, and those that this answer asks for.
    pub answered_calls: Vec<(ToolCall, String)>,
    pub open_calls: Vec<ToolCall>,
}

impl Record for Exchange {
    fn key(&self) -> Key {
        keys::exchange(&self.team, &self.user_id, &self.session_id, self.message_id.as_str())
    }

    fn expires_at(&self) -> Option<Timestamp> {
        self.expires_at
    }
}

impl Exchange {
    pub async fn get(vault: &Vault, caller: &Caller, session: &SessionId, id: &MessageId) -> Result<Option<Self>> {
        let stored =
            vault.records.get::<Self>(&keys::exchange(&caller.team, &caller.user, session, id.as_str())).await?;
        Ok(stored.map(|stored| stored.value).filter(|exchange| is_retained(vault, exchange.expires_at)))
    }

    /// The last `count`, oldest first.
    pub async fn latest(vault: &Vault, caller: &Caller, session: &SessionId, count: usize) -> Result<Vec<Self>> {
        let range = Range::last(count, keys::exchanges(&caller.team, &caller.user, session));
        let exchanges = vault.records.list::<Self>(range).await?.into_iter().rev();
        Ok(exchanges.filter(|exchange| is_retained(vault, exchange.expires_at)).collect())
    }
}

/// The table drops a record only some time after it has expired.
pub fn is_retained(vault: &Vault, expires_at: Option<Timestamp>) -> bool {
    expires_at.is_none_or(|end| vault.clock.now() < end)
}

/// Takes out of a conversation's exchanges whatever came from documents that the caller can no longer see, and returns
/// the documents of the sources that are left.
pub async fn withhold(
    vault: &Vault,
    caller: &Caller,
    exchanges: &mut [Exchange],
) -> Result<HashMap<DocumentId, Document>> {
    let mut documents = documents_of(vault, &caller.team, exchanges).await?;
    documents
        .retain(|_, document| exchanges.iter().any(|exchange| document.is_usable_in(caller, &exchange.session_id)));
    keep_only_from(&documents, exchanges);
    Ok(documents)
}

/// Those of the sources' documents that still exist.
pub async fn documents_of(
    vault: &Vault,
    team: &TeamId,
    exchanges: &[Exchange],
) -> Result<HashMap<DocumentId, Document>> {
    let ids = exchanges.iter().flat_map(|exchange| &exchange.turn.sources).map(|source| source.document_id.clone());
    repository::get_many(vault, team, ids.collect()).await
}

/// Drops the sources that are not among `documents`, and the answers that drew on them.
pub fn keep_only_from(documents: &HashMap<DocumentId, Document>, exchanges: &mut [Exchange]) {
    let mut has_lost_source = false;
    for Turn { answer, sources, citations, .. } in exchanges.iter_mut().map(|exchange| &mut exchange.turn) {
        has_lost_source |= sources.extract_if(.., |source| !documents.contains_key(&source.document_id)).count() > 0;
        // A model that cited nothing may have drawn on any source so far.
        let is_uncited = citations.is_empty() && answer != NO_ANSWER;
        if (has_lost_source && is_uncited) || citations.iter().any(|cited| !documents.contains_key(&cited.document_id))
        {
            (*answer, *citations) = (WITHHELD.into(), Vec::new());
        }
    }
}

/// Stored sources, with fresh links and their documents' details as they are now.
pub async fn shown(
    vault: &Vault,
    sources: Vec<Source>,
    documents: &HashMap<DocumentId, Document>,
) -> Result<Vec<Source>> {
    let mut linked = Vec::new();
    for source in sources {
        let document = &documents[&source.document_id];
        linked.push(source.with_details(vault, document).await?);
    }
    Ok(linked)
}
