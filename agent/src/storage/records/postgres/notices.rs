//! Carries notices of changes between nodes.
//!
//! `NOTIFY` would make commits wait for one another, so it is sent after them. A node that dies in
//! between, or is cut off, loses some; so whoever notices that, has everything looked at again.

use std::sync::Arc;
use std::time::Duration;

use sqlx::postgres::PgListener;
use sqlx::{Executor, PgPool};

use crate::storage::records::changes::{Changes, EVERYTHING};

const CHANNEL: &str = "nuncio";
/// A payload can have 8,000 bytes, and a topic has fewer than 128.
const TOPICS_IN_ONE: usize = 60;
const RETRY: Duration = Duration::from_millis(250);
/// How often a node makes sure that it still listens, and looks whether another has gone.
const ROLL_CALL: Duration = Duration::from_secs(2);

pub async fn start(pool: PgPool, changes: Arc<Changes>) -> sqlx::Result<()> {
    let (node, listener) = (crate::base::text::new_id(), listen(&pool).await?);
    changes.share();
    tokio::spawn(send(pool.clone(), changes.clone(), node.clone()));
    tokio::spawn(receive(pool, listener, changes, node));
    Ok(())
}

async fn listen(pool: &PgPool) -> sqlx::Result<PgListener> {
    let mut listener = PgListener::connect_with(pool).await?;
    listener.listen(CHANNEL).await?;
    listener.execute(&*format!("SELECT pg_advisory_lock_shared({OURS}, {SERVING})")).await?;
    Ok(listener)
}

async fn send(pool: PgPool, changes: Arc<Changes>, node: String) {
    loop {
        let topics = Vec::from_iter(changes.next_unsent().await);
        for some in topics.chunks(TOPICS_IN_ONE) {
            let payload = format!("{node} {}", some.join(" "));
            let notify = sqlx::query("SELECT pg_notify($1, $2)").bind(CHANNEL).bind(payload);
            if notify.execute(&pool).await.is_err() {
                tokio::time::sleep(RETRY).await;
                changes.announce(EVERYTHING);
                break;
            }
        }
    }
}

async fn receive(pool: PgPool, mut listener: PgListener, changes: Arc<Changes>, node: String) {
    loop {
        drop(relay(&pool, &mut listener, &changes, &node).await);
        tracing::warn!("the database does not tell of other nodes' changes; reconnecting");
        listener = loop {
            tokio::time::sleep(RETRY).await;
            if let Ok(listener) = listen(&pool).await {
                break listener;
            }
        };
        changes.wake(EVERYTHING);
    }
}

/// Returns when the listener may have missed something.
async fn relay(
    pool: &PgPool,
    listener: &mut PgListener,
    changes: &Changes,
    node: &str,
) -> sqlx::Result<()> {
    let own: i32 = sqlx::query_scalar("SELECT pg_backend_pid()").fetch_one(&mut *listener).await?;
    let (mut roll_call, mut known) = (tokio::time::interval(ROLL_CALL), Vec::new());
    roll_call.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
    loop {
        tokio::select! {
            notice = listener.try_recv() => {
                let Some(notice) = notice? else { return Ok(()) };
                let mut words = notice.payload().split(' ');
                if words.next() != Some(node) {
                    words.for_each(|topic| changes.wake(topic));
                }
            }
            _ = roll_call.tick() => {
                let serving = serving(pool).await?;
                if !serving.contains(&own) {
                    return Ok(());
                }
                if known.iter().any(|node| !serving.contains(node)) {
                    changes.wake(EVERYTHING);
                }
                known = serving;
            }
        }
    }
}

/// The server's process of each node's listener.
async fn serving(pool: &PgPool) -> sqlx::Result<Vec<i32>> {
    let sql = "SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted AND classid = $1::oid AND objid = $2::oid";
    sqlx::query_scalar(sql).bind(OURS).bind(SERVING).fetch_all(pool).await
}

/// The first half of every advisory lock of ours.
pub(super) const OURS: i32 = 0x4e55_4e43;

/// Held shared by every node that serves.
pub(super) const SERVING: i32 = -3;
