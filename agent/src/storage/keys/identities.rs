//! Our DIDs and their keys.

use std::collections::BTreeSet;
use std::sync::Arc;

use nuncio_did::encoding::{base64url, excerpt, from_base64url};
use nuncio_did::method::web;
use nuncio_did::{
    Document, Identity, KeyType, PublicKey, SecretKey, canonical, needs_document, resolve_local,
    verkey,
};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use zeroize::{Zeroize, Zeroizing};

use super::{Wallet, parse, removals_of};
use crate::base::cache::lock;
use crate::base::error::{Error, Result};

const IDENTITY: &str = "identity";
/// From the name of a key to its DID.
const KEY: &str = "key";

#[derive(Serialize, Deserialize)]
struct StoredIdentity {
    did: String,
    /// Present where the DID does not hold it.
    document: Option<Value>,
    keys: Vec<(KeyType, String)>,
}

impl Drop for StoredIdentity {
    fn drop(&mut self) {
        self.keys.iter_mut().for_each(|(_, secret)| secret.zeroize());
    }
}

impl StoredIdentity {
    fn restore(&self) -> Option<Identity> {
        let document = match &self.document {
            Some(json) => Document::parse(&self.did, json.clone()),
            None => resolve_local(&self.did),
        };
        let key = |(kind, secret): &(KeyType, String)| {
            SecretKey::from_bytes(*kind, &Zeroizing::new(from_base64url(secret)?)).ok()
        };
        Some(Identity::new(document.ok()?, self.keys.iter().map(key).collect::<Option<_>>()?))
    }
}

impl Wallet {
    /// Makes the keys durable. Call it before the commit that refers to the DID.
    pub async fn add_identity(&self, identity: &Identity) -> Result<()> {
        let stored = StoredIdentity {
            did: identity.did().to_owned(),
            document: (identity.did().starts_with(web::PREFIX) || needs_document(identity.did()))
                .then(|| identity.document().json().clone()),
            keys: identity
                .secrets()
                .iter()
                .map(|key| (key.public().kind(), base64url(&*key.to_bytes())))
                .collect(),
        };
        let json = Zeroizing::new(serde_json::to_vec(&stored).map_err(Error::storage)?);
        self.insert(IDENTITY, canonical(identity.did()), &json).await
    }

    /// Like [`Self::add_identity`], for a DID that an envelope may name by its keys alone.
    pub async fn add_addressable(&self, identity: &Identity) -> Result<()> {
        self.add_identity(identity).await?;
        for name in key_names(identity) {
            self.insert(KEY, &name, identity.did().as_bytes()).await?;
        }
        Ok(())
    }

    pub async fn find_by_key(&self, key: &PublicKey) -> Result<Option<Arc<Identity>>> {
        let name = verkey::name(key);
        if let Some(did) = self.key_owners.get(&name) {
            return self.find_identity(&did).await;
        }
        let Some(did) = self.fetch(KEY, &name).await? else { return Ok(None) };
        let did = String::from_utf8_lossy(&did).into_owned();
        self.key_owners.put(name, did.clone());
        self.find_identity(&did).await
    }

    pub async fn find_identity(&self, did: &str) -> Result<Option<Arc<Identity>>> {
        let name = canonical(did);
        if lock(&self.removals).has_changed() {
            self.identities.clear();
        }
        if let Some(identity) = self.identities.get(name) {
            return Ok(Some(identity));
        }
        let Some(json) = self.fetch(IDENTITY, name).await? else { return Ok(None) };
        let identity = parse::<StoredIdentity>(&json)?
            .restore()
            .ok_or_else(|| Error::storage("a DID in the wallet is damaged"))?;
        let identity = Arc::new(identity);
        self.identities.put(name.to_owned(), identity.clone());
        Ok(Some(identity))
    }

    pub async fn require_identity(&self, did: &str) -> Result<Arc<Identity>> {
        let refusal =
            || Error::invalid(format!("this agent does not hold the keys of `{}`", excerpt(did)));
        self.find_identity(did).await?.ok_or_else(refusal)
    }

    pub async fn remove_identity(&self, did: &str) -> Result<()> {
        for name in self.find_identity(did).await?.iter().flat_map(|identity| key_names(identity)) {
            self.remove(KEY, &name).await?;
        }
        self.remove(IDENTITY, canonical(did)).await?;
        self.changes.announce(&removals_of(self.user.as_ref()));
        Ok(())
    }
}

fn key_names(identity: &Identity) -> BTreeSet<String> {
    identity.messaging_secrets().map(|secret| verkey::name(secret.public())).collect()
}
