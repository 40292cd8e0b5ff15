//! The path of an inbound message: open the envelope, find who sent it, take one step, commit.

mod collecting;
mod credentials;
mod keyed;
mod keyring;
mod peer;
mod proofs;
mod review;
mod route;
mod seen;

pub use collecting::{Channel, Subscriptions};
use nuncio_did::encoding::excerpt;
use nuncio_envelope::{ARIES_ENCRYPTED, ENCRYPTED, Message, OpenError, OpenOptions, Opened, open};
use nuncio_machines::connection::Relationship;
use nuncio_machines::mediation::Forward;
use nuncio_machines::mediation::pickup::Answer;
pub use route::{deliver, deliver_attached};
pub use seen::purge;

use self::collecting::{MAX_SUBSCRIPTIONS, Pickup};
use self::peer::Located;
use crate::agent::{Agent, Work};
use crate::connections::{self, Connection, post, routes};
use crate::error::{Kind, Result};
use crate::mediation::mediator;
use crate::metrics::Count;
use crate::outbox::{self, Delivery, Letter};
use crate::profiles::inbox;

/// What the transport has left to do once the step is durable.
pub enum Reply {
    None,
    /// An envelope to send back over the connection that the message came by, and its media type.
    Return(String, &'static str),
    /// A stateless answer, to be posted once without the outbox.
    Post(Box<(Relationship, Letter)>),
    /// What the peer of this connection answered to our pickup request.
    Pickup(String, Answer),
}

/// Takes an envelope.
pub async fn receive(agent: &Agent, envelope: &[u8], channel: Channel<'_>) -> Result<Reply> {
    let result = open_and_handle(agent, envelope, channel).await;
    if let Err(error) = &result {
        tracing::info!(code = error.code, cause = ?error.message, "an envelope was refused");
        agent.metrics.count(Count::Message(if error.kind == Kind::Unavailable {
            "deferred"
        } else {
            "refused"
        }));
    }
    result
}

async fn open_and_handle(agent: &Agent, envelope: &[u8], channel: Channel<'_>) -> Result<Reply> {
    let limits = &agent.config.limits;
    let options = OpenOptions {
        leeway: limits.clock_leeway.as_secs().try_into().unwrap_or_default(),
        max_layers: limits.envelope_layers,
        max_recipients: limits.envelope_recipients,
        max_depth: limits.json_depth,
        ..OpenOptions::at(crate::clock::now().seconds())
    };
    let keys = keyring::Keys::of(agent);
    let opened = match open(envelope, &keys, &agent.resolver, &options).await {
        Err(error @ OpenError::NotForUs) => {
            let (names, text) = (keys.missed(), String::from_utf8_lossy(envelope));
            let is_kept = transact!(agent, None, |work| inbox::put(work, &names, &text).await)?;
            return if is_kept { Ok(Reply::None) } else { Err(error.into()) };
        }
        opened => opened?,
    };
    if Forward::is(&opened.message) {
        let forward = Forward::parse(&opened.message, limits.json_depth)?;
        transact!(agent, None, |work| mediator::forward(work, &forward).await)?;
        agent.metrics.count(Count::Message("forwarded"));
        return Ok(Reply::None);
    }
    let can_return = !matches!(channel, Channel::OneWay);
    let socket = if let Channel::Socket(socket) = channel { Some(socket) } else { None };
    let ((reply, connection_id), changed) = transact!(agent, None, |work| {
        // What a socket is asked for counts only once the step has committed.
        let mut copy = socket.as_deref().cloned();
        let handled = handle(work, &opened, &options, can_return, copy.as_mut()).await?;
        Ok((handled, copy))
    })?;
    if let Some((socket, changed)) = socket.zip(changed) {
        *socket = changed;
    }
    tracing::debug!(r#type = ?excerpt(&opened.message.kind), connection = connection_id, "a message was taken");
    if let Some(lane) = connection_id {
        // The peer is evidently up. Should this fail, the back-off merely runs its course.
        drop(outbox::hurry(&agent.store, Some(&lane), crate::clock::now()).await);
    }
    Ok(reply)
}

async fn handle(
    work: &Work<'_>,
    opened: &Opened,
    options: &OpenOptions,
    can_return: bool,
    mut socket: Option<&mut Subscriptions>,
) -> Result<(Reply, Option<String>)> {
    let message = &opened.message;
    let (source, asked) =
        (peer::source(work, opened, options).await?, message.header("return_route"));
    // What comes for a mediated DID comes from its mediator, which would drop the reply.
    let can_return = match &opened.recipient {
        Some(us) if can_return && asked.is_some() => {
            !routes::is_mediated(work, us.identity.did()).await?
        }
        _ => can_return,
    };
    let mut returns_all = can_return && asked == Some("all");
    if let Some(socket) = &mut socket {
        returns_all |= socket.returning.remove(&source.did) && asked.is_none();
        if returns_all && socket.returning.len() < MAX_SUBSCRIPTIONS {
            socket.returning.insert(source.did.clone());
        }
    }
    let returns = |reply: &Message| returns_all || (can_return && message.returns(reply));
    let authcrypted = opened.sender.as_ref().is_some_and(|sender| sender.authcrypted());
    // For a shared DID even a ping gets a receipt: replayed after the end, it would connect anew.
    let is_pairwise = |connection: &Connection| {
        opened.recipient.as_ref().is_some_and(|us| connection.owns(us.identity.did()))
    };
    let media_type = if opened.legacy || message.is_v1() { ARIES_ENCRYPTED } else { ENCRYPTED };
    let reply_with = |envelope: Option<String>| {
        envelope.map_or(Reply::None, |envelope| Reply::Return(envelope, media_type))
    };
    let receipt = seen::Receipt::of(work, &source.did, message)?;
    if let Some(earlier) = receipt.earlier(work).await? {
        work.count(Count::Message("replayed"));
        return Ok((reply_with(earlier.filter(|_| can_return)), None));
    }
    work.count(Count::Message("taken"));
    let located = match keyed::locate(work, opened).await? {
        Some(located) => located,
        None => peer::locate(work, opened, source).await?,
    };
    if let Located::Connected(connection) = &located
        && let Some(pickup) =
            collecting::pickup(work, connection, message, authcrypted, socket.as_deref_mut())
                .await?
    {
        if !is_pairwise(connection) {
            receipt.record(work, None)?;
        }
        let reply = match pickup {
            Pickup::Answered(answer) => stateless(work, connection, Some(*answer), returns).await?,
            Pickup::Heard(answer) => Reply::Pickup(connection.id.clone(), answer),
        };
        return Ok((reply, Some(connection.id.clone())));
    }
    let (mut connection, answer) = match located {
        Located::Handled(connection) => (connection, None),
        Located::Connected(connection)
            if seen::repeats_across_rotation(work, &connection, message).await? =>
        {
            (connection, None)
        }
        Located::Connected(mut connection) => {
            let answer = deliver(work, &mut connection, message, authcrypted).await?;
            (connection, answer)
        }
        Located::Stranger(stranger, answer) => {
            return Ok((
                stateless(work, &stranger, answer.map(|answer| *answer), returns).await?,
                None,
            ));
        }
        Located::Left(connection) => {
            if message.kind != nuncio_machines::EMPTY {
                connections::messages::receive(work, &connection, message).await?;
            }
            (connection, None)
        }
    };
    let id = Some(connection.id.clone());
    // The ping of a peer that collects gets a receipt: replayed, it would empty the mailbox.
    let collects = post::collects(work.agent, &connection.relationship).await;
    if is_pairwise(&connection)
        && !collects
        && route::is_stateless(message)
        && !work.tx.has_changes()
    {
        return Ok((stateless(work, &connection, answer, returns).await?, id));
    }
    answer.map(|answer| connections::send(work, &connection, answer)).transpose()?;
    connection = work.tx.require(&connection.id).await?;
    let mut returned = take_back(work, &connection, returns).await?;
    if collects && returns_all && authcrypted {
        match socket {
            Some(socket) if socket.has_room(&connection.id) => {
                socket.listening.extend([connection.id.clone()])
            }
            _ if returned.is_none() => returned = collecting::oldest(work, &connection).await?,
            _ => {}
        }
    }
    receipt.record(work, returned.as_deref())?;
    Ok((reply_with(returned), id))
}

async fn stateless(
    work: &Work<'_>,
    to: &Connection,
    answer: Option<Message>,
    returns: impl Fn(&Message) -> bool,
) -> Result<Reply> {
    let Some(letter) = answer.map(|answer| to.letter(answer)) else { return Ok(Reply::None) };
    if returns(&letter.message) {
        let sealed = post::seal(work.agent, &to.relationship, &letter).await?;
        return Ok(Reply::Return(sealed.envelope, sealed.media_type));
    }
    Ok(Reply::Post(Box::new((to.relationship.clone(), letter))))
}

/// Takes the step's first reply out of the outbox again, if it can go by return route.
async fn take_back(
    work: &Work<'_>,
    connection: &Connection,
    returns: impl Fn(&Message) -> bool,
) -> Result<Option<String>> {
    let first =
        work.tx.made::<Delivery>()?.into_iter().find(|delivery| delivery.lane() == connection.id);
    let Some((delivery, letter)) = first.as_ref().and_then(|first| Some((first, first.letter()?)))
    else {
        return Ok(None);
    };
    if !returns(&letter.message) {
        return Ok(None);
    }
    // A reply that cannot be sealed stays in the outbox, where its failure is visible.
    let Ok(sealed) = post::seal(work.agent, &connection.relationship, letter).await else {
        return Ok(None);
    };
    work.tx.delete(delivery);
    Ok(Some(sealed.envelope))
}
