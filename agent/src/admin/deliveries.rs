//! The outbox: what waits, what was given up, and trying again.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde_json::json;
use utoipa_axum::routes;

use super::extract::{Admin, App, Id, Params, Routes};
use crate::base::error::Result;
use crate::runtime::events::emit;
use crate::runtime::outbox::{self, Delivery, DeliveryView};
use crate::storage::records::{Filter, ListQuery};

page_of!(DeliveryPage, deliveries: DeliveryView);

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_deliveries))
        .routes(routes!(retry_delivery))
        .routes(routes!(delete_delivery))
}

/// List what has not been delivered
///
/// Filter by `state` (`pending` or `dead`), `kind` or `lane`.
#[utoipa::path(get, path = "/v1/deliveries", tag = "deliveries", params(ListQuery), responses((status = 200, body = DeliveryPage)))]
async fn list_deliveries(
    State(agent): App,
    _: Admin,
    Params(query): Params<ListQuery>,
) -> Result<Json<DeliveryPage>> {
    Ok(Json(agent.list(&query, Filter::NONE).await?.map(Delivery::view).into()))
}

/// Try a delivery again now
#[utoipa::path(post, path = "/v1/deliveries/{id}/retry", tag = "deliveries", responses((status = 200, body = DeliveryView)))]
async fn retry_delivery(
    State(agent): App,
    Admin(by): Admin,
    Id(id): Id,
) -> Result<Json<DeliveryView>> {
    transact!(&agent, by.actor(), |work| {
        let delivery = outbox::retry(work, &id).await?;
        emit(work, "delivery.retried", json!({"id": id})).await.map(|()| Json(delivery.view()))
    })
}

/// Give a delivery up for good
#[utoipa::path(delete, path = "/v1/deliveries/{id}", tag = "deliveries", responses((status = 204)))]
async fn delete_delivery(State(agent): App, Admin(by): Admin, Id(id): Id) -> Result<StatusCode> {
    transact!(&agent, by.actor(), |work| {
        work.tx.delete(&work.tx.require::<Delivery>(&id).await?);
        emit(work, "delivery.deleted", json!({"id": id})).await.map(|()| StatusCode::NO_CONTENT)
    })
}
