//! A team's rules for choosing a model.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::ids::sha256;

const MAX_LISTED: usize = 100;
const MAX_FALLBACKS_OR_ARMS: usize = 5;

/// Wherever it names a model, an alias will do too.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "ModelPolicy")]
pub struct Policy {
    /// Answers when a request names no model. It may be `auto`. Without it, `DOCVAULT_CHAT_MODEL` does.
    pub default: Option<String>,
    /// The only models that may be used. Empty allows all.
    pub allowed: Vec<String>,
    /// Tried in order when a model fails before its first token.
    pub fallbacks: Vec<String>,
    /// Takes the place of the default: each conversation gets one of these.
    pub split: Vec<Arm>,
    pub weights: Weights,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Arm {
    pub model: String,
    /// Its share of the conversations, among all of the weights.
    pub weight: u32,
}

/// What `auto` values.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Weights {
    pub cost: f64,
    pub speed: f64,
    pub quality: f64,
}

impl Default for Weights {
    fn default() -> Self {
        Self { cost: 0.25, speed: 0.15, quality: 0.6 }
    }
}

impl Policy {
    /// The same conversation always gets the same arm.
    pub(super) fn arm(&self, conversation: &str) -> Option<&Arm> {
        let total: u64 = self.split.iter().map(|arm| u64::from(arm.weight)).sum();
        let mut point = u64::from_str_radix(&sha256(conversation.as_bytes())[..16], 16).ok()?.checked_rem(total)?;
        self.split.iter().find(|arm| point.checked_sub(arm.weight.into()).map(|rest| point = rest).is_none())
    }

    /// The models that it may send a request to unasked.
    pub fn routed(&self) -> impl Iterator<Item = &String> {
        self.default.iter().chain(self.split.iter().map(|arm| &arm.model)).chain(&self.fallbacks)
    }

    pub(super) fn check(&self) -> Result<()> {
        let weights = [self.weights.cost, self.weights.speed, self.weights.quality];
        let fault =
            if self.allowed.len() > MAX_LISTED || self.fallbacks.len().max(self.split.len()) > MAX_FALLBACKS_OR_ARMS {
                "a policy has at most 100 allowed models, 5 fallbacks and 5 arms"
            } else if !self.split.is_empty() && self.split.iter().all(|arm| arm.weight == 0) {
                "a split needs an arm with a weight above 0"
            } else if weights.iter().any(|weight| *weight < 0.0) || weights.iter().sum::<f64>() <= 0.0 {
                "the weights of cost, speed and quality are 0 or more, and not all 0"
            } else {
                return Ok(());
            };
        Err(Error::bad_request(fault))
    }
}
