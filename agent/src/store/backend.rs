//! The contract between the store and a database.

use futures_util::future::BoxFuture;

/// A value in a column.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Null,
    Integer(i64),
    Text(String),
    Blob(Vec<u8>),
}

impl From<i64> for Cell {
    fn from(number: i64) -> Self {
        Self::Integer(number)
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

/// Each error is the database's own text.
pub trait Backend: Send + Sync {
    /// Reads committed rows.
    fn query(&self, statement: Statement) -> BoxFuture<'_, Result<Vec<Vec<Cell>>, String>>;

    /// Runs all the statements or none, and returns once they are durable. `false` means that a
    /// guard found no row, and nothing was changed.
    fn commit(&self, statements: Vec<Statement>) -> BoxFuture<'_, Result<bool, String>>;

    /// Removes old copies of rows from the database's files, where it can.
    fn scrub(&self) -> BoxFuture<'_, Result<(), String>>;
}
