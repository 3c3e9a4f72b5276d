//! The log of answers, and what people thought of them. It holds no question and no answer.

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::auth::Caller;
use crate::error::{Category, Error, Result};
use crate::ids::{MessageId, SessionId, TeamId, UserId};
use crate::models::{ModelName, Usage};
use crate::store::{Key, Range, Record, Transaction, keys};
use crate::vault::Vault;

const LIFETIME: Duration = Duration::from_hours(400 * 24);
const MAX_LABELS: usize = 16;
const MAX_LABEL_NAME_CHARS: usize = 64;
const MAX_LABEL_CHARS: usize = 512;
const MAX_COMMENT_CHARS: usize = 2_000;
const MAX_LIMIT: usize = 200;
const STEP: usize = 500;
/// Bounds the work of one request.
const MAX_EXAMINED: usize = 10_000;

pub type Labels = BTreeMap<String, String>;

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct Interaction {
    pub team: TeamId,
    pub message_id: MessageId,
    pub user_id: UserId,
    pub session_id: SessionId,
    pub at: Timestamp,
    /// `chat`, `completions`, `responses`, `rag` or `mcp`.
    pub route: String,
    /// The one that answered.
    pub model: ModelName,
    /// The arm of the team's split.
    pub arm: Option<String>,
    pub labels: Labels,
    pub usage: Usage,
    /// Millionths of a dollar.
    pub model_cost: u64,
    pub first_token_ms: Option<u64>,
    pub latency_ms: u64,
    pub citations: usize,
    pub cancelled: bool,
    pub error: Option<Category>,
    pub feedback: Option<Feedback>,
}

impl Record for Interaction {
    fn key(&self) -> Key {
        keys::interaction(&self.team, &self.message_id)
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Some(self.at + LIFETIME)
    }
}

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct Feedback {
    pub rating: Rating,
    pub comment: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Rating {
    Up,
    Down,
}

/// Every part that is given has to hold.
#[derive(Default, Deserialize, JsonSchema)]
pub struct Selection {
    /// `NAME:VALUE`, which may be repeated.
    label: Option<String>,
    model: Option<ModelName>,
    rating: Option<Rating>,
}

#[derive(Serialize, JsonSchema)]
pub struct InteractionPage {
    items: Vec<Interaction>,
    next_cursor: Option<MessageId>,
}

/// How one arm of a split has done.
#[derive(Serialize, JsonSchema)]
pub struct ArmFigures {
    arm: String,
    answers: usize,
    errors: usize,
    /// Answers with a citation.
    cited: usize,
    up: usize,
    down: usize,
    median_first_token_ms: Option<u64>,
    median_latency_ms: Option<u64>,
    usage: Usage,
    /// Millionths of a dollar.
    model_cost: u64,
}

pub fn check_labels(labels: &Labels) -> Result<()> {
    let is_long = |(name, value): (&String, &String)| {
        name.chars().count() > MAX_LABEL_NAME_CHARS || value.chars().count() > MAX_LABEL_CHARS
    };
    if labels.len() > MAX_LABELS || labels.iter().any(is_long) {
        let sizes = format!("names of {MAX_LABEL_NAME_CHARS} and values of {MAX_LABEL_CHARS} characters");
        return Err(Error::bad_request(format!("the metadata is over the limit of {MAX_LABELS} labels, with {sizes}")));
    }
    Ok(())
}

/// One of the caller's own.
pub async fn get(vault: &Vault, caller: &Caller, id: &MessageId) -> Result<Interaction> {
    let stored = vault.records.get::<Interaction>(&keys::interaction(&caller.team, id)).await?;
    stored.map(|stored| stored.value).filter(|found| found.user_id == caller.user).ok_or(Error::NotFound("answer"))
}

/// Replaces any earlier feedback.
pub async fn rate(vault: &Vault, caller: &Caller, id: &MessageId, feedback: Feedback) -> Result<Interaction> {
    if feedback.comment.as_ref().is_some_and(|comment| comment.chars().count() > MAX_COMMENT_CHARS) {
        return Err(Error::bad_request(format!("the comment is over the limit of {MAX_COMMENT_CHARS} characters")));
    }
    let rated = Interaction { feedback: Some(feedback), ..get(vault, caller, id).await? };
    vault.records.commit(Transaction::new().put(&rated)).await?;
    Ok(rated)
}

/// Newest first: the team's for an admin, and their own for anyone else.
pub async fn list(
    vault: &Vault,
    caller: &Caller,
    selection: &Selection,
    limit: usize,
    cursor: Option<MessageId>,
) -> Result<InteractionPage> {
    if !(1..=MAX_LIMIT).contains(&limit) {
        return Err(Error::bad_request(format!("the limit must be from 1 to {MAX_LIMIT}")));
    }
    select(vault, caller, selection, limit, cursor).await
}

/// Over the team's latest 10,000 answers.
pub async fn compare_arms(vault: &Vault, caller: &Caller, selection: &Selection) -> Result<Vec<ArmFigures>> {
    caller.require_admin("compare models")?;
    let mut arms = BTreeMap::<String, Vec<Interaction>>::new();
    for interaction in select(vault, caller, selection, usize::MAX, None).await?.items {
        if let Some(arm) = interaction.arm.clone() {
            arms.entry(arm).or_default().push(interaction);
        }
    }
    Ok(arms.into_iter().map(|(arm, answers)| ArmFigures::of(arm, &answers)).collect())
}

async fn select(
    vault: &Vault,
    caller: &Caller,
    selection: &Selection,
    limit: usize,
    mut cursor: Option<MessageId>,
) -> Result<InteractionPage> {
    let mut items = Vec::new();
    for _ in 0..MAX_EXAMINED / STEP {
        let range =
            Range::last(STEP, keys::interactions(&caller.team)).after(cursor.as_ref().map(MessageId::to_string));
        let step: Vec<Interaction> = vault.records.list(range).await?;
        let is_last = step.len() < STEP;
        for interaction in step {
            let is_wanted = (caller.is_admin() || interaction.user_id == caller.user) && selection.holds(&interaction);
            if is_wanted && items.len() == limit {
                return Ok(InteractionPage { items, next_cursor: cursor });
            }
            cursor = Some(interaction.message_id.clone());
            items.extend(is_wanted.then_some(interaction));
        }
        if is_last {
            return Ok(InteractionPage { items, next_cursor: None });
        }
    }
    Ok(InteractionPage { items, next_cursor: cursor })
}

impl Selection {
    fn holds(&self, interaction: &Interaction) -> bool {
        let has_label =
            |wanted: &str| interaction.labels.iter().any(|(name, value)| wanted == format!("{name}:{value}"));
        self.label.iter().flat_map(|labels| labels.lines()).all(has_label)
            && self.model.as_ref().is_none_or(|model| *model == interaction.model)
            && self.rating.is_none_or(|rating| interaction.rating() == Some(rating))
    }
}

impl Interaction {
    pub fn rating(&self) -> Option<Rating> {
        self.feedback.as_ref().map(|feedback| feedback.rating)
    }
}

impl ArmFigures {
    fn of(arm: String, answers: &[Interaction]) -> Self {
        let count = |test: fn(&Interaction) -> bool| answers.iter().filter(|answer| test(answer)).count();
        let median = |time: fn(&Interaction) -> Option<u64>| {
            let mut times: Vec<_> = answers.iter().filter(|answer| answer.error.is_none()).filter_map(time).collect();
            times.sort_unstable();
            times.get(times.len() / 2).copied()
        };
        let mut usage = Usage::default();
        answers.iter().for_each(|answer| usage += answer.usage);
        Self {
            arm,
            answers: answers.len(),
            errors: count(|answer| answer.error.is_some()),
            cited: count(|answer| answer.citations > 0),
            up: count(|answer| answer.rating() == Some(Rating::Up)),
            down: count(|answer| answer.rating() == Some(Rating::Down)),
            median_first_token_ms: median(|answer| answer.first_token_ms),
            median_latency_ms: median(|answer| Some(answer.latency_ms)),
            usage,
            model_cost: answers.iter().fold(0, |sum, answer| sum.saturating_add(answer.model_cost)),
        }
    }
}
