//! What a port lets in: so many requests of each client, so many at once, and so many bytes.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;
use http_body_util::BodyExt;
use hyper::body::Body as _;
use ipnet::IpNet;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, SemaphorePermit};

use super::address;
use crate::base::cache::lock;
use crate::base::error::{Error, Kind, Result};
use crate::base::rate_limit::RateLimit;
use crate::config::Config;

/// A client may make this many seconds' worth of requests at once.
const BURST: u32 = 10;
/// So much of each body is outside `load.buffered`, so that large ones cannot shut out the usual.
const SMALL: usize = 64 << 10;

pub struct Gate {
    body: usize,
    pub(super) read: Duration,
    proxies: Vec<IpNet>,
    rate: RateLimit<IpAddr>,
    requests: Semaphore,
    buffered: Arc<Semaphore>,
    per_client: usize,
    /// How many connections and WebSockets each client has open.
    open: Mutex<HashMap<IpAddr, usize>>,
}

/// The body of a request that has been let in. It is among the request's extensions.
#[derive(Clone, Default)]
pub struct Admitted(pub Bytes);

/// One of a client's connections, until it is dropped.
pub struct Seat(Arc<Gate>, Option<IpAddr>);

/// What one body or message has of `load.buffered`, until it is dropped.
pub struct Share(Arc<Gate>, Option<OwnedSemaphorePermit>);

impl Gate {
    pub fn new(config: &Config) -> Result<Arc<Self>, String> {
        let (load, body) = (&config.load, config.limits.body);
        let network = |text: &String| {
            address::network(text).ok_or_else(|| {
                format!("load.trusted_proxies lists `{text}`, which is no address or network")
            })
        };
        let places = |count: usize| Semaphore::new(count.min(Semaphore::MAX_PERMITS));
        Ok(Arc::new(Self {
            body,
            read: config.timeouts.read,
            proxies: load.trusted_proxies.iter().map(network).collect::<Result<_, _>>()?,
            rate: RateLimit::new(
                load.rate.saturating_mul(BURST as usize),
                Duration::from_secs(BURST.into()),
            ),
            requests: places(load.requests),
            buffered: Arc::new(places(load.buffered.max(body))),
            per_client: load.client_connections,
            open: Mutex::default(),
        }))
    }

    /// Whom a request counts against. Nobody, if it comes from this machine in its own name.
    pub fn client(&self, request: &Request) -> Option<IpAddr> {
        let mut client = request.extensions().get::<SocketAddr>()?.ip().to_canonical();
        // Each proxy appends whom it heard from. What stands before that, anyone could have written.
        let lines = request.headers().get_all("x-forwarded-for").iter().rev();
        for hop in lines.flat_map(|line| line.to_str().unwrap_or_default().rsplit(',')) {
            match hop.trim().parse::<IpAddr>() {
                Ok(hop) if self.is_proxy(client) => client = hop.to_canonical(),
                _ => break,
            }
        }
        subscriber(client)
    }

    /// A seat for a new connection from `peer`. A proxy's clients are not known yet.
    pub fn connect(self: &Arc<Self>, peer: IpAddr) -> Result<Seat> {
        let peer = Some(peer.to_canonical()).filter(|peer| !self.is_proxy(*peer));
        self.seat(peer.and_then(subscriber))
    }

    pub fn seat(self: &Arc<Self>, client: Option<IpAddr>) -> Result<Seat> {
        if let Some(client) = client {
            let mut open = lock(&self.open);
            let count = open.entry(client).or_default();
            if *count >= self.per_client {
                let message =
                    "this address has too many connections open (load.client_connections)";
                return Err(Error::new(Kind::TooMany, "rate_limited", message));
            }
            *count += 1;
        }
        Ok(Seat(self.clone(), client))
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

    pub fn share(self: &Arc<Self>) -> Share {
        Share(self.clone(), None)
    }

    fn is_proxy(&self, address: IpAddr) -> bool {
        self.proxies.iter().any(|proxy| proxy.contains(&address))
    }

    async fn read(self: &Arc<Self>, body: &mut Body) -> Result<(Bytes, Share)> {
        let (mut bytes, mut held) = (Vec::new(), self.share());
        loop {
            if bytes.len() as u64 + body.size_hint().lower() > self.body as u64 {
                let message = format!("the body is larger than {} bytes (limits.body)", self.body);
                return Err(Error::new(Kind::TooLarge, "too_large", message));
            }
            let Some(frame) = body.frame().await else { return Ok((bytes.into(), held)) };
            let frame = frame.map_err(|_| Error::invalid("the body did not arrive whole"))?;
            let data = frame.into_data().unwrap_or_default();
            held.grow_to(bytes.len() + data.len())?;
            bytes.extend_from_slice(&data);
        }
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let Some(client) = &self.1 else { return };
        let mut open = lock(&self.0.open);
        if let Some(left @ 1..) = open.remove(client).map(|count| count - 1) {
            open.insert(*client, left);
        }
    }
}

impl Share {
    /// Makes it cover `length` bytes.
    pub fn grow_to(&mut self, length: usize) -> Result<()> {
        let held = self.1.as_ref().map_or(0, OwnedSemaphorePermit::num_permits);
        let missing = length.min(self.0.body).saturating_sub(SMALL + held);
        if missing > 0 {
            let more = self
                .0
                .buffered
                .clone()
                .try_acquire_many_owned(missing.try_into().unwrap_or(u32::MAX));
            let mut more = more.map_err(|_| overloaded("large bodies (load.buffered)"))?;
            self.1.take().into_iter().for_each(|held| more.merge(held));
            self.1 = Some(more);
        }
        Ok(())
    }

    /// For how long it may be kept, if it holds anything.
    pub fn term(&self) -> Option<Duration> {
        self.1.as_ref().map(|_| self.0.read)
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
    let (mut parts, mut body) = request.into_parts();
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
    parts.extensions.insert(Admitted(bytes));
    Ok(next.run(Request::from_parts(parts, Body::empty())).await)
}

/// Closing a socket with unread data resets it, and the client would never see why it was refused.
async fn discard(mut body: Body) {
    let drain = async { while let Some(Ok(_)) = body.frame().await {} };
    drop(tokio::time::timeout(Duration::from_secs(5), drain).await);
}

fn subscriber(address: IpAddr) -> Option<IpAddr> {
    match address {
        _ if address.is_loopback() => None,
        // One subscriber has a whole /64.
        IpAddr::V6(address) => Some(Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into()),
        IpAddr::V4(_) => Some(address),
    }
}

fn too_many() -> Error {
    Error::new(Kind::TooMany, "rate_limited", "this address has made too many requests (load.rate)")
}

fn overloaded(what: &str) -> Error {
    Error::new(Kind::Unavailable, "overloaded", format!("the agent is busy with too many {what}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_client_has_so_many_connections_and_a_proxy_any_number() {
        let mut config = Config::default();
        (config.load.client_connections, config.load.trusted_proxies) =
            (2, vec!["192.0.2.9".into()]);
        let gate = Gate::new(&config).unwrap();
        let connect = |address: &str| gate.connect(address.parse().unwrap()).ok();
        let [first, second, third] = ["2001:db8::1", "2001:db8::2", "2001:db8::3"].map(connect);
        assert!(first.is_some() && second.is_some() && third.is_none());
        assert!(["192.0.2.9"; 3].map(connect).iter().all(Option::is_some));
        drop(first);
        assert!(connect("2001:db8::3").is_some());
    }
}
