//! Trust ping and discover features, whose answers need no commit.

use async_trait::async_trait;
use nuncio_did::encoding::excerpt;
use nuncio_envelope::Message;
use nuncio_machines::{discover_features, trust_ping};

use crate::base::error::{Error, Result};
use crate::flows::protocol::{Incoming, Protocol};
use crate::peers::connections::Connection;
use crate::runtime::work::Work;

pub struct Stateless;

#[async_trait]
impl Protocol for Stateless {
    fn takes(&self, _: &Connection, message: &Message) -> bool {
        is_stateless(message)
    }

    async fn receive(&self, work: &Work<'_>, incoming: Incoming<'_>) -> Result<Option<Message>> {
        let Incoming { connection, message, .. } = incoming;
        if trust_ping::name_of(message) == Some("ping-response") {
            work.agent.store.signal(&[&connection.id, message.thread()]);
        }
        answer(message)
    }
}

/// Whether taking the message twice does no harm, so that it needs no commit.
pub fn is_stateless(message: &Message) -> bool {
    trust_ping::name_of(message).is_some() || discover_features::asks(message) == Some(true)
}

/// The answer to a stateless message.
pub fn answer(message: &Message) -> Result<Option<Message>> {
    match trust_ping::name_of(message) {
        Some("ping") => Ok(trust_ping::respond(message)),
        Some("ping-response") => Ok(None),
        Some(other) => {
            Err(Error::invalid(format!("trust ping has no message `{}`", excerpt(other))))
        }
        None => Ok(Some(discover_features::disclose(message)?)),
    }
}
