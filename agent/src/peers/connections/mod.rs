//! Connections: who is at the other end of a pair of DIDs, and how to write to them.

pub mod view;

use nuncio_credentials::Timestamp;
use nuncio_did::canonical;
use nuncio_envelope::Message;
use nuncio_machines::aries::Wire;
use nuncio_machines::connection::{Relationship, State};
use nuncio_machines::dialect::Dialect;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use crate::base::error::{Error, Result};
use crate::base::text::new_id;
use crate::runtime::access::Role;
use crate::runtime::events::emit;
use crate::runtime::outbox::{self, Letter, Parcel};
use crate::runtime::work::Work;
use crate::storage::records::{Column, Filter, Record};

/// A name that a peer gives itself is kept up to this many characters.
pub const MAX_LABEL: usize = 256;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Connection {
    pub id: String,
    pub relationship: Relationship,
    /// The peer's DID before any rotation.
    pub their_first_did: String,
    pub their_label: Option<String>,
    pub alias: Option<String>,
    pub invitation_id: Option<String>,
    pub invitation_key: Option<String>,
    /// Whether the inviter proved that `invitation_key` is its own, by signing or sending with it.
    pub is_reusable: bool,

    /// Our last request to reuse it, until the peer agrees.
    pub reuse: Option<Reuse>,
    pub parent_thread_id: Option<String>,
    /// What made it.
    pub protocol: String,
    pub their_role: Side,
    pub role: Role,
    /// What our messages carry until the peer has answered one.
    pub greeting: Option<Greeting>,
    /// Whether we ask for replies over the connection that we send by.
    pub return_route: bool,
    /// For a handshake that we start: how the peer is to reach the DID that it makes.
    #[serde(default)]
    pub via: Option<String>,
    /// The exchange in which it is made: a handshake, or the operator's decision.
    pub exchange_id: Option<String>,
    /// The DIDs that were made for it alone.
    pub own_dids: Vec<String>,
    pub reason: Option<String>,
    created_at: Timestamp,
    pub purge_at: Option<Timestamp>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Reuse {
    pub thread: String,
    /// The invitation's request.
    pub attached: Option<Message>,
    pub refusal: Option<String>,
}

/// A party's part in the making of a connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Side {
    Inviter,
    Invitee,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Greeting {
    pub label: Option<String>,
}

/// Leads from a DID of ours, and a peer's DID or key, to their connection, even after either was
/// retired.
#[derive(Serialize, Deserialize)]
pub struct Link {
    id: String,
    connection_id: String,
}

impl Record for Connection {
    const TABLE: &str = "connections";
    const NOUN: &str = "connection";
    const IS_NEWS: bool = true;
    const COLUMNS: &[Column<Self>] = &[
        Column::one_of(
            "state",
            &["invited", "requested", "responded", "active|completed", "ended|abandoned"],
            |one| one.state().name(),
        ),
        Column::personal("my_did", |one| one.relationship.my_did()),
        Column::personal("their_did", |one| one.relationship.their_did()),
        Column::plain("invitation_id", |one| one.invitation_id.as_deref().unwrap_or_default()),
        Column::personal("alias", |one| one.alias.as_deref().unwrap_or_default()),
        Column::word("protocol", |one| &one.protocol),
        Column::one_of("their_role", &["inviter|responder", "invitee|requester"], |one| {
            if one.their_role == Side::Inviter { "inviter" } else { "invitee" }
        }),
        Column::one_of("initiator", &["self", "external"], |one| one.initiator()),
        Column::personal("invitation_key", |one| one.invitation_key.as_deref().unwrap_or_default()),
        Column::personal("parent_thread_id", |one| {
            one.parent_thread_id.as_deref().unwrap_or_default()
        }),
    ];

    fn id(&self) -> &str {
        &self.id
    }

    fn due_at(&self) -> Option<Timestamp> {
        self.purge_at
    }
}

impl Record for Link {
    const TABLE: &str = "links";
    const NOUN: &str = "link";
    const COLUMNS: &[Column<Self>] = &[Column::plain("connection_id", |link| &link.connection_id)];

    fn id(&self) -> &str {
        &self.id
    }
}

impl Connection {
    pub fn new(relationship: Relationship, their_role: Side, now: Timestamp) -> Self {
        Self {
            id: new_id(),
            their_first_did: relationship.their_did().to_owned(),
            relationship,
            their_label: None,
            alias: None,
            invitation_id: None,
            invitation_key: None,
            is_reusable: false,

            reuse: None,
            parent_thread_id: None,
            protocol: "out-of-band/2.0".into(),
            their_role,
            role: Role::default(),
            greeting: None,
            return_route: false,
            via: None,
            exchange_id: None,
            own_dids: Vec::new(),
            reason: None,
            created_at: now,
            purge_at: None,
        }
    }

    /// Marks a DID as made for this connection, so that its keys go when the connection does.
    pub fn own(&mut self, did: &str) {
        self.own_dids.push(did.to_owned());
    }

    pub fn owns(&self, did: &str) -> bool {
        self.own_dids.iter().any(|own| own == did)
    }

    pub fn state(&self) -> State {
        self.relationship.state()
    }

    /// Keeps the name that the peer gives itself.
    pub fn call_them(&mut self, label: Option<&str>) {
        let label = label.filter(|label| !label.is_empty());
        self.their_label = label.map(|label| label.chars().take(MAX_LABEL).collect());
    }

    pub fn wire(&self) -> Result<&Wire> {
        self.relationship
            .wire
            .as_ref()
            .ok_or_else(|| Error::wrong_state("this is no Aries connection"))
    }

    /// The dialect in which to start an exchange.
    pub fn dialect(&self) -> Dialect {
        self.wire().map_or(Dialect::Waci, |_| Dialect::Aries)
    }

    fn initiator(&self) -> &'static str {
        if self.their_role == Side::Invitee { "self" } else { "external" }
    }

    pub fn letter(&self, mut message: Message) -> Letter {
        if let Ok(wire) = self.wire() {
            message = wire.spell(message);
        }
        if let Some(greeting) = &self.greeting {
            message.pthid = message.pthid.or(self.invitation_id.clone());
            message
                .headers
                .extend(greeting.label.iter().map(|label| ("label".into(), label.as_str().into())));
        }
        if self.return_route {
            message.headers.insert("return_route".into(), "all".into());
        }
        Letter {
            connection_id: self.id.clone(),
            written_as: self.relationship.my_did().to_owned(),
            message,
            ends: false,
        }
    }
}

/// The connection that has, or once had, our DID `mine` and the peer's DID or key `theirs`.
pub async fn between(work: &Work<'_>, mine: &str, theirs: &str) -> Result<Option<Connection>> {
    match work.tx.get::<Link>(&link_id(work, mine, theirs)).await? {
        Some(link) => work.tx.get(&link.connection_id).await,
        None => Ok(None),
    }
}

/// The connection that a request body names, if it can be used for `purpose`.
pub async fn active(work: &Work<'_>, id: &str, purpose: &'static str) -> Result<Connection> {
    let connection: Connection = work.tx.require(id).await.map_err(Error::in_body)?;
    connection.relationship.require_active(purpose)?;
    Ok(connection)
}

/// True the first time that it is asked for a connection and an invitation, so that the one is sent
/// what the other is for only once.
pub async fn is_first_use(
    work: &Work<'_>,
    connection_id: &str,
    invitation_id: &str,
) -> Result<bool> {
    let link = Link {
        id: link_id(work, connection_id, invitation_id),
        connection_id: connection_id.to_owned(),
    };
    let is_first = work.tx.get::<Link>(&link.id).await?.is_none();
    work.tx.put(&link).map(|()| is_first)
}

/// Another connection that lasts between this one's DID and `theirs`.
pub async fn rival(
    work: &Work<'_>,
    connection: &Connection,
    theirs: &str,
) -> Result<Option<Connection>> {
    let mine = connection.relationship.my_did();
    Ok(between(work, mine, theirs).await?.filter(|other| {
        other.id != connection.id
            && other.state() != State::Ended
            && other.relationship.my_dids().any(|did| did == mine)
    }))
}

/// Lets `theirs`, with any of our DIDs on the connection, find it.
pub async fn link(work: &Work<'_>, connection: &Connection, theirs: &str) -> Result<()> {
    for mine in connection.relationship.my_dids() {
        let link = Link { id: link_id(work, mine, theirs), connection_id: connection.id.clone() };
        work.tx.get::<Link>(&link.id).await?;
        work.tx.put(&link)?;
    }
    Ok(())
}

/// Writes a connection that is new or has a new DID, and logs `event`.
pub async fn save(work: &Work<'_>, connection: &Connection, event: &'static str) -> Result<()> {
    let theirs = connection.relationship.their_did();
    link(work, connection, theirs).await?;
    work.agent.resolver.remember(&work.tx, theirs).await?;
    update(work, connection, event).await
}

/// Writes a connection whose DIDs are as they were, and logs `event`.
pub async fn update(work: &Work<'_>, connection: &Connection, event: &'static str) -> Result<()> {
    work.tx.put(connection)?;
    let data = json!({"id": connection.id, "state": connection.state(), "invitationId": connection.invitation_id, "role": connection.role});
    emit(work, event, data).await
}

/// Queues a message for the peer.
pub fn send(work: &Work<'_>, connection: &Connection, mut message: Message) -> Result<()> {
    message.created_time.get_or_insert(work.now.seconds());
    outbox::enqueue(work, Parcel::Message(Box::new(connection.letter(message))))
}

fn link_id(work: &Work<'_>, mine: &str, theirs: &str) -> String {
    work.agent.store.blind(&[canonical(mine), canonical(theirs)])
}

/// Deletes all that leads to a connection.
pub async fn unlink(work: &Work<'_>, connection_id: &str) -> Result<()> {
    let links = work.tx.find::<Link>(&Filter::equal("connection_id", connection_id)).await?;
    links.iter().for_each(|link| work.tx.delete(link));
    Ok(())
}
