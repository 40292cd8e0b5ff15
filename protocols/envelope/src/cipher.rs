//! Content encryption and key wrapping, on `askar-crypto`.

use askar_crypto::Error;
use askar_crypto::alg::{AesTypes, AnyKey, AnyKeyCreate, Chacha20Types, KeyAlg};
use askar_crypto::encrypt::KeyAeadInPlace;
use askar_crypto::kdf::concat::{ConcatKDF, ConcatKDFParams};
use askar_crypto::repr::ToSecretBytes;
use serde_json::Value;
use sha2::Sha256;
use zeroize::Zeroizing;

use crate::encoding::decoded;
use crate::error::OpenError;

/// A content encryption algorithm.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Cipher {
    /// AES-256-CBC with HMAC-SHA-512, the only one that authcrypt may use.
    #[default]
    A256CbcHs512,
    /// AES-256-GCM.
    A256Gcm,
    /// XChaCha20-Poly1305.
    Xc20p,
}

impl Cipher {
    /// Every supported algorithm.
    pub const ALL: [Self; 3] = [Self::A256CbcHs512, Self::A256Gcm, Self::Xc20p];

    /// The `enc` header.
    pub fn name(self) -> &'static str {
        match self {
            Self::A256CbcHs512 => "A256CBC-HS512",
            Self::A256Gcm => "A256GCM",
            Self::Xc20p => "XC20P",
        }
    }

    fn askar(self) -> KeyAlg {
        match self {
            Self::A256CbcHs512 => KeyAlg::Aes(AesTypes::A256CbcHs512),
            Self::A256Gcm => KeyAlg::Aes(AesTypes::A256Gcm),
            Self::Xc20p => KeyAlg::Chacha20(Chacha20Types::XC20P),
        }
    }
}

/// Encrypted content.
pub(crate) struct Content {
    pub iv: Vec<u8>,
    pub ciphertext: Vec<u8>,
    pub tag: Vec<u8>,
}

impl Content {
    pub fn of(layer: &Value) -> Result<Self, OpenError> {
        let (iv, ciphertext) = (decoded(layer, "iv")?, decoded(layer, "ciphertext")?);
        Ok(Self { iv, ciphertext, tag: decoded(layer, "tag")? })
    }
}

/// The key that encrypts one message.
pub(crate) struct ContentKey(Box<AnyKey>);

impl ContentKey {
    pub fn generate(cipher: Cipher) -> Result<Self, Error> {
        AnyKeyCreate::random(cipher.askar()).map(Self)
    }

    /// The key of a v1 envelope.
    pub fn legacy(bytes: &[u8]) -> Result<Self, Error> {
        AnyKeyCreate::from_secret_bytes(KeyAlg::Chacha20(Chacha20Types::C20P), bytes).map(Self)
    }

    pub fn encrypt(&self, plaintext: &[u8], aad: &[u8]) -> Result<Content, Error> {
        let mut iv = vec![0; self.0.aead_params().nonce_length];
        askar_crypto::random::fill_random(&mut iv);
        let mut ciphertext = plaintext.to_vec();
        let length = self.0.encrypt_in_place(&mut ciphertext, &iv, aad)?;
        let tag = ciphertext.split_off(length);
        Ok(Content { iv, ciphertext, tag })
    }

    pub fn decrypt(&self, content: &Content, aad: &[u8]) -> Option<Vec<u8>> {
        // ECDH-1PU binds the tag into the key. A shortened tag, with the rest moved into the
        // ciphertext, would bind less of it.
        if content.tag.len() != self.0.aead_params().tag_length {
            return None;
        }
        let mut buffer = [&content.ciphertext[..], &content.tag].concat();
        self.0.decrypt_in_place(&mut buffer, &content.iv, aad).ok().map(|()| buffer)
    }
}

/// What the key derivation binds beside the shared secret.
pub(crate) struct Derivation<'a> {
    pub alg: &'a str,
    pub apu: &'a [u8],
    pub apv: &'a [u8],
    /// The content's tag, for ECDH-1PU.
    pub tag: Option<&'a [u8]>,
}

impl Derivation<'_> {
    pub fn wrap(&self, shared: &[u8], key: &ContentKey) -> Result<Vec<u8>, Error> {
        let (wrapping, mut buffer) = (self.wrapping_key(shared)?, key.0.to_secret_bytes()?);
        let mut nonce = vec![0; wrapping.aead_params().nonce_length];
        askar_crypto::random::fill_random(&mut nonce);
        wrapping.encrypt_in_place(&mut buffer, &nonce, &[])?;
        Ok([&nonce, &buffer[..]].concat())
    }

    pub fn unwrap(&self, shared: &[u8], wrapped: &[u8], cipher: Cipher) -> Option<ContentKey> {
        let key = self.wrapping_key(shared).ok()?;
        let (nonce, wrapped) = wrapped.split_at_checked(key.aead_params().nonce_length)?;
        let mut buffer = Zeroizing::new(wrapped.to_vec());
        key.decrypt_in_place(&mut *buffer, nonce, &[]).ok()?;
        AnyKeyCreate::from_secret_bytes(cipher.askar(), &buffer).ok().map(ContentKey)
    }

    fn wrapping_key(&self, shared: &[u8]) -> Result<Box<AnyKey>, Error> {
        let mut pub_info = 256_u32.to_be_bytes().to_vec();
        if let Some(tag) = self.tag {
            pub_info.extend((tag.len() as u32).to_be_bytes());
            pub_info.extend(tag);
        }
        let params = ConcatKDFParams {
            alg: self.alg.as_bytes(),
            apu: self.apu,
            apv: self.apv,
            pub_info: &pub_info,
            prv_info: &[],
        };
        let mut key = Zeroizing::new([0; 32]);
        ConcatKDF::<Sha256>::derive_key(shared, params, &mut *key)?;
        // aries-framework-go wraps for X25519 keys with XChaCha20-Poly1305, the nonce in front.
        let wrap = if self.alg.ends_with("+XC20PKW") {
            Cipher::Xc20p.askar()
        } else {
            KeyAlg::Aes(AesTypes::A256Kw)
        };
        AnyKeyCreate::from_secret_bytes(wrap, &*key)
    }
}
