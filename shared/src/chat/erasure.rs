//! Takes what purged documents said out of a team's stored conversations.

use super::conversations::Conversation;
use super::exchange::{self, Exchange};
use crate::auth::Caller;
use crate::auth::users::User;
use crate::documents::trash::Erasure;
use crate::error::Result;
use crate::ids::{SessionId, TeamId, UserId};
use crate::jobs::Deadline;
use crate::store::{Range, Transaction, keys};
use crate::vault::Vault;

/// Returns whether it got to the end. If not, the next call goes on from there, unless another purge comes between.
pub async fn erase_purged_sources(vault: &Vault, team: &TeamId, deadline: Deadline) -> Result<bool> {
    let Some(erasure) = vault.records.get::<Erasure>(&keys::erasure(team)).await? else { return Ok(true) };
    let (last_user, last_session) = erasure.done_up_to.clone().unzip();
    let users = vault.records.list::<User>(Range::all(keys::users(team))).await?;
    let mut users: Vec<_> = users.into_iter().map(|user| user.id).collect();
    users.push(Caller::operator(team.clone()).user);
    users.retain(|user| Some(user) >= last_user.as_ref());
    users.sort();
    for user in users {
        let after = last_session.as_ref().filter(|_| Some(&user) == last_user.as_ref()).map(SessionId::to_string);
        let rest = Range::all(keys::conversations(team, &user)).after(after);
        for Conversation { session_id, .. } in vault.records.list::<Conversation>(rest).await? {
            erase_in(vault, team, &user, &session_id).await?;
            if deadline.is_near() {
                let progress = Erasure { team: team.clone(), done_up_to: Some((user, session_id)) };
                vault.records.commit(Transaction::new().replace(Some(&erasure), &progress)).await?;
                return Ok(false);
            }
        }
    }
    vault.records.commit(Transaction::new().remove(&erasure)).await?;
    Ok(true)
}

async fn erase_in(vault: &Vault, team: &TeamId, user: &UserId, session: &SessionId) -> Result<()> {
    let stored = vault.records.range::<Exchange>(Range::all(keys::exchanges(team, user, session))).await?;
    let mut exchanges: Vec<_> = stored.iter().map(|stored| stored.value.clone()).collect();
    let documents = exchange::documents_of(vault, team, &exchanges).await?;
    exchange::keep_only_from(&documents, &mut exchanges);
    // Last first: only an earlier exchange's source shows that a later answer has to go.
    for (old, new) in stored.iter().zip(&exchanges).rev() {
        if old.turn.sources.len() != new.turn.sources.len() || old.turn.answer != new.turn.answer {
            vault.records.commit(Transaction::new().replace(Some(old), new)).await?;
        }
    }
    Ok(())
}
