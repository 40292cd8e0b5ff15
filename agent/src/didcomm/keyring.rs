//! What the agent knows that opening an envelope needs.

use std::sync::{Arc, Mutex};

use nuncio_did::{Document, Identity, PublicKey, ResolveError};
use nuncio_envelope::Keyring;

use crate::base::cache::lock;
use crate::peers::connections;
use crate::runtime::agent::Agent;
use crate::runtime::work::Work;

/// The agent's keys. It notes the DIDs and keys that it was asked for in vain, since those may be
/// in a user's wallet.
pub struct Keys<'a> {
    agent: &'a Agent,
    missed: Mutex<Vec<String>>,
}

impl<'a> Keys<'a> {
    pub fn of(agent: &'a Agent) -> Self {
        Self { agent, missed: Mutex::default() }
    }

    pub fn missed(&self) -> Vec<String> {
        lock(&self.missed).clone()
    }

    fn note(
        &self,
        name: &str,
        found: crate::base::error::Result<Found>,
    ) -> Result<Found, ResolveError> {
        if matches!(found, Ok(None)) {
            lock(&self.missed).push(name.to_owned());
        }
        found.map_err(|error| ResolveError::unavailable(name, error))
    }
}

type Found = Option<Arc<Identity>>;

impl Keyring for Keys<'_> {
    async fn identity(&self, did: &str) -> Result<Option<Arc<Identity>>, ResolveError> {
        self.note(did, self.agent.wallet.find_identity(did).await)
    }

    async fn identity_with(&self, key: &PublicKey) -> Result<Option<Arc<Identity>>, ResolveError> {
        self.note(&nuncio_did::verkey::name(key), self.agent.wallet.find_by_key(key).await)
    }

    async fn handed_over(
        &self,
        us: &Identity,
        did: &str,
    ) -> Result<Option<Arc<Document>>, ResolveError> {
        let found = connections::between(&Work::begin(self.agent, None), us.did(), did).await;
        let found = found.map_err(|error| ResolveError::unavailable(did, error))?;
        let relationship = found.map(|connection| connection.relationship);
        let json =
            relationship.filter(|one| one.their_did() == did).and_then(|one| one.their_document);
        json.map(|json| Document::handed_over(did, json).map(Arc::new)).transpose()
    }
}
