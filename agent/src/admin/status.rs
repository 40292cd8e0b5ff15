//! Health, readiness and metrics.

use axum::Json;
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::extract::{App, Routes};
use crate::base::error::{Error, Result};
use crate::base::metrics::Levels;
use crate::flows::review::submissions::SubmissionRecord;
use crate::peers::mailbox::Mail;
use crate::runtime::access::Caller;
use crate::runtime::events::Logged;
use crate::runtime::outbox;
use crate::storage::records::Filter;

#[derive(Serialize, ToSchema)]
struct Health {
    status: &'static str,
}

pub fn routes() -> Routes {
    Routes::new().routes(routes!(health)).routes(routes!(ready)).routes(routes!(metrics))
}

/// Whether the process answers
#[utoipa::path(get, path = "/healthz", tag = "status", responses((status = 200, body = Health)))]
async fn health() -> Json<Health> {
    Json(Health { status: "ok" })
}

/// Whether the agent can do its work
#[utoipa::path(get, path = "/readyz", tag = "status",
    responses((status = 200, body = Health), (status = 503, body = Error, description = "A store does not answer, or the agent is stopping.")))]
async fn ready(State(agent): App) -> Result<Json<Health>> {
    if agent.stopping.is_cancelled() {
        return Err(Error::unavailable("the agent is stopping"));
    }
    agent.store.last_seq::<Logged>().await?;
    agent.wallet.state_key().await?;
    Ok(Json(Health { status: "ok" }))
}

/// Prometheus metrics
///
/// Any token will do.
#[utoipa::path(get, path = "/metrics", tag = "status", responses((status = 200, content_type = "application/openmetrics-text")))]
async fn metrics(State(agent): App, _: Caller) -> Result<impl IntoResponse> {
    let pending_reviews =
        agent.store.count::<SubmissionRecord>(&Filter::equal("status", "pending")).await?;
    let (outbox_depth, outbox_age, dead_letters) = outbox::levels(&agent).await?;
    let queued = agent.store.count::<Mail>(&Filter::NONE).await?;
    let text = agent
        .metrics
        .render(&Levels { pending_reviews, outbox_depth, outbox_age, dead_letters, queued })
        .map_err(Error::unavailable)?;
    Ok((
        [(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")],
        text,
    ))
}
