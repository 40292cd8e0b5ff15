//! Documents that a peer hands over, and the keys that their services name.

use serde_json::Value;

use crate::document::{Document, Purpose};
use crate::encoding::from_base58;
use crate::error::ResolveError;
use crate::key::PublicKey;
use crate::service::{self, Endpoint};
use crate::spelling::is_did;
use crate::verkey;

/// Whether nothing but a handed-over document can stand behind `did`.
pub fn needs_document(did: &str) -> bool {
    let bare = did.strip_prefix("did:sov:").unwrap_or(did);
    (did.starts_with("did:peer:1") && is_did(did))
        || (bare.len() <= 44 && from_base58(bare).is_some_and(|id| matches!(id.len(), 16 | 32)))
}

impl Document {
    /// Reads the document that came with `did`. That of an unqualified DID may add `did:sov:`.
    ///
    /// Nothing ties such a document to its DID: libraries hash a did:peer:1 each in their own way.
    pub fn handed_over(did: &str, mut json: Value) -> Result<Self, ResolveError> {
        let Some(members) = json.as_object_mut() else {
            return Err(ResolveError::invalid(did, "its document is not a JSON object"));
        };
        let id = members.entry("id").or_insert_with(|| did.into()).as_str().unwrap_or_default();
        let bare = |did| str::strip_prefix(did, "did:sov:").unwrap_or(did);
        let id = if bare(id) == bare(did) { id } else { did }.to_owned();
        Self::parse(&id, json)
    }

    /// The key that a service names, outright or by a reference into this document.
    pub fn service_key(&self, reference: &str) -> Option<PublicKey> {
        let listed = || {
            [Purpose::Authentication, Purpose::KeyAgreement, Purpose::Assertion]
                .into_iter()
                .find_map(|purpose| Some(self.method(reference, purpose).ok()?.key.clone()))
        };
        verkey::read(reference).or_else(listed)
    }

    /// The keys that `endpoint` names, or else those that the document has for `purpose`.
    pub fn recipient_keys(&self, endpoint: &Endpoint, purpose: Purpose) -> Vec<PublicKey> {
        let named: Vec<PublicKey> =
            endpoint.recipient_keys.iter().filter_map(|key| self.service_key(key)).collect();
        if named.is_empty() { self.keys_for(purpose).collect() } else { named }
    }

    /// Every key that the DID may send or sign DIDComm v1 messages with.
    pub fn messaging_keys(&self) -> Vec<PublicKey> {
        let named = self.endpoints().iter().flat_map(|endpoint| &endpoint.recipient_keys);
        let all = named
            .filter_map(|key| self.service_key(key))
            .chain(self.keys_for(Purpose::Authentication))
            .chain(self.keys_for(Purpose::KeyAgreement));
        let mut keys = Vec::new();
        for key in all.take(service::MAX_ENTRIES) {
            if !keys.contains(&key) {
                keys.push(key);
            }
        }
        keys
    }

    fn keys_for(&self, purpose: Purpose) -> impl Iterator<Item = PublicKey> {
        self.methods(purpose).map(|method| method.key.clone())
    }
}
