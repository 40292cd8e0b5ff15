//! Protocol state: encrypted records in SQL tables, changed in atomic commits.
//!
//! Every table has one shape. `seq` orders it, `id` names a record, `version` guards an update,
//! `due_at` says when the record next needs attention, and `data` is the record, encrypted. The
//! other columns exist only to be searched. A [`Backend`] needs to know none of this.
//!
//! A [`Store`] sees the rows of one `profile`, under that profile's key, and no others.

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
use std::sync::{Arc, Mutex};

use backend::{Backend, Cell, Statement};
pub use filter::Filter;
pub use list::{ListQuery, Page};
use nuncio_credentials::Timestamp;
pub use record::{Column, Record};
use tokio::sync::watch;
pub use tx::Tx;
pub use vault::Vault;

use crate::cache::lock;
use crate::error::{Error, Result};

pub struct Store {
    backend: Arc<dyn Backend>,
    /// Empty for the agent's own records.
    profile: String,
    vault: Vault,
    changes: Arc<Changes>,
}

/// What tells of a change, by profile and table.
type Changes = Mutex<HashMap<(String, &'static str), watch::Sender<()>>>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Stamp(i64, i64);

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
            backend: Arc::new(backend),
            profile: String::new(),
            vault: Vault::new(key).map_err(|error| refuse(&error))?,
            changes: Arc::default(),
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

    /// The records of a user's profile in the same database, under that profile's own key.
    pub fn of_profile(&self, profile: &str, key: &[u8; 64]) -> Result<Self> {
        lock(&self.changes).retain(|_, sender| !sender.is_closed());
        Ok(Self {
            backend: self.backend.clone(),
            profile: profile.to_owned(),
            vault: Vault::new(key)?,
            changes: self.changes.clone(),
        })
    }

    pub fn is_of_profile(&self) -> bool {
        !self.profile.is_empty()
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

    /// Every record that passes `filter`, oldest first.
    pub async fn all<R: Record>(&self, filter: &Filter) -> Result<Vec<R>> {
        let found = self.scan::<R>(filter, 0, i32::MAX as usize).await?;
        Ok(found.into_iter().map(|stored| stored.record).collect())
    }

    /// What changes whenever a record of `R` is made or deleted, by whichever node.
    pub async fn stamp<R: Record>(&self) -> Result<Stamp> {
        Ok(Stamp(self.last_seq::<R>().await?, self.count::<R>(&Filter::NONE).await?))
    }

    /// The place of the newest record.
    pub async fn last_seq<R: Record>(&self) -> Result<i64> {
        self.number::<R>("MAX(seq)", "1 = 1", Vec::new()).await
    }

    pub async fn count<R: Record>(&self, filter: &Filter) -> Result<i64> {
        let (condition, params) = filter.to_sql::<R>(self)?;
        self.number::<R>("COUNT(*)", &condition, params).await
    }

    /// Whether any record meets a condition in SQL.
    pub async fn any<R: Record>(&self, condition: &str, params: Vec<Cell>) -> Result<bool> {
        Ok(self.number::<R>("seq", &format!("{condition} LIMIT 1"), params).await? > 0)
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
        let (table, params) = (R::TABLE, vec![Cell::from(now.millis())]);
        if !self.any::<R>("due_at <= ?", params.clone()).await? {
            return Ok(());
        }
        let due = self.scoped(&format!("SELECT seq FROM {table}"), "due_at <= ?", params);
        let sql = format!("DELETE FROM {table} WHERE seq IN ({} LIMIT {limit})", due.sql);
        self.execute::<R>(Statement::new(sql, due.params)).await
    }

    /// Deletes every record of a user's profile, which takes no key.
    pub async fn erase_profile(&self, profile: &str) -> Result<()> {
        let erase = |table: &str| {
            Statement::new(format!("DELETE FROM {table} WHERE profile = ?"), vec![profile.into()])
        };
        let statements = sqlite::tables().map(erase).collect();
        self.backend.commit(statements).await.map(drop).map_err(Error::storage)
    }

    /// Fires after each commit that changes the table of `R`.
    pub fn watch<R: Record>(&self) -> watch::Receiver<()> {
        lock(&self.changes).entry((self.profile.clone(), R::TABLE)).or_default().subscribe()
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
        let select = format!("SELECT seq, version, id, data FROM {}", R::TABLE);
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
        Ok(self.query(self.scoped(&select, condition, params)).await?.into_iter().map(read))
    }

    /// Makes the records that meet a condition in SQL due at once, leaving their `data` as it is.
    pub async fn make_due<R: Record>(&self, condition: &str, params: Vec<Cell>) -> Result<()> {
        if !self.any::<R>(condition, params.clone()).await? {
            return Ok(());
        }
        let update = format!("UPDATE {} SET due_at = 0", R::TABLE);
        self.execute::<R>(self.scoped(&update, condition, params)).await
    }

    /// Every statement that finds rows by anything but their `seq` is made here.
    fn scoped(&self, head: &str, condition: &str, mut params: Vec<Cell>) -> Statement {
        params.insert(0, self.profile.as_str().into());
        Statement::new(format!("{head} WHERE profile = ? AND {condition}"), params)
    }

    async fn execute<R: Record>(&self, statement: Statement) -> Result<()> {
        self.backend.commit(vec![statement]).await.map_err(Error::storage)?;
        self.announce(R::TABLE);
        Ok(())
    }

    /// The integer that a query selects, or zero.
    async fn number<R: Record>(
        &self,
        what: &str,
        condition: &str,
        params: Vec<Cell>,
    ) -> Result<i64> {
        let select = format!("SELECT {what} FROM {}", R::TABLE);
        match self
            .query(self.scoped(&select, condition, params))
            .await?
            .first()
            .and_then(|row| row.first())
        {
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

    fn announce(&self, table: &'static str) {
        if let Some(sender) = lock(&self.changes).get(&(self.profile.clone(), table)) {
            sender.send_replace(());
        }
    }
}
