//! The queue port on SQLite.

use std::collections::HashMap;
use std::path::Path;
use std::time::Duration;

use async_trait::async_trait;
use rusqlite::{Connection, OptionalExtension, params};
use tokio::sync::Notify;
use tokio::time::Instant;

use super::sqlite::{Database, Survives};
use crate::clock::Clock;
use crate::ids::random_id;
use crate::store::{Delivery, MAX_RECEIVES, Message, Queue, QueueName, StoreResult};

/// `turn` is a message's place in its own team's line, counted from the front of the whole queue when it arrived.
/// Handing messages out by turn lets a lone upload pass another team's thousands.
const SCHEMA: &str = "
    CREATE TABLE IF NOT EXISTS messages (
        id INTEGER PRIMARY KEY, queue TEXT NOT NULL, team TEXT NOT NULL, turn INTEGER NOT NULL, body TEXT NOT NULL,
        visible_at INTEGER NOT NULL, receives INTEGER NOT NULL DEFAULT 0, receipt TEXT UNIQUE
    );
    CREATE INDEX IF NOT EXISTS by_turn ON messages (queue, turn, id);
    CREATE INDEX IF NOT EXISTS by_team ON messages (queue, team, turn);
    CREATE TABLE IF NOT EXISTS dead_letters (queue TEXT NOT NULL, body TEXT NOT NULL)";

const SEND: &str = "
    INSERT INTO messages (queue, team, body, visible_at, turn) VALUES (?1, ?2, ?3, ?4, coalesce(
        (SELECT max(turn) + 1 FROM messages WHERE queue = ?1 AND team = ?2),
        (SELECT min(turn) FROM messages WHERE queue = ?1),
        0
    ))";

const NEXT: &str =
    "SELECT id, body, receives FROM messages WHERE queue = ?1 AND visible_at <= ?2 ORDER BY turn, id LIMIT 1";

/// On a serial queue only the head of a team's line can be received. This hops from team to team, and so never reads
/// the thousands of messages that an import leaves behind a head.
const NEXT_HEAD: &str = "
    WITH RECURSIVE teams (name) AS (
        SELECT min(team) FROM messages WHERE queue = ?1
        UNION ALL
        SELECT (SELECT min(team) FROM messages WHERE queue = ?1 AND team > name) FROM teams WHERE name IS NOT NULL
    )
    SELECT id, body, receives FROM teams CROSS JOIN messages
        ON id = (SELECT id FROM messages WHERE queue = ?1 AND team = name ORDER BY turn LIMIT 1)
    WHERE visible_at <= ?2 ORDER BY turn, id LIMIT 1";

/// How soon a message is noticed that another process sent, or whose delay has run out.
const POLL: Duration = Duration::from_millis(250);

pub struct SqliteQueue {
    database: Database,
    clock: Clock,
    arrivals: HashMap<QueueName, Notify>,
}

impl SqliteQueue {
    pub fn open(path: &Path, clock: Clock) -> StoreResult<Self> {
        // A message only points at a record in the table, from which the sweep sends it again after a power cut.
        let database = Database::open(path, SCHEMA, Survives::ProcessDeath)?;
        Ok(Self { database, clock, arrivals: QueueName::ALL.into_iter().map(|name| (name, Notify::new())).collect() })
    }

    fn millisecond_after(&self, duration: Duration) -> i64 {
        (self.clock.now() + duration).as_millisecond()
    }

    async fn try_receive(&self, queue: QueueName, lease: Duration) -> StoreResult<Option<Delivery>> {
        let (now, lease_end) = (self.millisecond_after(Duration::ZERO), self.millisecond_after(lease));
        if self.database.read(move |connection| next(connection, queue, now)).await?.is_none() {
            return Ok(None);
        }
        self.database
            .write(move |transaction| {
                while let Some((id, body, receives)) = next(transaction, queue, now)? {
                    if receives >= MAX_RECEIVES {
                        transaction.execute("INSERT INTO dead_letters VALUES (?1, ?2)", [queue.as_str(), &body])?;
                        transaction.execute("DELETE FROM messages WHERE id = ?1", [id])?;
                        continue;
                    }
                    let receipt = random_id();
                    transaction
                        .prepare_cached(
                            "UPDATE messages SET receives = receives + 1, receipt = ?2, visible_at = ?3 WHERE id = ?1",
                        )?
                        .execute(params![id, receipt, lease_end])?;
                    return Ok(Some(Delivery { body, receipt }));
                }
                Ok(None)
            })
            .await
    }
}

fn next(connection: &Connection, queue: QueueName, now: i64) -> StoreResult<Option<(i64, String, u32)>> {
    let mut query = connection.prepare_cached(if queue.is_serial_per_team() { NEXT_HEAD } else { NEXT })?;
    Ok(query.query_row(params![queue.as_str(), now], |row| row.try_into()).optional()?)
}

#[async_trait]
impl Queue for SqliteQueue {
    async fn send(&self, message: Message) -> StoreResult<()> {
        message.check_limits()?;
        let (queue, visible_at) = (message.queue, self.millisecond_after(message.delay));
        self.database
            .write(move |transaction| {
                let parameters = params![queue.as_str(), message.team.as_str(), message.body, visible_at];
                Ok(transaction.prepare_cached(SEND)?.execute(parameters)?)
            })
            .await?;
        self.arrivals[&queue].notify_one();
        Ok(())
    }

    async fn receive(&self, queue: QueueName, lease: Duration, wait: Duration) -> StoreResult<Option<Delivery>> {
        let give_up = Instant::now() + wait;
        loop {
            let delivery = self.try_receive(queue, lease).await?;
            if delivery.is_some() || Instant::now() >= give_up {
                return Ok(delivery);
            }
            let next_poll = give_up.min(Instant::now() + POLL);
            let _ = tokio::time::timeout_at(next_poll, self.arrivals[&queue].notified()).await;
        }
    }

    async fn hide(&self, _: QueueName, receipt: &str, duration: Duration) -> StoreResult<()> {
        let (receipt, visible_at) = (receipt.to_owned(), self.millisecond_after(duration));
        self.database
            .write(move |transaction| {
                transaction
                    .execute("UPDATE messages SET visible_at = ?2 WHERE receipt = ?1", params![receipt, visible_at])?;
                Ok(())
            })
            .await
    }

    async fn acknowledge(&self, queue: QueueName, receipt: &str) -> StoreResult<()> {
        let receipt = receipt.to_owned();
        self.database
            .write(move |transaction| {
                Ok(transaction.prepare_cached("DELETE FROM messages WHERE receipt = ?1")?.execute([receipt])?)
            })
            .await?;
        if queue.is_serial_per_team() {
            self.arrivals[&queue].notify_one();
        }
        Ok(())
    }

    async fn dead_letters(&self, queue: QueueName) -> StoreResult<Vec<String>> {
        self.database
            .read(move |connection| {
                let mut statement = connection.prepare("SELECT body FROM dead_letters WHERE queue = ?1 LIMIT 100")?;
                Ok(statement.query_map([queue.as_str()], |row| row.get(0))?.collect::<Result<_, _>>()?)
            })
            .await
    }

    async fn delete_dead_letter(&self, queue: QueueName, body: &str) -> StoreResult<()> {
        let body = body.to_owned();
        self.database
            .write(move |transaction| {
                transaction
                    .execute("DELETE FROM dead_letters WHERE queue = ?1 AND body = ?2", [queue.as_str(), &body])?;
                Ok(())
            })
            .await
    }
}
