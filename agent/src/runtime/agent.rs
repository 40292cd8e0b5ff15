//! What every service works with.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use nuncio_credentials::{Clock, Timestamp};
use tokio_util::sync::CancellationToken;
use url::Url;

use super::decision_point::DecisionPoint;
use super::outside::Outside;
use super::resolver::Resolver;
use crate::base::cache::lock;
use crate::base::error::Result;
use crate::base::metrics::Metrics;
use crate::config::Config;
use crate::net::{Client, SocketLimits};
use crate::storage::keys::Wallet;
use crate::storage::records::{Filter, ListQuery, Page, Record, Store};

pub struct Agent {
    pub config: Config,
    pub public_url: Url,
    pub store: Arc<Store>,
    pub wallet: Arc<Wallet>,
    pub client: Arc<Client>,
    pub resolver: Resolver,
    pub decision_point: Option<DecisionPoint>,
    pub metrics: Arc<Metrics>,
    pub guest: Option<Guest>,
    /// The digest of the token that the operator starts with.
    pub root_token: String,
    pub stopping: CancellationToken,
    pub outside: Arc<Outside>,
    state: Mutex<HashMap<TypeId, Arc<dyn Any + Send + Sync>>>,
}

/// What ties the agent of a user's wallet to the one that hosts it.
pub struct Guest {
    pub host: Arc<Agent>,
    pub profile: String,
}

impl Agent {
    pub fn new(
        config: Config,
        public_url: Url,
        store: Store,
        wallet: Wallet,
        client: Client,
        root_token: &str,
    ) -> Self {
        let (store, wallet, client) = (Arc::new(store), Arc::new(wallet), Arc::new(client));
        let root_token = store.blind(&[root_token]);
        Self { root_token, ..Self::with(config, public_url, store, wallet, client) }
    }

    /// The agent that works in a user's open wallet. It shares no record, key or document with any
    /// other, and does nothing unasked.
    pub fn of_profile(self: &Arc<Self>, profile: &str, key: &[u8; 64]) -> Result<Self> {
        let config = Config {
            mediator: false,
            label: None,
            holder: Default::default(),
            ..self.config.clone()
        };
        let store = Arc::new(self.store.of_profile(profile, key)?);
        let wallet = Arc::new(self.wallet.of_profile(profile, key)?);
        Ok(Self {
            guest: Some(Guest { host: self.clone(), profile: profile.to_owned() }),
            metrics: self.metrics.clone(),
            stopping: self.stopping.child_token(),
            ..Self::with(config, self.public_url.clone(), store, wallet, self.client.clone())
        })
    }

    fn with(
        config: Config,
        public_url: Url,
        store: Arc<Store>,
        wallet: Arc<Wallet>,
        client: Arc<Client>,
    ) -> Self {
        let decision_point =
            config.trust.decision_point.clone().map(|url| DecisionPoint::new(url, client.clone()));
        let outside = Arc::new(Outside::new(client.clone(), config.trust.missing_grace));
        Self {
            resolver: Resolver::new(
                store.clone(),
                wallet.clone(),
                outside.clone(),
                decision_point.clone(),
            ),
            decision_point,
            guest: None,

            outside,
            state: Mutex::default(),
            metrics: Arc::new(Metrics::new()),
            root_token: String::new(),

            stopping: CancellationToken::new(),

            config,
            public_url,
            store,
            wallet,
            client,
        }
    }

    /// The agent that has the ports, the mediators and the operator's settings: this one, unless it
    /// works in a user's wallet.
    pub fn host(&self) -> &Self {
        self.guest.as_ref().map_or(self, |guest| &guest.host)
    }

    /// The URL that our DIDs give as their endpoint.
    pub fn endpoint(&self) -> &str {
        if self.public_url.path() == "/" {
            self.public_url.as_str().trim_end_matches('/')
        } else {
            self.public_url.as_str()
        }
    }

    /// Whom presentations to us are meant for.
    pub fn domain(&self) -> String {
        self.public_url.origin().ascii_serialization()
    }

    pub fn socket_limits(&self) -> SocketLimits {
        let Config { limits, mediation, timeouts, .. } = &self.config;
        SocketLimits {
            message: limits.body,
            heartbeat: mediation.heartbeat,
            write: timeouts.request,
        }
    }

    pub fn clock(&self, now: Timestamp) -> Clock {
        Clock { now, leeway: self.config.limits.clock_leeway }
    }

    /// What a feature keeps in memory for this agent, such as a cache. Its type is its key, and
    /// `make` runs at the first use.
    pub fn state<T: Any + Send + Sync>(&self, make: impl Fn() -> T) -> Arc<T> {
        let mut state = lock(&self.state);
        let kept = state.entry(TypeId::of::<T>()).or_insert_with(|| Arc::new(make()));
        kept.clone().downcast().unwrap_or_else(|_| Arc::new(make()))
    }

    pub async fn list<R: Record>(&self, query: &ListQuery, scope: Filter) -> Result<Page<R>> {
        Ok(self
            .store
            .list(query, scope, self.config.limits.filter_length)
            .await?
            .map(|stored| stored.record))
    }
}
