//! did:jwk.

use serde_json::json;

use super::making::{CreateError, DID_CONTEXT};
use crate::document::{Document, Purpose};
use crate::encoding::{base64url, from_base64url};
use crate::error::ResolveError;
use crate::identity::Identity;
use crate::json;
use crate::key::{KeyType, PublicKey, SecretKey};

pub(crate) const PREFIX: &str = "did:jwk:";

/// Makes the did:jwk of `key`.
pub fn create(key: SecretKey) -> Result<Identity, CreateError> {
    Ok(Identity::new(resolve(&did_of(key.public()))?, vec![key]))
}

/// The did:jwk of a public key, as [`create`] writes it.
pub fn did_of(key: &PublicKey) -> String {
    format!("{PREFIX}{}", base64url(key.to_jwk().to_string()))
}

pub(crate) fn resolve(did: &str) -> Result<Document, ResolveError> {
    let bytes = from_base64url(&did[PREFIX.len()..])
        .ok_or_else(|| ResolveError::invalid(did, "it is not base64url"))?;
    let jwk = json::parse_foreign(&bytes, json::DEFAULT_DEPTH)
        .map_err(|error| ResolveError::invalid(did, error))?;
    if jwk.get("d").is_some() {
        return Err(ResolveError::invalid(PREFIX, "it holds a private key"));
    }
    let kind = PublicKey::from_jwk(&jwk).map_err(|error| ResolveError::invalid(did, error))?.kind();
    let id = format!("{did}#0");
    let mut document = json!({
        "@context": [DID_CONTEXT],
        "id": did,
        "verificationMethod": [{"id": id, "type": "JsonWebKey", "controller": did, "publicKeyJwk": jwk}],
    });
    if jwk["use"] != "enc" && kind != KeyType::X25519 {
        for purpose in Purpose::SIGNING {
            document[purpose.name()] = json!([id]);
        }
    }
    if jwk["use"] != "sig" && kind != KeyType::Ed25519 && !kind.only_signs() {
        document[Purpose::KeyAgreement.name()] = json!([id]);
    }
    Document::parse(did, document)
}
