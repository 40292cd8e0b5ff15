//! What an open wallet holds, and the proofs that it makes and checks.

use axum::Json;
use nuncio_pex::manifest::Resolved;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::extract::{In, Nothing};
use crate::admin::extract::Routes;
use crate::base::error::{Error, Result};
use crate::flows::issue_credential::manifests::{self, Resolving};
use crate::user_wallets::contents::{self, NamedContent, NewContent, SomeContents};
use crate::user_wallets::keys::{self, KeyPair, NewKey};
use crate::user_wallets::proofs::{self, Deriving, Issuing, Proving, Verifying, WalletVerdict};
use crate::user_wallets::query::{self, Queries};

#[derive(Serialize, ToSchema)]
struct Added {
    #[serde(rename = "contentID")]
    name: String,
}

#[derive(Serialize, ToSchema)]
struct OneContent {
    content: Value,
}

#[derive(Serialize, ToSchema)]
struct AllContents {
    /// By id.
    #[schema(value_type = Object)]
    contents: Map<String, Value>,
}

#[derive(Serialize, ToSchema)]
struct QueryResults {
    /// Presentations without a proof.
    #[schema(value_type = Vec<Object>)]
    results: Vec<Value>,
}

#[derive(Serialize, ToSchema)]
struct WalletCredential {
    credential: Value,
}

#[derive(Serialize, ToSchema)]
struct WalletPresentation {
    presentation: Value,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct WalletResolving {
    #[schema(value_type = Object)]
    manifest: Value,
    /// A presentation that has a `credential_response`.
    response: Option<Value>,
    credential: Option<Value>,
    /// A credential in the wallet.
    #[serde(rename = "credentialID")]
    stored: Option<String>,
    #[serde(rename = "descriptorID")]
    descriptor_id: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct WalletResolution {
    resolved: Vec<Resolved>,
}

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(wallet_add))
        .routes(routes!(wallet_remove))
        .routes(routes!(wallet_get))
        .routes(routes!(wallet_get_all))
        .routes(routes!(wallet_query))
        .routes(routes!(wallet_issue))
        .routes(routes!(wallet_prove))
        .routes(routes!(wallet_verify))
        .routes(routes!(wallet_derive))
        .routes(routes!(wallet_create_key_pair))
        .routes(routes!(wallet_resolve_manifest))
}

/// Add a content, or import a key
#[utoipa::path(post, path = "/vcwallet/add", tag = "vcwallet", request_body = NewContent, responses((status = 200, body = Added)))]
async fn wallet_add(In(agent, new): In<NewContent>) -> Result<Json<Added>> {
    transact!(&agent, None, |work| contents::add(work, &new).await).map(|name| Json(Added { name }))
}

/// Remove a content
#[utoipa::path(post, path = "/vcwallet/remove", tag = "vcwallet", request_body = NamedContent, responses((status = 200, body = Nothing)))]
async fn wallet_remove(In(agent, named): In<NamedContent>) -> Result<Json<Nothing>> {
    transact!(&agent, None, |work| contents::remove(work, &named).await).map(|()| Json(Nothing {}))
}

/// Read a content
///
/// A key is shown without its secret.
#[utoipa::path(post, path = "/vcwallet/get", tag = "vcwallet", request_body = NamedContent, responses((status = 200, body = OneContent)))]
async fn wallet_get(In(agent, named): In<NamedContent>) -> Result<Json<OneContent>> {
    Ok(Json(OneContent { content: contents::get(&agent, &named).await? }))
}

/// Read all contents of a type
#[utoipa::path(post, path = "/vcwallet/getall", tag = "vcwallet", request_body = SomeContents, responses((status = 200, body = AllContents)))]
async fn wallet_get_all(In(agent, some): In<SomeContents>) -> Result<Json<AllContents>> {
    Ok(Json(AllContents { contents: contents::get_all(&agent, &some).await? }))
}

/// Find credentials
#[utoipa::path(post, path = "/vcwallet/query", tag = "vcwallet", request_body = Queries, responses((status = 200, body = QueryResults)))]
async fn wallet_query(In(agent, asked): In<Queries>) -> Result<Json<QueryResults>> {
    Ok(Json(QueryResults { results: query::run(&agent, &asked).await? }))
}

/// Sign a credential
#[utoipa::path(post, path = "/vcwallet/issue", tag = "vcwallet", request_body = Issuing, responses((status = 200, body = WalletCredential)))]
async fn wallet_issue(In(agent, asked): In<Issuing>) -> Result<Json<WalletCredential>> {
    Ok(Json(WalletCredential { credential: proofs::issue(&agent, &asked).await? }))
}

/// Sign a presentation
#[utoipa::path(post, path = "/vcwallet/prove", tag = "vcwallet", request_body = Proving, responses((status = 200, body = WalletPresentation)))]
async fn wallet_prove(In(agent, asked): In<Proving>) -> Result<Json<WalletPresentation>> {
    Ok(Json(WalletPresentation { presentation: proofs::prove(&agent, &asked).await? }))
}

/// Verify a credential or a presentation
#[utoipa::path(post, path = "/vcwallet/verify", tag = "vcwallet", request_body = Verifying, responses((status = 200, body = WalletVerdict)))]
async fn wallet_verify(In(agent, asked): In<Verifying>) -> Result<Json<WalletVerdict>> {
    proofs::verify(&agent, &asked).await.map(Json)
}

/// Derive the part of a credential that a frame selects
#[utoipa::path(post, path = "/vcwallet/derive", tag = "vcwallet", request_body = Deriving, responses((status = 200, body = WalletCredential)))]
async fn wallet_derive(In(agent, asked): In<Deriving>) -> Result<Json<WalletCredential>> {
    Ok(Json(WalletCredential { credential: proofs::derive(&agent, &asked).await? }))
}

/// Make a key
#[utoipa::path(post, path = "/vcwallet/create-key-pair", tag = "vcwallet", request_body = NewKey, responses((status = 200, body = KeyPair)))]
async fn wallet_create_key_pair(In(agent, new): In<NewKey>) -> Result<Json<KeyPair>> {
    transact!(&agent, None, |work| keys::create(work, &new).await).map(Json)
}

/// Fill in a manifest's displays
#[utoipa::path(post, path = "/vcwallet/resolve-credential-manifest", tag = "vcwallet", request_body = WalletResolving, responses((status = 200, body = WalletResolution)))]
async fn wallet_resolve_manifest(
    In(agent, asked): In<WalletResolving>,
) -> Result<Json<WalletResolution>> {
    let WalletResolving { manifest, response, credential, stored, descriptor_id } = asked;
    let credential = match (stored.filter(|name| !name.is_empty()), credential) {
        (Some(_), Some(_)) => return Err(Error::invalid("give either credential or credentialID")),
        (Some(name), None) => Some(proofs::stored_credential(&agent, &name).await?),
        (None, credential) => credential,
    };
    let descriptor_id = descriptor_id.filter(|id| !id.is_empty());
    let resolving = Resolving { manifest, response, credential, descriptor_id };
    Ok(Json(WalletResolution { resolved: manifests::resolve(&agent, &resolving)? }))
}
