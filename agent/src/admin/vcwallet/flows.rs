//! What an open wallet does with peers.

use axum::Json;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::extract::In;
use crate::admin::extract::Routes;
use crate::base::error::Result;
use crate::base::text;
use crate::flows::deciding;
use crate::runtime::access::Caller;
use crate::user_wallets::flows::{self, ConnectOptions, Proposing};
use crate::user_wallets::threads::{self, Asked, Concluding, InteractionStatus, Topic};

/// An invitation, with the members of [`ConnectOptions`] beside it.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
struct Connecting {
    /// An invitation, or its link.
    invitation: Value,
    my_label: Option<String>,
    router_connections: Option<Vec<String>>,
    reuse_connection: Option<String>,
    #[serde(default)]
    reuse_any_connection: bool,
    timeout: Option<u64>,
}

#[derive(Serialize, ToSchema)]
struct Connected {
    #[serde(rename = "connectionID")]
    id: String,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Requested {
    #[schema(value_type = Object)]
    presentation_request: Value,
    #[serde(rename = "threadID")]
    id: String,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct Offered {
    #[schema(value_type = Object)]
    offer_credential: Value,
    #[serde(rename = "threadID")]
    id: String,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct WalletAlone {}

#[derive(Serialize, ToSchema)]
struct Pending {
    pending: Vec<Asked>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Declining {
    #[serde(rename = "threadID")]
    thread: String,
    /// The peer is told it.
    reason: Option<String>,
}

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(wallet_connect))
        .routes(routes!(wallet_propose_presentation))
        .routes(routes!(wallet_present_proof))
        .routes(routes!(wallet_propose_credential))
        .routes(routes!(wallet_request_credential))
        .routes(routes!(wallet_pending))
        .routes(routes!(wallet_decline))
}

/// Accept an invitation
///
/// It waits until the connection can be used.
#[utoipa::path(post, path = "/vcwallet/connect", tag = "vcwallet", request_body = Connecting, responses((status = 200, body = Connected)))]
async fn wallet_connect(In(agent, asked): In<Connecting>) -> Result<Json<Connected>> {
    let Connecting {
        invitation,
        my_label,
        router_connections,
        reuse_connection,
        reuse_any_connection,
        timeout,
    } = asked;
    let options = ConnectOptions {
        my_label,
        router_connections,
        reuse_connection,
        reuse_any_connection,
        timeout,
    };
    Ok(Json(Connected { id: flows::connect(&agent, &invitation, &options, None).await?.id }))
}

/// Accept an invitation, and wait for the request for a presentation
#[utoipa::path(post, path = "/vcwallet/propose-presentation", tag = "vcwallet", request_body = Proposing, responses((status = 200, body = Requested)))]
async fn wallet_propose_presentation(In(agent, asked): In<Proposing>) -> Result<Json<Requested>> {
    let Asked { id, message, .. } = flows::propose(&agent, &asked, Topic::Proof).await?;
    Ok(Json(Requested { presentation_request: message, id }))
}

/// Answer a request with a presentation
///
/// Without a presentation, on a thread that has been answered, it tells how that went.
#[utoipa::path(post, path = "/vcwallet/present-proof", tag = "vcwallet", request_body = Concluding, responses((status = 200, body = InteractionStatus)))]
async fn wallet_present_proof(In(agent, asked): In<Concluding>) -> Result<Json<InteractionStatus>> {
    threads::conclude(&agent, &asked, Topic::Proof).await.map(Json)
}

/// Accept an invitation, and wait for the offer of a credential
#[utoipa::path(post, path = "/vcwallet/propose-credential", tag = "vcwallet", request_body = Proposing, responses((status = 200, body = Offered)))]
async fn wallet_propose_credential(In(agent, asked): In<Proposing>) -> Result<Json<Offered>> {
    let Asked { id, message, .. } = flows::propose(&agent, &asked, Topic::Credential).await?;
    Ok(Json(Offered { offer_credential: message, id }))
}

/// Ask for the credential that was offered
///
/// It is verified, compared with the offer, and stored.
#[utoipa::path(post, path = "/vcwallet/request-credential", tag = "vcwallet", request_body = Concluding, responses((status = 200, body = InteractionStatus)))]
async fn wallet_request_credential(
    In(agent, asked): In<Concluding>,
) -> Result<Json<InteractionStatus>> {
    threads::conclude(&agent, &asked, Topic::Credential).await.map(Json)
}

/// List the requests and offers that wait for the user
#[utoipa::path(post, path = "/vcwallet/pending", tag = "vcwallet", request_body = WalletAlone, responses((status = 200, body = Pending)))]
async fn wallet_pending(In(agent, _): In<WalletAlone>) -> Result<Json<Pending>> {
    Ok(Json(Pending { pending: threads::pending(&agent).await? }))
}

/// Decline a request or an offer
#[utoipa::path(post, path = "/vcwallet/decline", tag = "vcwallet", request_body = Declining, responses((status = 200, body = InteractionStatus)))]
async fn wallet_decline(
    by: Caller,
    In(agent, asked): In<Declining>,
) -> Result<Json<InteractionStatus>> {
    let id = threads::find(&agent, &asked.thread, None).await?;
    let decline = text::typed(json!({"reason": asked.reason}))?;
    let declined =
        transact!(&agent, by.actor(), |work| deciding::decline(work, &id, &decline, &by).await)?;
    Ok(Json((&declined).into()))
}
