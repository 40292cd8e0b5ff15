//! One attempt to get an envelope to a peer, by the first of its endpoints that takes it.

use hyper::body::Bytes;
use hyper::{Method, StatusCode};
use nuncio_did::Endpoint;
use serde_json::Value;

use super::courier::{Courier, Taken};
use crate::net::{Frame, NetError, Outbound, Socket};
use crate::peers::sealing::{self, Sealed};
use crate::runtime::agent::Agent;
use crate::runtime::outbox::Failure;

const MARK: &str = "sent";
/// The most replies that are taken from a socket before the peer has confirmed our message.
const MAX_REPLIES: usize = 16;

/// Takes what comes back. `awaits_reply` keeps a WebSocket open for one that comes later.
pub async fn transmit(
    courier: &Courier,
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
        let urls = sealing::urls_of(&courier.agent, endpoint).await;
        for url in urls.map_err(|error| note(error.into())).unwrap_or_default() {
            match send(courier, sealed, &url, awaits_reply).await {
                Ok(replies) => return Ok(replies),
                Err(latest) => note(latest),
            }
        }
    }
    Err(failure.unwrap_or_else(|| Failure::Refused("the peer has no endpoint".into())))
}

async fn send(
    courier: &Courier,
    sealed: &Sealed,
    to: &Endpoint,
    awaits_reply: bool,
) -> Result<Vec<Taken>, Failure> {
    let agent = &*courier.agent;
    let envelope = sealed.routed(agent, to).await?;
    if to.is_http() {
        let request = Outbound::new(Method::POST, &to.uri, agent.config.limits.body)?;
        let body = exchange(agent, request.body(sealed.media_type, envelope)).await?;
        let is_reply = nuncio_envelope::is_envelope(&body);
        return Ok(if is_reply { vec![courier.take_returned(&body).await?] } else { Vec::new() });
    }
    let mut socket = agent.client.socket(&to.uri, agent.socket_limits()).await?;
    let replies = agent.client.in_time(confirmed(courier, &mut socket, envelope)).await?;
    if awaits_reply && replies.is_empty() {
        courier.linger(socket);
    } else {
        socket.close(None).await;
    }
    Ok(replies)
}

/// A write is not a delivery. The answer to a ping that follows it shows that the peer has read it.
/// Each reply is taken before more is read, since reading answers the peer's pings, which tells it
/// the same of us.
async fn confirmed(
    courier: &Courier,
    socket: &mut Socket,
    envelope: String,
) -> Result<Vec<Taken>, NetError> {
    socket.send(envelope).await?;
    socket.probe(MARK).await?;
    let mut replies = Vec::new();
    while replies.len() <= MAX_REPLIES {
        match socket.next().await? {
            Frame::Echo(mark) if mark == MARK => return Ok(replies),
            Frame::Data(reply) => match courier.take_returned(&reply).await {
                Ok(taken) => replies.push(taken),
                Err(Failure::Passing(why) | Failure::Refused(why)) => {
                    return Err(NetError::Failed(why));
                }
            },
            Frame::Echo(_) | Frame::Silence => {}
        }
    }
    Err(NetError::Failed(format!("the peer sent {MAX_REPLIES} replies, and confirmed nothing")))
}

pub async fn exchange(agent: &Agent, request: Outbound) -> Result<Bytes, Failure> {
    let reply = agent.client.send(request).await?;
    if reply.status.is_success() {
        return Ok(reply.body);
    }
    let said = serde_json::from_slice::<Value>(&reply.body).ok().and_then(|body| {
        Some(format!(": {}", nuncio_did::encoding::excerpt(body["error"].as_str()?)))
    });
    let why = format!("the receiver answered {}{}", reply.status, said.unwrap_or_default());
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
