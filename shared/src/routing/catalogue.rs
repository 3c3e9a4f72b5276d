//! The models that a team can reach: those of the settings, the built-in list, and its admins' own entries.

use serde::{Deserialize, Serialize};

use super::{AUTO, ModelCard, Policy, built_in};
use crate::auth::Caller;
use crate::error::{Error, Result};
use crate::ids::TeamId;
use crate::models::{ModelName, Provider, Usage};
use crate::settings::{OPENAI_ITSELF, Settings};
use crate::store::{Key, Record, Records, Transaction, keys};
use crate::text::first_chars;
use crate::vault::Vault;

/// Stands for the team's default.
pub const DEFAULT_NAME: &str = "docvault";
const MAX_CARDS: usize = 100;
const MAX_SHOWN_CHARS: usize = 100;

/// Keys that a caller brought for one request. They are never stored, and it has no `Debug`.
#[derive(Clone, Default)]
pub struct OwnKeys {
    pub openai: Option<String>,
    pub anthropic: Option<String>,
}

impl OwnKeys {
    pub fn of(&self, provider: Provider) -> Option<&str> {
        match provider {
            Provider::Openai => self.openai.as_deref(),
            Provider::Anthropic => self.anthropic.as_deref(),
            Provider::Bedrock => None,
        }
    }

    pub fn for_model(&self, model: &ModelName) -> Option<&str> {
        self.of(model.provider()?)
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct TeamModels {
    team: TeamId,
    policy: Policy,
    cards: Vec<ModelCard>,
}

impl Record for TeamModels {
    fn key(&self) -> Key {
        keys::team_models(&self.team)
    }
}

impl TeamModels {
    fn new(team: &TeamId) -> Self {
        Self { team: team.clone(), policy: Policy::default(), cards: Vec::new() }
    }
}

pub struct Catalogue {
    pub policy: Policy,
    /// Of two that are equally good, the earlier is chosen.
    pub cards: Vec<ModelCard>,
    /// Which of them an admin has entered.
    pub added: Vec<ModelName>,
    configured: ModelName,
    own_keys: OwnKeys,
}

impl Catalogue {
    pub async fn of(vault: &Vault, team: &TeamId, own_keys: &OwnKeys) -> Result<Self> {
        let stored = vault.records.get::<TeamModels>(&keys::team_models(team)).await?;
        Ok(Self::new(&vault.settings, stored.map_or_else(|| TeamModels::new(team), |stored| stored.value), own_keys))
    }

    fn new(settings: &Settings, TeamModels { policy, mut cards, .. }: TeamModels, own_keys: &OwnKeys) -> Self {
        let added = cards.iter().map(|card| card.id.clone()).collect();
        let configured = [&settings.chat_model, &settings.classify_model];
        let is_reachable = |card: &ModelCard| match card.id.provider() {
            _ if configured.contains(&&card.id) => true,
            // Ollama and its like have none of OpenAI's own models.
            Some(Provider::Openai) if settings.openai_base_url.trim_end_matches('/') != OPENAI_ITSELF => false,
            Some(Provider::Openai) => settings.openai_api_key.is_some() || own_keys.openai.is_some(),
            Some(Provider::Anthropic) => settings.anthropic_api_key.is_some() || own_keys.anthropic.is_some(),
            _ => true,
        };
        let known = built_in::cards(&configured).filter(is_reachable).chain([built_in::quoting()]);
        for card in known.chain([ModelCard::guess(settings.chat_model.clone())]) {
            if cards.iter().all(|listed| listed.id != card.id) {
                cards.push(card);
            }
        }
        cards.sort_by_key(|card| card.id.provider() != settings.chat_model.provider());
        Self { policy, cards, added, configured: settings.chat_model.clone(), own_keys: own_keys.clone() }
    }

    /// What answers a request that names no model, apart from a split.
    pub fn default_name(&self) -> String {
        self.policy.default.clone().unwrap_or_else(|| self.configured.to_string())
    }

    /// In millionths of a dollar, and 0 for a model whose price is not known.
    pub fn cost(&self, model: &ModelName, usage: Usage) -> u64 {
        self.cards.iter().find(|card| card.id == *model).map_or(0, |card| card.cost(usage))
    }

    pub fn is_allowed(&self, card: &ModelCard) -> bool {
        let names = [Some(card.id.to_string()), card.alias()];
        self.policy.allowed.is_empty() || names.iter().flatten().any(|name| self.policy.allowed.contains(name))
    }

    pub fn allowed(&self) -> impl DoubleEndedIterator<Item = &ModelCard> {
        self.cards.iter().filter(|card| self.is_allowed(card))
    }

    /// The model that an id, an id without its provider, or an alias stands for.
    pub fn resolve(&self, name: &str) -> Result<ModelCard> {
        let shown = first_chars(name, MAX_SHOWN_CHARS);
        if name.starts_with('~') {
            let family = self.allowed().filter(|card| card.alias().as_deref() == Some(name));
            let newest = family.rev().max_by_key(|card| card.version_numbers()).cloned();
            return newest.ok_or_else(|| Error::bad_request(format!("no model that this team may use fits {shown:?}")));
        }
        let is_named =
            |card: &&ModelCard| card.id.to_string() == name || card.id.hosted().is_some_and(|(_, id)| id == name);
        let paid_by_caller = || name.parse().ok().filter(|model| self.own_keys.for_model(model).is_some());
        let card = self.cards.iter().find(is_named).cloned().or_else(|| paid_by_caller().map(ModelCard::guess));
        let card = card.ok_or_else(|| {
            Error::bad_request(format!("there is no model {shown:?}: use {DEFAULT_NAME}, or one that /v1/models lists"))
        })?;
        if !self.is_allowed(&card) {
            return Err(Error::Forbidden(format!("this team does not allow the model {}", card.id)));
        }
        Ok(card)
    }

    /// A policy must not lead to a model that is unknown or that it forbids.
    fn check(&self) -> Result<()> {
        self.policy.check()?;
        let is_known = |name: &&String| name.starts_with('~') || name.parse::<ModelName>().is_ok();
        if self.policy.allowed.iter().any(|name| !is_known(&name) || name.len() > 3 * MAX_SHOWN_CHARS) {
            return Err(Error::bad_request("an allowed model is builtin, PROVIDER/ID or ~author/family-latest"));
        }
        let default = self.default_name();
        for name in self.policy.routed().chain([&default]).filter(|name| *name != AUTO) {
            self.resolve(name)
                .map_err(|error| Error::bad_request(format!("the policy cannot be followed: {error}")))?;
        }
        Ok(())
    }
}

pub async fn set_policy(vault: &Vault, caller: &Caller, policy: Policy) -> Result<Policy> {
    change(vault, caller, |models| {
        models.policy = policy.clone();
        Ok(())
    })
    .await?;
    Ok(policy)
}

/// Adds a model, or replaces what is known of it.
pub async fn add_card(vault: &Vault, caller: &Caller, mut card: ModelCard) -> Result<ModelCard> {
    if card.name.trim().is_empty() {
        card.name = card.id.to_string();
    }
    change(vault, caller, |models| {
        card.check()?;
        models.cards.retain(|old| old.id != card.id);
        models.cards.push(card.clone());
        let is_full = models.cards.len() > MAX_CARDS;
        if is_full { Err(Error::bad_request(format!("a team can add {MAX_CARDS} models"))) } else { Ok(()) }
    })
    .await?;
    Ok(card)
}

pub async fn remove_card(vault: &Vault, caller: &Caller, id: &ModelName) -> Result<ModelCard> {
    change(vault, caller, |models| {
        let removed = models.cards.extract_if(.., |card| card.id == *id).next();
        removed.ok_or(Error::NotFound("model among those that the team has added"))
    })
    .await
}

async fn change<T>(vault: &Vault, caller: &Caller, edit: impl Fn(&mut TeamModels) -> Result<T> + Sync) -> Result<T> {
    caller.require_admin("change the team's models")?;
    Records::until_settled(|| async {
        let stored = vault.records.get::<TeamModels>(&keys::team_models(&caller.team)).await?;
        let mut models = stored.as_deref().cloned().unwrap_or_else(|| TeamModels::new(&caller.team));
        let outcome = edit(&mut models)?;
        Catalogue::new(&vault.settings, models.clone(), &OwnKeys::default()).check()?;
        vault.records.commit(Transaction::new().replace(stored.as_ref(), &models)).await?;
        Ok(outcome)
    })
    .await
}
