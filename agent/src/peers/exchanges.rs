//! Exchanges: one machine's state on one thread, with its history and its deadline.

use nuncio_credentials::Timestamp;
use nuncio_envelope::Message;
use nuncio_machines::approval::Approval;
use nuncio_machines::dialect::Redirect;
use nuncio_machines::introduce::Introduction;
use nuncio_machines::mediation::coordinate::Application;
use nuncio_machines::present_proof::{self, Input, Proof, ProofMessage, Role, State};
use nuncio_machines::{Awaiting, issue_credential};
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::connections::{self, Connection};
use crate::base::error::{Error, Result};
use crate::base::text::new_id;
use crate::flows::connect::handshake::HandshakeRecord;
use crate::flows::issue_credential::exchange::IssuanceRecord;
use crate::runtime::events::emit;
use crate::runtime::work::Work;
use crate::storage::records::{Column, Record};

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
    /// For a holder: where the peer sends its browser.
    pub redirect: Option<Redirect>,
    pub history: Vec<Turn>,
    pub created_at: Timestamp,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Machine {
    Proof(Box<Proof>),
    Approval(Approval),
    Mediation(Application),
    Handshake(Box<HandshakeRecord>),
    Introduction(Box<Introduction>),
    Issuance(Box<IssuanceRecord>),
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
pub struct Thread {
    id: String,
    exchange_id: String,
}

impl Record for Exchange {
    const TABLE: &str = "exchanges";
    const NOUN: &str = "exchange";
    const IS_NEWS: bool = true;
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
            redirect: None,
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
            _ => Err(not_a("an exchange of presentations")),
        }
    }

    pub fn proof_mut(&mut self) -> Result<&mut Proof> {
        match &mut self.machine {
            Machine::Proof(proof) => Ok(proof),
            _ => Err(not_a("an exchange of presentations")),
        }
    }

    pub fn deal(&self) -> Result<&IssuanceRecord> {
        match &self.machine {
            Machine::Issuance(record) => Ok(record),
            _ => Err(not_a("an issuance")),
        }
    }

    pub fn deal_mut(&mut self) -> Result<&mut IssuanceRecord> {
        match &mut self.machine {
            Machine::Issuance(record) => Ok(record),
            _ => Err(not_a("an issuance")),
        }
    }

    /// The submission that awaits, or had, a review in it.
    pub fn submission_id(&self) -> Option<&str> {
        match &self.machine {
            Machine::Proof(proof) => proof.submission_id(),
            Machine::Issuance(record) => record.issuance.submission_id(),
            _ => None,
        }
    }

    /// Refuses a peer's message that comes after the deadline, before the sweep has acted on that.
    pub fn require_in_time(&self, work: &Work<'_>) -> Result<()> {
        // In a user's wallet it may have come long before it is read. Those are taken before the sweep.
        let is_late = work.agent.guest.is_none()
            && self.awaiting() != Awaiting::None
            && self.due_at.is_some_and(|end| end <= work.now);
        if is_late { Err(Error::wrong_state("the exchange has timed out")) } else { Ok(()) }
    }

    pub fn opening_mut(&mut self) -> Result<&mut HandshakeRecord> {
        match &mut self.machine {
            Machine::Handshake(record) => Ok(record),
            _ => Err(not_a("a handshake")),
        }
    }

    pub fn introduction_mut(&mut self) -> Result<&mut Introduction> {
        match &mut self.machine {
            Machine::Introduction(introduction) => Ok(introduction),
            _ => Err(not_a("an introduction")),
        }
    }

    pub fn awaiting(&self) -> Awaiting {
        match &self.machine {
            Machine::Proof(proof) => proof.awaiting(),
            Machine::Approval(approval) => approval.awaiting(),
            Machine::Mediation(application) => application.approval.awaiting(),
            Machine::Handshake(record) => record.handshake.awaiting(),
            Machine::Introduction(introduction) => introduction.awaiting(),
            Machine::Issuance(record) => record.issuance.awaiting(),
        }
    }

    pub fn state(&self) -> &'static str {
        match &self.machine {
            Machine::Proof(proof) => proof.state().name(),
            Machine::Approval(approval) => approval.state().name(),
            Machine::Mediation(application) => application.approval.state().name(),
            Machine::Handshake(record) => record.handshake.state().name(),
            Machine::Introduction(introduction) => introduction.state().name(),
            Machine::Issuance(record) => record.issuance.state().name(),
        }
    }

    pub fn protocol(&self) -> &'static str {
        match &self.machine {
            Machine::Proof(proof) if proof.dialect().is_version_2() => "present-proof/2.0",
            Machine::Proof(_) => "present-proof/3.0",
            Machine::Issuance(record) if record.issuance.dialect().is_version_2() => {
                "issue-credential/2.0"
            }
            Machine::Issuance(_) => "issue-credential/3.0",
            Machine::Handshake(record) => record.handshake.protocol().name(),
            Machine::Introduction(_) => "introduce/1.0",
            Machine::Approval(_) => "out-of-band/2.0",
            Machine::Mediation(application) => application.version.name(),
        }
    }

    pub fn role(&self) -> &'static str {
        match &self.machine {
            Machine::Proof(proof) => proof.role().name(),
            Machine::Approval(_) => "inviter",
            Machine::Mediation(_) => "mediator",
            Machine::Handshake(record) => record.handshake.role().name(),
            Machine::Introduction(introduction) => introduction.role().name(),
            Machine::Issuance(record) => record.issuance.role().name(),
        }
    }

    fn next_due(&self, work: &Work<'_>) -> Option<Timestamp> {
        let timeouts = &work.agent.config.timeouts;
        if let Ok(IssuanceRecord { issuance, .. }) = self.deal() {
            use issue_credential::{Role, State};
            match (issuance.role(), issuance.state()) {
                (Role::Issuer, State::PendingReview) => return None,
                (Role::Holder, State::RequestSent | State::PendingReview) => {
                    return Some(work.now + timeouts.review + timeouts.exchange);
                }
                _ => {}
            }
        }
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

/// Refuses a peer that has opened more exchanges than the operator has decided on.
pub async fn require_room(work: &Work<'_>, connection_id: &str) -> Result<()> {
    let (undecided, most) =
        ("connection_id = ? AND awaiting = 'operator'", work.agent.config.load.open_exchanges);
    if work
        .agent
        .store
        .count_where::<Exchange>(undecided, vec![work.agent.store.key(connection_id).into()])
        .await?
        >= most as i64
    {
        return Err(Error::forbidden(format!(
            "{most} exchanges on this connection await a decision already (load.open_exchanges)"
        )));
    }
    Ok(())
}

/// Our exchange on a connection's thread, in `role`.
pub async fn on_thread(
    work: &Work<'_>,
    connection_id: &str,
    thread: &str,
    role: &str,
) -> Result<Option<Exchange>> {
    match work.tx.get::<Thread>(&thread_id(work, connection_id, thread, role)).await? {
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

/// Sends a message on the exchange's thread, or starts that thread, and writes the exchange.
pub async fn say(work: &Work<'_>, exchange: &mut Exchange, mut message: Message) -> Result<()> {
    message.thid.clone_from(&exchange.thread);
    exchange.thread = Some(message.thread().to_owned());
    connections::send(work, &connection_of(work, exchange).await?, message)?;
    save(work, exchange).await
}

pub async fn connection_of(work: &Work<'_>, exchange: &Exchange) -> Result<Connection> {
    work.tx.require(exchange.connection_id.as_deref().unwrap_or_default()).await
}

/// The exchange in which a connection is being made.
pub async fn handshake_of(work: &Work<'_>, connection: &Connection) -> Result<Exchange> {
    work.tx.require(connection.exchange_id.as_deref().unwrap_or_default()).await
}

fn thread_id(work: &Work<'_>, connection_id: &str, thread: &str, role: &str) -> String {
    work.agent.store.blind(&[connection_id, thread, role])
}

fn not_a(kind: &str) -> Error {
    Error::wrong_state(format!("this can be done only in {kind}"))
}
