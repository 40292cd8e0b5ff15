//! Basic messages, and messages that no protocol takes. They are kept for the operator.

use async_trait::async_trait;
use nuncio_envelope::Message;
use nuncio_machines::handshake::Part;
use nuncio_machines::{
    EMPTY, aries, basic_message, discover_features, message_name, out_of_band, problem, review,
};

use crate::base::error::Result;
use crate::flows::protocol::{Incoming, Protocol};
use crate::peers::connections::{self, Connection};
use crate::peers::messages;
use crate::runtime::work::Work;

pub struct OtherMessages;

#[async_trait]
impl Protocol for OtherMessages {
    fn takes(&self, _: &Connection, _: &Message) -> bool {
        true
    }

    async fn receive(&self, work: &Work<'_>, incoming: Incoming<'_>) -> Result<Option<Message>> {
        let Incoming { connection, message, .. } = incoming;
        if basic_message::is(message) {
            basic_message::content(message)?;
            messages::receive(work, connection, message).await?;
        } else if !is_mere_receipt(connection, message) {
            keep_unknown(work, connection, message).await?;
        }
        Ok(None)
    }
}

/// Keeps a message, and tells its sender that it is not understood. An answer to something that the
/// operator asked gets no such report.
pub async fn keep_unknown(
    work: &Work<'_>,
    connection: &Connection,
    message: &Message,
) -> Result<()> {
    messages::receive(work, connection, message).await?;
    let is_answer = message_name(&message.kind, review::PROTOCOL).is_some()
        || discover_features::asks(message).is_some()
        || is_aries_answer(message);
    if is_answer {
        return Ok(());
    }
    connections::send(work, connection, problem::UNSUPPORTED.with(&message.kind).about(message))
}

/// Whether a message says nothing that is worth keeping.
pub fn is_mere_receipt(connection: &Connection, message: &Message) -> bool {
    let confirms = message.kind == aries::ACK
        && connection.exchange_id.is_some()
        && message.pthid == connection.parent_thread_id;
    message.kind == EMPTY || confirms || Part::of(message) == Some(Part::Confirmation)
}

pub fn is_aries_answer(message: &Message) -> bool {
    message.kind == aries::ACK
        || message_name(&message.kind, out_of_band::PROTOCOL_V1) == Some("handshake-reuse-accepted")
}
