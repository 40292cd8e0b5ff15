//! The public port: where envelopes come in, and the links, did:web documents and status lists
//! that anyone may read.

mod page;

use std::sync::Arc;

use axum::extract::{Path, RawQuery, Request, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::from_fn_with_state;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Json, Router};
use nuncio_did::method::web;
use nuncio_machines::out_of_band::Link;

use crate::base::error::{Error, Result};
use crate::didcomm::channel::Channel;
use crate::didcomm::inbound;
use crate::didcomm::return_route::Reply;
use crate::didcomm::sockets::Sockets;
use crate::didcomm::transport::Transport;
use crate::net::{Admitted, Gate, admit, handshake, limit_rate, with_fallbacks};
use crate::peers::invitations::{self, Invitation};
use crate::runtime::agent::Agent;

pub fn router(transport: Transport, gate: Arc<Gate>) -> Router {
    let sockets = Sockets::new(transport.clone(), gate.clone());
    let routes = Router::new()
        .route("/", get(socket_or_link).layer(Extension(sockets)).post(envelope))
        .route("/.well-known/did.json", get(root_document))
        .route("/did.json", get(root_document))
        .route("/dids/{id}/did.json", get(document))
        .route("/status/{id}/{purpose}", get(status_list));
    with_fallbacks(routes)
        .layer(from_fn_with_state(gate.clone(), admit))
        .layer(from_fn_with_state(gate.clone(), limit_rate))
        .with_state(transport)
}

/// The answer comes only after the commit, so a sender that gets 2xx can forget the message.
async fn envelope(
    State(transport): State<Transport>,
    Extension(Admitted(body)): Extension<Admitted>,
) -> Result<Response> {
    let agent = &transport.agent;
    match inbound::receive(agent, &body, Channel::Request).await? {
        Reply::Return(returned, media_type) => {
            return Ok(([(header::CONTENT_TYPE, media_type)], returned.envelope).into_response());
        }
        Reply::Post(answer) => transport.post_once(answer.0, answer.1)?,
        Reply::None | Reply::Pickup(..) => {}
    }
    Ok(StatusCode::ACCEPTED.into_response())
}

async fn socket_or_link(
    State(transport): State<Transport>,
    Extension(sockets): Extension<Sockets>,
    RawQuery(query): RawQuery,
    request: Request,
) -> Result<Response> {
    match handshake(request.headers()) {
        Some(response) => sockets.accept(request, response?),
        None => Ok(link(&transport.agent, query, &request.into_parts().0.headers).await),
    }
}

/// A short or long link. Reading it never uses the invitation up.
async fn link(agent: &Arc<Agent>, query: Option<String>, headers: &HeaderMap) -> Response {
    let accept =
        headers.get(header::ACCEPT).and_then(|value| value.to_str().ok()).unwrap_or_default();
    let found = match query
        .filter(|query| ["oob", "c_i=", "d_m="].iter().any(|name| query.contains(name)))
    {
        Some(query) => Some(invitation_in(agent, &query).await),
        None => None,
    };
    let response = match found {
        Some(found) if accept.contains("json") => {
            found.map(|invitation| Json(invitation.message.to_json())).into_response()
        }
        found => page::render(agent, found).await,
    };
    (
        [
            (header::CACHE_CONTROL, "no-store"),
            (header::VARY, "accept"),
            (header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"),
        ],
        response,
    )
        .into_response()
}

async fn invitation_in(agent: &Agent, query: &str) -> Result<Invitation> {
    let short = url::form_urlencoded::parse(query.as_bytes()).find(|(name, _)| name == "_oobid");
    let invitation =
        match (short, Link::parse(&format!("?{query}"), agent.config.limits.json_depth)) {
            (Some((_, id)), _) => invitations::by_short_id(agent, &id).await?,
            // Only what is stored is shown, so nobody can put words of their own on our page.
            (None, Ok(Link::Long(named))) => agent.store.require(named.id()).await?,
            (None, _) => {
                return Err(Error::new(
                    crate::base::error::Kind::Invalid,
                    "invitation_malformed",
                    "the link holds no whole invitation",
                ));
            }
        };
    invitation.usable(crate::base::clock::now())
}

async fn root_document(State(transport): State<Transport>) -> Result<Response> {
    hosted(&transport.agent, web::did_for(&transport.agent.public_url)).await
}

async fn document(State(transport): State<Transport>, Path(id): Path<String>) -> Result<Response> {
    hosted(&transport.agent, format!("{}:dids:{id}", web::did_for(&transport.agent.public_url)))
        .await
}

async fn hosted(agent: &Arc<Agent>, did: String) -> Result<Response> {
    let identity =
        agent.wallet.find_identity(&did).await?.ok_or_else(|| Error::not_found("DID", &did))?;
    let headers = [
        (header::CONTENT_TYPE, "application/did+json"),
        (header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"),
    ];
    Ok((headers, identity.document().json().to_string()).into_response())
}

async fn status_list(
    State(transport): State<Transport>,
    Path((id, purpose)): Path<(String, String)>,
) -> Result<Response> {
    let (media_type, list) =
        crate::credentials::status::hosted::signed(&transport.agent, &id, &purpose).await?;
    let headers = [
        (header::CONTENT_TYPE, media_type),
        (header::CACHE_CONTROL, "no-cache"),
        (header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"),
    ];
    Ok((headers, list).into_response())
}
