//! Why an SD-JWT is refused.

use nuncio_did::{CryptoError, JwtError, KeyError, ResolveError};

use crate::basics::fault::Fault;
use crate::basics::model::FormatError;

/// Why an SD-JWT cannot be made, read or verified.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SdJwtError {
    /// The text is not laid out as an SD-JWT.
    #[error("not an SD-JWT: {0}")]
    Malformed(&'static str),
    /// A header or claim is missing or of the wrong kind.
    #[error(transparent)]
    Format(#[from] FormatError),
    /// `_sd_alg` is unknown or weak.
    #[error("the `_sd_alg` {0} is not supported; use sha-256, sha-384 or sha-512")]
    HashAlgorithm(String),
    /// There are too many disclosures.
    #[error("there are more than {MAX_DISCLOSURES} disclosures")]
    TooMany,
    /// The claims nest too deeply once the disclosures are put in.
    #[error("the claims nest deeper than the limit of {0} (limits.json_depth)")]
    TooDeep(usize),
    /// A disclosure, counted from 1, breaks a rule.
    #[error("disclosure {0} {1}")]
    Disclosure(usize, &'static str),
    /// A digest occurs twice.
    #[error("the digest `{0}` occurs more than once")]
    RepeatedDigest(String),
    /// A claim has a name that SD-JWT keeps for itself.
    #[error("the name `{0}` is reserved, and cannot be used in this way")]
    Reserved(String),
    /// A claim that governs validity is selectively disclosable.
    #[error("`{0}` must not be selectively disclosed")]
    Concealed(&'static str),
    /// A JSON pointer matches nothing.
    #[error("the pointer `{0}` names nothing in the claims")]
    Pointer(String),
    /// The issuer's JWT does not verify.
    #[error(transparent)]
    Token(#[from] JwtError),
    /// A JWT is not valid yet, or no longer.
    #[error("{0}")]
    NotCurrent(String),
    /// There is no key binding JWT.
    #[error("it has no key binding JWT, so it could be a replay")]
    Unbound,
    /// The key binding JWT breaks a rule.
    #[error("the key binding JWT's `{0}` must be {1}")]
    Binding(&'static str, &'static str),
    /// The key binding JWT is not signed by the holder.
    #[error("the key binding JWT is not signed with the key in `cnf`")]
    BindingSignature,
    /// The DID of the issuer or holder has no document.
    #[error(transparent)]
    Resolve(#[from] ResolveError),
    /// The key that `cnf` names cannot be used.
    #[error(transparent)]
    Key(#[from] KeyError),
    /// A key could not be read or used.
    #[error(transparent)]
    Crypto(#[from] CryptoError),
    /// The system gave no random bytes.
    #[error("the system's randomness is unavailable")]
    Randomness,
}

impl SdJwtError {
    /// Whether the same input may verify later.
    pub fn is_passing(&self) -> bool {
        matches!(self, Self::Resolve(error) if error.is_passing())
    }
}

impl From<SdJwtError> for Fault {
    fn from(error: SdJwtError) -> Self {
        Self { passing: error.is_passing(), why: error.to_string() }
    }
}

pub(super) const MAX_DISCLOSURES: usize = 4096;
