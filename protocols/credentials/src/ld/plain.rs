//! The suites that put one signature on a whole document.

use nuncio_did::encoding::{base58, base64url, from_base58, from_base64url};
use nuncio_did::{Algorithm, KeyType, PublicKey, SecretKey, json};
use serde_json::json;

use super::error::LdError;
use super::proof::Covered;
use crate::basics::hash::Hash;

/// Longer than any signature in base58, which is slow to decode.
const MAX_VALUE_LENGTH: usize = 256;

pub(super) fn sign(covered: &Covered<'_>, key: &SecretKey) -> Result<String, LdError> {
    let hashes = hashes(covered, key.public().kind())?;
    if !covered.suite.is_jws() {
        return Ok(format!("z{}", base58(key.sign(&hashes)?)));
    }
    let header = json!({"alg": key.algorithm()?.name(), "b64": false, "crit": ["b64"]});
    let header = base64url(header.to_string());
    Ok(format!("{header}..{}", base64url(key.sign(&jws_input(&header, &hashes))?)))
}

pub(super) fn verify(covered: &Covered<'_>, value: &str, key: &PublicKey) -> Result<(), LdError> {
    let (algorithm, message, signature) = if covered.suite.is_jws() {
        let malformed = LdError::Member("jws", "a detached JWS with an unencoded payload");
        let (header, algorithm, signature) = read_jws(value).ok_or(malformed)?;
        (Some(algorithm), jws_input(header, &hashes(covered, key.kind())?), signature)
    } else {
        let text = value.strip_prefix('z').filter(|text| text.len() <= MAX_VALUE_LENGTH);
        let signature = text.and_then(from_base58);
        let signature =
            signature.ok_or(LdError::Member("proofValue", "a signature in base58btc"))?;
        (key.kind().algorithm(), hashes(covered, key.kind())?, signature)
    };
    let holds = algorithm.is_some_and(|algorithm| key.verifies(algorithm, &message, &signature));
    holds.then_some(()).ok_or(LdError::Signature)
}

/// The hash of the options, then that of the document.
fn hashes(covered: &Covered<'_>, kind: KeyType) -> Result<Vec<u8>, LdError> {
    let hash =
        if kind == KeyType::P384 && !covered.suite.is_jws() { Hash::Sha384 } else { Hash::Sha256 };
    let document = hash.of(covered.document_text(hash)?);
    Ok([hash.of(covered.options_text(hash)?), document].concat())
}

fn jws_input(header: &str, hashes: &[u8]) -> Vec<u8> {
    [header.as_bytes(), b".", hashes].concat()
}

fn read_jws(jws: &str) -> Option<(&str, Algorithm, Vec<u8>)> {
    let (text, signature) = jws.split_once("..")?;
    let header = json::parse(&from_base64url(text)?, json::DEFAULT_DEPTH).ok()?;
    let algorithm = Algorithm::from_name(header["alg"].as_str()?)?;
    let is_unencoded = header["b64"] == false && header["crit"] == json!(["b64"]);
    is_unencoded.then_some((text, algorithm, from_base64url(signature)?))
}
