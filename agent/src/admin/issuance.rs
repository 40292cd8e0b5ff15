//! Starting an issuance, and the manifests that can be offered.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use nuncio_pex::manifest::Resolved;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::extract::{Admin, App, Body, Created, Id, Params, Reviewer, Routes, created, stored};
use crate::base::error::Result;
use crate::credentials::offers::Offer;
use crate::flows::issue_credential::manifests::{self, ManifestRecord, Resolving};
use crate::flows::issue_credential::starting::{self, CredentialRequest};
use crate::flows::protocol;
use crate::flows::view::ExchangeView;
use crate::storage::records::{Filter, ListQuery};

page_of!(ManifestPage, manifests: ManifestRecord);

#[derive(Serialize, ToSchema)]
struct Displays {
    resolved: Vec<Resolved>,
}

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(offer_credential))
        .routes(routes!(propose_credential))
        .routes(routes!(request_credential))
        .routes(routes!(put_manifest, list_manifests))
        .routes(routes!(resolve_manifest))
        .routes(routes!(get_manifest, delete_manifest))
}

/// Offer a credential or a manifest
#[utoipa::path(post, path = "/v1/credentials/offers", tag = "exchanges", request_body = Offer, responses((status = 201, body = ExchangeView)))]
async fn offer_credential(
    State(agent): App,
    Admin(by): Admin,
    Body(new): Body<Offer>,
) -> Result<Created<ExchangeView>> {
    Ok(created(protocol::view(
        transact!(&agent, by.actor(), |work| starting::offer(work, &new).await)?
    )))
}

/// Propose a credential to an issuer
#[utoipa::path(post, path = "/v1/credentials/proposals", tag = "exchanges", request_body = CredentialRequest, responses((status = 201, body = ExchangeView)))]
async fn propose_credential(
    State(agent): App,
    Admin(by): Admin,
    Body(new): Body<CredentialRequest>,
) -> Result<Created<ExchangeView>> {
    Ok(created(protocol::view(transact!(&agent, by.actor(), |work| starting::propose(
        work, &new
    )
    .await)?)))
}

/// Request a credential without an offer
#[utoipa::path(post, path = "/v1/credentials/requests", tag = "exchanges", request_body = CredentialRequest, responses((status = 201, body = ExchangeView)))]
async fn request_credential(
    State(agent): App,
    Admin(by): Admin,
    Body(new): Body<CredentialRequest>,
) -> Result<Created<ExchangeView>> {
    Ok(created(protocol::view(transact!(&agent, by.actor(), |work| starting::request(
        work, &new
    )
    .await)?)))
}

/// Store a Credential Manifest
#[utoipa::path(put, path = "/v1/manifests", tag = "manifests", request_body = ManifestRecord,
    responses((status = 201, body = ManifestRecord), (status = 200, body = ManifestRecord, description = "It was there already.")))]
async fn put_manifest(
    State(agent): App,
    Admin(by): Admin,
    Body(new): Body<ManifestRecord>,
) -> Result<Created<ManifestRecord>> {
    transact!(&agent, by.actor(), |work| manifests::put(work, &new).await)
        .map(|(manifest, is_new)| stored(manifest, is_new))
}

/// List manifests
#[utoipa::path(get, path = "/v1/manifests", tag = "manifests", params(ListQuery), responses((status = 200, body = ManifestPage)))]
async fn list_manifests(
    State(agent): App,
    _: Reviewer,
    Params(query): Params<ListQuery>,
) -> Result<Json<ManifestPage>> {
    Ok(Json(agent.list::<ManifestRecord>(&query, Filter::NONE).await?.into()))
}

/// Read a manifest
#[utoipa::path(get, path = "/v1/manifests/{id}", tag = "manifests", responses((status = 200, body = ManifestRecord)))]
async fn get_manifest(State(agent): App, _: Reviewer, Id(id): Id) -> Result<Json<ManifestRecord>> {
    agent.store.require(&id).await.map(Json)
}

/// Delete a manifest
///
/// Offers that were made, and applications under review, keep their copy.
#[utoipa::path(delete, path = "/v1/manifests/{id}", tag = "manifests", responses((status = 204)))]
async fn delete_manifest(State(agent): App, Admin(by): Admin, Id(id): Id) -> Result<StatusCode> {
    transact!(&agent, by.actor(), |work| manifests::delete(work, &id).await)
        .map(|()| StatusCode::NO_CONTENT)
}

/// Fill in a manifest's display descriptors
///
/// From a response, from a credential, or with neither from their fallbacks. No proof is checked.
#[utoipa::path(post, path = "/v1/manifests/resolve", tag = "manifests", request_body = Resolving, responses((status = 200, body = Displays)))]
async fn resolve_manifest(
    State(agent): App,
    _: Reviewer,
    Body(asked): Body<Resolving>,
) -> Result<Json<Displays>> {
    Ok(Json(Displays { resolved: manifests::resolve(&agent, &asked)? }))
}
