//! erase-traces: follows a purge, and removes what other records had taken from the purged documents.

use std::collections::HashSet;

use futures::TryStreamExt;

use crate::chat;
use crate::classify::{self, tag_key};
use crate::documents::repository;
use crate::documents::trash::Purged;
use crate::error::Result;
use crate::ids::TeamId;
use crate::jobs::{Deadline, Progress};
use crate::queue;
use crate::store::{Range, Record, Transaction, keys};
use crate::vault::Vault;

pub async fn run(vault: &Vault, team: &TeamId, deadline: Deadline) -> Result<Progress> {
    for purged in vault.records.list::<Purged>(Range::all(keys::purged_documents(team))).await? {
        queue::repository::remove_for_document(vault, team, &purged.document).await?;
        vault.records.commit(Transaction::new().delete(purged.key())).await?;
        if deadline.is_near() {
            return Ok(Progress::Unfinished);
        }
    }
    if !chat::erase_purged_sources(vault, team, deadline).await? {
        return Ok(Progress::Unfinished);
    }
    classify::prune_tags(vault, team, tags_in_use(vault, team)).await?;
    vault.records.drop_leftovers().await?;
    Ok(Progress::Done)
}

/// The trash counts, since a document may come back from it.
async fn tags_in_use(vault: &Vault, team: &TeamId) -> Result<HashSet<String>> {
    let (mut keys, mut documents) = (HashSet::new(), repository::walk(vault, team, None));
    while let Some(document) = documents.try_next().await? {
        keys.extend(document.classification.tags.iter().map(|tag| tag_key(tag)));
    }
    Ok(keys)
}
