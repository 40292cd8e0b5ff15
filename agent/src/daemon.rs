//! Starting and stopping one agent.

use std::fs::File;
use std::io::ErrorKind;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::extract::{MatchedPath, Request};
use axum::middleware::{self, Next};
use nuncio_did::method::web::is_loopback;
use tokio::net::TcpListener;
use tokio_util::task::TaskTracker;

use crate::agent::Agent;
use crate::config::{Config, DataDir, Secret, StoreKey};
use crate::net::{self, AddressRule, Client};
use crate::store::Store;
use crate::transport::courier::Courier;
use crate::wallet::Wallet;
use crate::{admin, deadlines, transport};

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
    pub didcomm_address: SocketAddr,
    pub admin_url: String,
    pub admin_token: Secret,
    tasks: TaskTracker,
    _claim: File,
}

impl Daemon {
    /// Returns once both ports take requests. An error is one sentence for the operator.
    pub async fn start(config: Config, secrets: Secrets) -> Result<Self, String> {
        config.validate()?;
        let (didcomm, didcomm_address) = bind(config.listen, "DIDComm", "--listen").await?;
        let (admin, admin_address) = bind(config.admin_listen, "admin", "--admin-listen").await?;
        let public_url = config.public_url(didcomm_address)?;
        let client = Client::new(
            AddressRule::new(&config.allow_outbound, is_loopback(&public_url))?,
            config.timeouts.request,
        )?;

        let dir = DataDir::new(&config.data_dir);
        let claim = dir.claim()?;
        let key = secrets.store_key.map_or_else(
            || dir.store_key_or_new(),
            |passphrase| Ok(StoreKey::Passphrase(passphrase)),
        )?;
        let wallet = Wallet::open(&dir.wallet_path(), &key).await?;
        let state_key = wallet.state_key().await.map_err(|error| error.message)?;
        let store = Store::open(&config.database_path()?, &state_key).await?;
        let admin_token = secrets.admin_token.map_or_else(|| dir.admin_token_or_new(), Ok)?;
        let admin_url = format!("http://{}", reachable(admin_address));
        dir.set_admin_url(&admin_url)?;
        if config.public_url.is_none() && didcomm_address.ip().is_unspecified() {
            tracing::warn!("no peer can reach {public_url}; set --public-url");
        }

        let (agent, tasks) = (
            Arc::new(Agent::new(config, public_url, store, wallet, client, &admin_token)),
            TaskTracker::new(),
        );
        let courier = Courier::new(agent.clone(), tasks.clone());
        for (port, listener, router) in [
            ("didcomm", didcomm, transport::router(courier.clone())),
            ("admin", admin, admin::router(agent.clone(), tasks.clone())),
        ] {
            tasks.spawn(net::serve(
                listener,
                observed(router, agent.clone(), port),
                agent.stopping.clone(),
            ));
        }
        tasks.spawn(transport::sockets::announce(courier.clone()));
        tasks.spawn(transport::collector::run(courier.clone()));
        tasks.spawn(courier.run());
        tasks.spawn(deadlines::run(agent.clone(), deadlines::INTERVAL));
        Ok(Self { agent, didcomm_address, admin_url, admin_token, tasks, _claim: claim })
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

async fn bind(
    address: SocketAddr,
    port: &str,
    flag: &str,
) -> Result<(TcpListener, SocketAddr), String> {
    let bound = TcpListener::bind(address)
        .await
        .and_then(|listener| Ok((listener.local_addr()?, listener)));
    bound.map(|(address, listener)| (listener, address)).map_err(|error| match error.kind() {
        ErrorKind::AddrInUse => {
            format!("the {port} address {address} is already in use; choose another with {flag}")
        }
        _ => format!("the {port} address {address} cannot be used: {error}"),
    })
}

/// The address at which this machine reaches a listener.
fn reachable(mut address: SocketAddr) -> SocketAddr {
    match address {
        SocketAddr::V4(_) if address.ip().is_unspecified() => {
            address.set_ip(std::net::Ipv4Addr::LOCALHOST.into())
        }
        SocketAddr::V6(_) if address.ip().is_unspecified() => {
            address.set_ip(std::net::Ipv6Addr::LOCALHOST.into())
        }
        _ => {}
    }
    address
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
