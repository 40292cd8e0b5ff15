//! Our mediators, and our DIDs on their lists.

use std::time::Duration;

use nuncio_credentials::Timestamp;
use nuncio_did::method::{Route, key};
use nuncio_did::{Identity, KeyType, canonical};
use nuncio_machines::mediation::coordinate::{Action, Change, Coordination, Version};
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use crate::base::error::{Error, Result};
use crate::runtime::agent::Agent;
use crate::runtime::events::emit;
use crate::runtime::outbox::Delivery;
use crate::runtime::profiles::inbox;
use crate::runtime::work::Work;
use crate::storage::records::{Column, Filter, Record};

/// How many polling intervals a mediator has to confirm a DID, before it is asked again.
const POLLS_TO_CONFIRM: u32 = 6;
const REGISTRATION_WAIT: Duration = Duration::from_secs(5);

/// A peer that we have asked to be our mediator.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Mediator {
    /// The id of its connection, which `via` takes.
    pub id: String,
    pub state: State,
    #[schema(value_type = String)]
    pub protocol: Version,
    /// Whether new DIDs use it unless told otherwise.
    pub default: bool,
    /// The endpoint of our DIDComm v2 DIDs.
    pub routing_did: Option<String>,
    /// The endpoint and routing keys of our Aries DIDs.
    #[schema(value_type = Option<Value>)]
    pub aries_route: Option<Route>,
    /// Why it was denied, or the last problem that it reported.
    pub reason: Option<String>,
    pub created_at: Timestamp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = MediationState)]
pub enum State {
    Requested,
    Granted,
    Denied,
}

/// A DID of ours on a mediator's list.
#[derive(Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Registration {
    /// A hash of the DID.
    id: String,
    pub did: String,
    pub mediator_id: String,
    /// The records of the user's profile that has the DID, if one has.
    wallet: Option<String>,
    /// The DID and the keys that forwards may name.
    pub recipients: Vec<String>,
    /// Those that the mediator has not confirmed.
    pub unconfirmed: Vec<String>,
    /// The thread of the update.
    pub thread_id: String,
    pub state: State,
    /// When the mediator is asked again, if it has not answered by then.
    ask_again_at: Timestamp,
}

impl State {
    fn name(self) -> &'static str {
        match self {
            Self::Requested => "requested",
            Self::Granted => "granted",
            Self::Denied => "denied",
        }
    }
}

const STATES: &[&str] = &["requested", "granted", "denied"];

impl Record for Mediator {
    const TABLE: &str = "mediators";
    const NOUN: &str = "mediator";
    const COLUMNS: &[Column<Self>] = &[Column::one_of("state", STATES, |one| one.state.name())];

    fn id(&self) -> &str {
        &self.id
    }
}

impl Record for Registration {
    const TABLE: &str = "registrations";
    const NOUN: &str = "registration";
    const IS_NEWS: bool = true;
    const COLUMNS: &[Column<Self>] = &[
        Column::plain("mediator_id", |one| &one.mediator_id),
        Column::one_of("state", STATES, |one| one.state.name()),
    ];

    fn due_at(&self) -> Option<Timestamp> {
        (self.state == State::Requested).then_some(self.ask_again_at)
    }

    fn id(&self) -> &str {
        &self.id
    }
}

/// For a user's wallet this is a step of the host, which commits first, as keys do.
pub(super) async fn register(
    work: &Work<'_>,
    mediator: Option<&Mediator>,
    identity: &Identity,
) -> Result<()> {
    let Some(guest) = &work.agent.guest else {
        return enlist(work, mediator, identity, None).await;
    };
    transact!(&guest.host, None, |host| {
        inbox::listen(host, &guest.profile, identity)?;
        enlist(host, mediator, identity, Some(&guest.profile)).await
    })
}

/// Puts a DID on its mediator's list.
async fn enlist(
    work: &Work<'_>,
    mediator: Option<&Mediator>,
    identity: &Identity,
    wallet: Option<&str>,
) -> Result<()> {
    let Some(mediator) = mediator else { return Ok(()) };
    let document = identity.document();
    let is_v2 = document.endpoints().iter().any(|endpoint| endpoint.takes_v2());
    let is_aries = !is_v2 || document.endpoints().iter().any(|endpoint| endpoint.v1);
    // A key on the 25519 curve has one name in both of its forms.
    let mut keys = document.messaging_keys();
    keys.retain(|key| is_aries && key.kind() != KeyType::X25519);
    let mut recipients: Vec<String> = keys.iter().map(key::did_of).collect();
    recipients.extend(is_v2.then(|| identity.did().to_owned()));
    recipients.dedup();
    let thread_id = update(work, mediator, Action::Add, &recipients).await?;
    work.tx.put(&Registration {
        id: registration_id(work.agent, identity.did()),
        did: identity.did().to_owned(),
        mediator_id: mediator.id.clone(),
        wallet: wallet.map(str::to_owned),
        unconfirmed: recipients.clone(),
        recipients,
        thread_id,
        state: State::Requested,
        ask_again_at: work.now + work.agent.config.mediation.poll * POLLS_TO_CONFIRM,
    })
}

/// Whether a DID of ours is on a mediator's list.
pub async fn is_mediated(work: &Work<'_>, did: &str) -> Result<bool> {
    Ok(of(work, did).await?.is_some())
}

pub(super) async fn of(work: &Work<'_>, did: &str) -> Result<Option<Registration>> {
    match &work.agent.guest {
        Some(guest) => guest.host.store.get(&registration_id(&guest.host, did)).await,
        None => work.tx.get(&registration_id(work.agent, did)).await,
    }
}

/// Undoes [`register`].
pub async fn release(work: &Work<'_>, did: &str) -> Result<()> {
    let Some(guest) = &work.agent.guest else { return delist(work, did).await };
    let identity = work.agent.wallet.require_identity(did).await?;
    transact!(&guest.host, None, |host| {
        inbox::stop_listening(host, &identity).await?;
        delist(host, did).await
    })
}

/// Takes every DID of a profile that has been erased off its mediator's list.
pub async fn release_all(work: &Work<'_>, wallet: &str) -> Result<()> {
    let all = work.agent.store.all::<Registration>(&Filter::NONE).await?;
    for registration in all.iter().filter(|one| one.wallet.as_deref() == Some(wallet)) {
        delist(work, &registration.did).await?;
    }
    Ok(())
}

/// Takes a DID of ours off its mediator's list, if it is on one.
async fn delist(work: &Work<'_>, did: &str) -> Result<()> {
    let id = registration_id(work.agent, did);
    let Some(registration) = work.tx.get::<Registration>(&id).await? else { return Ok(()) };
    work.tx.delete(&registration);
    if let Some(mediator) = work.tx.get::<Mediator>(&registration.mediator_id).await? {
        update(work, &mediator, Action::Remove, &registration.recipients).await?;
    }
    Ok(())
}

/// Repeats an update that has had no answer, unless the mediator cannot be reached.
pub async fn ask_again(work: &Work<'_>, mut registration: Registration) -> Result<()> {
    let mediator: Mediator = work.tx.require(&registration.mediator_id).await?;
    let unsent = Filter::equal("lane", &mediator.id).and(Filter::equal("state", "pending"));
    if work.agent.store.count::<Delivery>(&unsent.and(Filter::equal("retried", "true"))).await? == 0
    {
        registration.thread_id =
            update(work, &mediator, Action::Add, &registration.unconfirmed).await?;
    }
    registration.ask_again_at = work.now + work.agent.config.mediation.poll * POLLS_TO_CONFIRM;
    work.tx.put(&registration)
}

/// Stops using the peer of a connection as a mediator.
pub async fn forget(work: &Work<'_>, connection_id: &str) -> Result<()> {
    let Some(mediator) = work.tx.get::<Mediator>(connection_id).await? else { return Ok(()) };
    let listed = Filter::equal("mediator_id", connection_id);
    work.tx.find::<Registration>(&listed).await?.iter().for_each(|one| work.tx.delete(one));
    work.tx.delete(&mediator);
    emit(work, "mediator.deleted", json!({"id": connection_id})).await
}

/// Waits a little for a mediator to confirm `did`, since it would drop an answer that came first.
pub async fn confirmed(agent: &Agent, did: &str) -> Result<()> {
    let agent = agent.host();
    let (id, mut changes) = (registration_id(agent, did), agent.store.watch::<Registration>());
    let deadline = tokio::time::Instant::now() + REGISTRATION_WAIT;
    loop {
        match agent.store.get::<Registration>(&id).await?.map(|registration| registration.state) {
            None | Some(State::Granted) => return Ok(()),
            Some(State::Denied) => return Err(Error::forbidden("the mediator refused our DID")),
            Some(State::Requested) => {
                if tokio::time::timeout_at(deadline, changes.changed()).await.is_err() {
                    return Err(Error::unavailable("the mediator has not confirmed our DID yet"));
                }
            }
        }
    }
}

/// Sends an update, and returns its thread.
async fn update(
    work: &Work<'_>,
    mediator: &Mediator,
    action: Action,
    recipients: &[String],
) -> Result<String> {
    let change = |one: &String| Change { recipient: one.clone(), action, outcome: None };
    let update = Coordination::Update(recipients.iter().map(change).collect());
    let message = update.write(mediator.protocol, mediator.protocol.layout());
    let thread = message.id.clone();
    super::connections::send(work, &work.tx.require(&mediator.id).await?, message).map(|()| thread)
}

fn registration_id(agent: &Agent, did: &str) -> String {
    agent.store.blind(&["registration", canonical(did)])
}
