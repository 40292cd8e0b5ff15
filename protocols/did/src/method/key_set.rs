//! The keys of a new DID that can take messages.

use serde_json::{Value, json};

use super::making::{DID_CONTEXT, MULTIKEY_CONTEXT};
use super::route::{self, Route};
use crate::key::{CryptoError, KeyType, SecretKey};
use crate::service::Profile;

/// The two keys of a DID that speaks DIDComm.
#[derive(Debug)]
pub struct Keys {
    pub(super) signing: SecretKey,
    pub(super) agreement: SecretKey,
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
    pub(super) fn assertion(&self) -> Result<SecretKey, CryptoError> {
        SecretKey::generate(self.signing.public().kind())
    }

    pub(super) fn into_secrets(self, assertion: Option<SecretKey>) -> Vec<SecretKey> {
        [self.signing, self.agreement].into_iter().chain(assertion).collect()
    }

    /// The service through which Aries agents reach a lasting DID. It needs an Ed25519 key.
    pub(super) fn legacy_service(&self, base: &str, endpoint: &str) -> Option<Value> {
        let (id, key) = (format!("{base}#didcomm-v1"), format!("{base}#key-1"));
        let accept = Profile::accept_list(&[Profile::Rfc19]);
        let direct = (!endpoint.starts_with("did:")).then(|| Route::direct(endpoint));
        let route = self.route.clone().or(direct)?;
        (self.signing.public().kind() == KeyType::Ed25519)
            .then(|| route::legacy_service(&id, &key, &route, &accept))
    }

    /// A document with the keys and one endpoint. `base` is the DID, or empty for relative ids.
    pub(super) fn document(&self, assertion: &SecretKey, base: &str, endpoint: &str) -> Value {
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
