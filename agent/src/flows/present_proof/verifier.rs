//! Asking for a presentation in an exchange, and taking the one that answers.

use nuncio_envelope::Message;
use nuncio_machines::present_proof::{Input, Presented, Proof, Request, Role as ProofRole, State};
use nuncio_pex::{Challenge as Expected, Policy, ReviewMode};

use super::exchange::step;
use crate::base::error::{Error, Result};
use crate::base::text::new_id;
use crate::credentials::compiling::compile;
use crate::credentials::contexts;
use crate::flows::review::definitions::Definition;
use crate::flows::review::fingerprints::decode_fresh;
use crate::flows::review::intake::{self, admit, our_challenge, review_by_policy, verify};
use crate::flows::review::requests::{Challenge, ChallengeState, PresentationRequest};
use crate::flows::review::submissions::{Origin, SubmissionRecord};
use crate::peers::connections::Connection;
use crate::peers::exchanges::Exchange;
use crate::runtime::access::Caller;
use crate::runtime::work::Work;
use crate::storage::records::Record;

pub async fn present(
    work: &Work<'_>,
    exchange: &mut Exchange,
    presented: &Presented,
    by: &Caller,
) -> Result<()> {
    let proof = exchange.machine::<Proof>()?.clone();
    let (ProofRole::Verifier, State::RequestSent, Some(request), Some(policy), Some(connection_id)) = (
        proof.role(),
        proof.state(),
        proof.request(),
        proof.policy(),
        exchange.connection_id.clone(),
    ) else {
        return Err(Error::wrong_state(format!(
            "a presentation is not possible in the state `{}`",
            exchange.state()
        )));
    };
    let outcome = match decode_fresh(work, &presented.presentation).await? {
        Err(rejected) => Err(rejected),
        Ok(presentation) => {
            let challenge = match &request.challenge {
                Some(challenge) => Expected::Required(challenge.clone()),
                None if !policy.allow_unchallenged => {
                    Expected::Refused("this dialect carries no challenge, and the policy does not set allowUnchallenged".into())
                }
                None if our_challenge(work, &presentation).await?.is_some() => Expected::Refused("the nonce belongs to another request".into()),
                None => Expected::NotCarried,
            };
            // A holder that was given no domain knows us by our DID.
            let connection: Connection = work.tx.require(&connection_id).await?;
            let by_did = presentation
                .presentations()
                .iter()
                .flat_map(|one| one.domains())
                .find(|audience| connection.relationship.my_dids().any(|did| did == *audience));
            let domain = request
                .domain
                .clone()
                .or(by_did.map(str::to_owned))
                .unwrap_or_else(|| work.agent.domain());
            let (definition, contexts) =
                (compile(work.agent, &request.definition)?, contexts::known(work.agent).await?);
            let derive = || {
                tokio::task::block_in_place(|| {
                    definition.derive_submission(&new_id(), presentation.first(), &contexts)
                })
            };
            let presented =
                presented.as_meant_in(proof.dialect(), presentation.submission().is_some(), derive);
            verify(
                work,
                presentation,
                &presented,
                (&request.definition, policy),
                challenge,
                &domain,
            )
            .await?
        }
    };
    let verified = match intake::settle(
        work,
        outcome,
        by,
        request.definition["id"].as_str(),
        Some(&connection_id),
    )
    .await?
    {
        Ok(verified) => verified,
        Err(rejected) => return step(work, exchange, Input::Rejected(&rejected)).await.map(drop),
    };
    let mut record =
        SubmissionRecord::new(work, new_id(), &verified, &request.definition, Origin::of(exchange));
    admit(work, &mut record, &verified, by, None).await?;
    let operation = intake::pending_operation(&record, policy);
    step(
        work,
        exchange,
        Input::Verified { proof: &verified, submission_id: record.id(), operation },
    )
    .await?;
    review_by_policy(work, &mut record, policy).await
}

/// What accepting a proposal asks for: its definition, or else what we asked before.
pub(super) async fn proposed(work: &Work<'_>, proof: &Proof) -> Result<Definition> {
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
    compile(work.agent, &theirs)?;
    Ok(Definition {
        presentation_definition: theirs,
        policy: Policy { review: ReviewMode::Manual, ..policy },
        warnings: Vec::new(),
        created_at: work.now,
    })
}

/// Asks in a present-proof exchange. Returns the request if there is no connection to send it on.
pub async fn ask(
    work: &Work<'_>,
    exchange: &mut Exchange,
    definition: Definition,
    comment: Option<String>,
) -> Result<Option<Message>> {
    let challenge = exchange.machine::<Proof>()?.dialect().carries_challenge().then(new_id);
    if let Some(id) = challenge.clone() {
        work.tx.put(&Challenge { id, state: ChallengeState::InExchange })?;
    }
    let domain = challenge.as_ref().map(|_| work.agent.domain());
    let request = Request {
        definition: definition.presentation_definition,
        challenge,
        domain,
        comment,
        will_confirm: true,
    };
    step(work, exchange, Input::Request(request, definition.policy)).await
}

/// What was asked in `exchange`.
pub fn asked(work: &Work<'_>, exchange: &Exchange) -> Result<PresentationRequest> {
    let challenge =
        exchange.machine::<Proof>()?.request().and_then(|request| request.challenge.clone());
    Ok(PresentationRequest {
        id: exchange.id.clone(),
        challenge,
        domain: work.agent.domain(),
        expires_at: exchange.due_at,
    })
}
