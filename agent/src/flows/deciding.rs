//! The one way to decide: whatever waits for the operator is accepted, declined or countered.

use nuncio_did::method::aries::Method;
use nuncio_machines::present_proof::{Input, Proof, Role, State};
use nuncio_machines::{approval, handshake, introduce, issue_credential};
use nuncio_pex::{Policy, ReviewMode};
use serde::Deserialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::connect::handshake::HandshakeOptions;
use super::connect::parties;
use super::introduce::introductions::{self, Offer};
use super::issue_credential::{exchange, holder, issuer, starting};
use super::mediate::mediator;
use super::review::definitions::{self, Definition};
use super::review::requests;
use super::review::verdicts::{self, MAX_REASON, Review};
use super::{ending, routing};
use crate::base::error::{Error, Result};
use crate::base::text::{bounded, new_id, refuse_given};
use crate::peers::connections;
use crate::peers::exchanges::{self, Exchange, Machine};
use crate::runtime::access::Caller;
use crate::runtime::work::Work;

#[derive(Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Accept {
    /// For a holder: the credentials to choose from. All, unless given.
    credential_ids: Option<Vec<String>>,
    /// For a verifier with a proposal: what to ask for. The proposed definition, unless given.
    definition_id: Option<String>,
    /// In a handshake: the name to give the peer with our request.
    label: Option<String>,
    /// In a handshake: the method of our new DID.
    #[schema(value_type = Option<String>)]
    did_method: Option<Method>,
    /// In a handshake, or for a holder with an offer: one of the agent's DIDs to use, in place of a new one.
    my_did: Option<String>,
    /// For the holder in an issuance: what to call the credentials in the wallet, in their order.
    names: Option<Vec<String>>,
    /// For the holder in an issuance: false takes the credentials without storing them.
    store: Option<bool>,
    /// For a holder with an offer: whether the credentials, once they have come, wait for another accept.
    confirm: Option<bool>,
    /// For an introducer with a request: the connection to introduce its sender to.
    connection_id: Option<String>,
    /// For an introducee: whether the other party gets an invitation from us. True unless given.
    with_invitation: Option<bool>,
    /// For an introducee: the Aries invitation to give, in place of a new one.
    #[schema(value_type = Option<Object>)]
    invitation: Option<Value>,
}

impl Accept {
    /// Refuses a choice that has no meaning in `exchange`.
    fn check(&self, exchange: &Exchange) -> Result<()> {
        let (role, state) = (exchange.role(), exchange.state());
        let in_handshake = matches!(exchange.machine, Machine::Handshake(_));
        let has_offer = state == issue_credential::State::OfferReceived.name();
        let misplaced = [
            ("credentialIds", self.credential_ids.is_some() && role != Role::Holder.name()),
            (
                "definitionId",
                self.definition_id.is_some()
                    && (role, state) != (Role::Verifier.name(), State::ProposalReceived.name()),
            ),
            ("label", self.label.is_some() && role != handshake::Role::Requester.name()),
            ("didMethod", self.did_method.is_some() && !in_handshake),
            ("myDid", self.my_did.is_some() && !in_handshake && !has_offer),
            ("confirm", self.confirm.is_some() && !has_offer),
            (
                "names or store",
                (self.names.is_some() || self.store.is_some())
                    && !(exchange.deal().is_ok() && role == Role::Holder.name()),
            ),
            (
                "connectionId",
                self.connection_id.is_some() && role != introduce::Role::Introducer.name(),
            ),
            (
                "withInvitation",
                self.with_invitation.is_some() && role != introduce::Role::Introducee.name(),
            ),
            (
                "invitation",
                self.invitation.is_some()
                    && (role != introduce::Role::Introducee.name()
                        || self.with_invitation == Some(false)),
            ),
        ];
        refuse_given(&misplaced, &format!("this accept, by a {role} in the state `{state}`"))
    }

    fn offer(&self) -> Offer<'_> {
        match (&self.invitation, self.with_invitation) {
            (Some(json), _) => Offer::Invitation(json),
            (None, Some(false)) => Offer::Nothing,
            (None, _) => Offer::NewInvitation,
        }
    }
}

#[derive(Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Decline {
    /// The peer is told it.
    reason: Option<String>,
    /// For an issuer: where the holder's browser goes.
    redirect_url: Option<String>,
}

#[derive(Clone, Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Counter {
    /// In an issuance: the credential to offer or to propose.
    #[schema(value_type = Option<Object>)]
    credential: Option<Value>,
    format: Option<String>,
    proof_type: Option<String>,
    /// For an issuer: whether that credential can be revoked.
    revocable: bool,
    /// For an issuer: a manifest to offer, in place of a credential.
    manifest_id: Option<String>,
    /// A stored definition to ask for, or to propose.
    definition_id: Option<String>,
    /// For a holder: what it could present instead.
    #[serde(rename = "presentation_definition")]
    #[schema(value_type = Option<Object>)]
    definition: Option<Value>,
    comment: Option<String>,
}

pub async fn accept(work: &Work<'_>, id: &str, choice: &Accept, by: &Caller) -> Result<Exchange> {
    let mut exchange: Exchange = work.tx.require(id).await?;
    choice.check(&exchange)?;
    match &exchange.machine {
        Machine::Proof(_) => accept_proof(work, &mut exchange, choice, by).await?,
        Machine::Issuance(_) => accept_issuance(work, &mut exchange, choice, by).await?,
        Machine::Approval(_) => accept_connection(work, &mut exchange).await?,
        Machine::Mediation(_) => mediator::accept(work, &mut exchange).await?,
        Machine::Handshake(_) => {
            let Accept { label, did_method, my_did, .. } = choice;
            let choices = HandshakeOptions {
                label: label.clone(),
                did_method: *did_method,
                my_did: my_did.clone(),
            };
            parties::accept(work, &mut exchange, &choices).await?;
        }
        Machine::Introduction(introduction)
            if introduction.role() == introduce::Role::Introducer =>
        {
            let missing = || Error::invalid("give the connectionId of the candidate to introduce");
            introductions::grant(
                work,
                &mut exchange,
                choice.connection_id.as_deref().ok_or_else(missing)?,
            )
            .await?;
        }
        Machine::Introduction(_) => {
            introductions::agree(work, &mut exchange, choice.offer()).await?
        }
    }
    work.tx.require(id).await
}

pub async fn decline(
    work: &Work<'_>,
    id: &str,
    decline: &Decline,
    by: &Caller,
) -> Result<Exchange> {
    bounded("reason", decline.reason.as_deref(), MAX_REASON)?;
    let (mut exchange, reason) = (work.tx.require::<Exchange>(id).await?, decline.reason.clone());
    if decline.redirect_url.is_some() {
        issuer::set_redirect(&mut exchange, decline.redirect_url.as_deref())?;
        work.tx.put(&exchange)?;
    }
    let told = decline.reason.as_deref().unwrap_or("the operator declined it");
    match &exchange.machine {
        Machine::Approval(_) => {
            ending::refuse_connection(
                work,
                &mut exchange,
                approval::State::Declined,
                reason.as_deref(),
            )
            .await?
        }
        Machine::Mediation(_) => {
            ending::deny_mediation(work, &mut exchange, approval::State::Declined).await?
        }
        Machine::Handshake(_) => {
            ending::stop_handshake(work, &mut exchange, handshake::State::Declined, told).await?
        }
        Machine::Introduction(_) => {
            ending::stop_introduction(work, &mut exchange, introduce::State::Declined, told).await?
        }
        _ if exchange.submission_id().is_some() => {
            review(work, &exchange, Review { approved: false, reason }, by).await?
        }
        Machine::Issuance(_) => drop(
            exchange::advance(work, &mut exchange, issue_credential::Input::Decline(reason))
                .await?,
        ),
        Machine::Proof(_) => {
            drop(exchanges::step(work, &mut exchange, Input::Decline(reason)).await?)
        }
    }
    work.tx.require(id).await
}

pub async fn counter(work: &Work<'_>, id: &str, counter: &Counter) -> Result<Exchange> {
    bounded("comment", counter.comment.as_deref(), MAX_REASON)?;
    let mut exchange: Exchange = work.tx.require(id).await?;
    if exchange.deal().is_ok() {
        return counter_issuance(work, &mut exchange, counter).await.map(|()| exchange);
    }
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
    match (exchange.proof()?.role(), stored, &counter.definition) {
        (Role::Verifier, Some(stored), None) => {
            drop(requests::ask(work, &mut exchange, stored, counter.comment.clone()).await?)
        }
        (Role::Verifier, ..) => {
            return Err(Error::invalid("a verifier counters with a definitionId"));
        }
        (Role::Holder, Some(_), Some(_)) => {
            return Err(Error::invalid("give either definitionId or presentation_definition"));
        }
        (Role::Holder, stored, given) => {
            let definition =
                stored.as_ref().map(|stored| &stored.presentation_definition).or(given.as_ref());
            exchanges::step(
                work,
                &mut exchange,
                Input::Propose(super::present_proof::starting::proposal(
                    work,
                    definition,
                    &counter.comment,
                )?),
            )
            .await?;
        }
    }
    Ok(exchange)
}

async fn accept_proof(
    work: &Work<'_>,
    exchange: &mut Exchange,
    choice: &Accept,
    by: &Caller,
) -> Result<()> {
    match (exchange.proof()?.role(), exchange.proof()?.state()) {
        (Role::Holder, _) => {
            super::present_proof::holder::present(work, exchange, choice.credential_ids.as_deref())
                .await?
        }
        (Role::Verifier, State::ProposalReceived) => {
            let definition = match &choice.definition_id {
                Some(id) => definitions::named(work, id).await?,
                None => proposed(work, exchange.proof()?).await?,
            };
            requests::ask(work, exchange, definition, None).await?;
        }
        (Role::Verifier, _) => {
            review(work, exchange, Review { approved: true, reason: None }, by).await?
        }
    }
    Ok(())
}

async fn accept_issuance(
    work: &Work<'_>,
    exchange: &mut Exchange,
    choice: &Accept,
    by: &Caller,
) -> Result<()> {
    use issue_credential::{Role, State};
    let record = exchange.deal_mut()?;
    starting::choose(&mut record.keeping, choice.names.as_deref(), choice.store, choice.confirm)?;
    match (record.issuance.role(), record.issuance.state()) {
        (Role::Issuer, State::PendingReview) => {
            review(work, exchange, Review { approved: true, reason: None }, by).await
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
async fn counter_issuance(
    work: &Work<'_>,
    exchange: &mut Exchange,
    counter: &Counter,
) -> Result<()> {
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
        return exchange::advance(work, exchange, issue_credential::Input::Propose(terms))
            .await
            .map(drop);
    }
    let offer = crate::credentials::signing::Offer {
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

async fn accept_connection(work: &Work<'_>, exchange: &mut Exchange) -> Result<()> {
    let waiting = ending::close_approval(work, exchange, approval::State::Accepted).await?;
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

async fn review(work: &Work<'_>, exchange: &Exchange, review: Review, by: &Caller) -> Result<()> {
    let nothing = || {
        Error::wrong_state(format!(
            "there is nothing to accept in the state `{}`",
            exchange.state()
        ))
    };
    verdicts::review(work, exchange.submission_id().ok_or_else(nothing)?, &review, by)
        .await
        .map(drop)
}

/// What accepting a proposal asks for: its definition, or else what we asked before.
async fn proposed(work: &Work<'_>, proof: &Proof) -> Result<Definition> {
    let policy = proof.policy().cloned().unwrap_or_default();
    let Some(mut theirs) = proof.proposal().and_then(|proposal| proposal.definition.clone()) else {
        let asked = proof.request().ok_or_else(|| {
            Error::invalid("the proposal names no definition; give a definitionId")
        })?;
        return Ok(Definition {
            presentation_definition: asked.definition.clone(),
            policy,
            warnings: Vec::new(),
            created_at: work.now,
        });
    };
    let stored = work.tx.get::<Definition>(theirs["id"].as_str().unwrap_or_default()).await?;
    if let Some(stored) = stored.filter(|stored| stored.presentation_definition == theirs) {
        return Ok(stored);
    }
    // The peer wrote this definition. It must not pass for one of ours, nor approve itself.
    theirs["id"] = new_id().into();
    work.agent.compile(&theirs)?;
    Ok(Definition {
        presentation_definition: theirs,
        policy: Policy { review: ReviewMode::Manual, ..policy },
        warnings: Vec::new(),
        created_at: work.now,
    })
}
