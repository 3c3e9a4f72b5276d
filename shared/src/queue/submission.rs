//! How items come to be: submitted to wait in the queue, or made by `/maintainSource` to run at once.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use super::item::Step;
use super::policy::{self, QueueSettings};
use super::{Item, ItemStatus, dispatch, repository, run};
use crate::auth::{Caller, teams};
use crate::documents::Label;
use crate::error::{Error, Result};
use crate::ids::{ItemId, short_digest};
use crate::jobs::pause;
use crate::sources::{ActionType, Priority, SourceReport, SourceRequest};
use crate::store::{Records, Transaction, keys};
use crate::vault::Vault;

/// API Gateway gives up after 29 seconds, and a cold start takes some of them.
const LONGEST_WAIT: Duration = Duration::from_secs(22);
const FIRST_POLL: Duration = Duration::from_millis(20);
const SLOWEST_POLL: Duration = Duration::from_millis(400);

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Submission {
    request_body: SourceRequest,
    priority: Option<Priority>,
    /// A collection.
    table_name: Option<Label>,
}

/// What the body of `/maintainSource` holds besides the request itself.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct RunOptions {
    priority: Option<Priority>,
    /// A collection.
    table_name: Option<Label>,
    /// An item to run this as, in place of a new one.
    queue_id: Option<ItemId>,
    /// Answers 202 at once.
    r#async: Option<bool>,
}

/// Gives `item` a request, if `caller` may make it.
pub(super) fn set_request(item: &mut Item, request: SourceRequest, by: &Caller, team: &QueueSettings) -> Result<()> {
    if item.is_run_by_vault() {
        return Err(Error::Conflict("an item that is processing cannot be changed".into()));
    }
    request.check()?;
    check_rights(&request, by.is_admin(), team)?;
    item.approved_by = by.is_admin().then(|| by.user.clone());
    item.request = request;
    Ok(())
}

pub(super) fn check_rights(request: &SourceRequest, is_admin: bool, team: &QueueSettings) -> Result<()> {
    let skips_moderation = request.skip_moderation == Some(true) && !team.members_may_skip_moderation;
    match request.admin_option().or(skips_moderation.then_some("skipModeration")) {
        Some(option) if !is_admin => Err(Error::Forbidden(format!("only an admin may set {option}"))),
        _ => Ok(()),
    }
}

/// Moves a request's content to a blob, and returns the digest that names it.
pub(super) async fn set_content_aside(
    vault: &Vault,
    item: &Item,
    request: &mut SourceRequest,
) -> Result<Option<String>> {
    request.check()?;
    let Some(content) = request.content.take() else { return Ok(None) };
    let digest = short_digest(content.as_bytes());
    vault.blobs.put(&keys::item_content(&item.team, &item.id, &digest), content.into()).await?;
    Ok(Some(digest))
}

/// A `pending` item of the caller's, which is yet to be saved.
pub async fn draft(vault: &Vault, caller: &Caller, request: SourceRequest) -> Result<Item> {
    let mut item = Item::new(caller.team.clone(), caller.user.clone(), request.clone(), vault.clock.now());
    set_request(&mut item, request, caller, &policy::get(vault, &caller.team).await?)?;
    teams::ensure(vault, &caller.team).await?;
    let mut request = item.request.clone();
    let content = set_content_aside(vault, &item, &mut request).await?;
    Ok(Item { request, content, ..item })
}

pub async fn submit(vault: &Vault, caller: &Caller, submission: Submission) -> Result<Item> {
    let mut item = draft(vault, caller, submission.request_body).await?;
    (item.priority, item.collection) = (submission.priority.unwrap_or_default(), submission.table_name);
    Records::until_settled(|| repository::save(vault, None, &item, Transaction::new())).await?;
    dispatch::wake(vault, &caller.team).await;
    Ok(item)
}

/// Runs a request, and reports how it went or, with status 202, that it goes on.
pub async fn maintain(
    vault: &Vault,
    caller: &Caller,
    request: SourceRequest,
    options: RunOptions,
) -> Result<SourceReport> {
    let give_up = vault.clock.now() + LONGEST_WAIT;
    let waits = options.r#async != Some(true) && !pause::is_paused(vault, &caller.team).await?;
    // Someone who waits goes ahead of the line.
    let launch = |item: &mut Item| {
        item.priority = options.priority.unwrap_or(item.priority);
        item.collection = options.table_name.clone().or(item.collection.take());
        if waits {
            item.start(Step::Preparing, vault.clock.now());
            return Ok(());
        }
        item.attempts -= u32::from(item.step() == Some(&Step::WithClient));
        item.move_to(ItemStatus::Submitted, vault.clock.now())
    };
    let mut item = match &options.queue_id {
        Some(id) => take_over(vault, caller, id, request, &options, launch).await?,
        None => {
            if request.action() == ActionType::Process {
                return Err(Error::bad_request("one of addDocs, delDocs and updDocs has to be true"));
            }
            if request.active == Some(false) {
                caller.require_admin("set active")?;
            }
            let mut item = draft(vault, caller, request).await?;
            launch(&mut item)?;
            Records::until_settled(|| repository::save(vault, None, &item, Transaction::new())).await?;
            item
        }
    };
    if !waits {
        dispatch::wake(vault, &caller.team).await;
        return Ok(run::report(&item, 202, "Document queued for processing".into()));
    }
    let mut pause = FIRST_POLL;
    while item.status == ItemStatus::Processing && vault.clock.now() < give_up {
        tokio::time::sleep(pause).await;
        pause = (pause + pause / 4).min(SLOWEST_POLL);
        item = repository::get_for(vault, caller, &item.id).await?;
    }
    Ok(outcome(&item))
}

async fn take_over(
    vault: &Vault,
    caller: &Caller,
    id: &ItemId,
    mut request: SourceRequest,
    options: &RunOptions,
    launch: impl Fn(&mut Item) -> Result<()> + Sync,
) -> Result<Item> {
    use ItemStatus::{Expired, Failed, Pending, Processing, Submitted};
    let content = set_content_aside(vault, &repository::get_for(vault, caller, id).await?, &mut request).await?;
    let settings = policy::get(vault, &caller.team).await?;
    repository::update_as(vault, caller, id, |item| {
        item.require(&[Pending, Submitted, Processing, Failed, Expired], "run")?;
        // The item's own request may hold options that an admin allowed.
        let is_as_it_was = item.request == request
            && (content.is_none() || content == item.content)
            && (options.table_name.is_none() || options.table_name == item.collection);
        if !is_as_it_was || item.is_run_by_vault() {
            set_request(item, request.clone(), caller, &settings)?;
        }
        item.content = content.clone().or(item.content.take());
        launch(item)
    })
    .await
}

fn outcome(item: &Item) -> SourceReport {
    let has_ended = matches!(item.status, ItemStatus::Completed | ItemStatus::Failed | ItemStatus::Expired);
    let recorded = item.response.as_ref().filter(|_| has_ended).and_then(|json| SourceReport::deserialize(json).ok());
    recorded.unwrap_or_else(|| match item.status {
        ItemStatus::Processing | ItemStatus::Submitted => {
            run::report(item, 202, "Document queued for processing".into())
        }
        status => run::report(item, 409, format!("the item was made {} before it finished", status.as_str())),
    })
}
