//! The wallets that are open on this node, and the tasks that work for each while it is.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio_util::task::TaskTracker;

use crate::agent::Agent;
use crate::cache::lock;
use crate::dispatch::{self, Channel, Reply};
use crate::error::{Error, Kind, Result};
use crate::profiles::inbox::{self, Waiting};
use crate::profiles::sessions::{self, Session};
use crate::store::Filter;
use crate::transport::courier::Courier;
use crate::{clock, deadlines, outbox, profiles};

/// How long an envelope that could not be taken just now waits for its next turn.
const RETRY: Duration = Duration::from_secs(5);
/// Each sweep is some twenty queries, and there may be hundreds of wallets.
const SWEEP: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub struct Wallets {
    host: Arc<Agent>,
    tasks: TaskTracker,
    open: Arc<Mutex<HashMap<String, Courier>>>,
}

impl Wallets {
    pub fn new(host: Arc<Agent>, tasks: TaskTracker) -> Self {
        Self { host, tasks, open: Arc::default() }
    }

    /// The agent that works in a user's wallet, for the bearer of a token of that wallet.
    pub async fn enter(&self, user: &str, token: &str) -> Result<Arc<Agent>> {
        let session = sessions::find(&self.host, user, token).await?;
        if session.wallet == profiles::DEFAULT {
            return Ok(self.host.clone());
        }
        let (mut open, limit) = (lock(&self.open), self.host.config.wallets.open);
        if let Some(running) = open.get(&session.wallet) {
            return Ok(running.agent.clone());
        }
        if open.len() >= limit {
            return Err(Error::unavailable(format!(
                "{limit} wallets are open already (wallets.open)"
            )));
        }
        let agent = Arc::new(self.host.of_profile(&session.wallet, &*session.key(token)?)?);
        let courier = Courier::new(agent.clone(), self.tasks.clone());
        open.insert(session.wallet.clone(), courier.clone());
        self.tasks.spawn(courier.clone().run());
        self.tasks.spawn(deadlines::run(agent.clone(), SWEEP));
        self.tasks.spawn(self.clone().attend(session.wallet, courier));
        Ok(agent)
    }

    /// Takes the wallet's envelopes until its last token has ended, and then lets go of its key.
    async fn attend(self, wallet: String, courier: Courier) {
        let (store, agent) = (&self.host.store, &courier.agent);
        let (mut arrivals, mut tokens) = (store.watch::<Waiting>(), store.watch::<Session>());
        loop {
            let left = match sessions::open_until(&self.host, &wallet).await {
                Ok(Some(end)) => end - clock::now(),
                Ok(None) => break,
                Err(_) => RETRY,
            };
            let is_done = self.take_waiting(&wallet, &courier).await.unwrap_or(false);
            tokio::select! {
                () = agent.stopping.cancelled() => return,
                _ = arrivals.changed() => {}
                _ = tokens.changed() => {}
                () = tokio::time::sleep(if is_done { left } else { left.min(RETRY) }) => {}
            }
        }
        lock(&self.open).remove(&wallet);
        // What was written just before the close gets its first attempt.
        let sent = tokio::time::timeout(agent.config.timeouts.request, outbox::tried(agent));
        agent.stopping.run_until_cancelled(sent).await;
        agent.stopping.cancel();
    }

    /// An envelope is removed only after its step has committed. False if some must wait.
    async fn take_waiting(&self, wallet: &str, courier: &Courier) -> Result<bool> {
        let (host, own) = (&*self.host, Filter::equal("wallet", wallet));
        let (mut cursor, mut is_done) = (0, true);
        while let Some(next) = host.store.scan::<Waiting>(&own, cursor, 1).await?.pop() {
            cursor = next.seq;
            let envelope = next.record.envelope.as_bytes();
            match dispatch::receive(&courier.agent, envelope, Channel::OneWay).await {
                Err(error) if error.kind == Kind::Unavailable => {
                    is_done = false;
                    continue;
                }
                Ok(Reply::Post(answer)) => drop(courier.post_once(answer.0, answer.1)),
                _ => {}
            }
            transact!(host, None, |work| inbox::remove(work, &next.record.id).await)?;
        }
        Ok(is_done)
    }
}
