//! Messages that no machine consumes, kept for the operator: text, answers to the operator's own
//! questions, and types that the agent does not know.

use nuncio_credentials::Timestamp;
use nuncio_envelope::Message;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::connections::Connection;
use crate::base::error::Result;
use crate::base::text::new_id;
use crate::runtime::events::emit;
use crate::runtime::work::Work;
use crate::storage::records::{Column, Record};

#[derive(Serialize, Deserialize)]
pub struct Kept {
    id: String,
    connection_id: String,
    inbound: bool,
    message: Message,
    created_at: Timestamp,
    purge_at: Timestamp,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Message)]
pub struct MessageView {
    id: String,
    connection_id: String,
    /// `inbound` or `outbound`.
    direction: &'static str,
    #[serde(rename = "type")]
    kind: String,
    thid: String,
    /// The text of a basic message.
    #[serde(skip_serializing_if = "Option::is_none")]
    content: Option<String>,
    /// The whole plaintext message.
    #[schema(value_type = Object)]
    message: Value,
    created_at: Timestamp,
}

impl Record for Kept {
    const TABLE: &str = "messages";
    const NOUN: &str = "message";
    const COLUMNS: &[Column<Self>] = &[
        Column::plain("connection_id", |kept| &kept.connection_id),
        Column::one_of("direction", &["inbound", "outbound"], |kept| kept.direction()),
        Column::personal("type", |kept| &kept.message.kind),
        Column::personal("thid", |kept| kept.message.thread()),
    ];

    fn id(&self) -> &str {
        &self.id
    }

    fn due_at(&self) -> Option<Timestamp> {
        Some(self.purge_at)
    }
}

impl Kept {
    pub fn view(self) -> MessageView {
        MessageView {
            direction: self.direction(),
            thid: self.message.thread().to_owned(),
            content: self.message.body["content"].as_str().map(str::to_owned),
            message: self.message.to_json(),
            kind: self.message.kind,
            id: self.id,
            connection_id: self.connection_id,
            created_at: self.created_at,
        }
    }

    fn direction(&self) -> &'static str {
        if self.inbound { "inbound" } else { "outbound" }
    }
}

pub async fn receive(work: &Work<'_>, connection: &Connection, message: &Message) -> Result<()> {
    let kept = keep(work, connection, message.clone(), true)?;
    emit(work, "message.received", json!({"id": kept.id, "connectionId": connection.id})).await
}

pub fn send(work: &Work<'_>, connection: &Connection, message: Message) -> Result<Kept> {
    connection.relationship.require_active("sending")?;
    super::connections::send(work, connection, message.clone())?;
    keep(work, connection, message, false)
}

fn keep(work: &Work<'_>, connection: &Connection, message: Message, inbound: bool) -> Result<Kept> {
    let connection_id = connection.id.clone();
    let kept = Kept {
        id: new_id(),
        connection_id,
        inbound,
        message,
        created_at: work.now,
        purge_at: work.purge_at(),
    };
    work.tx.put(&kept).map(|()| kept)
}
