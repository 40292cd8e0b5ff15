//! Getting one envelope to a peer, by the first of its endpoints that takes it, and taking what
//! comes back on the same connection.

use std::sync::Arc;

use hyper::body::Bytes;
use hyper::{Method, StatusCode};
use nuncio_did::Endpoint;
use nuncio_machines::connection::Relationship;
use nuncio_machines::mediation::pickup::Answer;
use serde_json::Value;
use tokio::sync::Semaphore;
use tokio_util::task::TaskTracker;

use super::channel::Channel;
use super::inbound;
use super::return_route::Reply;
use crate::base::error::{Error, Kind, Result};
use crate::net::{self, Frame, NetError, Outbound, Socket};
use crate::peers::sealing::{self, Sealed};
use crate::runtime::agent::Agent;
use crate::runtime::outbox::{Failure, Letter};

const MARK: &str = "sent";
/// The most replies that are taken from a socket before the peer has confirmed our message.
const MAX_REPLIES: usize = 16;

/// The most stateless answers and lingering sockets at one time.
const MAX_BACKGROUND: usize = 256;

/// What came back has been acted on. If it answered a pickup request: the connection, and the answer.
pub(super) type Taken = Option<(String, Answer)>;

/// An agent with the tasks that send for it in the background.
#[derive(Clone)]
pub struct Transport {
    pub agent: Arc<Agent>,
    pub(super) tasks: TaskTracker,
    background: Arc<Semaphore>,
}

impl Transport {
    pub fn new(agent: Arc<Agent>, tasks: TaskTracker) -> Self {
        Self { agent, tasks, background: Arc::new(Semaphore::new(MAX_BACKGROUND)) }
    }

    /// Posts a stateless answer once. Whoever misses it can ask again.
    pub fn post_once(&self, relationship: Relationship, letter: Letter) -> Result<()> {
        let place = self
            .background
            .clone()
            .try_acquire_owned()
            .map_err(|_| Error::unavailable("too many answers are under way"))?;
        let transport = self.clone();
        self.tasks.spawn(async move {
            let send = async {
                let sealed = sealing::seal(&transport.agent, &relationship, &letter).await?;
                transmit(&transport, &sealed, false).await
            };
            if let Err(failure) = send.await {
                tracing::debug!(?failure, "a stateless answer was not delivered");
            }
            drop(place);
        });
        Ok(())
    }

    /// Keeps an outbound socket for replies, until it has been silent for `timeouts.request`.
    fn linger(&self, mut socket: Socket) {
        let Ok(place) = self.background.clone().try_acquire_owned() else { return };
        let transport = self.clone();
        self.tasks.spawn(async move {
            let agent = &transport.agent;
            while let Some(Ok(Frame::Data(reply))) =
                agent.stopping.run_until_cancelled(agent.client.in_time(socket.next())).await
                && transport.take_returned(&reply).await.is_ok()
            {}
            socket.close(None).await;
            drop(place);
        });
    }

    /// A reply by return route is taken before the delivery counts as done. If it cannot be just
    /// now, the message is sent again, which brings the reply again.
    pub(super) async fn take_returned(&self, body: &[u8]) -> Result<Taken, Failure> {
        match inbound::receive(&self.agent, body, Channel::OneWay).await {
            Ok(Reply::Pickup(id, answer)) => return Ok(Some((id, answer))),
            Ok(Reply::Post(answer)) => drop(self.post_once(answer.0, answer.1)),
            Err(error) if error.kind == Kind::Unavailable => return Err(error.into()),
            _ => {}
        }
        Ok(None)
    }
}

/// Takes what comes back. `awaits_reply` keeps a WebSocket open for one that comes later.
pub async fn transmit(
    transport: &Transport,
    sealed: &Sealed,
    awaits_reply: bool,
) -> Result<Vec<Taken>, Failure> {
    let mut failure = None;
    let mut note = |latest: Failure| {
        // As long as one endpoint may come back, the delivery is worth retrying.
        if !matches!(failure, Some(Failure::Passing(_))) {
            failure = Some(latest);
        }
    };
    for endpoint in sealed.endpoints()? {
        let urls = sealing::urls_of(&transport.agent, endpoint).await;
        for url in urls.map_err(|error| note(error.into())).unwrap_or_default() {
            match send(transport, sealed, &url, awaits_reply).await {
                Ok(replies) => return Ok(replies),
                Err(latest) => note(latest),
            }
        }
    }
    Err(failure.unwrap_or_else(|| Failure::Refused("the peer has no endpoint".into())))
}

async fn send(
    transport: &Transport,
    sealed: &Sealed,
    to: &Endpoint,
    awaits_reply: bool,
) -> Result<Vec<Taken>, Failure> {
    let agent = &*transport.agent;
    let envelope = sealed.routed(agent, to).await?;
    if to.is_http() {
        let request = Outbound::new(Method::POST, &to.uri, agent.config.limits.body)?;
        let body = exchange(agent, request.body(sealed.media_type, envelope)).await?;
        let is_reply = nuncio_envelope::is_envelope(&body);
        return Ok(if is_reply { vec![transport.take_returned(&body).await?] } else { Vec::new() });
    }
    let mut socket = agent.client.socket(&to.uri, agent.socket_limits()).await?;
    let replies = agent.client.in_time(confirmed(transport, &mut socket, envelope)).await?;
    if awaits_reply && replies.is_empty() {
        transport.linger(socket);
    } else {
        socket.close(None).await;
    }
    Ok(replies)
}

/// A write is not a delivery. The answer to a ping that follows it shows that the peer has read it.
/// Each reply is taken before more is read, since reading answers the peer's pings, which tells it
/// the same of us.
async fn confirmed(
    transport: &Transport,
    socket: &mut Socket,
    envelope: String,
) -> Result<Vec<Taken>, NetError> {
    socket.send(envelope).await?;
    socket.probe(MARK).await?;
    let mut replies = Vec::new();
    while replies.len() <= MAX_REPLIES {
        match socket.next().await? {
            Frame::Echo(mark) if mark == MARK => return Ok(replies),
            Frame::Data(reply) => match transport.take_returned(&reply).await {
                Ok(taken) => replies.push(taken),
                Err(failure) => return Err(NetError::Failed(failure.why().to_owned())),
            },
            Frame::Echo(_) | Frame::Silence => {}
        }
    }
    Err(NetError::Failed(format!("the peer sent {MAX_REPLIES} replies, and confirmed nothing")))
}

pub(super) async fn exchange(agent: &Agent, request: Outbound) -> Result<Bytes, Failure> {
    let reply = agent.client.send(request).await?;
    if reply.status.is_success() {
        return Ok(reply.body);
    }
    let why = answer_of(&reply);
    // A tunnel or a proxy answers 404 for a peer that is merely offline.
    let may_pass = [
        StatusCode::NOT_FOUND,
        StatusCode::REQUEST_TIMEOUT,
        StatusCode::TOO_EARLY,
        StatusCode::TOO_MANY_REQUESTS,
    ];
    Err(if reply.status.is_server_error() || may_pass.contains(&reply.status) {
        Failure::Passing(why)
    } else {
        Failure::Refused(why)
    })
}

/// What a receiver answered, with the cause if it gave one as we do.
pub(super) fn answer_of(reply: &net::Reply) -> String {
    let said = serde_json::from_slice::<Value>(&reply.body).ok().and_then(|body| {
        Some(format!(": {}", nuncio_did::encoding::excerpt(body["error"].as_str()?)))
    });
    format!("the receiver answered {}{}", reply.status, said.unwrap_or_default())
}

impl From<NetError> for Failure {
    fn from(error: NetError) -> Self {
        match error {
            NetError::Refused(why) => Self::Refused(why),
            NetError::Failed(why) => Self::Passing(why),
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        if error.kind == Kind::Unavailable {
            Self::Passing(error.message)
        } else {
            Self::Refused(error.message)
        }
    }
}
