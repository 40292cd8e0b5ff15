//! Ending an introduction early, on both of its exchanges.

use nuncio_machines::Awaiting;
use nuncio_machines::introduce::{self, Introduction};

use crate::base::error::Result;
use crate::peers::exchanges::{Exchange, save, say};
use crate::peers::invitations::{self, Invitation};
use crate::runtime::work::Work;

/// Ends an introduction. The other party hears that it is off, but not why.
pub async fn stop_introduction(
    work: &Work<'_>,
    exchange: &mut Exchange,
    outcome: introduce::State,
    reason: &str,
) -> Result<()> {
    close_introduction(work, exchange, outcome, reason).await?;
    call_off_partner(work, exchange).await
}

/// Ends an introduction whose peer is gone, and so cannot be told.
pub async fn abandon(work: &Work<'_>, exchange: &mut Exchange) -> Result<()> {
    exchange
        .machine_mut::<Introduction>()?
        .stop(introduce::State::Abandoned, "the connection ended")?;
    withdraw_own_invitation(work, exchange).await?;
    save(work, exchange).await?;
    call_off_partner(work, exchange).await
}

/// Ends the introducer's exchange with the other party, if that is open.
pub async fn call_off_partner(work: &Work<'_>, exchange: &mut Exchange) -> Result<()> {
    let Some(id) = &exchange.machine_mut::<Introduction>()?.partner_id else { return Ok(()) };
    match work.tx.get::<Exchange>(id).await? {
        Some(mut partner) if partner.awaiting() != Awaiting::None => {
            close_introduction(
                work,
                &mut partner,
                introduce::State::Abandoned,
                "the other party did not agree",
            )
            .await
        }
        _ => Ok(()),
    }
}

/// Withdraws the invitation that was made for an introduction, unless it has been used.
pub async fn withdraw_own_invitation(work: &Work<'_>, exchange: &mut Exchange) -> Result<()> {
    let id = exchange.machine_mut::<Introduction>()?.invitation_id.take().unwrap_or_default();
    match work.tx.get::<Invitation>(&id).await? {
        Some(mut invitation) => invitations::expire(work, &mut invitation).await,
        None => Ok(()),
    }
}

async fn close_introduction(
    work: &Work<'_>,
    exchange: &mut Exchange,
    outcome: introduce::State,
    reason: &str,
) -> Result<()> {
    let farewell = exchange.machine_mut::<Introduction>()?.stop(outcome, reason)?;
    withdraw_own_invitation(work, exchange).await?;
    match farewell {
        Some(farewell) => say(work, exchange, farewell).await,
        None => save(work, exchange).await,
    }
}
