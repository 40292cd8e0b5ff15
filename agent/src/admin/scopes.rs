//! Definitions by scope and type of wallet owner.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use utoipa_axum::routes;

use super::extract::{Admin, App, Body, Created, Id, Params, Routes, stored};
use crate::base::error::Result;
use crate::flows::review::scopes::{self, OwnerMapping, Owners, Scope};
use crate::runtime::access::Caller;
use crate::storage::records::{Filter, ListQuery};

page_of!(ScopePage, scopes: Scope);

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_scopes)).routes(routes!(put_scope, get_scope, delete_scope))
}

/// Name a scope's definition for each type of owner
#[utoipa::path(put, path = "/v1/presentations/scopes/{id}", tag = "definitions", request_body = Owners,
    responses((status = 201, body = Scope), (status = 200, body = Scope, description = "It was replaced.")))]
async fn put_scope(
    State(agent): App,
    Admin(by): Admin,
    Id(id): Id,
    Body(owners): Body<Owners>,
) -> Result<Created<Scope>> {
    transact!(&agent, by.actor(), |work| scopes::put(work, &id, &owners).await)
        .map(|(scope, is_new)| stored(scope, is_new))
}

/// List scopes
#[utoipa::path(get, path = "/v1/presentations/scopes", tag = "definitions", params(ListQuery), responses((status = 200, body = ScopePage)))]
async fn list_scopes(
    State(agent): App,
    _: Caller,
    Params(query): Params<ListQuery>,
) -> Result<Json<ScopePage>> {
    Ok(Json(agent.list::<Scope>(&query, Filter::NONE).await?.into()))
}

/// Read a scope's definitions, by type of owner
#[utoipa::path(get, path = "/v1/presentations/scopes/{id}", tag = "definitions", responses((status = 200, body = OwnerMapping)))]
async fn get_scope(State(agent): App, _: Caller, Id(id): Id) -> Result<Json<OwnerMapping>> {
    scopes::mapping(&agent, &id).await.map(Json)
}

/// Delete a scope
///
/// Its definitions stay.
#[utoipa::path(delete, path = "/v1/presentations/scopes/{id}", tag = "definitions", responses((status = 204)))]
async fn delete_scope(State(agent): App, Admin(by): Admin, Id(id): Id) -> Result<StatusCode> {
    transact!(&agent, by.actor(), |work| scopes::delete(work, &id).await)
        .map(|()| StatusCode::NO_CONTENT)
}
