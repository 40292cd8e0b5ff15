//! Work whose time has come. Where nodes share the store, each takes a lease on what it works on,
//! by moving the row's `due_at` on. If the node dies, the work comes due again.

use std::time::Duration;

use nuncio_credentials::Timestamp;

use super::backend::{Cell, Statement};
use super::record::Record;
use super::store::Store;
use crate::base::error::Result;

/// The column, where a table has it, that tells a lease from a wait.
const LEASED: &str = "leased";

impl Store {
    /// Takes up to `limit` records that are due and meet `condition`, which ends in its `ORDER BY`.
    /// A lone node takes no lease, so it names what it still works on.
    pub async fn claim<R: Record>(
        &self,
        condition: &str,
        (now, lease): (Timestamp, Duration),
        limit: usize,
        under_way: &[&str],
    ) -> Result<Vec<R>> {
        let condition = format!("due_at <= ? {condition} LIMIT ?");
        let asked = if self.backend.is_shared() { limit } else { limit + under_way.len() };
        let (table, params) = (R::TABLE, vec![now.millis().into(), (asked as i64).into()]);
        let under_way: Vec<Cell> = under_way.iter().map(|id| self.key(id).into()).collect();
        // One that is damaged is logged and passed over, so that it holds up no other.
        let read = |mut rows: Vec<Vec<Cell>>| {
            rows.retain(|row| row.get(2).is_none_or(|id| !under_way.contains(id)));
            self.read::<R>(rows).flatten().take(limit).map(|stored| stored.record).collect()
        };
        if !self.backend.is_shared() {
            return self.query(self.selecting::<R>(&condition, params)).await.map(read);
        }
        let mut due = self.scoped(&format!("SELECT seq AS taken FROM {table}"), &condition, params);
        let has_mark = R::COLUMNS.iter().any(|column| column.name == LEASED);
        // A lease that a crash of the database loses costs only a second attempt.
        due.sql = format!(
            "WITH due AS MATERIALIZED ({} FOR UPDATE SKIP LOCKED) UPDATE {table} SET due_at = ?{} FROM due \
             WHERE seq = taken AND set_config('synchronous_commit', 'off', true) = 'off' RETURNING seq, version, id, data",
            due.sql,
            if has_mark { ", leased = 'true'" } else { "" }
        );
        due.params.push((now + lease).millis().into());
        self.query(due).await.map(read)
    }

    /// Moves the records that meet a condition in SQL to another time, leaving their `data` as it is.
    pub async fn reschedule<R: Record>(
        &self,
        to: Timestamp,
        condition: &str,
        params: Vec<Cell>,
    ) -> Result<()> {
        if !self.any::<R>(condition, params.clone()).await? {
            return Ok(());
        }
        let mut update =
            self.scoped(&format!("UPDATE {} SET due_at = ?", R::TABLE), condition, params);
        update.params.insert(0, to.millis().into());
        self.execute::<R>(update).await
    }

    /// The first time after `now` at which a record comes due.
    pub async fn next_due<R: Record>(&self, now: Timestamp) -> Result<Option<Timestamp>> {
        let first =
            self.number::<R>("MIN(due_at)", "due_at > ?", vec![now.millis().into()]).await?;
        Ok((first > 0).then(|| Timestamp::from_millis(first)))
    }

    /// Deletes up to `limit` records whose time has come.
    pub async fn purge<R: Record>(&self, now: Timestamp, limit: usize) -> Result<()> {
        let (table, params) = (R::TABLE, vec![Cell::from(now.millis())]);
        if !self.any::<R>("due_at <= ?", params.clone()).await? {
            return Ok(());
        }
        let due = self.scoped(&format!("SELECT seq FROM {table}"), "due_at <= ?", params);
        let skip = if self.backend.is_shared() { "FOR UPDATE SKIP LOCKED" } else { "" };
        let sql = format!("DELETE FROM {table} WHERE seq IN ({} LIMIT {limit} {skip})", due.sql);
        self.execute::<R>(Statement::new(sql, due.params)).await
    }
}
