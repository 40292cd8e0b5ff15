//! SQLite: one writer thread that commits many steps with one sync, and a few readers.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use futures_util::future::BoxFuture;
use rusqlite::types::{ToSqlOutput, ValueRef};
use rusqlite::{Connection, ToSql, TransactionBehavior, params_from_iter};
use tokio::sync::{Semaphore, oneshot};

use super::backend::{Backend, Cell, Statement};
use crate::cache::lock;

/// The index of a migration, plus one, is the storage format version that it leads to.
const MIGRATIONS: &[&str] = &[include_str!("migrations/0001_initial.sql")];
const GROUP_SIZE: usize = 64;
const READERS: usize = 4;

pub struct Sqlite {
    writer: mpsc::Sender<Job>,
    readers: Arc<Readers>,
}

struct Job {
    statements: Vec<Statement>,
    scrubs: bool,
    done: oneshot::Sender<Result<bool, String>>,
}

struct Readers {
    path: PathBuf,
    idle: Mutex<Vec<Connection>>,
    places: Arc<Semaphore>,
}

impl Sqlite {
    pub fn open(path: &Path) -> Result<Self, Box<dyn std::error::Error>> {
        let mut connection = connect(path)?;
        let version = |connection: &Connection| {
            connection.pragma_query_value(None, "user_version", |row| row.get::<_, usize>(0))
        };
        if version(&connection)? > MIGRATIONS.len() {
            return Err(format!(
                "a newer version of nuncio wrote it, in storage format {}",
                version(&connection)?
            )
            .into());
        }
        connection.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = ON",
        )?;
        let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        for (index, migration) in MIGRATIONS.iter().enumerate().skip(version(&transaction)?) {
            transaction.execute_batch(migration)?;
            transaction.pragma_update(None, "user_version", index + 1)?;
        }
        transaction.commit()?;
        let (writer, jobs) = mpsc::channel();
        std::thread::Builder::new()
            .name("store-writer".into())
            .spawn(move || write_all(connection, &jobs))?;
        let readers = Readers {
            path: path.to_owned(),
            idle: Mutex::default(),
            places: Arc::new(Semaphore::new(READERS)),
        };
        Ok(Self { writer, readers: Arc::new(readers) })
    }

    async fn write(&self, statements: Vec<Statement>, scrubs: bool) -> Result<bool, String> {
        const STOPPED: &str = "the writer has stopped";
        let (done, result) = oneshot::channel();
        self.writer.send(Job { statements, scrubs, done }).map_err(|_| STOPPED)?;
        result.await.map_err(|_| STOPPED)?
    }
}

impl Backend for Sqlite {
    fn query(&self, statement: Statement) -> BoxFuture<'_, Result<Vec<Vec<Cell>>, String>> {
        let readers = self.readers.clone();
        Box::pin(async move {
            let place =
                readers.places.clone().acquire_owned().await.map_err(|error| error.to_string())?;
            let read = move || {
                let _place = place;
                let idle = lock(&readers.idle).pop();
                let connection = idle.map_or_else(|| connect(&readers.path), Ok)?;
                let rows = rows(&connection, &statement);
                lock(&readers.idle).push(connection);
                rows
            };
            tokio::task::spawn_blocking(read)
                .await
                .map_err(|error| error.to_string())?
                .map_err(|error| error.to_string())
        })
    }

    fn commit(&self, statements: Vec<Statement>) -> BoxFuture<'_, Result<bool, String>> {
        Box::pin(self.write(statements, false))
    }

    fn scrub(&self) -> BoxFuture<'_, Result<(), String>> {
        Box::pin(async { self.write(Vec::new(), true).await.map(drop) })
    }
}

/// The tables that hold records.
pub fn tables() -> impl Iterator<Item = &'static str> {
    let lines = MIGRATIONS.iter().flat_map(|migration| migration.lines());
    lines.filter_map(|line| line.strip_prefix("CREATE TABLE ")?.strip_suffix(" ("))
}

fn connect(path: &Path) -> rusqlite::Result<Connection> {
    let connection = Connection::open(path)?;
    connection.busy_timeout(Duration::from_secs(5))?;
    connection.set_prepared_statement_cache_capacity(128);
    Ok(connection)
}

fn rows(connection: &Connection, statement: &Statement) -> rusqlite::Result<Vec<Vec<Cell>>> {
    let mut prepared = connection.prepare_cached(&statement.sql)?;
    let width = prepared.column_count();
    prepared
        .query_map(params_from_iter(&statement.params), |row| {
            (0..width).map(|index| row.get_ref(index).map(cell)).collect()
        })?
        .collect()
}

fn cell(value: ValueRef<'_>) -> Cell {
    match value {
        ValueRef::Integer(number) => Cell::Integer(number),
        ValueRef::Text(text) => Cell::Text(String::from_utf8_lossy(text).into_owned()),
        ValueRef::Blob(bytes) => Cell::Blob(bytes.to_vec()),
        ValueRef::Null | ValueRef::Real(_) => Cell::Null,
    }
}

fn write_all(mut connection: Connection, jobs: &mpsc::Receiver<Job>) {
    while let Ok(first) = jobs.recv() {
        let group: Vec<Job> =
            [first].into_iter().chain(jobs.try_iter().take(GROUP_SIZE - 1)).collect();
        let results = write_group(&mut connection, &group).map_err(|error| error.to_string());
        if group.iter().any(|job| job.scrubs)
            && let Err(error) = connection.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)")
        {
            tracing::warn!(%error, "the write-ahead log could not be emptied");
        }
        for (index, job) in group.into_iter().enumerate() {
            drop(job.done.send(results.as_ref().map(|held| held[index]).map_err(String::clone)));
        }
    }
}

/// Each job has a savepoint, so one whose guard fails leaves the others standing. Any error fails
/// the whole group, since SQLite may have rolled all of it back.
fn write_group(connection: &mut Connection, group: &[Job]) -> rusqlite::Result<Vec<bool>> {
    let mut transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    let mut results = Vec::with_capacity(group.len());
    for job in group {
        let savepoint = transaction.savepoint()?;
        let held = run(&savepoint, &job.statements)?;
        if held {
            savepoint.commit()?
        } else {
            savepoint.finish()?
        }
        results.push(held);
    }
    transaction.commit()?;
    Ok(results)
}

fn run(connection: &Connection, statements: &[Statement]) -> rusqlite::Result<bool> {
    for statement in statements {
        let (mut prepared, params) =
            (connection.prepare_cached(&statement.sql)?, params_from_iter(&statement.params));
        let hit = if prepared.readonly() {
            prepared.exists(params)?
        } else {
            prepared.execute(params)? > 0
        };
        if statement.guards && !hit {
            return Ok(false);
        }
    }
    Ok(true)
}

impl ToSql for Cell {
    fn to_sql(&self) -> rusqlite::Result<ToSqlOutput<'_>> {
        Ok(ToSqlOutput::Borrowed(match self {
            Self::Null => ValueRef::Null,
            Self::Integer(number) => ValueRef::Integer(*number),
            Self::Text(text) => ValueRef::Text(text.as_bytes()),
            Self::Blob(bytes) => ValueRef::Blob(bytes),
        }))
    }
}
