//! What ends an exchange of any protocol: its deadline, the end of its connection, or the withdrawal
//! of the invitation that it waits in.

use nuncio_machines::Awaiting;

use super::protocol::{self, Cause};
use crate::base::error::Result;
use crate::peers::connections::Connection;
use crate::peers::exchanges::{self, Exchange};
use crate::peers::invitations::{self, Invitation};
use crate::peers::lifecycle;
use crate::runtime::work::Work;
use crate::storage::records::Filter;

/// Ends a connection, and every exchange that is open on it. A submission stays reviewable.
pub async fn end_connection(
    work: &Work<'_>,
    connection: &mut Connection,
    reason: &str,
) -> Result<()> {
    let open =
        Filter::equal("connection_id", &connection.id).and(Filter::equal("awaiting", "none").not());
    for found in work.tx.find::<Exchange>(&open).await? {
        // Ending one exchange may have ended the next.
        let mut exchange: Exchange = work.tx.require(&found.id).await?;
        if exchange.awaiting() != Awaiting::None {
            protocol::act(work, &mut exchange, Cause::Disconnected(connection, reason)).await?;
        }
    }
    lifecycle::mark_ended(work, connection, reason).await
}

/// Times out or deletes an exchange whose time has come.
pub async fn on_due(work: &Work<'_>, mut exchange: Exchange) -> Result<()> {
    let late = match exchange.awaiting() {
        Awaiting::None => return exchanges::delete(work, &exchange).await,
        Awaiting::Operator => "nobody decided in time",
        Awaiting::Peer => "no answer came in time",
    };
    protocol::act(work, &mut exchange, Cause::Deadline(late)).await
}

/// Ends an invitation, and the request that waits in it.
pub async fn withdraw_invitation(work: &Work<'_>, id: &str) -> Result<()> {
    let mut invitation: Invitation = work.tx.require(id).await?;
    invitations::expire(work, &mut invitation).await?;
    let attached =
        work.tx.get::<Exchange>(invitation.exchange_id.as_deref().unwrap_or_default()).await?;
    if let Some(exchange) = attached.filter(|exchange| {
        exchange.connection_id.is_none() && exchange.awaiting() != Awaiting::None
    }) {
        on_due(work, exchange).await?;
    }
    Ok(())
}
