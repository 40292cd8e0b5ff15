//! The `/vcwallet` routes, as a REST client of aries-framework-go knows them.

mod contents;
mod extract;
mod flows;
mod profiles;

use axum::Json;
use axum::extract::Request;
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use super::extract::Routes;
use crate::base::error::Error;

pub const PREFIX: &str = "/vcwallet/";
/// The routes that take no token of a wallet.
pub const OUTSIDE: [&str; 4] = ["create-profile", "update-profile", "open", "close"];

/// The code of a request that is wrong in itself.
const INVALID: u32 = 12000;
/// What each route adds to that for a failure.
const CODES: [(&str, u32); 21] = [
    ("create-profile", 1),
    ("update-profile", 2),
    ("open", 3),
    ("close", 4),
    ("add", 5),
    ("remove", 6),
    ("get", 7),
    ("getall", 8),
    ("query", 9),
    ("issue", 10),
    ("prove", 11),
    ("verify", 12),
    ("derive", 13),
    ("create-key-pair", 14),
    ("profile", 15),
    ("resolve-credential-manifest", 16),
    ("connect", 1),
    ("propose-presentation", 2),
    ("present-proof", 3),
    ("propose-credential", 4),
    ("request-credential", 5),
];

/// An error, with the two members that a client of aries-framework-go reads.
#[derive(Serialize, ToSchema)]
pub struct WalletError {
    /// 12000 for wrong input, and otherwise the route's own code.
    code: u32,
    /// A sentence that names the cause.
    message: String,
    /// The same sentence, where every other route has it.
    error: String,
    /// A fixed name in snake case.
    name: &'static str,
}

pub fn routes() -> Routes {
    profiles::routes().merge(contents::routes()).merge(flows::routes())
}

pub async fn reword_errors(request: Request, next: Next) -> Response {
    let Some(rest) = request.uri().path().strip_prefix(PREFIX) else {
        return next.run(request).await;
    };
    let own = CODES.iter().find(|(route, _)| rest.split('/').next() == Some(route));
    let mut response = next.run(request).await;
    let Some(error) = response.extensions_mut().remove::<Error>() else { return response };
    let code = match own {
        Some((_, own)) if error.code != "invalid_request" => INVALID + own,
        _ => INVALID,
    };
    let body = WalletError {
        code,
        message: error.message.clone(),
        error: error.message,
        name: error.code,
    };
    (response.into_parts().0, Json(body)).into_response()
}
