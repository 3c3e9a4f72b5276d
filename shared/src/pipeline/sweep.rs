//! The scheduled sweep: what lets stale documents recover by themselves.

use std::time::Duration;

use crate::auth::teams;
use crate::documents::trash;
use crate::error::Result;
use crate::ids::TeamId;
use crate::vault::Vault;
use crate::{chat, credits, jobs, queue, search};

/// Sends again the work that is at least `overdue`, and clears away what crashed writers left in the indexes. Trouble
/// in one team does not keep it from the others.
pub async fn sweep(vault: &Vault, overdue: Duration) -> Result<()> {
    let mut outcome = Ok(());
    for team in teams::all(vault).await? {
        if let Err(error) = sweep_team(vault, &team.id, overdue).await {
            tracing::error!(team = %team.id, %error, "the sweep failed");
            outcome = Err(error);
        }
    }
    outcome
}

async fn sweep_team(vault: &Vault, team: &TeamId, overdue: Duration) -> Result<()> {
    let resent = jobs::resend_lost_work(vault, team, overdue).await?;
    if resent > 0 {
        tracing::info!(%team, resent, "overdue work was sent again");
    }
    credits::settle_overdue(vault, team, overdue).await?;
    queue::dispatch::admit(vault, team).await?;
    let purged = trash::empty_expired(vault, team).await?;
    if purged > 0 {
        tracing::info!(%team, purged, "documents were purged after 30 days in the trash");
    }
    chat::purge_abandoned_attachments(vault, team).await?;
    search::delete_abandoned_packs(vault, team).await
}
