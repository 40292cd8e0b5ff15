//! did:key, and did:peer:0, which differs only in its prefix.

use serde_json::json;

use super::making::{CreateError, DID_CONTEXT, MULTIKEY_CONTEXT};
use crate::document::{Document, Purpose};
use crate::error::ResolveError;
use crate::identity::Identity;
use crate::key::{KeyType, PublicKey, SecretKey};

/// Makes the did:key of `key`.
pub fn create(key: SecretKey) -> Result<Identity, CreateError> {
    with_prefix("did:key:", key)
}

/// The did:key of a public key.
pub fn did_of(key: &PublicKey) -> String {
    format!("did:key:{}", key.to_multibase())
}

/// Makes the did:peer:0 of `key`.
pub fn create_peer0(key: SecretKey) -> Result<Identity, CreateError> {
    with_prefix("did:peer:0", key)
}

fn with_prefix(prefix: &str, key: SecretKey) -> Result<Identity, CreateError> {
    let multibase = key.public().to_multibase();
    let document = resolve(&format!("{prefix}{multibase}"), &multibase)?;
    let derived = key.to_x25519();
    Ok(Identity::new(document, [key].into_iter().chain(derived).collect()))
}

pub(crate) fn resolve(did: &str, multibase: &str) -> Result<Document, ResolveError> {
    let key =
        PublicKey::from_multibase(multibase).map_err(|error| ResolveError::invalid(did, error))?;
    let method = |multibase: &str| json!({"id": format!("{did}#{multibase}"), "type": "Multikey", "controller": did, "publicKeyMultibase": multibase});
    let mut methods = vec![method(multibase)];
    methods.extend(key.to_x25519().map(|derived| method(&derived.to_multibase())));
    let mut document = json!({"@context": [DID_CONTEXT, MULTIKEY_CONTEXT], "id": did, "verificationMethod": methods});
    if key.kind() != KeyType::X25519 {
        for purpose in Purpose::SIGNING {
            document[purpose.name()] = json!([methods[0]["id"]]);
        }
    }
    if !key.kind().only_signs() {
        document[Purpose::KeyAgreement.name()] = json!([methods[methods.len() - 1]["id"]]);
    }
    Document::parse(did, document)
}
