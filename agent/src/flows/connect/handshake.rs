//! A handshake, with what the agent is to do during and after it.

use nuncio_did::method::aries::Method;
use nuncio_envelope::Message;
use nuncio_machines::handshake::{self, Handshake, Protocol};
use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};
use crate::base::text::bounded;
use crate::flows::ending::end_connection;
use crate::peers::connections::{self, Connection, MAX_LABEL};
use crate::peers::exchanges::{Exchange, connection_of, save};
use crate::peers::machine::{Deadline, Machine, Position};
use crate::runtime::work::Work;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HandshakeRecord {
    pub handshake: Handshake,
    pub choices: HandshakeOptions,
    /// For a requester: the invitation's request.
    pub attached: Option<Message>,
    /// For a responder: the key that the request came from.
    pub requester_key: Option<String>,
}

/// How we appear to the peer.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct HandshakeOptions {
    pub label: Option<String>,
    pub did_method: Option<Method>,
    /// A DID of the operator's, in place of a new one.
    pub my_did: Option<String>,
}

impl Machine for HandshakeRecord {
    const TAG: &str = "handshake";
    const NOUN: &str = "a handshake";

    fn position(&self) -> Position {
        Position {
            protocol: self.handshake.protocol().name(),
            role: self.handshake.role().name(),
            state: self.handshake.state().name(),
            awaiting: self.handshake.awaiting(),
            deadline: Deadline::Usual,
        }
    }
}

impl HandshakeRecord {
    pub fn new(handshake: Handshake, choices: HandshakeOptions) -> Self {
        Self { handshake, choices, attached: None, requester_key: None }
    }
}

impl HandshakeOptions {
    /// These choices, with `earlier` for those that were not made.
    pub fn or(self, earlier: &Self) -> Self {
        let did = if self.did_method.is_some() || self.my_did.is_some() { &self } else { earlier };
        let (did_method, my_did) = (did.did_method, did.my_did.clone());
        Self { label: self.label.or(earlier.label.clone()), did_method, my_did }
    }

    pub fn validate(&self, protocol: Protocol) -> Result<()> {
        bounded("label", self.label.as_deref(), MAX_LABEL)?;
        match self.did_method {
            Some(_) if self.my_did.is_some() => {
                Err(Error::invalid("didMethod cannot go with a DID that is made already"))
            }
            Some(method)
                if protocol == Protocol::Connections10 && method != Method::Unqualified =>
            {
                Err(Error::invalid("with connections/1.0, didMethod can only be unqualified"))
            }
            _ => Ok(()),
        }
    }
}

/// Ends a handshake, and its connection with it.
pub async fn stop_handshake(
    work: &Work<'_>,
    exchange: &mut Exchange,
    outcome: handshake::State,
    reason: &str,
) -> Result<()> {
    let mut connection = connection_of(work, exchange).await?;
    close_handshake(work, exchange, &connection, outcome, reason).await?;
    end_connection(work, &mut connection, reason).await
}

pub async fn close_handshake(
    work: &Work<'_>,
    exchange: &mut Exchange,
    connection: &Connection,
    outcome: handshake::State,
    reason: &str,
) -> Result<()> {
    let record = exchange.machine_mut::<HandshakeRecord>()?;
    record.attached = None;
    if let Some(report) = record.handshake.stop(outcome, reason)? {
        connections::send(work, connection, report)?;
    }
    save(work, exchange).await
}

/// The exchange in which a connection is being made.
pub async fn handshake_of(work: &Work<'_>, connection: &Connection) -> Result<Exchange> {
    work.tx.require(connection.exchange_id.as_deref().unwrap_or_default()).await
}
