//! Rotating, ending and deleting a connection, with all that hangs on it.

use nuncio_envelope::Message;
use nuncio_machines::aries::HANGUP;
use nuncio_machines::connection::State;
use nuncio_machines::{EMPTY, trust_ping};
use serde_json::json;

use super::connections::{self, Connection, send, update};
use super::{dids, mailbox, routes};
use crate::base::error::{Error, Result};
use crate::runtime::outbox::{self, Letter, Parcel};
use crate::runtime::work::Work;

/// Takes a new pairwise DID, which every later message announces until the peer uses it.
pub async fn rotate(work: &Work<'_>, connection: &mut Connection) -> Result<()> {
    if connection.wire().is_ok() {
        return Err(Error::unsupported("an Aries connection cannot rotate its DID"));
    }
    announce_rotation(work, connection)?;
    let like = work.agent.wallet.require_identity(connection.relationship.my_did()).await?;
    let address = routes::Address::like(work, &like).await?;
    let identity = dids::pairwise(
        &address,
        dids::curve_of(like.document()),
        connection.relationship.habits.service,
    )?;
    connection.relationship.rotate(identity.did(), work.now)?;
    work.agent.wallet.add_identity(&identity).await?;
    connection.own(identity.did());
    address.register(work, &identity).await
}

/// Tells the peer that the relationship is over: by a rotation to nothing, or a hang-up.
pub fn send_end(work: &Work<'_>, connection: &Connection) -> Result<()> {
    if let Ok(wire) = connection.wire() {
        // A handshake that is cut short sends its own report.
        let is_told = connection.state() == State::Active && !wire.connectionless;
        return if is_told {
            send(work, connection, Message::v1(HANGUP, json!({})))
        } else {
            Ok(())
        };
    }
    announce_rotation(work, connection)?;
    let message =
        Message { created_time: Some(work.now.seconds()), ..Message::new(EMPTY, json!({})) };
    outbox::enqueue(
        work,
        Parcel::Message(Box::new(Letter { ends: true, ..connection.letter(message) })),
    )
}

/// Marks a connection as ended. Its exchanges are the caller's to end.
pub async fn mark_ended(work: &Work<'_>, connection: &mut Connection, reason: &str) -> Result<()> {
    connection.relationship.end();
    (connection.reason, connection.purge_at) = (Some(reason.to_owned()), Some(work.purge_at()));
    mailbox::close(work, &connection.id).await?;
    routes::disconnect(work, connection).await?;
    update(work, connection, "connection.ended").await
}

/// Deletes an ended connection, and returns the DIDs whose keys can go once that has committed.
pub async fn purge(work: &Work<'_>, connection: Connection) -> Result<Vec<String>> {
    connections::unlink(work, &connection.id).await?;
    outbox::clear(work, &connection.id).await?;
    work.tx.delete(&connection);
    Ok(connection.own_dids)
}

/// A DID that the peer has never seen cannot sign for its successor, so it writes once first.
fn announce_rotation(work: &Work<'_>, connection: &Connection) -> Result<()> {
    if connection.relationship.is_rotating() {
        send(work, connection, trust_ping::ping(false))
    } else {
        Ok(())
    }
}
