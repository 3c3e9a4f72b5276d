//! Answers that are being written. The table knows of each, so that any process can cancel one, or wait for it
//! instead of answering its question again.

use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::asked::Asked;
use super::closing::Ending;
use super::conversations;
use super::exchange::Exchange;
use crate::auth::Caller;
use crate::error::{Error, Result};
use crate::ids::{MessageId, SessionId, TeamId, UserId, short_digest};
use crate::store::{Key, Range, Record, Records, Transaction, keys};
use crate::vault::Vault;
use crate::{credits, interactions};

pub const MAX_DURATION: Duration = Duration::from_mins(5);
const POLL: Duration = Duration::from_millis(400);
/// It is renewed half-way, so one that has run out means a crash.
const LEASE: Duration = Duration::from_secs(30);
const ENTRY_LIFETIME: Duration = Duration::from_hours(7 * 24);

#[derive(Clone, Serialize, Deserialize)]
pub struct Generation {
    team: TeamId,
    user: UserId,
    session: SessionId,
    message_id: MessageId,
    leased_until: Timestamp,
    is_cancelled: bool,
}

impl Record for Generation {
    fn key(&self) -> Key {
        keys::generation(&self.team, &self.user, &self.message_id)
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Some(self.leased_until + MAX_DURATION)
    }
}

/// Says which answer an `entry_id` belongs to.
#[derive(Serialize, Deserialize)]
struct Entry {
    digest: String,
    generation: Generation,
}

impl Record for Entry {
    fn key(&self) -> Key {
        keys::entry(&self.generation.team, &self.generation.user, &self.digest)
    }

    fn expires_at(&self) -> Option<Timestamp> {
        Some(self.generation.leased_until + ENTRY_LIFETIME)
    }
}

pub enum Claim {
    Fresh(Generation),
    Answered(Box<Exchange>),
}

impl Generation {
    /// A repeated entry waits for the first one's answer, and takes over if that has failed. Only a fresh answer needs
    /// credit.
    pub async fn claim(asked: &Asked) -> Result<Claim> {
        let Asked { vault, caller, request, .. } = asked;
        let named_session = request.session.as_ref().map_or("", SessionId::as_str);
        let digest = request.entry_id.as_ref().map(|id| short_digest(format!("{named_session}/{id}").as_bytes()));
        Records::until_settled(|| async {
            let mut earlier = None;
            if let Some(digest) = &digest {
                earlier = vault.records.get::<Entry>(&keys::entry(&caller.team, &caller.user, digest)).await?;
            }
            if let Some(entry) = &earlier
                && let Some(exchange) = entry.generation.outcome(vault, caller).await?
            {
                return Ok(Claim::Answered(Box::new(exchange)));
            }
            credits::require_balance(vault, caller).await?;
            let generation = Self {
                team: caller.team.clone(),
                user: caller.user.clone(),
                session: asked.session.clone(),
                message_id: asked.message_id.clone(),
                leased_until: vault.clock.now() + LEASE,
                is_cancelled: false,
            };
            let mut writes = Transaction::new().put(&generation);
            if let Some(digest) = digest.clone() {
                writes = writes.replace(earlier.as_ref(), &Entry { digest, generation: generation.clone() });
            }
            vault.records.commit(writes).await?;
            Ok(Claim::Fresh(generation))
        })
        .await
    }

    /// Waits until it has ended. Its record goes in the same transaction that stores its exchange.
    async fn outcome(&self, vault: &Vault, caller: &Caller) -> Result<Option<Exchange>> {
        while vault.records.get::<Self>(&self.key()).await?.is_some_and(|now| now.is_alive(vault)) {
            tokio::time::sleep(POLL).await;
        }
        Exchange::get(vault, caller, &self.session, &self.message_id).await
    }

    fn is_alive(&self, vault: &Vault) -> bool {
        vault.clock.now() < self.leased_until
    }

    /// Keeps the lease, and returns when the answer has to stop. A table that fails does not stop it.
    pub async fn watch(&self, Asked { vault, at, .. }: &Asked) -> Ending {
        while vault.clock.now() < *at + MAX_DURATION {
            tokio::time::sleep(POLL).await;
            let Ok(Some(stored)) = vault.records.get::<Self>(&self.key()).await else { continue };
            if stored.is_cancelled {
                return Ending::Cancelled;
            }
            if vault.clock.until(stored.leased_until) < LEASE / 2 {
                let renewed = Self { leased_until: vault.clock.now() + LEASE, ..self.clone() };
                let _ = vault.records.commit(Transaction::new().replace(Some(&stored), &renewed)).await;
            }
        }
        Ending::OutOfTime
    }
}

/// Stops what is being written for the caller in a conversation, or under a message id. False if nothing is.
pub async fn cancel(vault: &Vault, caller: &Caller, id: &SessionId) -> Result<bool> {
    let has_cancelled = Records::until_settled(|| async {
        let mut running =
            vault.records.range::<Generation>(Range::all(keys::generations(&caller.team, &caller.user))).await?;
        running.retain(|one| one.is_alive(vault) && (one.session == *id || one.message_id.as_str() == id.as_str()));
        for stored in &running {
            let cancelled = Generation { is_cancelled: true, ..stored.value.clone() };
            vault.records.commit(Transaction::new().replace(Some(stored), &cancelled)).await?;
        }
        Ok(!running.is_empty())
    });
    if has_cancelled.await? {
        return Ok(true);
    }
    match (conversations::get(vault, caller, id).await, id.as_str().parse()) {
        (Err(Error::NotFound(_)), Ok(message)) => interactions::get(vault, caller, &message).await.map(|_| false),
        (conversation, _) => conversation.map(|_| false),
    }
}
