//! Making an invitation, with the request or the offer that it carries.

use nuncio_machines::present_proof::{Dialect, Role};

use crate::base::error::Result;
use crate::flows::issue_credential::issuer;
use crate::flows::present_proof::exchange::new_proof;
use crate::flows::present_proof::verifier;
use crate::flows::review::definitions;
use crate::peers::invitations::{self, Invitation, NewInvitation};
use crate::runtime::work::Work;

pub async fn invite(work: &Work<'_>, new: &NewInvitation) -> Result<Invitation> {
    new.validate()?;
    let mut attached = None;
    if let Some(id) = &new.definition_id {
        let definition = definitions::named(work, id).await?;
        if new.attach_request {
            let mut exchange = new_proof(
                Role::Verifier,
                new.handshake()?.map_or(Dialect::default(), |_| Dialect::Aries),
                None,
                work,
            );
            let request = verifier::ask(work, &mut exchange, definition, None).await?;
            exchange.due_at = new.expires_at(work);
            work.tx.put(&exchange)?;
            attached = request.map(|request| (exchange.id, request));
        }
    }
    if let Some(offer) = &new.offer {
        // The offer is made once here in any case, so that a fault in it shows now.
        let (before, natural) =
            (work.tx.mark(), new.handshake()?.map_or(Dialect::Waci, |_| Dialect::Aries));
        let (mut exchange, unsent) = issuer::start(work, None, natural, offer).await?;
        exchange.due_at = new.expires_at(work);
        work.tx.put(&exchange)?;
        match unsent.filter(|_| new.attach_request) {
            Some(message) => attached = Some((exchange.id, message)),
            None => work.tx.undo(before),
        }
    }
    invitations::create(work, new, attached).await
}
