//! Making DIDs: pairwise ones for connections, and lasting ones for the operator.

use std::sync::Arc;

use nuncio_credentials::Timestamp;
use nuncio_did::encoding::excerpt;
use nuncio_did::method::{CreateError, Keys, jwk, key, peer2, peer4, web};
use nuncio_did::{Document, Identity, KeyType, Purpose, SecretKey, ServiceForm, canonical};
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::routes::{self, Address};
use crate::base::error::{Error, Result};
use crate::base::text::{new_id, refuse_given};
use crate::runtime::events::emit;
use crate::runtime::work::Work;
use crate::storage::records::Record;

/// A DID that the operator made. One that has a DIDComm service takes connections from anyone.
#[derive(Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct OwnDid {
    pub did: String,
    method: String,
    key_type: String,
    created_at: Timestamp,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct NewDid {
    /// `key`, `jwk`, `web`, `peer:0`, `peer:2` (or `peer`) or `peer:4`.
    #[schema(example = "key")]
    pub method: String,
    /// `Ed25519` (the default), `X25519`, `P-256`, `P-384`, `P-521`, `secp256k1` or `BLS12381G2`.
    pub key_type: Option<String>,
    /// How peers reach it: `direct`, or the id of a mediator. The default mediator, unless given.
    pub via: Option<String>,
}

impl Record for OwnDid {
    const TABLE: &str = "dids";
    const NOUN: &str = "DID";

    fn id(&self) -> &str {
        canonical(&self.did)
    }
}

/// See [`usual_holder`].
#[derive(Serialize, Deserialize)]
struct HolderDid {
    key_type: String,
    did: String,
}

impl Record for HolderDid {
    const TABLE: &str = "holder_dids";
    const NOUN: &str = "holder's DID";

    fn id(&self) -> &str {
        &self.key_type
    }
}

impl From<CreateError> for Error {
    fn from(error: CreateError) -> Self {
        Self::invalid(format!("the DID cannot be made: {error}"))
    }
}

pub async fn create(work: &Work<'_>, new: &NewDid) -> Result<OwnDid> {
    let squash = |name: &str| name.to_lowercase().replace([':', '-', '_'], "");
    let name = new.key_type.as_deref().unwrap_or(KeyType::Ed25519.name());
    let mut kinds = KeyType::ALL.into_iter().chain([KeyType::Bls12381G2]);
    let kind = kinds.find(|kind| squash(kind.name()) == squash(name));
    let kind = kind.ok_or_else(|| {
        Error::unsupported(format!("the key type `{}` is not supported", excerpt(name)))
    })?;
    routes::require_endpoint(new.via.as_deref())?;
    let address = Address::of(work, new.via.as_deref()).await?;
    let (one, two) = (
        || SecretKey::generate(kind).map_err(CreateError::from),
        || {
            Keys::generate(kind)
                .map(|keys| keys.reached_by(address.aries.clone()))
                .map_err(CreateError::from)
        },
    );
    let (method, identity) = match squash(&new.method).trim_start_matches("did") {
        "key" => ("key", key::create(one()?)?),
        "jwk" => ("jwk", jwk::create(one()?)?),
        "peer0" => ("peer:0", key::create_peer0(one()?)?),
        "peer" | "peer2" => (
            "peer:2",
            peer2::create(
                two()?,
                peer2::Options {
                    endpoint: address.endpoint()?,
                    form: ServiceForm::Object,
                    issues: true,
                },
            )?,
        ),
        "peer4" => ("peer:4", peer4::create(two()?, address.endpoint()?)?),
        "web" => ("web", web::create(&free_web_did(work).await?, two()?, address.endpoint()?)?),
        _ => {
            return Err(Error::unsupported(format!(
                "the method `{}` is not supported; use key, jwk, web, peer:0, peer:2 or peer:4",
                excerpt(&new.method)
            )));
        }
    };
    if identity.document().endpoints().is_empty() {
        refuse_given(&[("via", new.via.is_some())], "a DID that has no service")?;
    } else {
        address.register(work, &identity).await?;
    }
    work.agent.wallet.add_addressable(&identity).await?;
    record(work, &identity, method, kind).await
}

/// The DID that this wallet asks for credentials as, unless it is told another. It is the same each
/// time, since a verifier takes credentials together only if they are about one holder.
pub async fn usual_holder(work: &Work<'_>, key_type: &str) -> Result<String> {
    if let Some(usual) = work.tx.get::<HolderDid>(key_type).await? {
        return Ok(usual.did);
    }
    let new = NewDid { method: "key".into(), key_type: Some(key_type.into()), via: None };
    let usual = HolderDid { key_type: key_type.into(), did: create(work, &new).await?.did };
    work.tx.put(&usual).map(|()| usual.did)
}

/// Lists a DID, whose keys are in the wallet, as one that lasts.
pub async fn record(
    work: &Work<'_>,
    identity: &Identity,
    method: &str,
    kind: KeyType,
) -> Result<OwnDid> {
    let own = OwnDid {
        did: identity.did().to_owned(),
        method: method.into(),
        key_type: kind.name().into(),
        created_at: work.now,
    };
    work.tx.put(&own)?;
    emit(work, "did.created", json!({"did": own.did})).await?;
    Ok(own)
}

/// A DID that the operator made.
pub async fn lasting(work: &Work<'_>, did: &str) -> Result<Arc<Identity>> {
    let identity = work.agent.wallet.require_identity(did).await?;
    let made = work.tx.get::<OwnDid>(canonical(did)).await?;
    made.map(|_| identity)
        .ok_or_else(|| Error::invalid("the DID must be one made with POST /v1/dids"))
}

/// A DID that the operator made, and that has a DIDComm service.
pub async fn public(work: &Work<'_>, did: &str) -> Result<Arc<Identity>> {
    let identity = lasting(work, did).await?;
    if identity.document().endpoints().is_empty() {
        return Err(Error::invalid(
            "the DID needs a service: make it by the method web, peer:2 or peer:4",
        ));
    }
    Ok(identity)
}

/// Makes a did:peer:2 for one invitation or connection. The caller stores and registers it.
pub fn pairwise(address: &Address, curve: KeyType, form: ServiceForm) -> Result<Identity> {
    let keys = Keys::generate(curve).map_err(CreateError::from)?;
    let made =
        peer2::create(keys, peer2::Options { endpoint: address.endpoint()?, form, issues: false })?;
    // The libraries that need the string form read only one service.
    match address.socket.as_deref().filter(|_| form == ServiceForm::Object) {
        Some(socket) => Ok(peer2::also_at(&made, socket)?),
        None => Ok(made),
    }
}

/// The curve on which to agree on keys with `document`: X25519 if it has that.
pub fn curve_of(document: &Document) -> KeyType {
    let curves: Vec<KeyType> =
        document.methods(Purpose::KeyAgreement).map(|method| method.key.kind()).collect();
    KeyType::ALL
        .into_iter()
        .find(|curve| curve.agrees() && curves.contains(curve))
        .unwrap_or(KeyType::X25519)
}

/// The first did:web is the host's own, and each later one gets a path.
async fn free_web_did(work: &Work<'_>) -> Result<String> {
    let root = web::did_for(&work.agent.public_url);
    web::url_of(&root)?;
    let taken = work.tx.get::<OwnDid>(&root).await?.is_some()
        || work.agent.wallet.find_identity(&root).await?.is_some();
    Ok(if taken { format!("{root}:dids:{}", new_id()) } else { root })
}
