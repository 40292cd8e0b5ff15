//! Every open state has a deadline, and every finished record a retention period.

use std::sync::Arc;
use std::time::Duration;

use crate::base::clock;
use crate::base::error::Result;
use crate::didcomm::replays;
use crate::flows::ending;
use crate::flows::mediate::mediator::Posted;
use crate::flows::review::failures::FailedAttempt;
use crate::flows::review::requests::{Challenge, ChallengeState};
use crate::flows::review::submissions::SubmissionRecord;
use crate::flows::review::verdicts;
use crate::peers::connections::Connection;
use crate::peers::exchanges::Exchange;
use crate::peers::invitations::{self, Invitation};
use crate::peers::lifecycle;
use crate::peers::mailbox::{self, Mail};
use crate::peers::messages::Kept;
use crate::peers::registrations::{self, Registration};
use crate::runtime::agent::Agent;
use crate::runtime::events::Logged;
use crate::runtime::outbox;
use crate::runtime::profiles::inbox::{self, Waiting};
use crate::runtime::profiles::sessions::Session;
use crate::runtime::work::Work;
use crate::storage::records::Record;

pub const INTERVAL: Duration = Duration::from_millis(500);
const BATCH: usize = 256;
const PURGE_BATCH: usize = 4096;

/// A record that needs a step when its time comes.
trait Due: Record {
    /// Returns the DIDs whose keys can go once the step has committed.
    fn on_due(self, work: &Work<'_>) -> impl Future<Output = Result<Vec<String>>> + Send;
}

impl Due for Exchange {
    async fn on_due(self, work: &Work<'_>) -> Result<Vec<String>> {
        ending::on_due(work, self).await.map(|()| Vec::new())
    }
}

impl Due for SubmissionRecord {
    async fn on_due(self, work: &Work<'_>) -> Result<Vec<String>> {
        verdicts::on_due(work, self).await.map(|()| Vec::new())
    }
}

impl Due for Challenge {
    async fn on_due(self, work: &Work<'_>) -> Result<Vec<String>> {
        self.close(work, ChallengeState::Expired).map(|()| Vec::new())
    }
}

impl Due for Invitation {
    async fn on_due(self, work: &Work<'_>) -> Result<Vec<String>> {
        invitations::on_due(work, self).await
    }
}

impl Due for Mail {
    async fn on_due(self, work: &Work<'_>) -> Result<Vec<String>> {
        mailbox::expire(work, &self).await.map(|()| Vec::new())
    }
}

impl Due for Waiting {
    async fn on_due(self, work: &Work<'_>) -> Result<Vec<String>> {
        inbox::expire(work, &self).await.map(|()| Vec::new())
    }
}

impl Due for Registration {
    async fn on_due(self, work: &Work<'_>) -> Result<Vec<String>> {
        registrations::ask_again(work, self).await.map(|()| Vec::new())
    }
}

impl Due for Connection {
    async fn on_due(self, work: &Work<'_>) -> Result<Vec<String>> {
        lifecycle::purge(work, self).await
    }
}

pub async fn run(agent: Arc<Agent>, interval: Duration) {
    loop {
        if let Err(error) = sweep(&agent).await {
            tracing::warn!(code = error.code, "deadlines could not be worked through");
        }
        if agent.stopping.run_until_cancelled(tokio::time::sleep(interval)).await.is_none() {
            return;
        }
    }
}

async fn sweep(agent: &Agent) -> Result<()> {
    steps::<SubmissionRecord>(agent).await?;
    steps::<Exchange>(agent).await?;
    steps::<Challenge>(agent).await?;
    steps::<Invitation>(agent).await?;
    steps::<Connection>(agent).await?;
    transact!(agent, None, |work| outbox::purge_dead(work, 16).await)?;
    steps::<Mail>(agent).await?;
    steps::<Registration>(agent).await?;
    steps::<Waiting>(agent).await?;
    let (store, now) = (&agent.store, clock::now());
    store.purge::<Kept>(now, PURGE_BATCH).await?;
    store.purge::<FailedAttempt>(now, PURGE_BATCH).await?;
    store.purge::<Posted>(now, PURGE_BATCH).await?;
    store.purge::<Logged>(now, PURGE_BATCH).await?;
    store.purge::<Session>(now, PURGE_BATCH).await?;
    replays::purge(store, now, PURGE_BATCH).await
}

/// One record that fails holds up no other.
async fn steps<R: Due>(agent: &Agent) -> Result<()> {
    let lease = (clock::now(), agent.config.timeouts.lease);
    for found in agent.store.claim::<R>("ORDER BY due_at", lease, BATCH, &[]).await? {
        let result = transact!(agent, None, |work| {
            let record = work.tx.get::<R>(found.id()).await?;
            match record.filter(|record| record.due_at().is_some_and(|due| due <= work.now)) {
                Some(record) => record.on_due(work).await,
                None => Ok(Vec::new()),
            }
        });
        match result {
            Ok(unused) => {
                for did in unused {
                    agent.wallet.remove_identity(&did).await?;
                }
            }
            Err(error) => tracing::warn!(
                table = R::TABLE,
                code = error.code,
                "a deadline could not be acted on"
            ),
        }
    }
    Ok(())
}
