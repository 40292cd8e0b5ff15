//! The issuers that the operator knows.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use nuncio_did::encoding::excerpt;
use nuncio_pex::Policy;
use utoipa_axum::routes;

use super::extract::{Admin, App, Body, Created, Id, Params, Reviewer, Routes, stored};
use crate::base::error::{Error, Kind, Result};
use crate::credentials::issuers::{self, Issuer, NewIssuer};
use crate::flows::issue_credential::manifests;
use crate::flows::review::definitions::Definition;
use crate::runtime::work::Work;
use crate::storage::records::{Filter, ListQuery, Record};

page_of!(IssuerPage, issuers: Issuer);

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_issuers)).routes(routes!(
        put_issuer,
        get_issuer,
        delete_issuer
    ))
}

/// Make or replace an issuer
///
/// The change counts from the next verification or approval.
#[utoipa::path(put, path = "/v1/issuers/{id}", tag = "trust", request_body = NewIssuer,
    responses((status = 201, body = Issuer), (status = 200, body = Issuer, description = "It was replaced.")))]
async fn put_issuer(
    State(agent): App,
    Admin(by): Admin,
    Id(id): Id,
    Body(new): Body<NewIssuer>,
) -> Result<Created<Issuer>> {
    transact!(&agent, by.actor(), |work| issuers::put(work, &id, &new).await)
        .map(|(issuer, is_new)| stored(issuer, is_new))
}

/// List issuers
#[utoipa::path(get, path = "/v1/issuers", tag = "trust", params(ListQuery), responses((status = 200, body = IssuerPage)))]
async fn list_issuers(
    State(agent): App,
    _: Reviewer,
    Params(query): Params<ListQuery>,
) -> Result<Json<IssuerPage>> {
    Ok(Json(agent.list::<Issuer>(&query, Filter::NONE).await?.into()))
}

/// Read an issuer
#[utoipa::path(get, path = "/v1/issuers/{id}", tag = "trust", responses((status = 200, body = Issuer)))]
async fn get_issuer(State(agent): App, _: Reviewer, Id(id): Id) -> Result<Json<Issuer>> {
    agent.store.require(&id).await.map(Json)
}

/// Delete an issuer
///
/// One that a policy names cannot be deleted.
#[utoipa::path(delete, path = "/v1/issuers/{id}", tag = "trust", responses((status = 204)))]
async fn delete_issuer(State(agent): App, Admin(by): Admin, Id(id): Id) -> Result<StatusCode> {
    transact!(&agent, by.actor(), |work| {
        issuers::delete(work, &id).await?;
        refuse_if_named(work, &id, |one: &Definition| &one.policy).await?;
        refuse_if_named(work, &id, |one: &manifests::ManifestRecord| &one.policy).await
    })
    .map(|()| StatusCode::NO_CONTENT)
}

async fn refuse_if_named<R: Record>(
    work: &Work<'_>,
    id: &str,
    policy: fn(&R) -> &Policy,
) -> Result<()> {
    let all = work.tx.find::<R>(&Filter::NONE).await?;
    match all.iter().find(|one| policy(one).issuer_ids().any(|named| named == id)) {
        Some(one) => {
            let why = format!(
                "the policy of the {} `{}` names this issuer; take it off there first",
                R::NOUN,
                excerpt(one.id())
            );
            Err(Error::new(Kind::Conflict, "in_use", why))
        }
        None => Ok(()),
    }
}
