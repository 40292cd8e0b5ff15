//! Issue-credential messages, in either role.

use nuncio_envelope::Message;
use nuncio_machines::Awaiting;
use nuncio_machines::dialect::{Dialect, Redirect};
use nuncio_machines::issue_credential::{self, CredentialMessage, Input, Role, State};
use nuncio_machines::present_proof::Ack;
use nuncio_machines::problem::Problem;

use super::exchange::{IssuanceRecord, advance, new_issuance};
use super::{applications, holder, issuer};
use crate::base::error::{Error, Result};
use crate::flows::review::verdicts;
use crate::flows::threads;
use crate::peers::connections::Connection;
use crate::peers::exchanges;
use crate::runtime::access::Caller;
use crate::runtime::work::Work;

pub async fn receive(work: &Work<'_>, connection: &Connection, message: &Message) -> Result<()> {
    let (decoded, dialect) =
        issue_credential::decode(message, work.agent.config.limits.json_depth)?;
    let (role, opens) = match &decoded {
        CredentialMessage::Proposal(_) | CredentialMessage::Request(_) => (Role::Issuer, true),
        CredentialMessage::Offer(_) => (Role::Holder, true),
        CredentialMessage::Issue(_) | CredentialMessage::Ack(Ack::Pending(_)) => {
            (Role::Holder, false)
        }
        CredentialMessage::Application(_) | CredentialMessage::Ack(_) => (Role::Issuer, false),
        CredentialMessage::Problem(problem) => {
            return report(work, connection, message, problem).await.map(drop);
        }
    };
    let mut exchange = match threads::find(work, connection, message, role.name()).await? {
        Some(exchange) => exchange,
        None if opens => {
            exchanges::require_room(work, &connection.id).await?;
            let natural = if message.is_v1() { Dialect::Aries } else { Dialect::Waci };
            let mut exchange = new_issuance(role, natural, Some(&connection.id), work);
            (exchange.thread, exchange.parent_thread) =
                (Some(message.thread().to_owned()), message.pthid.clone());
            exchange
        }
        None => return Err(Error::wrong_state("there is no exchange on its thread")),
    };
    exchange.require_in_time(work)?;
    exchange.redirect =
        Redirect::of(message).filter(|_| role == Role::Holder).or(exchange.redirect.take());
    let record = exchange.machine_mut::<IssuanceRecord>()?;
    dialect.inspect(|dialect| record.issuance.speak(*dialect));
    let is_first = record.issuance.state() == State::Start;
    if dialect.is_some_and(Dialect::threads_on_request)
        && matches!(decoded, CredentialMessage::Offer(_))
    {
        exchanges::claim_thread(work, &exchange, message.thread()).await?;
        exchange.thread = Some(message.id.clone());
    } else if message.thid.is_some() {
        exchange.thread.clone_from(&message.thid);
    }
    let exchange = &mut exchange;
    match decoded {
        CredentialMessage::Proposal(terms) => {
            advance(work, exchange, Input::Proposed(terms)).await?;
            if is_first
                && let Some(offer) =
                    threads::invited(work, connection, message, |one| one.offer.clone()).await?
            {
                issuer::offer(work, exchange, &offer).await?;
            }
            Ok(())
        }
        CredentialMessage::Offer(terms) => {
            advance(work, exchange, Input::Offered(terms)).await.map(drop)
        }
        CredentialMessage::Request(terms) => issuer::receive_request(work, exchange, terms).await,
        CredentialMessage::Application(application) => {
            let by = Caller::connection(&connection.id, connection.role);
            applications::receive(work, exchange, &application, &by).await
        }
        CredentialMessage::Issue(issued) => {
            holder::receive_credentials(work, exchange, issued).await
        }
        CredentialMessage::Ack(ack) => advance(work, exchange, Input::Acked(ack)).await.map(drop),
        CredentialMessage::Problem(_) => Ok(()),
    }
}

/// Gives a problem report to the issuance that it is about. False if there is none.
pub async fn report(
    work: &Work<'_>,
    connection: &Connection,
    message: &Message,
    problem: &Problem,
) -> Result<bool> {
    for role in [Role::Holder, Role::Issuer] {
        for thread in message.pthid.iter().chain(&message.thid) {
            let found = exchanges::on_thread(work, &connection.id, thread, role.name()).await?;
            let Some(mut exchange) =
                found.filter(|exchange| exchange.machine::<IssuanceRecord>().is_ok())
            else {
                continue;
            };
            exchange.redirect = Redirect::of(message).filter(|_| role == Role::Holder);
            let record = exchange.machine::<IssuanceRecord>()?;
            let under_review = record
                .issuance
                .submission_id()
                .filter(|_| record.issuance.state() == State::PendingReview)
                .map(str::to_owned);
            advance(work, &mut exchange, Input::Reported(problem.clone())).await?;
            // A holder that leaves takes its application out of the queue.
            if let (Awaiting::None, Some(id)) = (exchange.awaiting(), under_review) {
                verdicts::withdraw(work, &id).await?;
            }
            return Ok(true);
        }
    }
    Ok(false)
}
