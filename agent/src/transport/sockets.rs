//! WebSockets on the DIDComm port: envelopes in, and replies and queued messages out.

use std::collections::HashMap;

use axum::extract::Request;
use axum::response::Response;

use super::courier::Courier;
use crate::agent::Agent;
use crate::connections::Connection;
use crate::connections::mailbox::{self, Mail, Mailbox, belonging_to};
use crate::dispatch::{self, Channel, Reply, Subscriptions};
use crate::error::{Error, Result};
use crate::mediation::pickup;
use crate::net::{Frame, NetError, Socket};
use crate::store::Filter;

/// How many heartbeats a socket may last before it has carried a message.
const MAX_UNUSED: u32 = 2;

/// Takes the socket that `response` grants, once that has been written.
pub fn accept(courier: &Courier, request: Request, response: Response) -> Result<Response> {
    let limit = courier.agent.config.mediation.sockets;
    let place = courier.sockets.clone().try_acquire_owned().map_err(|_| {
        Error::unavailable(format!("{limit} WebSockets are open already (mediation.sockets)"))
    })?;
    let served = courier.clone();
    courier.tasks.spawn(async move {
        if let Ok(upgraded) = hyper::upgrade::on(request).await {
            let mut socket = Socket::accepted(upgraded, served.agent.socket_limits()).await;
            let cause = serve(&served, &mut socket).await.err();
            socket.close(cause.as_ref()).await;
        }
        drop(place);
    });
    Ok(response)
}

/// Tells the sockets which connections have new mail, so that each need not ask the store.
pub async fn announce(courier: Courier) {
    let agent = &courier.agent;
    let mut changes = agent.store.watch::<Mail>();
    let mut cursor = agent.store.last_seq::<Mail>().await.unwrap_or_default();
    while let Some(Ok(())) = agent.stopping.run_until_cancelled(changes.changed()).await {
        while let Ok(Some(mail)) =
            agent.store.scan::<Mail>(&Filter::NONE, cursor, 1).await.map(|mut found| found.pop())
        {
            cursor = mail.seq;
            drop(courier.mail.send(mail.record.connection_id));
        }
    }
}

/// A frame is read only once the one before it is durable. One that is refused closes the socket,
/// since nothing else could tell a sender who may be anonymous.
async fn serve(courier: &Courier, socket: &mut Socket) -> Result<(), NetError> {
    let (agent, mut news) = (&*courier.agent, courier.mail.subscribe());
    let (mut subscriptions, mut unconfirmed) = (Subscriptions::default(), HashMap::new());
    let unused_until = tokio::time::sleep(agent.config.mediation.heartbeat * MAX_UNUSED);
    let (mut unused_until, mut is_used) = (std::pin::pin!(unused_until), false);
    loop {
        tokio::select! {
            () = agent.stopping.cancelled() => return Err(NetError::Failed("the agent stops".into())),
            () = &mut unused_until, if !is_used => return Ok(()),
            id = news.recv() => if id.is_ok_and(|id| !subscriptions.covers(&id)) { continue },
            frame = socket.next() => match frame? {
                Frame::Data(envelope) => {
                    is_used = true;
                    match dispatch::receive(agent, &envelope, Channel::Socket(&mut subscriptions)).await? {
                        Reply::Return(envelope, _) => socket.send(envelope).await?,
                        Reply::Post(answer) => courier.post_once(answer.0, answer.1)?,
                        Reply::None | Reply::Pickup(..) => {}
                    }
                }
                Frame::Echo(mark) => confirm(agent, &mut unconfirmed, &mark).await?,
                Frame::Silence => socket.probe("").await?,
            },
        }
        deliver_live(agent, socket, &mut subscriptions).await?;
        for id in &subscriptions.listening {
            if !unconfirmed.contains_key(id) {
                unconfirmed
                    .extend(hand_over(agent, socket, id).await?.map(|mail| (id.clone(), mail)));
            }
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
                socket.send(connection.seal(agent, delivery).await?.envelope).await?;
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

async fn confirm(
    agent: &Agent,
    unconfirmed: &mut HashMap<String, String>,
    mark: &[u8],
) -> Result<()> {
    let confirmed: Vec<_> = unconfirmed.extract_if(|_, mail| mail.as_bytes() == mark).collect();
    for (connection_id, mail_id) in confirmed {
        transact!(agent, None, |work| mailbox::remove(work, &connection_id, &mail_id).await)?;
    }
    Ok(())
}
