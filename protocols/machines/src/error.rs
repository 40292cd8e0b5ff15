//! Why a machine does not take an input.

use nuncio_envelope::MessageError;

/// The input does not fit the state. Nothing has changed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{input} is not possible in the state `{state}`")]
pub struct WrongState {
    /// What was tried.
    pub input: &'static str,
    /// The state that refused it.
    pub state: &'static str,
}

/// A message does not have what its type needs.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct DecodeError(pub(crate) String);

impl DecodeError {
    pub(crate) fn new(why: impl Into<String>) -> Self {
        Self(why.into())
    }
}

impl From<MessageError> for DecodeError {
    fn from(error: MessageError) -> Self {
        Self(error.to_string())
    }
}
