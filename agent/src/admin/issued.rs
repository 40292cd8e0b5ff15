//! Revoking and suspending the credentials that were issued here.

use axum::Json;
use axum::extract::State;
use utoipa_axum::routes;

use super::extract::{Admin, App, Body, Id, Params, Routes};
use crate::base::error::Result;
use crate::credentials::status::hosted;
use crate::credentials::status::issued::{Revocable, StatusChange};
use crate::storage::records::{Filter, ListQuery};

page_of!(RevocablePage, issued: Revocable);

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_issued))
        .routes(routes!(get_issued))
        .routes(routes!(set_status))
}

/// List the revocable credentials that were issued here
///
/// Filter by `issuer`, `subject` or `status`.
#[utoipa::path(get, path = "/v1/credentials/issued", tag = "wallet", params(ListQuery), responses((status = 200, body = RevocablePage)))]
async fn list_issued(
    State(agent): App,
    _: Admin,
    Params(query): Params<ListQuery>,
) -> Result<Json<RevocablePage>> {
    Ok(Json(agent.list::<Revocable>(&query, Filter::NONE).await?.into()))
}

/// Read a revocable credential's status
#[utoipa::path(get, path = "/v1/credentials/issued/{id}", tag = "wallet", responses((status = 200, body = Revocable)))]
async fn get_issued(State(agent): App, _: Admin, Id(id): Id) -> Result<Json<Revocable>> {
    agent.store.require(&id).await.map(Json)
}

/// Revoke, suspend or reinstate a credential
#[utoipa::path(put, path = "/v1/credentials/issued/{id}/status", tag = "wallet", request_body = StatusChange, responses((status = 200, body = Revocable)))]
async fn set_status(
    State(agent): App,
    Admin(by): Admin,
    Id(id): Id,
    Body(change): Body<StatusChange>,
) -> Result<Json<Revocable>> {
    transact!(&agent, by.actor(), |work| hosted::set_status(work, &id, change.status).await)
        .map(Json)
}
