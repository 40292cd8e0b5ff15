//! Answering a proof request from the wallet.

use std::sync::Arc;

use nuncio_credentials::{Credential, PresentationDraft};
use nuncio_did::method::{jwk, key};
use nuncio_did::{Identity, KeyIdStyle, Purpose, did_of};
use nuncio_machines::present_proof::{Input, Presented, Request, Role, State};
use nuncio_pex::{Definition, Selection};
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::credentials;
use crate::agent::{Agent, Work};
use crate::connections::Connection;
use crate::error::{Error, Kind, Result};
use crate::exchanges::{self, Exchange};
use crate::text::new_id;

/// What accepting a request would disclose.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Disclosure {
    /// The DID that would sign.
    holder: String,
    credential_ids: Vec<String>,
    /// The credentials, in the data model's terms. All of each is disclosed.
    #[schema(value_type = Vec<Object>)]
    credentials: Vec<Value>,
}

struct Choice {
    holder: Arc<Identity>,
    credentials: Vec<(String, Credential)>,
    selection: Selection,
}

pub async fn preview(work: &Work<'_>, exchange: &Exchange) -> Result<Disclosure> {
    let choice = choose(work, exchange, None).await?;
    let (credential_ids, credentials) =
        choice.credentials.into_iter().map(|(id, one)| (id, one.data().clone())).unzip();
    Ok(Disclosure { holder: choice.holder.did().to_owned(), credential_ids, credentials })
}

/// Presents the fewest credentials that will do, from `only` if that is given.
pub async fn present(
    work: &Work<'_>,
    exchange: &mut Exchange,
    only: Option<&[String]>,
) -> Result<()> {
    let (choice, request) = (choose(work, exchange, only).await?, request_of(exchange)?);
    let draft = PresentationDraft {
        id: &format!("urn:uuid:{}", new_id()),
        credentials: choice
            .credentials
            .iter()
            .map(|(_, credential)| credential.encoded())
            .collect(),
        submission: choice.selection.submission(&new_id()),
        challenge: request.challenge.as_deref(),
        domain: request.domain.as_deref(),
        now: work.now,
        // It must still be valid when the outbox makes its last attempt.
        lifetime: work.agent.config.timeouts.delivery,
    };
    let presentation = draft.sign(&choice.holder).map_err(Error::invalid)?.into();
    exchanges::step(work, exchange, Input::Present(Presented { presentation, submission: None }))
        .await
        .map(drop)
}

/// Whether the configuration says to answer this peer without the operator.
pub fn is_automatic(agent: &Agent, connection: &Connection) -> bool {
    let peer = [connection.their_first_did.as_str(), connection.relationship.their_did()];
    agent
        .config
        .holder
        .auto_present_to
        .iter()
        .any(|allowed| peer.iter().any(|did| nuncio_did::same_did(allowed, did)))
}

fn request_of(exchange: &Exchange) -> Result<&Request> {
    let proof = exchange.proof()?;
    let request = proof
        .request()
        .filter(|_| (proof.role(), proof.state()) == (Role::Holder, State::RequestReceived));
    request.ok_or_else(|| {
        Error::wrong_state(format!(
            "there is no request to answer in the state `{}`",
            exchange.state()
        ))
    })
}

/// One DID signs a presentation, so each of our DIDs is tried with the credentials about it.
async fn choose(work: &Work<'_>, exchange: &Exchange, only: Option<&[String]>) -> Result<Choice> {
    let agent = work.agent;
    let definition = agent.compile(&request_of(exchange)?.definition)?;
    let mut held = credentials::all(agent).await?;
    if let Some(missing) =
        only.into_iter().flatten().find(|wanted| !held.iter().any(|(id, _)| id == *wanted))
    {
        return Err(Error::not_found("credential", missing).in_body());
    }
    held.retain(|(id, credential)| {
        only.is_none_or(|only| only.contains(id)) && credential.is_current(agent.clock(work.now))
    });
    if let Err(matches) =
        definition.select(&held.iter().map(|(_, credential)| credential).collect::<Vec<_>>())
    {
        return Err(unmet(&matches.shortfall()));
    }

    let mut groups: Vec<(Arc<Identity>, Vec<_>)> = Vec::new();
    let mut unbound = Vec::new();
    for (id, credential) in held {
        match owner(agent, &credential).await? {
            Some(owner) => {
                match groups.iter_mut().find(|(holder, _)| holder.did() == owner.did()) {
                    Some((_, group)) => group.push((id, credential)),
                    None => groups.push((owner, vec![(id, credential)])),
                }
            }
            // A credential about someone else is shown only when the operator names it.
            None if only.is_some() || credential.subjects().next().is_none() => {
                unbound.push((id, credential))
            }
            None => {}
        }
    }
    let connection: Connection =
        work.tx.require(exchange.connection_id.as_deref().unwrap_or_default()).await?;
    groups
        .push((agent.wallet.require_identity(connection.relationship.my_did()).await?, Vec::new()));
    let bound = groups.iter().map(|(holder, group)| (holder, group.clone()));
    let mixed = groups
        .iter()
        .filter(|_| !unbound.is_empty())
        .map(|(holder, group)| (holder, [&group[..], &unbound].concat()));
    let choice =
        bound.chain(mixed).find_map(|(holder, group)| attempt(&definition, holder, &group));
    choice.ok_or_else(|| unmet("the credentials that match are not all about one DID that this agent can sign for in an allowed format"))
}

fn attempt(
    definition: &Definition,
    holder: &Arc<Identity>,
    group: &[(String, Credential)],
) -> Option<Choice> {
    let algorithm =
        holder.signer(Purpose::Authentication, KeyIdStyle::default())?.key.algorithm().ok()?;
    definition.check_presentation_format(algorithm.name()).ok()?;
    let selection = definition
        .select(&group.iter().map(|(_, credential)| credential).collect::<Vec<_>>())
        .ok()?;
    let credentials = selection.credentials.iter().map(|&index| group[index].clone()).collect();
    Some(Choice { holder: holder.clone(), credentials, selection })
}

/// Our DID that the credential is about, or is bound to by its `cnf`.
async fn owner(agent: &Agent, credential: &Credential) -> Result<Option<Arc<Identity>>> {
    let by_key = credential
        .confirmation_key()
        .into_iter()
        .flat_map(|public| [key::did_of(&public), jwk::did_of(&public)]);
    let named =
        credential.subjects().chain(credential.confirmation_kid()).map(|id| did_of(id).to_owned());
    for did in named.chain(by_key).collect::<Vec<_>>() {
        if let Some(identity) = agent.wallet.find_identity(&did).await? {
            return Ok(Some(identity));
        }
    }
    Ok(None)
}

fn unmet(why: &str) -> Error {
    Error::new(
        Kind::Conflict,
        "no_matching_credentials",
        format!("the request cannot be met: {why}"),
    )
}
