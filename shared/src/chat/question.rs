//! The body of `POST /chat`.

use jiff::tz::TimeZone;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Grounding, Request, Situation};
use crate::documents::Filter;
use crate::error::{Error, Result};
use crate::ids::{DocumentId, SessionId};
use crate::interactions::Labels;

const MAX_MESSAGE_CHARS: usize = 5_000;
const DIRECT_QUESTION: &str = "Show the text of the attachments.";

#[derive(Default, Deserialize, JsonSchema)]
pub struct Question {
    /// Only the direct mode can do without.
    #[serde(default)]
    pub message: String,
    /// Goes on with this conversation, or starts one under this name.
    pub session_id: Option<SessionId>,
    /// A request that repeats it gets the first one's answer.
    pub entry_id: Option<String>,
    pub client: Option<String>,
    pub max_results: Option<usize>,
    #[serde(alias = "filters")]
    pub filter: Option<Filter>,
    /// From here on the conversation is about these documents alone. An empty list ends that.
    pub attachments: Option<Vec<DocumentId>>,
    pub mode: Option<AnswerMode>,
    /// An id or an alias from `/models`, or `auto`.
    pub model: Option<String>,
    /// What the person has in front of them, such as a page's text.
    pub context: Option<String>,
    /// Where that is. It is never fetched.
    pub context_url: Option<String>,
    /// The language to answer in, such as `de-CH`.
    pub locale: Option<String>,
    /// Such as `Europe/Zurich`.
    pub timezone: Option<String>,
    /// Labels for the log of interactions.
    pub metadata: Option<Labels>,
    /// `false` stores neither the exchange nor the interaction.
    pub store: Option<bool>,
    /// Sends a `tool` event when the model uses one of the vault's tools.
    pub tool_events: Option<bool>,
    pub stream: Option<bool>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum AnswerMode {
    #[serde(alias = "standard")]
    Rag,
    /// The attachments' text, with no model call.
    Direct,
}

impl Question {
    pub fn check_message(message: &str) -> Result<()> {
        let fits = (1..=MAX_MESSAGE_CHARS).contains(&message.trim().chars().count());
        fits.then_some(())
            .ok_or_else(|| Error::bad_request(format!("a message has 1 to {MAX_MESSAGE_CHARS} characters")))
    }

    pub fn into_request(self) -> Result<Request> {
        let is_direct = self.mode == Some(AnswerMode::Direct);
        let message = if is_direct && self.message.trim().is_empty() { DIRECT_QUESTION.into() } else { self.message };
        Self::check_message(&message)?;
        let given = |text: Option<String>| text.filter(|text| !text.trim().is_empty());
        let timezone = given(self.timezone).map(|name| TimeZone::get(&name)).transpose();
        let situation = Situation {
            instructions: None,
            context: given(self.context),
            context_url: given(self.context_url),
            locale: given(self.locale),
            timezone: timezone.map_err(|_| Error::bad_request("a timezone is an IANA name, such as Europe/Zurich"))?,
        };
        let mut filter = self.filter.unwrap_or_default();
        filter.client = given(self.client).or(filter.client);
        Ok(Request {
            route: "chat",
            message,
            session: self.session_id,
            entry_id: given(self.entry_id),
            grounding: Grounding { filter, max_sources: self.max_results, ..Grounding::default() },
            attachments: self.attachments,
            is_direct,
            situation,
            model: self.model,
            may_clarify: true,
            shows_tools: self.tool_events == Some(true),
            is_unlogged: self.store == Some(false),
            labels: self.metadata.unwrap_or_default(),
            ..Request::default()
        })
    }
}
