//! What waits for a peer to collect it: our own messages to a peer that has no endpoint, and the
//! forwards that we take as its mediator.

use nuncio_credentials::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::connections::Connection;
use super::sealing;
use crate::base::error::{Error, Kind, Result};
use crate::runtime::agent::Agent;
use crate::runtime::events::emit;
use crate::runtime::outbox::Letter;
use crate::runtime::work::Work;
use crate::storage::records::{Column, Filter, Record, Row};

/// One connection's queue. Every change to the queue writes it, which is what makes a limit hold.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Mailbox {
    /// The id of its connection.
    pub id: String,
    /// Whether we are the peer's mediator.
    pub mediated: bool,
    /// How many DIDs and keys it takes forwards for.
    pub recipients: usize,
    /// How many messages wait.
    pub messages: usize,
    /// Their size.
    pub bytes: usize,
    /// Whether the peer uses the pickup protocol, so that nothing leaves unconfirmed.
    pub picks_up: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Mail {
    pub id: String,
    pub connection_id: String,
    /// The name of the DID or key that it is for.
    pub recipient: String,
    pub content: Content,
    pub bytes: usize,
    pub received_at: Timestamp,
    expires_at: Timestamp,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Content {
    Forwarded(String),
    /// It is sealed when it leaves, as in the outbox.
    Own(Box<Letter>),
}

/// A DID or key that we take forwards for. It belongs to one connection.
#[derive(Serialize, Deserialize)]
pub struct Recipient {
    /// The keyed hash of its name.
    pub id: String,
    pub connection_id: String,
    /// As the client wrote it.
    pub written: String,
}

impl Record for Mailbox {
    const TABLE: &str = "mailboxes";
    const NOUN: &str = "mailbox";
    const COLUMNS: &[Column<Self>] = &[Column::one_of("mediated", &["true", "false"], |one| {
        if one.mediated { "true" } else { "false" }
    })];

    fn id(&self) -> &str {
        &self.id
    }
}

impl Record for Mail {
    const TABLE: &str = "mail";
    const NOUN: &str = "queued message";
    const IS_NEWS: bool = true;
    const COLUMNS: &[Column<Self>] = &[
        Column::plain("connection_id", |one| &one.connection_id),
        Column::personal("recipient", |one| &one.recipient),
    ];

    fn id(&self) -> &str {
        &self.id
    }

    fn topic(&self) -> &str {
        &self.connection_id
    }

    fn due_at(&self) -> Option<Timestamp> {
        Some(self.expires_at)
    }
}

impl Record for Recipient {
    const TABLE: &str = "recipients";
    const NOUN: &str = "recipient";
    const COLUMNS: &[Column<Self>] = &[Column::plain("connection_id", |one| &one.connection_id)];

    fn id(&self) -> &str {
        &self.id
    }
}

impl Mail {
    /// The envelope for the peer of `connection`.
    pub async fn envelope(&self, agent: &Agent, connection: &Connection) -> Result<String> {
        match &self.content {
            Content::Forwarded(envelope) => Ok(envelope.clone()),
            Content::Own(letter) => {
                Ok(sealing::seal(agent, &connection.relationship, letter).await?.envelope)
            }
        }
    }
}

/// A connection's mailbox, which is empty if it was never used.
pub async fn of(work: &Work<'_>, connection_id: &str) -> Result<Mailbox> {
    let found = work.tx.get(connection_id).await?;
    Ok(found.unwrap_or_else(|| Mailbox { id: connection_id.to_owned(), ..Mailbox::default() }))
}

/// The records of one connection.
pub fn belonging_to(connection_id: &str) -> Filter {
    Filter::equal("connection_id", connection_id)
}

/// Queues `content`, and returns its id unless the same is waiting already.
pub async fn put(
    work: &Work<'_>,
    connection_id: &str,
    recipient: &str,
    content: Content,
) -> Result<Option<String>> {
    let (config, limits) = (&work.agent.config, &work.agent.config.mediation);
    let (text, mut expires_at) = (content.text(), work.now + limits.queue_age);
    if let Content::Own(letter) = &content {
        let own = letter.message.expires_time.map(Timestamp::from_seconds);
        expires_at = own.map_or(expires_at, |own| own.min(expires_at));
    }
    let id = work.agent.store.blind(&[connection_id, &text]);
    if work.tx.get::<Mail>(&id).await?.is_some() {
        return Ok(None);
    }
    // A delivery encodes a message twice over, and must still be a body that an agent takes.
    let (bytes, largest) = (content.size(&text), (config.limits.body / 2).min(limits.queue_size));
    if bytes > largest {
        let message = format!(
            "a queued message can have at most {largest} bytes (half of limits.body, and mediation.queue_size)"
        );
        return Err(Error::new(Kind::TooLarge, "too_large", message));
    }
    let mut mailbox = of(work, connection_id).await?;
    (mailbox.messages, mailbox.bytes) = (mailbox.messages + 1, mailbox.bytes + bytes);
    let full = |limit: String| {
        Error::new(
            Kind::Unavailable,
            "queue_full",
            format!("the recipient's queue is full at {limit}"),
        )
    };
    if mailbox.messages > limits.queue_messages {
        return Err(full(format!("{} messages (mediation.queue_messages)", limits.queue_messages)));
    }
    if mailbox.bytes > limits.queue_size {
        return Err(full(format!("{} bytes (mediation.queue_size)", limits.queue_size)));
    }
    work.tx.put(&mailbox)?;
    work.tx.put(&Mail {
        id: id.clone(),
        connection_id: connection_id.to_owned(),
        recipient: recipient.to_owned(),
        content,
        bytes,
        received_at: work.now,
        expires_at,
    })?;
    Ok(Some(id))
}

impl Content {
    fn text(&self) -> String {
        match self {
            Self::Forwarded(envelope) => envelope.clone(),
            Self::Own(letter) => letter.message.to_json().to_string(),
        }
    }

    /// Its size as an envelope: for our own, an estimate from its plaintext.
    fn size(&self, text: &str) -> usize {
        if matches!(self, Self::Own(_)) { text.len() / 3 * 4 } else { text.len() }
    }
}

/// Deletes a message from this connection's queue. Any other id does nothing.
pub async fn remove(work: &Work<'_>, connection_id: &str, id: &str) -> Result<()> {
    let mail = work.tx.get::<Mail>(id).await?;
    let Some(mail) = mail.filter(|mail| mail.connection_id == connection_id) else { return Ok(()) };
    let mut mailbox = of(work, connection_id).await?;
    mailbox.messages = mailbox.messages.saturating_sub(1);
    mailbox.bytes = mailbox.bytes.saturating_sub(mail.bytes);
    work.tx.delete(&mail);
    work.tx.put(&mailbox)
}

/// Drops a message that nobody collected in time.
pub async fn expire(work: &Work<'_>, mail: &Mail) -> Result<()> {
    remove(work, &mail.connection_id, &mail.id).await?;
    emit(work, "mailbox.expired", json!({"connectionId": mail.connection_id})).await
}

/// The oldest message of a connection that lies after `cursor`.
pub async fn next(agent: &Agent, connection_id: &str, cursor: i64) -> Result<Option<Row<Mail>>> {
    Ok(agent.store.scan(&belonging_to(connection_id), cursor, 1).await?.pop())
}

/// Deletes a mailbox with its messages, and frees its recipients.
pub async fn close(work: &Work<'_>, connection_id: &str) -> Result<()> {
    let Some(mailbox) = work.tx.get::<Mailbox>(connection_id).await? else { return Ok(()) };
    let own = belonging_to(connection_id);
    work.tx.find::<Mail>(&own).await?.iter().for_each(|mail| work.tx.delete(mail));
    work.tx.find::<Recipient>(&own).await?.iter().for_each(|one| work.tx.delete(one));
    work.tx.delete(&mailbox);
    emit(work, "mailbox.deleted", json!({"connectionId": connection_id})).await
}
