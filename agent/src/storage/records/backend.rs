//! The contract between the store and a database.

use std::borrow::Cow;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use tokio::sync::mpsc;

use super::changes::Changes;

/// A value in a column.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Null,
    Integer(i64),
    Text(String),
    Blob(Vec<u8>),
}

impl Cell {
    pub fn to_bytes(&self) -> Cow<'_, [u8]> {
        match self {
            Self::Null => Cow::default(),
            Self::Integer(number) => number.to_be_bytes().to_vec().into(),
            Self::Text(text) => text.as_bytes().into(),
            Self::Blob(bytes) => bytes.into(),
        }
    }
}

impl From<i64> for Cell {
    fn from(number: i64) -> Self {
        Self::Integer(number)
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

/// Portable SQL, with `?` for each parameter.
#[derive(Debug)]
pub struct Statement {
    pub sql: String,
    pub params: Vec<Cell>,
    /// Whether the commit is void unless the statement finds or changes a row.
    pub guards: bool,
}

impl Statement {
    pub fn new(sql: impl Into<String>, params: Vec<Cell>) -> Self {
        Self { sql: sql.into(), params, guards: false }
    }

    pub fn guarding(self) -> Self {
        Self { guards: true, ..self }
    }
}

/// Statements that take effect together.
#[derive(Default)]
pub struct Commit {
    pub statements: Vec<Statement>,
    /// A hash of each record that its guards are about, and whether it is written.
    pub records: Vec<(u32, bool)>,
    /// Whether it adds to the table that [`Backend::settled`] is asked about.
    pub adds_to_log: bool,
}

impl Commit {
    pub fn of(statements: Vec<Statement>) -> Self {
        Self { statements, ..Self::default() }
    }
}

/// Whole rows of one table.
pub struct Batch {
    pub table: &'static str,
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

impl Batch {
    pub const ROWS: usize = 64;
}

/// Each error is the database's own text. What has a default concerns only a shared database.
pub trait Backend: Send + Sync {
    /// Reads committed rows.
    fn query(&self, statement: Statement) -> BoxFuture<'_, Result<Vec<Vec<Cell>>, String>>;

    /// The same, for a statement that finds at most one row, by an index.
    fn look_up(&self, statement: Statement) -> BoxFuture<'_, Result<Vec<Vec<Cell>>, String>> {
        self.query(statement)
    }

    /// Runs all the statements or none, and returns once they are durable. `false` means that a
    /// guard found no row, and nothing was changed.
    fn commit(&self, commit: Commit) -> BoxFuture<'_, Result<bool, String>>;

    /// Removes old copies of rows from the database's files, where it can.
    fn scrub(&self) -> BoxFuture<'_, Result<(), String>>;

    /// Sends every row of every table, in order, as they all were at one moment.
    fn dump(&self, batches: mpsc::Sender<Batch>) -> BoxFuture<'_, Result<(), String>>;

    /// Whether other nodes may use it too.
    fn is_shared(&self) -> bool {
        false
    }

    /// The `seq` up to which no row of the log can still appear.
    fn settled(&self, _table: &'static str) -> BoxFuture<'_, Result<i64, String>> {
        Box::pin(async { Ok(i64::MAX) })
    }

    /// Carries `changes` to and from the other nodes from now on.
    fn join(&self, _changes: Arc<Changes>) -> BoxFuture<'_, Result<(), String>> {
        Box::pin(async { Ok(()) })
    }

    /// Whether any node has joined.
    fn is_served(&self) -> BoxFuture<'_, Result<bool, String>> {
        Box::pin(async { Ok(false) })
    }

    /// One of these tables, if the database has it beside ours.
    fn other_table(
        &self,
        _names: &'static [&'static str],
    ) -> BoxFuture<'_, Result<Option<String>, String>> {
        Box::pin(async { Ok(None) })
    }

    /// Makes new rows follow those that were copied in with their own `seq`.
    fn finish_copy(&self) -> BoxFuture<'_, Result<(), String>> {
        Box::pin(async { Ok(()) })
    }
}
