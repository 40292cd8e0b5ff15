//! What credentials and presentations share when they are JWTs.

use std::sync::Arc;

use nuncio_did::{Document, Jwt, JwtError, PublicKey, Purpose, Resolve, with_document};
use serde_json::Value;

use crate::basics::fault::Fault;
use crate::basics::model::{self, FormatError, id_of, require};
use crate::basics::time::{Timestamp, Validity};

/// Makes `member` of the document agree with the JWT claim that stands for it: fills it in where
/// it is absent, and refuses it where it differs.
pub(crate) fn reconcile(
    payload: &Value,
    claim: &'static str,
    member: &mut Value,
    member_name: &'static str,
) -> Result<(), FormatError> {
    if is_blank(&payload[claim]) {
        return Ok(());
    }
    let value = payload[claim].as_str().ok_or(FormatError::Member(claim, "a string"))?;
    match member {
        _ if is_blank(member) => *member = value.into(),
        Value::Object(party) if party.get("id").is_none_or(is_blank) => {
            drop(party.insert("id".into(), value.into()))
        }
        _ if id_of(member) != Some(value) => return Err(FormatError::Twins(claim, member_name)),
        _ => {}
    }
    Ok(())
}

/// Go writes an empty string for a member that is absent.
pub(crate) fn is_blank(member: &Value) -> bool {
    member.is_null() || member == ""
}

/// A time claim, in seconds since the epoch.
pub(crate) fn time(payload: &Value, claim: &'static str) -> Result<Option<Timestamp>, FormatError> {
    let seconds = &payload[claim];
    require(seconds.is_null() || seconds.is_number(), claim, "a number of seconds since 1970")?;
    Ok(seconds.as_f64().map(|seconds| Timestamp::from_seconds(seconds as i64)))
}

/// The dates of the JWT and those of the document in it. All must hold.
pub(crate) fn validity(payload: &Value, document: &Value) -> Result<Validity, FormatError> {
    let mut validity = model::validity(document)?;
    for claim in ["nbf", "iat"] {
        validity.starts.extend(time(payload, claim)?.map(|time| (claim, time)));
    }
    validity.ends.extend(time(payload, "exp")?.map(|time| ("exp", time)));
    Ok(validity)
}

/// Checks the signature against the document of `signer`, and returns the key that made it.
pub(crate) async fn verify(
    jwt: &Jwt,
    signer: &str,
    purpose: Purpose,
    resolver: &impl Resolve,
) -> Result<PublicKey, Fault> {
    jwt.algorithm().map_err(Fault::new)?;
    let verify = |document: &Arc<Document>| Ok(jwt.verify(document, purpose)?.key.clone());
    let may_be_stale = |error: &JwtError| !matches!(error, JwtError::ForeignKey(..));
    with_document(resolver, signer, verify, may_be_stale).await?.map_err(Fault::new)
}
