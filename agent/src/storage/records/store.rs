//! Reading records, and hearing of changes to them.

use std::sync::Arc;

use super::backend::{Backend, Cell, Commit, Statement};
use super::changes::{self, Changes, Watch};
use super::database::{self, Database};
use super::filter::Filter;
use super::record::{self, Record};
use super::schema;
use super::vault::Vault;
use crate::base::error::{Error, Result};

pub struct Store {
    pub(super) backend: Arc<dyn Backend>,
    /// Empty for the agent's own records.
    pub(super) profile: String,
    pub(super) vault: Vault,
    pub(super) changes: Arc<Changes>,
}

/// A table at one moment.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Stamp {
    last: i64,
    count: i64,
}

impl Stamp {
    /// Lets through the records that came between `earlier` and this.
    pub fn since(self, earlier: Self) -> Filter {
        Filter::After(earlier.last).and(Filter::After(self.last).not())
    }

    /// Whether those, which are `added` in number, are all that has changed.
    pub fn only_adds(self, earlier: Self, added: usize) -> bool {
        self.count == earlier.count + added as i64
    }
}

/// A record with its place in its table.
pub struct Row<R> {
    pub seq: i64,
    pub(super) version: i64,
    pub record: R,
}

impl Store {
    /// The agent's own records, under the key that the wallet keeps for them.
    pub async fn open(database: &Database, key: &[u8; 64]) -> Result<Self, String> {
        let store = Self {
            backend: database.backend.clone(),
            profile: String::new(),
            vault: Vault::new(key).map_err(|error| database.refusal(error))?,
            changes: database.changes.clone(),
        };
        let mark = vec![database::KEY.into(), Cell::Text(store.blind(&["key"]))];
        let claim =
            Statement::new("INSERT INTO meta VALUES (?, ?) ON CONFLICT DO NOTHING", mark.clone());
        let check =
            Statement::new("SELECT 1 FROM meta WHERE name = ? AND value = ?", mark).guarding();
        match store.backend.commit(Commit::of(vec![claim, check])).await {
            Ok(true) => Ok(store),
            Ok(false) => Err(database.refusal("it belongs to another wallet")),
            Err(error) => Err(database.refusal(error)),
        }
    }

    /// The records of a user's profile in the same database, under that profile's own key.
    pub fn of_profile(&self, profile: &str, key: &[u8; 64]) -> Result<Self> {
        Ok(Self {
            backend: self.backend.clone(),
            profile: profile.to_owned(),
            vault: Vault::new(key)?.hashing_every_key(),
            changes: self.changes.clone(),
        })
    }

    pub fn is_of_profile(&self) -> bool {
        !self.profile.is_empty()
    }

    /// A keyed hash, by which personal data is looked up without being stored in the clear.
    pub fn blind(&self, parts: &[&str]) -> String {
        self.vault.blind(parts)
    }

    /// An id or a plain column as it is stored.
    pub fn key(&self, text: &str) -> String {
        self.vault.key(text)
    }

    pub async fn get<R: Record>(&self, id: &str) -> Result<Option<R>> {
        self.fetch::<R>(id).await?.map(|stored| record::decode(&stored.record)).transpose()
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
    ) -> Result<Vec<Row<R>>> {
        let (condition, mut params) = self.settle::<R>(filter.to_sql::<R>(&self.vault)?).await?;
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
        let last = self.last_seq::<R>().await?;
        Ok(Stamp { last, count: self.count::<R>(&Filter::After(last).not()).await? })
    }

    /// The place of the newest record.
    pub async fn last_seq<R: Record>(&self) -> Result<i64> {
        self.last_seq_of::<R>(&Filter::NONE).await
    }

    /// The place of the newest record that passes `filter`.
    pub async fn last_seq_of<R: Record>(&self, filter: &Filter) -> Result<i64> {
        let (condition, params) = self.settle::<R>(filter.to_sql::<R>(&self.vault)?).await?;
        self.number::<R>("MAX(seq)", &condition, params).await
    }

    pub async fn count<R: Record>(&self, filter: &Filter) -> Result<i64> {
        let (condition, params) = filter.to_sql::<R>(&self.vault)?;
        self.count_where::<R>(&condition, params).await
    }

    /// How many records meet a condition in SQL.
    pub async fn count_where<R: Record>(&self, condition: &str, params: Vec<Cell>) -> Result<i64> {
        self.number::<R>("COUNT(*)", condition, params).await
    }

    /// Whether any record meets a condition in SQL.
    pub async fn any<R: Record>(&self, condition: &str, params: Vec<Cell>) -> Result<bool> {
        Ok(self.number::<R>("seq", &format!("{condition} LIMIT 1"), params).await? > 0)
    }

    /// Deletes every record of a user's profile, which takes no key.
    pub async fn erase_profile(&self, profile: &str) -> Result<()> {
        let erase = |table: &str| {
            Statement::new(format!("DELETE FROM {table} WHERE profile = ?"), vec![profile.into()])
        };
        let statements = schema::tables().map(erase).collect();
        self.backend.commit(Commit::of(statements)).await.map(drop).map_err(Error::storage)
    }

    /// Fires after each commit, at any node, that changes the table of `R`.
    pub fn watch<R: Record>(&self) -> Watch {
        self.changes.watch([self.topic::<R>("")])
    }

    /// The same, for the records whose [`Record::topic`] this is.
    pub fn watch_for<R: Record>(&self, topic: &str) -> Watch {
        self.changes.watch([self.topic::<R>(topic)])
    }

    pub fn topic<R: Record>(&self, within: &str) -> String {
        format!("{}/{}/{within}", self.profile, R::TABLE)
    }

    /// Tells every node of something that is stored nowhere.
    pub fn signal(&self, parts: &[&str]) {
        self.changes.announce(&changes::signal(&self.blind(parts)));
    }

    pub fn await_signal(&self, parts: &[&str]) -> Watch {
        self.changes.watch([changes::signal(&self.blind(parts))])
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

    pub(super) async fn select<R: Record>(
        &self,
        condition: &str,
        params: Vec<Cell>,
    ) -> Result<Vec<Row<R>>> {
        self.rows(condition, params).await?.collect()
    }

    async fn rows<R: Record>(
        &self,
        condition: &str,
        params: Vec<Cell>,
    ) -> Result<impl Iterator<Item = Result<Row<R>>>> {
        Ok(self.read(self.query(self.selecting::<R>(condition, params)).await?))
    }

    pub(super) fn selecting<R: Record>(&self, condition: &str, params: Vec<Cell>) -> Statement {
        self.scoped(&format!("SELECT seq, version, id, data FROM {}", R::TABLE), condition, params)
    }

    pub(super) fn read<R: Record>(
        &self,
        rows: Vec<Vec<Cell>>,
    ) -> impl Iterator<Item = Result<Row<R>>> {
        rows.into_iter().map(|row| {
            let Row { seq, version, record } = self.decrypt::<R>(&row)?;
            Ok(Row { seq, version, record: record::decode(&record)? })
        })
    }

    fn decrypt<R: Record>(&self, row: &[Cell]) -> Result<Row<Vec<u8>>> {
        match row {
            [Cell::Integer(seq), Cell::Integer(version), Cell::Text(id), Cell::Blob(data)] => {
                Ok(Row {
                    seq: *seq,
                    version: *version,
                    record: self.vault.open(R::TABLE, id, data)?,
                })
            }
            _ => Err(Error::storage(format!("a row of {} has the wrong shape", R::TABLE))),
        }
    }

    /// Every statement that finds rows by anything but their `seq` is made here.
    pub(super) fn scoped(&self, head: &str, condition: &str, mut params: Vec<Cell>) -> Statement {
        params.insert(0, self.profile.as_str().into());
        Statement::new(format!("{head} WHERE profile = ? AND {condition}"), params)
    }

    pub(super) async fn execute<R: Record>(&self, statement: Statement) -> Result<()> {
        self.backend.commit(Commit::of(vec![statement])).await.map_err(Error::storage)?;
        self.changes.wake(&self.topic::<R>(""));
        Ok(())
    }

    /// The integer that a query selects, or zero.
    pub(super) async fn number<R: Record>(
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

    /// A record as its JSON.
    pub(super) async fn fetch<R: Record>(&self, id: &str) -> Result<Option<Row<Vec<u8>>>> {
        let found = self.backend.look_up(self.selecting::<R>("id = ?", vec![self.key(id).into()]));
        found.await.map_err(Error::storage)?.first().map(|row| self.decrypt::<R>(row)).transpose()
    }

    pub(super) async fn query(&self, statement: Statement) -> Result<Vec<Vec<Cell>>> {
        self.backend.query(statement).await.map_err(Error::storage)
    }

    /// Narrows a condition on a log to the rows before which no other can still appear, so that a
    /// cursor never passes one that commits late.
    pub(super) async fn settle<R: Record>(
        &self,
        (mut condition, mut params): (String, Vec<Cell>),
    ) -> Result<(String, Vec<Cell>)> {
        if R::IS_LOG && self.backend.is_shared() {
            condition += " AND seq <= ?";
            params.push(self.backend.settled(R::TABLE).await.map_err(Error::storage)?.into());
        }
        Ok((condition, params))
    }
}
