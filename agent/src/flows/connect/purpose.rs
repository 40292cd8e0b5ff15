//! What an invitation is for, sent to a wallet that does not open with a proposal.

use nuncio_machines::dialect::Dialect;
use nuncio_machines::present_proof::Role;

use crate::base::error::{Kind, Result};
use crate::flows::issue_credential::issuer;
use crate::flows::present_proof::exchange::new_proof;
use crate::flows::present_proof::verifier;
use crate::peers::connections::{self, Connection};
use crate::peers::invitations::Invitation;
use crate::runtime::work::Work;

/// Follows up on the invitation that made `connection`.
pub async fn follow_up_own(
    work: &Work<'_>,
    connection: &Connection,
    dialect: Dialect,
) -> Result<()> {
    match work.tx.get(connection.invitation_id.as_deref().unwrap_or_default()).await? {
        Some(invitation) => follow_up(work, connection, &invitation, dialect).await,
        None => Ok(()),
    }
}

/// Sends the request or the offer of `invitation` once, unless that was attached to it. A definition or
/// a manifest that has been deleted meanwhile leaves just the connection.
pub async fn follow_up(
    work: &Work<'_>,
    connection: &Connection,
    invitation: &Invitation,
    dialect: Dialect,
) -> Result<()> {
    if invitation.exchange_id.is_some()
        || !connections::is_first_use(work, &connection.id, invitation.message.id()).await?
    {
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
        let mut exchange = new_proof(Role::Verifier, dialect, Some(&connection.id), work);
        verifier::ask(work, &mut exchange, definition, None).await?;
    }
    Ok(())
}
