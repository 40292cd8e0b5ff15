//! The event log, which is also the audit trail. An event is written in the commit of what it
//! tells of, and carries ids and states, never claims.

pub mod subscribers;
pub mod webhooks;

use nuncio_credentials::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::work::Work;
use crate::base::error::Result;
use crate::base::text::new_id;
use crate::storage::records::{Column, Filter, Record, Row};

/// Every type of event, which is what a webhook may subscribe to.
pub const TYPES: &[&str] = &[
    "connection.active",
    "connection.ended",
    "connection.invited",
    "connection.requested",
    "connection.responded",
    "connection.rotated",
    "connection.updated",
    "context.created",
    "context.deleted",
    "credential.deleted",
    "credential.issued",
    "credential.stored",
    "credential.updated",
    "definition.created",
    "definition.deleted",
    "definition.updated",
    "delivery.deleted",
    "delivery.failed",
    "delivery.retried",
    "did.created",
    "envelope.expired",
    "exchange.updated",
    "failure.erased",
    "invitation.created",
    "invitation.expired",
    "invitation.used",
    "issuer.created",
    "issuer.deleted",
    "issuer.updated",
    "mailbox.deleted",
    "mailbox.expired",
    "mailbox.granted",
    "manifest.created",
    "manifest.deleted",
    "mediator.deleted",
    "mediator.updated",
    "message.received",
    "profile.closed",
    "profile.created",
    "profile.deleted",
    "profile.opened",
    "profile.updated",
    "schema.created",
    "schema.deleted",
    "scope.deleted",
    "scope.updated",
    "submission.cancelled",
    "submission.created",
    "submission.erased",
    "submission.expired",
    "submission.rejected",
    "submission.reviewed",
    "token.created",
    "token.revoked",
    "webhook.created",
    "webhook.deleted",
    "webhook.disabled",
    "webhook.enabled",
    "webhook.rotated",
];

#[derive(Serialize, Deserialize)]
pub struct Logged {
    id: String,
    kind: String,
    timestamp: Timestamp,
    data: Value,
    purge_at: Timestamp,
}

#[derive(Serialize, ToSchema)]
pub struct Event {
    /// Its place in the log, and the cursor for what follows.
    pub id: i64,
    #[serde(rename = "type")]
    pub kind: String,
    timestamp: Timestamp,
    /// Ids and states. `by` names the token or connection that acted.
    #[schema(value_type = Object)]
    data: Value,
}

impl Record for Logged {
    const TABLE: &str = "events";
    const NOUN: &str = "event";
    const IS_LOG: bool = true;
    const IS_NEWS: bool = true;
    const COLUMNS: &[Column<Self>] = &[
        Column::plain("type", |event| &event.kind),
        Column::personal("subject", |event| event.data["id"].as_str().unwrap_or_default()),
        Column::personal("actor", |event| event.data["by"].as_str().unwrap_or_default()),
    ];

    fn id(&self) -> &str {
        &self.id
    }

    fn due_at(&self) -> Option<Timestamp> {
        Some(self.purge_at)
    }
}

impl From<Row<Logged>> for Event {
    fn from(Row { seq, record, .. }: Row<Logged>) -> Self {
        Self { id: seq, kind: record.kind, timestamp: record.timestamp, data: record.data }
    }
}

/// Logs an event, and queues it for the webhooks that want it.
pub async fn emit(work: &Work<'_>, kind: &'static str, mut data: Value) -> Result<()> {
    debug_assert!(TYPES.contains(&kind), "{kind} is not listed");
    if let Some(members) = data.as_object_mut() {
        members.entry("by").or_insert(work.actor().into());
        members.retain(|_, value| !value.is_null());
    }
    let id = new_id();
    subscribers::notify(work, kind, &body(work, kind, &data), &id).await?;
    let purge_at = work.now + work.agent.config.retention.events;
    work.tx.put(&Logged { id, kind: kind.to_owned(), timestamp: work.now, data, purge_at })
}

/// What a webhook or a callback is sent.
pub fn body(work: &Work<'_>, kind: &str, data: &Value) -> Value {
    json!({"type": kind, "timestamp": work.now, "data": data})
}

/// Lets through the types that start with `prefix`.
pub fn with_prefix(prefix: &str) -> Filter {
    Filter::Any(
        TYPES
            .iter()
            .filter(|kind| kind.starts_with(prefix))
            .map(|kind| Filter::equal("type", kind))
            .collect(),
    )
}
