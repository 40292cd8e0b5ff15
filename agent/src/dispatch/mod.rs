//! The path of an inbound message: open the envelope, find who sent it, take one step, commit.

mod credentials;
mod keyed;
mod keyring;
mod peer;
mod proofs;
mod review;
mod route;
mod seen;

use nuncio_did::encoding::excerpt;
use nuncio_envelope::{
    ARIES_ENCRYPTED, ENCRYPTED, FORWARD, FORWARD_V1, Message, OpenOptions, Opened, open,
};
use nuncio_machines::connection::Relationship;

pub use route::{deliver, deliver_attached};
pub use seen::purge;

use self::peer::Located;
use crate::agent::{Agent, Work};
use crate::connections::{self, Connection, post};
use crate::error::{Error, Kind, Result};
use crate::metrics::Count;
use crate::outbox::{self, Delivery, Letter};

/// What the transport has left to do once the step is durable.
pub enum Reply {
    None,
    /// An envelope to send back over the connection that the message came by, and its media type.
    Return(String, &'static str),
    /// A stateless answer, to be posted once without the outbox.
    Post(Box<(Relationship, Letter)>),
}

/// Takes an envelope. `can_return` says whether the transport can carry a reply back.
pub async fn receive(agent: &Agent, envelope: &[u8], can_return: bool) -> Result<Reply> {
    let result = open_and_handle(agent, envelope, can_return).await;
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

async fn open_and_handle(agent: &Agent, envelope: &[u8], can_return: bool) -> Result<Reply> {
    let limits = &agent.config.limits;
    let options = OpenOptions {
        leeway: limits.clock_leeway.as_secs().try_into().unwrap_or_default(),
        max_layers: limits.envelope_layers,
        max_recipients: limits.envelope_recipients,
        max_depth: limits.json_depth,
        ..OpenOptions::at(crate::clock::now().seconds())
    };
    let opened = open(envelope, agent, &agent.resolver, &options).await?;
    if [FORWARD, FORWARD_V1].contains(&&*opened.message.kind) {
        return Err(Error::unsupported("this agent is not a mediator, and forwards nothing"));
    }
    let (reply, connection_id) =
        transact!(agent, None, |work| handle(work, &opened, &options, can_return).await)?;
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
) -> Result<(Reply, Option<String>)> {
    let message = &opened.message;
    let returns = |reply: &Message| can_return && message.returns(reply);
    let media_type = if opened.legacy || message.is_v1() { ARIES_ENCRYPTED } else { ENCRYPTED };
    let reply_with = |envelope: Option<String>| {
        envelope.map_or(Reply::None, |envelope| Reply::Return(envelope, media_type))
    };
    let source = peer::source(work, opened, options).await?;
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
    let (mut connection, answer) = match located {
        Located::Handled(connection) => (connection, None),
        Located::Connected(connection)
            if seen::repeats_across_rotation(work, &connection, message).await? =>
        {
            (connection, None)
        }
        Located::Connected(mut connection) => {
            let authcrypted = opened.sender.as_ref().is_some_and(|sender| sender.authcrypted());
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
    // For a shared DID even a ping gets a receipt: replayed after the end, it would connect anew.
    let pairwise = opened.recipient.as_ref().is_some_and(|us| connection.owns(us.identity.did()));
    if pairwise && route::is_stateless(message) && !work.tx.has_changes() {
        return Ok((stateless(work, &connection, answer, returns).await?, id));
    }
    answer.map(|answer| connections::send(work, &connection, answer)).transpose()?;
    connection = work.tx.require(&connection.id).await?;
    let returned = take_back(work, &connection, returns).await?;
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
