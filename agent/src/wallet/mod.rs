//! The wallet: private keys and held credentials, encrypted in Askar.
//!
//! Askar is slow to search and never deletes what has expired, so records are fetched by name,
//! and protocol state is kept out of it.

mod identities;

use std::path::Path;
use std::sync::Arc;

use askar_storage::any::{AnyBackend, into_any_backend};
use askar_storage::entry::{EntryKind, EntryOperation};
use askar_storage::sqlite::SqliteStoreOptions;
use askar_storage::{Argon2Level, Backend, BackendSession, ErrorKind, KdfMethod, StoreKeyMethod};
use nuncio_did::Identity;
use zeroize::Zeroizing;

use crate::cache::Cache;
use crate::config::StoreKey;
use crate::error::{Error, Result};
use crate::text::random_bytes;

const PROFILE: &str = "default";
const SECRET: &str = "secret";
const CREDENTIAL: &str = "credential";

pub struct Wallet {
    askar: AnyBackend,
    identities: Cache<String, Arc<Identity>>,
    key_owners: Cache<String, String>,
}

impl Wallet {
    pub async fn open(path: &Path, key: &StoreKey) -> Result<Self, String> {
        let (method, text, source) = match key {
            StoreKey::Passphrase(text) => (
                StoreKeyMethod::DeriveKey(KdfMethod::Argon2i(Argon2Level::Moderate)),
                text,
                "NUNCIO_STORE_KEY",
            ),
            StoreKey::Raw(text) => (StoreKeyMethod::RawKey, text, "store.key"),
        };
        // The driver reads the path as a URL.
        let location = path.to_string_lossy().replace('%', "%25").replace('?', "%3F");
        let opened = SqliteStoreOptions::from_path(&location)
            .provision(method, text.as_str().into(), Some(PROFILE.into()), false)
            .await;
        match opened {
            Ok(backend) => Ok(Self {
                askar: into_any_backend(backend),
                identities: Cache::new(4096),
                key_owners: Cache::new(4096),
            }),
            Err(error) if matches!(error.kind(), ErrorKind::Encryption | ErrorKind::Input) => {
                Err(format!("the store key is wrong: {source} does not open {}", path.display()))
            }
            Err(error) => Err(format!(
                "the wallet {} cannot be used: {}",
                path.display(),
                error.to_string().replace('\n', " ")
            )),
        }
    }

    pub async fn close(&self) -> Result<()> {
        self.askar.close().await.map_err(Error::storage)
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

    pub async fn remove_credential(&self, id: &str) -> Result<()> {
        self.remove(CREDENTIAL, id).await
    }

    async fn fetch(&self, category: &str, name: &str) -> Result<Option<Zeroizing<Vec<u8>>>> {
        let mut session = self.askar.session(None, false).map_err(Error::storage)?;
        let entry =
            session.fetch(EntryKind::Item, category, name, false).await.map_err(Error::storage)?;
        Ok(entry.map(|entry| Zeroizing::new(entry.value.to_vec())))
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
        let mut session = self.askar.session(None, false).map_err(Error::storage)?;
        match session.update(EntryKind::Item, operation, category, name, value, None, None).await {
            Err(error) if error.kind() != harmless => Err(Error::storage(error)),
            _ => session.close(true).await.map_err(Error::storage),
        }
    }
}

fn parse<T: serde::de::DeserializeOwned>(json: &[u8]) -> Result<T> {
    // The parser's message could quote a key, and this one is logged.
    serde_json::from_slice(json).map_err(|_| Error::storage("a wallet record cannot be read"))
}
