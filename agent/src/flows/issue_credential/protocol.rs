//! How issue-credential takes part in the table.

use async_trait::async_trait;
use nuncio_envelope::Message;
use nuncio_machines::issue_credential::{self, Input, Role, State};
use nuncio_machines::problem::Problem;

use super::exchange::{IssuanceRecord, advance};
use super::{granting, holder, issuer, messages, starting};
use crate::base::error::Result;
use crate::base::text::refuse_given;
use crate::credentials::offers::Offer;
use crate::flows::choices::{Accept, Counter, Decline};
use crate::flows::protocol::{Cause, Incoming, Protocol};
use crate::flows::review::verdicts;
use crate::flows::view::ExchangeView;
use crate::peers::connections::Connection;
use crate::peers::exchanges::Exchange;
use crate::peers::machine::MachineKind;
use crate::runtime::access::Caller;
use crate::runtime::work::Work;

pub struct IssueCredential;

#[async_trait]
impl Protocol for IssueCredential {
    fn takes(&self, _: &Connection, message: &Message) -> bool {
        issue_credential::name_of(message).is_some()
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
        Some(MachineKind::of::<IssuanceRecord>())
    }

    fn describe(&self, exchange: &Exchange, view: &mut ExchangeView) {
        let Ok(IssuanceRecord { issuance, credential_ids, .. }) = exchange.machine() else {
            return;
        };
        view.dialect = Some(issuance.dialect());
        view.terms = Some(issuance.terms().clone());
        view.credentials =
            issuance.received().map(|one| one.credentials.clone()).unwrap_or_default();
        view.credential_ids.clone_from(credential_ids);
        view.submission_id = issuance.submission_id().map(str::to_owned);
        view.reason = issuance.reason().map(str::to_owned);
        view.checks = issuance.checks().to_vec();
    }

    fn options(&self, exchange: &Exchange) -> &'static [&'static str] {
        let issuance = exchange.machine::<IssuanceRecord>().map(|record| &record.issuance);
        match issuance.map(|issuance| (issuance.role(), issuance.state())) {
            Ok((Role::Holder, State::OfferReceived)) => {
                &["credentialIds", "names or store", "myDid", "confirm"]
            }
            Ok((Role::Holder, _)) => &["credentialIds", "names or store"],
            _ => &["redirectUrl"],
        }
    }

    async fn act(&self, work: &Work<'_>, exchange: &mut Exchange, cause: Cause<'_>) -> Result<()> {
        let input = match cause {
            Cause::Accept(choice, by) => return accept(work, exchange, choice, by).await,
            Cause::Counter(choice) => return counter(work, exchange, choice).await,
            Cause::Decline(choice, by) => return decline(work, exchange, choice, by).await,
            Cause::Reviewed(reviewed) => return granting::conclude(work, exchange, reviewed).await,
            Cause::Deadline(_) => Input::Deadline,
            Cause::Disconnected(..) => Input::Disconnected,
        };
        advance(work, exchange, input).await.map(drop)
    }
}

async fn accept(
    work: &Work<'_>,
    exchange: &mut Exchange,
    choice: &Accept,
    by: &Caller,
) -> Result<()> {
    let record = exchange.machine_mut::<IssuanceRecord>()?;
    starting::choose(&mut record.keeping, choice.names.as_deref(), choice.store, choice.confirm)?;
    match (record.issuance.role(), record.issuance.state()) {
        (Role::Issuer, State::PendingReview) => {
            let issuance = &record.issuance;
            verdicts::approve(work, issuance.submission_id(), issuance.state().name(), by).await
        }
        (Role::Issuer, _) => issuer::accept(work, exchange).await,
        (Role::Holder, State::CredentialReceived) => holder::take(work, exchange).await,
        (Role::Holder, _) => {
            holder::accept_offer(
                work,
                exchange,
                choice.my_did.as_deref(),
                choice.credential_ids.as_deref(),
            )
            .await
        }
    }
}

/// An issuer counters with an offer, and a holder with a proposal.
async fn counter(work: &Work<'_>, exchange: &mut Exchange, counter: &Counter) -> Result<()> {
    let Counter { credential, format, proof_type, revocable, manifest_id, comment, .. } =
        counter.clone();
    refuse_given(
        &[("a definition", counter.definition_id.is_some() || counter.definition.is_some())],
        "an issuance",
    )?;
    if exchange.role() == Role::Holder.name() {
        refuse_given(
            &[("manifestId", manifest_id.is_some()), ("revocable", revocable)],
            "a proposal",
        )?;
        let terms = starting::terms(&credential, &format, &proof_type, &comment)?;
        return advance(work, exchange, Input::Propose(terms)).await.map(drop);
    }
    let offer = Offer {
        credential,
        format,
        proof_type,
        revocable,
        manifest_id,
        comment,
        ..Default::default()
    };
    issuer::offer(work, exchange, &offer).await.map(drop)
}

async fn decline(
    work: &Work<'_>,
    exchange: &mut Exchange,
    decline: &Decline,
    by: &Caller,
) -> Result<()> {
    issuer::set_redirect(exchange, decline.redirect_url.as_deref())?;
    let Some(id) = exchange.machine::<IssuanceRecord>()?.issuance.submission_id() else {
        return advance(work, exchange, Input::Decline(decline.reason.clone())).await.map(drop);
    };
    // The verdict reads the exchange anew, and must find the redirect in it.
    work.tx.put(&*exchange)?;
    verdicts::deny(work, id, decline, by).await
}
