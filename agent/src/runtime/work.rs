//! The step in which a service does its work.

use std::sync::Mutex;
use std::time::Duration;

use nuncio_credentials::Timestamp;
use nuncio_credentials::ld::Expansions;

use super::agent::Agent;
use crate::base::cache::lock;
use crate::base::error::{Error, Result};
use crate::base::metrics::Count;
use crate::storage::records::Tx;

const MAX_ATTEMPTS: u32 = 24;

/// One attempt at a step: its transaction, its time, and who caused it.
pub struct Work<'a> {
    pub agent: &'a Agent,
    pub tx: Tx<'a>,
    pub now: Timestamp,
    pub expansions: Expansions,
    actor: Mutex<Option<String>>,
    counts: Mutex<Vec<Count>>,
}

/// Runs a step and commits what it wrote, running it again if another step came first. The step
/// may therefore run more than once, and must leave no trace outside its transaction but new keys.
macro_rules! transact {
    ($agent:expr, $actor:expr, |$work:ident| $step:expr) => {{
        let mut attempt = 0;
        loop {
            let $work = &$crate::runtime::work::Work::begin($agent, $actor);
            let result: $crate::base::error::Result<_> = async { $step }.await;
            if let Some(result) = $work.finish(result, &mut attempt).await {
                break result;
            }
        }
    }};
}

impl<'a> Work<'a> {
    pub fn begin(agent: &'a Agent, actor: Option<&str>) -> Self {
        let actor = Mutex::new(actor.map(str::to_owned));
        Self {
            agent,
            tx: agent.store.begin(),
            now: crate::base::clock::now(),
            expansions: Default::default(),
            actor,
            counts: Mutex::default(),
        }
    }

    /// Who the audit trail says is acting. A deadline, or a peer that uses no role, is nobody.
    pub fn actor(&self) -> Option<String> {
        lock(&self.actor).clone()
    }

    pub fn act_as(&self, name: &str) {
        *lock(&self.actor) = Some(name.to_owned());
    }

    /// Counts something once the step has committed.
    pub fn count(&self, count: Count) {
        lock(&self.counts).push(count);
    }

    /// When something that is finished now may be deleted.
    pub fn purge_at(&self) -> Timestamp {
        self.now + self.agent.config.retention.finished
    }

    /// The step's final result, or none if it must run again.
    pub async fn finish<T>(&self, result: Result<T>, attempt: &mut u32) -> Option<Result<T>> {
        let settled = match &result {
            Ok(_) => self.tx.commit().await,
            // A refusal may rest on records that were read on either side of another commit.
            Err(_) => self.tx.is_stale().await.map(|stale| !stale),
        };
        *attempt += 1;
        match settled {
            Ok(true) => {
                lock(&self.counts)
                    .drain(..)
                    .filter(|_| result.is_ok())
                    .for_each(|count| self.agent.metrics.count(count));
                Some(result)
            }
            Ok(false) if *attempt == MAX_ATTEMPTS => {
                Some(Err(Error::unavailable("too many others are changing the same records")))
            }
            Ok(false) => {
                let [jitter] = crate::base::text::random_bytes();
                tokio::time::sleep(Duration::from_micros(u64::from(jitter) * 16) * (*attempt - 1))
                    .await;
                None
            }
            Err(error) => Some(Err(error)),
        }
    }
}
