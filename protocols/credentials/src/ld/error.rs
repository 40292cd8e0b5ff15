//! Why a document or proof was refused.

use nuncio_did::{CryptoError, KeyError, KeyType, ResolveError};

use super::suite::Suite;
use crate::basics::fault::Fault;

/// Why a document with embedded proofs cannot be signed, verified or derived from.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LdError {
    /// A context is neither bundled nor added.
    #[error(
        "the context `{0}` is not known, and contexts are never fetched unasked; the operator can add it with `nuncio contexts add`, or on the console's Contexts page"
    )]
    UnknownContext(String),
    /// A context that the operator adds cannot be used.
    #[error("the context `{0}` cannot be added: {1}")]
    BadContext(String, &'static str),
    /// No context defines a key or type.
    #[error("no context defines the term `{0}`, so it would be left unsigned")]
    UndefinedTerm(String),
    /// Never returned: the later context prevails. It stays so that code which names it compiles.
    #[error("the contexts disagree on the term `{0}`, and their order is not signed")]
    AmbiguousTerm(String),
    /// The value at a JSON pointer is not valid JSON-LD, or would be left unsigned.
    #[error("`{0}` is refused: {1}")]
    Shape(String, &'static str),
    /// The JSON-LD processor refused the document.
    #[error("not valid JSON-LD: {0}")]
    Syntax(String),
    /// The document is too costly to process.
    #[error(
        "the document takes more work to canonicalise than the limit of {0} (limits.json_ld_work)"
    )]
    TooMuchWork(usize),
    /// The documents of one submission are too costly together.
    #[error("the submission's proofs take more work in all than {0} (8 times limits.json_ld_work)")]
    TooMuchInAll(usize),
    /// Never returned: the known name prevails. It stays so that code which names it compiles.
    #[error(
        "under the inline `@vocab`, `{0}` is what a known context calls `{1}`, so it could have been renamed"
    )]
    Renamed(String, String),
    /// Another credential in the document could be the one that was signed.
    #[error(
        "it holds another credential of the same issuer that does not stand below it, so nothing tells which of them was signed"
    )]
    InsideOut,
    /// A member that is read from the JSON says something else than the signed statements.
    #[error("`{0}` is not signed as it is written")]
    NotAsSigned(String),
    /// A proof is there twice.
    #[error("the document has the same proof twice")]
    RepeatedProof,
    /// There is more of something than is allowed.
    #[error("there are more than {0} {1}")]
    TooMany(usize, &'static str),
    /// The document has no proof.
    #[error("the document has no proof")]
    NoProof,
    /// The proof type or cryptosuite is unknown.
    #[error("the proof suite `{0}` is not supported")]
    Unsupported(String),
    /// The proof is of the BBS suite that was withdrawn.
    #[error("the proof type `{0}` is superseded and not supported; use bbs-2023")]
    Superseded(String),
    /// A member of a proof is missing or of the wrong kind.
    #[error("the proof's `{0}` must be {1}")]
    Member(&'static str, &'static str),
    /// A proof has a member that would go unchecked.
    #[error("the proof's member `{0}` is not supported")]
    UnknownMember(String),
    /// The purpose, challenge, domain or presentation header is not the expected one.
    #[error("the proof's `{0}` is not `{1}`")]
    Unexpected(&'static str, String),
    /// The proof is not valid yet, or no longer.
    #[error("the proof is not current: {0}")]
    NotCurrent(String),
    /// No proof is by the DID that should have signed.
    #[error("it is signed with a key of `{0}`, not of `{1}`")]
    ForeignKey(String, String),
    /// The key does not suit the suite.
    #[error("{0} cannot be used with a key of type {1}")]
    WrongKey(Suite, KeyType),
    /// The signature is wrong.
    #[error("the signature does not verify")]
    Signature,
    /// A verifier was given what only the holder should have.
    #[error("it carries a {0} base proof, which is for the holder; present a derived proof")]
    BaseProof(Suite),
    /// There is nothing to derive from.
    #[error("the document has no ecdsa-sd-2023 or bbs-2023 base proof")]
    NotDerivable,
    /// A JSON pointer matches nothing.
    #[error("the pointer `{0}` names nothing in the document")]
    Pointer(String),
    /// The signer's DID has no document.
    #[error(transparent)]
    Resolve(#[from] ResolveError),
    /// The verification method cannot be used.
    #[error(transparent)]
    Key(#[from] KeyError),
    /// A key could not be read or used.
    #[error(transparent)]
    Crypto(#[from] CryptoError),
    /// The system gave no random bytes.
    #[error("the system's randomness is unavailable")]
    Randomness,
}

impl LdError {
    /// Whether the same input may verify later.
    pub fn is_passing(&self) -> bool {
        matches!(self, Self::Resolve(error) if error.is_passing())
    }
}

impl From<LdError> for Fault {
    fn from(error: LdError) -> Self {
        Self { passing: error.is_passing(), why: error.to_string() }
    }
}
