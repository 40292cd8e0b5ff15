//! The client's side: asking a peer for mediation, and following its answers.

use nuncio_did::Resolve;
use nuncio_did::encoding::excerpt;
use nuncio_envelope::Message;
use nuncio_machines::mediation::coordinate::{
    Action, Change, Coordination, Grant, Outcome, Version,
};
use nuncio_machines::mediation::recipient_name;
use nuncio_machines::problem::Problem;
use serde::Deserialize;
use serde_json::json;
use utoipa::ToSchema;

use crate::base::error::{Error, Kind, Result};
use crate::peers::connections::{self, Connection};
use crate::peers::registrations::{self, Mediator, Registration, State};
use crate::peers::routes::{Collection, Pickup};
use crate::peers::sealing;
use crate::runtime::events::emit;
use crate::runtime::work::Work;
use crate::storage::records::Filter;

/// The id of our request starts so, which tells a report about it.
const REQUEST: &str = "mediate-";

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct NewMediator {
    /// The connection to ask on. Make it with `via: "queue"` if nothing can reach this agent.
    connection_id: String,
    /// `coordinate-mediation/1.0`, `/2.0` or `/3.0`. Unless given, 1.0 on an Aries connection, and
    /// otherwise 3.0.
    #[schema(value_type = Option<String>)]
    protocol: Option<Version>,
    /// Whether new DIDs use it unless told otherwise. True unless given.
    default: Option<bool>,
    pickup: Option<Pickup>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct MediatorChoice {
    /// Whether new DIDs use it unless told otherwise.
    default: bool,
}

pub async fn request(work: &Work<'_>, new: &NewMediator) -> Result<Mediator> {
    let mut connection: Connection =
        work.tx.require(&new.connection_id).await.map_err(Error::in_body)?;
    connection.relationship.require_active("a request for mediation")?;
    if work.tx.get::<Mediator>(&connection.id).await?.is_some_and(|one| one.state != State::Denied)
    {
        return Err(Error::duplicate("mediation has been asked for on this connection"));
    }
    let is_aries = connection.wire().is_ok();
    let protocol = new.protocol.unwrap_or(if is_aries { Version::V1 } else { Version::V3 });
    if is_aries != (protocol == Version::V1) {
        return Err(Error::unsupported(format!(
            "{} does not fit this connection",
            protocol.name()
        )));
    }
    // Reading it makes the write an update, where the connection collects already.
    work.tx.get::<Collection>(&connection.id).await?;
    work.tx
        .put(&Collection { id: connection.id.clone(), pickup: new.pickup.unwrap_or_default() })?;
    connection.return_route = true;
    work.tx.put(&connection)?;
    let mut request = Coordination::Request.write(protocol, protocol.layout());
    request.id.insert_str(0, REQUEST);
    connections::send(work, &connection, request)?;
    let mediator = Mediator {
        id: connection.id,
        state: State::Requested,
        protocol,
        default: new.default.unwrap_or(true),
        routing_did: None,
        aries_route: None,
        reason: None,
        created_at: work.now,
    };
    save(work, &mediator).await.map(|()| mediator)
}

pub async fn choose(work: &Work<'_>, id: &str, choice: &MediatorChoice) -> Result<Mediator> {
    let mediator = Mediator { default: choice.default, ..work.tx.require(id).await? };
    save(work, &mediator).await.map(|()| mediator)
}

/// Takes our DIDs off the mediator's list, and stops using it. What it still holds is collected.
pub async fn leave(work: &Work<'_>, id: &str) -> Result<()> {
    work.tx.require::<Mediator>(id).await?;
    for registration in work.tx.find::<Registration>(&Filter::equal("mediator_id", id)).await? {
        registrations::release(work, &registration.did).await?;
    }
    registrations::forget(work, id).await
}

pub(super) async fn granted(work: &Work<'_>, connection: &Connection, grant: Grant) -> Result<()> {
    let mut mediator = asked(work, connection).await?;
    (mediator.state, mediator.reason) = (State::Granted, None);
    match grant {
        Grant::Keys(route) => mediator.aries_route = Some(route),
        Grant::Did(did) => {
            let router = work.agent.resolver.resolve(&did).await.map_err(sealing::unresolved);
            match router
                .and_then(|router| sealing::require_reachable(&router).map(drop).map(|()| router))
            {
                Ok(router) => {
                    mediator.aries_route = super::mediator::aries_route(&router);
                    mediator.routing_did = Some(did);
                }
                Err(error) if error.kind == Kind::Unavailable => return Err(error),
                Err(error) => {
                    mediator.state = State::Denied;
                    mediator.reason = Some(format!("the routing DID cannot be used: {error}"));
                }
            }
        }
    }
    save(work, &mediator).await
}

pub(super) async fn denied(work: &Work<'_>, connection: &Connection) -> Result<()> {
    let reason = Some("the mediator denied it".into());
    save(work, &Mediator { state: State::Denied, reason, ..asked(work, connection).await? }).await
}

/// Not every mediator keeps the thread, so a confirmation is matched by what it names.
pub(super) async fn updated(
    work: &Work<'_>,
    connection: &Connection,
    changes: &[Change],
) -> Result<()> {
    for mut registration in unconfirmed(work, connection).await? {
        // One that failed at the mediator stays unconfirmed, and so is asked for again.
        let settled = changes.iter().filter(|change| change.outcome != Some(Outcome::ServerError));
        for change in settled.filter(|change| change.action == Action::Add) {
            let (name, before) =
                (recipient_name(&change.recipient), registration.unconfirmed.len());
            registration.unconfirmed.retain(|one| recipient_name(one) != name);
            let is_made = matches!(change.outcome, Some(Outcome::Success | Outcome::NoChange));
            if registration.unconfirmed.len() < before && !is_made {
                registration.state = State::Denied;
            }
        }
        if registration.unconfirmed.is_empty() && registration.state == State::Requested {
            registration.state = State::Granted;
        }
        work.tx.put(&registration)?;
        if registration.state == State::Denied {
            let reason =
                Some(format!("it refused to take messages for `{}`", excerpt(&registration.did)));
            save(work, &Mediator { reason, ..asked(work, connection).await? }).await?;
        }
    }
    Ok(())
}

/// Takes a report about our request or one of our updates. False if it is about neither.
pub async fn report(
    work: &Work<'_>,
    connection: &Connection,
    message: &Message,
    problem: &Problem,
) -> Result<bool> {
    let Some(mut mediator) = work.tx.get::<Mediator>(&connection.id).await? else {
        return Ok(false);
    };
    let threads = || message.thid.iter().chain(&message.pthid);
    let mut waiting = unconfirmed(work, connection).await?.into_iter();
    if let Some(mut refused) = waiting.find(|one| threads().any(|thread| *thread == one.thread_id))
    {
        refused.state = State::Denied;
        work.tx.put(&refused)?;
    } else if mediator.state == State::Requested && threads().any(|id| id.starts_with(REQUEST)) {
        mediator.state = State::Denied;
    } else {
        return Ok(false);
    }
    mediator.reason = Some(problem.text());
    save(work, &mediator).await.map(|()| true)
}

async fn unconfirmed(work: &Work<'_>, connection: &Connection) -> Result<Vec<Registration>> {
    let listed = Filter::equal("mediator_id", &connection.id);
    work.tx.find(&listed.and(Filter::equal("state", "requested"))).await
}

async fn asked(work: &Work<'_>, connection: &Connection) -> Result<Mediator> {
    let mediator = work.tx.get::<Mediator>(&connection.id).await?;
    mediator.ok_or_else(|| Error::wrong_state("no mediation was asked for on this connection"))
}

async fn save(work: &Work<'_>, mediator: &Mediator) -> Result<()> {
    work.tx.put(mediator)?;
    emit(work, "mediator.updated", json!({"id": mediator.id, "state": mediator.state})).await
}
