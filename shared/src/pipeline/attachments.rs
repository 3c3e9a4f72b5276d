//! Makes a mail's attachments documents of their own, below the mail's path.

use crate::auth::{Caller, Level};
use crate::documents::intake::{self, Origin, Placement};
use crate::documents::{Document, edit, repository};
use crate::error::{Error, Result};
use crate::extract::Attachment;
use crate::extract::limits::MAX_NESTING;
use crate::vault::Vault;

const MAX_ATTACHMENTS: usize = 200;
/// With those of the mail's earlier versions.
const MAX_REMEMBERED: usize = 1_000;

/// Returns a warning if any were left inside the mail.
pub async fn add_all(vault: &Vault, mail: &Document, attachments: Vec<Attachment>) -> Result<Option<String>> {
    let left_inside = |why: &str| Some(format!("some attachments were left inside the mail: {why}"));
    if mail.nesting >= MAX_NESTING && !attachments.is_empty() {
        return Ok(left_inside(&format!("it is at the limit of {MAX_NESTING} mails within each other")));
    }
    let over_limit = attachments.len() > MAX_ATTACHMENTS;
    let mut warning = left_inside(&format!("it is over the limit of {MAX_ATTACHMENTS}")).filter(|_| over_limit);
    // With the lowest rights, so that an attachment cannot replace somebody else's document.
    let owner = Caller::new(mail.team.clone(), mail.owner_id.clone(), Level::default());
    let mut ids = Vec::new();
    for attachment in attachments.into_iter().take(MAX_ATTACHMENTS) {
        match add(vault, &owner, mail, attachment).await {
            Err(error) if error.category().retry_delay().is_none() => warning = left_inside(&error.to_string()),
            outcome => ids.push(outcome?.id),
        }
    }
    if !ids.is_empty() {
        let recorded = repository::update(vault, &mail.team, &mail.id, |mail, _| {
            mail.attachments.retain(|id| !ids.contains(id));
            mail.attachments.splice(..0, ids.clone());
            mail.attachments.truncate(MAX_REMEMBERED);
            Ok(())
        });
        // The mail may have been hidden while it was being read.
        edit::restrict_attachments(vault, &recorded.await?).await?;
    }
    Ok(warning)
}

async fn add(
    vault: &Vault,
    owner: &Caller,
    mail: &Document,
    Attachment { name, bytes }: Attachment,
) -> Result<Document> {
    let path = format!("{}/{name}", mail.path).try_into().map_err(Error::bad_request)?;
    let placement =
        Placement { collection: mail.collection.clone(), client: mail.client.clone(), ..Placement::at(path) };
    intake::add(vault, owner, &placement, Origin::Attachment { mail }, bytes.into()).await
}
