//! Why an envelope could not be opened or sealed.

use nuncio_did::json::JsonError;
use nuncio_did::{CryptoError, JwtError, KeyError, ResolveError};

/// Why an envelope was refused.
#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    /// A layer is not JSON, or nests too deeply.
    #[error("the envelope cannot be read: {0}")]
    Json(#[from] JsonError),
    /// A layer lacks a member or has a wrong one.
    #[error("the envelope is malformed: {0}")]
    Malformed(String),
    /// An algorithm or extension is not supported.
    #[error("{0} is not supported")]
    Unsupported(String),
    /// There are too many layers.
    #[error("the envelope has more than {0} layers (limits.envelope_layers)")]
    TooManyLayers(usize),
    /// There are too many recipients.
    #[error("the envelope has more than {0} recipients (limits.envelope_recipients)")]
    TooManyRecipients(usize),
    /// The outermost layer is not encrypted.
    #[error("only encrypted messages are taken")]
    NotEncrypted,
    /// No recipient key is ours.
    #[error("the envelope is not encrypted to a key of this agent")]
    NotForUs,
    /// The key did not unwrap, or the content was changed.
    #[error("the envelope does not decrypt")]
    Decryption,
    /// The signature is wrong.
    #[error("the message's signature does not verify")]
    Signature,
    /// `from`, the encrypting key and the signing key do not all belong to one DID.
    #[error("`from` is not the DID of the key that sent the message")]
    ForgedSender,
    /// `to` leaves us out.
    #[error("`to` does not name the DID that the message was encrypted to")]
    Misaddressed,
    /// `expires_time` has passed.
    #[error("the message has expired (`expires_time`)")]
    Expired,
    /// The `from_prior` header does not hold.
    #[error("`from_prior` is refused: {0}")]
    Rotation(String),
    /// The plaintext is not a message.
    #[error(transparent)]
    Message(#[from] MessageError),
    /// A DID did not resolve.
    #[error(transparent)]
    Did(#[from] ResolveError),
    /// A key id gives no usable key.
    #[error(transparent)]
    Key(#[from] KeyError),
    /// A key is invalid or on the wrong curve.
    #[error(transparent)]
    Crypto(#[from] CryptoError),
}

impl OpenError {
    /// Whether the same envelope may open later.
    pub fn is_passing(&self) -> bool {
        matches!(self, Self::Did(error) if error.is_passing())
    }

    pub(crate) fn malformed(why: impl Into<String>) -> Self {
        Self::Malformed(why.into())
    }
}

impl From<JwtError> for OpenError {
    fn from(error: JwtError) -> Self {
        Self::Rotation(error.to_string())
    }
}

/// Why a message could not be sealed.
#[derive(Debug, thiserror::Error)]
pub enum SealError {
    /// The recipient lists no key that can be encrypted to.
    #[error("the recipient has no key agreement key on a supported curve")]
    NoRecipientKey,
    /// Sender and recipient have no curve in common.
    #[error("sender and recipient have no key agreement curve in common")]
    NoCommonCurve,
    /// The sender has no authentication key.
    #[error("the sender has no authentication key")]
    NoSigningKey,
    /// A key id gives no usable key.
    #[error(transparent)]
    Key(#[from] KeyError),
    /// A key could not be used.
    #[error(transparent)]
    Crypto(#[from] CryptoError),
    /// A library refused its input.
    #[error("the message could not be sealed: {0}")]
    Library(String),
}

impl From<askar_crypto::Error> for SealError {
    fn from(error: askar_crypto::Error) -> Self {
        Self::Library(error.to_string())
    }
}

/// Why JSON is not a message.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum MessageError {
    /// It is not an object.
    #[error("a message must be a JSON object")]
    NotAnObject,

    /// A header is missing or of the wrong kind.
    #[error("the message's `{0}` must be {1}")]
    Field(&'static str, &'static str),
    /// An attachment's content cannot be had.
    #[error("an attachment cannot be read: {0}")]
    Attachment(String),
}
