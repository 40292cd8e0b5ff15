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

/// Decodes hexadecimal digits, in either case.
pub fn from_hex(text: &str) -> Option<Vec<u8>> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let (pairs, odd) = text.as_bytes().as_chunks();
    let bytes =
        pairs.iter().map(|[high, low]| u8::try_from(digit(*high)? * 16 + digit(*low)?).ok());
    odd.is_empty().then(|| bytes.collect())?
}

/// Decodes multibase text in base58btc, base64url, base64 or hexadecimal.
pub fn from_multibase(text: &str) -> Option<Vec<u8>> {
    match text.split_at_checked(1)? {
        ("z", rest) => from_base58(rest),
        ("u" | "m", rest) => from_any_base64(rest),
        ("f" | "F", rest) => from_hex(rest),
        _ => None,
    }
}

/// A token without the white space that a mail program or a terminal has wrapped it with.
pub fn unwrapped(token: &str) -> std::borrow::Cow<'_, str> {
    let is_plain = token.bytes().all(|byte| byte.is_ascii_graphic());
    if is_plain { token.into() } else { token.split_whitespace().collect() }
}

/// Shortens a peer's text for use in an error message.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(96) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// The SHA-256 multihash of `text`, in base58btc multibase.
pub(super) fn multihash(text: &str) -> String {
    use sha2::{Digest, Sha256};
    format!("z{}", crate::encoding::base58([&[0x12, 0x20], &Sha256::digest(text)[..]].concat()))
}
