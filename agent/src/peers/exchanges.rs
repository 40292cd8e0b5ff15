//! Exchanges: one machine's state on one thread, with its history and its deadline.

use nuncio_credentials::Timestamp;
use nuncio_envelope::Message;
use nuncio_machines::Awaiting;
use nuncio_machines::dialect::Redirect;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::connections::{self, Connection};
use super::machine::{AnyMachine, Deadline, Machine};
use crate::base::error::{Error, Result};
use crate::base::text::new_id;
use crate::runtime::events::emit;
use crate::runtime::work::Work;
use crate::storage::records::{Column, Filter, Record};

/// A negotiation can go round for ever, but its record may not grow for ever.
const MAX_HISTORY: usize = 64;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Exchange {
    pub id: String,
    /// Absent while the request waits in an invitation that nobody has answered.
    pub connection_id: Option<String>,
    pub machine: AnyMachine,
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
    pub fn new(machine: impl Machine, connection_id: Option<&str>, now: Timestamp) -> Self {
        let connection_id = connection_id.map(str::to_owned);
        Self {
            id: new_id(),
            connection_id,
            machine: AnyMachine::new(machine),
            thread: None,
            parent_thread: None,
            due_at: None,
            redirect: None,
            history: Vec::new(),
            created_at: now,
        }
    }

    /// Its machine, if that is an `M`.
    pub fn machine<M: Machine>(&self) -> Result<&M> {
        self.machine.get()
    }

    pub fn machine_mut<M: Machine>(&mut self) -> Result<&mut M> {
        self.machine.get_mut()
    }

    pub fn awaiting(&self) -> Awaiting {
        self.machine.position().awaiting
    }

    pub fn state(&self) -> &'static str {
        self.machine.position().state
    }

    pub fn protocol(&self) -> &'static str {
        self.machine.position().protocol
    }

    pub fn role(&self) -> &'static str {
        self.machine.position().role
    }

    /// Refuses a peer's message that comes after the deadline, before the sweep has acted on that.
    pub fn require_in_time(&self, work: &Work<'_>) -> Result<()> {
        // A message for a user's wallet may have come in time, and be read only when that is opened.
        let is_late = work.agent.guest.is_none()
            && self.awaiting() != Awaiting::None
            && self.due_at.is_some_and(|end| end <= work.now);
        if is_late { Err(Error::wrong_state("the exchange has timed out")) } else { Ok(()) }
    }

    fn next_due(&self, work: &Work<'_>) -> Option<Timestamp> {
        let timeouts = &work.agent.config.timeouts;
        match self.machine.position().deadline {
            _ if self.awaiting() == Awaiting::None => Some(work.purge_at()),
            Deadline::Usual => Some(work.now + timeouts.exchange),
            Deadline::AfterTheirReview => Some(work.now + timeouts.review + timeouts.exchange),
            Deadline::OfOurReview => None,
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

fn thread_id(work: &Work<'_>, connection_id: &str, thread: &str, role: &str) -> String {
    work.agent.store.blind(&[connection_id, thread, role])
}

/// Deletes an exchange, with the threads that lead to it.
pub async fn delete(work: &Work<'_>, exchange: &Exchange) -> Result<()> {
    let threads = work.tx.find::<Thread>(&Filter::equal("exchange_id", &exchange.id)).await?;
    threads.iter().for_each(|thread| work.tx.delete(thread));
    work.tx.delete(exchange);
    Ok(())
}
