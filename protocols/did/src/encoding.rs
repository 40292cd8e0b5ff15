//! Base64 and base58 as DIDComm uses them.

use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use base64::{Engine, alphabet};

/// Base58 decoding takes quadratic time, so longer text is refused.
const MAX_BASE58_LENGTH: usize = 16 * 1024;

const URL_SAFE: GeneralPurpose = GeneralPurpose::new(
    &alphabet::URL_SAFE,
    GeneralPurposeConfig::new()
        .with_encode_padding(false)
        .with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

/// Encodes as unpadded base64url.
pub fn base64url(bytes: impl AsRef<[u8]>) -> String {
    URL_SAFE.encode(bytes)
}

/// Decodes base64url, padded or not.
pub fn from_base64url(text: &str) -> Option<Vec<u8>> {
    URL_SAFE.decode(text).ok()
}

/// Decodes base64 in either alphabet, with any padding.
pub fn from_any_base64(text: &str) -> Option<Vec<u8>> {
    from_base64url(&text.trim_end_matches('=').replace('+', "-").replace('/', "_"))
}

/// Encodes as base58btc.
pub fn base58(bytes: impl AsRef<[u8]>) -> String {
    bs58::encode(bytes).into_string()
}

/// Decodes base58btc.
pub fn from_base58(text: &str) -> Option<Vec<u8>> {
    (text.len() <= MAX_BASE58_LENGTH).then(|| bs58::decode(text).into_vec().ok())?
}

/// Shortens a peer's text for use in an error message.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(96) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}
