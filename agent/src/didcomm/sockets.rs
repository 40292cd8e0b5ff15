//! WebSockets on the DIDComm port: envelopes in, and replies and queued messages out.

use std::collections::{HashMap, HashSet};
use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::Request;
use axum::response::Response;
use tokio::sync::Semaphore;

use super::channel::{Channel, Subscriptions};
use super::inbound;
use super::return_route::{Reply, Returned};
use super::transport::Transport;
use crate::base::error::{Error, Result};
use crate::flows::mediate::pickup;
use crate::net::{Frame, Gate, NetError, Socket};
use crate::peers::connections::Connection;
use crate::peers::mailbox::{self, Mail, Mailbox, belonging_to};
use crate::peers::sealing;
use crate::runtime::agent::Agent;
use crate::runtime::outbox::{self, schedule};

/// How many heartbeats a socket may last before it has carried a message.
const MAX_UNUSED: u32 = 2;
/// Further replies that a peer has not confirmed are sent again the usual way.
const MAX_RETURNED: usize = 256;

/// The WebSockets of one port.
#[derive(Clone)]
pub struct Sockets {
    transport: Transport,
    gate: Arc<Gate>,
    places: Arc<Semaphore>,
}

impl Sockets {
    pub fn new(transport: Transport, gate: Arc<Gate>) -> Self {
        let places = transport.agent.config.mediation.sockets.min(Semaphore::MAX_PERMITS);
        Self { transport, gate, places: Arc::new(Semaphore::new(places)) }
    }

    /// Takes the socket that `response` grants, once that has been written.
    pub fn accept(self, request: Request, response: Response) -> Result<Response> {
        let Self { transport, gate, places } = self;
        let limit = transport.agent.config.mediation.sockets;
        let place = places.try_acquire_owned().map_err(|_| {
            Error::unavailable(format!("{limit} WebSockets are open already (mediation.sockets)"))
        })?;
        let (client, upgrade) = (gate.client(&request), hyper::upgrade::on(request));
        let seat = gate.seat(client)?;
        transport.tasks.clone().spawn(async move {
            if let Ok(upgraded) = upgrade.await {
                let mut session = Session {
                    socket: Socket::accepted(
                        upgraded,
                        transport.agent.socket_limits(),
                        gate.share(),
                    )
                    .await,
                    transport,
                    gate,
                    client,
                    subscriptions: Subscriptions::default(),
                    handed_over: HashMap::new(),
                    returned: HashSet::new(),
                };
                let cause = session.serve().await.err();
                Box::pin(session.end(cause)).await;
            }
            drop((place, seat));
        });
        Ok(response)
    }
}

/// One inbound socket.
struct Session {
    transport: Transport,
    gate: Arc<Gate>,
    client: Option<IpAddr>,
    socket: Socket,
    subscriptions: Subscriptions,
    /// By connection, the queued message that was written and is not known to have been read.
    handed_over: HashMap<String, String>,
    /// The same for the deliveries that went as replies.
    returned: HashSet<String>,
}

impl Session {
    /// A frame is read only once the one before it is durable. One that is refused closes the
    /// socket, since nothing else could tell a sender who may be anonymous.
    async fn serve(&mut self) -> Result<(), NetError> {
        let agent = &*self.transport.agent.clone();
        let mut mail = agent.store.watch_for::<Mail>("");
        let unused_until = tokio::time::sleep(agent.config.mediation.heartbeat * MAX_UNUSED);
        let (mut unused_until, mut is_used) = (std::pin::pin!(unused_until), false);
        loop {
            tokio::select! {
                () = agent.stopping.cancelled() => return Err(NetError::Failed("the agent stops".into())),
                () = &mut unused_until, if !is_used => return Ok(()),
                () = mail.changed() => {}
                frame = self.socket.next() => match frame? {
                    Frame::Data(envelope) => {
                        is_used = true;
                        // Boxed, or every idle socket would have the room for a whole step.
                        Box::pin(self.take(&envelope)).await?;
                        self.subscriptions.connections().for_each(|id| mail.add(agent.store.topic::<Mail>(id)));
                    }
                    Frame::Echo(mark) => {
                        if !Box::pin(self.confirm(&String::from_utf8_lossy(&mark))).await? {
                            continue;
                        }
                    }
                    Frame::Silence => {
                        self.socket.probe("").await?;
                        continue;
                    }
                },
            }
            Box::pin(self.deliver()).await?;
        }
    }

    async fn take(&mut self, envelope: &[u8]) -> Result<(), NetError> {
        let (agent, channel) = (&self.transport.agent, Channel::Socket(&mut self.subscriptions));
        let place = self.gate.turn(self.client).await?;
        let reply = inbound::receive(agent, envelope, channel).await?;
        drop(place);
        match reply {
            Reply::Return(Returned { envelope, delivery }, _) => {
                self.returned
                    .extend(delivery.clone().filter(|_| self.returned.len() < MAX_RETURNED));
                self.socket.send(envelope).await?;
                if let Some(id) = delivery {
                    self.socket.probe(&id).await?;
                }
            }
            Reply::Post(answer) => self.transport.post_once(answer.0, answer.1)?,
            Reply::None | Reply::Pickup(..) => {}
        }
        Ok(())
    }

    async fn deliver(&mut self) -> Result<(), NetError> {
        let agent = &*self.transport.agent;
        deliver_live(agent, &mut self.socket, &mut self.subscriptions).await?;
        for id in &self.subscriptions.listening {
            if !self.handed_over.contains_key(id) {
                let written = hand_over(agent, &mut self.socket, id).await?;
                self.handed_over.extend(written.map(|mail| (id.clone(), mail)));
            }
        }
        Ok(())
    }

    /// Deletes what the peer has shown that it has read. True if that was a queued message.
    async fn confirm(&mut self, mark: &str) -> Result<bool> {
        let agent = &*self.transport.agent;
        if self.returned.remove(mark) {
            transact!(agent, None, |work| outbox::settle(work, mark, &Ok(())).await)?;
        }
        let found = self.handed_over.extract_if(|_, mail| mail == mark).next();
        let Some((connection_id, _)) = found else { return Ok(false) };
        transact!(agent, None, |work| mailbox::remove(work, &connection_id, mark).await)
            .map(|()| true)
    }

    /// A reply that may not have arrived goes the usual way. Should this fail, it does so later.
    async fn end(self, cause: Option<NetError>) {
        self.socket.close(cause.as_ref()).await;
        for id in &self.returned {
            drop(schedule::let_go(&self.transport.agent.store, id).await);
        }
    }
}

async fn deliver_live(
    agent: &Agent,
    socket: &mut Socket,
    subscriptions: &mut Subscriptions,
) -> Result<(), NetError> {
    for (id, live) in &mut subscriptions.live {
        while mailbox::next(agent, id, live.cursor).await?.is_some() {
            let connection: Connection = agent.store.require(id).await?;
            let (envelopes, cursor) =
                pickup::batch(agent, &connection, &belonging_to(id), live.cursor, usize::MAX)
                    .await?;
            live.cursor = cursor;
            if !envelopes.is_empty() {
                let delivery = live.dialect.delivery(&envelopes, None);
                socket
                    .send(sealing::seal_now(agent, &connection, delivery).await?.envelope)
                    .await?;
            }
        }
    }
    Ok(())
}

/// Writes the oldest message of a peer that does not pick up, and returns its id. A write is not
/// a delivery: the message stays until the peer has answered the ping that follows it.
async fn hand_over(
    agent: &Agent,
    socket: &mut Socket,
    id: &str,
) -> Result<Option<String>, NetError> {
    if agent.store.get::<Mailbox>(id).await?.is_none_or(|mailbox| mailbox.picks_up) {
        return Ok(None);
    }
    let Some(mail) = mailbox::next(agent, id, 0).await? else { return Ok(None) };
    socket.send(mail.record.envelope(agent, &agent.store.require(id).await?).await?).await?;
    socket.probe(&mail.record.id).await.map(|()| Some(mail.record.id))
}
