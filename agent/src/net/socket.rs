//! A WebSocket, whichever side opened it: whole messages, bounded in size and in time.

use std::time::Duration;

use axum::body::Body;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::Response;
use futures_util::{SinkExt, StreamExt};
use hyper::body::Bytes;
use hyper::upgrade::Upgraded;
use hyper_util::rt::TokioIo;
use tokio::time::{Instant, timeout};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::handshake::derive_accept_key;
use tokio_tungstenite::tungstenite::protocol::frame::coding::CloseCode;
use tokio_tungstenite::tungstenite::protocol::{CloseFrame, Role, WebSocketConfig};
use tokio_tungstenite::tungstenite::{Error as SocketError, Message};

use super::error::NetError;
use super::gate::Share;
use super::metered::Metered;
use crate::base::error::{Error, Kind, Result};

/// What fits in a close frame beside its code.
const MAX_REASON: usize = 123;
const CLOSE_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug)]
pub struct SocketLimits {
    /// The largest message that is read.
    pub message: usize,
    /// After this long in silence the peer is pinged, and after twice as long it is given up.
    pub heartbeat: Duration,
    /// How long a write may take.
    pub write: Duration,
}

pub enum Frame {
    Data(Bytes),
    /// The peer has read everything before the probe with this mark.
    Echo(Bytes),
    /// Nothing came for one heartbeat. The caller must [`Socket::probe`].
    Silence,
}

pub struct Socket {
    stream: WebSocketStream<Metered<TokioIo<Upgraded>>>,
    limits: SocketLimits,
    next_beat: Instant,
    was_silent: bool,
}

impl Socket {
    pub async fn accepted(upgraded: Upgraded, limits: SocketLimits, share: Share) -> Self {
        Self::new(upgraded, Role::Server, limits, Some(share)).await
    }

    pub(super) async fn new(
        upgraded: Upgraded,
        role: Role,
        limits: SocketLimits,
        share: Option<Share>,
    ) -> Self {
        let config = WebSocketConfig::default()
            .read_buffer_size(8 << 10)
            .write_buffer_size(0)
            .max_message_size(Some(limits.message))
            .max_frame_size(Some(limits.message));
        let stream = WebSocketStream::from_raw_socket(
            Metered::new(TokioIo::new(upgraded), share),
            role,
            Some(config),
        );
        let next_beat = Instant::now() + limits.heartbeat;
        Self { stream: stream.await, limits, next_beat, was_silent: false }
    }

    /// The next frame. Pings are answered here, so a pong from us means that everything before it
    /// has been acted on. It is safe to cancel.
    pub async fn next(&mut self) -> Result<Frame, NetError> {
        loop {
            let deadline = self.stream.get_ref().deadline;
            if deadline.is_some_and(|deadline| deadline <= Instant::now()) {
                return Err(failed(
                    "after a large message a socket must be opened anew (timeouts.read)",
                ));
            }
            let until = deadline.map_or(self.next_beat, |deadline| deadline.min(self.next_beat));
            let read = tokio::time::timeout_at(until, self.stream.next()).await;
            match &read {
                Err(_) if until < self.next_beat => continue,
                Ok(Some(Ok(Message::Ping(mark) | Message::Pong(mark)))) => {
                    self.stream.get_mut().finish_control_frame(mark.len())
                }
                Ok(_) => self.stream.get_mut().finish_message(),
                Err(_) => {}
            }
            self.next_beat = Instant::now() + self.limits.heartbeat;
            let was_silent = std::mem::replace(&mut self.was_silent, read.is_err());
            return match read {
                Err(_) if was_silent => {
                    Err(failed("the peer answers no ping (mediation.heartbeat)"))
                }
                Err(_) => Ok(Frame::Silence),
                Ok(Some(Ok(Message::Text(text)))) => Ok(Frame::Data(text.into())),
                Ok(Some(Ok(Message::Binary(bytes)))) => Ok(Frame::Data(bytes)),
                Ok(Some(Ok(Message::Pong(mark)))) => Ok(Frame::Echo(mark)),
                Ok(Some(Ok(Message::Ping(_) | Message::Frame(_)))) => continue,
                Ok(Some(Ok(Message::Close(Some(close))))) => {
                    let why = format!("the peer closed the socket: {}", close.reason);
                    let is_final = matches!(close.code, CloseCode::Policy | CloseCode::Size);
                    Err(if is_final { NetError::Refused(why) } else { NetError::Failed(why) })
                }
                Ok(Some(Err(SocketError::Capacity(_)))) => Err(NetError::Refused(format!(
                    "a message is larger than {} bytes (limits.body)",
                    self.limits.message
                ))),
                Ok(Some(Err(error))) => Err(failed(error)),
                Ok(None | Some(Ok(Message::Close(None)))) => Err(failed("the socket was closed")),
            };
        }
    }

    pub async fn send(&mut self, envelope: String) -> Result<(), NetError> {
        self.write(Message::text(envelope)).await
    }

    /// Asks the peer for a [`Frame::Echo`] of `mark`.
    pub async fn probe(&mut self, mark: &str) -> Result<(), NetError> {
        self.write(Message::Ping(Bytes::copy_from_slice(mark.as_bytes()))).await
    }

    /// Closes, and tells the peer whether to try again.
    pub async fn close(mut self, cause: Option<&NetError>) {
        let (code, reason) = match cause {
            None => (CloseCode::Normal, ""),
            Some(NetError::Failed(why)) => (CloseCode::Again, why.as_str()),
            Some(NetError::Refused(why)) => (CloseCode::Policy, why.as_str()),
        };
        let reason = reason[..reason.floor_char_boundary(MAX_REASON)].into();
        let farewell = async {
            drop(self.stream.close(Some(CloseFrame { code, reason })).await);
            // Closing with unread data resets the connection, and the reason would be lost.
            while let Some(Ok(_)) = self.stream.next().await {}
        };
        drop(timeout(CLOSE_TIMEOUT, farewell).await);
    }

    /// Waits for the peer to take it, so that no more than one message is ever buffered.
    async fn write(&mut self, message: Message) -> Result<(), NetError> {
        let written = timeout(self.limits.write, self.stream.send(message)).await;
        written.map_err(|_| failed("the peer does not read (timeouts.request)"))?.map_err(failed)
    }
}

/// The response that turns a request into a WebSocket. None if it asks for none.
pub fn handshake(headers: &HeaderMap) -> Option<Result<Response>> {
    headers.get(header::UPGRADE).filter(|to| to.as_bytes().eq_ignore_ascii_case(b"websocket"))?;
    let is_current = headers.get(header::SEC_WEBSOCKET_VERSION).is_some_and(|it| it == "13");
    let key = headers.get(header::SEC_WEBSOCKET_KEY).filter(|_| is_current);
    let response = key.and_then(|key| {
        let response = Response::builder()
            .status(StatusCode::SWITCHING_PROTOCOLS)
            .header(header::CONNECTION, "upgrade")
            .header(header::UPGRADE, "websocket")
            .header(header::SEC_WEBSOCKET_ACCEPT, derive_accept_key(key.as_bytes()));
        response.body(Body::empty()).ok()
    });
    Some(response.ok_or_else(|| Error::invalid("a WebSocket needs version 13 and a key")))
}

impl From<Error> for NetError {
    fn from(error: Error) -> Self {
        // As over HTTP, a recipient that is unknown now may be registered in a moment.
        let may_pass = matches!(error.kind, Kind::Unavailable | Kind::NotFound);
        if may_pass { Self::Failed(error.message) } else { Self::Refused(error.message) }
    }
}

fn failed(why: impl ToString) -> NetError {
    NetError::Failed(why.to_string())
}
