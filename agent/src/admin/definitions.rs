//! Presentation definitions, their policies, and trying one on credentials.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use nuncio_pex::{Matches, Policy};
use serde::Deserialize;
use serde_json::Value;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::extract::{Admin, App, Body, Created, Given, Id, Params, Routes, stored};
use crate::base::error::{Error, Result};
use crate::credentials::compiling::{compile, with_id};
use crate::flows::review::definitions::{self, Definition};
use crate::runtime::access::Caller;
use crate::storage::records::{Filter, ListQuery};

page_of!(DefinitionPage, definitions: Definition);

/// A definition in its envelope. A bare definition, or ssi-service's flat form, is taken too.
#[derive(Deserialize, ToSchema)]
#[serde(transparent)]
#[schema(value_type = Object, example = json!({"presentation_definition": {"input_descriptors": [{"id": "any", "constraints": {}}]}}))]
struct NewDefinition(Value);

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct MatchRequest {
    #[schema(value_type = Object)]
    presentation_definition: Value,
    /// Each is plain JSON, or a credential in any format.
    credentials: Vec<Value>,
}

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(put_definition, list_definitions))
        .routes(routes!(get_definition, delete_definition))
        .routes(routes!(set_policy))
        .routes(routes!(match_credentials))
}

/// Store a definition
#[utoipa::path(put, path = "/v1/presentations/definitions", tag = "definitions", request_body = NewDefinition,
    responses((status = 201, body = Definition), (status = 200, body = Definition, description = "It was there already.")))]
async fn put_definition(
    State(agent): App,
    Admin(by): Admin,
    Body(body): Body<NewDefinition>,
) -> Result<Created<Definition>> {
    transact!(&agent, by.actor(), |work| definitions::put(work, &body.0).await)
        .map(|(definition, is_new)| stored(definition, is_new))
}

/// List definitions
#[utoipa::path(get, path = "/v1/presentations/definitions", tag = "definitions", params(ListQuery), responses((status = 200, body = DefinitionPage)))]
async fn list_definitions(
    State(agent): App,
    _: Caller,
    Params(query): Params<ListQuery>,
) -> Result<Json<DefinitionPage>> {
    Ok(Json(agent.list::<Definition>(&query, Filter::NONE).await?.into()))
}

/// Read a definition
#[utoipa::path(get, path = "/v1/presentations/definitions/{id}", tag = "definitions", responses((status = 200, body = Definition)))]
async fn get_definition(State(agent): App, _: Caller, Id(id): Id) -> Result<Json<Definition>> {
    agent.store.require(&id).await.map(Json)
}

/// Delete a definition
///
/// Its submissions stay readable and reviewable.
#[utoipa::path(delete, path = "/v1/presentations/definitions/{id}", tag = "definitions", responses((status = 204)))]
async fn delete_definition(State(agent): App, Admin(by): Admin, Id(id): Id) -> Result<StatusCode> {
    transact!(&agent, by.actor(), |work| definitions::delete(work, &id).await)
        .map(|_| StatusCode::NO_CONTENT)
}

/// Replace a definition's policy
#[utoipa::path(put, path = "/v1/presentations/definitions/{id}/policy", tag = "definitions", request_body = Policy, responses((status = 200, body = Definition)))]
async fn set_policy(
    State(agent): App,
    Admin(by): Admin,
    Id(id): Id,
    Given(policy): Given<Policy>,
) -> Result<Json<Definition>> {
    transact!(&agent, by.actor(), |work| definitions::set_policy(work, &id, &policy).await)
        .map(Json)
}

/// Try a definition on credentials
///
/// No proof is checked, and nothing is stored.
#[utoipa::path(post, path = "/v1/presentations/match", tag = "definitions", request_body = MatchRequest, responses((status = 200, body = Matches)))]
async fn match_credentials(
    State(agent): App,
    _: Admin,
    Body(body): Body<MatchRequest>,
) -> Result<Json<Matches>> {
    let limits = &agent.config.limits;
    if body.credentials.len() > limits.credentials {
        return Err(Error::invalid(format!(
            "there are more than {} credentials (limits.credentials)",
            limits.credentials
        )));
    }
    let definition = compile(&agent, &with_id(&body.presentation_definition))?;
    let contexts = crate::credentials::contexts::known(&agent).await?;
    let matches = || definition.match_values(&body.credentials, limits.json_depth, &contexts);
    tokio::task::block_in_place(matches).map(Json).map_err(Error::invalid)
}
