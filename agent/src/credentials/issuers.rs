//! The issuers that the operator knows: one record for each, which any policy can name.

use nuncio_credentials::Timestamp;
use nuncio_did::encoding::excerpt;
use nuncio_did::method::{peer4, web};
use nuncio_did::{ResolveError, canonical, is_did, resolve_local};
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use crate::base::error::{Error, Result};
use crate::base::text::bounded;
use crate::runtime::agent::Agent;
use crate::runtime::events::emit;
use crate::runtime::work::Work;
use crate::storage::records::Record;

const MAX_NAME: usize = 200;
const MAX_DIDS: usize = 256;

#[derive(Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Issuer {
    /// What policies name it by.
    pub id: String,
    /// What reviewers see it as.
    pub name: String,
    /// The DIDs that it signs credentials with.
    dids: Vec<String>,
    /// The DIDs of services that may sign its status lists.
    pub status_signers: Vec<String>,
    created_at: Timestamp,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct NewIssuer {
    /// What reviewers see it as.
    #[schema(min_length = 1, max_length = 200)]
    name: String,
    /// The DIDs that it signs credentials with. A DID belongs to one issuer.
    #[serde(default)]
    dids: Vec<String>,
    /// The DIDs of services that may sign its status lists.
    #[serde(default)]
    status_signers: Vec<String>,
    /// Its HTTPS identifiers. They are not supported, and must be empty.
    #[serde(default)]
    #[schema(max_items = 0)]
    urls: Vec<String>,
    /// The certificates that its credentials chain to. They are not supported, and must be empty.
    #[serde(default)]
    #[schema(max_items = 0)]
    anchors: Vec<String>,
    /// Output only, so that a record that was read can be put back.
    #[schema(ignore)]
    id: Option<String>,
    #[schema(ignore)]
    #[serde(rename = "createdAt")]
    _created_at: Option<Timestamp>,
}

/// Which issuer a DID belongs to. Being a record of its own, it keeps two from claiming one DID.
#[derive(Serialize, Deserialize)]
struct IssuerDid {
    id: String,
    issuer: String,
}

impl Record for Issuer {
    const TABLE: &str = "issuers";
    const NOUN: &str = "issuer";

    fn id(&self) -> &str {
        &self.id
    }
}

impl Record for IssuerDid {
    const TABLE: &str = "issuer_dids";
    const NOUN: &str = "issuer's DID";

    fn id(&self) -> &str {
        &self.id
    }
}

/// Makes or replaces an issuer. The flag is true if it is new.
pub async fn put(work: &Work<'_>, id: &str, new: &NewIssuer) -> Result<(Issuer, bool)> {
    check(id, new)?;
    let old = work.tx.get::<Issuer>(id).await?;
    let issuer = Issuer {
        id: id.to_owned(),
        name: new.name.trim().to_owned(),
        dids: read_dids("dids", &new.dids)?,
        status_signers: read_dids("statusSigners", &new.status_signers)?,
        created_at: old.as_ref().map_or(work.now, |old| old.created_at),
    };
    if old.as_ref() == Some(&issuer) {
        return Ok((issuer, false));
    }
    release_dids(work, old.as_ref()).await?;
    for did in &issuer.dids {
        let key = key_of(work.agent, did);
        if let Some(other) =
            work.tx.get::<IssuerDid>(&key).await?.filter(|other| other.issuer != id)
        {
            return Err(Error::duplicate(format!(
                "`{}` is a DID of the issuer `{}`; take it off that one first",
                excerpt(did),
                other.issuer
            )));
        }
        work.tx.put(&IssuerDid { id: key, issuer: id.to_owned() })?;
    }
    work.tx.put(&issuer)?;
    let event = if old.is_some() { "issuer.updated" } else { "issuer.created" };
    emit(work, event, json!({"id": id})).await?;
    Ok((issuer, old.is_none()))
}

/// Deletes an issuer. The caller has made sure that no policy names it.
pub async fn delete(work: &Work<'_>, id: &str) -> Result<()> {
    let issuer: Issuer = work.tx.require(id).await?;
    release_dids(work, Some(&issuer)).await?;
    work.tx.delete(&issuer);
    emit(work, "issuer.deleted", json!({"id": id})).await
}

pub async fn id_of_did(agent: &Agent, did: &str) -> Result<Option<String>> {
    Ok(agent.store.get::<IssuerDid>(&key_of(agent, did)).await?.map(|found| found.issuer))
}

pub async fn of_did(agent: &Agent, did: &str) -> Result<Option<Issuer>> {
    match id_of_did(agent, did).await? {
        Some(id) => agent.store.get(&id).await,
        None => Ok(None),
    }
}

async fn release_dids(work: &Work<'_>, issuer: Option<&Issuer>) -> Result<()> {
    for did in issuer.iter().flat_map(|issuer| &issuer.dids) {
        let claim = work.tx.get::<IssuerDid>(&key_of(work.agent, did)).await?;
        claim.iter().for_each(|claim| work.tx.delete(claim));
    }
    Ok(())
}

fn key_of(agent: &Agent, did: &str) -> String {
    agent.store.blind(&["issuer", canonical(did)])
}

fn check(id: &str, new: &NewIssuer) -> Result<()> {
    if !nuncio_pex::is_issuer_id(id) {
        return Err(Error::invalid(
            "an issuer's id is 1 to 128 of A-Z, a-z, 0-9 and ._:- that start with a letter or digit, and not with `did:`",
        ));
    }
    if new.id.as_ref().is_some_and(|own| own != id) {
        return Err(Error::invalid("id differs from the one in the path"));
    }
    bounded("name", Some(&new.name), MAX_NAME)?;
    if new.name.trim().is_empty() || new.name.trim().contains(char::is_control) {
        return Err(Error::invalid("name must be one line of text"));
    }
    match [("urls", &new.urls), ("anchors", &new.anchors)]
        .iter()
        .find(|(_, given)| !given.is_empty())
    {
        Some((name, _)) => {
            Err(Error::unsupported(format!("{name}: only issuers that are DIDs are supported")))
        }
        None => Ok(()),
    }
}

/// Refuses a DID that nothing could ever verify under, such as one that was cut short in pasting.
/// No host is asked.
fn read_dids(member: &str, given: &[String]) -> Result<Vec<String>> {
    if given.len() > MAX_DIDS {
        return Err(Error::invalid(format!("{member} has more than {MAX_DIDS} entries")));
    }
    let mut dids = Vec::new();
    for did in given.iter().map(|did| did.trim()) {
        let resolved = match did {
            _ if !is_did(did) && is_did(nuncio_did::did_of(did)) => {
                Err(ResolveError::invalid(did, "it has a path or a fragment; give the DID alone"))
            }
            _ if did.starts_with(web::PREFIX) => web::url_of(did).and_then(|url| {
                match url.host_str().unwrap_or_default().split('.').any(str::is_empty) {
                    true => Err(ResolveError::invalid(did, "its host name has an empty part")),
                    false => Ok(()),
                }
            }),
            _ if peer4::is_short(did) && is_did(did) => Ok(()),
            _ => resolve_local(did).map(drop),
        };
        if let Err(error @ ResolveError::Invalid(..)) = resolved {
            return Err(Error::invalid(format!("{member}: {error}")));
        }
        if !dids.iter().any(|known| known == did) {
            dids.push(did.to_owned());
        }
    }
    Ok(dids)
}
