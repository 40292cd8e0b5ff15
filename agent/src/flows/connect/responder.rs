//! A handshake in which we invited: taking the request, and sending the response.

use nuncio_did::method::aries::Method;
use nuncio_did::{Identity, canonical, same_did, verkey};
use nuncio_envelope::{Message, Sender};
use nuncio_machines::aries::Wire;
use nuncio_machines::connection::{Habits, Relationship, State};
use nuncio_machines::dialect::Dialect;
use nuncio_machines::handshake::{Handshake, Protocol, Request};
use nuncio_machines::out_of_band;

use super::handshake::{HandshakeOptions, HandshakeRecord, handshake_of};
use super::parties::{document_of, identity, link_peer, require_key_of, way_to};
use super::purpose;
use crate::base::error::{Error, Kind, Result};
use crate::peers::connections::{self, Connection, Side};
use crate::peers::dids::OwnDid;
use crate::peers::exchanges::{self, Exchange};
use crate::peers::invitations::{self, Invitation};
use crate::peers::sealing;
use crate::runtime::work::Work;
use crate::storage::records::{Filter, Record};

/// Takes a request that was sent to `us`. With the connection comes a report if it is turned
/// down; nothing is stored then, and the connection serves only to address the report.
pub async fn receive_request(
    work: &Work<'_>,
    us: &Identity,
    message: &Message,
    sender: &Sender,
) -> Result<(Connection, Option<Message>)> {
    let request = Request::parse(message, work.agent.config.limits.json_depth)
        .map_err(|error| Error::invalid(format!("the request is refused: {error}")))?;
    let mut invitation = invitation_for(work, us, message).await?;
    let (document, kept) = document_of(work, &request.party).await?;
    require_key_of(&document, sender.key())?;
    let wire = Wire::new(message.layout);
    way_to(&wire, &document)?;

    let mut relationship = Relationship::new(
        State::Requested,
        us.did(),
        &request.party.did,
        Habits::default(),
        work.now,
    );
    (relationship.wire, relationship.their_document) = (Some(wire), kept);
    let mut connection = Connection::new(relationship, Side::Invitee, work.now);
    connection.protocol = request.protocol.name().into();
    connection.parent_thread_id.clone_from(&message.pthid);
    connection.invitation_key = us.document().messaging_keys().first().map(verkey::write);
    connection.call_them(request.label.as_deref());
    let mut record =
        HandshakeRecord::new(Handshake::requested(&request, message), HandshakeOptions::default());
    record.requester_key = Some(verkey::write(sender.key()));
    if let Some(invitation) = &mut invitation {
        if let Err(code) = invitations::answer(work, invitation).await? {
            return Ok((connection, Some(Handshake::refusal(message, &code.plain().text()))));
        }
        connection.invitation_id = Some(invitation.id().to_owned());
        record.choices.did_method = invitation.did_method;
        record.choices.my_did = (!invitation.rotate).then(|| us.did().to_owned());

        bind_attached(work, invitation, &connection).await?;
    }
    let mut exchange = Exchange::new(record, Some(&connection.id), work.now);
    (exchange.thread, connection.exchange_id) =
        (Some(message.thread().to_owned()), Some(exchange.id.clone()));
    // Until the requester has taken the response, its reports come to the invitation's key.
    let key = verkey::name(sender.key());
    if connections::rival(work, &connection, &key).await?.is_none() {
        connections::link(work, &connection, &key).await?;
    }
    if invitation.is_none_or(|invitation| invitation.auto_accept) {
        respond(work, &mut exchange, &mut connection).await?;
    } else {
        connections::update(work, &connection, "connection.requested").await?;
        exchanges::save(work, &mut exchange).await?;
    }
    Ok((connection, None))
}

pub(super) async fn respond(
    work: &Work<'_>,
    exchange: &mut Exchange,
    connection: &mut Connection,
) -> Result<()> {
    if connection.state() != State::Requested || connection.their_role != Side::Invitee {
        return Err(Error::wrong_state(format!(
            "there is nothing to accept in the state `{}`",
            exchange.state()
        )));
    }
    let record = exchange.machine_mut::<HandshakeRecord>()?;
    let addressed = work.agent.wallet.require_identity(connection.relationship.my_did()).await?;
    let (wire, document) = (
        connection.wire()?.clone(),
        sealing::their_document(work.agent, &connection.relationship).await?,
    );
    let method = Method::like(connection.relationship.their_did());
    let me = identity(
        work,
        connection,
        &record.choices,
        record.handshake.protocol(),
        method,
        &way_to(&wire, &document)?,
    )
    .await?;
    let response = record.handshake.respond(&me, &addressed, work.now)?;
    connection.relationship.take_did(State::Responded, me.did(), work.now);
    let proven = record.requester_key.as_deref().and_then(verkey::read);
    link_peer(
        work,
        connection,
        &document,
        &proven.ok_or_else(|| Error::storage("a request has lost its key"))?,
    )
    .await?;
    connections::save(work, connection, "connection.responded").await?;
    connections::send(work, connection, response)?;
    exchanges::save(work, exchange).await
}

/// Finishes the handshake. The peer's first message may arrive before its `complete`, so any message
/// from it counts as that.
pub async fn confirm(work: &Work<'_>, connection: &mut Connection) -> Result<()> {
    let mut exchange = handshake_of(work, connection).await?;
    exchange.machine_mut::<HandshakeRecord>()?.handshake.confirm()?;
    connection.relationship.accept()?;
    connections::update(work, connection, "connection.active").await?;
    exchanges::save(work, &mut exchange).await?;
    purpose::follow_up_own(work, connection, Dialect::Aries).await
}

/// Lets a connected peer use one of our invitations.
pub async fn reuse(work: &Work<'_>, connection: &Connection, message: &Message) -> Result<()> {
    let mut invitation: Invitation =
        work.tx.require(message.pthid.as_deref().unwrap_or_default()).await?;
    if !invitation.auto_accept {
        return Err(Error::forbidden(
            "the operator decides on each answer to this invitation, so send a request",
        ));
    }
    if let Err(code) = invitations::answer(work, &mut invitation).await? {
        return Err(Error::new(Kind::Gone, "invitation_unusable", code.plain().text()));
    }
    bind_attached(work, &invitation, connection).await?;
    connections::send(work, connection, out_of_band::accept_reuse(message))?;
    purpose::follow_up(work, connection, &invitation, Dialect::Aries).await
}

/// The invitation that a request answers. There is none if it is for a DID of the operator's,
/// which takes connections from anyone.
async fn invitation_for(
    work: &Work<'_>,
    us: &Identity,
    request: &Message,
) -> Result<Option<Invitation>> {
    let named = work.tx.get::<Invitation>(request.pthid.as_deref().unwrap_or_default()).await?;
    if let Some(named) = named.filter(|named| same_did(&named.did, us.did())) {
        return Ok(Some(named));
    }
    // A connections 1.0 request need not name its invitation, so the DID or key must lead to that.
    let mut found = work.tx.find::<Invitation>(&Filter::equal("did", us.did())).await?;
    if work.tx.get::<OwnDid>(canonical(us.did())).await?.is_some()
        && !us.document().endpoints().is_empty()
    {
        let legacy = Some(Protocol::Connections10);
        found.retain(|one| one.protocol == legacy && one.usage(work.now).is_usable());
        return Ok(found
            .pop()
            .filter(|_| Protocol::of(&request.kind).map(|(protocol, _)| protocol) == legacy));
    }
    let unknown =
        || Error::new(Kind::Forbidden, "unknown_invitation", "the request answers no invitation");
    found.pop().map(Some).ok_or_else(unknown)
}

async fn bind_attached(
    work: &Work<'_>,
    invitation: &Invitation,
    connection: &Connection,
) -> Result<()> {
    match &invitation.exchange_id {
        Some(id) => exchanges::bind(work, id, connection).await,
        None => Ok(()),
    }
}
