//! Connections, and the messages kept on them.

use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use nuncio_envelope::Message;
use nuncio_machines::{basic_message, connection};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::extract::{Admin, App, Body, Created, Id, Params, Routes, created};
use crate::base::error::{Error, Result};
use crate::flows::connect::connecting::{self, NewConnection};
use crate::flows::connect::managing;
use crate::peers::connections::view::ConnectionView;
use crate::peers::connections::{self, Connection};
use crate::peers::messages::{self, Kept, MessageView};
use crate::runtime::access::Role;
use crate::storage::records::{Filter, ListQuery};

page_of!(ConnectionPage, connections: ConnectionView);
page_of!(MessagePage, messages: MessageView);

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Pong {
    round_trip_ms: u64,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Grant {
    role: Role,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
struct Wait {
    /// Answers once the connection has reached this state, or with 409 if it does not.
    #[param(inline)]
    wait_for: Option<connection::State>,
    /// Seconds to wait: 10 unless given.
    #[param(maximum = 60)]
    timeout: Option<u8>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Ending {
    /// Deletes the connection and its keys at once, without a word to the peer.
    remove: Option<bool>,
}

/// Either `content`, or a `type` with its `body`.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewMessage {
    /// The text of a basic message.
    content: Option<String>,
    #[serde(rename = "type")]
    kind: Option<String>,
    #[schema(value_type = Option<Object>)]
    body: Option<Map<String, Value>>,
    thid: Option<String>,
    /// Writes a `type` in the v1 layout, with `body` as its fields. The default on an Aries connection.
    v1: Option<bool>,
}

impl NewMessage {
    fn message(&self, connection: &Connection) -> Result<Message> {
        let is_v1 = self.v1.unwrap_or(connection.wire().is_ok());
        let message = match (&self.content, &self.kind, self.body.clone()) {
            (Some(content), None, None) => basic_message::message(content),
            (None, Some(kind), body) if is_v1 => Message::v1(kind, body.unwrap_or_default().into()),
            (None, Some(kind), body) => Message::new(kind, body.unwrap_or_default().into()),
            _ => return Err(Error::invalid("give either content, or a type with its body")),
        };
        // What could not be read back must not be sent or stored.
        Message::try_from(json!(Message { thid: self.thid.clone(), ..message }))
            .map_err(Error::invalid)
    }
}

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(connect, list_connections))
        .routes(routes!(get_connection, end_connection))
        .routes(routes!(ping))
        .routes(routes!(rotate))
        .routes(routes!(set_role))
        .routes(routes!(send_message, list_messages))
}

/// Connect to an invitation, a DID or a document
#[utoipa::path(post, path = "/v1/connections", tag = "connections", request_body = NewConnection, responses((status = 201, body = ConnectionView)))]
async fn connect(
    State(agent): App,
    Admin(by): Admin,
    Body(new): Body<NewConnection>,
) -> Result<Created<ConnectionView>> {
    let target = new.target(&agent).await?;
    let connection =
        transact!(&agent, by.actor(), |work| connecting::connect(work, &new, &target).await)?;
    managing::confirm_reuse(&agent, &connection).await?;
    Ok(created(connection.view()))
}

/// List connections
///
/// Filter by `state`, `protocol`, `my_did`, `their_did`, `alias`, `their_role`, `initiator`,
/// `invitation_id`, `invitation_key` or `parent_thread_id`.
#[utoipa::path(get, path = "/v1/connections", tag = "connections", params(ListQuery), responses((status = 200, body = ConnectionPage)))]
async fn list_connections(
    State(agent): App,
    _: Admin,
    Params(query): Params<ListQuery>,
) -> Result<Json<ConnectionPage>> {
    Ok(Json(agent.list(&query, Filter::NONE).await?.map(Connection::view).into()))
}

/// Read a connection
#[utoipa::path(get, path = "/v1/connections/{id}", tag = "connections", params(Wait), responses((status = 200, body = ConnectionView)))]
async fn get_connection(
    State(agent): App,
    _: Admin,
    Id(id): Id,
    Params(wait): Params<Wait>,
) -> Result<Json<ConnectionView>> {
    let timeout = Duration::from_secs(wait.timeout.unwrap_or(10).into());
    if timeout.as_secs() > 60 {
        return Err(Error::invalid("timeout must be at most 60 seconds"));
    }
    let connection = match wait.wait_for {
        Some(state) => managing::wait_for(&agent, &id, state, timeout).await?,
        None => agent.store.require(&id).await?,
    };
    Ok(Json(connection.view()))
}

/// End a connection
#[utoipa::path(delete, path = "/v1/connections/{id}", tag = "connections", params(Ending), responses((status = 204)))]
async fn end_connection(
    State(agent): App,
    Admin(by): Admin,
    Id(id): Id,
    Params(ending): Params<Ending>,
) -> Result<StatusCode> {
    if ending.remove == Some(true) {
        managing::remove(&agent, &id, by.actor()).await?;
    } else {
        transact!(&agent, by.actor(), |work| managing::end(work, &id).await)?;
    }
    Ok(StatusCode::NO_CONTENT)
}

/// Ping the peer
///
/// Waits up to ten seconds for the answer, and gives 409 if none comes.
#[utoipa::path(post, path = "/v1/connections/{id}/ping", tag = "connections", responses((status = 200, body = Pong)))]
async fn ping(State(agent): App, _: Admin, Id(id): Id) -> Result<Json<Pong>> {
    Ok(Json(Pong { round_trip_ms: managing::ping(&agent, &id).await?.as_millis() as u64 }))
}

/// Move to a new DID
#[utoipa::path(post, path = "/v1/connections/{id}/rotate", tag = "connections", responses((status = 200, body = ConnectionView)))]
async fn rotate(State(agent): App, Admin(by): Admin, Id(id): Id) -> Result<Json<ConnectionView>> {
    Ok(Json(transact!(&agent, by.actor(), |work| managing::rotate(work, &id).await)?.view()))
}

/// Give the peer a role in the review protocol
#[utoipa::path(put, path = "/v1/connections/{id}/role", tag = "connections", request_body = Grant, responses((status = 200, body = ConnectionView)))]
async fn set_role(
    State(agent): App,
    Admin(by): Admin,
    Id(id): Id,
    Body(grant): Body<Grant>,
) -> Result<Json<ConnectionView>> {
    transact!(&agent, by.actor(), |work| {
        let mut connection: Connection = work.tx.require(&id).await?;
        connection.role = grant.role;
        connections::update(work, &connection, "connection.updated")
            .await
            .map(|()| Json(connection.view()))
    })
}

/// Send a basic message, or a message of any type
#[utoipa::path(post, path = "/v1/connections/{id}/messages", tag = "connections", request_body = NewMessage, responses((status = 201, body = MessageView)))]
async fn send_message(
    State(agent): App,
    Admin(by): Admin,
    Id(id): Id,
    Body(new): Body<NewMessage>,
) -> Result<Created<MessageView>> {
    transact!(&agent, by.actor(), |work| {
        let connection = work.tx.require(&id).await?;
        Ok(created(messages::send(work, &connection, new.message(&connection)?)?.view()))
    })
}

/// List the messages kept on a connection
///
/// Filter by `direction`, `type` or `thid`.
#[utoipa::path(get, path = "/v1/connections/{id}/messages", tag = "connections", params(ListQuery), responses((status = 200, body = MessagePage)))]
async fn list_messages(
    State(agent): App,
    _: Admin,
    Id(id): Id,
    Params(query): Params<ListQuery>,
) -> Result<Json<MessagePage>> {
    agent.store.require::<Connection>(&id).await?;
    Ok(Json(agent.list(&query, Filter::equal("connection_id", &id)).await?.map(Kept::view).into()))
}
