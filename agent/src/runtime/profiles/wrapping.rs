//! A profile's key, wrapped by a passphrase or by a token.

use argon2::{Algorithm, Argon2, Params, Version};
use nuncio_did::encoding::{base64url, from_base64url};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha512};
use tokio::sync::Semaphore;
use zeroize::Zeroizing;

use crate::base::error::{Error, Result};
use crate::base::text::{bounded, random_bytes};
use crate::storage::records::Vault;

pub type Key = Zeroizing<[u8; 64]>;

/// The second choice of RFC 9106: Argon2id over 64 MiB, in three passes.
const MEMORY_KIB: u32 = 64 << 10;
const PASSES: u32 = 3;
const LANES: u32 = 4;
const MAX_PASSPHRASE: usize = 1024;

/// Bounds the memory that stretching takes.
static STRETCHING: Semaphore = Semaphore::const_new(2);

/// A key under a passphrase. It keeps its costs, so that later ones may have others.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Locked {
    salt: [u8; 16],
    memory_kib: u32,
    passes: u32,
    lanes: u32,
    wrapped: String,
}

impl Locked {
    pub async fn new(key: &Key, passphrase: &str, wallet: &str) -> Result<Self> {
        bounded("the passphrase", Some(passphrase), MAX_PASSPHRASE)?;
        if passphrase.is_empty() {
            return Err(Error::invalid("localKMSPassphrase must not be empty"));
        }
        let costs = Self {
            salt: random_bytes(),
            memory_kib: MEMORY_KIB,
            passes: PASSES,
            lanes: LANES,
            wrapped: String::new(),
        };
        Ok(Self { wrapped: wrap(key, &costs.stretch(passphrase).await?, wallet)?, ..costs })
    }

    /// None if the passphrase is wrong.
    pub async fn open(&self, passphrase: &str, wallet: &str) -> Result<Option<Key>> {
        Ok(unwrap(&self.wrapped, &self.stretch(passphrase).await?, wallet))
    }

    async fn stretch(&self, passphrase: &str) -> Result<Key> {
        let place = STRETCHING.acquire().await.map_err(Error::storage)?;
        let params = Params::new(self.memory_kib, self.passes, self.lanes, None);
        let argon2 =
            Argon2::new(Algorithm::Argon2id, Version::V0x13, params.map_err(Error::storage)?);
        let (passphrase, salt) = (Zeroizing::new(passphrase.to_owned()), self.salt);
        let stretched = tokio::task::spawn_blocking(move || {
            let (_place, mut key) = (place, Zeroizing::new([0; 64]));
            argon2.hash_password_into(passphrase.as_bytes(), &salt, &mut *key).map(|()| key)
        });
        stretched.await.map_err(Error::storage)?.map_err(Error::storage)
    }
}

/// A token is random, and so needs no stretching.
pub fn of_token(token: &str) -> Key {
    Zeroizing::new(Sha512::digest(token).into())
}

pub fn wrap(key: &Key, by: &Key, wallet: &str) -> Result<String> {
    Ok(base64url(Vault::new(by)?.seal("profiles", wallet, &**key)?))
}

pub fn unwrap(wrapped: &str, by: &Key, wallet: &str) -> Option<Key> {
    let key = Vault::new(by).ok()?.try_open("profiles", wallet, &from_base64url(wrapped)?)?;
    Zeroizing::new(key)[..].try_into().ok().map(Zeroizing::new)
}
