//! The ways in which an exchange ends early: a refusal, a deadline, or the end of its connection.

use nuncio_machines::approval::{self, Held};
use nuncio_machines::connection::State as ConnectionState;
use nuncio_machines::mediation::coordinate::Coordination;
use nuncio_machines::present_proof::Input;
use nuncio_machines::{Awaiting, handshake, introduce, issue_credential, problem};

use super::issue_credential::exchange::advance;
use crate::base::error::Result;
use crate::peers::connections::{self, Connection};
use crate::peers::exchanges::{Exchange, Machine, Thread, connection_of, save, say, step};
use crate::peers::invitations::{self, Invitation};
use crate::runtime::work::Work;
use crate::storage::records::Filter;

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
    let mut connection = connection_of(work, exchange).await?;
    let report = problem::CONNECTION_DECLINED
        .because(reason)
        .on(exchange.thread.as_deref().unwrap_or_default());
    connections::send(work, &connection, report)?;
    end_connection(work, &mut connection, reason.unwrap_or("the operator declined it")).await
}

/// Ends a request for mediation without a grant, and tells the peer if it is still there.
pub async fn deny_mediation(
    work: &Work<'_>,
    exchange: &mut Exchange,
    outcome: approval::State,
) -> Result<()> {
    let Machine::Mediation(application) = &mut exchange.machine else { return Ok(()) };
    application.approval.close(outcome)?;
    if outcome == approval::State::Abandoned {
        return save(work, exchange).await;
    }
    let denial = Coordination::Deny.write(application.version, application.layout);
    say(work, exchange, denial).await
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

/// Ends an introduction. The other party hears that it is off, but not why.
pub async fn stop_introduction(
    work: &Work<'_>,
    exchange: &mut Exchange,
    outcome: introduce::State,
    reason: &str,
) -> Result<()> {
    close_introduction(work, exchange, outcome, reason).await?;
    call_off_partner(work, exchange).await
}

/// Ends the introducer's exchange with the other party, if that is open.
pub async fn call_off_partner(work: &Work<'_>, exchange: &mut Exchange) -> Result<()> {
    let Some(id) = &exchange.introduction_mut()?.partner_id else { return Ok(()) };
    match work.tx.get::<Exchange>(id).await? {
        Some(mut partner) if partner.awaiting() != Awaiting::None => {
            close_introduction(
                work,
                &mut partner,
                introduce::State::Abandoned,
                "the other party did not agree",
            )
            .await
        }
        _ => Ok(()),
    }
}

/// Withdraws the invitation that was made for an introduction, unless it has been used.
pub async fn withdraw_own_invitation(work: &Work<'_>, exchange: &mut Exchange) -> Result<()> {
    let id = exchange.introduction_mut()?.invitation_id.take().unwrap_or_default();
    match work.tx.get::<Invitation>(&id).await? {
        Some(mut invitation) => invitations::expire(work, &mut invitation).await,
        None => Ok(()),
    }
}

/// Ends a connection, and every exchange that is open on it. A submission stays reviewable.
pub async fn end_connection(
    work: &Work<'_>,
    connection: &mut Connection,
    reason: &str,
) -> Result<()> {
    let open =
        Filter::equal("connection_id", &connection.id).and(Filter::equal("awaiting", "none").not());
    for found in work.tx.find::<Exchange>(&open).await? {
        // Ending one exchange may have ended the next.
        let mut exchange: Exchange = work.tx.require(&found.id).await?;
        match exchange.machine {
            _ if exchange.awaiting() == Awaiting::None => {}
            Machine::Proof(_) => drop(step(work, &mut exchange, Input::Disconnected).await?),
            Machine::Issuance(_) => {
                drop(advance(work, &mut exchange, issue_credential::Input::Disconnected).await?)
            }
            Machine::Mediation(_) => {
                deny_mediation(work, &mut exchange, approval::State::Abandoned).await?
            }
            Machine::Approval(_) => {
                drop(close_approval(work, &mut exchange, approval::State::Abandoned).await?)
            }
            Machine::Handshake(_) => {
                close_handshake(
                    work,
                    &mut exchange,
                    connection,
                    handshake::State::Abandoned,
                    reason,
                )
                .await?
            }
            Machine::Introduction(_) => {
                // The peer is not there to be told.
                exchange
                    .introduction_mut()?
                    .stop(introduce::State::Abandoned, "the connection ended")?;
                withdraw_own_invitation(work, &mut exchange).await?;
                save(work, &mut exchange).await?;
                call_off_partner(work, &mut exchange).await?;
            }
        }
    }
    connections::mark_ended(work, connection, reason).await
}

/// Times out or deletes an exchange whose time has come.
pub async fn on_due(work: &Work<'_>, mut exchange: Exchange) -> Result<()> {
    let late = if exchange.awaiting() == Awaiting::Operator {
        "nobody decided in time"
    } else {
        "no answer came in time"
    };
    match exchange.machine {
        _ if exchange.awaiting() == Awaiting::None => {
            let threads =
                work.tx.find::<Thread>(&Filter::equal("exchange_id", &exchange.id)).await?;
            threads.iter().for_each(|thread| work.tx.delete(thread));
            work.tx.delete(&exchange);
            Ok(())
        }
        Machine::Mediation(_) => {
            deny_mediation(work, &mut exchange, approval::State::Expired).await
        }
        Machine::Approval(_) => {
            refuse_connection(work, &mut exchange, approval::State::Expired, Some(late)).await
        }
        Machine::Handshake(_) => {
            stop_handshake(work, &mut exchange, handshake::State::Expired, late).await
        }
        Machine::Introduction(_) => {
            stop_introduction(work, &mut exchange, introduce::State::Expired, late).await
        }
        Machine::Issuance(_) => {
            advance(work, &mut exchange, issue_credential::Input::Deadline).await.map(drop)
        }
        Machine::Proof(_) => {
            let input = if is_cut_off(work, &exchange).await? {
                Input::Disconnected
            } else {
                Input::Deadline
            };
            step(work, &mut exchange, input).await.map(drop)
        }
    }
}

async fn close_handshake(
    work: &Work<'_>,
    exchange: &mut Exchange,
    connection: &Connection,
    outcome: handshake::State,
    reason: &str,
) -> Result<()> {
    let record = exchange.opening_mut()?;
    record.attached = None;
    if let Some(report) = record.handshake.stop(outcome, reason)? {
        connections::send(work, connection, report)?;
    }
    save(work, exchange).await
}

async fn close_introduction(
    work: &Work<'_>,
    exchange: &mut Exchange,
    outcome: introduce::State,
    reason: &str,
) -> Result<()> {
    let farewell = exchange.introduction_mut()?.stop(outcome, reason)?;
    withdraw_own_invitation(work, exchange).await?;
    match farewell {
        Some(farewell) => say(work, exchange, farewell).await,
        None => save(work, exchange).await,
    }
}

/// Whether the exchange's connection has ended or is gone.
async fn is_cut_off(work: &Work<'_>, exchange: &Exchange) -> Result<bool> {
    let Some(id) = &exchange.connection_id else { return Ok(false) };
    let connection = work.tx.get::<Connection>(id).await?;
    Ok(connection.is_none_or(|connection| connection.state() == ConnectionState::Ended))
}
