//! What was last taken in of each meeting or conversation. By it a replay changes nothing, and an old state never
//! takes the place of a newer one.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::service::{Entry, EntryContent};
use super::setup::Connector;
use super::{Service, attribution};
use crate::auth::{Caller, Level};
use crate::clients;
use crate::documents::{Label, Metadata};
use crate::error::{Error, Result};
use crate::ids::{ItemId, TeamId, short_digest};
use crate::queue::{Delivery, Item, ItemStatus, repository, submission};
use crate::sources::SourceRequest;
use crate::store::{Key, Record, Records, Transaction, keys};
use crate::text::first_chars;
use crate::vault::Vault;

const REMEMBERED_WEBHOOKS: usize = 32;
const MAX_TITLE_CHARS: usize = 300;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Mark {
    team: TeamId,
    service: Service,
    pub id: u64,
    as_of: Timestamp,
    url: Option<String>,
    /// Where its document is, whatever the connector's collection has become.
    collection: Option<Label>,
    /// Of the content. `None` once it is deleted.
    pub digest: Option<String>,
    item: Option<ItemId>,
    /// The digests of the last webhooks' bodies.
    webhooks: Vec<String>,
    pub listed: Option<Listed>,
}

/// The last sync that listed it.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Listed {
    pub started_at: Timestamp,
    /// A digest of the credential, since another one may be shown other things.
    pub account: String,
}

pub(super) enum Arrival {
    /// The entry is what a webhook's body says, and this is the body's digest.
    Webhook(String),
    /// The entry was asked for just now.
    Fetched,
    Listed(Listed),
}

impl Record for Mark {
    fn key(&self) -> Key {
        keys::connector_mark(&self.team, self.service.as_str(), self.id)
    }
}

/// Queues the change that `entry` calls for, if any. The mark and the item are written together.
pub(super) async fn take_in(
    vault: &Vault,
    connector: &Connector,
    entry: &Entry,
    arrival: &Arrival,
) -> Result<Option<ItemId>> {
    let Connector { team, service, collection, .. } = connector.clone();
    let digest = entry
        .content
        .as_ref()
        .map(|content| short_digest(json!([content.text, content.title, content.metadata]).to_string().as_bytes()));
    let Entry { id, as_of, .. } = *entry;
    let fresh = Mark {
        team,
        service,
        id,
        as_of,
        url: None,
        collection,
        digest: None,
        item: None,
        webhooks: Vec::new(),
        listed: None,
    };
    Records::until_settled(|| async {
        let stored = vault.records.get::<Mark>(&fresh.key()).await?;
        let mut mark = stored.as_ref().map_or_else(|| fresh.clone(), |stored| stored.value.clone());
        match arrival {
            Arrival::Webhook(body) if mark.webhooks.contains(body) => return Ok(None),
            Arrival::Webhook(body) => {
                mark.webhooks.insert(0, body.clone());
                mark.webhooks.truncate(REMEMBERED_WEBHOOKS);
            }
            Arrival::Listed(listed) => mark.listed = Some(listed.clone()),
            Arrival::Fetched => {}
        }
        let is_in_vault =
            digest == mark.digest && !(matches!(arrival, Arrival::Listed(_)) && has_failed(vault, &mark).await?);
        // By the second, which is all that a webhook says of its time.
        if as_of.as_second() < mark.as_of.as_second() || is_in_vault {
            mark.as_of = mark.as_of.max(as_of);
            vault.records.commit(Transaction::new().replace(stored.as_ref(), &mark)).await?;
            return Ok(None);
        }
        // A link that changes must not make a second source.
        mark.url = mark.url.or(entry.content.as_ref().map(|content| content.url.clone()));
        let item = draft(vault, connector, entry, &mark).await?;
        (mark.as_of, mark.digest, mark.item) = (as_of, digest.clone(), Some(item.id.clone()));
        match repository::save(vault, None, &item, Transaction::new().replace(stored.as_ref(), &mark)).await {
            Err(error) if error.is_lost_race() => repository::erase_content(vault, &item).await.and(Err(error)),
            saved => saved.map(|()| Some(item.id)),
        }
    })
    .await
}

/// Whether the last change was given up on, so that a sync has to make it again.
async fn has_failed(vault: &Vault, mark: &Mark) -> Result<bool> {
    let Some(id) = &mark.item else { return Ok(false) };
    let item = repository::get(vault, &mark.team, id).await?;
    Ok(item
        .is_some_and(|item| matches!(item.status, ItemStatus::Failed | ItemStatus::Expired) && item.retry_at.is_none()))
}

async fn draft(vault: &Vault, connector: &Connector, entry: &Entry, mark: &Mark) -> Result<Item> {
    let mut request = match &entry.content {
        Some(content) => addition(vault, connector, entry.id, content).await?,
        None => json!({ "sourceDate": "auto", "addDocs": false }),
    };
    request["sourceUrl"] = json!(mark.url);
    request["delDocs"] = json!(true);
    // The connector may have had another owner when it stored the last state.
    request["adminOverride"] = json!(true);
    let request = SourceRequest::deserialize(request).map_err(|error| Error::bad_request(error.to_string()))?;
    // Whether its owner is still an admin is asked when the item runs.
    let owner = Caller::new(connector.team.clone(), connector.owner.clone(), Level::ADMIN);
    let mut item = submission::draft(vault, &owner, request).await?;
    item.delivery = Some(Delivery { connector: connector.service.as_str().into(), supersedes: mark.item.clone() });
    (item.status, item.collection) = (ItemStatus::Submitted, mark.collection.clone());
    Ok(item)
}

async fn addition(vault: &Vault, connector: &Connector, id: u64, content: &EntryContent) -> Result<Value> {
    let name = connector.service.as_str();
    let mut metadata: Metadata =
        content.metadata.iter().map(|(field, value)| (format!("{name}_{field}"), value.clone())).collect();
    metadata.insert("connector".into(), name.into());
    Ok(json!({
        "addDocs": true,
        "sourceDate": content.date,
        "sourceTitle": first_chars(&content.title, MAX_TITLE_CHARS),
        "content": content.text,
        "path": format!("{name}/{id}.{}", content.extension),
        "client": attribution::client_of(content, clients::list(vault, &connector.team).await?),
        "access_level": connector.access_level,
        "dcCreator": content.creator,
        "dcIdentifier": format!("{name}:{id}"),
        "metadata": metadata,
    }))
}
