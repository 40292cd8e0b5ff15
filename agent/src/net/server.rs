//! What the two ports share in their answers: errors as JSON.

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::{Json, Router};
use serde_json::json;

use crate::base::error::{Error, Kind};

/// Answers unknown routes and methods in the same JSON as every other error.
pub fn with_fallbacks<S: Clone + Send + Sync + 'static>(router: Router<S>) -> Router<S> {
    let wrong_method =
        json!({"error": "this route does not take that method", "code": "method_not_allowed"});
    router
        .fallback(|uri: axum::http::Uri| async move { Error::not_found("route", uri.path()) })
        .method_not_allowed_fallback(|| async {
            (StatusCode::METHOD_NOT_ALLOWED, Json(wrong_method))
        })
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let (status, header) = match self.kind {
            Kind::Invalid => (StatusCode::BAD_REQUEST, None),
            Kind::Unauthorized => {
                (StatusCode::UNAUTHORIZED, Some([(header::WWW_AUTHENTICATE, "Bearer")]))
            }
            Kind::Forbidden => (StatusCode::FORBIDDEN, None),
            Kind::NotFound => (StatusCode::NOT_FOUND, None),
            Kind::Conflict => (StatusCode::CONFLICT, None),
            Kind::Gone => (StatusCode::GONE, None),
            Kind::TooLarge => (StatusCode::PAYLOAD_TOO_LARGE, None),
            Kind::Late => (StatusCode::REQUEST_TIMEOUT, None),
            Kind::TooMany => (StatusCode::TOO_MANY_REQUESTS, Some([(header::RETRY_AFTER, "1")])),
            Kind::Unavailable => {
                (StatusCode::SERVICE_UNAVAILABLE, Some([(header::RETRY_AFTER, "1")]))
            }
        };
        (status, header, axum::Extension(self.clone()), Json(self)).into_response()
    }
}
