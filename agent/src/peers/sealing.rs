//! From a letter to envelopes: sealing for the peer, and wrapping for its mediators.

use std::sync::Arc;

use nuncio_did::encoding::excerpt;
use nuncio_did::{
    Document, Endpoint, Identity, KeyIdStyle, Profile, PublicKey, QUEUE, Resolve, ResolveError,
    did_of,
};
use nuncio_envelope::{
    ARIES_ENCRYPTED, ENCRYPTED, KeyedSeal, Message, Party, Seal, forward, rotation,
};
use nuncio_machines::aries::{self, Wire};
use nuncio_machines::connection::Relationship;

use super::connections::Connection;
use crate::base::error::{Error, Result};
use crate::runtime::agent::Agent;
use crate::runtime::outbox::Letter;

/// Each hop makes the envelope a third larger.
const MAX_HOPS: usize = 8;
/// The most mediators and URLs that are looked at behind one endpoint.
const MAX_ROUTES: usize = 32;

/// For an Aries peer: the profile and keys to seal for, and the endpoints that take them.
type AriesTarget = (Profile, Vec<PublicKey>, Vec<Endpoint>);

/// An envelope for a peer, not yet wrapped for any mediator.
pub struct Sealed {
    pub envelope: String,
    pub media_type: &'static str,
    recipient: Arc<Document>,
    aries: Option<AriesTarget>,
}

pub async fn seal(agent: &Agent, relationship: &Relationship, letter: &Letter) -> Result<Sealed> {
    let (habits, theirs) = (relationship.habits, relationship.their_did());
    let recipient = their_document(agent, relationship).await?;
    let (own, prior) = relationship.voice(&letter.written_as);
    let identity = agent.wallet.require_identity(&own.did).await?;
    if let Some(wire) = &relationship.wire {
        return seal_for_aries(agent, wire, &identity, recipient, letter.message.clone());
    }
    let me = Party { identity: &identity, style: habits.my_keys };
    let mut message = Message { to: Some(vec![theirs.to_owned()]), ..letter.message.clone() };
    if habits.my_keys == KeyIdStyle::Multibase {
        // The library that names keys so refuses a message with an optional header it cannot read.
        message.headers.retain(|name, _| name == "return_route");
    }
    let created = *message.created_time.get_or_insert(crate::base::clock::now().seconds());
    let mut seal = Seal { style: habits.their_keys, ..Seal::anonymous(&recipient) };
    if letter.ends {
        message.from_prior = Some(rotation::sign_end(me, theirs, created)?);
    } else {
        (message.from, seal.from) = (Some(own.did.clone()), Some(me));
        if let Some(prior) = prior {
            let identity = &agent.wallet.require_identity(prior).await?;
            message.from_prior =
                Some(rotation::sign(Party { identity, ..me }, &own.did, own.since.seconds())?);
        }
    }
    Ok(Sealed { envelope: seal.seal(&message)?, media_type: ENCRYPTED, recipient, aries: None })
}

fn seal_for_aries(
    agent: &Agent,
    wire: &Wire,
    me: &Identity,
    recipient: Arc<Document>,
    mut message: Message,
) -> Result<Sealed> {
    let target = aries_target(wire, &recipient)?;
    if wire.connectionless && message.is_v1() {
        aries::add_service(&mut message, me, agent.endpoint());
    }
    let envelope = KeyedSeal { profile: target.0, to: &target.1, from: Some(me) }.seal(&message)?;
    Ok(Sealed { envelope, media_type: ARIES_ENCRYPTED, recipient, aries: Some(target) })
}

fn aries_target(wire: &Wire, recipient: &Document) -> Result<AriesTarget> {
    let ways = wire.ways(recipient);
    let best = ways.first().ok_or_else(|| {
        Error::unsupported("the peer's document has no DIDComm service with a usable key")
    })?;
    let alike = ways.iter().filter(|way| way.profile == best.profile && way.keys == best.keys);
    let endpoints = alike.map(|way| way.endpoint.clone()).collect();
    Ok((best.profile, best.keys.clone(), endpoints))
}

/// Refuses a peer that could not be written to.
pub fn require_reachable(document: &Document) -> Result<Vec<&Endpoint>> {
    let endpoints: Vec<&Endpoint> = document
        .endpoints()
        .iter()
        .filter(|endpoint| is_url(endpoint) || is_mediator(endpoint))
        .collect();
    match document.endpoints().first() {
        _ if !endpoints.is_empty() => Ok(endpoints),
        Some(other) => Err(Error::unsupported(format!(
            "the peer's endpoint `{}` does not take DIDComm v2 over HTTP or WebSocket",
            excerpt(&other.uri)
        ))),
        None => Err(Error::unsupported("the peer's DID has no DIDComm endpoint")),
    }
}

/// Whether the peer has no endpoint, and so must collect its messages.
pub async fn collects(agent: &Agent, relationship: &Relationship) -> bool {
    let Ok(document) = their_document(agent, relationship).await else {
        return false;
    };
    let uris = || document.endpoints().iter();
    let is_queue = |endpoint: &Endpoint| [QUEUE, ""].contains(&&*endpoint.uri);
    !uris().any(|endpoint| endpoint.is_url() || is_mediator(endpoint))
        && (uris().next().is_none() || uris().any(is_queue))
}

/// The URLs behind `endpoint`, each with the routing keys of every mediator on the way.
pub async fn urls_of(agent: &Agent, endpoint: &Endpoint) -> Result<Vec<Endpoint>> {
    let (mut open, mut urls) = (vec![endpoint.clone()], Vec::new());
    for _ in 0..MAX_ROUTES {
        let Some(next) = open.pop() else { break };
        if next.routing_keys.len() > MAX_HOPS {
            return Err(Error::unsupported(format!(
                "the peer has more than {MAX_HOPS} routing keys"
            )));
        }
        if next.is_url() {
            urls.push(next);
            continue;
        }
        let mediator = agent.resolver.resolve(did_of(&next.uri)).await.map_err(unresolved)?;
        let entries = require_reachable(&mediator)
            .map_err(|_| Error::unsupported("the peer's mediator has no endpoint"))?;
        open.extend(entries.into_iter().rev().map(|entry| {
            let keys = [&entry.routing_keys[..], &[mediator.id().to_owned()], &next.routing_keys];
            Endpoint { routing_keys: keys.concat(), ..entry.clone() }
        }));
    }
    Ok(urls)
}

impl Sealed {
    /// An envelope that someone else sealed, to be sent to the peer as it is.
    pub async fn by_another(
        agent: &Agent,
        relationship: &Relationship,
        envelope: String,
    ) -> Result<Self> {
        let recipient = their_document(agent, relationship).await?;
        let target =
            relationship.wire.as_ref().map(|wire| aries_target(wire, &recipient)).transpose()?;
        let media_type = if target.is_some() { ARIES_ENCRYPTED } else { ENCRYPTED };
        Ok(Self { envelope, media_type, recipient, aries: target })
    }

    /// The peer's endpoints, most preferred first.
    pub fn endpoints(&self) -> Result<Vec<&Endpoint>> {
        let Some((_, _, endpoints)) = &self.aries else {
            return require_reachable(&self.recipient);
        };
        let urls: Vec<&Endpoint> = endpoints.iter().filter(|endpoint| endpoint.is_url()).collect();
        Some(urls)
            .filter(|urls| !urls.is_empty())
            .ok_or_else(|| Error::unsupported("the peer has no HTTP or WebSocket endpoint"))
    }

    /// The envelope, wrapped for the mediators on the way to one of [`urls_of`].
    pub async fn routed(&self, agent: &Agent, endpoint: &Endpoint) -> Result<String> {
        let keys = &endpoint.routing_keys;
        if let Some((profile, to, _)) = &self.aries {
            let mut hops = Vec::new();
            for key in keys {
                hops.push(self.routing_key(agent, key).await?);
            }
            let seal = KeyedSeal { profile: *profile, to, from: None };
            return Ok(seal.forward(self.envelope.clone(), &hops)?);
        }
        let mut documents = Vec::new();
        for key in keys {
            documents.push(agent.resolver.resolve(did_of(key)).await.map_err(unresolved)?);
        }
        let hops: Vec<(&str, &Document)> = keys
            .iter()
            .zip(&documents)
            .map(|(key, document)| (key.as_str(), &**document))
            .collect();
        Ok(forward(self.envelope.clone(), self.recipient.id(), &hops)?)
    }

    async fn routing_key(&self, agent: &Agent, reference: &str) -> Result<PublicKey> {
        if let Some(key) = self.recipient.service_key(reference) {
            return Ok(key);
        }
        let mediator = agent.resolver.resolve(did_of(reference)).await.map_err(unresolved)?;
        let key = if reference.contains('#') {
            mediator.service_key(reference)
        } else {
            mediator.messaging_keys().into_iter().next()
        };
        key.ok_or_else(|| {
            Error::unsupported(format!("the routing key `{}` cannot be read", excerpt(reference)))
        })
    }
}

fn is_url(endpoint: &Endpoint) -> bool {
    endpoint.takes_v2() && endpoint.is_url()
}

fn is_mediator(endpoint: &Endpoint) -> bool {
    endpoint.takes_v2() && endpoint.uri.starts_with("did:")
}

pub fn unresolved(error: ResolveError) -> Error {
    if error.is_passing() { Error::unavailable(error) } else { error.into() }
}

/// The peer's document: the one that it handed over, or else what its DID resolves to.
pub async fn their_document(agent: &Agent, relationship: &Relationship) -> Result<Arc<Document>> {
    let did = relationship.their_did();
    match &relationship.their_document {
        Some(json) => Ok(crate::runtime::resolver::in_force(Arc::new(Document::handed_over(
            did,
            json.clone(),
        )?))),
        None => agent.resolver.resolve(did).await.map_err(unresolved),
    }
}

/// Seals a message that leaves at once, and not through the outbox.
pub async fn seal_now(agent: &Agent, connection: &Connection, message: Message) -> Result<Sealed> {
    seal(agent, &connection.relationship, &connection.letter(message)).await
}
