//! How coordinate mediation takes part in the table.

use async_trait::async_trait;
use nuncio_envelope::Message;
use nuncio_machines::approval;
use nuncio_machines::mediation::coordinate::{Application, Coordination, Version};
use nuncio_machines::problem::Problem;

use super::pickup::require_authcrypt;
use super::{client, mediator};
use crate::base::error::Result;
use crate::flows::protocol::{Cause, Incoming, Protocol};
use crate::peers::connections::{self, Connection};
use crate::peers::exchanges::Exchange;
use crate::peers::machine::MachineKind;
use crate::peers::messages;
use crate::runtime::work::Work;

pub struct Mediation;

#[async_trait]
impl Protocol for Mediation {
    fn takes(&self, _: &Connection, message: &Message) -> bool {
        Version::of(message).is_some()
    }

    async fn receive(&self, work: &Work<'_>, incoming: Incoming<'_>) -> Result<Option<Message>> {
        receive(work, incoming.connection, incoming.message, incoming.authcrypted)
            .await
            .map(|()| None)
    }

    async fn report(
        &self,
        work: &Work<'_>,
        incoming: &Incoming<'_>,
        problem: &Problem,
    ) -> Result<bool> {
        client::report(work, incoming.connection, incoming.message, problem).await
    }

    fn machine(&self) -> Option<MachineKind> {
        Some(MachineKind::of::<Application>())
    }

    async fn act(&self, work: &Work<'_>, exchange: &mut Exchange, cause: Cause<'_>) -> Result<()> {
        let outcome = match cause {
            Cause::Accept(..) => return mediator::accept(work, exchange).await,
            Cause::Decline(..) => approval::State::Declined,
            Cause::Deadline(_) => approval::State::Expired,
            Cause::Disconnected(..) => approval::State::Abandoned,
            Cause::Counter(_) | Cause::Reviewed(_) => return Err(cause.refusal(exchange)),
        };
        mediator::deny(work, exchange, outcome).await
    }
}

/// Acts on a message of coordinate mediation.
async fn receive(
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
