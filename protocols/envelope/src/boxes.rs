//! NaCl's box and sealed box, in their two steps: a key agreement, and then a secret box.
//!
//! `askar-crypto` has them only whole, which would repeat a connection's static agreement for every
//! message. A test holds these against it.

use askar_crypto::encrypt::crypto_box::crypto_box_seal_nonce;
use crypto_secretbox::aead::Aead;
use crypto_secretbox::{Kdf, KeyInit, XSalsa20Poly1305};
use nuncio_did::{KeyType, PublicKey, SecretKey};
use zeroize::Zeroizing;

pub(crate) const NONCE_LENGTH: usize = 24;
const KEY_LENGTH: usize = 32;

/// What the two ends of one X25519 agreement encrypt with.
pub(crate) struct SharedBox(XSalsa20Poly1305);

impl SharedBox {
    /// The box between two lasting keys.
    pub fn between(ours: &SecretKey, theirs: &PublicKey) -> Option<Self> {
        Self::of(&ours.agree_static(theirs).ok()?)
    }

    pub fn close(&self, nonce: &[u8; NONCE_LENGTH], plaintext: &[u8]) -> Option<Vec<u8>> {
        self.0.encrypt(nonce.into(), plaintext).ok()
    }

    pub fn open(&self, nonce: &[u8], boxed: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
        let nonce: &[u8; NONCE_LENGTH] = nonce.try_into().ok()?;
        self.0.decrypt(nonce.into(), boxed).ok().map(Zeroizing::new)
    }

    fn of(shared: &[u8]) -> Option<Self> {
        let shared: &[u8; KEY_LENGTH] = shared.try_into().ok()?;
        let key = Zeroizing::new(salsa20::Salsa20::kdf(shared.into(), &Default::default()));
        Some(Self(XSalsa20Poly1305::new(&key)))
    }
}

/// Boxes from a key that is used once, and puts that key in front.
pub(crate) fn seal(to: &PublicKey, plaintext: &[u8]) -> Option<Vec<u8>> {
    let ephemeral = SecretKey::generate(KeyType::X25519).ok()?;
    let public = ephemeral.public().to_bytes();
    let nonce = crypto_box_seal_nonce(&public, &to.to_bytes()).ok()?;
    let boxed = SharedBox::of(&ephemeral.agree(to).ok()?)?.close(&nonce, plaintext)?;
    Some([public, boxed].concat())
}

pub(crate) fn unseal(ours: &SecretKey, sealed: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
    let (ephemeral, boxed) = sealed.split_at_checked(KEY_LENGTH)?;
    let nonce = crypto_box_seal_nonce(ephemeral, &ours.public().to_bytes()).ok()?;
    let shared = ours.agree(&PublicKey::from_bytes(KeyType::X25519, ephemeral).ok()?).ok()?;
    SharedBox::of(&shared)?.open(&nonce, boxed)
}

#[cfg(test)]
mod tests {
    use askar_crypto::alg::x25519::X25519KeyPair;
    use askar_crypto::encrypt::crypto_box::{crypto_box, crypto_box_seal, crypto_box_seal_open};
    use askar_crypto::repr::KeySecretBytes;

    use super::*;

    #[test]
    fn the_boxes_are_those_of_askar() {
        let [ours, theirs, other] = [(); 3].map(|()| SecretKey::generate(KeyType::X25519).unwrap());
        let askar = |key: &SecretKey| X25519KeyPair::from_secret_bytes(&key.to_bytes()).unwrap();
        let (nonce, mut boxed) = ([7; NONCE_LENGTH], b"words".to_vec());
        crypto_box(&askar(&theirs), &askar(&ours), &mut boxed, &nonce).unwrap();
        let with = |peer: &SecretKey| SharedBox::between(&ours, peer.public()).unwrap();
        assert_eq!(with(&theirs).close(&nonce, b"words").unwrap(), boxed);
        assert!(with(&other).open(&nonce, &boxed).is_none());
        assert_eq!(*with(&theirs).open(&nonce, &boxed).unwrap(), b"words");
        assert!(with(&theirs).open(&nonce, &boxed[..9]).is_none());

        let sealed = seal(theirs.public(), b"words").unwrap();
        assert_eq!(crypto_box_seal_open(&askar(&theirs), &sealed).unwrap(), &b"words"[..]);
        let sealed = crypto_box_seal(&askar(&ours), b"words").unwrap();
        assert_eq!(*unseal(&ours, &sealed).unwrap(), b"words");
    }
}
