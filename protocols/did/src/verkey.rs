//! Keys as DIDComm v1 names them: by their bytes, and not by a place in a document.

use crate::encoding::{base58, from_base58};
use crate::key::{KeyType, PublicKey};
use crate::spelling::did_of;

pub use crate::key_format::agreeing;

/// Reads an Ed25519 key in base58, or any key as a did:key with or without a fragment.
pub fn read(text: &str) -> Option<PublicKey> {
    match did_of(text).strip_prefix("did:key:") {
        Some(multibase) => PublicKey::from_multibase(multibase).ok(),
        None => PublicKey::from_bytes(KeyType::Ed25519, &from_base58(text)?).ok(),
    }
}

/// Writes an Ed25519 key in base58, and any other as a did:key.
pub fn write(key: &PublicKey) -> String {
    match key.kind() {
        KeyType::Ed25519 => base58(key.to_bytes()),
        _ => crate::method::key::did_of(key),
    }
}

/// The one name of a key, whichever envelope shows it.
pub fn name(key: &PublicKey) -> String {
    crate::method::key::did_of(&agreeing(key))
}
