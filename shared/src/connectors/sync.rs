//! Goes through a service's list page by page. The cursor is saved after each, so nothing makes it start over.

use std::time::Duration;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::marks::{self, Arrival, Listed, Mark};
use super::service::{Entry, EntryPage};
use super::setup::{self, Connector};
use super::{Service, fathom, helpscout};
use crate::auth::Caller;
use crate::error::{Error, Failure, Result};
use crate::ids::{TeamId, short_digest};
use crate::jobs::{Deadline, Job, Outbox, Progress};
use crate::queue::dispatch;
use crate::store::{Key, Range, Record, Records, Stored, Transaction, keys};
use crate::vault::Vault;

/// A sync looks back this far before the last one began: Fathom lists a meeting only once it is transcribed.
const FATHOM_OVERLAP: Duration = Duration::from_secs(24 * 3_600);
const HELPSCOUT_OVERLAP: Duration = Duration::from_secs(10 * 60);
const MARKS_PER_STEP: usize = 50;

#[derive(Clone, Serialize, Deserialize)]
struct SyncRecord {
    team: TeamId,
    service: Service,
    /// A digest of the credential that the cursor and `since` hold for.
    account: String,
    /// `None` lists everything.
    since: Option<Timestamp>,
    position: Position,
    view: SyncView,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Position {
    Listing {
        cursor: Option<String>,
    },
    /// After a full list: looking for what an earlier sync listed and this one did not.
    Pruning {
        after: Option<u64>,
    },
    Finished,
}

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct SyncView {
    state: SyncState,
    /// Whether it lists everything, and so notices deletions.
    full: bool,
    started_at: Timestamp,
    finished_at: Option<Timestamp>,
    /// When the service's rate limit lets it go on.
    resumes_at: Option<Timestamp>,
    seen: u64,
    /// How many were new, changed or deleted.
    queued: u64,
    /// How many were not in the format of the service's API.
    skipped: u64,
    error: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum SyncState {
    Running,
    Waiting,
    Done,
    Failed,
}

enum Api<'a> {
    Fathom(fathom::Api<'a>),
    HelpScout(helpscout::Api<'a>),
}

impl Record for SyncRecord {
    fn key(&self) -> Key {
        keys::connector_sync(&self.team, self.service.as_str())
    }
}

async fn get(vault: &Vault, team: &TeamId, service: Service) -> Result<Option<Stored<SyncRecord>>> {
    Ok(vault.records.get(&keys::connector_sync(team, service.as_str())).await?)
}

pub(super) async fn status(vault: &Vault, team: &TeamId, service: Service) -> Result<Option<SyncView>> {
    Ok(get(vault, team, service).await?.map(|sync| sync.value.view))
}

/// Takes up a sync that failed, or starts one of what has changed since the last. One that is under way goes on.
pub async fn start(vault: &Vault, caller: &Caller, service: Service, full: bool) -> Result<()> {
    caller.require_admin("sync")?;
    let team = &caller.team;
    let account = account(&connector_for_sync(vault, team, service).await?);
    let overlap = if service == Service::Fathom { FATHOM_OVERLAP } else { HELPSCOUT_OVERLAP };
    Records::until_settled(|| async {
        let stored = get(vault, team, service).await?;
        let last = stored.as_deref().filter(|last| last.account == account);
        let mut sync = match last.filter(|last| last.position != Position::Finished && (last.view.full || !full)) {
            Some(last) if last.view.state != SyncState::Failed => return Ok(()),
            Some(last) => last.clone(),
            None => {
                let since = last.filter(|_| !full).map(|last| last.view.started_at - overlap);
                let (position, view) =
                    (Position::Listing { cursor: None }, SyncView::new(since.is_none(), vault.clock.now()));
                SyncRecord { team: team.clone(), service, account: account.clone(), since, position, view }
            }
        };
        (sync.view.state, sync.view.error) = (SyncState::Running, None);
        let mut outbox = Outbox::default();
        outbox.enqueue(Job::for_team(service.sync_action(), team), &caller.user);
        outbox.commit(vault, Transaction::new().replace(stored.as_ref(), &sync)).await
    })
    .await
}

pub async fn run(vault: &Vault, team: &TeamId, service: Service, deadline: Deadline) -> Result<Progress> {
    match go_on(vault, team, service, deadline).await {
        Err(Error::TooManyRequests { retry_after }) => {
            let resumes_at = Some(vault.clock.now() + retry_after);
            note(vault, team, service, |view| (view.state, view.resumes_at) = (SyncState::Waiting, resumes_at)).await?;
            Ok(Progress::Later(retry_after))
        }
        outcome => outcome,
    }
}

pub async fn give_up(vault: &Vault, team: &TeamId, service: Service, failure: &Failure) -> Result<()> {
    let error = Some(failure.message.clone());
    note(vault, team, service, |view| {
        (view.state, view.resumes_at, view.error) = (SyncState::Failed, None, error.clone())
    })
    .await
}

async fn go_on(vault: &Vault, team: &TeamId, service: Service, deadline: Deadline) -> Result<Progress> {
    if get(vault, team, service).await?.is_none() {
        return Ok(Progress::Done);
    }
    let connector = connector_for_sync(vault, team, service).await?;
    let api = Api::open(vault, &connector).await?;
    while let Some(stored) = get(vault, team, service).await?.filter(|sync| sync.position != Position::Finished) {
        if deadline.is_near() {
            return Ok(Progress::Unfinished);
        }
        if stored.account != account(&connector) {
            return Err(Error::Conflict("the credentials were changed during the sync: start it again".into()));
        }
        let mut sync = stored.value.clone();
        sync.position = match &stored.position {
            Position::Listing { cursor } => sync.list(vault, &connector, &api, cursor.as_deref()).await?,
            Position::Pruning { after } => sync.prune(vault, &connector, &api, *after).await?,
            Position::Finished => Position::Finished,
        };
        let is_finished = sync.position == Position::Finished;
        sync.view.state = if is_finished { SyncState::Done } else { SyncState::Running };
        (sync.view.resumes_at, sync.view.finished_at) = (None, is_finished.then(|| vault.clock.now()));
        vault.records.commit(Transaction::new().replace(Some(&stored), &sync)).await?;
        dispatch::wake(vault, team).await;
    }
    Ok(Progress::Done)
}

impl SyncRecord {
    async fn list(
        &mut self,
        vault: &Vault,
        connector: &Connector,
        api: &Api<'_>,
        cursor: Option<&str>,
    ) -> Result<Position> {
        let EntryPage { entries, unreadable, next } = match api {
            Api::Fathom(api) => api.page(self.since, cursor, vault.clock.now()).await?,
            Api::HelpScout(api) => api.page(self.since, cursor, vault.clock.now()).await?,
        };
        let arrival = Arrival::Listed(Listed { started_at: self.view.started_at, account: self.account.clone() });
        self.view.seen += entries.len() as u64 + unreadable;
        self.view.skipped += unreadable;
        for entry in entries {
            match marks::take_in(vault, connector, &entry, &arrival).await {
                Ok(item) => self.view.queued += u64::from(item.is_some()),
                // One odd entry must not keep the rest out for ever.
                Err(Error::BadRequest(_)) => self.view.skipped += 1,
                Err(error) => return Err(error),
            }
        }
        match next {
            Some(next) if Some(next.as_str()) == cursor => {
                Err(Error::Conflict("the list's cursor does not advance".into()))
            }
            Some(next) => Ok(Position::Listing { cursor: Some(next) }),
            None if self.view.full => Ok(Position::Pruning { after: None }),
            None => Ok(Position::Finished),
        }
    }

    /// A list can miss an entry, so one is deleted only if the service says that it is gone. It stops at the first that
    /// it has to ask about, so that a rate limit costs no more than that one call.
    async fn prune(
        &mut self,
        vault: &Vault,
        connector: &Connector,
        api: &Api<'_>,
        after: Option<u64>,
    ) -> Result<Position> {
        let range = Range::first(MARKS_PER_STEP, keys::connector_marks(&self.team, self.service.as_str()));
        let marks = vault.records.list::<Mark>(range.after(after.map(keys::ordinal))).await?;
        let is_missed = |listed: &Listed| listed.account == self.account && listed.started_at < self.view.started_at;
        let missed = marks.iter().find(|mark| mark.digest.is_some() && mark.listed.as_ref().is_some_and(is_missed));
        if let Some(&Mark { id, .. }) = missed {
            let now = vault.clock.now();
            let entry = match api {
                Api::Fathom(api) => api.is_gone(id).await?.then_some(Entry { id, as_of: now, content: None }),
                Api::HelpScout(api) => Some(api.entry(id, now).await?),
            };
            if let Some(entry) = entry {
                self.view.queued +=
                    u64::from(marks::take_in(vault, connector, &entry, &Arrival::Fetched).await?.is_some());
            }
        }
        Ok(missed.or(marks.last()).map_or(Position::Finished, |last| Position::Pruning { after: Some(last.id) }))
    }
}

impl SyncView {
    fn new(full: bool, started_at: Timestamp) -> Self {
        let state = SyncState::Running;
        Self {
            state,
            full,
            started_at,
            finished_at: None,
            resumes_at: None,
            seen: 0,
            queued: 0,
            skipped: 0,
            error: None,
        }
    }
}

impl<'a> Api<'a> {
    async fn open(vault: &'a Vault, connector: &'a Connector) -> Result<Self> {
        let [app_id, secret] =
            [&connector.app_id, &connector.api_secret].map(|text| text.as_deref().unwrap_or_default());
        Ok(match connector.service {
            Service::Fathom => Self::Fathom(fathom::Api { base_url: &vault.settings.fathom_url, key: secret }),
            Service::HelpScout => {
                Self::HelpScout(helpscout::Api::sign_in(&vault.settings.helpscout_url, app_id, secret).await?)
            }
        })
    }
}

async fn connector_for_sync(vault: &Vault, team: &TeamId, service: Service) -> Result<Connector> {
    let connector =
        setup::get(vault, team, service).await?.map(|stored| stored.value).filter(Connector::has_credentials);
    let missing = format!("{} has no credentials: give them to PUT /connectors/{}", service.title(), service.as_str());
    connector.ok_or(Error::Conflict(missing))
}

fn account(connector: &Connector) -> String {
    short_digest(connector.app_id.as_ref().or(connector.api_secret.as_ref()).map_or(&[], String::as_bytes))
}

async fn note(vault: &Vault, team: &TeamId, service: Service, change: impl Fn(&mut SyncView) + Sync) -> Result<()> {
    Records::until_settled(|| async {
        let Some(stored) = get(vault, team, service).await? else { return Ok(()) };
        let mut sync = stored.value.clone();
        change(&mut sync.view);
        Ok(vault.records.commit(Transaction::new().replace(Some(&stored), &sync)).await?)
    })
    .await
}
