//! The base64 members of an envelope.

use nuncio_did::encoding::from_base64url;
use nuncio_did::json;
use serde_json::Value;

use crate::error::OpenError;

/// The decoded `protected` member of a JWE or of a signature.
pub(crate) fn protected_header(layer: &Value, max_depth: usize) -> Result<Value, OpenError> {
    let header = json::parse(&decoded(layer, "protected")?, max_depth)?;
    if header.get("crit").is_some() {
        return Err(OpenError::Unsupported("the `crit` header".into()));
    }
    Ok(header)
}

pub(crate) fn decoded(object: &Value, name: &str) -> Result<Vec<u8>, OpenError> {
    object[name].as_str().and_then(from_base64url).ok_or_else(|| not_base64(name))
}

pub(super) fn not_base64(name: &str) -> OpenError {
    OpenError::malformed(format!("`{name}` is missing or not base64url"))
}
