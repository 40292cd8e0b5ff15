//! What a message came by, and how a peer without an endpoint collects over it.

use std::collections::{HashMap, HashSet};

use nuncio_envelope::Message;
use nuncio_machines::connection::State;
use nuncio_machines::mediation::pickup::{Answer, Dialect};

use crate::base::error::Result;
use crate::flows::mediate::pickup::{self, Live};
use crate::peers::connections::Connection;
use crate::peers::mailbox;
use crate::peers::routes::Collection;
use crate::runtime::work::Work;

/// The most connections that collect over one socket.
pub(super) const MAX_SUBSCRIPTIONS: usize = 256;

/// What an envelope came by.
pub enum Channel<'a> {
    /// Nothing can go back.
    OneWay,
    /// An HTTP request, which takes one reply.
    Request,
    Socket(&'a mut Subscriptions),
}

impl Channel<'_> {
    pub(super) fn socket(&mut self) -> Option<&mut Subscriptions> {
        if let Self::Socket(socket) = self { Some(socket) } else { None }
    }

    /// Has a connection's queued messages written to the socket, if it is one and has room.
    pub(super) fn listen(&mut self, connection_id: &str) -> bool {
        let socket = self.socket().filter(|socket| socket.has_room(connection_id));
        socket.map(|socket| socket.listening.insert(connection_id.to_owned())).is_some()
    }
}

/// What the peers on one socket have asked for. It ends with the socket.
#[derive(Clone, Debug, Default)]
pub struct Subscriptions {
    /// The senders that have asked for every reply, which holds for the rest of the socket.
    pub(super) returning: HashSet<String>,
    /// The connections that get live delivery.
    pub live: HashMap<String, Live>,
    /// The connections without an endpoint that have asked for the return route.
    pub listening: HashSet<String>,
}

impl Subscriptions {
    /// The connections whose messages are written to the socket.
    pub fn connections(&self) -> impl Iterator<Item = &String> {
        self.live.keys().chain(&self.listening)
    }

    fn covers(&self, connection_id: &str) -> bool {
        self.live.contains_key(connection_id) || self.listening.contains(connection_id)
    }

    pub(super) fn has_room(&self, connection_id: &str) -> bool {
        self.covers(connection_id) || self.live.len() + self.listening.len() < MAX_SUBSCRIPTIONS
    }
}

/// A message of the pickup protocol. None is stored or queued: each says how things are now.
pub enum Pickup {
    /// The peer asked, and this is our answer.
    Answered(Box<Message>),
    /// The peer answered us.
    Heard(Answer),
}

pub async fn pickup(
    work: &Work<'_>,
    connection: &Connection,
    message: &Message,
    authcrypted: bool,
    socket: Option<&mut Subscriptions>,
) -> Result<Option<Pickup>> {
    if let Some(answer) = Answer::of(message, work.agent.config.limits.json_depth) {
        let is_asked = work.tx.get::<Collection>(&connection.id).await?.is_some();
        return Ok((is_asked && authcrypted).then_some(Pickup::Heard(answer)));
    }
    let Some((dialect, _)) = Dialect::of(message) else { return Ok(None) };
    let answer = match socket.filter(|socket| socket.has_room(&connection.id)) {
        // Its request to connect waits for the operator, and so does everything else.
        _ if connection.state() < State::Responded => Message {
            thid: Some(message.thread().to_owned()),
            ..dialect.status(&Default::default(), None, work.now.seconds())
        },
        Some(socket) => {
            let mut live = socket.live.remove(&connection.id);
            let answer =
                pickup::answer(work, connection, message, authcrypted, Some(&mut live)).await?;
            socket.live.extend(live.map(|live| (connection.id.clone(), live)));
            answer
        }
        None => pickup::answer(work, connection, message, authcrypted, None).await?,
    };
    Ok(Some(Pickup::Answered(Box::new(answer))))
}

/// Takes the oldest message out of the mailbox of a peer that does not pick up.
pub async fn oldest(work: &Work<'_>, connection: &Connection) -> Result<Option<String>> {
    let mailbox = mailbox::of(work, &connection.id).await?;
    if mailbox.picks_up || mailbox.messages == 0 {
        return Ok(None);
    }
    let Some(mail) = mailbox::next(work.agent, &connection.id, 0).await? else { return Ok(None) };
    let Ok(envelope) = mail.record.envelope(work.agent, connection).await else { return Ok(None) };
    mailbox::remove(work, &connection.id, &mail.record.id).await.map(|()| Some(envelope))
}
