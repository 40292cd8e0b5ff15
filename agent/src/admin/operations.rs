//! Long-running operations.

use axum::Json;
use axum::extract::State;
use axum::routing::{get, put};
use serde_json::Value;
use utoipa_axum::routes;

use super::extract::{App, Id, Params, Routes};
use super::openapi;
use crate::base::error::Result;
use crate::flows::review::operations::{self, OperationView};
use crate::flows::review::verdicts;
use crate::runtime::access::Caller;
use crate::storage::records::ListQuery;

page_of!(OperationPage, operations: OperationView);

pub fn routes() -> Routes {
    let routes = Routes::new()
        .routes(routes!(list_operations))
        .route(openapi::OPERATIONS.0, get(list_operations))
        .routes(routes!(get_operation))
        .route(openapi::OPERATION.0, get(get_operation))
        .routes(routes!(cancel_operation));
    openapi::CANCELS
        .into_iter()
        .fold(routes, |routes, (path, _)| routes.route(path, put(cancel_operation)))
}

/// List operations
///
/// Filter by `done`. A submitter sees only its own.
#[utoipa::path(get, path = "/v1/operations", tag = "operations", responses((status = 200, body = OperationPage)),
    params(ListQuery, ("parent" = Option<String>, Query, description = "`presentations/submissions`")))]
async fn list_operations(
    State(agent): App,
    by: Caller,
    Params(params): Params<Value>,
) -> Result<Json<OperationPage>> {
    Ok(Json(operations::list(&agent, params, &by).await?.into()))
}

/// Read an operation
///
/// The id holds slashes.
#[utoipa::path(get, path = "/v1/operations/{*id}", tag = "operations", responses((status = 200, body = OperationView)))]
async fn get_operation(State(agent): App, by: Caller, Id(id): Id) -> Result<Json<OperationView>> {
    transact!(&agent, None, |work| operations::get(work, &id, &by).await).map(Json)
}

/// Cancel a pending operation
///
/// The answer is the operation as it ended, after which it is deleted.
#[utoipa::path(put, path = "/v1/operations/cancel/{*id}", tag = "operations", responses((status = 200, body = OperationView)))]
async fn cancel_operation(
    State(agent): App,
    by: Caller,
    Id(id): Id,
) -> Result<Json<OperationView>> {
    transact!(&agent, by.actor(), |work| verdicts::cancel(work, &id, &by).await).map(Json)
}
