//! A handshake in which we were invited: sending the request, and taking the response.

use std::sync::Arc;

use nuncio_did::encoding::excerpt;
use nuncio_did::method::aries::Method;
use nuncio_did::{Document, Resolve, verkey};
use nuncio_envelope::{Layout, Message, Sender};
use nuncio_machines::aries::Wire;
use nuncio_machines::connection::{Habits, Relationship, State};
use nuncio_machines::handshake::{self, Early, Handshake, Protocol};
use nuncio_machines::out_of_band::{self, Invitation, Service};
use nuncio_machines::problem::Problem;
use nuncio_machines::{issue_credential, present_proof};

use super::handshake::{HandshakeOptions, HandshakeRecord, handshake_of, stop_handshake};
use super::parties::{document_of, identity, link_keys, link_peer, require_key_of, way_to};
use crate::base::error::{Error, Kind, Result};
use crate::peers::connections::{self, Connection, Reuse, Side};
use crate::peers::exchanges::{self, Exchange};
use crate::peers::sealing;
use crate::runtime::agent::Agent;
use crate::runtime::work::Work;
use crate::storage::records::Filter;

/// Under this name a DID of ours leads to the connection on which it awaits a response.
pub const AWAITING: &str = "awaiting a response";

/// Whom to connect to, and how.
pub struct Plan<'a> {
    pub inviter: Inviter<'a>,
    /// The invitation's first choice, unless given.
    pub protocol: Option<Protocol>,
    pub choices: HandshakeOptions,
    pub alias: Option<String>,
    pub return_route: bool,
    pub via: Option<String>,
    /// Whether the request goes out without the operator's accept.
    pub auto_accept: bool,
    /// Whether a connection that an invitation with the same key made will do.
    pub reuse: bool,
    /// The invitation's request, to be acted on once the connection is usable.
    pub attached: Option<Message>,
}

pub enum Inviter<'a> {
    Invitation(&'a Invitation),
    /// A DID whose service stands for an invitation.
    Implicit(&'a str),
}

/// Starts a connection. If there is no handshake, the attached request is the caller's to deliver.
pub async fn start(work: &Work<'_>, plan: Plan<'_>) -> Result<Connection> {
    let (invitation, services, parent) = match plan.inviter {
        Inviter::Invitation(invitation) => {
            (Some(invitation), invitation.services(), invitation.id())
        }
        Inviter::Implicit(did) => {
            (None, vec![Service { did: did.to_owned(), document: None }], did)
        }
    };
    let mut wire = Wire::new(invitation.map_or(Layout::V1, Invitation::layout));
    wire.accept = invitation
        .map(Invitation::profiles)
        .transpose()
        .map_err(Error::unsupported)?
        .unwrap_or_default();
    let (service, document) = reachable(work, &wire, services).await?;
    let key = way_to(&wire, &document)?.keys.first().map(verkey::write).unwrap_or_default();
    if plan.reuse
        && let Some(invitation) = invitation
        && let Some(mut known) = made_with(work, &key).await?
    {
        let asking = out_of_band::reuse(invitation);
        known.reuse =
            Some(Reuse { thread: asking.id.clone(), attached: plan.attached, refusal: None });
        work.tx.put(&known)?;
        connections::send(work, &known, asking)?;
        return Ok(known);
    }
    let protocol = choose(invitation, plan.protocol)?;
    wire.connectionless = protocol.is_none();

    let mut relationship =
        Relationship::new(State::Invited, "", &service.did, Habits::default(), work.now);
    (relationship.wire, relationship.their_document) = (Some(wire), service.document);
    let mut connection = Connection::new(relationship, Side::Inviter, work.now);
    connection.protocol = protocol.map_or("out-of-band/1.1", Protocol::name).into();
    connection.invitation_id = invitation.map(|invitation| invitation.id().to_owned());
    (connection.invitation_key, connection.parent_thread_id) = (Some(key), Some(parent.to_owned()));
    (connection.alias, connection.return_route) = (plan.alias, plan.return_route);
    connection.via = plan.via;
    connection.call_them(invitation.and_then(Invitation::label));
    let Some(protocol) = protocol else {
        if !plan.auto_accept {
            return Err(Error::invalid(
                "the invitation has no handshake to hold back; its request waits for the operator",
            ));
        }
        return without_handshake(work, connection, &plan.choices, &document).await;
    };

    plan.choices.validate(protocol)?;
    let handshake = Handshake::invited(protocol, parent, &service.did, &document.messaging_keys());
    let record = HandshakeRecord {
        attached: plan.attached,
        ..HandshakeRecord::new(handshake, plan.choices)
    };
    let mut exchange = Exchange::new(record, Some(&connection.id), work.now);
    connection.exchange_id = Some(exchange.id.clone());
    if plan.auto_accept {
        request(work, &mut exchange, &mut connection).await?;
    } else {
        connections::update(work, &connection, "connection.invited").await?;
        exchanges::save(work, &mut exchange).await?;
    }
    Ok(connection)
}

pub(super) async fn request(
    work: &Work<'_>,
    exchange: &mut Exchange,
    connection: &mut Connection,
) -> Result<()> {
    let record = exchange.machine_mut::<HandshakeRecord>()?;
    let (protocol, choices) = (record.handshake.protocol(), &record.choices);
    let (wire, document) = (
        connection.wire()?.clone(),
        sealing::their_document(work.agent, &connection.relationship).await?,
    );
    // An agent that speaks only 1.0 may know no later method than did:peer:1.
    let method = if protocol == Protocol::DidExchange10 { Method::Peer1 } else { Method::Peer4 };
    let me =
        identity(work, connection, choices, protocol, method, &way_to(&wire, &document)?).await?;
    let label = choices.label.as_deref().or(work.agent.config.label.as_deref());
    let request = record.handshake.request(&me, label.unwrap_or("Nuncio"))?;
    connection.relationship.take_did(State::Requested, me.did(), work.now);
    exchange.thread = Some(request.id.clone());
    connections::link(work, connection, &thread_name(&request.id)).await?;
    connections::link(work, connection, AWAITING).await?;
    connections::update(work, connection, "connection.requested").await?;
    connections::send(work, connection, request)?;
    exchanges::save(work, exchange).await
}

/// Takes a response, or ends the connection if that does not hold. Returns the messages that
/// waited for it.
pub async fn receive_response(
    work: &Work<'_>,
    connection: &mut Connection,
    response: &Message,
    sender: &Sender,
) -> Result<Vec<Message>> {
    let mut exchange = handshake_of(work, connection).await?;
    let (before, mut settled) = (work.tx.mark(), connection.clone());
    match complete(work, &mut exchange.clone(), &mut settled, response, sender).await {
        Ok(waiting) => {
            *connection = settled;
            Ok(waiting)
        }
        Err(error) if error.kind == Kind::Unavailable => Err(error),
        Err(error) => {
            work.tx.undo(before);
            let reason = format!("the response is refused: {error}");
            stop_handshake(work, &mut exchange, handshake::State::Failed, &reason).await?;
            Ok(Vec::new())
        }
    }
}

/// Takes the answer to our request to reuse a connection, if `message` is that. Returns the
/// invitation's request once the peer has agreed.
pub fn receive_reuse_answer(
    work: &Work<'_>,
    connection: &mut Connection,
    message: &Message,
) -> Result<Option<Message>> {
    let Some(mut reuse) = connection.reuse.take_if(|reuse| reuse.thread == message.thread()) else {
        return Ok(None);
    };
    let mut attached = reuse.attached.take();
    if !message.kind.ends_with("/handshake-reuse-accepted") {
        attached = None;
        connection.reuse = Some(Reuse { refusal: Some(Problem::parse(message).text()), ..reuse });
    }
    work.tx.put(&*connection).map(|()| attached)
}

/// Keeps a message that has overtaken the response.
pub async fn hold(
    work: &Work<'_>,
    connection: &Connection,
    message: &Message,
    sender: &Sender,
) -> Result<()> {
    let later = || Error::unavailable("the handshake is not over; send the message again");
    // Anyone can write to a shared DID, and could fill the room.
    if !connection.owns(connection.relationship.my_did()) {
        return Err(later());
    }
    let mut exchange = handshake_of(work, connection).await?;
    let early = Early { message: message.clone(), key: verkey::name(sender.key()) };
    exchange.machine_mut::<HandshakeRecord>()?.handshake.hold(early).map_err(|_| later())?;
    exchanges::save(work, &mut exchange).await
}

/// The first attached message that can be acted on.
pub fn attached_request(agent: &Agent, invitation: &Invitation) -> Result<Option<Message>> {
    let requests = invitation.requests(agent.config.limits.json_depth).map_err(|why| {
        Error::new(
            Kind::Invalid,
            "invitation_malformed",
            format!("the invitation is malformed: {why}"),
        )
    })?;
    let is_request = |message: &&Message| {
        present_proof::name_of(message) == Some("request-presentation")
            || issue_credential::name_of(message) == Some("offer-credential")
    };
    match (requests.iter().find(is_request), requests.first()) {
        (Some(request), _) => {
            Ok(Some(Message { pthid: Some(invitation.id().to_owned()), ..request.clone() }))
        }
        (None, Some(other)) => Err(Error::unsupported(format!(
            "the attached `{}` is not supported",
            excerpt(&other.kind)
        ))),
        (None, None) => Ok(None),
    }
}

/// The name under which a request's thread leads to its connection.
pub fn thread_name(thread: &str) -> String {
    format!("thread {thread}")
}

async fn complete(
    work: &Work<'_>,
    exchange: &mut Exchange,
    connection: &mut Connection,
    response: &Message,
    sender: &Sender,
) -> Result<Vec<Message>> {
    let record = exchange.machine_mut::<HandshakeRecord>()?;
    let vouched = record.handshake.check(response, work.agent.config.limits.json_depth)?;
    let (document, kept) = document_of(work, vouched.party()).await?;
    connection.relationship.learn_did(&vouched.party().did, kept);
    connection.their_first_did.clone_from(&vouched.party().did);
    way_to(connection.wire()?, &document)?;

    let invited_with =
        connection.invitation_key.as_deref().and_then(verkey::read).map(|key| verkey::name(&key));
    // By return route ACA-Py answers from the invitation's key, which proves nothing of its DID.
    // Nothing is then put down to that DID but what its own keys send later.
    let is_returned = connection.return_route
        && connection.owns(connection.relationship.my_did())
        && record.attached.is_none()
        && invited_with == Some(verkey::name(sender.key()))
        && require_key_of(&document, sender.key()).is_err();
    if is_returned {
        link_keys(work, connection, &document).await?;
    } else {
        link_peer(work, connection, &document, sender.key()).await?;
    }
    let mut proven = vouched.signers().iter().chain([sender.key()]).map(verkey::name);
    connection.is_reusable =
        !is_returned && invited_with.is_some_and(|named| proven.any(|key| key == named));

    let (confirmation, early) = record.handshake.complete(&vouched)?;
    let keys: Vec<String> = document.messaging_keys().iter().map(verkey::name).collect();
    let early =
        early.into_iter().filter(|early| keys.contains(&early.key)).map(|early| early.message);
    let waiting = record.attached.take().into_iter().chain(early).collect();
    connection.relationship.accept()?;
    connections::save(work, connection, "connection.active").await?;
    connections::send(work, connection, confirmation)?;
    exchanges::save(work, exchange).await.map(|()| waiting)
}

/// An invitation that has only a request is answered from a new key, straight to its service.
async fn without_handshake(
    work: &Work<'_>,
    mut connection: Connection,
    choices: &HandshakeOptions,
    document: &Document,
) -> Result<Connection> {
    let way = way_to(connection.wire()?, document)?;
    let me = identity(work, &mut connection, choices, Protocol::DidExchange11, Method::Peer4, &way)
        .await?;
    if !connection.owns(me.did()) {
        return Err(Error::invalid("myDid needs an invitation that has a handshake"));
    }
    connection.relationship.take_did(State::Active, me.did(), work.now);
    link_keys(work, &connection, document).await?;
    connections::update(work, &connection, "connection.active").await.map(|()| connection)
}

/// The first service that can be written to.
async fn reachable(
    work: &Work<'_>,
    wire: &Wire,
    services: Vec<Service>,
) -> Result<(Service, Arc<Document>)> {
    let mut refusal = Error::unsupported(
        "the inviter has no DIDComm service over HTTP or WebSocket with a usable key",
    );
    for service in services {
        let document = match &service.document {
            Some(json) => Document::handed_over(&service.did, json.clone()).map(Arc::new),
            None => work.agent.resolver.resolve(&service.did).await,
        };
        match document {
            Ok(document) if wire.ways(&document).iter().any(|way| way.endpoint.is_url()) => {
                return Ok((service, document));
            }
            Ok(_) => {}
            Err(error) => refusal = error.into(),
        }
    }
    Err(refusal)
}

fn choose(invitation: Option<&Invitation>, wanted: Option<Protocol>) -> Result<Option<Protocol>> {
    let Some(invitation) = invitation else { return Ok(wanted) };
    let offered = invitation.handshakes().map_err(Error::unsupported)?;
    // Versions 1.0 and 1.1 of one protocol understand each other.
    let is_legacy = |protocol: &Protocol| *protocol == Protocol::Connections10;
    match wanted {
        Some(wanted) if !offered.iter().any(|one| is_legacy(one) == is_legacy(&wanted)) => {
            Err(Error::invalid(format!("the invitation does not offer {}", wanted.name())))
        }
        _ => Ok(wanted.or(offered.first().copied())),
    }
}

async fn made_with(work: &Work<'_>, invitation_key: &str) -> Result<Option<Connection>> {
    let filter = Filter::equal("invitation_key", invitation_key)
        .and(Filter::equal("state", "active"))
        .and(Filter::equal("their_role", "inviter"));
    let found = work.tx.find::<Connection>(&filter).await?;
    Ok(found.into_iter().rfind(|connection| connection.is_reusable))
}
