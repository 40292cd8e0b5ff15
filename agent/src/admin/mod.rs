//! The admin port. Each handler reads a request, calls one service and writes the answer; the
//! OpenAPI document is generated from them.

#[macro_use]
mod extract;

mod connections;
mod console;
mod contexts;
mod credentials;
mod definitions;
mod deliveries;
mod events;
mod exchanges;
mod introductions;
mod invitations;
mod issuance;
mod issued;
mod issuers;
mod mediation;
mod openapi;
mod operations;
mod schemas;
mod scopes;
mod status;
mod submissions;
mod tokens;
mod vcwallet;
mod webhooks;

use std::sync::{Arc, LazyLock};

use axum::Router;
use axum::extract::{Request, State};
use axum::http::header;
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use tokio_util::task::TaskTracker;
use utoipa::openapi::OpenApi;

use self::extract::{Routes, needs_token};
use crate::base::error::{Error, Kind, Result};
use crate::net::{Gate, admit, with_fallbacks};
use crate::runtime::access;
use crate::runtime::agent::Agent;
use crate::user_wallets::Wallets;

pub fn router(agent: Arc<Agent>, tasks: TaskTracker, gate: Arc<Gate>) -> Router {
    // Made when it is first asked for, since it takes megabytes that most nodes never need.
    static DOCUMENT: LazyLock<String> = LazyLock::new(|| {
        let described = groups().map(Routes::into_openapi).reduce(OpenApi::merge_from);
        openapi::finish(&described.unwrap_or_default()).to_string()
    });
    let document = async || ([(header::CONTENT_TYPE, "application/json")], DOCUMENT.as_str());
    let routes = groups().map(Router::from).fold(Router::new(), Router::merge);
    with_fallbacks(routes.route("/openapi.json", get(document)))
        .layer(middleware::from_fn_with_state(gate.clone(), admit))
        .layer(middleware::from_fn_with_state((agent.clone(), gate), authenticate))
        .layer(middleware::from_fn(vcwallet::reword_errors))
        .layer(axum::Extension(Wallets::new(agent.clone(), tasks)))
        .with_state(agent)
}

fn groups() -> impl Iterator<Item = Routes> {
    let groups = [
        definitions::routes,
        scopes::routes,
        submissions::routes,
        operations::routes,
        invitations::routes,
        connections::routes,
        exchanges::routes,
        introductions::routes,
        issuance::routes,
        mediation::routes,
        credentials::routes,
        issued::routes,
        vcwallet::routes,
        contexts::routes,
        issuers::routes,
        schemas::routes,
        events::routes,
        webhooks::routes,
        deliveries::routes,
        tokens::routes,
        status::routes,
        console::routes,
    ];
    groups.into_iter().map(|group| group())
}

/// Runs before routing has any say, so that no route can forget it. Only wrong tokens count against
/// a client's rate.
async fn authenticate(
    State((agent, gate)): State<(Arc<Agent>, Arc<Gate>)>,
    mut request: Request,
    next: Next,
) -> Result<Response> {
    if !needs_token(request.uri().path()) {
        return Ok(next.run(request).await);
    }
    let credentials = request
        .headers()
        .get(header::AUTHORIZATION)
        .and_then(|value| value.to_str().ok()?.split_once(' '));
    let token = credentials
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        .map(|(_, token)| token.trim());
    let token = token.ok_or_else(|| {
        Error::new(
            Kind::Unauthorized,
            "unauthorized",
            "send a token as `Authorization: Bearer TOKEN`",
        )
    })?;
    let client = gate.client(&request);
    gate.check(client)?;
    let caller = access::authenticate(&agent, token).await;
    let caller = caller.inspect_err(|error| {
        drop(gate.count(client.filter(|_| error.kind == Kind::Unauthorized)))
    })?;
    request.extensions_mut().insert(caller);
    let headers =
        [(header::CACHE_CONTROL, "no-store"), (header::X_CONTENT_TYPE_OPTIONS, "nosniff")];
    Ok((headers, next.run(request).await).into_response())
}
