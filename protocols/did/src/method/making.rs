//! What the methods share in making and reading a document.

use serde_json::Value;

use crate::error::ResolveError;
use crate::key::CryptoError;

pub(super) const DID_CONTEXT: &str = "https://www.w3.org/ns/did/v1";

pub(super) const MULTIKEY_CONTEXT: &str = "https://w3id.org/security/multikey/v1";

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

/// Sets a document's `id`, makes it the controller of each method that names none, and drops
/// empty lists.
pub(super) fn adopt(document: &mut Value, did: &str) {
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
