//! The table port on SQLite.

use std::path::Path;

use async_trait::async_trait;
use rusqlite::{Connection, OptionalExtension, Row, params};

use super::sqlite::{Database, Survives};
use crate::clock::Clock;
use crate::store::{Expect, Item, Key, Operation, Range, Revision, StoreError, StoreResult, Table, Write};

const SCHEMA: &str = "
    CREATE TABLE IF NOT EXISTS items (
        pk TEXT NOT NULL, sk TEXT NOT NULL, revision INTEGER NOT NULL, expires_at INTEGER, data TEXT NOT NULL,
        PRIMARY KEY (pk, sk)
    );
    CREATE INDEX IF NOT EXISTS expiring ON items (expires_at) WHERE expires_at IS NOT NULL";

pub struct SqliteTable {
    database: Database,
    clock: Clock,
}

impl SqliteTable {
    pub fn open(path: &Path, clock: Clock) -> StoreResult<Self> {
        Ok(Self { database: Database::open(path, SCHEMA, Survives::PowerLoss)?, clock })
    }
}

#[async_trait]
impl Table for SqliteTable {
    async fn get(&self, key: &Key) -> StoreResult<Option<Item>> {
        let key = key.clone();
        self.database.read(move |connection| find(connection, &key)).await
    }

    async fn get_many(&self, keys: &[Key]) -> StoreResult<Vec<Item>> {
        let keys = keys.to_vec();
        self.database
            .read(move |connection| keys.iter().filter_map(|key| find(connection, key).transpose()).collect())
            .await
    }

    async fn range(&self, range: &Range) -> StoreResult<Vec<Item>> {
        let Range { partition, after, descending, limit } = range.clone();
        let query = format!(
            "SELECT pk, sk, revision, data, expires_at FROM items WHERE pk = ?1 AND {} ORDER BY sk {} LIMIT ?3",
            match (&after, descending) {
                (None, _) => "?2 IS NULL",
                (Some(_), false) => "sk > ?2",
                (Some(_), true) => "sk < ?2",
            },
            if descending { "DESC" } else { "ASC" },
        );
        let limit = i64::try_from(limit).unwrap_or(i64::MAX);
        self.database
            .read(move |connection| {
                let mut statement = connection.prepare_cached(&query)?;
                Ok(statement.query_map(params![partition, after, limit], item)?.collect::<Result<_, _>>()?)
            })
            .await
    }

    async fn write(&self, writes: Vec<Write>) -> StoreResult<()> {
        Write::check_limits(&writes)?;
        let now = self.clock.now().as_second();
        self.database
            .write(move |transaction| {
                writes.into_iter().try_for_each(|write| apply(transaction, write))?;
                transaction.prepare_cached("DELETE FROM items WHERE expires_at < ?1")?.execute([now])?;
                Ok(())
            })
            .await
    }

    async fn drop_leftovers(&self) -> StoreResult<()> {
        self.database.empty_journal().await
    }
}

fn apply(connection: &Connection, Write { key, expect, operation }: Write) -> StoreResult<()> {
    let holds = match expect {
        Expect::Anything => true,
        Expect::Absent => find(connection, &key)?.is_none(),
        Expect::Revision(revision) => find(connection, &key)?.is_some_and(|item| item.revision == revision),
    };
    if !holds {
        return Err(StoreError::Conflict);
    }
    match operation {
        Operation::Put { revision, data, expires_at } => connection
            .prepare_cached("REPLACE INTO items (pk, sk, revision, expires_at, data) VALUES (?1, ?2, ?3, ?4, ?5)")?
            .execute(params![key.partition, key.sort, revision.0, expires_at.map(|at| at.as_second()), data])?,
        Operation::Delete => connection
            .prepare_cached("DELETE FROM items WHERE pk = ?1 AND sk = ?2")?
            .execute([key.partition, key.sort])?,
    };
    Ok(())
}

fn find(connection: &Connection, key: &Key) -> StoreResult<Option<Item>> {
    let mut statement =
        connection.prepare_cached("SELECT pk, sk, revision, data, expires_at FROM items WHERE pk = ?1 AND sk = ?2")?;
    Ok(statement.query_row([&key.partition, &key.sort], item).optional()?)
}

fn item(row: &Row) -> rusqlite::Result<Item> {
    let key = Key { partition: row.get(0)?, sort: row.get(1)? };
    let expires_at = row.get::<_, Option<i64>>(4)?.and_then(|second| jiff::Timestamp::from_second(second).ok());
    Ok(Item { key, revision: Revision(row.get(2)?), data: row.get(3)?, expires_at })
}
