//! The agent's own DIDs and credentials.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use nuncio_did::{Resolve, ResolveError};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::extract::{Admin, App, Body, Created, Id, Params, Routes, created, stored};
use crate::base::error::{Error, Kind, Result};
use crate::credentials::holding::{self, CredentialView, Held, Verification};
use crate::credentials::presenting::{self, MadePresentation, NewPresentation};
use crate::credentials::signing::{self, Issued, NewCredential};
use crate::peers::dids::{self, NewDid, OwnDid};
use crate::storage::records::{Filter, ListQuery, Page};

page_of!(DidPage, dids: OwnDid);
page_of!(CredentialPage, credentials: CredentialView);

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Resolution {
    #[schema(value_type = Object)]
    did_document: Value,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct GivenCredential {
    /// A credential as it travels.
    credential: Value,
}

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(create_did, list_dids))
        .routes(routes!(resolve_did))
        .routes(routes!(issue_credential))
        .routes(routes!(verify_credential))
        .routes(routes!(store_credential, list_credentials))
        .routes(routes!(get_credential, delete_credential))
        .routes(routes!(create_presentation))
}

/// Make a DID
#[utoipa::path(post, path = "/v1/dids", tag = "wallet", request_body = NewDid, responses((status = 201, body = OwnDid)))]
async fn create_did(
    State(agent): App,
    Admin(by): Admin,
    Body(new): Body<NewDid>,
) -> Result<Created<OwnDid>> {
    transact!(&agent, by.actor(), |work| dids::create(work, &new).await).map(created)
}

/// List the DIDs that were made here
#[utoipa::path(get, path = "/v1/dids", tag = "wallet", params(ListQuery), responses((status = 200, body = DidPage)))]
async fn list_dids(
    State(agent): App,
    _: Admin,
    Params(query): Params<ListQuery>,
) -> Result<Json<DidPage>> {
    Ok(Json(agent.list::<OwnDid>(&query, Filter::NONE).await?.into()))
}

/// Resolve a DID
#[utoipa::path(get, path = "/v1/dids/{did}", tag = "wallet", responses((status = 200, body = Resolution)))]
async fn resolve_did(State(agent): App, _: Admin, Id(did): Id) -> Result<Json<Resolution>> {
    match agent.resolver.resolve(&did).await {
        Ok(document) => Ok(Json(Resolution { did_document: document.json().clone() })),
        Err(error @ (ResolveError::NotFound(..) | ResolveError::Missing(..))) => {
            Err(Error { kind: Kind::NotFound, ..error.into() })
        }
        Err(error) => Err(error.into()),
    }
}

/// Sign a credential
#[utoipa::path(post, path = "/v1/credentials/issue", tag = "wallet", request_body = NewCredential, responses((status = 201, body = Issued)))]
async fn issue_credential(
    State(agent): App,
    Admin(by): Admin,
    Body(new): Body<NewCredential>,
) -> Result<Created<Issued>> {
    transact!(&agent, by.actor(), |work| signing::issue(work, &new).await).map(created)
}

/// Verify a credential
#[utoipa::path(post, path = "/v1/credentials/verify", tag = "wallet", request_body = GivenCredential, responses((status = 200, body = Verification)))]
async fn verify_credential(
    State(agent): App,
    _: Admin,
    Body(given): Body<GivenCredential>,
) -> Result<Json<Verification>> {
    holding::verify(&agent, &given.credential).await.map(Json)
}

/// Keep a credential that verifies
#[utoipa::path(post, path = "/v1/credentials", tag = "wallet", request_body = GivenCredential,
    responses((status = 201, body = CredentialView), (status = 200, body = CredentialView, description = "It was there already.")))]
async fn store_credential(
    State(agent): App,
    Admin(by): Admin,
    Body(given): Body<GivenCredential>,
) -> Result<Created<CredentialView>> {
    let (held, is_new) = transact!(&agent, by.actor(), |work| holding::store(
        work,
        &given.credential,
        Default::default()
    )
    .await)?;
    Ok(stored(held.view(&agent).await?, is_new))
}

/// List the credentials that are held
///
/// Filter by `issuer` or `subject`.
#[utoipa::path(get, path = "/v1/credentials", tag = "wallet", params(ListQuery), responses((status = 200, body = CredentialPage)))]
async fn list_credentials(
    State(agent): App,
    _: Admin,
    Params(query): Params<ListQuery>,
) -> Result<Json<CredentialPage>> {
    let (page, mut items) = (agent.list::<Held>(&query, Filter::NONE).await?, Vec::new());
    for held in page.items {
        match held.view(&agent).await {
            // It is being deleted.
            Err(error) if error.kind == Kind::NotFound => {}
            view => items.push(view?),
        }
    }
    Ok(Json(Page { items, next_page_token: page.next_page_token }.into()))
}

/// Read a held credential
#[utoipa::path(get, path = "/v1/credentials/{id}", tag = "wallet", responses((status = 200, body = CredentialView)))]
async fn get_credential(State(agent): App, _: Admin, Id(id): Id) -> Result<Json<CredentialView>> {
    agent.store.require::<Held>(&id).await?.view(&agent).await.map(Json)
}

/// Delete a held credential
#[utoipa::path(delete, path = "/v1/credentials/{id}", tag = "wallet", responses((status = 204)))]
async fn delete_credential(State(agent): App, Admin(by): Admin, Id(id): Id) -> Result<StatusCode> {
    transact!(&agent, by.actor(), |work| holding::delete(work, &id).await)
        .map(|()| StatusCode::NO_CONTENT)
}

/// Make a presentation from the wallet
///
/// The answer is the body of a submission. Nothing is sent or stored.
#[utoipa::path(post, path = "/v1/presentations/create", tag = "wallet", request_body = NewPresentation, responses((status = 200, body = MadePresentation)))]
async fn create_presentation(
    State(agent): App,
    _: Admin,
    Body(new): Body<NewPresentation>,
) -> Result<Json<MadePresentation>> {
    presenting::create(&agent, new).await.map(Json)
}
