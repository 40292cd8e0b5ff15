//! A port that listens: its connections, their TLS, and how long each may keep it waiting.

use std::io::ErrorKind;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tower_service::Service;

use super::gate::Gate;
use crate::config::Certificate;

/// The most that a request's line and headers may have.
const MAX_HEAD: usize = 128 << 10;

pub struct Port {
    listener: TcpListener,
    pub address: SocketAddr,
    tls: Option<TlsAcceptor>,
}

/// What each connection is served with.
#[derive(Clone)]
pub struct Serving {
    pub router: Router,
    pub gate: Arc<Gate>,
    pub stop: CancellationToken,
}

impl Port {
    /// `name` and `flag` are what an error calls it, and what changes it.
    pub async fn bind(
        address: SocketAddr,
        certificate: Option<&Certificate>,
        name: &str,
        flag: &str,
    ) -> Result<Self, String> {
        let tls = certificate.map(acceptor).transpose();
        let tls = tls.map_err(|why| format!("TLS on the {name} port cannot be set up: {why}"))?;
        let bound = TcpListener::bind(address).await.and_then(|one| Ok((one.local_addr()?, one)));
        bound.map(|(address, listener)| Self { listener, address, tls }).map_err(
            |error| match error.kind() {
                ErrorKind::AddrInUse => {
                    format!(
                        "the {name} address {address} is already in use; choose another with {flag}"
                    )
                }
                _ => format!("the {name} address {address} cannot be used: {error}"),
            },
        )
    }

    pub fn url(&self) -> String {
        self.url_at(self.address)
    }

    /// The URL at which this machine reaches it.
    pub fn local_url(&self) -> String {
        self.url_at(match self.address {
            SocketAddr::V4(any) if any.ip().is_unspecified() => {
                (Ipv4Addr::LOCALHOST, any.port()).into()
            }
            SocketAddr::V6(any) if any.ip().is_unspecified() => {
                (Ipv6Addr::LOCALHOST, any.port()).into()
            }
            named => named,
        })
    }

    /// Serves until `stop`, and then until the requests under way have been answered. With
    /// `connections` open, further ones wait in the system's backlog.
    pub async fn serve(self, serving: Serving, connections: usize) {
        let places = Arc::new(Semaphore::new(connections.min(Semaphore::MAX_PERMITS)));
        let tasks = TaskTracker::new();
        let next = async || (places.clone().acquire_owned().await, self.listener.accept().await);
        while let Some((place, accepted)) = serving.stop.run_until_cancelled(next()).await {
            let (stream, peer) =
                match accepted.and_then(|one| one.0.set_nodelay(true).map(|()| one)) {
                    Ok(accepted) => accepted,
                    Err(error) => {
                        tracing::warn!(%error, "a connection could not be accepted");
                        tokio::time::sleep(Duration::from_millis(100)).await;
                        continue;
                    }
                };
            let Ok(seat) = serving.gate.connect(peer.ip()) else { continue };
            let (serving, tls) = (serving.clone(), self.tls.clone());
            tasks.spawn(async move {
                let _held = (place, seat);
                let Some(tls) = tls else { return serving.converse(stream, peer).await };
                if let Ok(Ok(stream)) =
                    tokio::time::timeout(serving.gate.read, tls.accept(stream)).await
                {
                    Box::pin(serving.converse(stream, peer)).await;
                }
            });
        }
        drop(self.listener);
        tasks.close();
        tasks.wait().await;
    }

    fn url_at(&self, address: SocketAddr) -> String {
        format!("{}://{address}", if self.tls.is_some() { "https" } else { "http" })
    }
}

impl Serving {
    async fn converse(
        self,
        stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
        peer: SocketAddr,
    ) {
        let service =
            hyper::service::service_fn(|mut request: hyper::Request<hyper::body::Incoming>| {
                request.extensions_mut().insert(peer);
                self.router.clone().call(request)
            });
        // A client that reads no answer would otherwise keep its place for ever.
        let mut stream = tokio_io_timeout::TimeoutStream::new(stream);
        stream.set_write_timeout(Some(self.gate.read));
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(self.gate.read)
            .max_buf_size(MAX_HEAD)
            .serve_connection(TokioIo::new(Box::pin(stream)), service)
            .with_upgrades();
        let mut connection = std::pin::pin!(connection);
        if self.stop.run_until_cancelled(connection.as_mut()).await.is_none() {
            connection.as_mut().graceful_shutdown();
            drop(connection.await);
        }
    }
}

fn acceptor(files: &Certificate) -> Result<TlsAcceptor, String> {
    let read = |path: &std::path::Path| {
        let bytes = std::fs::read(path).map_err(|error| format!("{}: {error}", path.display()))?;
        let text = crate::base::text::decode(&bytes)
            .map_err(|error| format!("{}: {error}", path.display()))?;
        Ok::<_, String>(zeroize::Zeroizing::new(text.into_owned()))
    };
    let chain: Result<Vec<_>, _> =
        CertificateDer::pem_slice_iter(read(&files.certificate)?.as_bytes()).collect();
    let chain = chain.ok().filter(|chain| !chain.is_empty());
    let chain = chain
        .ok_or_else(|| format!("{} holds no certificate in PEM", files.certificate.display()))?;
    let key = PrivateKeyDer::from_pem_slice(read(&files.key)?.as_bytes())
        .map_err(|_| format!("{} holds no unencrypted private key in PEM", files.key.display()))?;
    let config =
        ServerConfig::builder_with_provider(rustls::crypto::aws_lc_rs::default_provider().into())
            .with_safe_default_protocol_versions()
            .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key));
    config
        .map(|config| Arc::new(config).into())
        .map_err(|error| format!("the key does not fit the certificate: {error}"))
}
