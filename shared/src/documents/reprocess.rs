//! Sends a document through the pipeline again, with its password if it is locked.

use super::{Document, State, pictures, repository};
use crate::auth::Caller;
use crate::error::{Error, Result};
use crate::extract::limits::MAX_PICTURE_SIDE;
use crate::ids::DocumentId;
use crate::jobs::{Action, Job, Outbox};
use crate::store::encode;
use crate::vault::Vault;

/// Scans in a locked file have to be drawn while the request that brought the password lasts.
const MAX_UNLOCKED_PICTURES: usize = 50;

/// The job, or `None` for a type that is not read. Asking again while the document is being processed changes nothing.
pub async fn request(vault: &Vault, caller: &Caller, id: &DocumentId, password: Option<String>) -> Result<Option<Job>> {
    let document = repository::get_for(vault, caller, id).await?;
    repository::require_manager(&document, caller)?;
    if document.is_unsupported() {
        return Ok(None);
    }
    let is_unlocking = password.is_some();
    if is_unlocking {
        unlock(vault, &document, password).await?;
    }
    let document = repository::update_as(vault, caller, id, |document, outbox| {
        if document.deleted_at.is_some() {
            return Err(Error::NotFound("document"));
        }
        if is_unlocking || document.state(vault.clock.now()) != State::Processing {
            queue(vault, document, outbox, caller);
        }
        Ok(())
    });
    Ok(Some(document.await?.job(Action::ProcessDocument)))
}

pub(super) fn queue(vault: &Vault, document: &mut Document, outbox: &mut Outbox, caller: &Caller) {
    document.start(vault.clock.now());
    outbox.enqueue(document.job(Action::ProcessDocument), &caller.user);
}

/// Reads the file here and now and stores what it gave, because a job would have to keep the password.
async fn unlock(vault: &Vault, document: &Document, password: Option<String>) -> Result<()> {
    let mut input = pictures::input(vault, document).await?;
    input.password = password;
    let extracted = vault.sandbox.read(&input).await?;
    let scans = extracted.pages.iter().filter(|page| page.unread).map(|page| page.number);
    let scans: Vec<_> = scans.take(MAX_UNLOCKED_PICTURES).collect();
    if !scans.is_empty() {
        pictures::draw_and_keep(vault, document, &input, &scans, MAX_PICTURE_SIDE).await?;
    }
    Ok(vault.blobs.put(&document.blobs().unlocked(&document.file.sha256), encode(&extracted).into()).await?)
}
