//! Why a DID has no document.

use crate::encoding::excerpt;

/// Why a DID has no document. Each variant carries the DID, shortened.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ResolveError {
    /// The DID or its document is malformed.
    #[error("the DID `{0}` is invalid: {1}")]
    Invalid(String, String),
    /// The DID's method is not supported.
    #[error("the method of the DID `{0}` is not supported")]
    Unsupported(String),
    /// There is no document, and asking again will not change that.
    #[error("the DID `{0}` cannot be resolved: {1}")]
    NotFound(String, String),
    /// The document could not be had just now.
    #[error("the DID `{0}` cannot be resolved at the moment: {1}")]
    Unavailable(String, String),
    /// Its host says that there is no document, but has not said so for long. A host that is being
    /// deployed anew answers so for some seconds.
    #[error("the DID `{0}` cannot be resolved at the moment: {1}")]
    Missing(String, String),
    /// Something failed under a cached document, and no newer one could be had just now.
    #[error("{0}")]
    Stale(String),
}

impl ResolveError {
    /// The DID or its document is malformed.
    pub fn invalid(did: &str, why: impl ToString) -> Self {
        Self::Invalid(excerpt(did), why.to_string())
    }

    /// There is no document.
    pub fn not_found(did: &str, why: impl ToString) -> Self {
        Self::NotFound(excerpt(did), why.to_string())
    }

    /// The document could not be had just now.
    pub fn unavailable(did: &str, why: impl ToString) -> Self {
        Self::Unavailable(excerpt(did), why.to_string())
    }

    /// Whether a later attempt may succeed.
    pub fn is_passing(&self) -> bool {
        matches!(self, Self::Unavailable(..) | Self::Missing(..) | Self::Stale(_))
    }
}
