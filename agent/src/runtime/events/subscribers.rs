//! The webhooks that are registered, and queueing an event for those that want it.

use nuncio_credentials::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use crate::base::error::Result;
use crate::runtime::outbox::{self, Parcel};
use crate::runtime::work::Work;
use crate::storage::records::{Filter, Record};

#[derive(Serialize, Deserialize)]
pub struct Webhook {
    pub(super) id: String,
    pub url: String,
    pub(super) events: Vec<String>,
    pub(super) secret: String,
    /// The secret before the last rotation, and until when it also signs.
    pub(super) previous: Option<(String, Timestamp)>,
    pub(super) created_at: Timestamp,
    /// Whether it has answered 410, and has not been enabled since.
    #[serde(default)]
    pub disabled: bool,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Webhook)]
pub struct WebhookView {
    id: String,
    url: String,
    events: Vec<String>,
    /// Whether it gets no calls, because it answered 410.
    disabled: bool,
    created_at: Timestamp,
    /// Shown only when it is made or rotated.
    #[serde(skip_serializing_if = "Option::is_none")]
    secret: Option<String>,
}

impl Record for Webhook {
    const TABLE: &str = "webhooks";
    const NOUN: &str = "webhook";

    fn id(&self) -> &str {
        &self.id
    }
}

impl Webhook {
    pub fn view(self) -> WebhookView {
        WebhookView {
            id: self.id,
            url: self.url,
            events: self.events,
            disabled: self.disabled,
            created_at: self.created_at,
            secret: None,
        }
    }

    /// The secrets that sign at `now`.
    pub fn secrets(&self, now: Timestamp) -> Vec<&str> {
        let previous = self
            .previous
            .iter()
            .filter(|(_, until)| now < *until)
            .map(|(secret, _)| secret.as_str());
        [self.secret.as_str()].into_iter().chain(previous).collect()
    }

    pub(super) fn view_with_secret(self) -> WebhookView {
        WebhookView { secret: Some(self.secret.clone()), ..self.view() }
    }
}

pub(super) async fn notify(work: &Work<'_>, kind: &str, event: &Value, logged: &str) -> Result<()> {
    for webhook in
        work.tx.find::<Webhook>(&Filter::NONE).await?.into_iter().filter(|one| !one.disabled)
    {
        if webhook.events.is_empty() || webhook.events.iter().any(|pattern| fits(pattern, kind)) {
            outbox::enqueue(
                work,
                Parcel::Webhook {
                    webhook_id: webhook.id,
                    event: event.clone(),
                    logged: Some(logged.to_owned()),
                },
            )?;
        }
    }
    Ok(())
}

pub(super) fn fits(pattern: &str, kind: &str) -> bool {
    pattern.strip_suffix('*').map_or(pattern == kind, |prefix| kind.starts_with(prefix))
}
