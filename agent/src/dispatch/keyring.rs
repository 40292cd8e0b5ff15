//! What the agent knows that opening an envelope needs.

use std::sync::Arc;

use nuncio_did::{Document, Identity, PublicKey, ResolveError};
use nuncio_envelope::Keyring;

use crate::agent::{Agent, Work};
use crate::connections;

impl Keyring for Agent {
    async fn identity(&self, did: &str) -> Result<Option<Arc<Identity>>, ResolveError> {
        self.wallet.find_identity(did).await.map_err(|error| ResolveError::unavailable(did, error))
    }

    async fn identity_with(&self, key: &PublicKey) -> Result<Option<Arc<Identity>>, ResolveError> {
        let found = self.wallet.find_by_key(key).await;
        found.map_err(|error| ResolveError::unavailable(&nuncio_did::verkey::name(key), error))
    }

    async fn handed_over(
        &self,
        us: &Identity,
        did: &str,
    ) -> Result<Option<Arc<Document>>, ResolveError> {
        let found = connections::between(&Work::begin(self, None), us.did(), did).await;
        let found = found.map_err(|error| ResolveError::unavailable(did, error))?;
        let relationship = found.map(|connection| connection.relationship);
        let json =
            relationship.filter(|one| one.their_did() == did).and_then(|one| one.their_document);
        json.map(|json| Document::handed_over(did, json).map(Arc::new)).transpose()
    }
}
