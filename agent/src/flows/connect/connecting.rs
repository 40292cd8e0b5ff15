//! Connecting to an invitation, a DID or a document.

use nuncio_did::method::aries::Method;
use nuncio_did::{Document, KeyIdStyle, Resolve, ServiceForm};
use nuncio_envelope::{Layout, Seal};
use nuncio_machines::aries::Wire;
use nuncio_machines::connection::{Habits, Relationship, State};
use nuncio_machines::handshake::Protocol;
use nuncio_machines::out_of_band::{Invitation, STREAMLINED_VC, STREAMLINED_VP};
use nuncio_machines::present_proof::{Dialect, Input, Proposal, Role};
use nuncio_machines::{issue_credential, mercury, trust_ping};
use serde::Deserialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::handshake::HandshakeOptions;
use super::links;
use super::parties::{link_keys, way_to};
use super::requester::{self, Inviter, Plan};
use crate::base::error::{Error, Result};
use crate::base::text::{bounded, refuse_given};
use crate::flows::issue_credential::exchange::{advance, new_issuance};
use crate::flows::present_proof::exchange::{new_proof, step};
use crate::flows::routing;
use crate::peers::connections::{self, Connection, Greeting, MAX_LABEL, Side};
use crate::peers::invitations::handshake_named;
use crate::peers::routes::Address;
use crate::peers::{dids, sealing};
use crate::runtime::agent::Agent;
use crate::runtime::work::Work;

#[derive(Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct NewConnection {
    /// An invitation's long or short link.
    url: Option<String>,
    #[schema(value_type = Option<Object>)]
    invitation: Option<Value>,
    /// A DID that has a DIDComm service.
    did: Option<String>,
    /// A peer's DID document. With `myDid` it makes a connection at once, and nothing is sent.
    #[schema(value_type = Option<Object>)]
    their_document: Option<Value>,
    /// The name to give the peer; the configured label unless given.
    label: Option<String>,
    /// What to call the peer here.
    alias: Option<String>,
    /// Asks the peer to answer over the HTTP connection that we send by.
    return_route: bool,
    /// How the peer reaches us: `direct`, `queue` (we collect from it), or the id of a mediator.
    /// The default mediator, unless given.
    via: Option<String>,
    /// DIDComm v2: how the peer names did:peer:2 keys, until its first message shows it:
    /// `numbered`, `multibase` or `short`.
    #[schema(value_type = Option<String>)]
    key_ids: Option<KeyIdStyle>,
    /// `out-of-band/2.0`, `didexchange/1.1`, `didexchange/1.0` or `connections/1.0`. Unless given,
    /// the invitation's first choice, or what the DID's service takes.
    protocol: Option<String>,
    /// Aries: the method of our new DID: `peer:1`, `peer:2`, `peer:4` or `unqualified`.
    #[schema(value_type = Option<String>)]
    did_method: Option<Method>,
    /// Aries: one of the agent's DIDs to use, in place of a new one.
    my_did: Option<String>,
    /// Aries: whether the request goes out at once. If false, an exchange awaits the operator.
    auto_accept: Option<bool>,
    /// Aries: whether to use an active connection that an invitation with the same key made.
    reuse: bool,
    /// With `theirDocument`: what the peer calls itself.
    their_label: Option<String>,
    /// With `theirDocument`: the invitation to record.
    invitation_id: Option<String>,
    /// With `theirDocument`: the parent thread to record.
    parent_thread_id: Option<String>,
}

/// Whom a new connection goes to.
pub enum Target {
    Invitation(Box<Invitation>),
    Did(String),
    Document(Box<Document>),
}

impl NewConnection {
    /// This may fetch a short link, so it comes before the step.
    pub async fn target(&self, agent: &Agent) -> Result<Target> {
        for (name, text) in [
            ("label", &self.label),
            ("alias", &self.alias),
            ("theirLabel", &self.their_label),
            ("invitationId", &self.invitation_id),
            ("parentThreadId", &self.parent_thread_id),
        ] {
            bounded(name, text.as_deref(), MAX_LABEL)?;
        }
        let invitation = match (&self.url, &self.invitation, &self.did, &self.their_document) {
            (None, None, None, Some(json)) => {
                let did = json["id"]
                    .as_str()
                    .ok_or_else(|| Error::invalid("theirDocument has no `id`"))?;
                return Ok(Target::Document(Box::new(Document::handed_over(did, json.clone())?)));
            }
            _ if self.their_label.is_some()
                || self.invitation_id.is_some()
                || self.parent_thread_id.is_some() =>
            {
                return Err(Error::invalid(
                    "theirLabel, invitationId and parentThreadId go with theirDocument alone",
                ));
            }
            (None, None, Some(did), None) => return Ok(Target::Did(did.trim().to_owned())),
            (Some(url), None, None, None) => links::read(agent, url).await?,
            (None, Some(json), None, None) => {
                Invitation::parse(json.clone()).map_err(links::malformed)?
            }
            _ => return Err(Error::invalid("give one of url, invitation, did and theirDocument")),
        };
        let leeway = agent.config.limits.clock_leeway;
        if invitation.expires_at().is_some_and(|end| end + leeway < crate::base::clock::now()) {
            return Err(links::expired());
        }
        Ok(Target::Invitation(Box::new(invitation)))
    }

    fn handshake_options(&self) -> [(&'static str, bool); 3] {
        [
            ("didMethod", self.did_method.is_some()),
            ("autoAccept", self.auto_accept == Some(false)),
            ("reuse", self.reuse),
        ]
    }
}

pub async fn connect(work: &Work<'_>, new: &NewConnection, target: &Target) -> Result<Connection> {
    refuse_given(&[("via", new.via.is_some() && new.my_did.is_some())], "myDid")?;
    let protocol = handshake_named(new.protocol.as_deref())?;
    match target {
        Target::Document(document) => directly(work, new, document).await,
        Target::Invitation(invitation)
            if invitation.is_aries() == protocol.is_none() && new.protocol.is_some() =>
        {
            Err(Error::invalid("the invitation does not offer that protocol"))
        }
        Target::Invitation(invitation) if invitation.is_aries() => {
            by_handshake(work, new, Inviter::Invitation(invitation), protocol).await
        }
        Target::Invitation(invitation) => {
            by_first_message(work, new, invitation.from(), Some(invitation)).await
        }
        Target::Did(did) => {
            let peer = work.agent.resolver.resolve(did).await?;
            let is_aries = !peer.endpoints().is_empty()
                && !peer.endpoints().iter().any(|endpoint| endpoint.takes_v2());
            match protocol
                .or((is_aries && new.protocol.is_none()).then_some(Protocol::DidExchange11))
            {
                None => by_first_message(work, new, did, None).await,
                protocol => by_handshake(work, new, Inviter::Implicit(did), protocol).await,
            }
        }
    }
}

async fn by_handshake(
    work: &Work<'_>,
    new: &NewConnection,
    inviter: Inviter<'_>,
    protocol: Option<Protocol>,
) -> Result<Connection> {
    refuse_given(&[("keyIds", new.key_ids.is_some())], "an Aries connection")?;
    let attached = match inviter {
        Inviter::Invitation(invitation) => requester::attached_request(work.agent, invitation)?,
        Inviter::Implicit(_) => refuse_given(&[("reuse", new.reuse)], "a DID").map(|()| None)?,
    };
    let plan = Plan {
        inviter,
        protocol,
        choices: HandshakeOptions {
            label: new.label.clone(),
            did_method: new.did_method,
            my_did: new.my_did.clone(),
        },
        alias: new.alias.clone(),
        return_route: new.return_route,
        via: new.via.clone(),
        auto_accept: new.auto_accept.unwrap_or(true),
        reuse: new.reuse,
        attached: attached.clone(),
    };
    let mut connection = requester::start(work, plan).await?;
    if let Some(request) =
        attached.filter(|_| connection.wire().is_ok_and(|wire| wire.connectionless))
    {
        routing::deliver_attached(work, &mut connection, &request).await?;
    }
    Ok(connection)
}

/// In DIDComm v2 there is no handshake: the first message makes the connection.
async fn by_first_message(
    work: &Work<'_>,
    new: &NewConnection,
    did: &str,
    invitation: Option<&Invitation>,
) -> Result<Connection> {
    let agent = work.agent;
    refuse_given(
        &[&new.handshake_options()[..], &[("myDid", new.my_did.is_some())]].concat(),
        "DIDComm v2",
    )?;
    let request = invitation
        .map(|invitation| requester::attached_request(agent, invitation))
        .transpose()?
        .flatten();
    let peer = agent.resolver.resolve(did).await?;
    let endpoint = sealing::require_reachable(&peer)?[0];
    let service = if did.starts_with("did:peer:2") { endpoint.form } else { ServiceForm::Object };
    // The libraries that write the older service form also name keys the older way.
    let style = new.key_ids.unwrap_or(if service == ServiceForm::String {
        KeyIdStyle::Multibase
    } else {
        KeyIdStyle::Numbered
    });
    let address = Address::of(work, new.via.as_deref()).await?;
    let identity = dids::pairwise(&address, dids::curve_of(&peer), service)?;
    // A peer that nothing can be sealed for is refused now, not later in the outbox.
    Seal::authenticated(&identity, &peer).seal(&trust_ping::ping(false))?;
    agent.wallet.add_identity(&identity).await?;

    let habits = Habits { my_keys: style, their_keys: style, service };
    let mut connection = Connection::new(
        Relationship::new(State::Active, identity.did(), did, habits, work.now),
        Side::Inviter,
        work.now,
    );
    connection.own(identity.did());
    connection.call_them(invitation.and_then(Invitation::label));
    connection.invitation_id = invitation.map(|invitation| invitation.id().to_owned());
    connection.parent_thread_id.clone_from(&connection.invitation_id);
    connection.greeting =
        Some(Greeting { label: new.label.clone().or(agent.config.label.clone()) });
    (connection.alias, connection.return_route) = (new.alias.clone(), new.return_route);
    address.register(work, &identity).await?;
    address.settle(work, &mut connection)?;
    connections::save(work, &connection, "connection.active").await?;

    let goal = invitation.and_then(Invitation::goal_code).filter(|_| request.is_none());
    if goal == Some(STREAMLINED_VC) {
        let mut exchange = new_issuance(
            issue_credential::Role::Holder,
            Dialect::default(),
            Some(&connection.id),
            work,
        );
        exchange.parent_thread = connection.invitation_id.clone();
        advance(work, &mut exchange, issue_credential::Input::Propose(Default::default())).await?;
    } else if goal == Some(STREAMLINED_VP) {
        let mut exchange = new_proof(Role::Holder, Dialect::default(), Some(&connection.id), work);
        exchange.parent_thread = connection.invitation_id.clone();
        step(work, &mut exchange, Input::Propose(Proposal::default())).await?;
    } else {
        let greeting =
            invitation.and_then(mercury::request).unwrap_or_else(|| trust_ping::ping(true));
        connections::send(work, &connection, greeting)?;
    }
    if let Some(request) = request {
        routing::deliver_attached(work, &mut connection, &request).await?;
    }
    Ok(connection)
}

async fn directly(work: &Work<'_>, new: &NewConnection, document: &Document) -> Result<Connection> {
    let others = [
        ("protocol", new.protocol.is_some()),
        ("label", new.label.is_some()),
        ("keyIds", new.key_ids.is_some()),
    ];
    refuse_given(&[new.handshake_options(), others].concat(), "theirDocument")?;
    let mine = new.my_did.as_deref().ok_or_else(|| Error::invalid("theirDocument needs myDid"))?;
    let me = dids::lasting(work, mine).await?;
    let mut relationship =
        Relationship::new(State::Active, me.did(), document.id(), Habits::default(), work.now);
    relationship.their_document = Some(document.json().clone());
    if sealing::require_reachable(document).is_err() {
        let wire = Wire::new(Layout::V1);
        way_to(&wire, document)?;
        relationship.wire = Some(wire);
    }
    let mut connection = Connection::new(relationship, Side::Invitee, work.now);
    connection.protocol = "direct".into();
    connection.call_them(new.their_label.as_deref());
    (connection.alias, connection.return_route) = (new.alias.clone(), new.return_route);
    connection.invitation_id.clone_from(&new.invitation_id);
    connection.parent_thread_id.clone_from(&new.parent_thread_id);
    let keys = document.messaging_keys();
    for name in keys.iter().map(nuncio_did::verkey::name).chain([document.id().to_owned()]) {
        if connections::rival(work, &connection, &name).await?.is_some() {
            return Err(Error::duplicate(
                "myDid has a connection with this DID or one of its keys",
            ));
        }
    }
    // A peer that nothing can be sealed for is refused now, not later in the outbox.
    sealing::seal(
        work.agent,
        &connection.relationship,
        &connection.letter(trust_ping::ping(false)),
    )
    .await?;
    if connection.wire().is_ok() {
        link_keys(work, &connection, document).await?;
    }
    connections::save(work, &connection, "connection.active").await.map(|()| connection)
}
