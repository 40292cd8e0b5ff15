//! Starting and stopping one agent.

use std::fs::File;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::extract::{MatchedPath, Request};
use axum::middleware::{self, Next};
use nuncio_did::method::web::is_loopback;
use tokio_util::task::TaskTracker;

use crate::config::{Config, Secret};
use crate::didcomm::courier::Courier;
use crate::didcomm::transport::Transport;
use crate::didcomm::{collector, waiting};
use crate::flows::{protocol, table};
use crate::net::{AddressRule, Client, Gate, Port, Serving};
use crate::runtime::agent::Agent;
use crate::storage::{Place, Stores};
use crate::{admin, deadlines, public};

/// How long a stop waits for requests and deliveries under way. What is cut off is not lost.
const GRACE: Duration = Duration::from_secs(5);

/// Secrets that were given. The data directory has, or gets, the others.
#[derive(Default)]
pub struct Secrets {
    pub admin_token: Option<Secret>,
    pub store_key: Option<Secret>,
}

pub struct Daemon {
    pub agent: Arc<Agent>,
    pub didcomm_url: String,
    pub admin_url: String,
    pub admin_token: Secret,
    tasks: TaskTracker,
    _claim: File,
}

impl Daemon {
    /// Returns once both ports take requests. An error is one sentence for the operator.
    pub async fn start(config: Config, secrets: Secrets) -> Result<Self, String> {
        config.validate()?;
        protocol::install(table::PROTOCOLS);
        let tls = &config.tls;
        let didcomm =
            Port::bind(config.listen, tls.didcomm.as_ref(), "DIDComm", "--listen").await?;
        let admin =
            Port::bind(config.admin_listen, tls.admin.as_ref(), "admin", "--admin-listen").await?;
        let (didcomm_url, admin_url) = (didcomm.url(), admin.local_url());
        let public_url = config.public_url(&didcomm_url)?;
        let rule = AddressRule::new(&config.allow_outbound, is_loopback(&public_url))?;
        let client = Client::new(rule, config.timeouts.request)?.fetching(config.load.fetches);
        let (public_gate, admin_gate) = (Gate::new(&config)?, Gate::new(&config)?);

        let place = Place::of(&config)?;
        let claim = place.dir.claim()?;
        let Stores { database, wallet, store, .. } = place.open_or_make(secrets.store_key).await?;
        database.join().await?;
        drop(database);
        let admin_token = secrets.admin_token.map_or_else(|| place.dir.admin_token_or_new(), Ok)?;
        place.dir.set_admin_url(&admin_url)?;
        if config.public_url.is_none() && didcomm.address.ip().is_unspecified() {
            tracing::warn!("no peer can reach {public_url}; set --public-url");
        }
        if tls.admin.is_none() && !admin.address.ip().is_loopback() {
            tracing::warn!(
                "the admin port listens on {} without TLS, so tokens cross the network in the clear; set tls.admin, or keep it behind a TLS proxy",
                admin.address
            );
        }

        let agent = Arc::new(Agent::new(config, public_url, store, wallet, client, &admin_token));
        let tasks = TaskTracker::new();
        let transport = Transport::new(agent.clone(), tasks.clone());
        for (name, port, router, gate) in [
            (
                "didcomm",
                didcomm,
                public::router(transport.clone(), public_gate.clone()),
                public_gate,
            ),
            (
                "admin",
                admin,
                admin::router(agent.clone(), tasks.clone(), admin_gate.clone()),
                admin_gate,
            ),
        ] {
            let (router, stop) = (observed(router, agent.clone(), name), agent.stopping.clone());
            let serving = Serving { router, gate, stop };
            tasks.spawn(port.serve(serving, agent.config.load.connections));
        }
        tasks.spawn(collector::run(transport.clone()));
        tasks.spawn(waiting::run(transport.clone()));
        tasks.spawn(Courier(transport).run());
        tasks.spawn(deadlines::run(agent.clone(), deadlines::INTERVAL));
        Ok(Self { agent, didcomm_url, admin_url, admin_token, tasks, _claim: claim })
    }

    /// Takes no more requests, finishes those under way, and closes the stores.
    pub async fn stop(self) {
        self.agent.stopping.cancel();
        self.tasks.close();
        if tokio::time::timeout(GRACE, self.tasks.wait()).await.is_err() {
            tracing::warn!(
                "some requests or deliveries were cut off; deliveries resume at the next start"
            );
        }
        drop(tokio::time::timeout(GRACE, self.agent.wallet.close()).await);
    }
}

/// Times and logs each request. The log has the route's pattern, since a path may hold a secret.
fn observed(router: Router, agent: Arc<Agent>, port: &'static str) -> Router {
    router.layer(middleware::from_fn(move |request: Request, next: Next| {
        let (agent, started) = (agent.clone(), Instant::now());
        let (method, route) = (request.method().clone(), request.extensions().get::<MatchedPath>().cloned());
        async move {
            let response = next.run(request).await;
            agent.metrics.answered(port, started.elapsed());
            tracing::debug!(port, %method, route = route.as_ref().map(MatchedPath::as_str), status = response.status().as_u16(), "answered");
            response
        }
    }))
}
