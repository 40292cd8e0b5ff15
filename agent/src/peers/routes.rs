//! How peers reach a new DID of ours: directly, through a mediator, or not at all.

use nuncio_did::method::Route;
use nuncio_did::{Identity, QUEUE};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::connections::Connection;
use super::registrations::{self, Mediator, State};
use crate::base::error::{Error, Result};
use crate::runtime::work::Work;
use crate::storage::records::{Filter, Record};

const DIRECT: &str = "direct";
const NO_ENDPOINT: &str = "queue";

/// A connection whose peer holds messages for us.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Collection {
    pub id: String,
    pub pickup: Pickup,
}

/// How messages come from a mediator: `live` over a WebSocket, with polling where there is none;
/// `poll` over HTTP; or `off`, where it posts them to our endpoint.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Pickup {
    #[default]
    Live,
    Poll,
    Off,
}

/// What a new DID gives as its services.
pub struct Address {
    /// For DIDComm v2: a URL, or a mediator's DID.
    endpoint: Option<String>,
    /// For Aries agents.
    pub aries: Option<Route>,
    /// Our WebSocket, which a mediator names so that wallets find live delivery.
    pub socket: Option<String>,
    mediator: Option<Mediator>,
}

impl Record for Collection {
    const TABLE: &str = "collections";
    const NOUN: &str = "collection";
    const IS_NEWS: bool = true;

    fn id(&self) -> &str {
        &self.id
    }
}

impl Address {
    /// The address that `via` names: `direct`, `queue` or a mediator. Without one, the default
    /// mediator's, or else our own.
    pub async fn of(work: &Work<'_>, via: Option<&str>) -> Result<Self> {
        let own = |endpoint: &str| Self {
            endpoint: Some(endpoint.to_owned()),
            aries: Some(Route::direct(endpoint)),
            socket: (endpoint.strip_prefix("http").filter(|_| work.agent.config.mediator))
                .map(|rest| format!("ws{rest}")),
            mediator: None,
        };
        let mediator = match via {
            Some(DIRECT) => None,
            Some(NO_ENDPOINT) => return Ok(own(QUEUE)),
            Some(id) if work.agent.guest.is_some() => {
                Some(work.agent.host().store.require(id).await?)
            }
            Some(id) => Some(work.tx.require::<Mediator>(id).await.map_err(Error::in_body)?),
            None => {
                // Not read through the step, which would guard against every change to them.
                let granted = Filter::equal("state", "granted");
                work.agent
                    .host()
                    .store
                    .all::<Mediator>(&granted)
                    .await?
                    .into_iter()
                    .rfind(|one| one.default)
            }
        };
        match mediator {
            None => Ok(own(work.agent.endpoint())),
            Some(mediator) if mediator.state != State::Granted => {
                Err(Error::wrong_state("that mediator has not granted mediation"))
            }
            Some(mediator) => Ok(Self {
                endpoint: mediator.routing_did.clone(),
                aries: mediator.aries_route.clone(),
                socket: None,
                mediator: Some(mediator),
            }),
        }
    }

    /// The address for a DID that follows `did` of ours.
    pub async fn like(work: &Work<'_>, did: &Identity) -> Result<Self> {
        let registered = registrations::of(work, did.did()).await?;
        let is_queue = did.document().endpoints().iter().any(|endpoint| endpoint.uri == QUEUE);
        let via = match &registered {
            Some(registration) => Some(registration.mediator_id.as_str()),
            None if is_queue => Some(NO_ENDPOINT),
            None if did.document().endpoints().iter().any(|one| one.uri.starts_with("did:")) => {
                None
            }
            None => Some(DIRECT),
        };
        Self::of(work, via).await
    }

    pub fn endpoint(&self) -> Result<&str> {
        self.endpoint.as_deref().ok_or_else(|| unrouted("DIDComm v2"))
    }

    pub fn aries_route(&self) -> Result<&Route> {
        self.aries.as_ref().ok_or_else(|| unrouted("Aries"))
    }

    pub fn aries_routes(&self) -> Result<Vec<Route>> {
        let socket = self.socket.as_deref().map(Route::direct);
        Ok([self.aries_route()?.clone()].into_iter().chain(socket).collect())
    }

    /// Has messages for a new DID with this address reach it.
    pub async fn register(&self, work: &Work<'_>, identity: &Identity) -> Result<()> {
        registrations::register(work, self.mediator.as_ref(), identity).await
    }

    /// Makes a connection that uses this address fetch its messages, if nothing can bring them.
    pub fn settle(&self, work: &Work<'_>, connection: &mut Connection) -> Result<()> {
        if self.endpoint.as_deref() != Some(QUEUE) {
            return Ok(());
        }
        connection.return_route = true;
        work.tx.put(&Collection { id: connection.id.clone(), pickup: Pickup::Live })
    }
}

/// Refuses `queue` for something that a stranger must be able to write to.
pub fn require_endpoint(via: Option<&str>) -> Result<()> {
    match via {
        Some(NO_ENDPOINT) => Err(Error::invalid("via can be `queue` only for a connection")),
        _ => Ok(()),
    }
}

/// Ends all routing that goes with a connection.
pub(super) async fn disconnect(work: &Work<'_>, connection: &Connection) -> Result<()> {
    registrations::forget(work, &connection.id).await?;
    work.tx.get::<Collection>(&connection.id).await?.iter().for_each(|one| work.tx.delete(one));
    for did in &connection.own_dids {
        registrations::release(work, did).await?;
    }
    Ok(())
}

fn unrouted(family: &str) -> Error {
    Error::unsupported(format!(
        "the mediator takes no {family} forwards; choose another way with `via`"
    ))
}
