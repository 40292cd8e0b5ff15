//! How DIDs are written and compared.

use crate::encoding::multihash;

const MAX_DID_LENGTH: usize = 16 * 1024;

/// Whether `text` is a DID, without path, query or fragment. Padding is let through, since some
/// did:peer:2 libraries write it.
pub fn is_did(text: &str) -> bool {
    let Some((method, id)) = text.strip_prefix("did:").and_then(|rest| rest.split_once(':')) else {
        return false;
    };
    text.len() <= MAX_DID_LENGTH
        && !method.is_empty()
        && !id.is_empty()
        && method.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit())
        && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_:%=".contains(&byte))
}

/// The DID of a DID URL.
pub fn did_of(url: &str) -> &str {
    url.split(['#', '?', '/']).next().unwrap_or(url)
}

/// The one spelling by which a DID is compared: a valid long did:peer:4 becomes its short form.
pub fn canonical(did: &str) -> &str {
    short_form(did).unwrap_or(did)
}

/// Whether two DIDs are spellings of one identifier.
pub fn same_did(a: &str, b: &str) -> bool {
    a == b || canonical(a) == canonical(b)
}

/// Resolves a reference that may be relative to `did`.
pub(crate) fn absolute(did: &str, reference: &str) -> String {
    if reference.starts_with('#') { format!("{did}{reference}") } else { reference.to_owned() }
}

/// How a did:peer:4 starts.
pub(crate) const PEER_4: &str = "did:peer:4";

/// The short form of a long did:peer:4 whose hash is right.
pub fn short_form(long: &str) -> Option<&str> {
    let (hash, encoded) = long.strip_prefix(PEER_4)?.split_once(':')?;
    (hash == multihash(encoded)).then(|| &long[..PEER_4.len() + hash.len()])
}
