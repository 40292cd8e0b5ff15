//! Keys that stand alone. Each is kept as its did:key, and signs for any DID that lists it.

use std::sync::Arc;

use nuncio_did::method::key;
use nuncio_did::{Document, Identity, Purpose};

use crate::base::error::Result;
use crate::runtime::agent::Agent;

/// `document` with those of its signing keys that the wallet has.
pub async fn behind(agent: &Agent, document: Arc<Document>) -> Result<Identity> {
    let own = agent.wallet.find_identity(document.id()).await?;
    let mut secrets = own.map(|own| own.secrets().to_vec()).unwrap_or_default();
    for purpose in [Purpose::Authentication, Purpose::Assertion] {
        for method in document.methods(purpose) {
            let alone = agent.wallet.find_identity(&key::did_of(&method.key)).await?;
            secrets.extend(alone.and_then(|alone| alone.secret(&method.key).cloned()));
        }
    }
    Ok(Identity::new(document, secrets))
}

/// The wallet's identity as `did`: one that was made here, or a stored document whose
/// authentication key it has. Nothing is fetched.
pub async fn identity(agent: &Agent, did: &str) -> Result<Option<Arc<Identity>>> {
    if let Some(own) = agent.wallet.find_identity(did).await? {
        return Ok(Some(own));
    }
    let Some(document) = agent.resolver.stored(did).await? else { return Ok(None) };
    let identity = behind(agent, document).await?;
    let can_sign = identity.keys(Purpose::Authentication).next().is_some();
    Ok(can_sign.then(|| Arc::new(identity)))
}
