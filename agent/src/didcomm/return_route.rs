//! The return route: which replies go back over the connection that a message came by.

use nuncio_envelope::{ARIES_ENCRYPTED, ENCRYPTED, Message, Opened};
use nuncio_machines::connection::Relationship;
use nuncio_machines::mediation::pickup::Answer;

use super::channel::{Channel, MAX_SUBSCRIPTIONS};
use crate::base::error::Result;
use crate::flows::messaging::stateless;
use crate::peers::connections::Connection;
use crate::peers::{registrations, sealing};
use crate::runtime::outbox::{Delivery, Letter, schedule};
use crate::runtime::work::Work;

/// What one message has asked for, as far as its channel can do that.
pub struct ReturnRoute<'a> {
    opened: &'a Opened,
    pub is_possible: bool,
    pub takes_all: bool,
    /// On a socket, a reply stays in the outbox until the peer has shown that it has read it.
    is_socket: bool,
}

/// A sealed reply, with the delivery that is kept in case it does not arrive.
pub struct Returned {
    pub envelope: String,
    pub delivery: Option<String>,
}

impl<'a> ReturnRoute<'a> {
    /// On a socket, `return_route: all` holds for its sender from then on.
    pub async fn of(
        work: &Work<'_>,
        opened: &'a Opened,
        sender: &str,
        channel: &mut Channel<'_>,
    ) -> Result<Self> {
        let asked = opened.message.header("return_route");
        // What comes for a mediated DID comes from its mediator, which would drop the reply.
        let is_possible = match (&opened.recipient, &channel) {
            (_, Channel::OneWay) => false,
            (Some(us), _) if asked.is_some() => {
                !registrations::is_mediated(work, us.identity.did()).await?
            }
            _ => true,
        };
        let mut takes_all = is_possible && asked == Some("all");
        if let Some(socket) = channel.socket() {
            takes_all |= socket.returning.remove(sender) && asked.is_none();
            if takes_all && socket.returning.len() < MAX_SUBSCRIPTIONS {
                socket.returning.insert(sender.to_owned());
            }
        }
        Ok(Self { opened, is_possible, takes_all, is_socket: channel.socket().is_some() })
    }

    pub fn reply(&self, returned: Option<Returned>) -> Reply {
        let is_aries = self.opened.legacy || self.opened.message.is_v1();
        let media_type = if is_aries { ARIES_ENCRYPTED } else { ENCRYPTED };
        returned.map_or(Reply::None, |returned| Reply::Return(returned, media_type))
    }

    /// Sends an answer that needs no commit: back, or else by one post.
    pub async fn stateless(
        &self,
        work: &Work<'_>,
        to: &Connection,
        answer: Option<Message>,
    ) -> Result<Reply> {
        let Some(mut letter) = answer.map(|answer| to.letter(answer)) else {
            return Ok(Reply::None);
        };
        if self.takes(&letter.message) {
            let sealed = sealing::seal(work.agent, &to.relationship, &letter).await?;
            return Ok(Reply::Return(sealed.envelope.into(), sealed.media_type));
        }
        // The post is not repeated, so the peer must not hand over queued messages in answer to it.
        letter.message.headers.remove("return_route");
        Ok(Reply::Post(Box::new((to.relationship.clone(), letter))))
    }

    /// Takes the step's first reply out of the outbox again, if it can go back.
    pub async fn take_back(
        &self,
        work: &Work<'_>,
        connection: &Connection,
    ) -> Result<Option<Returned>> {
        if !self.is_possible {
            return Ok(None);
        }
        let first = work.tx.made::<Delivery>()?.into_iter().find(|one| one.lane() == connection.id);
        let Some(delivery) = first else { return Ok(None) };
        let Some(letter) = delivery.letter().filter(|letter| self.takes(&letter.message)) else {
            return Ok(None);
        };
        // A reply that cannot be sealed stays in the outbox, where its failure is visible.
        let Ok(sealed) = sealing::seal(work.agent, &connection.relationship, letter).await else {
            return Ok(None);
        };
        let kept = (self.is_socket && !stateless::is_stateless(&letter.message))
            .then(|| delivery.id.clone());
        match kept {
            Some(_) => schedule::hold(work, delivery)?,
            None => work.tx.delete(&delivery),
        }
        Ok(Some(Returned { envelope: sealed.envelope, delivery: kept }))
    }

    fn takes(&self, reply: &Message) -> bool {
        self.takes_all || (self.is_possible && self.opened.message.returns(reply))
    }
}

impl From<String> for Returned {
    fn from(envelope: String) -> Self {
        Self { envelope, delivery: None }
    }
}

/// What the transport has left to do once the step is durable.
pub enum Reply {
    None,
    /// An envelope to send back over the connection that the message came by, and its media type.
    Return(Returned, &'static str),
    /// A stateless answer, to be posted once without the outbox.
    Post(Box<(Relationship, Letter)>),
    /// What the peer of this connection answered to our pickup request.
    Pickup(String, Answer),
}
