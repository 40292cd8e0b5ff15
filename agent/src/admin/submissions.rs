//! Asking for presentations, submitting them and reviewing them.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::put;
use utoipa_axum::routes;

use super::extract::{Admin, App, Body, Created, Id, Params, Reviewer, Routes, created};
use super::openapi;
use crate::base::error::Result;
use crate::flows::present_proof::starting::{self, NewRequest};
use crate::flows::review::failures::FailedAttempt;
use crate::flows::review::operations::OperationView;
use crate::flows::review::requests::PresentationRequest;
use crate::flows::review::submissions::{Origin, Submission, SubmissionRecord};
use crate::flows::review::submitted::{self, NewSubmission};
use crate::flows::review::verdicts::{self, Review};
use crate::runtime::access::{Caller, Role};
use crate::storage::records::{Filter, ListQuery};

page_of!(SubmissionPage, submissions: Submission);
page_of!(FailurePage, failures: FailedAttempt);

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(request_presentation))
        .routes(routes!(submit, list_submissions))
        .routes(routes!(get_submission, erase_submission))
        .routes(routes!(review))
        .route(openapi::VERIFY.0, put(review))
        .routes(routes!(list_failures))
        .routes(routes!(get_failure, erase_failure))
}

/// Ask for a presentation
///
/// A submitter may ask for a challenge. Only an admin may send a request on a connection.
#[utoipa::path(post, path = "/v1/presentations/requests", tag = "submissions", request_body = NewRequest, responses((status = 201, body = PresentationRequest)))]
async fn request_presentation(
    State(agent): App,
    by: Caller,
    Body(new): Body<NewRequest>,
) -> Result<Created<PresentationRequest>> {
    by.require(if new.connection_id.is_some() { Role::Admin } else { Role::Submitter })?;
    transact!(&agent, by.actor(), |work| starting::request(work, &new).await).map(created)
}

/// Submit a presentation
#[utoipa::path(put, path = "/v1/presentations/submissions", tag = "submissions", request_body = NewSubmission, responses((status = 201, body = OperationView)))]
async fn submit(
    State(agent): App,
    by: Caller,
    Body(new): Body<NewSubmission>,
) -> Result<Created<OperationView>> {
    by.require(Role::Submitter)?;
    let callback = new.callback(&agent).await?;
    Ok(created(transact!(&agent, by.actor(), |work| submitted::submit(
        work,
        &new,
        &by,
        Origin::Http,
        callback.clone()
    )
    .await)??))
}

/// List submissions
///
/// Filter by `status`, `definition_id` or `holder`.
#[utoipa::path(get, path = "/v1/presentations/submissions", tag = "submissions", params(ListQuery), responses((status = 200, body = SubmissionPage)))]
async fn list_submissions(
    State(agent): App,
    _: Reviewer,
    Params(query): Params<ListQuery>,
) -> Result<Json<SubmissionPage>> {
    let mut page =
        agent.list::<SubmissionRecord>(&query, Filter::NONE).await?.map(|stored| stored.submission);
    for submission in &mut page.items {
        submission.name_issuers(&agent).await?;
    }
    Ok(Json(page.into()))
}

/// Read a submission
#[utoipa::path(get, path = "/v1/presentations/submissions/{id}", tag = "submissions", responses((status = 200, body = Submission)))]
async fn get_submission(State(agent): App, _: Reviewer, Id(id): Id) -> Result<Json<Submission>> {
    let mut submission = agent.store.require::<SubmissionRecord>(&id).await?.submission;
    submission.name_issuers(&agent).await.map(|()| Json(submission))
}

/// Erase a submission's personal data
///
/// The decision is kept. A pending submission is cancelled.
#[utoipa::path(delete, path = "/v1/presentations/submissions/{id}", tag = "submissions", responses((status = 204)))]
async fn erase_submission(State(agent): App, Admin(by): Admin, Id(id): Id) -> Result<StatusCode> {
    transact!(&agent, by.actor(), |work| verdicts::erase(work, &id).await)?;
    agent.store.scrub().await.map(|()| StatusCode::NO_CONTENT)
}

/// Approve or deny a submission
#[utoipa::path(put, path = "/v1/presentations/submissions/{id}/review", tag = "submissions", request_body = Review, responses((status = 200, body = Submission)))]
async fn review(
    State(agent): App,
    Reviewer(by): Reviewer,
    Id(id): Id,
    Body(review): Body<Review>,
) -> Result<Json<Submission>> {
    transact!(&agent, by.actor(), |work| verdicts::review(work, &id, &review, &by).await).map(Json)
}

/// List presentations that did not verify
///
/// Filter by `definition_id` or `connection_id`.
#[utoipa::path(get, path = "/v1/presentations/failures", tag = "submissions", params(ListQuery), responses((status = 200, body = FailurePage)))]
async fn list_failures(
    State(agent): App,
    _: Reviewer,
    Params(query): Params<ListQuery>,
) -> Result<Json<FailurePage>> {
    Ok(Json(agent.list::<FailedAttempt>(&query, Filter::NONE).await?.into()))
}

/// Read why a presentation did not verify
#[utoipa::path(get, path = "/v1/presentations/failures/{id}", tag = "submissions", responses((status = 200, body = FailedAttempt)))]
async fn get_failure(State(agent): App, _: Reviewer, Id(id): Id) -> Result<Json<FailedAttempt>> {
    agent.store.require(&id).await.map(Json)
}

/// Erase a failed attempt, whose checks may quote what was shown
#[utoipa::path(delete, path = "/v1/presentations/failures/{id}", tag = "submissions", responses((status = 204)))]
async fn erase_failure(State(agent): App, Admin(by): Admin, Id(id): Id) -> Result<StatusCode> {
    transact!(&agent, by.actor(), |work| {
        work.tx.delete(&work.tx.require::<FailedAttempt>(&id).await?);
        crate::runtime::events::emit(work, "failure.erased", serde_json::json!({"id": id})).await
    })?;
    agent.store.scrub().await.map(|()| StatusCode::NO_CONTENT)
}
