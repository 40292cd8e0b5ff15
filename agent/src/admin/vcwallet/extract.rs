//! A request to an open wallet, and the answer that says nothing.

use std::sync::Arc;

use axum::extract::{FromRequest, FromRequestParts, Request};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use utoipa::ToSchema;

use crate::admin::extract::{Admin, Body};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::runtime::agent::Agent;
use crate::user_wallets::Wallets;

#[derive(Serialize, ToSchema)]
pub(super) struct Nothing {}

/// The wallet that the body's `userID` and `auth` open, and the rest of the body.
pub(super) struct In<T>(pub Arc<Agent>, pub T);

impl<T: DeserializeOwned> FromRequest<Arc<Agent>> for In<T> {
    type Rejection = Error;

    async fn from_request(request: Request, host: &Arc<Agent>) -> Result<Self> {
        let (mut parts, body) = request.into_parts();
        Admin::from_request_parts(&mut parts, host).await?;
        let wallets = parts.extensions.remove::<Wallets>();
        let wallets = wallets.ok_or_else(|| Error::unavailable("no wallets are served"))?;
        let Body::<Value>(mut body) =
            Body::from_request(Request::from_parts(parts, body), host).await?;
        let (Some(user), Some(token)) =
            (text::take_text(&mut body, "userID")?, text::take_text(&mut body, "auth")?)
        else {
            return Err(Error::invalid("userID and auth are required"));
        };
        Ok(Self(wallets.enter(&user, &token).await?, text::typed(body)?))
    }
}
