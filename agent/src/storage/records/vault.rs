//! Encryption of records, and keyed hashes for the columns that are searched.

use askar_crypto::alg::chacha20::{Chacha20Key, XC20P};
use askar_crypto::encrypt::KeyAeadInPlace;
use askar_crypto::repr::KeySecretBytes;
use hmac::{Hmac, Mac};
use nuncio_did::encoding::base64url;
use sha2::Sha256;

use crate::base::error::{Error, Result};
use crate::base::text::random_bytes;

const NONCE_LENGTH: usize = 24;

pub struct Vault {
    cipher: Chacha20Key<XC20P>,
    mac: Hmac<Sha256>,
    hashes_every_key: bool,
}

impl Vault {
    pub fn new(key: &[u8; 64]) -> Result<Self> {
        let (cipher, mac) = key.split_at(32);
        Ok(Self {
            cipher: Chacha20Key::from_secret_bytes(cipher).map_err(Error::storage)?,
            mac: Hmac::new_from_slice(mac).map_err(Error::storage)?,
            hashes_every_key: false,
        })
    }

    /// For a user's profile, of which the database shows no id or state.
    pub(super) fn hashing_every_key(self) -> Self {
        Self { hashes_every_key: true, ..self }
    }

    /// An id or a plain column as it is stored. PostgreSQL takes no NUL and indexes nothing long, so
    /// those are hashed.
    pub(super) fn key(&self, text: &str) -> String {
        if self.hashes_every_key || text.len() > 512 || text.contains('\0') || text.starts_with('#')
        {
            return format!("#{}", self.blind(&["#", text]));
        }
        text.to_owned()
    }

    /// The ciphertext is bound to its table and id, so it cannot be moved to another row.
    pub fn seal(&self, table: &str, id: &str, plaintext: &[u8]) -> Result<Vec<u8>> {
        let (nonce, mut sealed) = (random_bytes::<NONCE_LENGTH>(), plaintext.to_vec());
        self.cipher
            .encrypt_in_place(&mut sealed, &nonce, format!("{table}/{id}").as_bytes())
            .map_err(Error::storage)?;
        sealed.extend(nonce);
        Ok(sealed)
    }

    pub fn open(&self, table: &str, id: &str, sealed: &[u8]) -> Result<Vec<u8>> {
        let damaged = || Error::storage(format!("a record in {table} does not decrypt"));
        self.try_open(table, id, sealed).ok_or_else(damaged)
    }

    /// None under another key.
    pub fn try_open(&self, table: &str, id: &str, sealed: &[u8]) -> Option<Vec<u8>> {
        let (ciphertext, nonce) = sealed.split_last_chunk::<NONCE_LENGTH>()?;
        let mut plaintext = ciphertext.to_vec();
        self.cipher
            .decrypt_in_place(&mut plaintext, nonce, format!("{table}/{id}").as_bytes())
            .ok()?;
        Some(plaintext)
    }

    pub fn blind(&self, parts: &[&str]) -> String {
        let mut mac = self.mac.clone();
        for part in parts {
            mac.update(&(part.len() as u64).to_be_bytes());
            mac.update(part.as_bytes());
        }
        base64url(&mac.finalize().into_bytes()[..24])
    }
}
