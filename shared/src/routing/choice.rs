//! Chooses the model for one request, and those to fall back on.

use rust_decimal::prelude::ToPrimitive;

use super::{Catalogue, DEFAULT_NAME, ModelCard};
use crate::error::{Error, Result};
use crate::models::Provider;

pub const AUTO: &str = "auto";
/// An answer reads several times as many tokens as it writes.
const INPUT_TO_OUTPUT: f64 = 5.0;

/// What a request cannot do without.
#[derive(Clone, Copy, Debug, Default)]
pub struct Needs {
    pub vision: bool,
    pub tools: bool,
    /// More than quoted sentences: a schema, say, or an answer without sources.
    pub writing: bool,
    pub tokens: u64,
    /// Pictures whose text will do, and tools that need not be called: only `auto` heeds these.
    pub prefers_vision: bool,
    pub prefers_tools: bool,
    /// `auto` chooses among this provider's models.
    pub provider: Option<Provider>,
}

pub struct Route {
    /// The model, and then its fallbacks. It is never empty.
    pub cards: Vec<ModelCard>,
    /// The arm of the team's split that chose it.
    pub arm: Option<String>,
}

impl Needs {
    /// What `card` lacks.
    fn unmet_by(&self, card: &ModelCard) -> Option<String> {
        if self.vision && !card.vision {
            Some("cannot read pictures".into())
        } else if self.tools && !card.tools {
            Some("cannot call tools".into())
        } else if self.writing && !card.id.is_hosted() {
            Some("only quotes documents".into())
        } else if self.tokens > card.context_tokens && !card.is_guess {
            Some(format!("takes {} tokens, and the request has about {}", card.context_tokens, self.tokens))
        } else {
            None
        }
    }
}

impl Catalogue {
    /// `conversation` is any text that stays the same throughout one.
    pub fn route(&self, named: Option<&str>, needs: Needs, conversation: &str) -> Result<Route> {
        let named = named.filter(|name| !name.is_empty() && *name != DEFAULT_NAME);
        let arm = self.policy.arm(conversation).filter(|_| named.is_none()).map(|arm| arm.model.clone());
        let name = named.map(String::from).or_else(|| arm.clone()).unwrap_or_else(|| self.default_name());
        let mut cards = vec![self.choose(&name, needs)?];
        for fallback in self.policy.fallbacks.iter().filter_map(|name| self.choose(name, needs).ok()) {
            if !cards.contains(&fallback) {
                cards.push(fallback);
            }
        }
        Ok(Route { cards, arm })
    }

    fn choose(&self, name: &str, needs: Needs) -> Result<ModelCard> {
        if name == AUTO {
            let wishes = Needs {
                vision: needs.vision || needs.prefers_vision,
                tools: needs.tools || needs.prefers_tools,
                ..needs
            };
            let best = self.best(wishes).or_else(|| self.best(needs));
            return best
                .ok_or_else(|| Error::bad_request("no model that this team may use can do what the request needs"));
        }
        let card = self.resolve(name)?;
        match needs.unmet_by(&card) {
            Some(lack) => Err(Error::bad_request(format!("the model {} {lack}: name another, or {AUTO}", card.id))),
            None => Ok(card),
        }
    }

    /// Of the models that fit, the one that scores highest. Quoting sentences is the last resort.
    fn best(&self, needs: Needs) -> Option<ModelCard> {
        let fits = |card: &&ModelCard| {
            needs.unmet_by(card).is_none() && needs.provider.is_none_or(|provider| card.id.provider() == Some(provider))
        };
        let (hosted, quoting): (Vec<_>, Vec<_>) = self.allowed().filter(fits).partition(|card| card.id.is_hosted());
        let prices = hosted.iter().filter_map(|card| price(card));
        let (lowest, highest) =
            prices.fold((f64::MAX, f64::MIN), |(low, high), price| (low.min(price), high.max(price)));
        let score = |card: &ModelCard| {
            let cheapness =
                price(card).filter(|_| highest > lowest).map_or(0.5, |price| (highest - price) / (highest - lowest));
            let weights = self.policy.weights;
            weights.cost * cheapness + weights.speed * card.speed + weights.quality * card.quality
        };
        let best = hosted.iter().rev().max_by(|a, b| score(a).total_cmp(&score(b)));
        best.or(quoting.first()).map(|&card| card.clone())
    }
}

fn price(card: &ModelCard) -> Option<f64> {
    Some(INPUT_TO_OUTPUT * card.input_price?.to_f64()? + card.output_price?.to_f64()?)
}
