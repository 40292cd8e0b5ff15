//! The operator's JSON-LD contexts.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use utoipa_axum::routes;

use super::extract::{Admin, App, Body, Created, Id, Params, Routes, stored};
use crate::base::error::Result;
use crate::credentials::contexts::fetching::{self, ContextToFetch, FetchedContexts};
use crate::credentials::contexts::{self, Context, NewContext};
use crate::storage::records::{Filter, ListQuery};

page_of!(ContextPage, contexts: Context);

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(put_context, fetch_context, list_contexts))
        .routes(routes!(delete_context))
}

/// Add a JSON-LD context
#[utoipa::path(put, path = "/v1/contexts", tag = "wallet", request_body = NewContext,
    responses((status = 201, body = Context), (status = 200, body = Context, description = "It was there already.")))]
async fn put_context(
    State(agent): App,
    Admin(by): Admin,
    Body(new): Body<NewContext>,
) -> Result<Created<Context>> {
    transact!(&agent, by.actor(), |work| contexts::put(work, &new).await)
        .map(|(context, is_new)| stored(context, is_new))
}

/// Fetch a JSON-LD context, with those that it imports, and add it
#[utoipa::path(post, path = "/v1/contexts", tag = "wallet", request_body = ContextToFetch, responses((status = 200, body = FetchedContexts)))]
async fn fetch_context(
    State(agent): App,
    Admin(by): Admin,
    Body(asked): Body<ContextToFetch>,
) -> Result<Json<FetchedContexts>> {
    fetching::add(&agent, &asked, by.actor()).await.map(Json)
}

/// List the contexts that were added
#[utoipa::path(get, path = "/v1/contexts", tag = "wallet", params(ListQuery), responses((status = 200, body = ContextPage)))]
async fn list_contexts(
    State(agent): App,
    _: Admin,
    Params(query): Params<ListQuery>,
) -> Result<Json<ContextPage>> {
    Ok(Json(agent.list::<Context>(&query, Filter::NONE).await?.into()))
}

/// Delete a context
#[utoipa::path(delete, path = "/v1/contexts/{url}", tag = "wallet", responses((status = 204)))]
async fn delete_context(State(agent): App, Admin(by): Admin, Id(url): Id) -> Result<StatusCode> {
    transact!(&agent, by.actor(), |work| contexts::delete(work, &url).await)
        .map(|()| StatusCode::NO_CONTENT)
}
