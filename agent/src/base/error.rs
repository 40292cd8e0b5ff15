//! Why a request or a message was refused.

use std::fmt;

use nuncio_credentials::Check;
use nuncio_did::ResolveError;
use nuncio_did::encoding::excerpt;
use nuncio_envelope::{OpenError, SealError};
use nuncio_machines::{DecodeError, WrongState};
use nuncio_pex::{DefinitionError, Rejected};
use serde::Serialize;
use utoipa::ToSchema;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Who has to do something about an error. HTTP turns it into a status, DIDComm into a code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Invalid,
    Unauthorized,
    Forbidden,
    NotFound,
    Conflict,
    Gone,
    TooLarge,
    /// The request took too long to arrive.
    Late,
    /// The caller must slow down.
    TooMany,
    /// Nothing is wrong with the input: try again.
    Unavailable,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Error {
    #[serde(skip)]
    pub kind: Kind,
    /// A sentence that names the cause.
    #[serde(rename = "error")]
    pub message: String,
    /// A fixed name in snake case.
    pub code: &'static str,
    /// The member of a definition that is at fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at: Option<String>,
    /// The checks of a verification that failed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub checks: Vec<Check>,
}

impl Error {
    pub fn new(kind: Kind, code: &'static str, message: impl ToString) -> Self {
        Self { kind, code, message: message.to_string(), at: None, checks: Vec::new() }
    }

    pub fn invalid(message: impl ToString) -> Self {
        Self::new(Kind::Invalid, "invalid_request", message)
    }

    pub fn unsupported(message: impl ToString) -> Self {
        Self::new(Kind::Invalid, "unsupported", message)
    }

    pub fn forbidden(message: impl ToString) -> Self {
        Self::new(Kind::Forbidden, "forbidden", message)
    }

    pub fn not_found(noun: &str, id: &str) -> Self {
        Self::new(Kind::NotFound, "not_found", format!("there is no {noun} `{}`", excerpt(id)))
    }

    pub fn duplicate(message: impl ToString) -> Self {
        Self::new(Kind::Conflict, "duplicate", message)
    }

    pub fn wrong_state(message: impl ToString) -> Self {
        Self::new(Kind::Conflict, "wrong_state", message)
    }

    pub fn unavailable(message: impl ToString) -> Self {
        Self::new(Kind::Unavailable, "unavailable", message)
    }

    /// A fault of the store. Its cause goes to the log, not to whoever asked.
    pub fn storage(cause: impl fmt::Display) -> Self {
        tracing::error!(%cause, "the store failed");
        Self::unavailable("the store cannot be used at the moment; the log has the cause")
    }

    /// For something that a request body names: the route exists, so the fault is the input's.
    pub fn in_body(self) -> Self {
        if self.kind == Kind::NotFound { Self { kind: Kind::Invalid, ..self } } else { self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl From<WrongState> for Error {
    fn from(error: WrongState) -> Self {
        Self::wrong_state(error)
    }
}

impl From<DecodeError> for Error {
    fn from(error: DecodeError) -> Self {
        Self::invalid(error)
    }
}

impl From<DefinitionError> for Error {
    fn from(error: DefinitionError) -> Self {
        Self { at: Some(error.at.clone()), ..Self::new(Kind::Invalid, "invalid_definition", error) }
    }
}

impl From<ResolveError> for Error {
    fn from(error: ResolveError) -> Self {
        Self::new(Kind::Invalid, "unresolvable_did", error)
    }
}

impl From<SealError> for Error {
    fn from(error: SealError) -> Self {
        Self::new(Kind::Invalid, "unusable_did", error)
    }
}

impl From<OpenError> for Error {
    fn from(error: OpenError) -> Self {
        if error.is_passing() {
            Self::unavailable(error)
        } else {
            Self::new(Kind::Invalid, "invalid_envelope", error)
        }
    }
}

impl From<Rejected> for Error {
    fn from(rejected: Rejected) -> Self {
        Self {
            checks: rejected.checks().list().to_vec(),
            ..Self::new(Kind::Invalid, "verification_failed", rejected.reason())
        }
    }
}
