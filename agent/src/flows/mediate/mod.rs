//! Mediation, on both sides. The queues and routes that it works on belong to connections.

pub mod client;
pub mod mediator;
pub mod pickup;

use nuncio_envelope::Message;
use nuncio_machines::mediation::coordinate::Coordination;

use crate::base::error::{Error, Result};
use crate::peers::connections::{self, Connection};
use crate::peers::messages;
use crate::runtime::work::Work;

/// Acts on a message of coordinate mediation.
pub async fn receive(
    work: &Work<'_>,
    connection: &Connection,
    message: &Message,
    authcrypted: bool,
) -> Result<()> {
    require_authcrypt(authcrypted)?;
    let (version, said) = Coordination::parse(message)?;
    let answer = match said {
        Coordination::Request => mediator::request(work, connection, version, message).await?,
        Coordination::Update(changes) => {
            Some(mediator::update(work, connection, version, changes).await?)
        }
        Coordination::Query { offset, limit } => {
            Some(mediator::list(work, connection, offset, limit).await?)
        }
        Coordination::Grant(grant) => return client::granted(work, connection, grant).await,
        Coordination::Deny => return client::denied(work, connection).await,
        Coordination::Updated(changes) => return client::updated(work, connection, &changes).await,
        Coordination::List { .. } => {
            return messages::receive(work, connection, message).await;
        }
    };
    let Some(answer) = answer.map(|answer| answer.write(version, message.layout)) else {
        return Ok(());
    };
    connections::send(work, connection, Message { thid: Some(message.thread().into()), ..answer })
}

/// A signed message can be passed on by anyone, so it speaks for no mailbox.
fn require_authcrypt(authcrypted: bool) -> Result<()> {
    if authcrypted { Ok(()) } else { Err(Error::forbidden("mediation and pickup need authcrypt")) }
}
