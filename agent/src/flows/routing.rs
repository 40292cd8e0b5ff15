//! Giving a message to the protocol that takes it, and answering a refusal with a problem report.

use nuncio_did::encoding::excerpt;
use nuncio_envelope::Message;
use nuncio_machines::connection::State;
use nuncio_machines::problem::{self, Problem};

use super::protocol::{self, Incoming};
use crate::base::error::{Error, Kind, Result};
use crate::peers::connections::{self, Connection};
use crate::peers::messages;
use crate::runtime::work::Work;

/// Acts on a message. Returns the answer to a stateless one; any other reply is queued.
///
/// A message that is refused changes nothing and gets a problem report. Only a passing failure is
/// an error, so that the sender tries again.
pub async fn deliver(
    work: &Work<'_>,
    connection: &mut Connection,
    message: &Message,
    authcrypted: bool,
) -> Result<Option<Message>> {
    let before = work.tx.mark();
    let error = match route(work, Incoming { connection, message, authcrypted }).await {
        Err(error) if error.kind != Kind::Unavailable => error,
        done => return done,
    };
    work.tx.undo(before);
    tracing::info!(connection = connection.id, r#type = ?excerpt(&message.kind), code = error.code, "a message was refused");
    if Problem::is_report(message) {
        // Answering a report with a report could go on for ever.
        return messages::receive(work, connection, message).await.map(|()| None);
    }
    let code = match error.kind {
        Kind::Forbidden | Kind::Unauthorized => problem::FORBIDDEN,
        Kind::NotFound | Kind::Gone => problem::NOT_FOUND,
        Kind::Conflict if error.code == "wrong_state" => problem::UNEXPECTED,
        Kind::Conflict => problem::CONFLICT,
        _ => problem::MALFORMED,
    };
    connections::send(work, connection, code.with(error).about(message)).map(|()| None)
}

/// Acts on authcrypted messages that had to wait, and queues every answer.
pub async fn deliver_all(
    work: &Work<'_>,
    connection: &mut Connection,
    messages: &[Message],
) -> Result<()> {
    for message in messages {
        if connection.state() == State::Active
            && let Some(answer) = deliver(work, connection, message, true).await?
        {
            connections::send(work, connection, answer)?;
        }
    }
    Ok(())
}

/// Acts on the request or offer in an invitation. A fault in it is returned, for the operator to hear.
pub async fn deliver_attached(
    work: &Work<'_>,
    connection: &mut Connection,
    message: &Message,
) -> Result<()> {
    route(work, Incoming { connection, message, authcrypted: false }).await.map(drop)
}

async fn route(work: &Work<'_>, incoming: Incoming<'_>) -> Result<Option<Message>> {
    let mut protocols = protocol::all().iter();
    match protocols.find(|protocol| protocol.takes(incoming.connection, incoming.message)) {
        Some(protocol) => protocol.receive(work, incoming).await,
        None => Err(Error::unsupported("no protocol takes this message")),
    }
}
