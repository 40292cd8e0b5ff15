//! From a DID to its document.

use std::sync::Arc;

use crate::Document;
use crate::encoding::excerpt;
use crate::method::{jwk, key, peer2, peer4, prism};

const MAX_DID_LENGTH: usize = 16 * 1024;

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
        matches!(self, Self::Unavailable(..))
    }
}

/// A source of DID documents.
pub trait Resolve: Sync {
    /// The document of `did`.
    fn resolve(
        &self,
        did: &str,
    ) -> impl Future<Output = Result<Arc<Document>, ResolveError>> + Send;
}

/// The resolver that knows only [`resolve_local`].
#[derive(Clone, Copy, Debug)]
pub struct Local;

impl Resolve for Local {
    async fn resolve(&self, did: &str) -> Result<Arc<Document>, ResolveError> {
        resolve_local(did).map(Arc::new)
    }
}

/// Resolves did:key, did:jwk, did:peer:0, did:peer:2, and the long forms of did:peer:4 and did:prism.
pub fn resolve_local(did: &str) -> Result<Document, ResolveError> {
    if !is_did(did) {
        return Err(ResolveError::invalid(did, "it does not have the form did:method:id"));
    }
    if let Some(multibase) = did.strip_prefix("did:key:").or_else(|| did.strip_prefix("did:peer:0"))
    {
        return key::resolve(did, multibase);
    }
    match did {
        _ if did.starts_with(jwk::PREFIX) => jwk::resolve(did),
        _ if did.starts_with(peer2::PREFIX) => peer2::resolve(did),
        _ if did.starts_with(peer4::PREFIX) => peer4::resolve(did),
        _ if did.starts_with(prism::PREFIX) => prism::resolve(did),
        _ => Err(ResolveError::Unsupported(excerpt(did))),
    }
}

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
