//! What an invitation is for, sent to a wallet that does not open with a proposal.

use nuncio_machines::dialect::Dialect;
use nuncio_machines::present_proof::Role;

use crate::agent::Work;
use crate::connections::Connection;
use crate::connections::invitations::Invitation;
use crate::error::{Kind, Result};
use crate::exchanges::Exchange;
use crate::issuance::issuer;
use crate::review::requests;

/// Follows up on the invitation that made `connection`, once.
pub async fn follow_up_once(
    work: &Work<'_>,
    connection: &mut Connection,
    dialect: Dialect,
) -> Result<()> {
    let invitation = work.tx.get(connection.invitation_id.as_deref().unwrap_or_default()).await?;
    let Some(invitation) = invitation.filter(|_| !connection.was_offered) else { return Ok(()) };
    connection.was_offered = true;
    work.tx.put(&*connection)?;
    follow_up(work, connection, &invitation, dialect).await
}

/// Sends the request or the offer of `invitation`, unless that was attached to it. A definition or
/// a manifest that has been deleted meanwhile leaves just the connection.
pub async fn follow_up(
    work: &Work<'_>,
    connection: &Connection,
    invitation: &Invitation,
    dialect: Dialect,
) -> Result<()> {
    if invitation.exchange_id.is_some() {
        return Ok(());
    }
    if let Some(offer) = &invitation.offer {
        let before = work.tx.mark();
        match issuer::start(work, Some(connection), dialect, offer).await {
            Err(error) if error.kind != Kind::Unavailable => work.tx.undo(before),
            made => drop(made?),
        }
    }
    if let Some(id) = &invitation.definition_id
        && let Some(definition) = work.tx.get(id).await?
    {
        let mut exchange =
            Exchange::of_proof(Role::Verifier, dialect, Some(&connection.id), work.now);
        requests::ask(work, &mut exchange, definition, None).await?;
    }
    Ok(())
}
