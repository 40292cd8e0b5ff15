//! Exchanges: one machine's state on one thread, with its history and its deadline.

mod view;

use nuncio_credentials::Timestamp;
use nuncio_envelope::Message;
use nuncio_machines::Awaiting;
use nuncio_machines::approval::{self, Approval, Held};
use nuncio_machines::connection::State as ConnectionState;
use nuncio_machines::present_proof::{self, Input, Proof, ProofMessage, Role, State};
use nuncio_machines::problem;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;
pub use view::ExchangeView;

use crate::agent::Work;
use crate::connections::{self, Connection};
use crate::error::{Error, Result};
use crate::events::emit;
use crate::store::{Column, Filter, Record};
use crate::text::new_id;

/// A negotiation can go round for ever, but its record may not grow for ever.
const MAX_HISTORY: usize = 64;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Exchange {
    pub id: String,
    /// Absent while the request waits in an invitation that nobody has answered.
    pub connection_id: Option<String>,
    pub machine: Machine,
    /// The thread that our next message goes on.
    pub thread: Option<String>,
    pub parent_thread: Option<String>,
    /// The deadline while it is open, and the end of its retention afterwards.
    pub due_at: Option<Timestamp>,
    history: Vec<Turn>,
    created_at: Timestamp,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Machine {
    Proof(Box<Proof>),
    Approval(Approval),
}

/// A state that an exchange entered.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Turn {
    state: String,
    at: Timestamp,
    /// The token or connection that acted.
    #[serde(skip_serializing_if = "Option::is_none")]
    by: Option<String>,
}

/// Leads from a connection, a thread and our role to their exchange.
#[derive(Serialize, Deserialize)]
struct Thread {
    id: String,
    exchange_id: String,
}

impl Record for Exchange {
    const TABLE: &str = "exchanges";
    const NOUN: &str = "exchange";
    const COLUMNS: &[Column<Self>] = &[
        Column::word("state", |one| one.state()),
        Column::word("protocol", |one| one.protocol()),
        Column::word("role", |one| one.role()),
        Column::plain("connection_id", |one| one.connection_id.as_deref().unwrap_or_default()),
        Column::one_of("awaiting", &["operator", "peer", "none"], |one| match one.awaiting() {
            Awaiting::Operator => "operator",
            Awaiting::Peer => "peer",
            Awaiting::None => "none",
        }),
    ];

    fn id(&self) -> &str {
        &self.id
    }

    fn due_at(&self) -> Option<Timestamp> {
        self.due_at
    }
}

impl Record for Thread {
    const TABLE: &str = "threads";
    const NOUN: &str = "thread";
    const COLUMNS: &[Column<Self>] = &[Column::plain("exchange_id", |thread| &thread.exchange_id)];

    fn id(&self) -> &str {
        &self.id
    }
}

impl Exchange {
    pub fn new(machine: Machine, connection_id: Option<&str>, now: Timestamp) -> Self {
        let connection_id = connection_id.map(str::to_owned);
        Self {
            id: new_id(),
            connection_id,
            machine,
            thread: None,
            parent_thread: None,
            due_at: None,
            history: Vec::new(),
            created_at: now,
        }
    }

    pub fn of_proof(
        role: Role,
        dialect: present_proof::Dialect,
        connection_id: Option<&str>,
        now: Timestamp,
    ) -> Self {
        Self::new(Machine::Proof(Box::new(Proof::new(role, dialect))), connection_id, now)
    }

    pub fn proof(&self) -> Result<&Proof> {
        match &self.machine {
            Machine::Proof(proof) => Ok(proof),
            Machine::Approval(_) => Err(not_a_proof()),
        }
    }

    pub fn proof_mut(&mut self) -> Result<&mut Proof> {
        match &mut self.machine {
            Machine::Proof(proof) => Ok(proof),
            Machine::Approval(_) => Err(not_a_proof()),
        }
    }

    pub fn awaiting(&self) -> Awaiting {
        match &self.machine {
            Machine::Proof(proof) => proof.awaiting(),
            Machine::Approval(approval) => approval.awaiting(),
        }
    }

    pub fn state(&self) -> &'static str {
        match &self.machine {
            Machine::Proof(proof) => proof.state().name(),
            Machine::Approval(approval) => approval.state().name(),
        }
    }

    fn protocol(&self) -> &'static str {
        match self.machine {
            Machine::Proof(_) => "present-proof/3.0",
            Machine::Approval(_) => "out-of-band/2.0",
        }
    }

    fn role(&self) -> &'static str {
        match &self.machine {
            Machine::Proof(proof) => proof.role().name(),
            Machine::Approval(_) => "inviter",
        }
    }

    fn next_due(&self, work: &Work<'_>) -> Option<Timestamp> {
        let timeouts = &work.agent.config.timeouts;
        match self.proof().ok().map(|proof| (proof.role(), proof.state())) {
            _ if self.awaiting() == Awaiting::None => Some(work.purge_at()),
            // The submission has the deadline.
            Some((Role::Verifier, State::PendingReview)) => None,
            Some((Role::Holder, State::PresentationSent | State::PendingReview)) => {
                Some(work.now + timeouts.review + timeouts.exchange)
            }
            _ => Some(work.now + timeouts.exchange),
        }
    }
}

/// Our exchange on a connection's thread, in `role`.
pub async fn on_thread(
    work: &Work<'_>,
    connection_id: &str,
    thread: &str,
    role: Role,
) -> Result<Option<Exchange>> {
    match work.tx.get::<Thread>(&thread_id(work, connection_id, thread, role.name())).await? {
        Some(thread) => work.tx.get(&thread.exchange_id).await,
        None => Ok(None),
    }
}

/// Takes one step of a proof exchange: its state, its message and its event go in one commit.
/// Returns the message if the exchange has no connection to send it on.
pub async fn step(
    work: &Work<'_>,
    exchange: &mut Exchange,
    input: Input<'_>,
) -> Result<Option<Message>> {
    let proof = exchange.proof_mut()?;
    let (outgoing, dialect) = (proof.step(input)?, proof.dialect());
    let mut unsent = None;
    if let Some(outgoing) = outgoing {
        let mut message = present_proof::encode(&outgoing, dialect, exchange.thread.as_deref());
        message.pthid = message.pthid.or(exchange.parent_thread.clone());
        exchange.thread = Some(message.thread().to_owned());
        if matches!(outgoing, ProofMessage::Request(_)) && dialect.threads_on_request() {
            claim_thread(work, exchange, &message.id).await?;
        }
        match &exchange.connection_id {
            Some(id) => connections::send(work, &work.tx.require(id).await?, message)?,
            None => unsent = Some(message),
        }
    }
    save(work, exchange).await.map(|()| unsent)
}

/// Writes an exchange, and logs its state if that is new.
pub async fn save(work: &Work<'_>, exchange: &mut Exchange) -> Result<()> {
    if let Some(thread) = &exchange.thread {
        claim_thread(work, exchange, thread).await?;
    }
    if exchange.history.last().is_none_or(|turn| turn.state != exchange.state()) {
        if exchange.history.len() == MAX_HISTORY {
            exchange.history.remove(1);
        }
        exchange.history.push(Turn {
            state: exchange.state().into(),
            at: work.now,
            by: work.actor(),
        });
        exchange.due_at = exchange.next_due(work);
        let data = json!({
            "id": exchange.id,
            "connectionId": exchange.connection_id,
            "protocol": exchange.protocol(),
            "role": exchange.role(),
            "state": exchange.state(),
            "awaiting": exchange.awaiting(),
        });
        emit(work, "exchange.updated", data).await?;
    }
    work.tx.put(exchange)
}

/// Gives the request that waited in an invitation to the connection that answered it.
pub async fn bind(work: &Work<'_>, id: &str, connection: &Connection) -> Result<()> {
    let Some(mut exchange) = work.tx.get::<Exchange>(id).await? else { return Ok(()) };
    (exchange.connection_id, exchange.due_at) =
        (Some(connection.id.clone()), exchange.next_due(work));
    save(work, &mut exchange).await
}

/// Lets messages on `thread` find the exchange, unless they already find another.
pub async fn claim_thread(work: &Work<'_>, exchange: &Exchange, thread: &str) -> Result<()> {
    let Some(connection_id) = &exchange.connection_id else { return Ok(()) };
    let id = thread_id(work, connection_id, thread, exchange.role());
    if work.tx.get::<Thread>(&id).await?.is_none() {
        work.tx.put(&Thread { id, exchange_id: exchange.id.clone() })?;
    }
    Ok(())
}

/// Ends the operator's decision on a connection, and returns the messages that waited for it.
pub async fn close_approval(
    work: &Work<'_>,
    exchange: &mut Exchange,
    outcome: approval::State,
) -> Result<Vec<Held>> {
    let Machine::Approval(approval) = &mut exchange.machine else { return Ok(Vec::new()) };
    let held = approval.close(outcome)?;
    save(work, exchange).await.map(|()| held)
}

/// Turns down a connection that waited for the operator, and tells the peer.
pub async fn refuse_connection(
    work: &Work<'_>,
    exchange: &mut Exchange,
    outcome: approval::State,
    reason: Option<&str>,
) -> Result<()> {
    close_approval(work, exchange, outcome).await?;
    let mut connection: Connection =
        work.tx.require(exchange.connection_id.as_deref().unwrap_or_default()).await?;
    let report = problem::CONNECTION_DECLINED
        .because(reason)
        .on(exchange.thread.as_deref().unwrap_or_default());
    connections::send(work, &connection, report)?;
    end_connection(work, &mut connection, reason.unwrap_or("the operator declined it")).await
}

/// Ends a connection, and every exchange that is open on it. A submission stays reviewable.
pub async fn end_connection(
    work: &Work<'_>,
    connection: &mut Connection,
    reason: &str,
) -> Result<()> {
    let open =
        Filter::equal("connection_id", &connection.id).and(Filter::equal("awaiting", "none").not());
    for mut exchange in work.tx.find::<Exchange>(&open).await? {
        match exchange.machine {
            _ if exchange.awaiting() == Awaiting::None => {}
            Machine::Proof(_) => drop(step(work, &mut exchange, Input::Disconnected).await?),
            Machine::Approval(_) => {
                drop(close_approval(work, &mut exchange, approval::State::Abandoned).await?)
            }
        }
    }
    connections::mark_ended(work, connection, reason).await
}

/// Times out or deletes an exchange whose time has come.
pub async fn on_due(work: &Work<'_>, mut exchange: Exchange) -> Result<()> {
    if exchange.awaiting() == Awaiting::None {
        work.tx
            .find::<Thread>(&Filter::equal("exchange_id", &exchange.id))
            .await?
            .iter()
            .for_each(|thread| work.tx.delete(thread));
        work.tx.delete(&exchange);
        return Ok(());
    }
    if let Machine::Approval(_) = exchange.machine {
        return refuse_connection(
            work,
            &mut exchange,
            approval::State::Expired,
            Some("nobody decided in time"),
        )
        .await;
    }
    let input =
        if is_cut_off(work, &exchange).await? { Input::Disconnected } else { Input::Deadline };
    step(work, &mut exchange, input).await.map(drop)
}

/// Whether the exchange's connection has ended or is gone.
async fn is_cut_off(work: &Work<'_>, exchange: &Exchange) -> Result<bool> {
    let Some(id) = &exchange.connection_id else { return Ok(false) };
    Ok(work
        .tx
        .get::<Connection>(id)
        .await?
        .is_none_or(|connection| connection.state() == ConnectionState::Ended))
}

fn thread_id(work: &Work<'_>, connection_id: &str, thread: &str, role: &str) -> String {
    work.agent.store.blind(&[connection_id, thread, role])
}

fn not_a_proof() -> Error {
    Error::wrong_state("a connection request can only be accepted or declined")
}
