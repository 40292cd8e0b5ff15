//! Webhooks, signed as Standard Webhooks describes.

use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hmac::{Hmac, Mac};
use nuncio_did::encoding::excerpt;
use serde::Deserialize;
use serde_json::json;
use sha2::Sha256;
use utoipa::ToSchema;

use super::subscribers::{Webhook, WebhookView, fits};
use super::{TYPES, emit};
use crate::base::error::{Error, Result};
use crate::base::text::{new_id, random_bytes};
use crate::runtime::outbox;
use crate::runtime::work::Work;

const SECRET_PREFIX: &str = "whsec_";
const DEFAULT_OVERLAP: Duration = Duration::from_secs(24 * 60 * 60);

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewWebhook {
    #[schema(example = "http://127.0.0.1:9000/hook")]
    url: String,
    /// Types, or prefixes such as `submission.*`. None means all.
    #[serde(default)]
    events: Vec<String>,
}

pub async fn create(work: &Work<'_>, new: &NewWebhook) -> Result<WebhookView> {
    check_url("url", &new.url)?;
    if let Some(unknown) =
        new.events.iter().find(|pattern| !TYPES.iter().any(|kind| fits(pattern, kind)))
    {
        return Err(Error::invalid(format!(
            "events: no type of event fits `{}`",
            excerpt(unknown)
        )));
    }
    let (url, events) = (new.url.clone(), new.events.clone());
    let webhook = Webhook {
        id: new_id(),
        url,
        events,
        secret: new_secret(),
        previous: None,
        disabled: false,
        created_at: work.now,
    };
    work.tx.put(&webhook)?;
    emit(work, "webhook.created", json!({"id": webhook.id})).await?;
    Ok(webhook.view_with_secret())
}

/// Makes a new secret. The old one signs beside it for `overlap`.
pub async fn rotate(work: &Work<'_>, id: &str, overlap: Option<Duration>) -> Result<WebhookView> {
    let mut webhook: Webhook = work.tx.require(id).await?;
    let old = std::mem::replace(&mut webhook.secret, new_secret());
    webhook.previous = Some((old, work.now + overlap.unwrap_or(DEFAULT_OVERLAP)));
    work.tx.put(&webhook)?;
    emit(work, "webhook.rotated", json!({"id": id})).await?;
    Ok(webhook.view_with_secret())
}

/// Stops or resumes the calls to a webhook.
pub async fn set_enabled(work: &Work<'_>, id: &str, enabled: bool) -> Result<WebhookView> {
    let mut webhook: Webhook = work.tx.require(id).await?;
    if webhook.disabled == enabled {
        webhook.disabled = !enabled;
        work.tx.put(&webhook)?;
        emit(work, if enabled { "webhook.enabled" } else { "webhook.disabled" }, json!({"id": id}))
            .await?;
    }
    Ok(webhook.view())
}

pub async fn delete(work: &Work<'_>, id: &str) -> Result<()> {
    work.tx.delete(&work.tx.require::<Webhook>(id).await?);
    outbox::clear(work, id).await?;
    emit(work, "webhook.deleted", json!({"id": id})).await
}

pub fn check_url(name: &str, url: &str) -> Result<url::Url> {
    let usable = |url: &url::Url| {
        ["http", "https"].contains(&url.scheme())
            && url.username().is_empty()
            && url.password().is_none()
    };
    let parsed = url::Url::parse(url).ok().filter(|parsed| usable(parsed) && url.len() <= 2048);
    parsed.ok_or_else(|| {
        Error::invalid(format!(
            "{name} must be an http or https URL of at most 2048 bytes, without a user name"
        ))
    })
}

/// The key in a secret of the form `whsec_<base64>`.
pub fn key_of(secret: &str) -> Option<Vec<u8>> {
    STANDARD
        .decode(secret.strip_prefix(SECRET_PREFIX)?)
        .ok()
        .filter(|key| (24..=64).contains(&key.len()))
}

/// The `webhook-signature` header.
pub fn signature(secrets: &[&str], id: &str, seconds: i64, body: &str) -> String {
    let sign = |secret: &&str| {
        let mac = Hmac::<Sha256>::new_from_slice(&key_of(secret)?)
            .ok()?
            .chain_update(format!("{id}.{seconds}.{body}"));
        Some(format!("v1,{}", STANDARD.encode(mac.finalize().into_bytes())))
    };
    secrets.iter().filter_map(sign).collect::<Vec<_>>().join(" ")
}

fn new_secret() -> String {
    format!("{SECRET_PREFIX}{}", STANDARD.encode(random_bytes::<32>()))
}
