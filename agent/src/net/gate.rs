//! What a port lets in: so many requests of each client, so many at once, and so many bytes.

use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;
use http_body_util::BodyExt;
use hyper::body::Body as _;
use ipnet::IpNet;
use tokio::sync::{Semaphore, SemaphorePermit};

use crate::allowance::Allowance;
use crate::config::Config;
use crate::error::{Error, Kind, Result};

/// A client may make this many seconds' worth of requests at once.
const BURST: u32 = 10;
/// So much of each body is outside `load.buffered`, so that large ones cannot shut out the usual.
const SMALL: usize = 64 << 10;

pub struct Gate {
    body: usize,
    read: Duration,
    proxies: Vec<IpNet>,
    rate: Allowance<IpAddr>,
    requests: Semaphore,
    buffered: Semaphore,
}

impl Gate {
    pub fn new(config: &Config) -> Result<Arc<Self>, String> {
        let (load, body) = (&config.load, config.limits.body);
        let network = |text: &String| {
            let parsed = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
            parsed.map_err(|_| {
                format!("load.trusted_proxies lists `{text}`, which is no address or network")
            })
        };
        let places = |count: usize| Semaphore::new(count.min(Semaphore::MAX_PERMITS));
        Ok(Arc::new(Self {
            body,
            read: config.timeouts.read,
            proxies: load.trusted_proxies.iter().map(network).collect::<Result<_, _>>()?,
            rate: Allowance::new(
                load.rate.saturating_mul(BURST as usize),
                Duration::from_secs(BURST.into()),
            ),
            requests: places(load.requests),
            buffered: places(load.buffered.max(body)),
        }))
    }

    /// Whom a request counts against. Nobody, if it comes from this machine in its own name.
    pub fn client(&self, request: &Request) -> Option<IpAddr> {
        let mut client = request.extensions().get::<SocketAddr>()?.ip().to_canonical();
        // Each proxy appends whom it heard from. What stands before that, anyone could have written.
        let lines = request.headers().get_all("x-forwarded-for").iter().rev();
        for hop in lines.flat_map(|line| line.to_str().unwrap_or_default().rsplit(',')) {
            match hop.trim().parse::<IpAddr>() {
                Ok(hop) if self.proxies.iter().any(|proxy| proxy.contains(&client)) => {
                    client = hop.to_canonical()
                }
                _ => break,
            }
        }
        match client {
            _ if client.is_loopback() => None,
            // One subscriber has a whole /64.
            IpAddr::V6(address) => Some(Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into()),
            IpAddr::V4(_) => Some(client),
        }
    }

    pub fn count(&self, client: Option<IpAddr>) -> Result<()> {
        client.map_or(Ok(()), |client| self.rate.spend(client, 1)).map_err(|_| too_many())
    }

    /// Refuses a client that has used its rate up, without counting this request.
    pub fn check(&self, client: Option<IpAddr>) -> Result<()> {
        if client.is_none_or(|client| self.rate.is_left(&client)) {
            Ok(())
        } else {
            Err(too_many())
        }
    }

    /// Waits until a message on a WebSocket has its turn, and a place.
    pub async fn turn(&self, client: Option<IpAddr>) -> Result<SemaphorePermit<'_>> {
        while let Some(Err(wait)) = client.map(|client| self.rate.spend(client, 1)) {
            tokio::time::sleep(wait).await;
        }
        self.requests.acquire().await.map_err(Error::unavailable)
    }

    /// Takes `bytes` more of what all large bodies may have in memory together.
    pub fn buffer(&self, bytes: usize) -> Result<SemaphorePermit<'_>> {
        let bytes = u32::try_from(bytes).unwrap_or(u32::MAX);
        self.buffered
            .try_acquire_many(bytes)
            .map_err(|_| overloaded("large bodies (load.buffered)"))
    }

    async fn read(&self, body: &mut Body) -> Result<(Bytes, SemaphorePermit<'_>)> {
        let (mut bytes, mut held) = (Vec::new(), self.buffer(0)?);
        loop {
            if bytes.len() as u64 + body.size_hint().lower() > self.body as u64 {
                let message = format!("the body is larger than {} bytes (limits.body)", self.body);
                return Err(Error::new(Kind::TooLarge, "too_large", message));
            }
            let Some(frame) = body.frame().await else { return Ok((bytes.into(), held)) };
            let frame = frame.map_err(|_| Error::invalid("the body did not arrive whole"))?;
            let data = frame.into_data().unwrap_or_default();
            let large = (bytes.len() + data.len()).min(self.body).saturating_sub(SMALL);
            held.merge(self.buffer(large - held.num_permits())?);
            bytes.extend_from_slice(&data);
        }
    }
}

/// Counts every request against its client's rate.
pub async fn limit_rate(
    State(gate): State<Arc<Gate>>,
    request: Request,
    next: Next,
) -> Result<Response> {
    gate.count(gate.client(&request))?;
    Ok(next.run(request).await)
}

/// Reads the body before a place is taken, so that a slow sender holds none.
pub async fn admit(
    State(gate): State<Arc<Gate>>,
    request: Request,
    next: Next,
) -> Result<Response> {
    if request.uri().path() == "/healthz" {
        return Ok(next.run(request).await);
    }
    let (parts, mut body) = request.into_parts();
    let (bytes, _held) = match tokio::time::timeout(gate.read, gate.read(&mut body)).await {
        Ok(Ok(read)) => read,
        Ok(Err(error)) => {
            tokio::spawn(discard(body));
            return Err(error);
        }
        Err(_) => {
            let message = format!("the body did not arrive within {:?} (timeouts.read)", gate.read);
            return Err(Error::new(Kind::Late, "timed_out", message));
        }
    };
    let _place = gate.requests.try_acquire().map_err(|_| overloaded("requests (load.requests)"))?;
    Ok(next.run(Request::from_parts(parts, bytes.into())).await)
}

/// Closing a socket with unread data resets it, and the client would never see why it was refused.
async fn discard(mut body: Body) {
    let drain = async { while let Some(Ok(_)) = body.frame().await {} };
    drop(tokio::time::timeout(Duration::from_secs(5), drain).await);
}

fn too_many() -> Error {
    Error::new(Kind::TooMany, "rate_limited", "this address has made too many requests (load.rate)")
}

fn overloaded(what: &str) -> Error {
    Error::new(Kind::Unavailable, "overloaded", format!("the agent is busy with too many {what}"))
}
