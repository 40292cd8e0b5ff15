//! Which connection a message belongs to: one that exists, one that it rotates or ends, or one
//! that it makes by answering an invitation.

use nuncio_did::{Jwt, canonical, same_did};
use nuncio_envelope::rotation::{self, Rotation};
use nuncio_envelope::{Message, OpenOptions, Opened, Recipient, Sender};
use nuncio_machines::approval::Approval;
use nuncio_machines::connection::{Habits, Relationship, State};
use nuncio_machines::problem::Problem;

use super::rates;
use crate::base::error::{Error, Kind, Result};
use crate::flows::ending;
use crate::flows::messaging::stateless;
use crate::peers::connections::{self, Connection, Side};
use crate::peers::dids::OwnDid;
use crate::peers::exchanges::{self, Exchange};
use crate::peers::invitations::{self, Invitation};
use crate::peers::lifecycle;
use crate::runtime::work::Work;
use crate::storage::records::{Filter, Record};

/// Who a message provably comes from.
pub struct Source {
    /// The sender or, of an anonymous message that ends a relationship, the DID that signed that.
    pub did: String,
    rotation: Option<Rotation>,
}

pub enum Located {
    Connected(Connection),
    /// The message was a step of this connection's handshake.
    Handled(Connection),
    /// The message ended this connection.
    Left(Connection),
    /// There is no connection, and nothing is stored. This one serves to address the answer.
    Stranger(Connection, Option<Box<Message>>),
}

pub async fn source(work: &Work<'_>, opened: &Opened, options: &OpenOptions) -> Result<Source> {
    let mut rotation = None;
    if let Some(token) = &opened.message.from_prior {
        // A peer repeats its rotation until it hears from us. Once followed, it says nothing new.
        let names_successor = Jwt::parse(token, options.max_depth)
            .is_ok_and(|token| !token.payload()["sub"].is_null());
        let repeated = match &opened.sender {
            Some(sender) if names_successor => {
                current(work, recipient(opened)?, sender.did()).await?.is_some()
            }
            _ => false,
        };
        if !repeated {
            rotation = rotation::verify(opened, &work.agent.resolver, options).await?;
        }
    }
    let did = opened.sender.as_ref().map(Sender::did).or(rotation.as_ref().map(Rotation::prior));
    let anonymous = || {
        Error::new(
            Kind::Invalid,
            "anonymous_sender",
            "the message has no authenticated sender: use authcrypt, or sign it and name us in `to`",
        )
    };
    Ok(Source { did: did.ok_or_else(anonymous)?.to_owned(), rotation })
}

pub async fn locate(work: &Work<'_>, opened: &Opened, source: Source) -> Result<Located> {
    let us = recipient(opened)?;
    if let Some(rotation) = &source.rotation {
        return follow(work, opened, rotation).await;
    }
    let sender = opened
        .sender
        .as_ref()
        .ok_or_else(|| Error::invalid("the message has no authenticated sender"))?;
    match current(work, us, sender.did()).await? {
        Some(mut connection) => {
            heard(&mut connection, us, Some(sender));
            work.tx.put(&connection)?;
            Ok(Located::Connected(connection))
        }
        None => introduce(work, &opened.message, us, sender).await,
    }
}

/// The connection that joins these two DIDs now.
async fn current(work: &Work<'_>, us: &Recipient, theirs: &str) -> Result<Option<Connection>> {
    let found = connections::between(work, us.identity.did(), theirs).await?;
    Ok(found.filter(|connection| {
        connection.state() != State::Ended
            && connection.relationship.joins(us.identity.did(), theirs)
    }))
}

fn heard(connection: &mut Connection, us: &Recipient, sender: Option<&Sender>) {
    connection.relationship.heard_at(us.identity.did());
    connection.greeting = None;
    if let Some(sender) = sender.filter(|sender| sender.authcrypted()) {
        connection.relationship.habits = Habits::shown_by(sender, us);
    }
}

async fn follow(work: &Work<'_>, opened: &Opened, rotation: &Rotation) -> Result<Located> {
    let (us, sender) = (recipient(opened)?, opened.sender.as_ref());
    let unknown = || {
        Error::forbidden(
            "the `iss` of `from_prior` is not the current peer of the DID that the message is for",
        )
    };
    let Some(mut connection) = current(work, us, rotation.prior()).await? else {
        // Both sides may leave at once, and neither needs to hear of it.
        let ended = connections::between(work, us.identity.did(), rotation.prior()).await?;
        let ended = ended.filter(|ended| rotation.ends() && ended.state() == State::Ended);
        return ended.map(|ended| Located::Stranger(ended, None)).ok_or_else(unknown);
    };
    if connection.wire().is_ok() {
        return Err(Error::unsupported("an Aries connection cannot rotate its DID"));
    }
    if rotation.ends() && sender.is_some_and(|sender| !same_did(sender.did(), rotation.prior())) {
        return Err(Error::forbidden("only the peer itself can end its relationship"));
    }
    heard(&mut connection, us, sender);
    connection.relationship.follow(rotation, sender)?;
    if rotation.ends() {
        ending::end_connection(work, &mut connection, "the peer ended it").await?;
        return Ok(Located::Left(connection));
    }
    for mine in connection.relationship.my_dids() {
        let other = connections::between(work, mine, connection.relationship.their_did()).await?;
        if other.is_some_and(|other| other.id != connection.id && other.state() != State::Ended) {
            return Err(Error::forbidden(
                "the new DID belongs to another connection, and connections never merge",
            ));
        }
    }
    connections::save(work, &connection, "connection.rotated").await?;
    Ok(Located::Connected(connection))
}

/// The first message from a DID makes a connection if it answers an invitation, or is for one of
/// the operator's DIDs that has a DIDComm service.
async fn introduce(
    work: &Work<'_>,
    message: &Message,
    us: &Recipient,
    sender: &Sender,
) -> Result<Located> {
    let (mine, habits) = (us.identity.did(), Habits::shown_by(sender, us));
    let connection_in = |state| {
        Connection::new(
            Relationship::new(state, mine, sender.did(), habits, work.now),
            Side::Invitee,
            work.now,
        )
    };
    let Some(mut invitation) = answered(work, message, mine).await? else {
        let earlier = connections::between(work, mine, sender.did()).await?;
        let is_public = !us.identity.document().endpoints().is_empty()
            && work.tx.get::<OwnDid>(canonical(mine)).await?.is_some();
        return match earlier {
            Some(earlier) if earlier.state() != State::Ended => Err(Error::new(
                Kind::Forbidden,
                "did_retired",
                "a rotation has retired this pair of DIDs",
            )),
            _ if is_public => {
                rates::count_new_peer(work.agent, mine)?;
                admit(work, connection_in(State::Active), message).await
            }
            Some(_) => Err(Error::new(Kind::Gone, "connection_ended", "the connection has ended")),
            None if stateless::is_stateless(message)
                && invitations::is_open_from(work, mine).await? =>
            {
                Ok(Located::Stranger(
                    connection_in(State::Ended),
                    stateless::answer(message)?.map(Box::new),
                ))
            }
            None => Err(Error::new(
                Kind::Forbidden,
                "unknown_sender",
                "the sender has no connection here, and `pthid` names no invitation",
            )),
        };
    };
    if let Err(code) = invitations::answer(work, &mut invitation).await? {
        // The one who used it may be this sender, in a message that was taken meanwhile.
        if work.tx.is_stale().await? {
            return Err(Error::unavailable("the invitation is being answered"));
        }
        let report = (!Problem::is_report(message)).then(|| Box::new(code.plain().about(message)));
        return Ok(Located::Stranger(connection_in(State::Ended), report));
    }
    rates::count_new_peer(work.agent, mine)?;
    let mut connection =
        connection_in(if invitation.auto_accept { State::Active } else { State::Requested });
    connection.invitation_id = Some(invitation.id().to_owned());
    if invitation.rotate {
        lifecycle::rotate(work, &mut connection).await?;
    }
    if let Some(attached) = &invitation.exchange_id {
        exchanges::bind(work, attached, &connection).await?;
    }
    admit(work, connection, message).await
}

async fn admit(work: &Work<'_>, mut connection: Connection, first: &Message) -> Result<Located> {
    let label = first.header("label").or(first.body["label"].as_str());
    connection.call_them(label);
    connection.parent_thread_id.clone_from(&first.pthid);
    if connection.state() == State::Active {
        return connections::save(work, &connection, "connection.active")
            .await
            .map(|()| Located::Connected(connection));
    }
    let mut approval = Exchange::new(Approval::default(), Some(&connection.id), work.now);
    (approval.thread, connection.exchange_id) =
        (Some(first.thread().to_owned()), Some(approval.id.clone()));
    connections::save(work, &connection, "connection.requested").await?;
    exchanges::save(work, &mut approval).await?;
    Ok(Located::Connected(connection))
}

/// The invitation from `mine` that a message names in `pthid`, or whose attached request it answers.
async fn answered(work: &Work<'_>, message: &Message, mine: &str) -> Result<Option<Invitation>> {
    let is_ours = |one: &Invitation| same_did(&one.did, mine) && !one.message.is_aries();
    for id in message.pthid.iter().chain(&message.thid) {
        let named = work.tx.get::<Invitation>(id).await?;
        if let Some(invitation) = named.filter(is_ours) {
            return Ok(Some(invitation));
        }
    }
    let Some(thread) = message.thid.as_ref().or(message.pthid.as_ref()) else { return Ok(None) };
    let attaching = work.tx.find::<Invitation>(&Filter::equal("request_id", thread)).await?;
    Ok(attaching.into_iter().find(is_ours))
}

fn recipient(opened: &Opened) -> Result<&Recipient> {
    opened.recipient.as_ref().ok_or_else(|| nuncio_envelope::OpenError::NotEncrypted.into())
}
