//! Adding, reading and removing what a wallet holds.

use std::collections::HashMap;

use nuncio_credentials::Credential;
use nuncio_did::json::strings;
use nuncio_did::{Document, Purpose};
use serde::Deserialize;
use serde_json::{Map, Value};
use sha2::{Digest, Sha256};
use utoipa::ToSchema;

use super::ids::require_free;
use super::{given, keys};
use crate::base::error::{Error, Result};
use crate::credentials::decoded;
use crate::credentials::holding::{self, Label};
use crate::flows::connect::managing;
use crate::peers::connections::Connection;
use crate::runtime::agent::Agent;
use crate::runtime::work::Work;
use crate::storage::keys::contents::{Content, ContentType, Kept};
use crate::storage::records::Filter;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct NewContent {
    content_type: ContentType,
    /// An object, or a credential as it travels. Its `id` names it, or else its hash.
    content: Value,
    /// A collection of this wallet to put it in.
    #[serde(rename = "collectionID")]
    collection: Option<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct NamedContent {
    content_type: ContentType,
    #[serde(rename = "contentID")]
    name: String,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct SomeContents {
    content_type: ContentType,
    /// Only those in this collection.
    #[serde(rename = "collectionID")]
    collection: Option<String>,
}

/// Returns the id under which the content is kept. A credential is not verified.
pub async fn add(work: &Work<'_>, new: &NewContent) -> Result<String> {
    let (kind, value, collection) = (new.content_type, &new.content, given(&new.collection));
    if let Some(name) = collection {
        require(work, ContentType::Collection, name).await.map_err(Error::in_body)?;
    }
    let (name, kept) = match kind {
        ContentType::Credential => credential(work, value).await?,
        _ if !value.is_object() => return Err(Error::invalid("content must be an object")),
        ContentType::Key => keys::import(work, value).await?,
        ContentType::DidResolutionResponse => {
            let document = &value["didDocument"];
            let did = document["id"].as_str().filter(|did| nuncio_did::is_did(did));
            let did = did.ok_or_else(|| Error::invalid("content.didDocument.id must be a DID"))?;
            require_true(&Document::parse(did, document.clone())?)?;
            (did.to_owned(), Kept::Json(value.clone()))
        }
        _ => (name_of(value), Kept::Json(value.clone())),
    };
    if matches!(kept, Kept::Json(_)) {
        require_free(work, kind, &name).await?;
    }
    let mut content = Content::new(&work.agent.store, kind, &name, kept);
    content.collection = collection.map(str::to_owned);
    work.tx.put(&content).map(|()| name)
}

pub async fn get(agent: &Agent, named: &NamedContent) -> Result<Value> {
    read(agent, named.content_type, &named.name).await
}

pub(super) async fn read(agent: &Agent, kind: ContentType, name: &str) -> Result<Value> {
    match require(&Work::begin(agent, None), kind, name).await?.value {
        Kept::Json(value) => Ok(value),
        Kept::Held(id) => {
            let encoded = agent.wallet.credential(&id).await?;
            encoded.ok_or_else(|| Error::not_found(kind.name(), name))
        }
    }
}

pub async fn get_all(agent: &Agent, some: &SomeContents) -> Result<Map<String, Value>> {
    let mut filter = Filter::equal("type", some.content_type.name());
    if let Some(collection) = given(&some.collection) {
        filter = filter.and(Filter::equal("collection", collection));
    }
    let (contents, mut held) = (agent.store.all::<Content>(&filter).await?, HashMap::new());
    if some.content_type == ContentType::Credential {
        held.extend(decoded::all(agent).await?.iter().cloned());
    }
    let entry = |content: Content| match content.value {
        Kept::Json(value) => Some((content.name, value)),
        Kept::Held(id) => Some((content.name, held.get(&id)?.encoded())),
    };
    Ok(contents.into_iter().filter_map(entry).collect())
}

/// The members of a collection stay in the wallet. A connection that the wallet made is ended.
pub async fn remove(work: &Work<'_>, named: &NamedContent) -> Result<()> {
    let content = require(work, named.content_type, &named.name).await?;
    work.tx.delete(&content);
    match (named.content_type, &content.value) {
        (_, Kept::Held(id)) => holding::delete(work, id).await,
        (ContentType::Key, Kept::Json(key)) => keys::remove(work, key).await,
        (ContentType::Collection, _) => {
            let members =
                work.tx.find::<Content>(&Filter::equal("collection", &named.name)).await?;
            members.into_iter().try_for_each(|mut member| {
                member.collection = None;
                work.tx.put(&member)
            })
        }
        (ContentType::Connection, _) if work.tx.get::<Connection>(&named.name).await?.is_some() => {
            managing::end(work, &named.name).await
        }
        _ => Ok(()),
    }
}

/// One that Nuncio cannot present, as one without a proof, is kept as mere JSON.
async fn credential(work: &Work<'_>, encoded: &Value) -> Result<(String, Kept)> {
    let is_credential = strings(&encoded["type"]).any(|name| name == "VerifiableCredential");
    match Credential::decode(encoded, work.agent.config.limits.json_depth) {
        Ok(credential) => {
            if let Some(name) = credential.data()["id"].as_str() {
                require_free(work, ContentType::Credential, name).await?;
            }
            match holding::keep(work, &credential, Label::default()).await? {
                (held, true) => Ok((held.content_name, Kept::Held(held.id))),
                (_, false) => Err(Error::duplicate("the wallet has this credential already")),
            }
        }
        Err(_) if is_credential => Ok((name_of(encoded), Kept::Json(encoded.clone()))),
        Err(error) => Err(Error::invalid(format!("content is no credential: {error}"))),
    }
}

/// A DID that holds its own document signs with those keys and no others.
fn require_true(given: &Document) -> Result<()> {
    let Ok(real) = nuncio_did::resolve_local(given.id()) else { return Ok(()) };
    for purpose in [Purpose::Authentication, Purpose::Assertion] {
        if given.methods(purpose).any(|one| real.methods(purpose).all(|own| own.key != one.key)) {
            return Err(Error::invalid(format!(
                "the document lists a key under {} that the DID does not have",
                purpose.name()
            )));
        }
    }
    Ok(())
}

fn name_of(content: &Value) -> String {
    match content["id"].as_str().filter(|id| !id.trim().is_empty()) {
        Some(id) => id.to_owned(),
        None => format!("{:x}", Sha256::digest(content.to_string())),
    }
}

async fn require(work: &Work<'_>, kind: ContentType, name: &str) -> Result<Content> {
    let found = work.tx.get(&kind.id(&work.agent.store, name)).await?;
    found.ok_or_else(|| Error::not_found(kind.name(), name))
}
