//! Present-proof messages, in either role.

use nuncio_envelope::Message;
use nuncio_machines::Awaiting;
use nuncio_machines::dialect::Redirect;
use nuncio_machines::present_proof::{self, Dialect, Input, Proof, ProofMessage, Role, State};
use nuncio_machines::problem::Problem;

use super::exchange::{new_proof, step};
use super::{holder, verifier};
use crate::base::error::{Error, Kind, Result};
use crate::flows::review::definitions::Definition;
use crate::flows::review::verdicts;
use crate::flows::threads::{find, invited};
use crate::peers::connections::Connection;
use crate::peers::exchanges::{self, Exchange};
use crate::runtime::access::Caller;
use crate::runtime::work::Work;

pub async fn receive(work: &Work<'_>, connection: &Connection, message: &Message) -> Result<()> {
    let (decoded, dialect) = present_proof::decode(message, work.agent.config.limits.json_depth)?;
    let (role, opens) = match decoded {
        ProofMessage::Proposal(_) => (Role::Verifier, true),
        ProofMessage::Request(_) => (Role::Holder, true),
        ProofMessage::Presentation(_) => (Role::Verifier, false),
        ProofMessage::Ack(_) => (Role::Holder, false),
        ProofMessage::Problem(problem) => {
            return report(work, connection, message, &problem).await.map(drop);
        }
    };
    let mut exchange = match find(work, connection, message, role.name()).await? {
        Some(exchange) => exchange,
        None if opens => {
            exchanges::require_room(work, &connection.id).await?;
            start(work, connection, message, role)
        }
        None => return Err(Error::wrong_state("there is no exchange on its thread")),
    };
    exchange.require_in_time(work)?;
    if let Some(dialect) = dialect {
        exchange.machine_mut::<Proof>()?.speak(dialect);
    }
    match decoded {
        ProofMessage::Proposal(proposal) => {
            let is_first = exchange.machine::<Proof>()?.state() == State::Start;
            step(work, &mut exchange, Input::Proposed(proposal)).await?;
            if is_first
                && let Some(id) =
                    invited(work, connection, message, |one| one.definition_id.clone()).await?
                && let Some(definition) = work.tx.get::<Definition>(&id).await?
            {
                verifier::ask(work, &mut exchange, definition, None).await?;
            }
        }
        ProofMessage::Request(request) => {
            if dialect.is_some_and(Dialect::threads_on_request) {
                exchanges::claim_thread(work, &exchange, message.thread()).await?;
                exchange.thread = Some(message.id.clone());
            }
            step(work, &mut exchange, Input::Requested(request)).await?;
            if holder::is_automatic(work.agent, connection) {
                // A request that cannot be met waits for the operator, like any other.
                if let Err(error @ Error { kind: Kind::Unavailable, .. }) =
                    holder::present(work, &mut exchange, None).await
                {
                    return Err(error);
                }
            }
        }
        ProofMessage::Presentation(presented) => {
            exchange.thread = message.thid.clone().or(exchange.thread);
            verifier::present(
                work,
                &mut exchange,
                &presented,
                &Caller::connection(&connection.id, connection.role),
            )
            .await?;
        }
        ProofMessage::Ack(ack) => {
            exchange.redirect = Redirect::of(message);
            drop(step(work, &mut exchange, Input::Acked(ack)).await?)
        }
        ProofMessage::Problem(_) => {}
    }
    Ok(())
}

/// Gives a problem report to the exchange that it is about. False if there is none.
pub async fn report(
    work: &Work<'_>,
    connection: &Connection,
    message: &Message,
    problem: &Problem,
) -> Result<bool> {
    for role in [Role::Holder, Role::Verifier] {
        for thread in message.pthid.iter().chain(&message.thid) {
            let found = exchanges::on_thread(work, &connection.id, thread, role.name()).await?;
            let Some(mut exchange) = found.filter(|exchange| exchange.machine::<Proof>().is_ok())
            else {
                continue;
            };
            exchange.redirect = Redirect::of(message).filter(|_| role == Role::Holder);
            step(work, &mut exchange, Input::Reported(problem.clone())).await?;
            // A holder that leaves takes its presentation out of the queue.
            if let (Awaiting::None, Some(id)) =
                (exchange.awaiting(), exchange.machine::<Proof>()?.submission_id())
            {
                verdicts::withdraw(work, id).await?;
            }
            return Ok(true);
        }
    }
    Ok(false)
}

fn start(work: &Work<'_>, connection: &Connection, message: &Message, role: Role) -> Exchange {
    let mut exchange = new_proof(role, Dialect::default(), Some(&connection.id), work);
    (exchange.thread, exchange.parent_thread) =
        (Some(message.thread().to_owned()), message.pthid.clone());
    exchange
}
