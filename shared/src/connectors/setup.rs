//! A team's settings and secrets for a service. The secrets go in and never come out.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::sync::{self, SyncView};
use super::{Service, fathom};
use crate::auth::{Caller, Level, teams};
use crate::documents::Label;
use crate::error::{Error, Result};
use crate::ids::{TeamId, UserId};
use crate::store::{Key, Record, Records, Stored, Transaction, keys};
use crate::vault::Vault;

const MAX_SECRET_BYTES: usize = 512;

/// It holds secrets, so it has no `Debug`.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Connector {
    pub team: TeamId,
    pub service: Service,
    /// The admin who last set it up, and owns what it brings.
    pub owner: UserId,
    pub collection: Option<Label>,
    pub access_level: Option<Level>,
    pub last_webhook_at: Option<Timestamp>,
    pub webhook_secret: Option<String>,
    /// Help Scout's app id.
    pub app_id: Option<String>,
    /// Fathom's API key, or Help Scout's app secret.
    pub api_secret: Option<String>,
}

/// A field that is left out stays as it is, and an empty text clears one.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ConnectorSetup {
    webhook_secret: Option<String>,
    /// For Fathom.
    api_key: Option<String>,
    /// For Help Scout.
    app_id: Option<String>,
    /// For Help Scout.
    app_secret: Option<String>,
    collection: Option<String>,
    access_level: Option<Level>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Connector")]
pub struct ConnectorView {
    name: Service,
    configured: bool,
    has_webhook_secret: bool,
    /// Whether it can sync.
    has_credentials: bool,
    /// After the API's base address, this is what the service is to call.
    webhook_path: String,
    collection: Option<Label>,
    access_level: Option<Level>,
    owner_id: Option<UserId>,
    last_webhook_at: Option<Timestamp>,
    sync: Option<SyncView>,
}

impl Record for Connector {
    fn key(&self) -> Key {
        keys::connector(&self.team, self.service.as_str())
    }
}

impl Connector {
    pub fn has_credentials(&self) -> bool {
        self.api_secret.is_some() && (self.service == Service::Fathom || self.app_id.is_some())
    }
}

pub(super) async fn get(vault: &Vault, team: &TeamId, service: Service) -> Result<Option<Stored<Connector>>> {
    Ok(vault.records.get(&keys::connector(team, service.as_str())).await?)
}

pub async fn show(vault: &Vault, caller: &Caller, service: Service) -> Result<ConnectorView> {
    caller.require_admin("see connectors")?;
    let stored = get(vault, &caller.team, service).await?;
    let connector = stored.as_deref();
    Ok(ConnectorView {
        name: service,
        configured: connector.is_some(),
        has_webhook_secret: connector.is_some_and(|connector| connector.webhook_secret.is_some()),
        has_credentials: connector.is_some_and(Connector::has_credentials),
        webhook_path: format!("/webhooks/{}?team={}", service.as_str(), caller.team),
        collection: connector.and_then(|connector| connector.collection.clone()),
        access_level: connector.and_then(|connector| connector.access_level),
        owner_id: connector.map(|connector| connector.owner.clone()),
        last_webhook_at: connector.and_then(|connector| connector.last_webhook_at),
        sync: sync::status(vault, &caller.team, service).await?,
    })
}

pub async fn set_up(vault: &Vault, caller: &Caller, service: Service, setup: ConnectorSetup) -> Result<ConnectorView> {
    caller.require_admin("set up connectors")?;
    setup.check(service)?;
    teams::ensure(vault, &caller.team).await?;
    let changed = |new: Option<&String>, old: Option<&str>| {
        new.map(|text| text.trim()).or(old).filter(|text| !text.is_empty()).map(String::from)
    };
    Records::until_settled(|| async {
        let stored = get(vault, &caller.team, service).await?;
        let old = stored.as_deref();
        let collection = changed(setup.collection.as_ref(), old.and_then(|old| old.collection.as_deref()));
        let api_secret = setup.api_key.as_ref().or(setup.app_secret.as_ref());
        let connector = Connector {
            team: caller.team.clone(),
            service,
            owner: caller.user.clone(),
            collection: collection.map(Label::try_from).transpose().map_err(Error::bad_request)?,
            access_level: setup.access_level.or(old.and_then(|old| old.access_level)),
            last_webhook_at: old.and_then(|old| old.last_webhook_at),
            webhook_secret: changed(setup.webhook_secret.as_ref(), old.and_then(|old| old.webhook_secret.as_deref())),
            app_id: changed(setup.app_id.as_ref(), old.and_then(|old| old.app_id.as_deref())),
            api_secret: changed(api_secret, old.and_then(|old| old.api_secret.as_deref())),
        };
        Ok(vault.records.commit(Transaction::new().replace(stored.as_ref(), &connector)).await?)
    })
    .await?;
    show(vault, caller, service).await
}

/// Forgets the secrets and stops a sync. The documents stay.
pub async fn remove(vault: &Vault, caller: &Caller, service: Service) -> Result<ConnectorView> {
    caller.require_admin("remove connectors")?;
    let (team, name) = (&caller.team, service.as_str());
    let records = Transaction::new().delete(keys::connector(team, name)).delete(keys::connector_sync(team, name));
    vault.records.commit(records).await?;
    show(vault, caller, service).await
}

impl ConnectorSetup {
    fn check(&self, service: Service) -> Result<()> {
        let secrets = [&self.webhook_secret, &self.api_key, &self.app_id, &self.app_secret];
        let is_odd =
            |secret: &str| secret.len() > MAX_SECRET_BYTES || !secret.chars().all(|c| (' '..='~').contains(&c));
        let webhook_secret = self.webhook_secret.as_deref().map(str::trim).filter(|secret| !secret.is_empty());
        let fault = match service {
            _ if secrets.into_iter().flatten().any(|secret| is_odd(secret.trim())) => {
                "a secret is at most 512 printable ASCII characters"
            }
            Service::Fathom if self.app_id.is_some() || self.app_secret.is_some() => "Fathom takes an api_key",
            Service::Fathom if webhook_secret.is_some_and(|secret| fathom::signing_key(secret).is_none()) => {
                "Fathom's webhook_secret is whsec_ followed by Base64"
            }
            Service::HelpScout if self.api_key.is_some() => "Help Scout takes an app_id and an app_secret",
            _ => return Ok(()),
        };
        Err(Error::bad_request(fault))
    }
}
