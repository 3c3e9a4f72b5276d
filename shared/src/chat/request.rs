//! What the engine is asked, whichever wire format it came in.

use bytes::Bytes;
use jiff::tz::TimeZone;

use crate::documents::Filter;
use crate::error::{Error, Result};
use crate::ids::{DocumentId, MessageId, SessionId};
use crate::interactions::{Labels, check_labels};
use crate::models::{ChatMessage, Provider, Sampling, Tool, ToolChoice};
use crate::routing::OwnKeys;

pub(super) const MAX_SOURCES: usize = 20;
const MAX_ATTACHMENTS: usize = 20;
const MAX_ANSWER_TOKENS: u32 = 32_000;
const MAX_TOOLS: usize = 120;
const MAX_TOOL_NAME_BYTES: usize = 64;
const MAX_CONTEXT_CHARS: usize = 20_000;
const MAX_URL_CHARS: usize = 2_048;

#[derive(Default)]
pub struct Request {
    /// For the log and the ledger.
    pub route: &'static str,
    pub message: String,
    pub jpegs: Vec<Bytes>,
    pub session: Option<SessionId>,
    pub earlier: Earlier,
    /// The calls of the caller's own tools since the question, and their results.
    pub tool_rounds: Vec<ChatMessage>,
    /// A request that repeats this gets the first one's answer.
    pub entry_id: Option<String>,

    pub grounding: Grounding,
    /// `None` keeps those of the conversation.
    pub attachments: Option<Vec<DocumentId>>,
    /// The attachments' text is the answer.
    pub is_direct: bool,
    pub situation: Situation,

    pub model: Option<String>,
    /// Narrows `auto`.
    pub provider: Option<Provider>,
    pub own_keys: OwnKeys,
    pub max_tokens: Option<u32>,
    pub sampling: Sampling,
    pub format: Format,
    pub tools: Vec<Tool>,
    pub tool_choice: ToolChoice,

    /// An ambiguous name may be answered with a question. Otherwise it narrows nothing.
    pub may_clarify: bool,
    pub shows_tools: bool,
    /// Neither the exchange nor the interaction is stored.
    pub is_unlogged: bool,
    pub labels: Labels,
}

/// Where the conversation so far comes from.
#[derive(Default)]
pub enum Earlier {
    /// The session's latest exchanges.
    #[default]
    Stored,
    /// The exchanges that led up to this one.
    UpTo(MessageId),
    /// The caller keeps it.
    Given(Vec<ChatMessage>),
}

/// What is retrieved for the question.
pub struct Grounding {
    pub is_on: bool,
    pub filter: Filter,
    pub max_sources: Option<usize>,
    pub max_tokens: Option<u64>,
    pub infers_filter: bool,
    /// The model reads the section around each passage.
    pub reads_sections: bool,
    /// Like exchanges of the caller's other conversations are shown too.
    pub recalls_episodes: bool,
}

impl Default for Grounding {
    fn default() -> Self {
        Self {
            is_on: true,
            filter: Filter::default(),
            max_sources: None,
            max_tokens: None,
            infers_filter: true,
            reads_sections: true,
            recalls_episodes: false,
        }
    }
}

/// What shapes the prompt besides the question.
#[derive(Default)]
pub struct Situation {
    pub instructions: Option<String>,
    /// What the person has in front of them, and where that is.
    pub context: Option<String>,
    pub context_url: Option<String>,
    pub locale: Option<String>,
    pub timezone: Option<TimeZone>,
}

#[derive(Default, PartialEq)]
pub enum Format {
    #[default]
    Text,
    /// With a schema, if there is one.
    Json(Option<serde_json::Value>),
}

impl Request {
    /// Whether quoted sentences or a computed figure would be no answer to it.
    pub(super) fn needs_a_writer(&self) -> bool {
        !self.grounding.is_on
            || self.format != Format::Text
            || self.tool_choice.is_forced()
            || !self.jpegs.is_empty()
            || !self.tool_rounds.is_empty()
    }

    pub(super) fn check(&self) -> Result<()> {
        check_labels(&self.labels)?;
        let is_over = |text: &Option<String>, limit| text.as_ref().is_some_and(|text| text.chars().count() > limit);
        let is_outside = |value: Option<f64>, top| value.is_some_and(|value| !(0.0..=top).contains(&value));
        let is_misnamed = |Tool { name, .. }: &Tool| {
            !(1..=MAX_TOOL_NAME_BYTES).contains(&name.len())
                || !name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))
        };
        let is_locale =
            |tag: &String| tag.len() <= 35 && tag.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
        let Situation { context, context_url, locale, .. } = &self.situation;
        let fault = if self.grounding.max_sources.is_some_and(|limit| !(1..=MAX_SOURCES).contains(&limit)) {
            format!("max_results must be from 1 to {MAX_SOURCES}")
        } else if self.attachments.as_ref().is_some_and(|ids| ids.len() > MAX_ATTACHMENTS) {
            format!("a conversation has at most {MAX_ATTACHMENTS} attachments")
        } else if is_over(context, MAX_CONTEXT_CHARS) || is_over(context_url, MAX_URL_CHARS) {
            format!("context is limited to {MAX_CONTEXT_CHARS} characters, and context_url to {MAX_URL_CHARS}")
        } else if !locale.iter().all(is_locale) {
            "a locale is a language tag, such as de-CH".into()
        } else if self.max_tokens == Some(0) || self.grounding.max_tokens == Some(0) {
            "max_tokens must be 1 or more".into()
        } else if is_outside(self.sampling.temperature, 2.0) || is_outside(self.sampling.top_p, 1.0) {
            "temperature is from 0 to 2, and top_p from 0 to 1".into()
        } else if self.tools.len() > MAX_TOOLS || self.tools.iter().any(is_misnamed) {
            format!("a request has at most {MAX_TOOLS} tools, each named with 1 to 64 letters, digits, _ or -")
        } else if self.tool_choice.is_forced() && self.tools.is_empty() {
            "tool_choice asks for a tool, and the request has none".into()
        } else if self.entry_id.is_some() && self.is_unlogged {
            "entry_id needs the answer to be stored, so store cannot be false".into()
        } else {
            return Ok(());
        };
        Err(Error::BadRequest(fault))
    }

    pub(super) fn answer_tokens(&self) -> u32 {
        const USUAL: u32 = 4_096;
        self.max_tokens.unwrap_or(USUAL).min(MAX_ANSWER_TOKENS)
    }
}
