//! A database before any key is known: opening it, and copying its rows as they are.

use std::sync::Arc;

use sha2::{Digest, Sha256};
use tokio::sync::mpsc;

use super::backend::{Backend, Batch, Cell, Commit, Statement};
use super::changes::Changes;
use super::postgres::Postgres;
use super::schema;
use super::sqlite::Sqlite;
use super::vault::Vault;
use crate::config::Location;

/// The storage format that this version writes.
pub const FORMAT: usize = schema::MIGRATIONS.len();
/// In `meta`: the mark of the key that the records are under.
pub(super) const KEY: &str = "key";
/// In `meta`: a copy into this database has begun, and has not been checked.
const COPYING: &str = "copying";

/// In `meta`: the wallet was made for this database, whether or not that first start got further.
const FIRST_START: &str = "first start";

pub struct Database {
    pub(super) backend: Arc<dyn Backend>,
    pub changes: Arc<Changes>,
    name: String,
    /// Keeps other nodes from setting the database up at the same time.
    setup: Option<tokio::sync::Mutex<sqlx::PgConnection>>,
}

/// How many records were seen, and a digest of all that they hold.
#[derive(Clone, Default)]
pub struct Tally {
    pub records: u64,
    hash: Sha256,
}

impl Tally {
    pub fn add<'a>(&mut self, parts: impl IntoIterator<Item = &'a [u8]>) {
        self.records += 1;
        for part in parts {
            self.hash.update((part.len() as u64).to_be_bytes());
            self.hash.update(part);
        }
    }

    pub fn digest(&self) -> String {
        format!("{:x}", self.hash.clone().finalize())
    }
}

impl Database {
    /// Brings it to today's format. One in a newer format is left untouched.
    pub async fn open(location: &Location) -> Result<Self, String> {
        let opened: Result<(Arc<dyn Backend>, _), String> = match location {
            Location::Sqlite(path) => Sqlite::open(path)
                .map(|one| (Arc::new(one) as _, None))
                .map_err(|error| error.to_string()),
            Location::Postgres(url) => Postgres::open(url)
                .await
                .map(|(one, setup)| (Arc::new(one) as _, Some(setup.into()))),
        };
        let (backend, setup) =
            opened.map_err(|why| format!("the database {location} cannot be used: {why}"))?;
        Ok(Self { backend, changes: Arc::default(), name: location.to_string(), setup })
    }

    pub fn let_others_start(&mut self) {
        self.setup = None;
    }

    pub fn refusal(&self, why: impl std::fmt::Display) -> String {
        format!("the database {} cannot be used: {why}", self.name)
    }

    /// Makes this process one of the nodes, which hear of one another's changes.
    pub async fn join(&self) -> Result<(), String> {
        self.backend.join(self.changes.clone()).await.map_err(|why| self.refusal(why))
    }

    /// Whether any node has joined.
    pub async fn is_served(&self) -> Result<bool, String> {
        self.backend.is_served().await.map_err(|why| self.refusal(why))
    }

    pub async fn has_agent(&self) -> Result<bool, String> {
        self.has(KEY).await
    }

    pub async fn mark_first_start(&self) -> Result<(), String> {
        let mark = "INSERT INTO meta VALUES (?, '') ON CONFLICT DO NOTHING";
        self.run(vec![Statement::new(mark, vec![FIRST_START.into()])]).await
    }

    /// Whether nothing has ever been begun in it.
    pub async fn is_untouched(&self) -> Result<bool, String> {
        Ok(!(self.has(KEY).await? || self.has(FIRST_START).await? || self.has(COPYING).await?))
    }

    pub async fn is_unfinished_copy(&self) -> Result<bool, String> {
        self.has(COPYING).await
    }

    /// Refuses a database that has one of these tables beside ours.
    pub async fn require_none_of(&self, tables: &'static [&'static str]) -> Result<(), String> {
        let found = self.backend.other_table(tables).await.map_err(|why| self.refusal(why))?;
        found.map_or(Ok(()), |table| {
            Err(self.refusal(format_args!(
                "it has a table `{table}` already, and nothing is overwritten"
            )))
        })
    }

    /// Empties it, and marks it so that nothing serves it until [`Self::finish_copy`].
    pub async fn begin_copy(&self) -> Result<(), String> {
        let mark = format!("INSERT INTO meta VALUES ('{COPYING}', '') ON CONFLICT DO NOTHING");
        let all = schema::tables().map(|table| format!("DELETE FROM {table}")).chain([mark]);
        self.run(all.map(|sql| Statement::new(sql, Vec::new())).collect()).await
    }

    /// Copies every row as it is at one moment.
    pub async fn copy_to(&self, target: &Self, progress: &dyn Fn(u64)) -> Result<Tally, String> {
        self.read_all(progress, async |Batch { table, columns, rows }| {
            let marks = format!("({})", vec!["?"; columns.len()].join(", "));
            let values = vec![marks; rows.len()].join(", ");
            let sql = format!("INSERT INTO {table} ({}) VALUES {values}", columns.join(", "));
            target.run(vec![Statement::new(sql, rows.concat())]).await
        })
        .await
    }

    /// Reads every row, and decrypts those that are not in a user's profile.
    pub async fn read_back(&self, key: &[u8; 64], progress: &dyn Fn(u64)) -> Result<Tally, String> {
        let vault = Vault::new(key).map_err(|error| error.message)?;
        self.read_all(progress, async |Batch { table, rows, .. }| {
            let opens = |row: &Vec<Cell>| match &row[..] {
                [_, Cell::Text(profile), Cell::Text(id), _, _, Cell::Blob(data), ..] => {
                    !profile.is_empty() || vault.try_open(table, id, data).is_some()
                }
                _ => false,
            };
            if rows.iter().all(opens) {
                Ok(())
            } else {
                Err(format!("a record in {table} is damaged"))
            }
        })
        .await
    }

    pub async fn finish_copy(&self) -> Result<(), String> {
        self.backend.finish_copy().await.map_err(|why| self.refusal(why))?;
        self.run(vec![Statement::new("DELETE FROM meta WHERE name = ?", vec![COPYING.into()])])
            .await?;
        self.backend.scrub().await.map_err(|why| self.refusal(why))
    }

    async fn read_all(
        &self,
        progress: &dyn Fn(u64),
        take: impl AsyncFn(Batch) -> Result<(), String>,
    ) -> Result<Tally, String> {
        let (sender, mut batches) = mpsc::channel::<Batch>(2);
        let read = async { self.backend.dump(sender).await.map_err(|why| self.refusal(why)) };
        let write = async move {
            let mut tally = Tally::default();
            while let Some(batch) = batches.recv().await {
                for row in &batch.rows {
                    let cells: Vec<_> = row.iter().map(Cell::to_bytes).collect();
                    tally.add(cells.iter().map(|cell| &**cell).chain([batch.table.as_bytes()]));
                }
                take(batch).await?;
                progress(tally.records);
            }
            Ok(tally)
        };
        tokio::try_join!(read, write).map(|((), tally)| tally)
    }

    async fn has(&self, name: &str) -> Result<bool, String> {
        let query = Statement::new("SELECT 1 FROM meta WHERE name = ?", vec![name.into()]);
        Ok(!self.backend.query(query).await.map_err(|why| self.refusal(why))?.is_empty())
    }

    async fn run(&self, statements: Vec<Statement>) -> Result<(), String> {
        self.backend.commit(Commit::of(statements)).await.map(drop).map_err(|why| self.refusal(why))
    }
}
