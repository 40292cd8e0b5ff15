//! From a DID to its document.

use std::sync::Arc;

use crate::document::Document;
use crate::encoding::excerpt;
use crate::error::ResolveError;
use crate::method::{jwk, key, peer2, peer4, prism};
use crate::spelling::is_did;

/// A source of DID documents.
pub trait Resolve: Sync {
    /// The document of `did`.
    fn resolve(
        &self,
        did: &str,
    ) -> impl Future<Output = Result<Arc<Document>, ResolveError>> + Send;

    /// The document of `did` as it is now, if `stale` came from a cache and may have changed since.
    fn resolve_again(
        &self,
        _did: &str,
        _stale: &Document,
    ) -> impl Future<Output = Result<Option<Arc<Document>>, ResolveError>> + Send {
        std::future::ready(Ok(None))
    }
}

/// Tries `attempt` on the document of `did`. Before a failure is final, it is tried once more on
/// a newer document, since the DID may have a new key. An outer error is the resolver's.
pub async fn with_document<T, E: std::fmt::Display>(
    resolver: &impl Resolve,
    did: &str,
    mut attempt: impl FnMut(&Arc<Document>) -> Result<T, E>,
    may_be_stale: impl Fn(&E) -> bool,
) -> Result<Result<T, E>, ResolveError> {
    let document = resolver.resolve(did).await?;
    match attempt(&document) {
        Err(error) if may_be_stale(&error) => match resolver.resolve_again(did, &document).await {
            Ok(newer) => Ok(newer.map_or(Err(error), |newer| attempt(&newer))),
            Err(ResolveError::Unavailable(_, why) | ResolveError::Missing(_, why)) => {
                Err(ResolveError::Stale(format!(
                    "{error}; if its DID document has just changed, try again ({why})"
                )))
            }
            Err(other) => Err(other),
        },
        result => Ok(result),
    }
}

/// A resolver whose documents have only the keys that count at one instant.
#[derive(Clone, Copy, Debug)]
pub struct At<'r, R> {
    /// Where the documents come from.
    pub resolver: &'r R,
    /// Milliseconds since 1970.
    pub now: i64,
}

impl<R: Resolve> Resolve for At<'_, R> {
    async fn resolve(&self, did: &str) -> Result<Arc<Document>, ResolveError> {
        Ok(self.resolver.resolve(did).await?.at(self.now))
    }

    async fn resolve_again(
        &self,
        did: &str,
        stale: &Document,
    ) -> Result<Option<Arc<Document>>, ResolveError> {
        Ok(self.resolver.resolve_again(did, stale).await?.map(|newer| newer.at(self.now)))
    }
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
