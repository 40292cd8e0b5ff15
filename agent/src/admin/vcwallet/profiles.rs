//! Making, opening, closing and deleting profiles.

use axum::extract::State;
use axum::http::StatusCode;
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::extract::Nothing;
use crate::admin::extract::{Admin, App, Body, Id, Params, Routes};
use crate::base::error::{Error, Result};
use crate::runtime::profiles::profile::Profile;
use crate::runtime::profiles::{self, ProfileView, Proof, sessions};
use crate::storage::records::{Filter, ListQuery, Page};
use crate::user_wallets::{Wallets, duration};

page_of!(ProfilePage, profiles: ProfileView);

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
struct ProfileSettings {
    #[serde(rename = "userID")]
    user: String,
    #[serde(default, rename = "localKMSPassphrase")]
    passphrase: String,
    /// For an update: the passphrase so far. A token in `auth` does as well.
    old_passphrase: Option<String>,
    /// For an update: a token of the wallet.
    auth: Option<String>,
    /// Refused: keys are kept here.
    #[serde(rename = "keyStoreURL")]
    key_server: Option<String>,
    /// Refused: contents are kept here.
    edv_configuration: Option<Value>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
#[schema(as = Opening)]
struct OpenRequest {
    #[serde(rename = "userID")]
    user: String,
    /// The profile `default` has none.
    #[serde(default, rename = "localKMSPassphrase")]
    passphrase: String,
    /// Refused.
    #[serde(rename = "webKMSAuth")]
    key_server: Option<Value>,
    /// Refused.
    edv_unlocks: Option<Value>,
    /// How long the token is good for, in nanoseconds; `wallets.expiry` unless given.
    expiry: Option<u64>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Closing {
    #[serde(rename = "userID")]
    user: String,
}

#[derive(Serialize, ToSchema)]
struct Opened {
    token: String,
}

#[derive(Serialize, ToSchema)]
struct Closed {
    /// False if it was closed already.
    closed: bool,
}

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(create_profile))
        .routes(routes!(update_profile))
        .routes(routes!(get_profile))
        .routes(routes!(open_wallet))
        .routes(routes!(close_wallet))
        .routes(routes!(list_profiles))
        .routes(routes!(delete_profile))
}

impl ProfileSettings {
    fn refuse_remote(&self) -> Result<()> {
        let has_server = self.key_server.as_ref().is_some_and(|url| !url.is_empty());
        refuse_remote(
            ("keyStoreURL", has_server),
            ("edvConfiguration", self.edv_configuration.is_some()),
        )
    }
}

fn refuse_remote(key_server: (&str, bool), vault: (&str, bool)) -> Result<()> {
    let (name, what) = match (key_server, vault) {
        ((name, true), _) => (name, "a remote key server"),
        (_, (name, true)) => (name, "an encrypted data vault"),
        _ => return Ok(()),
    };
    Err(Error::unsupported(format!("{name} is for {what}, which is not supported")))
}

/// Make a profile
#[utoipa::path(post, path = "/vcwallet/create-profile", tag = "vcwallet", request_body = ProfileSettings, responses((status = 200, body = Nothing)))]
async fn create_profile(
    State(agent): App,
    Admin(by): Admin,
    Body(new): Body<ProfileSettings>,
) -> Result<Json<Nothing>> {
    new.refuse_remote()?;
    let named = [("oldPassphrase", new.old_passphrase.is_some()), ("auth", new.auth.is_some())];
    crate::base::text::refuse_given(&named, "a new profile")?;
    profiles::create(&agent, by.actor(), &new.user, &new.passphrase)
        .await
        .map(|()| Json(Nothing {}))
}

/// Change a profile's passphrase
///
/// Its keys and contents stay. Every token but the one in `auth` ends.
#[utoipa::path(post, path = "/vcwallet/update-profile", tag = "vcwallet", request_body = ProfileSettings, responses((status = 200, body = Nothing)))]
async fn update_profile(
    State(agent): App,
    Admin(by): Admin,
    Body(new): Body<ProfileSettings>,
) -> Result<Json<Nothing>> {
    new.refuse_remote()?;
    let proof = match (&new.old_passphrase, &new.auth) {
        (Some(old), None) => Proof::Passphrase(old),
        (None, Some(token)) => Proof::Token(token),
        _ => {
            return Err(Error::invalid(
                "give either oldPassphrase or a token in auth: nothing else can unwrap the profile's key",
            ));
        }
    };
    profiles::change_passphrase(&agent, by.actor(), &new.user, proof, &new.passphrase).await?;
    Ok(Json(Nothing {}))
}

/// Tell whether a profile exists
#[utoipa::path(get, path = "/vcwallet/profile/{id}", tag = "vcwallet", responses((status = 200, body = ProfileView)))]
async fn get_profile(State(agent): App, _: Admin, Id(user): Id) -> Result<Json<ProfileView>> {
    profiles::view(&agent, &user).await.map(Json)
}

/// Open a wallet
#[utoipa::path(post, path = "/vcwallet/open", tag = "vcwallet", request_body = OpenRequest, responses((status = 200, body = Opened)))]
async fn open_wallet(
    Admin(by): Admin,
    Extension(wallets): Extension<Wallets>,
    Body(asked): Body<OpenRequest>,
) -> Result<Json<Opened>> {
    refuse_remote(
        ("webKMSAuth", asked.key_server.is_some()),
        ("edvUnlocks", asked.edv_unlocks.is_some()),
    )?;
    let (user, expiry) = (&asked.user, duration(asked.expiry));
    Ok(Json(Opened { token: wallets.open(by.actor(), user, &asked.passphrase, expiry).await? }))
}

/// Close a wallet
///
/// Every token of it ends.
#[utoipa::path(post, path = "/vcwallet/close", tag = "vcwallet", request_body = Closing, responses((status = 200, body = Closed)))]
async fn close_wallet(
    State(agent): App,
    Admin(by): Admin,
    Body(asked): Body<Closing>,
) -> Result<Json<Closed>> {
    Ok(Json(Closed { closed: sessions::close(&agent, by.actor(), &asked.user).await? }))
}

/// List the users' profiles
#[utoipa::path(get, path = "/v1/profiles", tag = "vcwallet", params(ListQuery), responses((status = 200, body = ProfilePage)))]
async fn list_profiles(
    State(agent): App,
    _: Admin,
    Params(query): Params<ListQuery>,
) -> Result<Json<ProfilePage>> {
    let (page, mut items) = (agent.list::<Profile>(&query, Filter::NONE).await?, Vec::new());
    for profile in page.items {
        items.push(ProfileView::of(&agent, profile).await?);
    }
    Ok(Json(Page { items, next_page_token: page.next_page_token }.into()))
}

/// Erase a profile with its keys and contents
#[utoipa::path(delete, path = "/v1/profiles/{id}", tag = "vcwallet", responses((status = 204)))]
async fn delete_profile(
    Extension(wallets): Extension<Wallets>,
    Admin(by): Admin,
    Id(user): Id,
) -> Result<StatusCode> {
    wallets.erase(by.actor(), &user).await.map(|()| StatusCode::NO_CONTENT)
}
