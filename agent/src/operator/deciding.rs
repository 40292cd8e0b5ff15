//! The one way to decide: whatever waits for the operator is accepted, declined or countered.

use nuncio_machines::approval;
use nuncio_machines::present_proof::{Input, Proof, Role, State};
use nuncio_pex::{Policy, ReviewMode};
use serde::Deserialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::starting;
use crate::access::Caller;
use crate::agent::Work;
use crate::connections::{self, Connection};
use crate::dispatch;
use crate::error::{Error, Result};
use crate::exchanges::{self, Exchange, Machine};
use crate::holder::presenting;
use crate::review::definitions::{self, Definition};
use crate::review::requests;
use crate::review::verdicts::{self, MAX_REASON, Review};
use crate::text::{bounded, new_id};

#[derive(Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Accept {
    /// For a holder: the credentials to choose from. All, unless given.
    credential_ids: Option<Vec<String>>,
    /// For a verifier with a proposal: what to ask for. The proposed definition, unless given.
    definition_id: Option<String>,
}

#[derive(Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Decline {
    /// The peer is told it.
    reason: Option<String>,
}

#[derive(Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Counter {
    /// A stored definition to ask for, or to propose.
    definition_id: Option<String>,
    /// For a holder: what it could present instead.
    #[serde(rename = "presentation_definition")]
    #[schema(value_type = Option<Object>)]
    definition: Option<Value>,
    comment: Option<String>,
}

pub async fn accept(work: &Work<'_>, id: &str, choice: &Accept, by: &Caller) -> Result<Exchange> {
    let mut exchange: Exchange = work.tx.require(id).await?;
    let turn = exchange.proof().ok().map(|proof| (proof.role(), proof.state()));
    let misplaced = match turn {
        Some((Role::Holder, _)) => choice.definition_id.is_some(),
        Some((_, State::ProposalReceived)) => choice.credential_ids.is_some(),
        _ => choice.definition_id.is_some() || choice.credential_ids.is_some(),
    };
    match turn {
        _ if misplaced => {
            return Err(Error::invalid(
                "credentialIds is for a holder with a request, and definitionId for a verifier with a proposal",
            ));
        }
        None => accept_connection(work, &mut exchange).await?,
        Some((Role::Holder, _)) => {
            presenting::present(work, &mut exchange, choice.credential_ids.as_deref()).await?
        }
        Some((Role::Verifier, State::ProposalReceived)) => {
            let definition = match &choice.definition_id {
                Some(id) => definitions::named(work, id).await?,
                None => proposed(work, exchange.proof()?).await?,
            };
            requests::ask(work, &mut exchange, definition, None).await?;
        }
        Some((Role::Verifier, _)) => {
            review(work, &exchange, Review { approved: true, reason: None }, by).await?
        }
    }
    work.tx.require(id).await
}

pub async fn decline(
    work: &Work<'_>,
    id: &str,
    decline: &Decline,
    by: &Caller,
) -> Result<Exchange> {
    bounded("reason", decline.reason.as_deref(), MAX_REASON)?;
    let (mut exchange, reason) = (work.tx.require::<Exchange>(id).await?, decline.reason.clone());
    match &exchange.machine {
        Machine::Approval(_) => {
            exchanges::refuse_connection(
                work,
                &mut exchange,
                approval::State::Declined,
                reason.as_deref(),
            )
            .await?
        }
        Machine::Proof(proof) if proof.submission_id().is_some() => {
            review(work, &exchange, Review { approved: false, reason }, by).await?
        }
        Machine::Proof(_) => {
            drop(exchanges::step(work, &mut exchange, Input::Decline(reason)).await?)
        }
    }
    work.tx.require(id).await
}

pub async fn counter(work: &Work<'_>, id: &str, counter: &Counter) -> Result<Exchange> {
    bounded("comment", counter.comment.as_deref(), MAX_REASON)?;
    let mut exchange: Exchange = work.tx.require(id).await?;
    let stored = match &counter.definition_id {
        Some(id) => Some(definitions::named(work, id).await?),
        None => None,
    };
    match (exchange.proof()?.role(), stored, &counter.definition) {
        (Role::Verifier, Some(stored), None) => {
            drop(requests::ask(work, &mut exchange, stored, counter.comment.clone()).await?)
        }
        (Role::Verifier, ..) => {
            return Err(Error::invalid("a verifier counters with a definitionId"));
        }
        (Role::Holder, Some(_), Some(_)) => {
            return Err(Error::invalid("give either definitionId or presentation_definition"));
        }
        (Role::Holder, stored, given) => {
            let definition =
                stored.as_ref().map(|stored| &stored.presentation_definition).or(given.as_ref());
            exchanges::step(
                work,
                &mut exchange,
                Input::Propose(starting::proposal(work, definition, &counter.comment)?),
            )
            .await?;
        }
    }
    Ok(exchange)
}

async fn accept_connection(work: &Work<'_>, exchange: &mut Exchange) -> Result<()> {
    let waiting = exchanges::close_approval(work, exchange, approval::State::Accepted).await?;
    let mut connection: Connection =
        work.tx.require(exchange.connection_id.as_deref().unwrap_or_default()).await?;
    connection.relationship.accept()?;
    connections::update(work, &connection, "connection.active").await?;
    for held in waiting {
        if let Some(answer) =
            dispatch::deliver(work, &mut connection, &held.message, held.authcrypted).await?
        {
            connections::send(work, &connection, answer)?;
        }
    }
    Ok(())
}

async fn review(work: &Work<'_>, exchange: &Exchange, review: Review, by: &Caller) -> Result<()> {
    let nothing = || {
        Error::wrong_state(format!(
            "there is nothing to accept in the state `{}`",
            exchange.state()
        ))
    };
    verdicts::review(work, exchange.proof()?.submission_id().ok_or_else(nothing)?, &review, by)
        .await
        .map(drop)
}

/// What accepting a proposal asks for: its definition, or else what we asked before.
async fn proposed(work: &Work<'_>, proof: &Proof) -> Result<Definition> {
    let policy = proof.policy().cloned().unwrap_or_default();
    let Some(mut theirs) = proof.proposal().and_then(|proposal| proposal.definition.clone()) else {
        let asked = proof.request().ok_or_else(|| {
            Error::invalid("the proposal names no definition; give a definitionId")
        })?;
        return Ok(Definition {
            presentation_definition: asked.definition.clone(),
            policy,
            created_at: work.now,
        });
    };
    let stored = work.tx.get::<Definition>(theirs["id"].as_str().unwrap_or_default()).await?;
    if let Some(stored) = stored.filter(|stored| stored.presentation_definition == theirs) {
        return Ok(stored);
    }
    // The peer wrote this definition. It must not pass for one of ours, nor approve itself.
    theirs["id"] = new_id().into();
    work.agent.compile(&theirs)?;
    Ok(Definition {
        presentation_definition: theirs,
        policy: Policy { review: ReviewMode::Manual, ..policy },
        created_at: work.now,
    })
}
