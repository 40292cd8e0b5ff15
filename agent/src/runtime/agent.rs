//! What every service works with.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use nuncio_credentials::ld::Contexts;
use nuncio_credentials::{Clock, Credential, Timestamp};
use nuncio_pex::{Definition, Schema};
use serde_json::Value;
use sha2::{Digest, Sha256};
use tokio_util::sync::CancellationToken;
use url::Url;

use super::decision_point::DecisionPoint;
use super::outside::Outside;
use super::resolver::Resolver;
use crate::base::cache::Cache;
use crate::base::error::Result;
use crate::base::metrics::Metrics;
use crate::base::rate_limit::RateLimit;
use crate::config::Config;
use crate::net::{Client, SocketLimits};
use crate::storage::keys::Wallet;
use crate::storage::records::{Filter, ListQuery, Page, Record, Stamp, Store, Watch};

const HOUR: Duration = Duration::from_secs(3600);
/// A compiled definition is larger than its text, and peers choose the text.
const MAX_CACHED_DEFINITION: usize = 64 << 10;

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
    /// How many connections may be made with each DID of ours.
    pub new_peers: RateLimit<String>,
    /// How much the peer of each connection may have stored.
    pub peer_bytes: RateLimit<String>,
    pub stopping: CancellationToken,
    /// The JSON-LD contexts as they were last read, with what tells of a change to them.
    pub contexts: tokio::sync::Mutex<Option<(Watch, Contexts)>>,
    pub held: tokio::sync::Mutex<Option<([Stamp; 2], Decoded)>>,
    pub outside: Arc<Outside>,
    /// The stored schemas that have been compiled since they last changed.
    pub schemas: tokio::sync::Mutex<Option<(Stamp, Schemas)>>,
    /// Our own lists as they were last signed: when, the media type, and the text.
    pub signed_lists: Cache<String, (Instant, (&'static str, String))>,
    definitions: Cache<[u8; 32], Arc<Definition>>,
}

/// What ties the agent of a user's wallet to the one that hosts it.
pub struct Guest {
    pub host: Arc<Agent>,
    pub profile: String,
}

/// Compiled schemas, by URL.
pub type Schemas = HashMap<String, Schema>;

/// Held credentials with their ids.
pub type Decoded = Arc<[(String, Arc<Credential>)]>;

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
            contexts: tokio::sync::Mutex::default(),
            held: tokio::sync::Mutex::default(),
            outside,
            schemas: tokio::sync::Mutex::default(),
            signed_lists: Cache::new(64),
            metrics: Arc::new(Metrics::new()),
            root_token: String::new(),
            new_peers: RateLimit::new(config.load.new_peers, HOUR),
            peer_bytes: RateLimit::new(config.load.peer_bytes, HOUR),
            stopping: CancellationToken::new(),
            definitions: Cache::new(128),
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

    pub fn compile(&self, definition: &Value) -> Result<Arc<Definition>> {
        let text = definition.to_string();
        let key = Sha256::digest(&text).into();
        if let Some(compiled) = self.definitions.get(&key) {
            return Ok(compiled);
        }
        // Patterns can take long to compile, and other requests must not wait for that.
        let compiled = Arc::new(tokio::task::block_in_place(|| {
            Definition::parse(definition, self.config.limits.pex())
        })?);
        if text.len() <= MAX_CACHED_DEFINITION {
            self.definitions.put(key, compiled.clone());
        }
        Ok(compiled)
    }

    pub async fn list<R: Record>(&self, query: &ListQuery, scope: Filter) -> Result<Page<R>> {
        Ok(self
            .store
            .list(query, scope, self.config.limits.filter_length)
            .await?
            .map(|stored| stored.record))
    }
}
