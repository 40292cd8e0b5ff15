//! How DIDs are written and compared.

use crate::method::peer4;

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
    peer4::short_form(did).unwrap_or(did)
}

/// Whether two DIDs are spellings of one identifier.
pub fn same_did(a: &str, b: &str) -> bool {
    a == b || canonical(a) == canonical(b)
}
