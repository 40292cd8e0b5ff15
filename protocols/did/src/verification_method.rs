//! Reading one verification method: its key, its controller, and when it ends.

use serde_json::Value;
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

use crate::encoding::{excerpt, from_any_base64, from_base58, from_hex, from_multibase};
use crate::json::one_or_many;
use crate::key::{CryptoError, KeyType, PublicKey};
use crate::spelling::{did_of, is_did, same_did};

/// When a key stops counting (Controlled Identifiers 1.0).
#[derive(Clone, Debug)]
pub(crate) struct End {
    pub millis: i64,
    pub is_revocation: bool,
    pub why: String,
}

pub(crate) fn read_key(method: &Value) -> Result<PublicKey, CryptoError> {
    if !method["publicKeyJwk"].is_null() {
        return PublicKey::from_jwk(&method["publicKeyJwk"]);
    }
    let text = |name: &str| method[name].as_str().filter(|text| !text.is_empty());
    // Keys without a multicodec prefix take their curve from the method's type.
    let raw = |bytes: Option<Vec<u8>>| {
        let kind = match method["type"].as_str().unwrap_or_default() {
            name if name.starts_with("Ed25519") => KeyType::Ed25519,
            name if name.starts_with("X25519") => KeyType::X25519,
            name if name.starts_with("Bls12381G2") => KeyType::Bls12381G2,
            name if name.contains("Secp256k1") => KeyType::Secp256k1,
            name if name.starts_with("P256") || name.contains("Secp256r1") => KeyType::P256,
            name => {
                return Err(CryptoError::Unsupported(format!(
                    "a method of type `{}`",
                    excerpt(name)
                )));
            }
        };
        PublicKey::from_bytes(kind, &bytes.ok_or(CryptoError::Invalid(kind))?)
    };
    if let Some(text) = text("publicKeyMultibase") {
        return PublicKey::from_multibase(text)
            .or_else(|error| raw(from_multibase(text)).map_err(|_| error));
    }
    let given = (text("publicKeyBase58").map(from_base58))
        .or(text("publicKeyHex").map(|text| from_hex(text.trim_start_matches("0x"))))
        .or(text("publicKeyBase64").map(from_any_base64));
    raw(given.ok_or_else(|| {
        let forms = "publicKeyJwk, publicKeyMultibase, publicKeyBase58 or publicKeyHex";
        CryptoError::Unsupported(format!("a method without {forms}"))
    })?)
}

/// The earlier of `revoked` and `expires`. One whose date cannot be read has already passed.
pub(crate) fn end_of(method: &Value) -> Option<End> {
    let end = |(name, words): (&str, &str)| {
        let given = Some(&method[name]).filter(|at| !at.is_null() && *at != false && *at != "")?;
        let shown = given.as_str().map_or_else(|| given.to_string(), excerpt);
        let (millis, why) = match millis_of(given) {
            Some(millis) => (millis, format!("its DID document says that it {words} at {shown}")),
            None => (i64::MIN, format!("its DID document marks it `{name}`: {}", excerpt(&shown))),
        };
        Some(End { millis, is_revocation: name == "revoked", why })
    };
    let ends = [("revoked", "was revoked"), ("expires", "expired")].into_iter().filter_map(end);
    ends.min_by_key(|end| end.millis)
}

/// Whose key it is, if that is not `did`, whose document lists it.
pub(crate) fn foreign_controller<'m>(
    method: &'m Value,
    key: &PublicKey,
    did: &str,
) -> Option<&'m str> {
    let bare = |did| str::strip_prefix(did, "did:sov:").unwrap_or(did);
    // A peer DID is a hash of its document, which therefore cannot name it. Such documents have
    // a placeholder here, or the key's own did:key.
    let is_pairwise = did.starts_with("did:peer:") || !is_did(bare(did));
    let is_own = |named: &'m str| {
        let named = did_of(named);
        let is_the_key = || named.strip_prefix("did:key:") == Some(&key.to_multibase());
        named.is_empty()
            || same_did(bare(named), bare(did))
            || (is_pairwise && (!is_did(named) || is_the_key()))
    };
    let by_id = method["id"].as_str().filter(|id| id.starts_with("did:") && !is_own(id));
    let named = |one: &'m Value| one.as_str().or(one["id"].as_str());
    let controllers = || one_or_many(&method["controller"]).iter().filter_map(named);
    controllers().next().filter(|_| !controllers().any(is_own)).or(by_id.map(did_of))
}

fn millis_of(date: &Value) -> Option<i64> {
    let parse = |text: &str| OffsetDateTime::parse(text, &Rfc3339).ok();
    let seconds = match date.as_str() {
        Some(text) => ["", "Z", "T00:00:00Z"]
            .iter()
            .find_map(|rest| parse(&format!("{text}{rest}")))?
            .unix_timestamp(),
        None => date.as_i64()?,
    };
    Some(seconds.saturating_mul(1000))
}
