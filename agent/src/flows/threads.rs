//! Which exchange, or which invitation, a message on a connection belongs to.

use nuncio_did::same_did;
use nuncio_envelope::Message;
use nuncio_machines::present_proof::Role;

use crate::base::error::Result;
use crate::peers::connections::{self, Connection};
use crate::peers::exchanges::{self, Exchange};
use crate::peers::invitations::{self, Invitation};
use crate::runtime::work::Work;
use crate::storage::records::Filter;

/// Some agents thread a reply by `pthid` alone.
pub async fn find(
    work: &Work<'_>,
    connection: &Connection,
    message: &Message,
    role: &str,
) -> Result<Option<Exchange>> {
    let on = |thread| exchanges::on_thread(work, &connection.id, thread, role);
    let mut found = on(message.thread()).await?;
    if found.is_none() && role != Role::Holder.name() {
        take_up_attached(work, connection, message.thread()).await?;
        found = on(message.thread()).await?;
    }
    match (found, &message.pthid) {
        (None, Some(parent)) if message.thid.is_none() => on(parent).await,
        (found, _) => Ok(found),
    }
}

/// A peer that is connected already may answer the request in another invitation from our DID.
async fn take_up_attached(
    work: &Work<'_>,
    connection: &Connection,
    request_id: &str,
) -> Result<()> {
    let mut attaching =
        work.tx.find::<Invitation>(&Filter::equal("request_id", request_id)).await?;
    if let Some(invitation) = attaching.first_mut()
        && use_up(work, connection, invitation).await?
    {
        exchanges::bind(work, invitation.exchange_id.as_deref().unwrap_or_default(), connection)
            .await?;
    }
    Ok(())
}

/// Takes one use of an invitation that did not make `connection`, if it is from the same DID.
async fn use_up(
    work: &Work<'_>,
    connection: &Connection,
    invitation: &mut Invitation,
) -> Result<bool> {
    let addressed = connection.relationship.my_dids().any(|did| same_did(did, &invitation.did));
    Ok(addressed && invitations::answer(work, invitation).await?.is_ok())
}

/// What is on offer in the invitation that a proposal names: the one that made this connection, or
/// another that it may still use.
pub async fn invited<T>(
    work: &Work<'_>,
    connection: &Connection,
    proposal: &Message,
    purpose: impl Fn(&Invitation) -> Option<T>,
) -> Result<Option<T>> {
    let Some(id) = &proposal.pthid else { return Ok(None) };
    let Some(mut invitation) = work.tx.get::<Invitation>(id).await? else { return Ok(None) };
    let Some(purpose) = purpose(&invitation) else { return Ok(None) };
    let is_own = connection.invitation_id.as_ref() == Some(id);
    let mut is_good = is_own || use_up(work, connection, &mut invitation).await?;
    // An invitation is good for one offer to each connection.
    if is_good && invitation.offer.is_some() {
        is_good = invitation.exchange_id.is_none()
            && connections::is_first_use(work, &connection.id, id).await?;
    }
    Ok(is_good.then_some(purpose))
}
