//! The operator's credential schemas.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use utoipa_axum::routes;

use super::extract::{Admin, App, Body, Created, Id, Params, Routes, stored};
use crate::base::error::Result;
use crate::credentials::schemas::{self, CredentialSchema, NewSchema};
use crate::storage::records::{Filter, ListQuery};

page_of!(SchemaPage, schemas: CredentialSchema);

pub fn routes() -> Routes {
    Routes::new().routes(routes!(put_schema, list_schemas)).routes(routes!(delete_schema))
}

/// Store a credential schema
///
/// A credential that names its URL in `credentialSchema` must then keep to it.
#[utoipa::path(put, path = "/v1/schemas", tag = "trust", request_body = NewSchema,
    responses((status = 201, body = CredentialSchema), (status = 200, body = CredentialSchema, description = "It was there already.")))]
async fn put_schema(
    State(agent): App,
    Admin(by): Admin,
    Body(new): Body<NewSchema>,
) -> Result<Created<CredentialSchema>> {
    transact!(&agent, by.actor(), |work| schemas::put(work, &new).await)
        .map(|(schema, is_new)| stored(schema, is_new))
}

/// List the stored schemas
#[utoipa::path(get, path = "/v1/schemas", tag = "trust", params(ListQuery), responses((status = 200, body = SchemaPage)))]
async fn list_schemas(
    State(agent): App,
    _: Admin,
    Params(query): Params<ListQuery>,
) -> Result<Json<SchemaPage>> {
    Ok(Json(agent.list::<CredentialSchema>(&query, Filter::NONE).await?.into()))
}

/// Delete a schema
#[utoipa::path(delete, path = "/v1/schemas/{url}", tag = "trust", responses((status = 204)))]
async fn delete_schema(State(agent): App, Admin(by): Admin, Id(url): Id) -> Result<StatusCode> {
    transact!(&agent, by.actor(), |work| schemas::delete(work, &url).await)
        .map(|()| StatusCode::NO_CONTENT)
}
