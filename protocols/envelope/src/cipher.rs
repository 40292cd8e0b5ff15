//! Content encryption and key wrapping, on `askar-crypto`.

use askar_crypto::Error;
use askar_crypto::alg::{AesTypes, AnyKey, AnyKeyCreate, Chacha20Types, KeyAlg};
use askar_crypto::encrypt::KeyAeadInPlace;
use askar_crypto::kdf::concat::{ConcatKDF, ConcatKDFParams};
use askar_crypto::repr::ToSecretBytes;
use sha2::Sha256;
use zeroize::Zeroizing;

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

/// The key that encrypts one message.
pub(crate) struct ContentKey(Box<AnyKey>);

impl ContentKey {
    pub fn generate(cipher: Cipher) -> Result<Self, Error> {
        AnyKeyCreate::random(cipher.askar()).map(Self)
    }

    pub fn encrypt(&self, plaintext: &[u8], aad: &[u8]) -> Result<Content, Error> {
        let mut iv = vec![0; self.0.aead_params().nonce_length];
        askar_crypto::random::fill_random(&mut iv);
        let mut ciphertext = plaintext.to_vec();
        let length = self.0.encrypt_in_place(&mut ciphertext, &iv, aad)?;
        let tag = ciphertext.split_off(length);
        Ok(Content { iv, ciphertext, tag })
    }

    pub fn decrypt(&self, content: Content, aad: &[u8]) -> Option<Vec<u8>> {
        // ECDH-1PU binds the tag into the key. A shortened tag, with the rest moved into the
        // ciphertext, would bind less of it.
        if content.tag.len() != self.0.aead_params().tag_length {
            return None;
        }
        let mut buffer = content.ciphertext;
        buffer.extend(content.tag);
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
        let mut buffer = key.0.to_secret_bytes()?;
        self.wrapping_key(shared)?.encrypt_in_place(&mut buffer, &[], &[])?;
        Ok(buffer.to_vec())
    }

    pub fn unwrap(&self, shared: &[u8], wrapped: &[u8], cipher: Cipher) -> Option<ContentKey> {
        let mut buffer = Zeroizing::new(wrapped.to_vec());
        self.wrapping_key(shared).ok()?.decrypt_in_place(&mut *buffer, &[], &[]).ok()?;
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
        AnyKeyCreate::from_secret_bytes(KeyAlg::Aes(AesTypes::A256Kw), &*key)
    }
}
