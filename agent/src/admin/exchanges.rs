//! Exchanges, and deciding on those that wait for the operator.

use axum::Json;
use axum::extract::State;
use utoipa_axum::routes;

use super::extract::{Admin, App, Body, Created, Id, Params, Routes, created};
use crate::base::error::Result;
use crate::flows::choices::{Accept, Counter, Decline};
use crate::flows::issue_credential::exchange::IssuanceRecord;
use crate::flows::present_proof::holder::{self, Disclosure};
use crate::flows::present_proof::starting::{self, NewProposal};
use crate::flows::view::ExchangeView;
use crate::flows::{deciding, protocol};
use crate::peers::exchanges::Exchange;
use crate::storage::records::{Filter, ListQuery};

page_of!(ExchangePage, exchanges: ExchangeView);

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_exchanges))
        .routes(routes!(get_exchange))
        .routes(routes!(get_disclosure))
        .routes(routes!(accept))
        .routes(routes!(decline))
        .routes(routes!(counter))
        .routes(routes!(propose_presentation))
}

/// List exchanges
///
/// Filter by `state`, `protocol`, `role`, `connection_id` or `awaiting`.
#[utoipa::path(get, path = "/v1/exchanges", tag = "exchanges", params(ListQuery), responses((status = 200, body = ExchangePage)))]
async fn list_exchanges(
    State(agent): App,
    _: Admin,
    Params(query): Params<ListQuery>,
) -> Result<Json<ExchangePage>> {
    Ok(Json(agent.list(&query, Filter::NONE).await?.map(protocol::view).into()))
}

/// Read an exchange
#[utoipa::path(get, path = "/v1/exchanges/{id}", tag = "exchanges", responses((status = 200, body = ExchangeView)))]
async fn get_exchange(State(agent): App, _: Admin, Id(id): Id) -> Result<Json<ExchangeView>> {
    Ok(Json(protocol::view(agent.store.require::<Exchange>(&id).await?)))
}

/// See what accepting a proof request or a manifest would disclose
#[utoipa::path(get, path = "/v1/exchanges/{id}/disclosure", tag = "exchanges", responses((status = 200, body = Disclosure)))]
async fn get_disclosure(State(agent): App, _: Admin, Id(id): Id) -> Result<Json<Disclosure>> {
    transact!(&agent, None, |work| {
        let exchange: Exchange = work.tx.require(&id).await?;
        match exchange.machine::<IssuanceRecord>() {
            Ok(_) => Ok(crate::flows::issue_credential::holder::apply(
                work, &exchange, None, None, false,
            )
            .await?
            .0
            .into()),
            Err(_) => holder::preview(work, &exchange).await,
        }
    })
    .map(Json)
}

/// Accept what waits for the operator
#[utoipa::path(post, path = "/v1/exchanges/{id}/accept", tag = "exchanges", request_body = Accept, responses((status = 200, body = ExchangeView)))]
async fn accept(
    State(agent): App,
    Admin(by): Admin,
    Id(id): Id,
    Body(choice): Body<Accept>,
) -> Result<Json<ExchangeView>> {
    Ok(Json(protocol::view(transact!(&agent, by.actor(), |work| deciding::accept(
        work, &id, &choice, &by
    )
    .await)?)))
}

/// Decline, or withdraw from, an open exchange
#[utoipa::path(post, path = "/v1/exchanges/{id}/decline", tag = "exchanges", request_body = Decline, responses((status = 200, body = ExchangeView)))]
async fn decline(
    State(agent): App,
    Admin(by): Admin,
    Id(id): Id,
    Body(decline): Body<Decline>,
) -> Result<Json<ExchangeView>> {
    Ok(Json(protocol::view(transact!(&agent, by.actor(), |work| deciding::decline(
        work, &id, &decline, &by
    )
    .await)?)))
}

/// Answer a request with a proposal, or a proposal with another request
#[utoipa::path(post, path = "/v1/exchanges/{id}/counter", tag = "exchanges", request_body = Counter, responses((status = 200, body = ExchangeView)))]
async fn counter(
    State(agent): App,
    Admin(by): Admin,
    Id(id): Id,
    Body(counter): Body<Counter>,
) -> Result<Json<ExchangeView>> {
    Ok(Json(protocol::view(transact!(&agent, by.actor(), |work| deciding::counter(
        work, &id, &counter
    )
    .await)?)))
}

/// Propose a presentation
#[utoipa::path(post, path = "/v1/presentations/proposals", tag = "exchanges", request_body = NewProposal, responses((status = 201, body = ExchangeView)))]
async fn propose_presentation(
    State(agent): App,
    Admin(by): Admin,
    Body(new): Body<NewProposal>,
) -> Result<Created<ExchangeView>> {
    Ok(created(protocol::view(transact!(&agent, by.actor(), |work| starting::propose(
        work, &new
    )
    .await)?)))
}
