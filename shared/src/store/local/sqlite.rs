//! One SQLite file in WAL mode, with one connection that writes and as many as are needed that read.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use rusqlite::{Connection, ErrorCode, Transaction, TransactionBehavior};

use super::blocking;
use crate::store::{FORMAT, StoreError, StoreResult};

const BUSY_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_IDLE_READERS: usize = 8;

/// What a committed write survives.
#[derive(Clone, Copy)]
pub enum Survives {
    PowerLoss,
    ProcessDeath,
}

#[derive(Clone)]
pub struct Database {
    path: Arc<PathBuf>,
    writer: Arc<tokio::sync::Mutex<Connection>>,
    readers: Arc<Mutex<Vec<Connection>>>,
}

impl Database {
    pub fn open(path: &Path, schema: &str, survives: Survives) -> StoreResult<Self> {
        let writer = connect(path)?;
        let format: u32 = writer.pragma_query_value(None, "user_version", |row| row.get(0))?;
        if format > FORMAT {
            return Err(StoreError::NewerFormat(format));
        }
        if format == 0 {
            switch_to_wal(&writer)?;
            writer.execute_batch(&format!("BEGIN IMMEDIATE; {schema}; PRAGMA user_version = {FORMAT}; COMMIT"))?;
        }
        let synchronous = match survives {
            Survives::PowerLoss => "FULL",
            Survives::ProcessDeath => "NORMAL",
        };
        writer.pragma_update(None, "synchronous", synchronous)?;
        // Otherwise a deleted row stays readable in the file until its space is used again.
        writer.pragma_update(None, "secure_delete", true)?;
        Ok(Self { path: Arc::new(path.into()), writer: Arc::new(writer.into()), readers: Arc::default() })
    }

    pub async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Connection) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        let (path, readers) = (self.path.clone(), self.readers.clone());
        blocking(move || {
            let idle = readers.lock().pop();
            let connection = idle.map_or_else(|| connect(&path), Ok)?;
            let outcome = work(&connection);
            let mut readers = readers.lock();
            if readers.len() < MAX_IDLE_READERS {
                readers.push(connection);
            }
            outcome
        })
        .await
    }

    /// The journal holds pages as they were before the latest writes.
    pub async fn empty_journal(&self) -> StoreResult<()> {
        let writer = self.writer.clone().lock_owned().await;
        blocking(move || match writer.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |row| row.get(0))? {
            false => Ok(()),
            true => Err(StoreError::Fault("another process keeps the journal busy".into())),
        })
        .await
    }

    /// Commits unless `work` fails.
    pub async fn write<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Transaction) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        let mut writer = self.writer.clone().lock_owned().await;
        blocking(move || {
            let transaction = writer.transaction_with_behavior(TransactionBehavior::Immediate)?;
            let outcome = work(&transaction)?;
            transaction.commit()?;
            Ok(outcome)
        })
        .await
    }
}

fn connect(path: &Path) -> StoreResult<Connection> {
    let connection = Connection::open(path)?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
    Ok(connection)
}

/// This one statement ignores the busy timeout when two processes make the same file at once.
fn switch_to_wal(connection: &Connection) -> rusqlite::Result<()> {
    for _ in 0..100 {
        match connection.pragma_update(None, "journal_mode", "WAL") {
            Err(error) if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy) => {
                std::thread::sleep(Duration::from_millis(fastrand::u64(5..50)));
            }
            outcome => return outcome,
        }
    }
    connection.pragma_update(None, "journal_mode", "WAL")
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        Self::Fault(error.to_string())
    }
}
