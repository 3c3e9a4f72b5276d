//! What a person or a client does to one item.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::ItemStatus::{self, Completed, Expired, Failed, Held, Pending, Processing, Submitted};
use super::submission::{set_content_aside, set_request};
use super::{Item, dispatch, policy, repository};
use crate::auth::{Caller, users};
use crate::documents::Label;
use crate::error::{Error, Result};
use crate::ids::{ItemId, UserId};
use crate::sources::{Priority, SourceRequest};
use crate::vault::Vault;

const MAX_RESPONSE_BYTES: usize = 16 * 1024;
const MAX_TRANSACTION_ID_BYTES: usize = 200;
const RETRY_DELAY: Duration = Duration::from_secs(60);

/// A field that is left out stays as it is.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ItemEdit {
    /// Takes the place of the whole request.
    request_body: Option<SourceRequest>,
    priority: Option<Priority>,
    table_name: Option<Label>,
    status: Option<ItemStatus>,
    reset_attempts: Option<bool>,
}

/// A client's word on an item that it has processed.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ClientReport {
    transaction_id: Option<String>,
    error_message: Option<String>,
    response: Option<Value>,
}

pub async fn edit(vault: &Vault, caller: &Caller, id: &ItemId, mut edit: ItemEdit) -> Result<Item> {
    let before = repository::get_for(vault, caller, id).await?;
    let content = match &mut edit.request_body {
        Some(request) => set_content_aside(vault, &before, request).await?,
        None => None,
    };
    let settings = policy::get(vault, &caller.team).await?;
    let edited = change(vault, caller, id, |item| {
        if let Some(status) = edit.status {
            item.move_to(status, vault.clock.now())?;
        }
        if edit.request_body.is_some() || edit.table_name.is_some() {
            let request = edit.request_body.clone().unwrap_or_else(|| item.request.clone());
            // Lists leave the content out, so a request that comes back without it has not asked for a fetch.
            let is_same_source = request.source_url == item.request.source_url;
            item.content = content.clone().or(item.content.take().filter(|_| is_same_source));
            item.collection = edit.table_name.clone().or(item.collection.take());
            set_request(item, request, caller, &settings)?;
        }
        item.priority = edit.priority.unwrap_or(item.priority);
        if edit.reset_attempts == Some(true) {
            item.forget_attempts();
        }
        Ok(())
    });
    let edited = edited.await?;
    if edited.content.is_none() {
        repository::erase_content(vault, &before).await?;
    }
    Ok(edited)
}

pub async fn remove(vault: &Vault, caller: &Caller, id: &ItemId) -> Result<Item> {
    let item = repository::remove(vault, caller, id).await?;
    dispatch::wake(vault, &caller.team).await;
    Ok(item)
}

/// An item that `/maintainSource` has completed already keeps that result.
pub async fn complete(vault: &Vault, caller: &Caller, id: &ItemId, report: ClientReport) -> Result<Item> {
    report.check()?;
    let item = change(vault, caller, id, |item| {
        if item.status != Completed {
            report.record(item, "completed")?;
            item.complete(vault.clock.now());
        }
        Ok(())
    });
    let item = item.await?;
    repository::erase_content(vault, &item).await?;
    Ok(item)
}

/// The vault tries the item again a minute later, if it has attempts left. One failure is counted once.
pub async fn fail(vault: &Vault, caller: &Caller, id: &ItemId, report: ClientReport) -> Result<Item> {
    report.check()?;
    change(vault, caller, id, |item| {
        if !matches!(item.status, Failed | Expired) {
            report.record(item, "failed")?;
            item.attempts += u32::from(item.status != Processing);
            let message = report.error_message.as_deref().unwrap_or("the client gave no reason");
            item.fail(message, Some(RETRY_DELAY), vault.clock.now());
        }
        Ok(())
    })
    .await
}

pub async fn cancel(vault: &Vault, caller: &Caller, id: &ItemId) -> Result<Item> {
    change(vault, caller, id, |item| {
        item.require(&[Pending, Submitted, Processing, Failed, Expired, Held, ItemStatus::Cancelled], "cancelled")?;
        item.move_to(ItemStatus::Cancelled, vault.clock.now())
    })
    .await
}

/// Back to `submitted`, with all of its attempts.
pub async fn retry(vault: &Vault, caller: &Caller, id: &ItemId) -> Result<Item> {
    change(vault, caller, id, |item| {
        item.require(&[Failed, Expired], "retried")?;
        item.reset(vault.clock.now())?;
        item.move_to(Submitted, vault.clock.now())
    })
    .await
}

/// An item runs with its owner's rights and credits, so one that a member gives away is held until it is released.
pub async fn transfer(vault: &Vault, caller: &Caller, id: &ItemId, to: &UserId) -> Result<Item> {
    repository::get_for(vault, caller, id).await?;
    users::get(vault, &caller.team, to).await?.filter(|user| user.active).ok_or(Error::NotFound("user"))?;
    change(vault, caller, id, |item| {
        if item.status == Processing {
            return Err(Error::Conflict("an item that is processing cannot be transferred".into()));
        }
        if !caller.is_admin() && item.owner != *to && (item.status.is_in_line() || item.status == Expired) {
            item.move_to(Held, vault.clock.now())?;
        }
        item.owner = to.clone();
        Ok(())
    })
    .await
}

async fn change(vault: &Vault, by: &Caller, id: &ItemId, how: impl Fn(&mut Item) -> Result<()> + Sync) -> Result<Item> {
    let item = repository::update_as(vault, by, id, how).await?;
    dispatch::wake(vault, &by.team).await;
    Ok(item)
}

impl ClientReport {
    fn check(&self) -> Result<()> {
        if self.response.as_ref().is_some_and(|response| response.to_string().len() > MAX_RESPONSE_BYTES) {
            return Err(Error::TooLarge("response is over the limit of 16 KB".into()));
        }
        if self.transaction_id.as_ref().is_some_and(|id| id.len() > MAX_TRANSACTION_ID_BYTES) {
            return Err(Error::bad_request("transactionId is over the limit of 200 bytes"));
        }
        Ok(())
    }

    fn record(&self, item: &mut Item, done: &str) -> Result<()> {
        item.require(&[Pending, Submitted, Processing, Failed, Expired], done)?;
        if item.is_run_by_vault() {
            return Err(Error::Conflict("the vault is processing this item, and will record how it went".into()));
        }
        (item.response, item.transaction_id) = (self.response.clone(), self.transaction_id.clone());
        Ok(())
    }
}
