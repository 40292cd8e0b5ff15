//! API tokens.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use utoipa_axum::routes;

use super::extract::{Admin, App, Body, Created, Id, Params, Routes, created};
use crate::base::error::Result;
use crate::runtime::access::{self, Caller, NewToken, Token, TokenView};
use crate::storage::records::{Filter, ListQuery};

page_of!(TokenPage, tokens: TokenView);

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(who_am_i))
        .routes(routes!(create_token, list_tokens))
        .routes(routes!(revoke_token))
}

/// The name and role of the token in use
#[utoipa::path(get, path = "/v1/me", tag = "tokens", responses((status = 200, body = Caller)))]
async fn who_am_i(caller: Caller) -> Json<Caller> {
    Json(caller)
}

/// Make a token
///
/// It is shown once, and stored only as a hash.
#[utoipa::path(post, path = "/v1/tokens", tag = "tokens", request_body = NewToken, responses((status = 201, body = TokenView)))]
async fn create_token(
    State(agent): App,
    Admin(by): Admin,
    Body(new): Body<NewToken>,
) -> Result<Created<TokenView>> {
    transact!(&agent, by.actor(), |work| access::create_token(work, &new).await).map(created)
}

/// List tokens
#[utoipa::path(get, path = "/v1/tokens", tag = "tokens", params(ListQuery), responses((status = 200, body = TokenPage)))]
async fn list_tokens(
    State(agent): App,
    _: Admin,
    Params(query): Params<ListQuery>,
) -> Result<Json<TokenPage>> {
    Ok(Json(agent.list(&query, Filter::NONE).await?.map(Token::view).into()))
}

/// Revoke a token
#[utoipa::path(delete, path = "/v1/tokens/{id}", tag = "tokens", responses((status = 204)))]
async fn revoke_token(State(agent): App, Admin(by): Admin, Id(id): Id) -> Result<StatusCode> {
    transact!(&agent, by.actor(), |work| access::revoke_token(work, &id).await)
        .map(|()| StatusCode::NO_CONTENT)
}
