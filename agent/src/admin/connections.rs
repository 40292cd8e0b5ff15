//! Connections, and the messages kept on them.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use nuncio_envelope::Message;
use nuncio_machines::basic_message;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::extract::{Admin, Body, Created, Id, Params, created};
use super::{App, Routes};
use crate::access::Role;
use crate::connections::messages::{self, Kept, MessageView};
use crate::connections::{self, Connection, ConnectionView};
use crate::error::{Error, Result};
use crate::operator::connecting::{self, NewConnection};
use crate::store::{Filter, ListQuery};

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
}

impl NewMessage {
    fn message(self) -> Result<Message> {
        let message = match (self.content, self.kind, self.body) {
            (Some(content), None, None) => basic_message::message(&content),
            (None, Some(kind), body) => Message::new(kind, body.unwrap_or_default().into()),
            _ => return Err(Error::invalid("give either content, or a type with its body")),
        };
        // What could not be read back must not be sent or stored.
        Message::try_from(json!(Message { thid: self.thid, ..message })).map_err(Error::invalid)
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

/// Connect to an invitation or a DID
#[utoipa::path(post, path = "/v1/connections", tag = "connections", request_body = NewConnection, responses((status = 201, body = ConnectionView)))]
async fn connect(
    State(agent): App,
    Admin(by): Admin,
    Body(new): Body<NewConnection>,
) -> Result<Created<ConnectionView>> {
    let target = new.target(&agent).await?;
    Ok(created(
        transact!(&agent, by.actor(), |work| connecting::connect(work, &new, &target).await)?
            .view(),
    ))
}

/// List connections
///
/// Filter by `state`, `my_did`, `their_did`, `invitation_id` or `alias`.
#[utoipa::path(get, path = "/v1/connections", tag = "connections", params(ListQuery), responses((status = 200, body = ConnectionPage)))]
async fn list_connections(
    State(agent): App,
    _: Admin,
    Params(query): Params<ListQuery>,
) -> Result<Json<ConnectionPage>> {
    Ok(Json(agent.list(&query, Filter::NONE).await?.map(Connection::view).into()))
}

/// Read a connection
#[utoipa::path(get, path = "/v1/connections/{id}", tag = "connections", responses((status = 200, body = ConnectionView)))]
async fn get_connection(State(agent): App, _: Admin, Id(id): Id) -> Result<Json<ConnectionView>> {
    Ok(Json(agent.store.require::<Connection>(&id).await?.view()))
}

/// End a connection
#[utoipa::path(delete, path = "/v1/connections/{id}", tag = "connections", responses((status = 204)))]
async fn end_connection(State(agent): App, Admin(by): Admin, Id(id): Id) -> Result<StatusCode> {
    transact!(&agent, by.actor(), |work| connecting::end(work, &id).await)
        .map(|()| StatusCode::NO_CONTENT)
}

/// Ping the peer
///
/// Waits up to ten seconds for the answer, and gives 409 if none comes.
#[utoipa::path(post, path = "/v1/connections/{id}/ping", tag = "connections", responses((status = 200, body = Pong)))]
async fn ping(State(agent): App, _: Admin, Id(id): Id) -> Result<Json<Pong>> {
    Ok(Json(Pong { round_trip_ms: connecting::ping(&agent, &id).await?.as_millis() as u64 }))
}

/// Move to a new DID
#[utoipa::path(post, path = "/v1/connections/{id}/rotate", tag = "connections", responses((status = 200, body = ConnectionView)))]
async fn rotate(State(agent): App, Admin(by): Admin, Id(id): Id) -> Result<Json<ConnectionView>> {
    Ok(Json(transact!(&agent, by.actor(), |work| connecting::rotate(work, &id).await)?.view()))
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
    let message = new.message()?;
    Ok(created(
        transact!(&agent, by.actor(), |work| messages::send(
            work,
            &work.tx.require(&id).await?,
            message.clone()
        ))?
        .view(),
    ))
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
