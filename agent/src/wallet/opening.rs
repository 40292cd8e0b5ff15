//! Opening and closing the Askar store.

use std::path::Path;

use askar_storage::any::into_any_backend;
use askar_storage::sqlite::SqliteStoreOptions;
use askar_storage::{Argon2Level, Backend, ErrorKind, KdfMethod, StoreKeyMethod};

use super::Wallet;
use crate::config::StoreKey;
use crate::error::{Error, Result};

const PROFILE: &str = "default";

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
            Ok(backend) => Ok(Self::new(into_any_backend(backend), None)),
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
}
