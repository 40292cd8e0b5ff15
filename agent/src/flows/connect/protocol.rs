//! How the handshakes take part in the table.

use async_trait::async_trait;
use nuncio_envelope::Message;
use nuncio_machines::aries::HANGUP;
use nuncio_machines::connection::State;
use nuncio_machines::problem::Problem;
use nuncio_machines::{Awaiting, handshake, mercury, message_name, out_of_band};

use super::handshake::{
    HandshakeOptions, HandshakeRecord, close_handshake, handshake_of, stop_handshake,
};
use super::{purpose, requester, responder};
use crate::base::error::{Error, Result};
use crate::flows::choices::Accept;
use crate::flows::ending;
use crate::flows::protocol::{Cause, Incoming, Protocol};
use crate::flows::view::ExchangeView;
use crate::peers::connections::{self, Connection};
use crate::peers::exchanges::{self, Exchange};
use crate::peers::machine::MachineKind;
use crate::runtime::work::Work;

/// DID exchange and connections 1.0, with reuse, hang-ups, and the opening message of Identus.
pub struct Handshakes;

#[async_trait]
impl Protocol for Handshakes {
    fn takes(&self, connection: &Connection, message: &Message) -> bool {
        let is_opener = || {
            message_name(&message.kind, mercury::PROTOCOL).is_some() && !Problem::is_report(message)
        };
        is_under_way(connection) || is_reuse(message) || message.kind == HANGUP || is_opener()
    }

    async fn receive(&self, work: &Work<'_>, incoming: Incoming<'_>) -> Result<Option<Message>> {
        let Incoming { connection, message, .. } = incoming;
        if is_under_way(connection) {
            interrupt(work, connection, message).await?;
        } else if is_reuse(message) {
            responder::reuse(work, connection, message).await?;
        } else if message.kind == HANGUP {
            ending::end_connection(work, connection, "the peer ended it").await?;
        } else if message_name(&message.kind, mercury::PROTOCOL) == Some("request") {
            connections::send(work, connection, mercury::respond(message))?;
            purpose::follow_up_own(work, connection, mercury::DIALECT).await?;
        }
        Ok(None)
    }

    fn machine(&self) -> Option<MachineKind> {
        Some(MachineKind::of::<HandshakeRecord>())
    }

    fn describe(&self, exchange: &Exchange, view: &mut ExchangeView) {
        let Ok(record) = exchange.machine::<HandshakeRecord>() else { return };
        view.reason = record.handshake.reason().map(str::to_owned);
    }

    fn options(&self, exchange: &Exchange) -> &'static [&'static str] {
        match exchange.role() == handshake::Role::Requester.name() {
            true => &["label", "didMethod", "myDid"],
            false => &["didMethod", "myDid"],
        }
    }

    async fn act(&self, work: &Work<'_>, exchange: &mut Exchange, cause: Cause<'_>) -> Result<()> {
        match cause {
            Cause::Accept(Accept { label, did_method, my_did, .. }, _) => {
                let options = HandshakeOptions {
                    label: label.clone(),
                    did_method: *did_method,
                    my_did: my_did.clone(),
                };
                accept(work, exchange, &options).await
            }
            Cause::Decline(decline, _) => {
                stop_handshake(work, exchange, handshake::State::Declined, decline.told()).await
            }
            Cause::Deadline(late) => {
                stop_handshake(work, exchange, handshake::State::Expired, late).await
            }
            Cause::Disconnected(connection, reason) => {
                close_handshake(work, exchange, connection, handshake::State::Abandoned, reason)
                    .await
            }
            Cause::Counter(_) | Cause::Reviewed(_) => Err(cause.refusal(exchange)),
        }
    }
}

fn is_under_way(connection: &Connection) -> bool {
    connection.state() != State::Active && connection.wire().is_ok()
}

fn is_reuse(message: &Message) -> bool {
    message_name(&message.kind, out_of_band::PROTOCOL_V1) == Some("handshake-reuse")
}

/// Takes the invitation or the request that waits in `exchange`.
async fn accept(
    work: &Work<'_>,
    exchange: &mut Exchange,
    choices: &HandshakeOptions,
) -> Result<()> {
    let mut connection = exchanges::connection_of(work, exchange).await?;
    let record = exchange.machine_mut::<HandshakeRecord>()?;
    record.choices = choices.clone().or(&record.choices);
    match connection.state() {
        State::Invited => requester::request(work, exchange, &mut connection).await,
        _ => responder::respond(work, exchange, &mut connection).await,
    }
}

/// In the middle of a handshake, a peer that we know can only call it off.
pub async fn interrupt(work: &Work<'_>, connection: &Connection, message: &Message) -> Result<()> {
    let mut exchange = handshake_of(work, connection).await?;
    if !Problem::is_report(message) || exchange.awaiting() == Awaiting::None {
        return Err(Error::wrong_state("the connection request has not been answered"));
    }
    let reason = format!("the peer refused: {}", Problem::parse(message).text());
    stop_handshake(work, &mut exchange, handshake::State::Rejected, &reason).await
}
