//! Webhooks.

use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::extract::{Admin, App, Body, Created, Id, Params, Routes, created};
use crate::base::error::Result;
use crate::runtime::events::subscribers::{Webhook, WebhookView};
use crate::runtime::events::webhooks::{self, NewWebhook};
use crate::storage::records::{Filter, ListQuery};

page_of!(WebhookPage, webhooks: WebhookView);

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct SecretRotation {
    /// Seconds for which the old secret also signs; a day unless given.
    #[schema(format = Int64, maximum = 4294967295_u32)]
    overlap: Option<u32>,
}

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(create_webhook, list_webhooks))
        .routes(routes!(get_webhook, delete_webhook))
        .routes(routes!(rotate_secret))
        .routes(routes!(enable_webhook))
}

/// Add a webhook
#[utoipa::path(post, path = "/v1/webhooks", tag = "events", request_body = NewWebhook, responses((status = 201, body = WebhookView)))]
async fn create_webhook(
    State(agent): App,
    Admin(by): Admin,
    Body(new): Body<NewWebhook>,
) -> Result<Created<WebhookView>> {
    transact!(&agent, by.actor(), |work| webhooks::create(work, &new).await).map(created)
}

/// List webhooks
#[utoipa::path(get, path = "/v1/webhooks", tag = "events", params(ListQuery), responses((status = 200, body = WebhookPage)))]
async fn list_webhooks(
    State(agent): App,
    _: Admin,
    Params(query): Params<ListQuery>,
) -> Result<Json<WebhookPage>> {
    Ok(Json(agent.list(&query, Filter::NONE).await?.map(Webhook::view).into()))
}

/// Read a webhook
#[utoipa::path(get, path = "/v1/webhooks/{id}", tag = "events", responses((status = 200, body = WebhookView)))]
async fn get_webhook(State(agent): App, _: Admin, Id(id): Id) -> Result<Json<WebhookView>> {
    Ok(Json(agent.store.require::<Webhook>(&id).await?.view()))
}

/// Delete a webhook, and what waits to be sent to it
#[utoipa::path(delete, path = "/v1/webhooks/{id}", tag = "events", responses((status = 204)))]
async fn delete_webhook(State(agent): App, Admin(by): Admin, Id(id): Id) -> Result<StatusCode> {
    transact!(&agent, by.actor(), |work| webhooks::delete(work, &id).await)
        .map(|()| StatusCode::NO_CONTENT)
}

/// Give a webhook a new secret
#[utoipa::path(post, path = "/v1/webhooks/{id}/rotate", tag = "events", request_body = SecretRotation, responses((status = 200, body = WebhookView)))]
async fn rotate_secret(
    State(agent): App,
    Admin(by): Admin,
    Id(id): Id,
    Body(rotation): Body<SecretRotation>,
) -> Result<Json<WebhookView>> {
    let overlap = rotation.overlap.map(|seconds| Duration::from_secs(seconds.into()));
    transact!(&agent, by.actor(), |work| webhooks::rotate(work, &id, overlap).await).map(Json)
}

/// Resume the calls to a webhook that answered 410
#[utoipa::path(post, path = "/v1/webhooks/{id}/enable", tag = "events", responses((status = 200, body = WebhookView)))]
async fn enable_webhook(
    State(agent): App,
    Admin(by): Admin,
    Id(id): Id,
) -> Result<Json<WebhookView>> {
    transact!(&agent, by.actor(), |work| webhooks::set_enabled(work, &id, true).await).map(Json)
}
