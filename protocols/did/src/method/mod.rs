//! DID methods: making a DID, and reading one.

pub mod aries;
pub mod jwk;
pub mod key;
pub mod peer2;
pub mod peer4;
pub(crate) mod prism;
mod route;
#[cfg(test)]
mod tests;
pub mod web;

pub use route::Route;
use serde_json::{Value, json};

use crate::{CryptoError, KeyType, Profile, ResolveError, SecretKey};

const DID_CONTEXT: &str = "https://www.w3.org/ns/did/v1";
const MULTIKEY_CONTEXT: &str = "https://w3id.org/security/multikey/v1";

/// Why a DID could not be made.
#[derive(Debug, thiserror::Error)]
pub enum CreateError {
    /// A key could not be made, or does not suit its use.
    #[error(transparent)]
    Key(#[from] CryptoError),
    /// What was made is not a valid DID.
    #[error(transparent)]
    Did(#[from] ResolveError),
}

/// The two keys of a DID that speaks DIDComm.
#[derive(Debug)]
pub struct Keys {
    signing: SecretKey,
    agreement: SecretKey,
    /// How Aries agents reach the DID, if not at its endpoint.
    route: Option<Route>,
}

impl Keys {
    /// Makes keys of type `kind`. The use that `kind` cannot serve gets a 25519 key.
    pub fn generate(kind: KeyType) -> Result<Self, CryptoError> {
        Ok(Self {
            signing: SecretKey::generate(if kind.algorithm().is_some() {
                kind
            } else {
                KeyType::Ed25519
            })?,
            agreement: SecretKey::generate(if kind.agrees() { kind } else { KeyType::X25519 })?,
            route: None,
        })
    }

    /// Gives Aries agents, which cannot take a mediator's DID as an endpoint, a route of their own.
    pub fn reached_by(self, route: Option<Route>) -> Self {
        Self { route, ..self }
    }

    /// A key for issuing. It is not the authentication key, so that a peer that takes any JWT as
    /// a rotation cannot take a credential for one.
    fn assertion(&self) -> Result<SecretKey, CryptoError> {
        SecretKey::generate(self.signing.public().kind())
    }

    fn into_secrets(self, assertion: Option<SecretKey>) -> Vec<SecretKey> {
        [self.signing, self.agreement].into_iter().chain(assertion).collect()
    }

    /// The service through which Aries agents reach a lasting DID. It needs an Ed25519 key.
    fn legacy_service(&self, base: &str, endpoint: &str) -> Option<Value> {
        let (id, key) = (format!("{base}#didcomm-v1"), format!("{base}#key-1"));
        let accept = Profile::accept_list(&[Profile::Rfc19]);
        let direct = (!endpoint.starts_with("did:")).then(|| Route::direct(endpoint));
        let route = self.route.clone().or(direct)?;
        (self.signing.public().kind() == KeyType::Ed25519)
            .then(|| aries::legacy_service(&id, &key, &route, &accept))
    }

    /// A document with the keys and one endpoint. `base` is the DID, or empty for relative ids.
    fn document(&self, assertion: &SecretKey, base: &str, endpoint: &str) -> Value {
        let [signing, agreement, asserting] =
            [1, 2, 3].map(|number| format!("{base}#key-{number}"));
        let method = |id: &str, key: &SecretKey| json!({"id": id, "type": "Multikey", "publicKeyMultibase": key.public().to_multibase()});
        let service = json!({
            "id": format!("{base}#didcomm"),
            "type": "DIDCommMessaging",
            "serviceEndpoint": {"uri": endpoint, "accept": ["didcomm/v2"], "routingKeys": []},
        });
        let services: Value =
            [service].into_iter().chain(self.legacy_service(base, endpoint)).collect();
        json!({
            "@context": [DID_CONTEXT, MULTIKEY_CONTEXT],
            "verificationMethod": [
                method(&signing, &self.signing),
                method(&agreement, &self.agreement),
                method(&asserting, assertion),
            ],
            "authentication": [signing],
            "assertionMethod": [asserting],
            "keyAgreement": [agreement],
            "service": services,
        })
    }
}

/// Sets a document's `id`, makes it the controller of each method that names none, and drops
/// empty lists.
fn adopt(document: &mut Value, did: &str) {
    let Some(members) = document.as_object_mut() else { return };
    members.retain(|_, value| value.as_array().is_none_or(|list| !list.is_empty()));
    let lists =
        members.iter_mut().filter(|(name, _)| !["service", "publicKey"].contains(&name.as_str()));
    for entry in lists.filter_map(|(_, list)| list.as_array_mut()).flatten() {
        if let Some(method) = entry.as_object_mut().filter(|entry| entry.contains_key("type")) {
            method.entry("controller").or_insert_with(|| did.into());
        }
    }
    members.insert("id".into(), did.into());
}

/// The SHA-256 multihash of `text`, in base58btc multibase.
fn multihash(text: &str) -> String {
    use sha2::{Digest, Sha256};
    format!("z{}", crate::encoding::base58([&[0x12, 0x20], &Sha256::digest(text)[..]].concat()))
}
