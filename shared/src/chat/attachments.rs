//! The documents that a conversation is held to.

use std::time::{Duration, Instant};

use bytes::Bytes;

use super::asked::Asked;
use super::draft::Draft;
use super::memory::Memory;
use super::plan::{Plan, Written};
use super::{Event, Phase, Request, conversations};
use crate::auth::{Caller, Level};
use crate::documents::attached::Attached;
use crate::documents::{Document, Reading, Status, pictures, repository, trash};
use crate::error::{Error, Result};
use crate::extract::limits::MAX_PICTURE_SIDE;
use crate::ids::{DocumentId, SessionId, TeamId};
use crate::text::first_chars;
use crate::vault::Vault;

const MAX_WAIT: Duration = Duration::from_mins(3);
const POLL: Duration = Duration::from_millis(250);
const BETWEEN_REPORTS: Duration = Duration::from_secs(2);
/// What Bedrock takes in one message.
const MAX_PICTURES: usize = 20;
const MAX_DIRECT_CHARS: usize = 1_000_000;

pub fn is_picture(document: &Document) -> bool {
    document.file.mime_type.starts_with("image/") && !document.is_unsupported()
}

/// The request's attachments, or else those of its conversation that are still there.
pub async fn find(
    vault: &Vault,
    caller: &Caller,
    session: &SessionId,
    request: &Request,
    memory: &Memory,
) -> Result<Vec<Document>> {
    let ids = request.attachments.as_ref().unwrap_or(&memory.attachments);
    let found = usable(vault, caller, session, ids).await?;
    if request.attachments.is_some() && !ids.iter().all(|id| found.iter().any(|file| file.id == *id)) {
        return Err(Error::NotFound("attachment"));
    }
    if found.is_empty() && !ids.is_empty() {
        let cure = "send other attachments, or an empty list to ask the whole vault";
        return Err(Error::Conflict(format!("the conversation's attachments are no longer available: {cure}")));
    }
    if found.is_empty() && request.is_direct {
        return Err(Error::bad_request("the direct mode needs attachments"));
    }
    Ok(found)
}

/// In the order of `ids`, each once.
async fn usable(vault: &Vault, caller: &Caller, session: &SessionId, ids: &[DocumentId]) -> Result<Vec<Document>> {
    let mut found = repository::get_many(vault, &caller.team, ids.to_vec()).await?;
    Ok(ids.iter().filter_map(|id| found.remove(id)).filter(|file| file.is_usable_in(caller, session)).collect())
}

/// The attachments once they have been read, and a warning for each that the answer has to do without.
pub async fn wait(asked: &Asked, draft: &Draft) -> Result<(Vec<Document>, Vec<String>)> {
    let Asked { vault, caller, session, request, .. } = asked;
    let is_ready = |file: &Document| {
        let needs_no_index = request.is_direct || !file.has_text();
        file.status != Status::Pending && (needs_no_index || file.is_searchable() || file.status == Status::Failed)
    };
    let (mut files, started, mut last_report) = (asked.attachments.clone(), Instant::now(), None::<Instant>);
    while !files.iter().all(is_ready) && started.elapsed() < MAX_WAIT {
        if last_report.is_none_or(|at| at.elapsed() >= BETWEEN_REPORTS) {
            let remaining = Some(files.iter().filter(|file| !is_ready(file)).count());
            draft.send(Event::Progress { phase: Phase::Waiting, remaining, model: None });
            last_report = Some(Instant::now());
        }
        tokio::time::sleep(POLL).await;
        files = usable(vault, caller, session, &Vec::from_iter(files.into_iter().map(|file| file.id))).await?;
    }
    let warning = |file: &Document| match &file.error {
        _ if !is_ready(file) => Some(format!("{} is still being read", file.path.file_name())),
        Some(error) if !file.has_text() && !is_picture(file) => {
            Some(format!("{} could not be read: {}", file.path.file_name(), error.message))
        }
        _ => None,
    };
    let warnings = files.iter().filter_map(warning).collect();
    Ok((files, warnings))
}

/// The answer of the direct mode: their text, each under its name if there are several.
pub async fn text(Asked { vault, query, .. }: &Asked, files: &[Document]) -> Result<Plan> {
    let (mut plan, mut parts) = (Plan { filter: query.filter.clone(), ..Plan::default() }, Vec::new());
    for (file, edition) in files.iter().filter_map(|file| Some((file, file.current_reading()?))) {
        let pages = Reading::load(vault, file, edition).await?.extracted.pages;
        plan.grounds.add_text(vault, file, edition.version, 1, pages.first().map_or("", |page| &page.text)).await?;
        parts.extend((files.len() > 1).then(|| format!("# {}", file.path.file_name())));
        parts.extend(pages.into_iter().map(|page| page.text).filter(|text| !text.is_empty()));
    }
    let whole = if parts.is_empty() { "The attachments hold no text.".into() } else { parts.join("\n\n") };
    let text = first_chars(&whole, MAX_DIRECT_CHARS);
    if text.len() < whole.len() {
        plan.warnings.push(format!("the text was cut off after {MAX_DIRECT_CHARS} characters"));
    }
    Ok(Plan { written: Some(Written { text: text.into(), citations: Vec::new(), confidence: 1.0 }), ..plan })
}

/// The pictures among them, for a model that can see. Each becomes a source, so the answer goes when the picture does.
pub async fn pictures(
    Asked { vault, route, request, .. }: &Asked,
    files: &[Document],
    plan: &mut Plan,
) -> Result<Vec<Bytes>> {
    let mut jpegs = Vec::new();
    for file in files.iter().filter(|file| is_picture(file)).take(MAX_PICTURES.saturating_sub(request.jpegs.len())) {
        if !route.cards[0].vision {
            plan.warnings.push(format!("the model cannot see {}, and has only its text", file.path.file_name()));
            continue;
        }
        match pictures::page(vault, file, 1, MAX_PICTURE_SIDE).await {
            Err(Error::Extract(error)) => {
                plan.warnings.push(format!("{} cannot be shown: {error}", file.path.file_name()))
            }
            jpeg => jpegs.push(jpeg?),
        }
        if plan.grounds.iter().all(|ground| ground.document.id != file.id) {
            plan.grounds.add_text(vault, file, file.file.version, 1, "").await?;
        }
    }
    Ok(jpegs)
}

/// Purges those of `ids` that belong to this conversation alone.
pub async fn purge_own(vault: &Vault, caller: &Caller, session: &SessionId, ids: Vec<DocumentId>) -> Result<()> {
    for (id, file) in repository::get_many(vault, &caller.team, ids).await? {
        if file.session.as_ref() == Some(session) && file.owner_id == caller.user {
            Box::pin(purge_own(vault, caller, session, file.attachments)).await?;
            trash::purge(vault, caller, &id).await?;
        }
    }
    Ok(())
}

/// Purges the files whose conversation has expired, or was never begun.
pub async fn purge_abandoned_attachments(vault: &Vault, team: &TeamId) -> Result<()> {
    for (file, reminder) in Attached::due(vault, team).await? {
        if let Some(Document { id, owner_id, session: Some(session), .. }) = file {
            let owner = Caller::new(team.clone(), owner_id, Level::default());
            match conversations::get(vault, &owner, &session).await {
                Err(Error::NotFound(_)) => drop(trash::purge(vault, &owner, &id).await?),
                conversation => {
                    conversation?;
                    reminder.postpone(vault).await?;
                    continue;
                }
            }
        }
        reminder.dismiss(vault).await?;
    }
    Ok(())
}
