//! The two ways in which a handshake signs: a JWS on an attachment (Aries RFC 0017), and the
//! `~sig` decorator (RFC 0234).

use nuncio_credentials::Timestamp;
use nuncio_did::encoding::{base64url, from_any_base64};
use nuncio_did::method::key;
use nuncio_did::{Algorithm, CryptoError, PublicKey, SecretKey, json, verkey};
use nuncio_envelope::{Attachment, padded};
use serde_json::{Value, json};

use crate::error::DecodeError;

const SIG_TYPE: &str = "https://didcomm.org/signature/1.0/ed25519Sha512_single";
const TIME_LENGTH: usize = 8;
const MAX_SIGNATURES: usize = 8;

/// Content, and the keys whose signatures on it have verified.
pub(super) struct Signed {
    pub content: Vec<u8>,
    pub signers: Vec<PublicKey>,
}

/// A v1 attachment, signed if there is a key.
pub(super) fn attach(
    media_type: &str,
    content: &[u8],
    key: Option<&SecretKey>,
) -> Result<Value, CryptoError> {
    let mut data = json!({"base64": padded(content).replace('-', "+").replace('_', "/")});
    if let Some(key) = key {
        let (kid, mut jwk) = (key::did_of(key.public()), key.public().to_jwk());
        jwk["kid"] = kid.as_str().into();
        let protected = base64url(json!({"alg": "EdDSA", "kid": kid, "jwk": jwk}).to_string());
        let signature = key.sign(format!("{protected}.{}", base64url(content)).as_bytes())?;
        data["jws"] = json!({"header": {"kid": kid}, "protected": protected, "signature": base64url(signature)});
    }
    Ok(Attachment { data, ..Attachment::bytes(media_type, &[]) }.to_v1())
}

/// Reads an attachment. Every signature that it has must verify.
pub(super) fn detach(name: &str, attachment: &Value) -> Result<Signed, DecodeError> {
    let data = &attachment["data"];
    let content = match (data["base64"].as_str(), &data["json"]) {
        (Some(encoded), _) => from_any_base64(encoded),
        (None, Value::Null) => None,
        (None, json) => Some(json.to_string().into_bytes()),
    };
    let content =
        content.ok_or_else(|| DecodeError::new(format!("`{name}` has no readable content")))?;
    let signatures = json::one_or_many(data["jws"].get("signatures").unwrap_or(&data["jws"]));
    let payload = base64url(&content);
    let signer = |jws: &Value| {
        let protected = jws["protected"].as_str()?;
        let header = json::parse(&from_any_base64(protected)?, json::DEFAULT_DEPTH).ok()?;
        let named = || verkey::read(header["kid"].as_str().or(jws["header"]["kid"].as_str())?);
        let key = PublicKey::from_jwk(&header["jwk"]).ok().or_else(named)?;
        let signature = from_any_base64(jws["signature"].as_str()?)?;
        let input = format!("{protected}.{payload}");
        (header["alg"] == "EdDSA" && key.verifies(Algorithm::EdDsa, input.as_bytes(), &signature))
            .then_some(key)
    };
    let signers = (signatures.len() <= MAX_SIGNATURES)
        .then(|| signatures.iter().map(signer).collect())
        .flatten();
    Ok(Signed { signers: signers.ok_or_else(|| false_signature(name))?, content })
}

/// The `~sig` decorator of a field.
pub(super) fn sign_field(
    field: &Value,
    key: &SecretKey,
    now: Timestamp,
) -> Result<Value, CryptoError> {
    let data = [&now.seconds().to_be_bytes(), field.to_string().as_bytes()].concat();
    Ok(json!({
        "@type": SIG_TYPE,
        "signature": padded(&key.sign(&data)?),
        "sig_data": padded(&data),
        "signer": verkey::write(key.public()),
    }))
}

/// Reads a `~sig` decorator whose signature verifies.
pub(super) fn read_field(name: &str, decorator: &Value) -> Result<Signed, DecodeError> {
    let read = || {
        let bytes = |name: &str| from_any_base64(decorator[name].as_str()?);
        let key = verkey::read(decorator["signer"].as_str().or(decorator["signers"].as_str())?)?;
        let data = bytes("sig_data")?;
        key.verifies(Algorithm::EdDsa, &data, &bytes("signature")?).then_some(())?;
        Some(Signed { content: data.get(TIME_LENGTH..)?.to_vec(), signers: vec![key] })
    };
    read().ok_or_else(|| false_signature(name))
}

fn false_signature(name: &str) -> DecodeError {
    DecodeError::new(format!("the signature of `{name}` does not verify"))
}
