//! Takes a service's signed word that something has changed.

use schemars::JsonSchema;
use serde::Serialize;

use super::helpscout::{self, Conversation};
use super::marks::{self, Arrival};
use super::service::Entry;
use super::setup::{self, Connector};
use super::{Service, fathom};
use crate::auth::teams;
use crate::error::{Error, Result};
use crate::ids::{ItemId, TeamId, short_digest};
use crate::queue::dispatch;
use crate::store::{StoreError, Transaction};
use crate::vault::Vault;

#[derive(Serialize, JsonSchema)]
pub struct WebhookReceipt {
    /// The item that will make the change. Null if there is none to make.
    queue_id: Option<ItemId>,
}

/// The team may be left out where there is only one. A team that is unknown or has no such connector gets the same
/// answer as a wrong signature.
pub async fn receive<'a>(
    vault: &Vault,
    service: Service,
    team: Option<TeamId>,
    header: impl Fn(&str) -> Option<&'a str> + Sync,
    body: &[u8],
) -> Result<WebhookReceipt> {
    let unsigned = || Error::Unauthorized("the signature is missing, wrong or too old for the team in ?team=".into());
    let team = match team {
        Some(team) => team,
        None => <[_; 1]>::try_from(teams::all(vault).await?).map(|[only]| only.id).map_err(|_| unsigned())?,
    };
    let connector = setup::get(vault, &team, service).await?.ok_or_else(unsigned)?;
    let (secret, now) = (connector.webhook_secret.as_deref().ok_or_else(unsigned)?, vault.clock.now());
    let by_its_body = Arrival::Webhook(short_digest(body));
    let news = match service {
        Service::Fathom => {
            let sent_at = fathom::verify(secret, &header, body, now).ok_or_else(unsigned)?;
            Some((fathom::Meeting::parse(body)?.entry(sent_at), by_its_body))
        }
        Service::HelpScout if !helpscout::verify(secret, header("x-helpscout-signature"), body) => {
            return Err(unsigned());
        }
        Service::HelpScout => match header("x-helpscout-event").filter(|event| event.starts_with("convo.")) {
            Some(_) => Some(conversation(vault, &connector, Conversation::parse(body)?, by_its_body).await?),
            None => None,
        },
    };
    let mut queue_id = None;
    if let Some((entry, arrival)) = news {
        queue_id = marks::take_in(vault, &connector, &entry, &arrival).await?;
        dispatch::wake(vault, &team).await;
    }
    let noted = Connector { last_webhook_at: Some(now), ..connector.value.clone() };
    match vault.records.commit(Transaction::new().replace(Some(&connector), &noted)).await {
        Ok(()) | Err(StoreError::Conflict) => Ok(WebhookReceipt { queue_id }),
        Err(error) => Err(error.into()),
    }
}

/// With credentials, a webhook is only a hint to look. Without them its body decides, and never the event's name,
/// which is not signed.
async fn conversation(
    vault: &Vault,
    connector: &Connector,
    conversation: Conversation,
    by_its_body: Arrival,
) -> Result<(Entry, Arrival)> {
    let (id, now) = (conversation.id, vault.clock.now());
    if let Some((app_id, app_secret)) = connector.app_id.as_deref().zip(connector.api_secret.as_deref()) {
        let api = helpscout::Api::sign_in(&vault.settings.helpscout_url, app_id, app_secret).await?;
        return Ok((api.entry(id, now).await?, Arrival::Fetched));
    }
    let entry =
        if conversation.is_whole() { conversation.entry(now).await? } else { Entry { id, as_of: now, content: None } };
    Ok((entry, by_its_body))
}
