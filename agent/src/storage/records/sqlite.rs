//! SQLite: one writer thread that commits many steps with one sync, and a few readers.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use futures_util::future::BoxFuture;
use rusqlite::types::{ToSqlOutput, ValueRef};
use rusqlite::{Connection, ToSql, TransactionBehavior, params_from_iter};
use tokio::sync::{Semaphore, oneshot};

use super::backend::{Backend, Batch, Cell, Commit, Statement};
use super::schema;
use crate::base::cache::lock;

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
        drop(schema::missing(version(&connection)?)?);
        connection.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = ON",
        )?;
        // A savepoint's journal would otherwise spill to a file, and the pages that every commit
        // writes would be copied out of the log four times as often.
        connection.execute_batch("PRAGMA temp_store = MEMORY; PRAGMA wal_autocheckpoint = 4000; PRAGMA cache_size = -8000")?;
        let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        for (format, migration) in schema::missing(version(&transaction)?)? {
            transaction.execute_batch(migration)?;
            transaction.pragma_update(None, "user_version", format)?;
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

impl Readers {
    fn rows(&self, statement: &Statement) -> rusqlite::Result<Vec<Vec<Cell>>> {
        let idle = lock(&self.idle).pop();
        let connection = idle.map_or_else(|| connect(&self.path), Ok)?;
        let rows = rows(&connection, statement);
        lock(&self.idle).push(connection);
        rows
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
                readers.rows(&statement)
            };
            tokio::task::spawn_blocking(read)
                .await
                .map_err(|error| error.to_string())?
                .map_err(|error| error.to_string())
        })
    }

    /// On the caller's thread, since handing it to another takes longer than it does.
    fn look_up(&self, statement: Statement) -> BoxFuture<'_, Result<Vec<Vec<Cell>>, String>> {
        Box::pin(async move {
            tokio::task::consume_budget().await;
            self.readers.rows(&statement).map_err(|error| error.to_string())
        })
    }

    fn commit(&self, commit: Commit) -> BoxFuture<'_, Result<bool, String>> {
        Box::pin(self.write(commit.statements, false))
    }

    fn scrub(&self) -> BoxFuture<'_, Result<(), String>> {
        Box::pin(async { self.write(Vec::new(), true).await.map(drop) })
    }

    fn dump(&self, batches: tokio::sync::mpsc::Sender<Batch>) -> BoxFuture<'_, Result<(), String>> {
        let path = self.readers.path.clone();
        let dumped = tokio::task::spawn_blocking(move || dump(&path, &batches));
        Box::pin(async {
            dumped.await.map_err(|error| error.to_string())?.map_err(|error| error.to_string())
        })
    }
}

fn dump(path: &Path, batches: &tokio::sync::mpsc::Sender<Batch>) -> rusqlite::Result<()> {
    let mut connection = connect(path)?;
    let snapshot = connection.transaction()?;
    for table in schema::tables() {
        let sql = format!("SELECT * FROM {table} WHERE seq > ? ORDER BY seq LIMIT {}", Batch::ROWS);
        let columns: Vec<String> =
            snapshot.prepare(&sql)?.column_names().into_iter().map(str::to_owned).collect();
        let mut after = Cell::Integer(0);
        loop {
            let rows = rows(&snapshot, &Statement::new(&sql, vec![after]))?;
            let Some(last) = rows.last() else { break };
            after = last[0].clone();
            if batches.blocking_send(Batch { table, columns: columns.clone(), rows }).is_err() {
                return Ok(());
            }
        }
    }
    Ok(())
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
    if let [only] = group {
        let held = run(&transaction, &only.statements)?;
        return if held { transaction.commit() } else { transaction.rollback() }
            .map(|()| vec![held]);
    }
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
