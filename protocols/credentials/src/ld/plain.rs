//! The suites that put one signature on a whole document.

use nuncio_did::encoding::{base58, base64url, from_base58, from_base64url};
use nuncio_did::{Algorithm, KeyType, PublicKey, SecretKey, json};
use serde_json::{Value, json};

use super::LdError;
use super::expand::canonical_text;
use super::proof::Covered;
use crate::hash::Hash;

/// The greatest integer that no other rounds to in canonical JSON.
const MAX_EXACT_INTEGER: u128 = (1 << 53) - 1;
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

/// Canonical JSON (RFC 8785).
pub(super) fn jcs(value: &Value) -> Result<String, LdError> {
    if let Some(number) = inexact_integer(value) {
        return Err(LdError::Shape(
            number.to_string(),
            "canonical JSON would round this integer; write it as a string",
        ));
    }
    serde_json_canonicalizer::to_string(value).map_err(|error| LdError::Syntax(error.to_string()))
}

fn inexact_integer(value: &Value) -> Option<i128> {
    match value {
        Value::Number(number) => {
            number.as_i128().filter(|integer| integer.unsigned_abs() > MAX_EXACT_INTEGER)
        }
        Value::Array(items) => items.iter().find_map(inexact_integer),
        Value::Object(members) => members.values().find_map(inexact_integer),
        _ => None,
    }
}

/// The hash of the options, then that of the document.
fn hashes(covered: &Covered<'_>, kind: KeyType) -> Result<Vec<u8>, LdError> {
    let hash =
        if kind == KeyType::P384 && !covered.suite.is_jws() { Hash::Sha384 } else { Hash::Sha256 };
    let digest = |part| {
        let text = if covered.suite.is_jcs() {
            jcs(part)
        } else {
            canonical_text(part, hash, covered.contexts)
        };
        text.map(|text| hash.of(text))
    };
    let document = digest(&covered.document)?;
    Ok([digest(&covered.options)?, document].concat())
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
