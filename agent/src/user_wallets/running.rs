//! The wallets that are open on this node, and the tasks that work for each while it is.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Mutex;
use tokio_util::task::TaskTracker;

use crate::base::clock;
use crate::base::error::{Error, Result};
use crate::deadlines;
use crate::didcomm::courier::Courier;
use crate::didcomm::transport::Transport;
use crate::didcomm::waiting;
use crate::peers::registrations;
use crate::runtime::agent::Agent;
use crate::runtime::outbox::schedule;
use crate::runtime::profiles::sessions::{self, Session};
use crate::runtime::profiles::{self, profile};

/// How long after a fault of the store the tokens are read again.
const RETRY: Duration = Duration::from_secs(5);
/// Each sweep is some twenty queries, and there may be hundreds of wallets.
const SWEEP: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub struct Wallets {
    host: Arc<Agent>,
    tasks: TaskTracker,
    open: Arc<Mutex<HashMap<String, Arc<Agent>>>>,
}

impl Wallets {
    pub fn new(host: Arc<Agent>, tasks: TaskTracker) -> Self {
        Self { host, tasks, open: Arc::default() }
    }

    /// Returns a new token of a wallet that works from now on.
    pub async fn open(
        &self,
        by: Option<&str>,
        user: &str,
        passphrase: &str,
        expiry: Option<Duration>,
    ) -> Result<String> {
        let token = sessions::open(&self.host, by, user, passphrase, expiry).await?;
        match self.enter(user, &token).await {
            Ok(_) => Ok(token),
            Err(error) => sessions::discard(&self.host, user, &token).await.and(Err(error)),
        }
    }

    /// Erases a profile, and takes its DIDs off the mediators' lists.
    pub async fn erase(&self, by: Option<&str>, user: &str) -> Result<()> {
        let wallet = profiles::erase(&self.host, by, user).await?;
        transact!(&self.host, by, |work| registrations::release_all(work, &wallet).await)
    }

    /// The agent that works in a user's wallet, for the bearer of a token of that wallet.
    pub async fn enter(&self, user: &str, token: &str) -> Result<Arc<Agent>> {
        let session = sessions::find(&self.host, user, token).await?;
        if session.wallet == profile::DEFAULT {
            return Ok(self.host.clone());
        }
        let (mut open, limit) = (self.open.lock().await, self.host.config.wallets.open);
        if let Some(running) = open.get(&session.wallet) {
            return Ok(running.clone());
        }
        if open.len() >= limit {
            return Err(Error::unavailable(format!(
                "{limit} wallets are open already (wallets.open)"
            )));
        }
        let agent = Arc::new(self.host.of_profile(&session.wallet, &*session.key(token)?)?);
        let transport = Transport::new(agent.clone(), self.tasks.clone());
        open.insert(session.wallet.clone(), agent.clone());
        self.tasks.spawn(Courier(transport.clone()).run());
        let wallet = session.wallet.clone();
        self.tasks.spawn(async move {
            // What came in time is taken before any deadline is acted on.
            drop(waiting::take_all(&transport, &wallet).await);
            tokio::join!(deadlines::run(transport.agent.clone(), SWEEP), waiting::run(transport));
        });
        self.tasks.spawn(self.clone().attend(session.wallet, agent.clone()));
        Ok(agent)
    }

    /// Lets go of the wallet's key once its last token has ended.
    async fn attend(self, wallet: String, agent: Arc<Agent>) {
        let mut tokens = self.host.store.watch_for::<Session>(&wallet);
        let until = async || sessions::open_until(&self.host, &wallet).await;
        loop {
            let left = match until().await {
                Ok(Some(end)) => end - clock::now(),
                Ok(None) => {
                    // What was written just before the close gets its first attempt.
                    let sent = tokio::time::timeout(
                        agent.config.timeouts.request,
                        schedule::tried(&agent.store),
                    );
                    agent.stopping.run_until_cancelled(sent).await;
                    // Whoever opens it again has stored a token before asking for this lock.
                    let mut open = self.open.lock().await;
                    if matches!(until().await, Ok(None)) {
                        open.remove(&wallet);
                        return agent.stopping.cancel();
                    }
                    Duration::ZERO
                }
                Err(_) => RETRY,
            };
            let changed = tokio::time::timeout(left, tokens.changed());
            if agent.stopping.run_until_cancelled(changed).await.is_none() {
                return;
            }
        }
    }
}
