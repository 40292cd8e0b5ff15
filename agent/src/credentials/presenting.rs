//! Building presentations from the wallet.

use std::sync::Arc;

use nuncio_credentials::Credential;
use nuncio_credentials::status::{Standing, State};
use nuncio_did::method::{jwk, key};
use nuncio_did::{Identity, did_of, same_did};
use nuncio_pex::{Answer, Formats, Held, Occasion};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::compiling::{compile, with_id};
use super::decoded::{self, Decoded};
use super::keys;
use super::sources::Sources;
use crate::base::cpu;
use crate::base::error::{Error, Kind, Result};
use crate::base::text::new_id;
use crate::runtime::agent::Agent;

/// What a presentation is asked for, and what it may be made of.
#[derive(Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct NewPresentation {
    #[serde(rename = "presentation_definition")]
    #[schema(value_type = Object)]
    pub definition: Value,
    pub challenge: Option<String>,
    /// An SD-JWT gets key binding only if there is a domain.
    pub domain: Option<String>,
    /// The credentials to choose from. All, unless given.
    pub credential_ids: Option<Vec<String>>,
    /// The DIDs whose credentials may be used. All, unless given. The first signs for
    /// credentials that are about none of our DIDs.
    pub holders: Option<Vec<String>>,
    /// The presentation formats that the verifier takes, as in a definition's `format`.
    #[schema(value_type = Option<Object>)]
    pub formats: Option<Value>,
    #[serde(skip)]
    pub application: Option<Value>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct MadePresentation {
    /// One presentation, or a list of them.
    presentation: Value,
    #[serde(rename = "presentation_submission")]
    #[schema(value_type = Object)]
    submission: Value,
}

/// The two DIDs of the connection that a request came on.
pub struct Parties<'a> {
    pub ours: &'a str,
    pub theirs: &'a str,
}

/// Makes presentations for the caller to deliver.
pub async fn create(agent: &Agent, new: NewPresentation) -> Result<MadePresentation> {
    let new = NewPresentation { definition: with_id(&new.definition), ..new };
    let (answer, _) = answer(agent, &new, None).await?;
    Ok(MadePresentation { presentation: answer.presentation, submission: answer.submission })
}

/// Presents as little as will do. Returns the ids of the credentials that are shown as well.
pub async fn answer(
    agent: &Agent,
    asked: &NewPresentation,
    parties: Option<Parties<'_>>,
) -> Result<(Answer, Vec<String>)> {
    let (definition, sources) = (compile(agent, &asked.definition)?, Sources::of(agent).await?);
    let formats = asked.formats.as_ref().map(Formats::parse).transpose();
    let formats =
        formats.map_err(|why| Error::invalid(format!("formats: {why}")))?.unwrap_or_default();
    let signer = match asked
        .holders
        .iter()
        .flatten()
        .map(String::as_str)
        .chain(parties.as_ref().map(|parties| parties.ours))
        .next()
    {
        Some(did) => Some(agent.wallet.require_identity(did).await?),
        None => None,
    };
    let held = decoded::all(agent).await?;
    let (mut offered, only) = (current(agent, &held), asked.credential_ids.as_deref());
    if let Some(missing) =
        only.into_iter().flatten().find(|id| !held.iter().any(|(held, _)| held == *id))
    {
        return Err(Error::not_found("credential", missing).in_body());
    }
    offered.retain(|(id, _)| only.is_none_or(|only| only.iter().any(|named| named == id)));
    let occasion = Occasion {
        id: &new_id(),
        application: asked.application.as_ref(),
        challenge: asked.challenge.as_deref(),
        domain: asked.domain.as_deref(),
        verifier: parties.as_ref().map(|parties| parties.theirs),
        formats: &formats,
        signer: signer.as_deref(),
        now: crate::base::clock::now(),
        // It must still be valid when the outbox makes its last attempt.
        lifetime: agent.config.timeouts.delivery,
        contexts: &sources.contexts,
    };
    cpu::heavy(async {
        let mut shortfall = String::new();
        for shortlist in definition.shortlists(&offered, &sources.contexts) {
            let mut usable = Vec::new();
            for (id, credential) in shortlist {
                let holder = holder_of(agent, credential).await?;
                if may_show(credential, holder.as_deref(), asked) {
                    usable.push((id, credential, holder, state(credential, &sources).await));
                }
            }
            let wallet: Vec<Held<'_>> = usable
                .iter()
                .map(|(_, credential, holder, state)| Held {
                    credential,
                    holder: holder.as_deref(),
                    state: *state,
                })
                .collect();
            match definition.answer(&wallet, &occasion) {
                Ok(answer) => {
                    let ids = answer
                        .shown
                        .iter()
                        .map(|(index, _)| usable[*index].0.to_string())
                        .collect();
                    return Ok((answer, ids));
                }
                Err(why) => shortfall = why,
            }
        }
        let named = held.iter().filter(|(id, _)| only.is_none_or(|only| only.contains(id)));
let message = match named.count() - offered.len() {
0 => format!("the request cannot be met: {shortfall}"),
count => format!("the request cannot be met: {shortfall}; held credentials that have expired or are not valid yet were passed over ({count})"),
};
        Err(Error::new(Kind::Conflict, "no_matching_credentials", message))
    })
    .await
}

/// The credentials whose dates hold, with their ids.
pub fn current<'a>(agent: &Agent, held: &'a Decoded) -> Vec<(&'a str, &'a Credential)> {
    let clock = agent.clock(crate::base::clock::now());
    let all = held.iter().map(|(id, credential)| (id.as_str(), &**credential));
    all.filter(|(_, credential)| credential.is_current(clock)).collect()
}

/// A status that cannot be learned is left for the verifier to judge.
pub async fn state(credential: &Credential, sources: &Sources<'_>) -> Option<State> {
    let standing = Standing::of(credential, Vec::new()).ok().filter(Standing::can_change)?;
    standing.state(sources).await.ok()
}

fn may_show(credential: &Credential, holder: Option<&Identity>, asked: &NewPresentation) -> bool {
    match (holder, &asked.holders) {
        (Some(holder), Some(allowed)) => allowed.iter().any(|did| same_did(did, holder.did())),
        (Some(_), None) => true,
        // A credential about someone else is shown only when the operator names it.
        (None, _) => asked.credential_ids.is_some() || credential.subjects().next().is_none(),
    }
}

/// Our DID that the credential is about, or is bound to by its `cnf`.
async fn holder_of(agent: &Agent, credential: &Credential) -> Result<Option<Arc<Identity>>> {
    let by_key = credential
        .confirmation_key()
        .into_iter()
        .flat_map(|public| [key::did_of(&public), jwk::did_of(&public)]);
    let named =
        credential.subjects().chain(credential.confirmation_kid()).map(|id| did_of(id).to_owned());
    for did in named.chain(by_key).collect::<Vec<_>>() {
        if let Some(identity) = keys::identity(agent, &did).await? {
            return Ok(Some(identity));
        }
    }
    Ok(None)
}
