//! One step's reads and writes, which commit together or not at all.
//!
//! Nothing is locked while a step runs. The commit checks that every record that the step read is
//! still as it was, and that every record that it makes or missed is still absent. If not, the step runs
//! again and sees what the other one did.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use sha2::{Digest, Sha256};

use super::backend::{Cell, Commit, Statement};
use super::filter::Filter;
use super::record::{self, Record};
use super::store::{Row, Store};
use crate::base::cache::lock;
use crate::base::error::{Error, Result};

pub struct Tx<'a> {
    store: &'a Store,
    touched: Mutex<Touched>,
}

#[derive(Default)]
struct Touched {
    /// In the order of first use, which becomes the order of `seq`.
    entries: Vec<Entry>,
    index: HashMap<(&'static str, String), usize>,
    adds_to_log: bool,
}

struct Entry {
    table: &'static str,
    id: String,
    /// The JSON that was read.
    found: Option<Row<Vec<u8>>>,
    change: Change,
    /// Whom a change to it concerns, and whether at other nodes too.
    notice: Option<(String, bool)>,
}

#[derive(Clone)]
enum Change {
    None,
    Put(Arc<Encoded>),
    Delete,
}

struct Encoded {
    json: Vec<u8>,
    columns: Vec<(&'static str, Cell)>,
}

/// The writes made up to some point, to which [`Tx::undo`] goes back.
pub struct Mark(Vec<Change>);

impl Store {
    pub fn begin(&self) -> Tx<'_> {
        Tx::new(self)
    }
}

impl<'a> Tx<'a> {
    pub(super) fn new(store: &'a Store) -> Self {
        Self { store, touched: Mutex::default() }
    }

    /// Reads a record as this step has left it.
    pub async fn get<R: Record>(&self, id: &str) -> Result<Option<R>> {
        if !lock(&self.touched).index.contains_key(&(R::TABLE, id.to_owned())) {
            self.remember::<R>(id, self.store.fetch::<R>(id).await?);
        }
        let mut touched = lock(&self.touched);
        let entry = touched.entry(R::TABLE, id);
        match &entry.change {
            Change::Put(row) => record::decode(&row.json).map(Some),
            Change::Delete => Ok(None),
            Change::None => {
                entry.found.as_ref().map(|found| record::decode(&found.record)).transpose()
            }
        }
    }

    pub async fn require<R: Record>(&self, id: &str) -> Result<R> {
        self.get(id).await?.ok_or_else(|| Error::not_found(R::NOUN, id))
    }

    /// Reads the records that passed `filter` before this step.
    pub async fn find<R: Record>(&self, filter: &Filter) -> Result<Vec<R>> {
        let mut records = Vec::new();
        for Row { seq, version, record } in
            self.store.scan::<R>(filter, 0, i32::MAX as usize).await?
        {
            let json = serde_json::to_vec(&record).map_err(Error::storage)?;
            self.remember::<R>(record.id(), Some(Row { seq, version, record: json }));
            records.extend(self.get(record.id()).await?);
        }
        Ok(records)
    }

    /// Writes a record: anew if this step has not read it, and otherwise over what it read.
    pub fn put<R: Record>(&self, record: &R) -> Result<()> {
        let json = serde_json::to_vec(record).map_err(Error::storage)?;
        // One record that could not be read back would spoil every list that has it.
        if serde_json::from_slice::<R>(&json).is_err() {
            return Err(Error::invalid(format!(
                "the {} cannot be stored, as its JSON nests too deeply",
                R::NOUN
            )));
        }
        let mut columns =
            vec![("due_at", record.due_at().map_or(Cell::Null, |time| time.millis().into()))];
        for column in R::COLUMNS {
            columns.push((
                column.name,
                Cell::Text(column.stored((column.value)(record), &self.store.vault)?),
            ));
        }
        let mut touched = lock(&self.touched);
        touched.adds_to_log |= R::IS_LOG;
        let entry = touched.entry(R::TABLE, record.id());
        entry.notice = Some((self.store.topic::<R>(record.topic()), R::IS_NEWS));
        let same = entry.found.as_ref().is_some_and(|found| found.record == json);
        entry.change =
            if same { Change::None } else { Change::Put(Arc::new(Encoded { json, columns })) };
        Ok(())
    }

    /// Deletes a record that this step has read or made.
    pub fn delete<R: Record>(&self, record: &R) {
        let mut touched = lock(&self.touched);
        let entry = touched.entry(R::TABLE, record.id());
        entry.notice = Some((self.store.topic::<R>(record.topic()), R::IS_NEWS));
        entry.change = if entry.found.is_some() { Change::Delete } else { Change::None };
    }

    /// The records of one kind that this step has made, in order.
    pub fn made<R: Record>(&self) -> Result<Vec<R>> {
        let made = |entry: &Entry| match (&entry.found, &entry.change) {
            (None, Change::Put(row)) if entry.table == R::TABLE => Some(record::decode(&row.json)),
            _ => None,
        };
        lock(&self.touched).entries.iter().filter_map(made).collect()
    }

    pub fn made_any<R: Record>(&self) -> bool {
        let is_made = |entry: &Entry| {
            entry.table == R::TABLE
                && entry.found.is_none()
                && matches!(entry.change, Change::Put(_))
        };
        lock(&self.touched).entries.iter().any(is_made)
    }

    pub fn has_changes(&self) -> bool {
        lock(&self.touched).entries.iter().any(|entry| !matches!(entry.change, Change::None))
    }

    pub fn mark(&self) -> Mark {
        Mark(lock(&self.touched).entries.iter().map(|entry| entry.change.clone()).collect())
    }

    /// Takes back the writes since `mark`. The reads still guard the commit.
    pub fn undo(&self, mark: Mark) {
        let changes = mark.0.into_iter().chain(std::iter::repeat(Change::None));
        lock(&self.touched)
            .entries
            .iter_mut()
            .zip(changes)
            .for_each(|(entry, change)| entry.change = change);
    }

    /// Whether a record that was read has changed since, so that the reads may not fit together.
    pub async fn is_stale(&self) -> Result<bool> {
        let guards: Vec<Statement> =
            lock(&self.touched).entries.iter().map(|entry| entry.guard(self.store)).collect();
        for guard in guards {
            if self.store.query(guard).await?.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Makes the writes durable. `false` means that another step came first, and nothing changed.
    pub async fn commit(&self) -> Result<bool> {
        if !self.has_changes() {
            return Ok(true);
        }
        let (store, mut notices) = (self.store, Vec::new());
        let mut commit =
            Commit { adds_to_log: lock(&self.touched).adds_to_log, ..Commit::default() };
        for entry in &lock(&self.touched).entries {
            let writes = !matches!(entry.change, Change::None);
            commit.statements.extend(entry.statement(store)?);
            commit.records.extend(store.backend.is_shared().then(|| (entry.hash(store), writes)));
            notices.extend(entry.notice.clone().filter(|_| writes));
        }
        #[cfg(debug_assertions)]
        if let Some(first) = split_on_purpose(&mut commit) {
            if !store.backend.commit(first).await.map_err(Error::storage)? {
                return Ok(false);
            }
            tokio::time::sleep(std::time::Duration::from_millis(200)).await;
        }
        let committed = store.backend.commit(commit).await.map_err(Error::storage)?;
        for (topic, is_news) in notices.iter().filter(|_| committed) {
            if *is_news { store.changes.announce(topic) } else { store.changes.wake(topic) }
        }
        Ok(committed)
    }

    fn remember<R: Record>(&self, id: &str, stored: Option<Row<Vec<u8>>>) {
        let mut touched = lock(&self.touched);
        if !touched.index.contains_key(&(R::TABLE, id.to_owned())) {
            touched.entry(R::TABLE, id).found = stored;
        }
    }
}

/// Leaves only what a step sends in `commit`, and returns the rest. The fault run asks a debug
/// build for this, to show that it notices.
#[cfg(debug_assertions)]
fn split_on_purpose(commit: &mut Commit) -> Option<Commit> {
    let sends = |statement: &Statement| statement.sql.starts_with("INSERT INTO outbox");
    std::env::var_os("NUNCIO_FAULT_SPLIT_COMMIT")
        .filter(|_| commit.statements.iter().any(sends))?;
    let sent = commit.statements.extract_if(.., |statement| sends(statement)).collect();
    Some(std::mem::replace(commit, Commit::of(sent)))
}

impl Touched {
    fn entry(&mut self, table: &'static str, id: &str) -> &mut Entry {
        let index = *self.index.entry((table, id.to_owned())).or_insert(self.entries.len());
        if index == self.entries.len() {
            self.entries.push(Entry {
                table,
                id: id.to_owned(),
                found: None,
                change: Change::None,
                notice: None,
            });
        }
        &mut self.entries[index]
    }
}

impl Entry {
    const UNCHANGED: &str = "seq = ? AND version = ?";

    fn version(&self) -> Option<Vec<Cell>> {
        self.found.as_ref().map(|found| vec![found.seq.into(), found.version.into()])
    }

    /// The same at every node, whichever compiler built it.
    fn hash(&self, store: &Store) -> u32 {
        let hash = Sha256::new()
            .chain_update(&store.profile)
            .chain_update(self.table)
            .chain_update(&self.id)
            .finalize();
        u32::from_le_bytes([hash[0], hash[1], hash[2], hash[3]])
    }

    fn guard(&self, store: &Store) -> Statement {
        let (condition, params) = match self.version() {
            Some(version) => (
                format!("EXISTS (SELECT 1 FROM {} WHERE {})", self.table, Self::UNCHANGED),
                version,
            ),
            None => {
                let select = format!("SELECT 1 FROM {}", self.table);
                let found = store.scoped(&select, "id = ?", vec![store.key(&self.id).into()]);
                (format!("NOT EXISTS ({})", found.sql), found.params)
            }
        };
        Statement::new(format!("SELECT 1 WHERE {condition}"), params).guarding()
    }

    fn statement(&self, store: &Store) -> Result<Option<Statement>> {
        let (table, unchanged) = (self.table, Self::UNCHANGED);
        let row = match &self.change {
            Change::None => return Ok(Some(self.guard(store))),
            Change::Delete => {
                return Ok(self.version().map(|version| {
                    Statement::new(format!("DELETE FROM {table} WHERE {unchanged}"), version)
                        .guarding()
                }));
            }
            Change::Put(row) => row,
        };
        let id = store.key(&self.id);
        let data = ("data", Cell::Blob(store.vault.seal(table, &id, &row.json)?));
        let (names, mut params): (Vec<&str>, Vec<Cell>) =
            row.columns.iter().cloned().chain([data]).unzip();
        let sql = if let Some(version) = self.version() {
            params.extend(version);
            format!(
                "UPDATE {table} SET {} = ?, version = version + 1 WHERE {unchanged}",
                names.join(" = ?, ")
            )
        } else {
            params.extend([store.profile.as_str().into(), Cell::Text(id)]);
            let marks = "?, ".repeat(params.len());
            format!(
                "INSERT INTO {table} ({}, profile, id, version) VALUES ({marks}1) ON CONFLICT DO NOTHING",
                names.join(", ")
            )
        };
        Ok(Some(Statement::new(sql, params).guarding()))
    }
}
