//! A DIDComm v2 connection that waits for the operator, with the messages that came on it meanwhile.

use async_trait::async_trait;
use nuncio_envelope::Message;
use nuncio_machines::approval::{self, Approval, Held};
use nuncio_machines::connection::State;
use nuncio_machines::problem;

use super::handshake::handshake_of;
use crate::base::error::Result;
use crate::flows::ending::end_connection;
use crate::flows::protocol::{Cause, Incoming, Protocol};
use crate::flows::routing;
use crate::peers::connections::{self, Connection};
use crate::peers::exchanges::{self, Exchange, connection_of, save};
use crate::peers::machine::{Deadline, Machine, MachineKind, Position};
use crate::runtime::work::Work;

impl Machine for Approval {
    const TAG: &str = "approval";
    const NOUN: &str = "a connection request";

    fn position(&self) -> Position {
        Position {
            protocol: "out-of-band/2.0",
            role: "inviter",
            state: self.state().name(),
            awaiting: self.awaiting(),
            deadline: Deadline::Usual,
        }
    }
}

pub struct Approvals;

#[async_trait]
impl Protocol for Approvals {
    fn takes(&self, connection: &Connection, _: &Message) -> bool {
        connection.state() == State::Requested && connection.wire().is_err()
    }

    async fn receive(&self, work: &Work<'_>, incoming: Incoming<'_>) -> Result<Option<Message>> {
        let Incoming { connection, message, authcrypted } = incoming;
        let mut exchange = handshake_of(work, connection).await?;
        exchange.machine_mut::<Approval>()?.hold(Held { message: message.clone(), authcrypted })?;
        exchanges::save(work, &mut exchange).await.map(|()| None)
    }

    fn machine(&self) -> Option<MachineKind> {
        Some(MachineKind::of::<Approval>())
    }

    async fn act(&self, work: &Work<'_>, exchange: &mut Exchange, cause: Cause<'_>) -> Result<()> {
        match cause {
            Cause::Accept(..) => accept_connection(work, exchange).await,
            Cause::Decline(decline, _) => {
                refuse_connection(
                    work,
                    exchange,
                    approval::State::Declined,
                    decline.reason.as_deref(),
                )
                .await
            }
            Cause::Deadline(late) => {
                refuse_connection(work, exchange, approval::State::Expired, Some(late)).await
            }
            Cause::Disconnected(..) => {
                close_approval(work, exchange, approval::State::Abandoned).await.map(drop)
            }
            Cause::Counter(_) | Cause::Reviewed(_) => Err(cause.refusal(exchange)),
        }
    }
}

/// Ends the operator's decision on a connection, and returns the messages that waited for it.
pub async fn close_approval(
    work: &Work<'_>,
    exchange: &mut Exchange,
    outcome: approval::State,
) -> Result<Vec<Held>> {
    let held = exchange.machine_mut::<Approval>()?.close(outcome)?;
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
    let mut connection = connection_of(work, exchange).await?;
    let report = problem::CONNECTION_DECLINED
        .because(reason)
        .on(exchange.thread.as_deref().unwrap_or_default());
    connections::send(work, &connection, report)?;
    end_connection(work, &mut connection, reason.unwrap_or("the operator declined it")).await
}

pub async fn accept_connection(work: &Work<'_>, exchange: &mut Exchange) -> Result<()> {
    let waiting = close_approval(work, exchange, approval::State::Accepted).await?;
    let mut connection = exchanges::connection_of(work, exchange).await?;
    connection.relationship.accept()?;
    connections::update(work, &connection, "connection.active").await?;
    for held in waiting {
        if let Some(answer) =
            routing::deliver(work, &mut connection, &held.message, held.authcrypted).await?
        {
            connections::send(work, &connection, answer)?;
        }
    }
    Ok(())
}
