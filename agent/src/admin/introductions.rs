//! Introductions. They are accepted and declined as any exchange is.

use axum::extract::State;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::extract::{Admin, App, Body, Created, Routes, created};
use crate::base::error::Result;
use crate::flows::introduce::introductions::{self, NewIntroduction, NewIntroductionRequest};
use crate::flows::protocol;
use crate::flows::view::ExchangeView;

#[derive(Serialize, ToSchema)]
struct Introductions {
    /// Two for each pair of connections.
    exchanges: Vec<ExchangeView>,
}

pub fn routes() -> Routes {
    Routes::new().routes(routes!(introduce)).routes(routes!(request_introduction))
}

/// Introduce connections to each other
#[utoipa::path(post, path = "/v1/introductions", tag = "exchanges", request_body = NewIntroduction, responses((status = 201, body = Introductions)))]
async fn introduce(
    State(agent): App,
    Admin(by): Admin,
    Body(new): Body<NewIntroduction>,
) -> Result<Created<Introductions>> {
    let made = transact!(&agent, by.actor(), |work| introductions::introduce(work, &new).await)?;
    Ok(created(Introductions { exchanges: made.into_iter().map(protocol::view).collect() }))
}

/// Ask a peer for an introduction
#[utoipa::path(post, path = "/v1/introductions/requests", tag = "exchanges", request_body = NewIntroductionRequest, responses((status = 201, body = ExchangeView)))]
async fn request_introduction(
    State(agent): App,
    Admin(by): Admin,
    Body(new): Body<NewIntroductionRequest>,
) -> Result<Created<ExchangeView>> {
    Ok(created(protocol::view(transact!(&agent, by.actor(), |work| introductions::request(
        work, &new
    )
    .await)?)))
}
