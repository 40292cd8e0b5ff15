//! The wallet: private keys and held credentials, encrypted in Askar.
//!
//! Askar is slow to search and never deletes what has expired, so records are fetched by name,
//! and protocol state is kept out of it.

pub mod askar;
pub mod contents;
mod identities;

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use askar_storage::any::{AnyBackend, AnyBackendSession};
use askar_storage::entry::{Entry, EntryKind, EntryOperation};
use askar_storage::{Backend, BackendSession, ErrorKind};
use nuncio_did::Identity;
use zeroize::Zeroizing;

use super::records::{Changes, Vault, Watch};
use crate::base::cache::Cache;
use crate::base::error::{Error, Result};
use crate::base::text::random_bytes;

const SECRET: &str = "secret";
const CREDENTIAL: &str = "credential";

pub struct Wallet {
    askar: AnyBackend,
    user: Option<User>,
    changes: Arc<Changes>,
    /// Tells that some node has removed an identity, which the cache may have.
    removals: Mutex<Watch>,
    identities: Cache<String, Arc<Identity>>,
    key_owners: Cache<String, String>,
}

/// Askar wraps each profile's key with the store key. So a user's records are sealed, and their
/// names hashed, under a key of the user's own before Askar sees them.
struct User {
    profile: String,
    vault: Vault,
}

impl Wallet {
    fn new(askar: AnyBackend, user: Option<User>, changes: Arc<Changes>) -> Self {
        let removals = Mutex::new(changes.watch([removals_of(user.as_ref())]));
        Self {
            askar,
            user,
            changes,
            removals,
            identities: Cache::new(4096),
            key_owners: Cache::new(4096),
        }
    }

    /// The wallet of a user's profile, under that profile's own key.
    pub fn of_profile(&self, profile: &str, key: &[u8; 64]) -> Result<Self> {
        let user = User { profile: profile.to_owned(), vault: Vault::new(key)? };
        Ok(Self::new(self.askar.clone(), Some(user), self.changes.clone()))
    }

    pub async fn create_profile(&self, profile: &str) -> Result<()> {
        self.askar.create_profile(Some(profile.to_owned())).await.map(drop).map_err(Error::storage)
    }

    pub async fn erase_profile(&self, profile: &str) -> Result<()> {
        self.askar.remove_profile(profile.to_owned()).await.map(drop).map_err(Error::storage)
    }

    /// The key under which protocol state is encrypted. The first call makes it.
    pub async fn state_key(&self) -> Result<Zeroizing<[u8; 64]>> {
        const NAME: &str = "state";
        if self.fetch(SECRET, NAME).await?.is_none() {
            self.insert(SECRET, NAME, &*Zeroizing::new(random_bytes::<64>())).await?;
        }
        let key = self.fetch(SECRET, NAME).await?.and_then(|key| key[..].try_into().ok());
        key.map(Zeroizing::new).ok_or_else(|| Error::storage("the wallet's state key is damaged"))
    }

    pub async fn add_credential(&self, id: &str, encoded: &serde_json::Value) -> Result<()> {
        self.insert(CREDENTIAL, id, encoded.to_string().as_bytes()).await
    }

    pub async fn credential(&self, id: &str) -> Result<Option<serde_json::Value>> {
        self.fetch(CREDENTIAL, id).await?.map(|json| parse(&json)).transpose()
    }

    /// Every credential, under the name that [`Self::listed_as`] gives.
    pub async fn credentials(&self) -> Result<HashMap<String, serde_json::Value>> {
        let mut session = self.session()?;
        let all = session.fetch_all(
            Some(EntryKind::Item),
            Some(CREDENTIAL),
            None,
            None,
            None,
            false,
            false,
        );
        let read = |entry: Entry| Ok((entry.name.clone(), parse(&self.unseal(&entry)?)?));
        all.await.map_err(Error::storage)?.into_iter().map(read).collect()
    }

    pub fn listed_as(&self, credential_id: &str) -> String {
        self.stored_name(CREDENTIAL, credential_id)
    }

    pub async fn remove_credential(&self, id: &str) -> Result<()> {
        self.remove(CREDENTIAL, id).await
    }

    async fn fetch(&self, category: &str, name: &str) -> Result<Option<Zeroizing<Vec<u8>>>> {
        let name = self.stored_name(category, name);
        let entry = self.session()?.fetch(EntryKind::Item, category, &name, false).await;
        entry.map_err(Error::storage)?.map(|entry| self.unseal(&entry)).transpose()
    }

    fn session(&self) -> Result<AnyBackendSession> {
        let profile = self.user.as_ref().map(|user| user.profile.clone());
        self.askar.session(profile, false).map_err(Error::storage)
    }

    fn stored_name(&self, category: &str, name: &str) -> String {
        match &self.user {
            Some(user) => user.vault.blind(&[category, name]),
            None => name.to_owned(),
        }
    }

    fn unseal(&self, entry: &Entry) -> Result<Zeroizing<Vec<u8>>> {
        Ok(Zeroizing::new(match &self.user {
            Some(user) => user.vault.open(&entry.category, &entry.name, &entry.value)?,
            None => entry.value.to_vec(),
        }))
    }

    /// Adds a record. One that is there already stays as it is.
    async fn insert(&self, category: &str, name: &str, value: &[u8]) -> Result<()> {
        self.update(EntryOperation::Insert, category, name, Some(value), ErrorKind::Duplicate).await
    }

    async fn remove(&self, category: &str, name: &str) -> Result<()> {
        self.update(EntryOperation::Remove, category, name, None, ErrorKind::NotFound).await
    }

    async fn update(
        &self,
        operation: EntryOperation,
        category: &str,
        name: &str,
        value: Option<&[u8]>,
        harmless: ErrorKind,
    ) -> Result<()> {
        let (mut session, name) = (self.session()?, self.stored_name(category, name));
        let seal = |(user, value): (&User, &[u8])| user.vault.seal(category, &name, value);
        let sealed = self.user.as_ref().zip(value).map(seal).transpose()?;
        let value = sealed.as_deref().or(value);
        match session.update(EntryKind::Item, operation, category, &name, value, None, None).await {
            Err(error) if error.kind() != harmless => Err(Error::storage(error)),
            _ => session.close(true).await.map_err(Error::storage),
        }
    }
}

fn removals_of(user: Option<&User>) -> String {
    format!("{}/identities", user.map_or("", |user| &user.profile))
}

fn parse<T: serde::de::DeserializeOwned>(json: &[u8]) -> Result<T> {
    // The parser's message could quote a key, and this one is logged.
    serde_json::from_slice(json).map_err(|_| Error::storage("a wallet record cannot be read"))
}
