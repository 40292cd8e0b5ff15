//! Starting an exchange: by an invitation, a request or a proposal.

use nuncio_machines::Awaiting;
use nuncio_machines::present_proof::{Dialect, Input, Proposal, Role};
use serde::Deserialize;
use serde_json::Value;
use utoipa::ToSchema;

use crate::base::error::{Error, Result};
use crate::base::text::bounded;
use crate::flows::ending;
use crate::flows::issue_credential::issuer;
use crate::flows::review::definitions;
use crate::flows::review::requests::{self, PresentationRequest};
use crate::flows::review::verdicts::MAX_REASON;
use crate::peers::connections;
use crate::peers::exchanges::{self, Exchange};
use crate::peers::invitations::{self, Invitation, NewInvitation};
use crate::runtime::work::Work;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct NewRequest {
    definition_id: String,
    /// Sends the request on this connection. Without one, the answer is submitted over HTTP.
    pub connection_id: Option<String>,
    dialect: Option<Dialect>,
    comment: Option<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct NewProposal {
    connection_id: String,
    /// What we could present.
    #[serde(rename = "presentation_definition")]
    #[schema(value_type = Option<Object>)]
    definition: Option<Value>,
    dialect: Option<Dialect>,
    comment: Option<String>,
}

pub async fn invite(work: &Work<'_>, new: &NewInvitation) -> Result<Invitation> {
    new.validate()?;
    let mut attached = None;
    if let Some(id) = &new.definition_id {
        let definition = definitions::named(work, id).await?;
        if new.attach_request {
            let mut exchange = Exchange::of_proof(
                Role::Verifier,
                new.handshake()?.map_or(Dialect::default(), |_| Dialect::Aries),
                None,
                work.now,
            );
            let request = requests::ask(work, &mut exchange, definition, None).await?;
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

/// Ends an invitation, and the request that waits in it.
pub async fn withdraw(work: &Work<'_>, id: &str) -> Result<()> {
    let mut invitation: Invitation = work.tx.require(id).await?;
    invitations::expire(work, &mut invitation).await?;
    let attached =
        work.tx.get::<Exchange>(invitation.exchange_id.as_deref().unwrap_or_default()).await?;
    if let Some(exchange) = attached.filter(|exchange| {
        exchange.connection_id.is_none() && exchange.awaiting() != Awaiting::None
    }) {
        ending::on_due(work, exchange).await?;
    }
    Ok(())
}

pub async fn request(work: &Work<'_>, new: &NewRequest) -> Result<PresentationRequest> {
    bounded("comment", new.comment.as_deref(), MAX_REASON)?;
    let definition = definitions::named(work, &new.definition_id).await?;
    let Some(connection_id) = &new.connection_id else {
        if new.dialect.is_some() || new.comment.is_some() {
            return Err(Error::invalid("dialect and comment need a connectionId"));
        }
        return requests::challenge(work, definition, None);
    };
    if new.dialect.is_some_and(|dialect| !dialect.carries_challenge())
        && !definition.policy.allow_unchallenged
    {
        return Err(Error::invalid(
            "this dialect carries no challenge, so the policy must set allowUnchallenged",
        ));
    }
    let mut exchange = start(work, connection_id, Role::Verifier, new.dialect).await?;
    requests::ask(work, &mut exchange, definition, new.comment.clone()).await?;
    requests::asked(work, &exchange)
}

pub async fn propose(work: &Work<'_>, new: &NewProposal) -> Result<Exchange> {
    let mut exchange = start(work, &new.connection_id, Role::Holder, new.dialect).await?;
    exchanges::step(
        work,
        &mut exchange,
        Input::Propose(proposal(work, new.definition.as_ref(), &new.comment)?),
    )
    .await?;
    Ok(exchange)
}

pub fn proposal(
    work: &Work<'_>,
    definition: Option<&Value>,
    comment: &Option<String>,
) -> Result<Proposal> {
    bounded("comment", comment.as_deref(), MAX_REASON)?;
    let definition = definition.map(definitions::with_id);
    definition.as_ref().map(|definition| work.agent.compile(definition)).transpose()?;
    Ok(Proposal { definition, comment: comment.clone() })
}

async fn start(
    work: &Work<'_>,
    connection_id: &str,
    role: Role,
    dialect: Option<Dialect>,
) -> Result<Exchange> {
    let natural = connections::active(work, connection_id, "starting an exchange").await?.dialect();
    Ok(Exchange::of_proof(role, dialect.unwrap_or(natural), Some(connection_id), work.now))
}
