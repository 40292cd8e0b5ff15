//! How present-proof takes part in the table.

use async_trait::async_trait;
use nuncio_envelope::Message;
use nuncio_machines::connection::State as ConnectionState;
use nuncio_machines::present_proof::{self, Input, Proof, Role, State};
use nuncio_machines::problem::Problem;

use super::exchange::step;
use super::verifier::{self, proposed};
use super::{holder, messages, starting};
use crate::base::error::{Error, Result};
use crate::base::text::refuse_given;
use crate::flows::choices::{Accept, Counter};
use crate::flows::protocol::{Cause, Incoming, Protocol};
use crate::flows::review::{definitions, verdicts};
use crate::flows::view::ExchangeView;
use crate::peers::connections::Connection;
use crate::peers::exchanges::Exchange;
use crate::peers::machine::MachineKind;
use crate::runtime::access::Caller;
use crate::runtime::work::Work;

pub struct PresentProof;

#[async_trait]
impl Protocol for PresentProof {
    fn takes(&self, _: &Connection, message: &Message) -> bool {
        present_proof::name_of(message).is_some()
    }

    async fn receive(&self, work: &Work<'_>, incoming: Incoming<'_>) -> Result<Option<Message>> {
        messages::receive(work, incoming.connection, incoming.message).await.map(|()| None)
    }

    async fn report(
        &self,
        work: &Work<'_>,
        incoming: &Incoming<'_>,
        problem: &Problem,
    ) -> Result<bool> {
        messages::report(work, incoming.connection, incoming.message, problem).await
    }

    fn machine(&self) -> Option<MachineKind> {
        Some(MachineKind::of::<Proof>())
    }

    fn describe(&self, exchange: &Exchange, view: &mut ExchangeView) {
        let Ok(proof) = exchange.machine::<Proof>() else { return };
        view.dialect = Some(proof.dialect());
        view.proposal = proof.proposal().cloned();
        view.request = proof.request().cloned();
        view.submission_id = proof.submission_id().map(str::to_owned);
        view.operation_id = proof.operation_id().map(str::to_owned);
        view.reason = proof.reason().map(str::to_owned);
        view.checks = proof.checks().to_vec();
    }

    fn options(&self, exchange: &Exchange) -> &'static [&'static str] {
        match exchange.machine::<Proof>().map(|proof| (proof.role(), proof.state())) {
            Ok((Role::Holder, _)) => &["credentialIds"],
            Ok((Role::Verifier, State::ProposalReceived)) => &["definitionId"],
            _ => &[],
        }
    }

    async fn act(&self, work: &Work<'_>, exchange: &mut Exchange, cause: Cause<'_>) -> Result<()> {
        let submission = exchange.machine::<Proof>()?.submission_id().map(str::to_owned);
        let input = match (cause, submission) {
            (Cause::Accept(choice, by), _) => return accept(work, exchange, choice, by).await,
            (Cause::Counter(choice), _) => return counter(work, exchange, choice).await,
            (Cause::Decline(decline, by), Some(id)) => {
                return verdicts::deny(work, &id, decline, by).await;
            }
            (Cause::Decline(decline, _), None) => Input::Decline(decline.reason.clone()),
            (Cause::Deadline(_), _) if !is_cut_off(work, exchange).await? => Input::Deadline,
            (Cause::Deadline(_) | Cause::Disconnected(..), _) => Input::Disconnected,
            (Cause::Reviewed(reviewed), _) => Input::Reviewed(reviewed.verdict),
        };
        step(work, exchange, input).await.map(drop)
    }
}

/// Whether the exchange's connection has ended or is gone.
pub async fn is_cut_off(work: &Work<'_>, exchange: &Exchange) -> Result<bool> {
    let Some(id) = &exchange.connection_id else { return Ok(false) };
    let connection = work.tx.get::<Connection>(id).await?;
    Ok(connection.is_none_or(|connection| connection.state() == ConnectionState::Ended))
}

async fn accept(
    work: &Work<'_>,
    exchange: &mut Exchange,
    choice: &Accept,
    by: &Caller,
) -> Result<()> {
    match (exchange.machine::<Proof>()?.role(), exchange.machine::<Proof>()?.state()) {
        (Role::Holder, _) => {
            holder::present(work, exchange, choice.credential_ids.as_deref()).await?
        }
        (Role::Verifier, State::ProposalReceived) => {
            let definition = match &choice.definition_id {
                Some(id) => definitions::named(work, id).await?,
                None => proposed(work, exchange.machine::<Proof>()?).await?,
            };
            verifier::ask(work, exchange, definition, None).await?;
        }
        (Role::Verifier, _) => {
            let submission = exchange.machine::<Proof>()?.submission_id();
            verdicts::approve(work, submission, exchange.state(), by).await?
        }
    }
    Ok(())
}

/// A verifier counters with another request, and a holder with a proposal.
async fn counter(work: &Work<'_>, exchange: &mut Exchange, counter: &Counter) -> Result<()> {
    let of_issuance = counter.credential.is_some()
        || counter.format.is_some()
        || counter.proof_type.is_some()
        || counter.revocable
        || counter.manifest_id.is_some();
    refuse_given(&[("a credential or a manifest", of_issuance)], "a presentation")?;
    let stored = match &counter.definition_id {
        Some(id) => Some(definitions::named(work, id).await?),
        None => None,
    };
    match (exchange.machine::<Proof>()?.role(), stored, &counter.definition) {
        (Role::Verifier, Some(stored), None) => {
            verifier::ask(work, exchange, stored, counter.comment.clone()).await.map(drop)
        }
        (Role::Verifier, ..) => Err(Error::invalid("a verifier counters with a definitionId")),
        (Role::Holder, Some(_), Some(_)) => {
            Err(Error::invalid("give either definitionId or presentation_definition"))
        }
        (Role::Holder, stored, given) => {
            let definition =
                stored.as_ref().map(|stored| &stored.presentation_definition).or(given.as_ref());
            let proposal = starting::proposal(work, definition, &counter.comment)?;
            step(work, exchange, Input::Propose(proposal)).await.map(drop)
        }
    }
}
