//! Our mediators, and the mailboxes that we keep for others.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use utoipa_axum::routes;

use super::extract::{Admin, App, Body, Created, Id, Params, Routes, created};
use crate::base::error::Result;
use crate::flows::mediate::client::{self, MediatorChoice, NewMediator};
use crate::peers::mailbox::{self, Mailbox};
use crate::peers::registrations::{Mediator, Registration};
use crate::storage::records::{Filter, ListQuery};

page_of!(MediatorPage, mediators: Mediator);
page_of!(RegistrationPage, registrations: Registration);
page_of!(MailboxPage, mailboxes: Mailbox);

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(request_mediation, list_mediators))
        .routes(routes!(get_mediator, choose_mediator, leave_mediator))
        .routes(routes!(list_registrations))
        .routes(routes!(list_mailboxes))
        .routes(routes!(get_mailbox, delete_mailbox))
}

/// Ask a peer to be our mediator
#[utoipa::path(post, path = "/v1/mediators", tag = "mediation", request_body = NewMediator, responses((status = 201, body = Mediator)))]
async fn request_mediation(
    State(agent): App,
    Admin(by): Admin,
    Body(new): Body<NewMediator>,
) -> Result<Created<Mediator>> {
    transact!(&agent, by.actor(), |work| client::request(work, &new).await).map(created)
}

/// List our mediators
///
/// Filter by `state`: `requested`, `granted` or `denied`.
#[utoipa::path(get, path = "/v1/mediators", tag = "mediation", params(ListQuery), responses((status = 200, body = MediatorPage)))]
async fn list_mediators(
    State(agent): App,
    _: Admin,
    Params(query): Params<ListQuery>,
) -> Result<Json<MediatorPage>> {
    Ok(Json(agent.list::<Mediator>(&query, Filter::NONE).await?.into()))
}

/// Get a mediator
#[utoipa::path(get, path = "/v1/mediators/{id}", tag = "mediation", responses((status = 200, body = Mediator)))]
async fn get_mediator(State(agent): App, _: Admin, Id(id): Id) -> Result<Json<Mediator>> {
    agent.store.require(&id).await.map(Json)
}

/// Say whether new DIDs use a mediator
#[utoipa::path(put, path = "/v1/mediators/{id}", tag = "mediation", request_body = MediatorChoice, responses((status = 200, body = Mediator)))]
async fn choose_mediator(
    State(agent): App,
    Admin(by): Admin,
    Id(id): Id,
    Body(choice): Body<MediatorChoice>,
) -> Result<Json<Mediator>> {
    transact!(&agent, by.actor(), |work| client::choose(work, &id, &choice).await).map(Json)
}

/// Stop using a mediator
///
/// Our DIDs are taken off its list, so peers can no longer write to them.
#[utoipa::path(delete, path = "/v1/mediators/{id}", tag = "mediation", responses((status = 204)))]
async fn leave_mediator(State(agent): App, Admin(by): Admin, Id(id): Id) -> Result<StatusCode> {
    transact!(&agent, by.actor(), |work| client::leave(work, &id).await)?;
    Ok(StatusCode::NO_CONTENT)
}

/// List our DIDs that are on a mediator's list
///
/// Filter by `mediator_id` or `state`.
#[utoipa::path(get, path = "/v1/registrations", tag = "mediation", params(ListQuery), responses((status = 200, body = RegistrationPage)))]
async fn list_registrations(
    State(agent): App,
    _: Admin,
    Params(query): Params<ListQuery>,
) -> Result<Json<RegistrationPage>> {
    Ok(Json(agent.list::<Registration>(&query, Filter::NONE).await?.into()))
}

/// List the queues that we keep for peers
///
/// Filter by `mediated`.
#[utoipa::path(get, path = "/v1/mailboxes", tag = "mediation", params(ListQuery), responses((status = 200, body = MailboxPage)))]
async fn list_mailboxes(
    State(agent): App,
    _: Admin,
    Params(query): Params<ListQuery>,
) -> Result<Json<MailboxPage>> {
    Ok(Json(agent.list::<Mailbox>(&query, Filter::NONE).await?.into()))
}

/// Get a connection's mailbox
#[utoipa::path(get, path = "/v1/mailboxes/{id}", tag = "mediation", responses((status = 200, body = Mailbox)))]
async fn get_mailbox(State(agent): App, _: Admin, Id(id): Id) -> Result<Json<Mailbox>> {
    agent.store.require(&id).await.map(Json)
}

/// Delete a mailbox
///
/// What waits in it is lost, and its mediation ends.
#[utoipa::path(delete, path = "/v1/mailboxes/{id}", tag = "mediation", responses((status = 204)))]
async fn delete_mailbox(State(agent): App, Admin(by): Admin, Id(id): Id) -> Result<StatusCode> {
    transact!(&agent, by.actor(), |work| {
        work.tx.require::<Mailbox>(&id).await?;
        mailbox::close(work, &id).await.map(|()| StatusCode::NO_CONTENT)
    })
}
