//! Protocol state: encrypted records in SQL tables, changed in atomic commits.
//!
//! Every table has one shape. `seq` orders it, `id` names a record, `version` guards an update,
//! `due_at` says when the record next needs attention, and `data` is the record, encrypted. The
//! other columns exist only to be searched. A [`Backend`] needs to know none of this.

mod backend;
mod filter;
mod list;
mod record;
mod sqlite;
#[cfg(test)]
mod tests;
mod tx;
mod vault;

use std::collections::HashMap;
use std::path::Path;
use std::sync::Mutex;

use backend::{Backend, Cell, Statement};
pub use filter::Filter;
pub use list::{ListQuery, Page};
use nuncio_credentials::Timestamp;
pub use record::{Column, Record};
use tokio::sync::watch;
pub use tx::Tx;
use vault::Vault;

use crate::cache::lock;
use crate::error::{Error, Result};

pub struct Store {
    backend: Box<dyn Backend>,
    vault: Vault,
    changes: Mutex<HashMap<&'static str, watch::Sender<()>>>,
}

/// A record with its place in its table.
pub struct Stored<R> {
    pub seq: i64,
    version: i64,
    pub record: R,
}

impl Store {
    /// Opens the SQLite file at `path`, under the key that the wallet keeps for it.
    pub async fn open(path: &Path, key: &[u8; 64]) -> Result<Self, String> {
        let refuse = |why: &dyn std::fmt::Display| {
            format!("the database {} cannot be used: {why}", path.display())
        };
        let backend = sqlite::Sqlite::open(path).map_err(|error| refuse(&error))?;
        let store = Self {
            backend: Box::new(backend),
            vault: Vault::new(key).map_err(|error| refuse(&error))?,
            changes: Mutex::default(),
        };
        let mark = Cell::Text(store.blind(&["key"]));
        let claim = Statement::new(
            "INSERT INTO meta (name, value) VALUES ('key', ?) ON CONFLICT DO NOTHING",
            vec![mark.clone()],
        );
        let check =
            Statement::new("SELECT 1 FROM meta WHERE name = 'key' AND value = ?", vec![mark])
                .guarding();
        match store.backend.commit(vec![claim, check]).await {
            Ok(true) => Ok(store),
            Ok(false) => Err(refuse(&"it belongs to another wallet")),
            Err(error) => Err(refuse(&error)),
        }
    }

    pub fn begin(&self) -> Tx<'_> {
        Tx::new(self)
    }

    /// A keyed hash, by which personal data is looked up without being stored in the clear.
    pub fn blind(&self, parts: &[&str]) -> String {
        self.vault.blind(parts)
    }

    pub async fn get<R: Record>(&self, id: &str) -> Result<Option<R>> {
        Ok(self.fetch(id).await?.map(|stored| stored.record))
    }

    pub async fn require<R: Record>(&self, id: &str) -> Result<R> {
        self.get(id).await?.ok_or_else(|| Error::not_found(R::NOUN, id))
    }

    /// The first `limit` records that pass `filter`, after the one at `after`.
    pub async fn scan<R: Record>(
        &self,
        filter: &Filter,
        after: i64,
        limit: usize,
    ) -> Result<Vec<Stored<R>>> {
        let (condition, mut params) = filter.to_sql::<R>(self)?;
        params.push(after.into());
        self.select(&format!("{condition} AND seq > ? ORDER BY seq LIMIT {limit}"), params).await
    }

    /// The place of the newest record.
    pub async fn last_seq<R: Record>(&self) -> Result<i64> {
        self.number(format!("SELECT COALESCE(MAX(seq), 0) FROM {}", R::TABLE), Vec::new()).await
    }

    pub async fn count<R: Record>(&self, filter: &Filter) -> Result<i64> {
        let (condition, params) = filter.to_sql::<R>(self)?;
        self.number(format!("SELECT COUNT(*) FROM {} WHERE {condition}", R::TABLE), params).await
    }

    /// The records whose time has come, the longest overdue first.
    pub async fn due<R: Record>(&self, now: Timestamp, limit: usize) -> Result<Vec<R>> {
        self.select_readable(
            &format!("due_at <= ? ORDER BY due_at LIMIT {limit}"),
            vec![now.millis().into()],
        )
        .await
    }

    /// Deletes up to `limit` records whose time has come.
    pub async fn purge<R: Record>(&self, now: Timestamp, limit: usize) -> Result<()> {
        let due = format!("SELECT seq FROM {} WHERE due_at <= ? LIMIT {limit}", R::TABLE);
        let params = vec![Cell::from(now.millis())];
        if self.number(format!("SELECT COUNT(*) FROM ({due}) AS due"), params.clone()).await? > 0 {
            self.execute::<R>(format!("DELETE FROM {} WHERE seq IN ({due})", R::TABLE), params)
                .await?;
        }
        Ok(())
    }

    /// Fires after each commit that changes the table of `R`.
    pub fn watch<R: Record>(&self) -> watch::Receiver<()> {
        lock(&self.changes).entry(R::TABLE).or_default().subscribe()
    }

    /// Moves what was deleted out of the files now, not at some later checkpoint.
    pub async fn scrub(&self) -> Result<()> {
        self.backend.scrub().await.map_err(Error::storage)
    }

    /// The records that a condition in SQL selects, for background work: one that is damaged is
    /// logged and passed over, so that it holds up no other.
    pub async fn select_readable<R: Record>(
        &self,
        condition: &str,
        params: Vec<Cell>,
    ) -> Result<Vec<R>> {
        Ok(self.rows(condition, params).await?.flatten().map(|stored| stored.record).collect())
    }

    async fn select<R: Record>(
        &self,
        condition: &str,
        params: Vec<Cell>,
    ) -> Result<Vec<Stored<R>>> {
        self.rows(condition, params).await?.collect()
    }

    async fn rows<R: Record>(
        &self,
        condition: &str,
        params: Vec<Cell>,
    ) -> Result<impl Iterator<Item = Result<Stored<R>>>> {
        let sql = format!("SELECT seq, version, id, data FROM {} WHERE {condition}", R::TABLE);
        let read = |row: Vec<Cell>| match &row[..] {
            [Cell::Integer(seq), Cell::Integer(version), Cell::Text(id), Cell::Blob(data)] => {
                Ok(Stored {
                    seq: *seq,
                    version: *version,
                    record: record::decode(&self.vault.open(R::TABLE, id, data)?)?,
                })
            }
            _ => Err(Error::storage(format!("a row of {} has the wrong shape", R::TABLE))),
        };
        Ok(self.query(Statement::new(sql, params)).await?.into_iter().map(read))
    }

    /// Changes the table of `R` by a statement that leaves each record's `data` as it is.
    pub async fn execute<R: Record>(
        &self,
        sql: impl Into<String>,
        params: Vec<Cell>,
    ) -> Result<()> {
        self.backend.commit(vec![Statement::new(sql, params)]).await.map_err(Error::storage)?;
        self.announce(R::TABLE);
        Ok(())
    }

    /// The integer that a query selects, or zero.
    pub async fn number(&self, sql: impl Into<String>, params: Vec<Cell>) -> Result<i64> {
        match self.query(Statement::new(sql, params)).await?.first().and_then(|row| row.first()) {
            Some(Cell::Integer(number)) => Ok(*number),
            _ => Ok(0),
        }
    }

    async fn fetch<R: Record>(&self, id: &str) -> Result<Option<Stored<R>>> {
        Ok(self.select("id = ?", vec![id.into()]).await?.pop())
    }

    async fn query(&self, statement: Statement) -> Result<Vec<Vec<Cell>>> {
        self.backend.query(statement).await.map_err(Error::storage)
    }

    fn announce(&self, table: &str) {
        if let Some(sender) = lock(&self.changes).get(table) {
            sender.send_replace(());
        }
    }
}
