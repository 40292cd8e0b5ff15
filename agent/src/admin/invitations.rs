//! Invitations and their QR codes.

use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::extract::{Admin, App, Body, Created, Id, Params, Routes, created};
use crate::base::error::Result;
use crate::base::qr::Qr;
use crate::flows::connect::{inviting, links};
use crate::flows::ending;
use crate::peers::invitations::{Invitation, InvitationView, NewInvitation};
use crate::runtime::agent::Agent;
use crate::storage::records::{Filter, ListQuery};

page_of!(InvitationPage, invitations: InvitationView);

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct LinkToParse {
    url: String,
}

#[derive(Serialize, ToSchema)]
struct ParsedLink {
    #[schema(value_type = Object)]
    invitation: Value,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct QrQuery {
    /// Which link to encode.
    #[param(inline)]
    form: Option<Form>,
}

#[derive(Deserialize, PartialEq, ToSchema)]
#[serde(rename_all = "lowercase")]
enum Form {
    Short,
    Long,
}

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(create_invitation, list_invitations))
        .routes(routes!(parse_invitation))
        .routes(routes!(get_invitation, withdraw_invitation))
        .routes(routes!(invitation_png))
        .routes(routes!(invitation_svg))
}

/// Make an invitation
#[utoipa::path(post, path = "/v1/invitations", tag = "invitations", request_body = NewInvitation, responses((status = 201, body = InvitationView)))]
async fn create_invitation(
    State(agent): App,
    Admin(by): Admin,
    Body(new): Body<NewInvitation>,
) -> Result<Created<InvitationView>> {
    let invitation = transact!(&agent, by.actor(), |work| inviting::invite(work, &new).await)?;
    // The invitation stands even if its mediator is slow. The registration shows how that goes.
    drop(crate::peers::registrations::confirmed(&agent, &invitation.did).await);
    Ok(created(invitation.view(&agent)))
}

/// List invitations
///
/// Filter by `status` or `definition_id`.
#[utoipa::path(get, path = "/v1/invitations", tag = "invitations", params(ListQuery), responses((status = 200, body = InvitationPage)))]
async fn list_invitations(
    State(agent): App,
    _: Admin,
    Params(query): Params<ListQuery>,
) -> Result<Json<InvitationPage>> {
    Ok(Json(
        agent
            .list::<Invitation>(&query, Filter::NONE)
            .await?
            .map(|invitation| invitation.view(&agent))
            .into(),
    ))
}

/// Read the invitation in a link
///
/// A long link contacts no one; a short one is fetched.
#[utoipa::path(post, path = "/v1/invitations/parse", tag = "invitations", request_body = LinkToParse, responses((status = 200, body = ParsedLink)))]
async fn parse_invitation(
    State(agent): App,
    _: Admin,
    Body(link): Body<LinkToParse>,
) -> Result<Json<ParsedLink>> {
    Ok(Json(ParsedLink { invitation: links::read(&agent, &link.url).await?.to_json() }))
}

/// Read an invitation
#[utoipa::path(get, path = "/v1/invitations/{id}", tag = "invitations", responses((status = 200, body = InvitationView)))]
async fn get_invitation(State(agent): App, _: Admin, Id(id): Id) -> Result<Json<InvitationView>> {
    Ok(Json(agent.store.require::<Invitation>(&id).await?.view(&agent)))
}

/// Withdraw an invitation
///
/// It counts as expired from then on. Its connections stay.
#[utoipa::path(delete, path = "/v1/invitations/{id}", tag = "invitations", responses((status = 204)))]
async fn withdraw_invitation(
    State(agent): App,
    Admin(by): Admin,
    Id(id): Id,
) -> Result<StatusCode> {
    transact!(&agent, by.actor(), |work| ending::withdraw_invitation(work, &id).await)
        .map(|()| StatusCode::NO_CONTENT)
}

/// An invitation's QR code as PNG
#[utoipa::path(get, path = "/v1/invitations/{id}/qr.png", tag = "invitations", params(QrQuery), responses((status = 200, content_type = "image/png")))]
async fn invitation_png(
    State(agent): App,
    _: Admin,
    Id(id): Id,
    Params(query): Params<QrQuery>,
) -> Result<impl IntoResponse> {
    Ok(([(header::CONTENT_TYPE, "image/png")], qr(&agent, &id, query).await?.png()?))
}

/// An invitation's QR code as SVG
#[utoipa::path(get, path = "/v1/invitations/{id}/qr.svg", tag = "invitations", params(QrQuery), responses((status = 200, content_type = "image/svg+xml")))]
async fn invitation_svg(
    State(agent): App,
    _: Admin,
    Id(id): Id,
    Params(query): Params<QrQuery>,
) -> Result<impl IntoResponse> {
    Ok(([(header::CONTENT_TYPE, "image/svg+xml")], qr(&agent, &id, query).await?.svg()))
}

async fn qr(agent: &Agent, id: &str, query: QrQuery) -> Result<Qr> {
    let view = agent.store.require::<Invitation>(id).await?.view(agent);
    Qr::new(if query.form == Some(Form::Long) { &view.url } else { &view.short_url })
}
