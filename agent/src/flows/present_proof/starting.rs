//! The operator's request for a presentation, or proposal of one.

use nuncio_machines::present_proof::{Dialect, Input, Proposal, Role};
use serde::Deserialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::exchange::{new_proof, step};
use super::verifier;
use crate::base::error::{Error, Result};
use crate::base::text::bounded;
use crate::credentials::compiling::{compile, with_id};
use crate::flows::choices::MAX_REASON;
use crate::flows::review::definitions;
use crate::flows::review::requests::{self, PresentationRequest};
use crate::peers::connections;
use crate::peers::exchanges::Exchange;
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
    verifier::ask(work, &mut exchange, definition, new.comment.clone()).await?;
    verifier::asked(work, &exchange)
}

pub async fn propose(work: &Work<'_>, new: &NewProposal) -> Result<Exchange> {
    let mut exchange = start(work, &new.connection_id, Role::Holder, new.dialect).await?;
    step(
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
    let definition = definition.map(with_id);
    definition.as_ref().map(|definition| compile(work.agent, definition)).transpose()?;
    Ok(Proposal { definition, comment: comment.clone() })
}

async fn start(
    work: &Work<'_>,
    connection_id: &str,
    role: Role,
    dialect: Option<Dialect>,
) -> Result<Exchange> {
    let natural = connections::active(work, connection_id, "starting an exchange").await?.dialect();
    Ok(new_proof(role, dialect.unwrap_or(natural), Some(connection_id), work))
}
