//! The two DIDs of an Aries connection: making ours, and reading and linking the peer's.
//!
//! An Aries envelope names keys and no DIDs, so a connection is also linked to the peer's keys.

use std::sync::Arc;

use nuncio_did::encoding::excerpt;
use nuncio_did::method::aries::{self, Method};
use nuncio_did::{Document, Identity, Profile, PublicKey, Resolve, needs_document, verkey};
use nuncio_envelope::KeyedSeal;
use nuncio_machines::aries::{Way, Wire};
use nuncio_machines::handshake::{Party, Protocol, StepError};
use nuncio_machines::trust_ping;

use super::handshake::HandshakeOptions;
use crate::base::error::{Error, Result};
use crate::flows::ending;
use crate::peers::connections::{self, Connection, Side};
use crate::peers::routes::Address;
use crate::peers::{dids, sealing};
use crate::runtime::work::Work;

impl From<StepError> for Error {
    fn from(error: StepError) -> Self {
        match error {
            StepError::State(error) => error.into(),
            StepError::Key(error) => Self::unsupported(error),
        }
    }
}

/// Lets messages from every key in `document` find the connection. The operator vouches for it,
/// or else our DID is the connection's alone, so that a key listed falsely misleads nobody.
pub async fn link_keys(
    work: &Work<'_>,
    connection: &Connection,
    document: &Document,
) -> Result<()> {
    for key in document.messaging_keys() {
        connections::link(work, connection, &verkey::name(&key)).await?;
    }
    Ok(())
}

/// The best way to the owner of `document`.
pub fn way_to<'d>(wire: &Wire, document: &'d Document) -> Result<Way<'d>> {
    let refusal =
        || Error::unsupported("the peer's document has no DIDComm service with a usable key");
    wire.ways(document).into_iter().next().ok_or_else(refusal)
}

/// The document behind a peer's DID, and its JSON if the connection must keep that. One that comes
/// with a DID that can be resolved is not read, or anyone could claim that DID.
pub(super) async fn document_of(
    work: &Work<'_>,
    party: &Party,
) -> Result<(Arc<Document>, Option<serde_json::Value>)> {
    if !needs_document(&party.did) {
        return Ok((
            work.agent.resolver.resolve(&party.did).await.map_err(sealing::unresolved)?,
            None,
        ));
    }
    let missing = || Error::invalid(format!("no document comes with `{}`", excerpt(&party.did)));
    let json = party.document.clone().ok_or_else(missing)?;
    Ok((
        crate::runtime::resolver::in_force(Arc::new(Document::handed_over(
            &party.did,
            json.clone(),
        )?)),
        Some(json),
    ))
}

/// Our DID for the connection: the one that was chosen, or else a new one in `method`.
pub(super) async fn identity(
    work: &Work<'_>,
    connection: &mut Connection,
    choices: &HandshakeOptions,
    protocol: Protocol,
    method: Method,
    way: &Way<'_>,
) -> Result<Arc<Identity>> {
    choices.validate(protocol)?;
    let identity = match &choices.my_did {
        Some(did) => dids::public(work, did).await?,
        None => {
            let method =
                if protocol == Protocol::Connections10 { Method::Unqualified } else { method };
            let profile = if way.profile == Profile::V2 { Profile::Rfc587 } else { way.profile };
            let address = if connection.their_role == Side::Invitee {
                let addressed =
                    work.agent.wallet.require_identity(connection.relationship.my_did());
                Address::like(work, &*addressed.await?).await?
            } else {
                Address::of(work, connection.via.as_deref()).await?
            };
            let made = aries::create_routed(
                choices.did_method.unwrap_or(method),
                &address.aries_routes()?,
                &[profile],
                way.curve(),
            )?;
            work.agent.wallet.add_addressable(&made).await?;
            address.register(work, &made).await?;
            address.settle(work, connection)?;
            connection.own(made.did());
            Arc::new(made)
        }
    };
    // A peer that nothing can be sealed for is refused now, not later in the outbox.
    KeyedSeal { profile: way.profile, to: &way.keys, from: Some(&identity) }
        .seal(&trust_ping::ping(false))?;
    Ok(identity)
}

/// Links a connection whose DIDs are both settled. On a DID that other connections share, only
/// `proven`, the key that the peer wrote from, is linked, and it replaces an older connection.
pub(super) async fn link_peer(
    work: &Work<'_>,
    connection: &Connection,
    document: &Document,
    proven: &PublicKey,
) -> Result<()> {
    let (mine, theirs) = (connection.relationship.my_did(), connection.relationship.their_did());
    // A DID that resolves may be anyone's, so giving it is not enough.
    if !connection.owns(mine) || !needs_document(theirs) {
        require_key_of(document, proven)?;
    }
    if connection.owns(mine) {
        return link_keys(work, connection, document).await;
    }
    let key = verkey::name(proven);
    if let Some(mut older) = connections::rival(work, connection, &key).await? {
        ending::end_connection(work, &mut older, "the peer connected anew with the same key")
            .await?;
    }
    if connections::rival(work, connection, theirs).await?.is_some() {
        return Err(Error::duplicate("these two DIDs have a connection already"));
    }
    connections::link(work, connection, &key).await
}

pub(super) fn require_key_of(document: &Document, key: &PublicKey) -> Result<()> {
    let name = verkey::name(key);
    if document.messaging_keys().iter().any(|listed| verkey::name(listed) == name) {
        return Ok(());
    }
    Err(Error::forbidden("the message was not sent with a key of the DID that it gives"))
}
