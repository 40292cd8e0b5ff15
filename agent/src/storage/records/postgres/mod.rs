//! PostgreSQL, which any number of nodes share.
//!
//! A commit first takes an advisory lock for each record that it reads or writes, in one order. So
//! commits that have no record in common run side by side, and none can deadlock another.

mod notices;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use futures_util::TryStreamExt;
use futures_util::future::BoxFuture;
use sqlx::pool::PoolConnection;
use sqlx::postgres::{PgArguments, PgConnectOptions, PgPoolOptions, PgRow};
use sqlx::query::Query;
use sqlx::{Column, Connection, Executor, PgConnection, PgPool, Row, TypeInfo, ValueRef};
use tokio::sync::mpsc;
use tokio::time::error::Elapsed;

use self::notices::{OURS, SERVING};
use super::backend::{Backend, Batch, Cell, Commit, Statement};
use super::changes::Changes;
use super::schema;

/// Askar has a schema of its own, named after the user.
const SCHEMA: &str = "nuncio_state";
const CONNECTIONS: u32 = 16;
const PATIENCE: Duration = Duration::from_secs(5);
/// A query or a commit is given up after this long.
const SILENCE: Duration = Duration::from_secs(60);

/// Records share this many locks, so that no commit can fill the server's table of them.
const RECORD_LOCKS: u32 = 2048;
/// Held shared while a commit adds to the log.
const LOG: i32 = -1;
/// Held while a node sets the database up.
const SETUP: i32 = -2;

pub struct Postgres {
    pool: PgPool,
}

impl Postgres {
    /// Other nodes wait in here until the returned connection is dropped.
    pub async fn open(url: &str) -> Result<(Self, PgConnection), String> {
        // The parser's message could quote the password.
        let options: PgConnectOptions = url.parse().map_err(|_| "its URL cannot be read")?;
        // Every query has an index, but a plan that was made for an empty table would not use it.
        let options = options.application_name("nuncio").statement_cache_capacity(256).options([
            ("search_path", SCHEMA),
            ("synchronous_commit", "on"),
            ("enable_seqscan", "off"),
            ("jit", "off"),
            ("idle_in_transaction_session_timeout", "60s"),
        ]);
        let connected = tokio::time::timeout(PATIENCE, PgConnection::connect_with(&options)).await;
        let mut setup = connected.map_err(|_| "it does not answer")?.map_err(text)?;
        setup.execute(&*format!("SELECT pg_advisory_lock({OURS}, {SETUP})")).await.map_err(text)?;
        migrate(&mut setup).await?;
        let pool = PgPoolOptions::new()
            .max_connections(CONNECTIONS)
            .acquire_timeout(PATIENCE)
            .test_before_acquire(false);
        Ok((Self { pool: pool.connect_lazy_with(options) }, setup))
    }

    async fn number(&self, sql: String) -> Result<i64, String> {
        let row = sqlx::query(&sql).fetch_one(&self.pool).await.map_err(text)?;
        row.try_get(row.len() - 1).map_err(text)
    }
}

impl Backend for Postgres {
    fn query(&self, statement: Statement) -> BoxFuture<'_, Result<Vec<Vec<Cell>>, String>> {
        Box::pin(async move {
            let sql = numbered(&statement.sql);
            let mut connection = self.pool.acquire().await.map_err(text)?;
            let read = bound(&sql, statement.params).fetch_all(&mut *connection);
            let rows = answered(tokio::time::timeout(SILENCE, read).await, connection)?;
            rows.iter().map(cells).collect::<Result<_, _>>().map_err(text)
        })
    }

    fn commit(&self, commit: Commit) -> BoxFuture<'_, Result<bool, String>> {
        // A task of its own, so that a caller who leaves cannot leave a transaction open.
        let pool = self.pool.clone();
        let written = tokio::spawn(async move {
            let mut connection = pool.acquire().await.map_err(text)?;
            answered(
                tokio::time::timeout(SILENCE, write(&mut connection, commit)).await,
                connection,
            )
        });
        Box::pin(async { written.await.map_err(text)? })
    }

    fn scrub(&self) -> BoxFuture<'_, Result<(), String>> {
        Box::pin(async { Ok(()) })
    }

    fn is_shared(&self) -> bool {
        true
    }

    fn settled(&self, table: &'static str) -> BoxFuture<'_, Result<i64, String>> {
        // While this has the lock, no commit is between taking a number and being visible.
        Box::pin(self.number(format!(
            "SELECT pg_advisory_xact_lock({OURS}, {LOG}), COALESCE(pg_sequence_last_value('{table}_seq_seq'), 0)"
        )))
    }

    fn join(&self, changes: Arc<Changes>) -> BoxFuture<'_, Result<(), String>> {
        Box::pin(async { notices::start(self.pool.clone(), changes).await.map_err(text) })
    }

    fn is_served(&self) -> BoxFuture<'_, Result<bool, String>> {
        let free = self
            .number(format!("SELECT pg_try_advisory_xact_lock({OURS}, {SERVING})::int::bigint"));
        Box::pin(async { Ok(free.await? == 0) })
    }

    fn dump(&self, batches: mpsc::Sender<Batch>) -> BoxFuture<'_, Result<(), String>> {
        Box::pin(async { dump(&self.pool, batches).await.map_err(text) })
    }

    fn other_table(
        &self,
        names: &'static [&'static str],
    ) -> BoxFuture<'_, Result<Option<String>, String>> {
        let sql =
            "SELECT tablename::text FROM pg_tables WHERE schemaname <> $1 AND tablename = ANY($2)";
        let found = sqlx::query_scalar(sql).bind(SCHEMA).bind(names).fetch_optional(&self.pool);
        Box::pin(async { found.await.map_err(text) })
    }

    fn finish_copy(&self) -> BoxFuture<'_, Result<(), String>> {
        Box::pin(async {
            for table in schema::tables() {
                let sql = format!(
                    "SELECT setval('{table}_seq_seq', MAX(seq)) FROM {table}; ANALYZE {table}"
                );
                self.pool.execute(&*sql).await.map_err(text)?;
            }
            Ok(())
        })
    }
}

async fn migrate(connection: &mut PgConnection) -> Result<(), String> {
    let mut transaction = connection.begin().await.map_err(text)?;
    let exists = sqlx::query_scalar("SELECT to_regclass('meta') IS NOT NULL");
    let mut format = 0;
    if exists.fetch_one(&mut *transaction).await.map_err(text)? {
        let stored = sqlx::query_scalar("SELECT value::int FROM meta WHERE name = 'format'");
        let stored: i32 = stored.fetch_one(&mut *transaction).await.map_err(text)?;
        format = stored.unsigned_abs() as usize;
    }
    for (format, migration) in schema::missing(format)? {
        let sql = format!(
            "CREATE SCHEMA IF NOT EXISTS {SCHEMA};\n{}\nINSERT INTO meta VALUES ('format', '{format}') ON CONFLICT (name) DO UPDATE SET value = excluded.value",
            schema::for_postgres(migration)
        );
        transaction.execute(&*sql).await.map_err(text)?;
    }
    transaction.commit().await.map_err(text)
}

/// A connection that has gone silent leaves the pool, which would otherwise wait on it for ever.
fn answered<T>(
    result: Result<sqlx::Result<T>, Elapsed>,
    connection: PoolConnection<sqlx::Postgres>,
) -> Result<T, String> {
    let result = result.inspect_err(|_| drop(connection.detach()));
    result.map_err(|_| "it does not answer")?.map_err(text)
}

async fn write(connection: &mut PgConnection, commit: Commit) -> sqlx::Result<bool> {
    let mut locks = BTreeMap::from_iter(commit.adds_to_log.then_some((LOG, false)));
    for (hash, writes) in commit.records {
        *locks.entry((hash % RECORD_LOCKS).cast_signed()).or_default() |= writes;
    }
    let mut transaction = connection.begin().await?;
    if !locks.is_empty() {
        let (keys, writes): (Vec<i32>, Vec<bool>) = locks.into_iter().unzip();
        let lock = "SELECT CASE WHEN writes THEN pg_advisory_xact_lock($1, key) ELSE pg_advisory_xact_lock_shared($1, key) END FROM unnest($2, $3) AS locks (key, writes)";
        sqlx::query(lock).bind(OURS).bind(keys).bind(writes).execute(&mut *transaction).await?;
    }
    for Statement { sql, params, guards } in commit.statements {
        let done = bound(&numbered(&sql), params).execute(&mut *transaction).await?;
        if guards && done.rows_affected() == 0 {
            return transaction.rollback().await.map(|()| false);
        }
    }
    transaction.commit().await.map(|()| true)
}

async fn dump(pool: &PgPool, batches: mpsc::Sender<Batch>) -> sqlx::Result<()> {
    let mut transaction = pool.begin().await?;
    let snapshot = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY; SET LOCAL idle_in_transaction_session_timeout = 0";
    transaction.execute(snapshot).await?;
    for table in schema::tables() {
        let sql = format!("SELECT * FROM {table} ORDER BY seq");
        let mut chunks = sqlx::query(&sql).fetch(&mut *transaction).try_chunks(Batch::ROWS);
        while let Some(rows) = chunks.try_next().await.map_err(|error| error.1)? {
            let columns = rows[0].columns().iter().map(|column| column.name().to_owned()).collect();
            let rows = rows.iter().map(cells).collect::<Result<_, _>>()?;
            if batches.send(Batch { table, columns, rows }).await.is_err() {
                return Ok(());
            }
        }
    }
    transaction.commit().await
}

/// `$1`, `$2` and so on for each `?`.
fn numbered(sql: &str) -> String {
    let mut parts = sql.split('?');
    let first = parts.next().unwrap_or_default().to_owned();
    (1..).zip(parts).fold(first, |sql, (number, part)| format!("{sql}${number}{part}"))
}

fn bound(sql: &str, params: Vec<Cell>) -> Query<'_, sqlx::Postgres, PgArguments> {
    params.into_iter().fold(sqlx::query(sql), |query, cell| match cell {
        // Only `due_at` can be null.
        Cell::Null => query.bind(None::<i64>),
        Cell::Integer(number) => query.bind(number),
        Cell::Text(text) => query.bind(text),
        Cell::Blob(bytes) => query.bind(bytes),
    })
}

fn cells(row: &PgRow) -> sqlx::Result<Vec<Cell>> {
    let cell = |index| {
        Ok(match row.column(index).type_info().name() {
            _ if row.try_get_raw(index)?.is_null() => Cell::Null,
            "INT8" => Cell::Integer(row.try_get(index)?),
            "INT4" => Cell::Integer(row.try_get::<i32, _>(index)?.into()),
            "BYTEA" => Cell::Blob(row.try_get(index)?),
            _ => Cell::Text(row.try_get(index)?),
        })
    };
    (0..row.len()).map(cell).collect()
}

fn text(error: impl ToString) -> String {
    error.to_string()
}
