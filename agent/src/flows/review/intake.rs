//! Taking a presentation in, whichever way it came.

use nuncio_machines::present_proof::Presented;
use nuncio_machines::review::Verdict;
use nuncio_pex::{
    Bundle, Challenge as Expected, Expectation, Policy, Rejected, ReviewMode, Verified,
};
use serde_json::{Value, json};

use super::operations::{self, Callback};
use super::requests::Challenge;
use super::submissions::SubmissionRecord;
use super::{failures, fingerprints, verdicts};
use crate::base::cpu;
use crate::base::error::{Error, Result};
use crate::credentials::compiling::compile;
use crate::credentials::sources::Sources;
use crate::runtime::access::{Caller, POLICY, Role};
use crate::runtime::work::Work;

/// What a peer is told when its presentation could not be verified just now.
pub fn passing() -> Error {
    Error::unavailable("a DID, a status list or the decision point cannot be reached at the moment")
}

pub async fn verify(
    work: &Work<'_>,
    presentation: Bundle,
    presented: &Presented,
    (definition, policy): (&Value, &Policy),
    challenge: Expected,
    domain: &str,
) -> Result<Result<Verified, Rejected>> {
    let (agent, definition) = (work.agent, &*compile(work.agent, definition)?);
    let sources = Sources::of(agent).await?;
    let expectation = Expectation {
        contexts: &sources.contexts.remembering(&work.expansions),
        definition,
        policy,
        challenge,
        domain,
        clock: agent.clock(work.now),
        limits: agent.config.limits.pex(),
    };
    let beside = presented.submission.as_ref();
    Ok(cpu::heavy(nuncio_pex::verify(presentation, beside, &expectation, &sources)).await)
}

pub async fn our_challenge(work: &Work<'_>, presentation: &Bundle) -> Result<Option<Challenge>> {
    match presentation.challenge() {
        Some(nonce) => work.tx.get(nonce).await,
        None => Ok(None),
    }
}

pub async fn admit(
    work: &Work<'_>,
    record: &mut SubmissionRecord,
    verified: &Verified,
    by: &Caller,
    callback: Option<Callback>,
) -> Result<()> {
    record.submission.name_issuers(work.agent).await?;
    fingerprints::take(work, verified.bundle()).await?;
    operations::start(work, &record.submission, by, callback)?;
    record.save(work, "submission.created").await
}

pub async fn review_by_policy(
    work: &Work<'_>,
    record: &mut SubmissionRecord,
    policy: &Policy,
) -> Result<()> {
    match policy.review {
        ReviewMode::Manual => Ok(()),
        ReviewMode::Auto => {
            verdicts::decide(work, record, &Verdict::Approved(None), Some(POLICY)).await
        }
    }
}

/// What came of a peer's presentation. A failure that may pass is an error, so that the peer sends
/// its message again, and any other is kept for the operator.
pub async fn settle<T>(
    work: &Work<'_>,
    outcome: Result<T, Rejected>,
    by: &Caller,
    definition_id: Option<&str>,
    connection_id: Option<&str>,
) -> Result<Result<T, Rejected>> {
    match &outcome {
        Err(rejected) if rejected.checks().is_passing() => return Err(passing()),
        Err(rejected) => failures::record(work, rejected, by, definition_id, connection_id).await?,
        Ok(_) => {}
    }
    Ok(outcome)
}

/// The operation to tell the holder of, if a person has yet to decide.
pub fn pending_operation(record: &SubmissionRecord, policy: &Policy) -> Option<Value> {
    (policy.review == ReviewMode::Manual)
        .then(|| json!(operations::view(&record.submission, Role::Submitter)))
}
