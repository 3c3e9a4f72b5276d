//! A request once it has been checked and understood: its conversation, its search and its model.

use std::sync::Arc;

use jiff::Timestamp;

use super::memory::Memory;
use super::{Earlier, Request, attachments};
use crate::auth::Caller;
use crate::clients;
use crate::documents::{Document, Filter};
use crate::error::{Error, Result};
use crate::ids::{MessageId, SessionId};
use crate::models::{ChatMessage, estimate_tokens};
use crate::routing::{Catalogue, Needs, Route};
use crate::search::{self, Query, Understanding};
use crate::text::first_chars;
use crate::vault::Vault;

const USUAL_SOURCES: usize = 5;
const SOURCES_OF_ATTACHMENTS: usize = 10;
const MAX_SEARCHED_CHARS: usize = 5_000;

pub struct Asked {
    pub vault: Arc<Vault>,
    pub caller: Caller,
    pub request: Request,
    pub session: SessionId,
    pub message_id: MessageId,
    pub at: Timestamp,
    pub memory: Memory,
    pub attachments: Vec<Document>,
    pub query: Query,
    pub understanding: Understanding,
    pub route: Route,
}

impl Asked {
    pub async fn new(vault: Arc<Vault>, caller: Caller, mut request: Request) -> Result<Self> {
        let own_keys = request.own_keys.clone();
        let (memory, catalogue) = tokio::try_join!(
            Memory::load(&vault, &caller, &mut request),
            Catalogue::of(&vault, &caller.team, &own_keys)
        )?;
        if request.message.trim().is_empty() && request.jpegs.is_empty() {
            return Err(Error::bad_request("the request has no message from the user"));
        }
        let session = request.session.clone().unwrap_or_else(SessionId::generate);
        let attachments = attachments::find(&vault, &caller, &session, &request, &memory).await?;
        let query = query(&vault, &caller, &request, &session, &attachments).await?;
        let understanding = match request.grounding.is_on && request.grounding.infers_filter && attachments.is_empty() {
            true => search::understand(&vault, &caller, &query.text, &query.filter).await?,
            false => Understanding::default(),
        };
        // Its first question is all that every request of a conversation has, with or without a session.
        let first_question = memory.turns.first().map_or(&query.text, |turn| &turn.question);
        let conversation = format!("{} {}", caller.user, first_chars(first_question.trim(), MAX_SEARCHED_CHARS));
        let route = catalogue.route(request.model.as_deref(), needs(&request, &memory, &attachments), &conversation)?;
        let (message_id, at) = (MessageId::generate(), vault.clock.now());
        Ok(Self { vault, caller, request, session, message_id, at, memory, attachments, query, understanding, route })
    }

    /// The conversation before the question, as a model reads it.
    pub fn earlier_messages(&self) -> Vec<ChatMessage> {
        earlier_messages(&self.request, &self.memory)
    }
}

fn earlier_messages(request: &Request, memory: &Memory) -> Vec<ChatMessage> {
    match &request.earlier {
        Earlier::Given(messages) => messages.clone(),
        Earlier::Stored | Earlier::UpTo(_) => memory.messages(),
    }
}

async fn query(
    vault: &Vault,
    caller: &Caller,
    request: &Request,
    session: &SessionId,
    attached: &[Document],
) -> Result<Query> {
    let ids = Some(attached.iter().map(|file| file.id.clone()).collect()).filter(|_| !attached.is_empty());
    let given = request.grounding.filter.clone();
    let usual_limit = if ids.is_some() { SOURCES_OF_ATTACHMENTS } else { USUAL_SOURCES };
    Ok(Query {
        text: first_chars(request.message.trim(), MAX_SEARCHED_CHARS).into(),
        limit: request.grounding.max_sources.unwrap_or(usual_limit),
        session: ids.is_some().then(|| session.clone()),
        filter: clients::prepare_filter(
            vault,
            &caller.team,
            Filter { document_ids: ids.or(given.document_ids.clone()), ..given },
        )
        .await?,
        ..Query::default()
    })
}

fn needs(request: &Request, memory: &Memory, attached: &[Document]) -> Needs {
    let question =
        ChatMessage { jpegs: request.jpegs.clone(), text: request.message.clone(), ..ChatMessage::default() };
    let messages = [earlier_messages(request, memory), vec![question], request.tool_rounds.clone()].concat();
    let situation = request.situation.instructions.iter().chain(&request.situation.context);
    Needs {
        vision: messages.iter().any(|message| !message.jpegs.is_empty()),
        tools: request.tool_choice.is_forced() || !request.tool_rounds.is_empty(),
        prefers_tools: !request.tools.is_empty(),
        writing: request.needs_a_writer(),
        tokens: messages
            .iter()
            .map(ChatMessage::estimated_tokens)
            .chain(situation.map(|text| estimate_tokens(text)))
            .sum(),
        prefers_vision: attached.iter().any(attachments::is_picture),
        provider: request.provider,
    }
}
