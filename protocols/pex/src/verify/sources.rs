//! What a verifier asks of the world around it.

use std::future::ready;

use nuncio_credentials::Fault;
use nuncio_credentials::status::Lists;
use nuncio_did::{PublicKey, Resolve};

use crate::schema::Schema;

/// Everything outside that a verifier asks.
pub trait Sources: Resolve + Lists {
    /// Succeeds if the decision point says that `issuer`, signing with `key`, is to be trusted.
    fn vouch(
        &self,
        issuer: &str,
        key: &PublicKey,
    ) -> impl Future<Output = Result<(), Fault>> + Send;

    /// The id of the issuer's record that lists `did`, by which a policy may name it.
    fn issuer_id(&self, _did: &str) -> impl Future<Output = Result<Option<String>, Fault>> + Send {
        ready(Ok(None))
    }

    /// The schema that the operator has stored for `url`.
    fn schema(&self, _url: &str) -> impl Future<Output = Result<Option<Schema>, Fault>> + Send {
        ready(Ok(None))
    }

    /// Whether `audience` is a name of the verifier, such as one of its DIDs.
    fn is_us(&self, _audience: &str) -> impl Future<Output = bool> + Send {
        ready(false)
    }
}
