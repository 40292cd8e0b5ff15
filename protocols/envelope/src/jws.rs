//! One signed layer.

use nuncio_did::encoding::{base64url, excerpt};
use nuncio_did::{Algorithm, PublicKey, Signer, json};
use serde_json::{Value, json};

use crate::encoding::{decoded, protected_header};
use crate::error::{OpenError, SealError};
use crate::media_types::SIGNED;

/// A parsed JWS, in the general or the flattened JSON form.
pub(crate) struct Jws {
    pub kid: String,
    algorithm: Algorithm,
    input: String,
    signature: Vec<u8>,
    payload: Vec<u8>,
}

impl Jws {
    pub fn is(layer: &Value) -> bool {
        layer.get("payload").is_some()
            && (layer.get("signatures").is_some() || layer.get("signature").is_some())
    }

    pub fn parse(layer: &Value, max_depth: usize) -> Result<Self, OpenError> {
        let [entry] =
            layer.get("signatures").map_or(std::slice::from_ref(layer), json::one_or_many)
        else {
            return Err(OpenError::malformed("a signed message has exactly one signature"));
        };
        let protected = protected_header(entry, max_depth)?;
        let alg = protected["alg"].as_str().unwrap_or_default();
        let kid = protected["kid"].as_str().or(entry["header"]["kid"].as_str());
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        Ok(Self {
            kid: kid.ok_or_else(|| OpenError::malformed("the signature has no `kid`"))?.to_owned(),
            algorithm: Algorithm::from_name(alg).ok_or_else(|| {
                OpenError::Unsupported(format!("the signature algorithm `{}`", excerpt(alg)))
            })?,
            input: format!("{}.{}", text(&entry["protected"]), text(&layer["payload"])),
            signature: decoded(entry, "signature")?,
            payload: decoded(layer, "payload")?,
        })
    }

    /// The payload, if `key` signed it.
    pub fn verify(&self, key: &PublicKey) -> Result<Vec<u8>, OpenError> {
        let signed = key.verifies(self.algorithm, self.input.as_bytes(), &self.signature);
        if signed { Ok(self.payload.clone()) } else { Err(OpenError::Signature) }
    }
}

pub(crate) fn sign(payload: &[u8], signer: &Signer<'_>) -> Result<String, SealError> {
    let protected =
        base64url(json!({"typ": SIGNED, "alg": signer.key.algorithm()?.name()}).to_string());
    let payload = base64url(payload);
    let signature = base64url(signer.key.sign(format!("{protected}.{payload}").as_bytes())?);
    let signatures =
        json!([{"protected": protected, "signature": signature, "header": {"kid": signer.kid}}]);
    Ok(json!({"payload": payload, "signatures": signatures}).to_string())
}
