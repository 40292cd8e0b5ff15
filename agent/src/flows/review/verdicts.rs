//! Ending a review: the submission, its operation and the word to the holder, in one step.

use nuncio_credentials::status::Standing;
use nuncio_did::encoding::excerpt;
use nuncio_envelope::Message;
use nuncio_machines::Awaiting;
use nuncio_machines::connection::State;
use nuncio_machines::review::{PROTOCOL, Status, Verdict};
use serde::Deserialize;
use serde_json::json;
use utoipa::ToSchema;

use super::operations::{self, OperationView};
use super::submissions::{Origin, Submission, SubmissionRecord};
use crate::base::cpu;
use crate::base::error::{Error, Kind, Result};
use crate::base::metrics::Count;
use crate::base::text::bounded;
use crate::credentials::issuers;
use crate::credentials::sources::Sources;
use crate::flows::choices::{Decline, MAX_REASON};
use crate::flows::protocol::{self, Cause, Reviewed};
use crate::peers::connections::{self, Connection};
use crate::peers::exchanges::Exchange;
use crate::runtime::access::{Caller, Role};
use crate::runtime::work::Work;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Review {
    pub approved: bool,
    /// The holder is told the reason for a denial.
    #[schema(max_length = 2000)]
    pub reason: Option<String>,
}

pub async fn review(work: &Work<'_>, id: &str, review: &Review, by: &Caller) -> Result<Submission> {
    by.require(Role::Reviewer)?;
    bounded("reason", review.reason.as_deref(), MAX_REASON)?;
    let mut record: SubmissionRecord = work.tx.require(id).await?;
    if record.submission.status == Status::Pending
        && record.due_at.is_some_and(|end| end <= work.now)
    {
        return Err(Error::wrong_state("the time for this review has passed"));
    }
    if review.approved && record.submission.status == Status::Pending {
        check_again(work, &record).await?;
    }
    record.submission.name_issuers(work.agent).await?;
    decide(work, &mut record, &Verdict::of(review.approved, review.reason.clone()), Some(&by.name))
        .await?;
    Ok(record.submission)
}

/// The operator's accept of an exchange in `state`, which may have a submission to approve.
pub async fn approve(work: &Work<'_>, id: Option<&str>, state: &str, by: &Caller) -> Result<()> {
    let nothing =
        || Error::wrong_state(format!("there is nothing to accept in the state `{state}`"));
    review(work, id.ok_or_else(nothing)?, &Review { approved: true, reason: None }, by)
        .await
        .map(drop)
}

/// The operator's decline of an exchange that has a submission.
pub async fn deny(work: &Work<'_>, id: &str, decline: &Decline, by: &Caller) -> Result<()> {
    review(work, id, &Review { approved: false, reason: decline.reason.clone() }, by)
        .await
        .map(drop)
}

/// Cancels a pending operation, and returns it as it ended.
pub async fn cancel(work: &Work<'_>, operation_id: &str, by: &Caller) -> Result<OperationView> {
    by.require(Role::Submitter)?;
    let operation = operations::visible(work, operation_id, by).await?;
    let submission = withdraw(work, operation.submission_id()).await?;
    Ok(operations::view(&submission, by.role))
}

/// Cancels a pending submission.
pub async fn withdraw(work: &Work<'_>, id: &str) -> Result<Submission> {
    let mut record = work.tx.require(id).await?;
    decide(work, &mut record, &Verdict::Cancelled, None).await?;
    Ok(record.submission)
}

/// Erases a submission's personal data. One that is pending is cancelled, as nothing is left to review.
pub async fn erase(work: &Work<'_>, id: &str) -> Result<()> {
    let mut record: SubmissionRecord = work.tx.require(id).await?;
    if record.submission.status == Status::Pending {
        decide(work, &mut record, &Verdict::Cancelled, None).await?;
    }
    if record.submission.erased { Ok(()) } else { record.erase(work).await }
}

/// Expires or erases a submission whose time has come.
pub async fn on_due(work: &Work<'_>, mut record: SubmissionRecord) -> Result<()> {
    match record.submission.status {
        Status::Pending => decide(work, &mut record, &Verdict::Expired, None).await,
        _ => record.erase(work).await,
    }
}

pub(super) async fn decide(
    work: &Work<'_>,
    record: &mut SubmissionRecord,
    verdict: &Verdict,
    reviewer: Option<&str>,
) -> Result<()> {
    let submission = &mut record.submission;
    let decided =
        |_| Error::wrong_state(format!("the submission is already {}", submission.status.name()));
    submission.status = submission.status.decide(verdict).map_err(decided)?;
    submission.reason = verdict.reason().map(str::to_owned);
    (submission.reviewed_by, submission.reviewed_at) =
        (reviewer.map(str::to_owned), reviewer.map(|_| work.now));
    let (event, kept_until) = match verdict {
        Verdict::Cancelled => ("submission.cancelled", Some(work.purge_at())),
        Verdict::Expired => ("submission.expired", Some(work.purge_at())),
        _ => (
            "submission.reviewed",
            work.agent.config.retention.submissions.map(|period| work.now + period),
        ),
    };
    record.due_at = kept_until;
    work.count(Count::Verdict(submission.status.name()));
    record.save(work, event).await?;
    operations::finish(work, &record.submission).await?;
    tell_holder(work, record, verdict).await
}

/// While it waited, a credential may have expired, or it or its issuer's key may have been revoked,
/// or the operator may have taken its issuer's DID off the record. The submission stays pending.
async fn check_again(work: &Work<'_>, record: &SubmissionRecord) -> Result<()> {
    let (sources, clock) = (Sources::of(work.agent).await?.fresh(), work.agent.clock(work.now));
    let mut checks = cpu::heavy(Standing::check_again(&record.standings, clock, &sources)).await;
    if checks.failure().is_none() {
        Standing::check_keys(&record.standings, clock, &sources, &mut checks).await;
    }
    for (did, record) in &record.trusted_records {
        if issuers::id_of_did(work.agent, did).await?.as_ref() != Some(record) {
            let why = format!("`{}` is no longer a DID of the issuer `{record}`", excerpt(did));
            checks.fail("trusted_issuers", why);
        }
    }
    let Some(failure) = checks.failure() else { return Ok(()) };
    let why = format!("it cannot be approved: {}", failure.detail);
    let error = if checks.is_passing() {
        Error::unavailable(why)
    } else {
        Error::new(Kind::Conflict, "no_longer_valid", why)
    };
    Err(Error { checks: checks.list().to_vec(), ..error })
}

/// A holder that has ended the connection, or the exchange, is not told.
async fn tell_holder(work: &Work<'_>, record: &SubmissionRecord, verdict: &Verdict) -> Result<()> {
    match &record.origin {
        Origin::Http => {}
        Origin::Exchange { exchange_id, .. } => {
            let exchange = work.tx.get::<Exchange>(exchange_id).await?;
            if let Some(mut exchange) =
                exchange.filter(|exchange| exchange.awaiting() != Awaiting::None)
            {
                let Submission { holder, fields, .. } = &record.submission;
                let reviewed =
                    Reviewed { verdict, holder: holder.as_deref().unwrap_or_default(), fields };
                protocol::act(work, &mut exchange, Cause::Reviewed(reviewed)).await?;
            }
        }
        Origin::Thread { connection_id, thread } => {
            let connection = work.tx.get::<Connection>(connection_id).await?;
            if let Some(connection) =
                connection.filter(|connection| connection.state() == State::Active)
            {
                let body = json!(operations::view(&record.submission, Role::Submitter));
                let message = Message {
                    thid: Some(thread.clone()),
                    ..Message::new(format!("{PROTOCOL}/operation"), body)
                };
                connections::send(work, &connection, message)?;
            }
        }
    }
    Ok(())
}
