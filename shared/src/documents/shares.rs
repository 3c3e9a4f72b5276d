//! Share links: one document's current file, for whoever holds the link, for as long as its sharer may still share it.

use std::time::Duration;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Document, repository};
use crate::auth::secret::{Digest, Presented, SecretKind};
use crate::auth::{Caller, Delegation, Level};
use crate::error::{Error, Result};
use crate::ids::{DocumentId, ShareId, UserId};
use crate::store::{Key, Range, Record, Transaction, keys};
use crate::vault::Vault;

const USUAL_SECONDS: u64 = 7 * 86_400;
const MAX_SECONDS: u64 = 90 * 86_400;
const MAX_SHARES: usize = 100;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewShare {
    /// Seconds: seven days by default, and 90 days at most.
    pub expires_in: Option<u64>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Share {
    pub id: ShareId,
    pub document_id: DocumentId,
    pub created_by: UserId,
    pub created_at: Timestamp,
    pub expires_at: Timestamp,
}

#[derive(Serialize, Deserialize)]
struct Link {
    share: Share,
    sharer: Delegation,
    /// The document's at the time. Raising it takes the link back.
    access_level: Level,
    digest: Digest,
}

impl Record for Link {
    fn key(&self) -> Key {
        keys::share(&self.sharer.team, &self.share.document_id, &self.share.id)
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Some(self.share.expires_at)
    }
}

/// The share, and its token, which is never seen again.
pub async fn create(vault: &Vault, caller: &Caller, id: &DocumentId, request: NewShare) -> Result<(Share, String)> {
    let document = managed(vault, caller, id).await?;
    let seconds = request.expires_in.unwrap_or(USUAL_SECONDS);
    if !(1..=MAX_SECONDS).contains(&seconds) {
        return Err(Error::bad_request(format!(
            "expires_in must be from 1 to {MAX_SECONDS} seconds, which is 90 days"
        )));
    }
    if document.session.is_some() {
        return Err(Error::Conflict("a file that is attached to a conversation cannot be shared".into()));
    }
    if !document.active {
        return Err(Error::Conflict("a document that is not active cannot be shared".into()));
    }
    if unexpired(vault, &document).await?.len() >= MAX_SHARES {
        return Err(Error::Conflict(format!("the document is at the limit of {MAX_SHARES} share links: revoke one")));
    }
    let (created_at, created_by) = (vault.clock.now(), caller.user.clone());
    let expires_at = created_at + Duration::from_secs(seconds);
    let share = Share { id: ShareId::generate(), document_id: document.id, created_by, created_at, expires_at };
    let (token, digest) = SecretKind::ShareLink.issue(&caller.team, &format!("{id}-{}", share.id));
    let link = Link { share, sharer: Delegation::of(caller), access_level: document.access_level, digest };
    vault.records.commit(Transaction::new().create(&link)).await?;
    Ok((link.share, token))
}

/// Oldest first.
pub async fn list(vault: &Vault, caller: &Caller, id: &DocumentId) -> Result<Vec<Share>> {
    unexpired(vault, &managed(vault, caller, id).await?).await
}

pub async fn revoke(vault: &Vault, caller: &Caller, id: &DocumentId, share: &ShareId) -> Result<Share> {
    let document = managed(vault, caller, id).await?;
    let link = vault.records.get::<Link>(&keys::share(&document.team, id, share)).await?;
    let link = link.ok_or(Error::NotFound("share link"))?;
    vault.records.commit(Transaction::new().delete(link.key())).await?;
    Ok(link.value.share)
}

/// The document behind a link. A stranger is not told why there is none.
pub async fn open(vault: &Vault, token: &str) -> Result<Document> {
    let gone = || Error::NotFound("share link, or it has ended");
    let token = Presented::parse(token).ok_or_else(gone)?;
    let ids = token.id.rsplit_once('-').and_then(|(id, share)| Some((id.parse().ok()?, share.parse().ok()?)));
    let (id, share): (DocumentId, ShareId) = ids.ok_or_else(gone)?;
    let link = vault.records.get::<Link>(&keys::share(&token.team, &id, &share)).await?;
    let link = link.filter(|link| link.digest == token.digest && vault.clock.now() < link.share.expires_at);
    let link = link.ok_or_else(gone)?;
    match async { managed(vault, &link.sharer.caller(vault).await?, &id).await }.await {
        Ok(document) if document.active && document.access_level <= link.access_level => Ok(document),
        Ok(_) | Err(Error::Unauthorized(_) | Error::Forbidden(_) | Error::NotFound(_)) => Err(gone()),
        Err(error) => Err(error),
    }
}

pub(super) async fn erase(vault: &Vault, document: &Document) -> Result<()> {
    Ok(vault.records.delete_all(links(vault, document).await?.iter().map(Record::key).collect()).await?)
}

async fn managed(vault: &Vault, caller: &Caller, id: &DocumentId) -> Result<Document> {
    let document = repository::get_for(vault, caller, id).await?;
    if !document.is_managed_by(caller) {
        return Err(Error::Forbidden("only its owner or an admin may share this document".into()));
    }
    Ok(document)
}

async fn unexpired(vault: &Vault, document: &Document) -> Result<Vec<Share>> {
    let shares = links(vault, document).await?.into_iter().map(|link| link.share);
    Ok(shares.filter(|share| vault.clock.now() < share.expires_at).collect())
}

async fn links(vault: &Vault, document: &Document) -> Result<Vec<Link>> {
    Ok(vault.records.list(Range::all(keys::shares(&document.team, &document.id))).await?)
}
