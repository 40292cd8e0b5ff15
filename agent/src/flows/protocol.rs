//! What a protocol must say for itself, and how other code reaches the protocols without naming one.

use std::sync::OnceLock;

use async_trait::async_trait;
use nuncio_envelope::Message;
use nuncio_machines::problem::Problem;
use nuncio_machines::review::Verdict;
use serde_json::{Map, Value};

use super::choices::{Accept, Counter, Decline};
use super::view::ExchangeView;
use crate::base::error::{Error, Result};
use crate::peers::connections::Connection;
use crate::peers::exchanges::Exchange;
use crate::peers::machine::{self, MachineKind};
use crate::runtime::access::Caller;
use crate::runtime::work::Work;

/// The protocols call one another through this, since one may end a connection that another uses,
/// or deliver a message that was held. Importing the table would close a circle.
static TABLE: OnceLock<Table> = OnceLock::new();

pub type Table = &'static [&'static dyn Protocol];

/// One protocol. All of it runs inside one step, so nothing counts unless that step commits.
/// A protocol without exchanges needs only the first two methods.
#[async_trait]
pub trait Protocol: Sync {
    /// Whether a message is for this protocol. The first in the table that says so gets it.
    fn takes(&self, connection: &Connection, message: &Message) -> bool;

    /// Acts on a message, and queues any reply. Returns an answer that needs no commit.
    async fn receive(&self, work: &Work<'_>, incoming: Incoming<'_>) -> Result<Option<Message>>;

    /// Acts on a problem report if it is about something of this protocol's, and says whether it was.
    async fn report(&self, _: &Work<'_>, _: &Incoming<'_>, _: &Problem) -> Result<bool> {
        Ok(false)
    }

    /// The machine that its exchanges hold. The remaining methods get only such exchanges.
    fn machine(&self) -> Option<MachineKind> {
        None
    }

    /// Adds what the API shows of an exchange beyond its state.
    fn describe(&self, _: &Exchange, _: &mut ExchangeView) {}

    /// The options of an accept or a decline that mean something now. Any other is refused.
    fn options(&self, _: &Exchange) -> &'static [&'static str] {
        &[]
    }

    /// Moves an exchange on for another cause than a message.
    async fn act(&self, _: &Work<'_>, exchange: &mut Exchange, cause: Cause<'_>) -> Result<()> {
        Err(cause.refusal(exchange))
    }
}

/// A message from the peer of a connection.
pub struct Incoming<'a> {
    pub connection: &'a mut Connection,
    pub message: &'a Message,
    /// Whether the peer encrypted it to us. Anyone can pass on a message that is only signed.
    pub authcrypted: bool,
}

/// What moves an exchange, other than its peer.
#[derive(Clone, Copy)]
pub enum Cause<'a> {
    Accept(&'a Accept, &'a Caller),
    Decline(&'a Decline, &'a Caller),
    Counter(&'a Counter),
    /// Its time has run out, as this sentence says.
    Deadline(&'a str),
    /// Its connection is ending, for this reason.
    Disconnected(&'a Connection, &'a str),
    /// The submission that it made has been decided.
    Reviewed(Reviewed<'a>),
}

/// A verdict, with what the presentation showed.
#[derive(Clone, Copy)]
pub struct Reviewed<'a> {
    pub verdict: &'a Verdict,
    pub holder: &'a str,
    pub fields: &'a Map<String, Value>,
}

impl Cause<'_> {
    /// The error of a protocol in which this cannot happen.
    pub fn refusal(self, exchange: &Exchange) -> Error {
        let what = if matches!(self, Self::Counter(_)) { "a counter" } else { "this" };
        Error::wrong_state(format!("{what} is not possible in {}", exchange.protocol()))
    }
}

/// Makes the protocols known. It must come before any exchange is read.
pub fn install(table: Table) {
    machine::register(table.iter().filter_map(|protocol| protocol.machine()));
    TABLE.get_or_init(|| table);
}

pub fn all() -> Table {
    TABLE.get().copied().unwrap_or_default()
}

/// The protocol that an exchange belongs to.
pub fn of(exchange: &Exchange) -> Result<&'static dyn Protocol> {
    let is_its = |kind: MachineKind| kind.tag == exchange.machine.tag();
    let found = all().iter().find(|protocol| protocol.machine().is_some_and(is_its));
    found.copied().ok_or_else(|| Error::storage("an exchange belongs to no protocol"))
}

/// Has the protocol of `exchange` act on `cause`.
pub async fn act(work: &Work<'_>, exchange: &mut Exchange, cause: Cause<'_>) -> Result<()> {
    of(exchange)?.act(work, exchange, cause).await
}

/// An exchange as the API shows it.
pub fn view(exchange: Exchange) -> ExchangeView {
    let mut view = ExchangeView::of(&exchange);
    of(&exchange).iter().for_each(|protocol| protocol.describe(&exchange, &mut view));
    view
}
