//! The console's files, which are part of the binary. The console itself is a client of the API.

use axum::http::header;
use axum::response::{IntoResponse, Response};
use axum::routing::get;

use super::extract::{Id, Routes};
use crate::base::error::{Error, Result};

const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/console_files.rs"));

/// Nothing but the console's own files runs, and with Trusted Types no string can become markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob: data:; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

pub fn routes() -> Routes {
    Routes::new()
        .route("/", get(|| async { file("index.html") }))
        .route("/console", get(|| async { axum::response::Redirect::to("./") }))
        .route("/console/{*name}", get(|Id(name): Id| async move { file(&name) }))
}

fn file(name: &str) -> Result<Response> {
    let (_, bytes) = FILES
        .iter()
        .find(|(known, _)| *known == name)
        .ok_or_else(|| Error::not_found("file", name))?;
    let media_type = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "application/json",
    };
    let headers = [
        (header::CONTENT_TYPE, media_type),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::CACHE_CONTROL, "no-cache"),
    ];
    Ok((headers, *bytes).into_response())
}
