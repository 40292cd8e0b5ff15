//! The mediator's side: granting, keeping each client's recipients, and taking forwards.

use nuncio_credentials::Timestamp;
use nuncio_did::method::{CreateError, Keys, Route, peer2};
use nuncio_did::{KeyType, ServiceForm, did_of};
use nuncio_envelope::Message;
use nuncio_machines::approval::{self, Approval};
use nuncio_machines::mediation::coordinate::{
    Action, Application, Change, Coordination, Grant, Outcome, Version,
};
use nuncio_machines::mediation::{Forward, recipient_name};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::base::error::{Error, Kind, Result};
use crate::peers::connections::Connection;
use crate::peers::exchanges::{self, Exchange, save, say};
use crate::peers::machine::{Deadline, Machine, Position};
use crate::peers::mailbox::{self, Content, Mailbox, Recipient, belonging_to};
use crate::peers::routes::Address;
use crate::peers::{registrations, sealing};
use crate::runtime::events::emit;
use crate::runtime::outbox::{self, Parcel};
use crate::runtime::work::Work;
use crate::storage::records::{Filter, Record};

/// How long a forward that was posted on is known again.
const LOOP_MEMORY: std::time::Duration = std::time::Duration::from_secs(3600);

/// The DID that forwards are encrypted to. All clients share it, so it tells nobody who they are.
#[derive(Serialize, Deserialize)]
struct Router {
    /// The keyed hash of its endpoint.
    id: String,
    did: String,
}

impl Record for Router {
    const TABLE: &str = "routers";
    const NOUN: &str = "routing DID";

    fn id(&self) -> &str {
        &self.id
    }
}

/// A forward that was posted on. Two clients that are each behind the other's mediator would
/// otherwise pass it round for ever.
#[derive(Serialize, Deserialize)]
pub struct Posted {
    id: String,
    until: Timestamp,
}

impl Record for Posted {
    const TABLE: &str = "posted";
    const NOUN: &str = "forward";

    fn id(&self) -> &str {
        &self.id
    }

    fn due_at(&self) -> Option<Timestamp> {
        Some(self.until)
    }
}

/// Grants mediation, or leaves the request to the operator.
pub(super) async fn request(
    work: &Work<'_>,
    connection: &Connection,
    version: Version,
    message: &Message,
) -> Result<Option<Coordination>> {
    if work.agent.config.mediator || mailbox::of(work, &connection.id).await?.mediated {
        return grant(work, &connection.id, version).await.map(Some);
    }
    // A client that asks again gets one answer, to its latest request.
    let open = belonging_to(&connection.id)
        .and(Filter::equal("role", "mediator"))
        .and(Filter::equal("awaiting", "operator"));
    let application =
        Application { version, layout: message.layout, approval: Approval::default() };

    let mut exchange = match work.tx.find::<Exchange>(&open).await?.pop() {
        Some(mut waiting) => {
            *waiting.machine_mut()? = application;
            waiting
        }
        None => Exchange::new(application, Some(&connection.id), work.now),
    };
    exchange.thread = Some(message.thread().to_owned());
    exchanges::save(work, &mut exchange).await.map(|()| None)
}

/// The operator grants the request that waits in `exchange`.
pub async fn accept(work: &Work<'_>, exchange: &mut Exchange) -> Result<()> {
    let id = exchange.connection_id.clone().unwrap_or_default();
    let application = exchange.machine_mut::<Application>()?;
    application.approval.close(approval::State::Accepted)?;
    let granted = grant(work, &id, application.version).await?;
    let message = granted.write(application.version, application.layout);
    exchanges::say(work, exchange, message).await
}

pub(super) async fn update(
    work: &Work<'_>,
    connection: &Connection,
    version: Version,
    mut changes: Vec<Change>,
) -> Result<Coordination> {
    let mut mailbox = granted(work, connection).await?;
    for change in &mut changes {
        change.outcome = Some(apply(work, connection, &mut mailbox, change).await?);
    }
    // Since 2.0, a client without an endpoint is expected to pick up.
    mailbox.picks_up |=
        version != Version::V1 && sealing::collects(work.agent, &connection.relationship).await;
    work.tx.put(&mailbox).map(|()| Coordination::Updated(changes))
}

pub(super) async fn list(
    work: &Work<'_>,
    connection: &Connection,
    offset: usize,
    limit: usize,
) -> Result<Coordination> {
    let total = granted(work, connection).await?.recipients;
    let end = offset.saturating_add(limit).min(total);
    let found = work.agent.store.scan::<Recipient>(&belonging_to(&connection.id), 0, end).await?;
    let recipients = found.into_iter().skip(offset).map(|stored| stored.record.written).collect();
    Ok(Coordination::List { recipients, offset, remaining: total - end })
}

/// Queues a forward for the client that registered its recipient.
pub async fn forward(work: &Work<'_>, forward: &Forward) -> Result<()> {
    let unknown = || {
        let message = "this agent forwards only to recipients that a client has registered";
        Error::new(Kind::NotFound, "unknown_recipient", message)
    };
    let recipient = work.tx.get::<Recipient>(&recipient_id(work, &forward.next)).await?;
    let connection: Connection =
        work.tx.require(&recipient.ok_or_else(unknown)?.connection_id).await?;
    let is_posted = !mailbox::of(work, &connection.id).await?.picks_up
        && !sealing::collects(work.agent, &connection.relationship).await;
    for envelope in &forward.envelopes {
        if is_posted {
            let id = work.agent.store.blind(&[&connection.id, envelope]);
            if work.tx.get::<Posted>(&id).await?.is_some() {
                continue;
            }
            work.tx.put(&Posted { id, until: work.now + LOOP_MEMORY })?;
        }
        let content = Content::Forwarded(envelope.clone());
        let queued = mailbox::put(work, &connection.id, &forward.next, content).await?;
        if let Some(mail_id) = queued.filter(|_| is_posted) {
            outbox::enqueue(
                work,
                Parcel::Forward { connection_id: connection.id.clone(), mail_id },
            )?;
        }
    }
    Ok(())
}

async fn grant(work: &Work<'_>, connection_id: &str, version: Version) -> Result<Coordination> {
    let connection: Connection = work.tx.require(connection_id).await?;
    let did = routing_did(work).await?;
    let grant = if version == Version::V1 {
        let identity = work.agent.wallet.require_identity(&did).await?;
        let route = aries_route(identity.document());
        Grant::Keys(route.ok_or_else(|| Error::unsupported("no Aries forwards reach this agent"))?)
    } else {
        Grant::Did(did)
    };
    let mailbox = mailbox::of(work, connection_id).await?;
    // A client that asks anew may have stopped picking up.
    let picks_up =
        mailbox.picks_up && sealing::collects(work.agent, &connection.relationship).await;
    work.tx.put(&Mailbox { mediated: true, picks_up, ..mailbox.clone() })?;
    if !mailbox.mediated {
        emit(work, "mailbox.granted", json!({"connectionId": connection_id})).await?;
    }
    Ok(Coordination::Grant(grant))
}

/// The way for Aries agents through the mediator whose routing DID has this document.
pub(super) fn aries_route(router: &nuncio_did::Document) -> Option<Route> {
    let service = router.endpoints().iter().find(|service| service.v1)?;
    let key = router.recipient_keys(service, nuncio_did::Purpose::Authentication).pop()?;
    let mut route = Route::from(service);
    route.keys.insert(0, key);
    Some(route)
}

/// A mediator that has a mediator of its own is reached through that, which makes a chain.
async fn routing_did(work: &Work<'_>) -> Result<String> {
    let address = Address::of(work, None).await?;
    let endpoint = address.endpoint()?;
    let id = work.agent.store.blind(&["router", endpoint]);
    if let Some(router) = work.tx.get::<Router>(&id).await? {
        // It is off the list if our own mediator was removed and added again.
        if !registrations::is_mediated(work, &router.did).await? {
            address
                .register(work, &*work.agent.wallet.require_identity(&router.did).await?)
                .await?;
        }
        return Ok(router.did);
    }
    let keys = Keys::generate(KeyType::Ed25519).map_err(CreateError::from)?;
    let options = peer2::Options { endpoint, form: ServiceForm::Object, issues: true };
    let identity = peer2::create(keys.reached_by(address.aries.clone()), options)?;
    work.agent.wallet.add_addressable(&identity).await?;
    address.register(work, &identity).await?;
    work.tx.put(&Router { id, did: identity.did().to_owned() })?;
    Ok(identity.did().to_owned())
}

async fn granted(work: &Work<'_>, connection: &Connection) -> Result<Mailbox> {
    let mailbox = Some(mailbox::of(work, &connection.id).await?).filter(|one| one.mediated);
    mailbox.ok_or_else(|| Error::forbidden("mediation has not been granted on this connection"))
}

async fn apply(
    work: &Work<'_>,
    client: &Connection,
    mailbox: &mut Mailbox,
    change: &Change,
) -> Result<Outcome> {
    let Some(name) = recipient_name(&change.recipient) else { return Ok(Outcome::ClientError) };
    let id = recipient_id(work, &name);
    let mut registered = work.tx.get::<Recipient>(&id).await?;
    // A client has proved control of the DID that it is connected as, whoever named that first.
    let relationship = &client.relationship;
    let is_proved = relationship.their_document.is_none()
        && recipient_name(relationship.their_did()) == Some(name);
    if let Some(taken) = registered
        .take_if(|one| is_proved && change.action == Action::Add && one.connection_id != mailbox.id)
    {
        let other = mailbox::of(work, &taken.connection_id).await?;
        work.tx.put(&Mailbox { recipients: other.recipients.saturating_sub(1), ..other })?;
    }
    match (registered, change.action) {
        (Some(taken), _) if taken.connection_id != mailbox.id => return Ok(Outcome::ClientError),
        (Some(_), Action::Add) | (None, Action::Remove) => return Ok(Outcome::NoChange),
        (Some(own), Action::Remove) => {
            work.tx.delete(&own);
            mailbox.recipients = mailbox.recipients.saturating_sub(1);
        }
        (None, Action::Add) => {
            let limit = work.agent.config.mediation.recipients;
            if mailbox.recipients >= limit {
                return Err(Error::forbidden(format!(
                    "a client can have at most {limit} recipients (mediation.recipients)"
                )));
            }
            if is_another_peer(work, &mailbox.id, did_of(&change.recipient)).await? {
                return Ok(Outcome::ClientError);
            }
            let written = change.recipient.clone();
            work.tx.put(&Recipient { id, connection_id: mailbox.id.clone(), written })?;
            mailbox.recipients += 1;
        }
    }
    Ok(Outcome::Success)
}

/// Whether `did` is the one on which another client is connected.
async fn is_another_peer(work: &Work<'_>, connection_id: &str, did: &str) -> Result<bool> {
    let theirs = Filter::equal("their_did", did).and(Filter::equal("state", "active"));
    let peers = work.agent.store.all::<Connection>(&theirs).await?;
    if peers.iter().any(|peer| peer.id == connection_id) {
        return Ok(false);
    }
    for peer in peers {
        if mailbox::of(work, &peer.id).await?.mediated {
            return Ok(true);
        }
    }
    Ok(false)
}

fn recipient_id(work: &Work<'_>, name: &str) -> String {
    work.agent.store.blind(&["recipient", name])
}

/// Ends a request for mediation without a grant, and tells the peer if it is still there.
pub async fn deny(
    work: &Work<'_>,
    exchange: &mut Exchange,
    outcome: approval::State,
) -> Result<()> {
    let application = exchange.machine_mut::<Application>()?;
    application.approval.close(outcome)?;
    if outcome == approval::State::Abandoned {
        return save(work, exchange).await;
    }
    let denial = Coordination::Deny.write(application.version, application.layout);
    say(work, exchange, denial).await
}

impl Machine for Application {
    const TAG: &str = "mediation";
    const NOUN: &str = "a request for mediation";

    fn position(&self) -> Position {
        Position {
            protocol: self.version.name(),
            role: "mediator",
            state: self.approval.state().name(),
            awaiting: self.approval.awaiting(),
            deadline: Deadline::Usual,
        }
    }
}
