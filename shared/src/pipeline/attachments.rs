//! Makes a mail's attachments documents of their own, below the mail's path.

use crate::auth::{Caller, Level};
use crate::documents::Document;
use crate::documents::intake::{self, Origin, Placement};
use crate::error::{Error, Result};
use crate::extract::Attachment;
use crate::extract::limits::MAX_NESTING;
use crate::vault::Vault;

const MAX_ATTACHMENTS: usize = 200;

/// Returns a warning if any were left inside the mail.
pub async fn add_all(vault: &Vault, mail: &Document, attachments: Vec<Attachment>) -> Result<Option<String>> {
    let left_inside = |why: &str| Some(format!("some attachments were left inside the mail: {why}"));
    if mail.nesting >= MAX_NESTING && !attachments.is_empty() {
        return Ok(left_inside(&format!("it is at the limit of {MAX_NESTING} mails within each other")));
    }
    let over_limit = attachments.len() > MAX_ATTACHMENTS;
    let mut warning = left_inside(&format!("it is over the limit of {MAX_ATTACHMENTS}")).filter(|_| over_limit);
    // With the lowest rights, so that an attachment cannot replace somebody else's document.
    let owner = Caller { user: mail.owner_id.clone(), email: None, team: mail.team.clone(), level: Level::default() };
    for attachment in attachments.into_iter().take(MAX_ATTACHMENTS) {
        match add(vault, &owner, mail, attachment).await {
            Err(error) if error.category().retry_delay().is_none() => warning = left_inside(&error.to_string()),
            outcome => outcome?,
        }
    }
    Ok(warning)
}

async fn add(vault: &Vault, owner: &Caller, mail: &Document, Attachment { name, bytes }: Attachment) -> Result<()> {
    let placement = Placement {
        path: format!("{}/{name}", mail.path).try_into().map_err(Error::bad_request)?,
        collection: mail.collection.clone(),
        client: mail.client.clone(),
        access_level: Some(mail.access_level),
    };
    intake::add(vault, owner, &placement, Origin::Attachment { mail }, bytes.into()).await.map(drop)
}
