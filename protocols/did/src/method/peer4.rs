//! did:peer:4, whose long form holds the document and whose short form is that form's hash.

use serde_json::Value;

use super::key_set::Keys;
use super::making::{CreateError, adopt};
use crate::document::Document;
use crate::encoding::{base58, from_base58, multihash};
use crate::error::ResolveError;
use crate::identity::Identity;
use crate::json;
use crate::spelling::PEER_4;

pub use crate::spelling::short_form;

pub(crate) const PREFIX: &str = PEER_4;
const JSON_MULTICODEC: [u8; 2] = [0x80, 0x04];

/// Makes a did:peer:4, in its long form.
pub fn create(keys: Keys, endpoint: &str) -> Result<Identity, CreateError> {
    let assertion = keys.assertion()?;
    let document = resolve(&encode(&keys.document(&assertion, "", endpoint)))?;
    Ok(Identity::new(document, keys.into_secrets(Some(assertion))))
}

/// The long form of a document that has no `id` and only relative references.
pub fn encode(input: &Value) -> String {
    let encoded = format!("z{}", base58([&JSON_MULTICODEC, input.to_string().as_bytes()].concat()));
    format!("{PREFIX}{}:{encoded}", multihash(&encoded))
}

/// Whether `did` is a short form, which resolves only through [`resolve_short`].
pub fn is_short(did: &str) -> bool {
    did.strip_prefix(PREFIX).is_some_and(|rest| !rest.contains(':'))
}

/// The document of the short form of `long`.
pub fn resolve_short(long: &str) -> Result<Document, ResolveError> {
    let (short, input) = decode(long)?;
    document(input, short, long)
}

pub(crate) fn resolve(did: &str) -> Result<Document, ResolveError> {
    if is_short(did) {
        return Err(ResolveError::not_found(
            did,
            "a short did:peer:4 resolves only after its long form was seen",
        ));
    }
    let (short, input) = decode(did)?;
    document(input, did, short)
}

fn decode(long: &str) -> Result<(&str, Value), ResolveError> {
    let invalid = |why: &str| ResolveError::invalid(long, why);
    let short = short_form(long).ok_or_else(|| invalid("its hash does not match its document"))?;
    let bytes = long[short.len()..].strip_prefix(":z").and_then(from_base58);
    let bytes = bytes.ok_or_else(|| invalid("its document is not base58btc"))?;
    let text = bytes
        .strip_prefix(&JSON_MULTICODEC)
        .ok_or_else(|| invalid("its document is not marked as JSON"))?;
    match json::parse_foreign(text, json::DEFAULT_DEPTH) {
        Ok(input) if input.is_object() => Ok((short, input)),
        _ => Err(invalid("its document is not a JSON object")),
    }
}

fn document(mut input: Value, did: &str, other_form: &str) -> Result<Document, ResolveError> {
    adopt(&mut input, did);
    let mut names = json::one_or_many(&input["alsoKnownAs"]).to_vec();
    names.push(other_form.into());
    input["alsoKnownAs"] = names.into();
    Document::parse(did, input)
}
