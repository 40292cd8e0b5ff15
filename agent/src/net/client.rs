//! The one outbound HTTP client. It bounds time and size, and holds every connection and every
//! redirect to the address rule.

use std::io::Read;
use std::net::SocketAddr;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use flate2::read::{MultiGzDecoder, ZlibDecoder};
use futures_util::future::BoxFuture;
use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::header::{LOCATION, SEC_WEBSOCKET_ACCEPT, USER_AGENT};
use hyper::{HeaderMap, Method, Request, StatusCode};
use hyper_rustls::{ConfigBuilderExt, HttpsConnector};
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::client::legacy::connect::dns::Name;
use hyper_util::rt::{TokioExecutor, TokioTimer};
use rustls::ClientConfig;
use tokio_tungstenite::tungstenite::handshake::client::generate_key;
use tokio_tungstenite::tungstenite::handshake::derive_accept_key;
use tokio_tungstenite::tungstenite::protocol::Role;
use url::{Host, Url};

use super::address::AddressRule;
use super::error::NetError;
use super::socket::{Socket, SocketLimits};
use crate::base::rate_limit::RateLimit;

const MAX_REDIRECTS: usize = 5;
/// Shorter than servers keep an idle connection, so that we do not write to one being closed.
const IDLE_TIMEOUT: Duration = Duration::from_secs(4);

type Pool = hyper_util::client::legacy::Client<HttpsConnector<HttpConnector<Dns>>, Full<Bytes>>;
type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// Who chose a URL.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trust {
    Peer,
    Operator,
}

pub struct Outbound {
    pub method: Method,
    pub url: Url,
    pub headers: Vec<(&'static str, String)>,
    pub body: Bytes,
    pub trust: Trust,
    /// The longest reply that is read.
    pub max_reply: usize,
    /// Whether a redirect is returned, not followed.
    pub stops_at: fn(&str) -> bool,
}

impl Outbound {
    pub fn new(method: Method, url: &str, max_reply: usize) -> Result<Self, NetError> {
        let url = Url::parse(url).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
        let url = url.ok_or_else(|| NetError::Refused("it is not an http or https URL".into()))?;
        Ok(Self {
            method,
            url,
            headers: Vec::new(),
            body: Bytes::new(),
            trust: Trust::Peer,
            max_reply,
            stops_at: |_| false,
        })
    }

    pub fn header(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.headers.push((name, value.into()));
        self
    }

    pub fn body(self, content_type: &str, body: impl Into<Bytes>) -> Self {
        Self { body: body.into(), ..self }.header("content-type", content_type)
    }
}

pub struct Reply {
    pub status: StatusCode,
    pub location: Option<String>,
    pub headers: HeaderMap,
    /// Without any content encoding.
    pub body: Bytes,
}

impl Reply {
    /// The comma-separated parts of every header of this name.
    pub fn header_parts(&self, name: &str) -> impl Iterator<Item = &str> {
        let values = self.headers.get_all(name).into_iter().filter_map(|value| value.to_str().ok());
        values.flat_map(|value| value.split(',')).map(str::trim)
    }
}

pub struct Client {
    rule: Arc<AddressRule>,
    guarded: Pool,
    trusted: Pool,
    timeout: Duration,
    /// What peers may have us fetch: from each host, and from all.
    fetches: Option<(RateLimit<String>, RateLimit<()>)>,
}

impl Client {
    pub fn new(rule: AddressRule, timeout: Duration) -> Result<Self, String> {
        let rule = Arc::new(rule);
        let builder = ClientConfig::builder_with_provider(
            rustls::crypto::aws_lc_rs::default_provider().into(),
        );
        let builder = builder
            .with_safe_default_protocol_versions()
            .map_err(|error| format!("TLS cannot be set up: {error}"))?;
        let roots =
            builder.clone().with_native_roots().unwrap_or_else(|_| builder.with_webpki_roots());
        let tls = Arc::new(roots.with_no_client_auth());
        let pool = |rule| {
            let mut http = HttpConnector::new_with_resolver(Dns(rule));
            http.enforce_http(false);
            http.set_nodelay(true);
            hyper_util::client::legacy::Client::builder(TokioExecutor::new())
                .pool_timer(TokioTimer::new())
                .pool_idle_timeout(IDLE_TIMEOUT)
                .build(HttpsConnector::from((http, tls.clone())))
        };
        Ok(Self {
            guarded: pool(Some(rule.clone())),
            trusted: pool(None),
            rule,
            timeout,
            fetches: None,
        })
    }

    /// Lets peers have so many documents a minute fetched from one host, and ten times that in all.
    pub fn fetching(self, most: usize) -> Self {
        let minute = Duration::from_secs(60);
        Self {
            fetches: Some((
                RateLimit::new(most, minute),
                RateLimit::new(most.saturating_mul(10), minute),
            )),
            ..self
        }
    }

    /// Holds a peer's URL to the address rule without contacting it. A name that does not resolve
    /// now passes, since the rule is applied again at every connection.
    pub async fn check(&self, url: &Url) -> Result<(), NetError> {
        match url.host() {
            Some(Host::Domain(name)) => match lookup(name, Some(&self.rule)).await {
                Err(NetError::Refused(why)) => Err(NetError::Refused(why)),
                _ => Ok(()),
            },
            _ => self.check_literal(url),
        }
    }

    pub async fn send(&self, request: Outbound) -> Result<Reply, NetError> {
        self.in_time(self.follow(request)).await
    }

    /// Opens a WebSocket to a peer's `ws`, `wss`, `http` or `https` URL. It begins as a request
    /// like any other, under the same rule. No redirect is followed.
    pub async fn socket(&self, url: &str, limits: SocketLimits) -> Result<Socket, NetError> {
        let url =
            url.strip_prefix("ws").map_or_else(|| url.to_owned(), |rest| format!("http{rest}"));
        let key = generate_key();
        let request = Outbound::new(Method::GET, &url, 0)?
            .header("connection", "Upgrade")
            .header("upgrade", "websocket")
            .header("sec-websocket-version", "13")
            .header("sec-websocket-key", &key);
        let upgrade = async {
            let response = self.start(&request).await?;
            let proof = response.headers().get(SEC_WEBSOCKET_ACCEPT);
            if response.status() != StatusCode::SWITCHING_PROTOCOLS
                || proof.is_none_or(|proof| *proof != derive_accept_key(key.as_bytes()))
            {
                let status = response.status();
                return Err(NetError::Failed(format!("it answered {status}, and is no WebSocket")));
            }
            hyper::upgrade::on(response).await.map_err(|error| cause(&error))
        };
        Ok(Socket::new(self.in_time(upgrade).await?, Role::Client, limits, None).await)
    }

    /// Bounds an exchange with a peer by `timeouts.request`.
    pub async fn in_time<T>(
        &self,
        task: impl Future<Output = Result<T, NetError>>,
    ) -> Result<T, NetError> {
        let late = |_| {
            NetError::Failed(format!(
                "there was no answer within {:?} (timeouts.request)",
                self.timeout
            ))
        };
        tokio::time::timeout(self.timeout, task).await.map_err(late)?
    }

    async fn follow(&self, mut request: Outbound) -> Result<Reply, NetError> {
        for _ in 0..=MAX_REDIRECTS {
            let reply = self.send_once(&request).await?;
            let keeps_method = matches!(
                reply.status,
                StatusCode::TEMPORARY_REDIRECT | StatusCode::PERMANENT_REDIRECT
            );
            let follows =
                reply.status.is_redirection() && (request.method == Method::GET || keeps_method);
            let Some(location) = reply
                .location
                .as_deref()
                .filter(|location| follows && !(request.stops_at)(location))
            else {
                return Ok(reply);
            };
            let secure_enough =
                |next: &Url| next.scheme() == "https" || next.scheme() == request.url.scheme();
            let next = request.url.join(location).ok().filter(secure_enough);
            let next = next.ok_or_else(|| {
                NetError::Refused("it redirects to a URL that is not https".into())
            })?;
            if next.origin() != request.url.origin() {
                request.trust = Trust::Peer;
                request.headers.retain(|(name, _)| *name != "authorization");
            }
            request.url = next;
        }
        Err(NetError::Refused(format!("it redirects more than {MAX_REDIRECTS} times")))
    }

    async fn start(&self, request: &Outbound) -> Result<hyper::Response<Incoming>, NetError> {
        let pool = match request.trust {
            Trust::Operator => &self.trusted,
            Trust::Peer => self.check_literal(&request.url).map(|()| &self.guarded)?,
        };
        let builder = Request::builder().method(&request.method).uri(request.url.as_str());
        let builder = request
            .headers
            .iter()
            .fold(builder, |builder, (name, value)| builder.header(*name, value));
        let built = builder
            .header(USER_AGENT, concat!("nuncio/", env!("CARGO_PKG_VERSION")))
            .body(Full::new(request.body.clone()));
        let built = built.map_err(|error| NetError::Refused(error.to_string()))?;
        pool.request(built).await.map_err(|error| cause(&error))
    }

    async fn send_once(&self, request: &Outbound) -> Result<Reply, NetError> {
        if let (Some((each, all)), Trust::Peer, &Method::GET) =
            (&self.fetches, request.trust, &request.method)
        {
            let host = request.url.host_str().unwrap_or_default().to_owned();
            each.spend(host, 1).and_then(|()| all.spend((), 1)).map_err(|_| {
                NetError::Failed(
                    "too many documents have been fetched of late (load.fetches)".into(),
                )
            })?;
        }
        let (head, body) = self.start(request).await?.into_parts();
        let body =
            Limited::new(body, request.max_reply).collect().await.map_err(|error: BoxError| {
                if error.is::<LengthLimitError>() {
                    return too_large(request.max_reply);
                }
                cause(&*error)
            })?;
        let location =
            head.headers.get(LOCATION).and_then(|value| value.to_str().ok()).map(str::to_owned);
        let reply =
            Reply { status: head.status, location, headers: head.headers, body: body.to_bytes() };
        decoded(reply, request.max_reply)
    }

    /// The connector asks the resolver about names only, so addresses are checked here.
    fn check_literal(&self, url: &Url) -> Result<(), NetError> {
        let address = match url.host() {
            Some(Host::Ipv4(address)) => address.into(),
            Some(Host::Ipv6(address)) => address.into(),
            _ => return Ok(()),
        };
        if self.rule.allows("", address) { Ok(()) } else { Err(not_public(&address.to_string())) }
    }
}

/// Undoes a content encoding. We ask for none, but object stores send what was uploaded.
fn decoded(reply: Reply, max_reply: usize) -> Result<Reply, NetError> {
    let encoding =
        reply.header_parts("content-encoding").collect::<Vec<_>>().join(", ").to_lowercase();
    let packed = &reply.body[..];
    let decoder: Box<dyn Read> = match encoding.as_str() {
        _ if packed.is_empty() || !reply.status.is_success() => return Ok(reply),
        "gzip" | "x-gzip" => Box::new(MultiGzDecoder::new(packed)),
        "deflate" => Box::new(ZlibDecoder::new(packed)),
        "br" | "zstd" | "compress" => {
            return Err(NetError::Refused(format!(
                "the answer is encoded with {encoding}; only gzip and deflate are read"
            )));
        }
        // Servers also put a character set here.
        _ => return Ok(reply),
    };
    let mut body = Vec::new();
    let read = decoder.take((max_reply as u64).saturating_add(1)).read_to_end(&mut body);
    read.map_err(|_| NetError::Failed(format!("the answer is not valid {encoding}")))?;
    if body.len() > max_reply {
        return Err(too_large(max_reply));
    }
    Ok(Reply { body: body.into(), ..reply })
}

fn too_large(max_reply: usize) -> NetError {
    NetError::Refused(format!("the answer is larger than {max_reply} bytes"))
}

/// The deepest cause, which is the one that says what happened.
fn cause(error: &(dyn std::error::Error + 'static)) -> NetError {
    let deepest =
        std::iter::successors(Some(error), |error| error.source()).last().unwrap_or(error);
    deepest.downcast_ref().cloned().unwrap_or_else(|| NetError::Failed(deepest.to_string()))
}

fn not_public(host: &str) -> NetError {
    NetError::Refused(format!(
        "{host} is not a public address, and --allow-outbound does not list it"
    ))
}

async fn lookup(name: &str, rule: Option<&AddressRule>) -> Result<Vec<SocketAddr>, NetError> {
    let found = tokio::net::lookup_host((name, 0))
        .await
        .map_err(|_| NetError::Failed(format!("the name {name} does not resolve")))?;
    let allowed: Vec<_> =
        found.filter(|address| rule.is_none_or(|rule| rule.allows(name, address.ip()))).collect();
    if allowed.is_empty() { Err(not_public(name)) } else { Ok(allowed) }
}

/// Gives the connector only addresses that the rule allows, so a name cannot change in between.
#[derive(Clone)]
struct Dns(Option<Arc<AddressRule>>);

impl tower_service::Service<Name> for Dns {
    type Response = std::vec::IntoIter<SocketAddr>;
    type Error = NetError;
    type Future = BoxFuture<'static, Result<Self::Response, NetError>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), NetError>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, name: Name) -> Self::Future {
        let rule = self.0.clone();
        Box::pin(async move { lookup(name.as_str(), rule.as_deref()).await.map(Vec::into_iter) })
    }
}
