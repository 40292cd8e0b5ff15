//! Public and secret keys. This is the only file that names the curve libraries.

use std::fmt;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use askar_crypto::alg::{AnyKey, AnyKeyCreate, EcCurves, KeyAlg, ed25519::Ed25519KeyPair};
use askar_crypto::kdf::KeyExchange;
use askar_crypto::repr::{KeySecretBytes, ToPublicBytes, ToSecretBytes};
use askar_crypto::sign::{KeySigVerify, KeySign};
use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::{agreement, rsa, signature};
use curve25519_dalek::edwards::CompressedEdwardsY;
use p521::elliptic_curve::rand_core::OsRng;
use p521::elliptic_curve::sec1::ToEncodedPoint;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;
use zkryptium::bbsplus::keys::{BBSplusPublicKey, BBSplusSecretKey};
use zkryptium::keys::pair::KeyPair;
use zkryptium::schemes::algorithms::BbsBls12381Sha256;

/// The sizes of RSA modulus that are taken.
const RSA_BITS: std::ops::RangeInclusive<usize> = 2048..=8192;

/// A curve, or RSA.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum KeyType {
    /// Signs with EdDSA.
    Ed25519,
    /// Agrees on keys.
    X25519,
    /// Signs with ES256 and agrees on keys.
    #[serde(rename = "P-256")]
    P256,
    /// Signs with ES384 and agrees on keys.
    #[serde(rename = "P-384")]
    P384,
    /// Agrees on keys, and verifies ES512.
    #[serde(rename = "P-521")]
    P521,
    /// Signs with ES256K.
    #[serde(rename = "secp256k1")]
    Secp256k1,
    /// Signs with BBS, which has no JOSE algorithm.
    #[serde(rename = "BLS12381G2")]
    Bls12381G2,
    /// Public keys only, which verify the RS and PS algorithms.
    #[serde(rename = "RSA")]
    Rsa,
}

impl KeyType {
    /// Every curve that serves JOSE or DIDComm, which leaves out BLS12-381 and RSA.
    pub const ALL: [Self; 6] =
        [Self::Ed25519, Self::X25519, Self::P256, Self::P384, Self::P521, Self::Secp256k1];

    /// The curve's name in a JWK.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ed25519 => "Ed25519",
            Self::X25519 => "X25519",
            Self::P256 => "P-256",
            Self::P384 => "P-384",
            Self::P521 => "P-521",
            Self::Secp256k1 => "secp256k1",
            Self::Bls12381G2 => "BLS12381G2",
            Self::Rsa => "RSA",
        }
    }

    /// The algorithm that keys on this curve sign with.
    pub fn algorithm(self) -> Option<Algorithm> {
        match self {
            Self::Ed25519 => Some(Algorithm::EdDsa),
            Self::P256 => Some(Algorithm::Es256),
            Self::P384 => Some(Algorithm::Es384),
            Self::Secp256k1 => Some(Algorithm::Es256K),
            Self::X25519 | Self::P521 | Self::Bls12381G2 | Self::Rsa => None,
        }
    }

    /// Whether keys of this type can have made a signature with `algorithm`.
    pub fn verifies(self, algorithm: Algorithm) -> bool {
        match self {
            Self::Rsa => algorithm.rsa().is_some(),
            Self::P521 => algorithm == Algorithm::Es512,
            _ => self.algorithm() == Some(algorithm),
        }
    }

    /// Whether DIDComm encrypts to this curve.
    pub fn agrees(self) -> bool {
        matches!(self, Self::X25519 | Self::P256 | Self::P384 | Self::P521)
    }

    /// Whether a DID made of one such key lists it for signing alone.
    pub(crate) fn only_signs(self) -> bool {
        matches!(self, Self::Bls12381G2 | Self::Rsa)
    }

    /// The curves that are left to Askar.
    fn askar(self) -> Option<KeyAlg> {
        match self {
            Self::Ed25519 => Some(KeyAlg::Ed25519),
            Self::P256 => Some(KeyAlg::EcCurve(EcCurves::Secp256r1)),
            Self::P384 => Some(KeyAlg::EcCurve(EcCurves::Secp384r1)),
            Self::Secp256k1 => Some(KeyAlg::EcCurve(EcCurves::Secp256k1)),
            Self::X25519 | Self::P521 | Self::Bls12381G2 | Self::Rsa => None,
        }
    }

    fn secret_length(self) -> usize {
        match self {
            Self::P384 => 48,
            Self::P521 => 66,
            _ => 32,
        }
    }
}

impl fmt::Display for KeyType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A JOSE signature algorithm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithm {
    /// Ed25519.
    EdDsa,
    /// ECDSA on P-256.
    Es256,
    /// ECDSA on secp256k1.
    Es256K,
    /// ECDSA on P-384.
    Es384,
    /// ECDSA on P-521, which is only verified.
    Es512,
    /// RSA PKCS #1 v1.5 with SHA-256.
    Rs256,
    /// RSA PKCS #1 v1.5 with SHA-384.
    Rs384,
    /// RSA PKCS #1 v1.5 with SHA-512.
    Rs512,
    /// RSA-PSS with SHA-256.
    Ps256,
    /// RSA-PSS with SHA-384.
    Ps384,
    /// RSA-PSS with SHA-512.
    Ps512,
}

impl Algorithm {
    /// Reads an `alg` header. `Ed25519` is the fully specified name of `EdDSA`.
    pub fn from_name(name: &str) -> Option<Self> {
        match name {
            "EdDSA" | "Ed25519" => Some(Self::EdDsa),
            "ES256" => Some(Self::Es256),
            "ES256K" => Some(Self::Es256K),
            "ES384" => Some(Self::Es384),
            "ES512" => Some(Self::Es512),
            "RS256" => Some(Self::Rs256),
            "RS384" => Some(Self::Rs384),
            "RS512" => Some(Self::Rs512),
            "PS256" => Some(Self::Ps256),
            "PS384" => Some(Self::Ps384),
            "PS512" => Some(Self::Ps512),
            _ => None,
        }
    }

    /// The `alg` header.
    pub fn name(self) -> &'static str {
        match self {
            Self::EdDsa => "EdDSA",
            Self::Es256 => "ES256",
            Self::Es256K => "ES256K",
            Self::Es384 => "ES384",
            Self::Es512 => "ES512",
            Self::Rs256 => "RS256",
            Self::Rs384 => "RS384",
            Self::Rs512 => "RS512",
            Self::Ps256 => "PS256",
            Self::Ps384 => "PS384",
            Self::Ps512 => "PS512",
        }
    }

    fn rsa(self) -> Option<&'static signature::RsaParameters> {
        match self {
            Self::Rs256 => Some(&signature::RSA_PKCS1_2048_8192_SHA256),
            Self::Rs384 => Some(&signature::RSA_PKCS1_2048_8192_SHA384),
            Self::Rs512 => Some(&signature::RSA_PKCS1_2048_8192_SHA512),
            Self::Ps256 => Some(&signature::RSA_PSS_2048_8192_SHA256),
            Self::Ps384 => Some(&signature::RSA_PSS_2048_8192_SHA384),
            Self::Ps512 => Some(&signature::RSA_PSS_2048_8192_SHA512),
            Self::EdDsa | Self::Es256 | Self::Es256K | Self::Es384 | Self::Es512 => None,
        }
    }
}

/// Why a key could not be read or used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CryptoError {
    /// The bytes are not a key on that curve.
    #[error("the bytes are not a valid {0} key")]
    Invalid(KeyType),
    /// The key is written in a form, or is of a type, that is not supported.
    #[error("unsupported key: {0}")]
    Unsupported(String),
    /// The curve has no signature algorithm.
    #[error("a {0} key cannot sign")]
    CannotSign(KeyType),
    /// The curves differ, or do no key agreement.
    #[error("a {0} key cannot agree on a secret with a {1} key")]
    CannotAgree(KeyType, KeyType),
}

impl From<(KeyType, askar_crypto::Error)> for CryptoError {
    fn from((kind, _): (KeyType, askar_crypto::Error)) -> Self {
        Self::Invalid(kind)
    }
}

/// A point that was checked to lie on its curve, or an RSA key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PublicKey {
    kind: KeyType,
    /// Raw for the 25519 curves, compressed for BLS12-381, PKCS #1 DER for RSA, and otherwise
    /// uncompressed SEC1, which loads without a square root.
    point: Vec<u8>,
    /// The X25519 form of an Ed25519 key, which every Aries message needs several times.
    montgomery: Option<[u8; 32]>,
}

impl PublicKey {
    /// Reads a raw 25519 key, a SEC1 point in either form, a compressed G2 point or RSA DER.
    pub fn from_bytes(kind: KeyType, bytes: &[u8]) -> Result<Self, CryptoError> {
        macro_rules! uncompressed {
            ($curve:ident) => {
                $curve::PublicKey::from_sec1_bytes(bytes)
                    .ok()
                    .map(|key| key.to_encoded_point(false).as_bytes().to_vec())
            };
        }
        let edwards = || CompressedEdwardsY::from_slice(bytes).ok()?.decompress();
        let montgomery = (kind == KeyType::Ed25519)
            .then(edwards)
            .flatten()
            .map(|point| point.to_montgomery().to_bytes());
        let point = match kind {
            KeyType::Ed25519 => montgomery.map(|_| bytes.to_vec()),
            KeyType::X25519 => (bytes.len() == 32).then(|| bytes.to_vec()),
            KeyType::P256 => uncompressed!(p256),
            KeyType::P384 => uncompressed!(p384),
            KeyType::P521 => uncompressed!(p521),
            KeyType::Secp256k1 => uncompressed!(k256),
            KeyType::Bls12381G2 => is_g2_key(bytes).then(|| bytes.to_vec()),
            KeyType::Rsa => Some(read_rsa(bytes)?.as_ref().to_vec()),
        };
        Ok(Self { kind, point: point.ok_or(CryptoError::Invalid(kind))?, montgomery })
    }

    /// The key's curve.
    pub fn kind(&self) -> KeyType {
        self.kind
    }

    /// The raw 25519 key, the compressed point, or the PKCS #1 DER of an RSA key.
    pub fn to_bytes(&self) -> Vec<u8> {
        match self.coordinates() {
            (x, Some([.., last])) => [&[2 + (last & 1)], x].concat(),
            (x, _) => x.to_vec(),
        }
    }

    /// Whether `signature` is this key's signature of `message` under `algorithm`.
    pub fn verifies(&self, algorithm: Algorithm, message: &[u8], signature: &[u8]) -> bool {
        if let (KeyType::Rsa, Some(parameters)) = (self.kind, algorithm.rsa()) {
            let key = signature::UnparsedPublicKey::new(parameters, &self.point);
            return key.verify(message, signature).is_ok();
        }
        if !self.kind.verifies(algorithm) {
            return false;
        }
        let ecdsa = match algorithm {
            Algorithm::Es256 => Some(&signature::ECDSA_P256_SHA256_FIXED),
            Algorithm::Es512 => Some(&signature::ECDSA_P521_SHA512_FIXED),
            _ => None,
        };
        if let Some(ecdsa) = ecdsa {
            let key = signature::UnparsedPublicKey::new(ecdsa, &self.point);
            return key.verify(message, signature).is_ok();
        }
        // JOSE allows either S on secp256k1; the library takes only the low one.
        let low_s = (algorithm == Algorithm::Es256K)
            .then(|| k256::ecdsa::Signature::from_slice(signature).ok()?.normalize_s())
            .flatten()
            .map(|signature| signature.to_vec());
        let signature = low_s.as_deref().unwrap_or(signature);
        self.to_askar()
            .is_ok_and(|key| key.verify_signature(message, signature, None).unwrap_or(false))
    }

    /// The X25519 key that an Ed25519 key maps to.
    pub fn to_x25519(&self) -> Option<Self> {
        Some(Self { kind: KeyType::X25519, point: self.montgomery?.to_vec(), montgomery: None })
    }

    pub(crate) fn from_rsa_components(n: &[u8], e: &[u8]) -> Result<Self, CryptoError> {
        // Some libraries write the sign byte of a DER integer into a JWK.
        let [n, e] = [n, e].map(|number| number.strip_prefix(&[0]).unwrap_or(number));
        let der = rsa::PublicKeyComponents { n, e }.as_der();
        Self::from_bytes(
            KeyType::Rsa,
            der.map_err(|_| CryptoError::Invalid(KeyType::Rsa))?.as_ref(),
        )
    }

    /// The modulus and exponent, if this is an RSA key.
    pub(crate) fn rsa_components(&self) -> Option<(Vec<u8>, Vec<u8>)> {
        let key = (self.kind == KeyType::Rsa).then(|| read_rsa(&self.point))?.ok()?;
        let components = rsa::PublicKeyComponents::<Vec<u8>>::from(&key);
        Some((components.n, components.e))
    }

    pub(crate) fn coordinates(&self) -> (&[u8], Option<&[u8]>) {
        if matches!(
            self.kind,
            KeyType::Ed25519 | KeyType::X25519 | KeyType::Bls12381G2 | KeyType::Rsa
        ) {
            return (&self.point, None);
        }
        let (x, y) = self.point[1..].split_at(self.point.len() / 2);
        (x, Some(y))
    }

    fn to_askar(&self) -> Result<Box<AnyKey>, CryptoError> {
        let alg = self.kind.askar().ok_or(CryptoError::Invalid(self.kind))?;
        Ok(Box::<AnyKey>::from_public_bytes(alg, &self.point).map_err(|e| (self.kind, e))?)
    }
}

/// The library panics on a short slice, and takes the point at infinity, for which anyone can sign.
fn is_g2_key(bytes: &[u8]) -> bool {
    const INFINITY_FLAG: u8 = 0x40;
    bytes.len() == 96
        && bytes[0] & INFINITY_FLAG == 0
        && BBSplusPublicKey::from_bytes(bytes).is_ok()
}

fn read_rsa(der: &[u8]) -> Result<rsa::PublicKey, CryptoError> {
    let key = rsa::PublicKey::from_der(der).map_err(|_| CryptoError::Invalid(KeyType::Rsa))?;
    let bits = key.modulus_len() * 8 - key.modulus().first_byte().leading_zeros() as usize;
    if !RSA_BITS.contains(&bits) {
        let (least, most) = RSA_BITS.into_inner();
        return Err(CryptoError::Unsupported(format!("RSA of {bits} bits; use {least} to {most}")));
    }
    Ok(key)
}

/// A secret key with its public half. `Debug` leaves the secret out.
#[derive(Clone)]
pub struct SecretKey {
    public: PublicKey,
    pair: Pair,
    derived: Arc<Derived>,
}

/// What has been computed from a secret, and is needed for every message.
#[derive(Default)]
struct Derived {
    x25519: OnceLock<Option<SecretKey>>,
    /// The last static agreement. A pairwise key has only one.
    agreed: Mutex<Option<(PublicKey, Zeroizing<Vec<u8>>)>>,
}

#[derive(Clone)]
enum Pair {
    Askar(Arc<AnyKey>),
    X25519(Arc<agreement::PrivateKey>, Zeroizing<Vec<u8>>),
    P521(p521::SecretKey),
    Bls(Zeroizing<[u8; 32]>),
}

impl SecretKey {
    /// Makes a key from the system's randomness.
    pub fn generate(kind: KeyType) -> Result<Self, CryptoError> {
        let pair = match (kind.askar(), kind) {
            (Some(alg), _) => Pair::Askar(AnyKeyCreate::random(alg).map_err(|e| (kind, e))?),
            (None, KeyType::X25519) => {
                let mut secret = Zeroizing::new([0; 32]);
                askar_crypto::random::fill_random(&mut *secret);
                return Self::from_bytes(kind, &*secret);
            }
            (None, KeyType::P521) => Pair::P521(p521::SecretKey::random(&mut OsRng)),
            (None, KeyType::Bls12381G2) => {
                let pair = KeyPair::<BbsBls12381Sha256>::random();
                Pair::Bls(
                    pair.map_err(|_| CryptoError::Invalid(kind))?.private_key().to_bytes().into(),
                )
            }
            (None, _) => return Err(CryptoError::CannotSign(kind)),
        };
        Self::from_pair(kind, pair)
    }

    /// Reads a secret scalar or seed.
    pub fn from_bytes(kind: KeyType, bytes: &[u8]) -> Result<Self, CryptoError> {
        let invalid = CryptoError::Invalid(kind);
        let pair = match kind.askar() {
            _ if kind == KeyType::Rsa => return Err(CryptoError::CannotSign(kind)),
            _ if bytes.len() != kind.secret_length() => return Err(invalid),
            Some(alg) => {
                Pair::Askar(AnyKeyCreate::from_secret_bytes(alg, bytes).map_err(|e| (kind, e))?)
            }
            None if kind == KeyType::X25519 => {
                let key = agreement::PrivateKey::from_private_key(&agreement::X25519, bytes);
                Pair::X25519(Arc::new(key.map_err(|_| invalid)?), bytes.to_vec().into())
            }
            None if kind == KeyType::Bls12381G2 => {
                Pair::Bls(Zeroizing::new(bytes.try_into().map_err(|_| invalid)?))
            }
            None => Pair::P521(p521::SecretKey::from_slice(bytes).map_err(|_| invalid)?),
        };
        Self::from_pair(kind, pair)
    }

    /// The secret scalar or seed.
    pub fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        Zeroizing::new(match &self.pair {
            Pair::Askar(key) => {
                key.to_secret_bytes().map(|bytes| bytes.to_vec()).unwrap_or_default()
            }
            Pair::X25519(_, secret) => secret.to_vec(),
            Pair::P521(key) => key.to_bytes().to_vec(),
            Pair::Bls(scalar) => scalar.to_vec(),
        })
    }

    /// The public half.
    pub fn public(&self) -> &PublicKey {
        &self.public
    }

    /// The algorithm that [`Self::sign`] uses.
    pub fn algorithm(&self) -> Result<Algorithm, CryptoError> {
        self.public.kind.algorithm().ok_or(CryptoError::CannotSign(self.public.kind))
    }

    /// Signs in the JOSE encoding.
    pub fn sign(&self, message: &[u8]) -> Result<Vec<u8>, CryptoError> {
        let cannot = CryptoError::CannotSign(self.public.kind);
        let Pair::Askar(key) = &self.pair else { return Err(cannot) };
        key.create_signature(message, None).map(|signature| signature.to_vec()).map_err(|_| cannot)
    }

    /// The Diffie-Hellman secret shared with `other`.
    pub fn agree(&self, other: &PublicKey) -> Result<Zeroizing<Vec<u8>>, CryptoError> {
        let kind = self.public.kind;
        if kind != other.kind || !kind.agrees() {
            return Err(CryptoError::CannotAgree(kind, other.kind));
        }
        let shared = Zeroizing::new(match &self.pair {
            Pair::Askar(key) => {
                key.key_exchange_bytes(&*other.to_askar()?).map_err(|e| (kind, e))?.to_vec()
            }
            Pair::X25519(key, _) => {
                let other = agreement::UnparsedPublicKey::new(&agreement::X25519, &other.point);
                agreement::agree(key, other, CryptoError::Invalid(kind), |shared| {
                    Ok(shared.to_vec())
                })?
            }
            Pair::P521(key) => {
                let other = p521::PublicKey::from_sec1_bytes(&other.point)
                    .map_err(|_| CryptoError::Invalid(kind))?;
                p521::ecdh::diffie_hellman(key.to_nonzero_scalar(), other.as_affine())
                    .raw_secret_bytes()
                    .to_vec()
            }
            Pair::Bls(_) => return Err(CryptoError::CannotAgree(kind, other.kind)),
        });
        // A small-order X25519 point gives zeros, which anyone could have computed.
        if shared.iter().fold(0, |bits, byte| bits | byte) == 0 {
            return Err(CryptoError::Invalid(kind));
        }
        Ok(shared)
    }

    /// [`Self::agree`] with a lasting key. The result is kept for the next message.
    pub fn agree_static(&self, other: &PublicKey) -> Result<Zeroizing<Vec<u8>>, CryptoError> {
        let agreed = || self.derived.agreed.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, shared)) = agreed().as_ref().filter(|(with, _)| with == other) {
            return Ok(shared.clone());
        }
        self.agree(other).inspect(|shared| *agreed() = Some((other.clone(), shared.clone())))
    }

    /// The X25519 key that an Ed25519 key maps to.
    pub fn to_x25519(&self) -> Option<Self> {
        let derive = || {
            let Pair::Askar(key) = &self.pair else { return None };
            let pair = key.downcast_ref::<Ed25519KeyPair>()?.to_x25519_keypair();
            pair.with_secret_bytes(|bytes| Self::from_bytes(KeyType::X25519, bytes?).ok())
        };
        self.derived.x25519.get_or_init(derive).clone()
    }

    fn from_pair(kind: KeyType, pair: Pair) -> Result<Self, CryptoError> {
        let bytes = match &pair {
            Pair::Askar(key) => key.to_public_bytes().map_err(|e| (kind, e))?.to_vec(),
            Pair::X25519(key, _) => {
                key.compute_public_key().map_err(|_| CryptoError::Invalid(kind))?.as_ref().to_vec()
            }
            Pair::P521(key) => key.public_key().to_sec1_bytes().to_vec(),
            Pair::Bls(scalar) => {
                let key = BBSplusSecretKey::from_bytes(&scalar[..]);
                key.map_err(|_| CryptoError::Invalid(kind))?.public_key().to_bytes().to_vec()
            }
        };
        Ok(Self { public: PublicKey::from_bytes(kind, &bytes)?, pair, derived: Arc::default() })
    }
}

impl fmt::Debug for SecretKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SecretKey").field("public", &self.public).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_signature_holds_only_for_its_message_and_algorithm() {
        for kind in [KeyType::Ed25519, KeyType::P256, KeyType::P384, KeyType::Secp256k1] {
            let key = SecretKey::generate(kind).unwrap();
            let (algorithm, signature) = (key.algorithm().unwrap(), key.sign(b"yes").unwrap());
            let other = if kind == KeyType::P256 { Algorithm::Es256K } else { Algorithm::Es256 };
            assert!(key.public().verifies(algorithm, b"yes", &signature));
            assert!(!key.public().verifies(algorithm, b"no", &signature));
            assert!(!key.public().verifies(other, b"yes", &signature));
            assert!(!key.public().verifies(algorithm, b"yes", &signature[1..]));
        }
    }

    #[test]
    fn es256k_takes_a_high_s() {
        let key = SecretKey::generate(KeyType::Secp256k1).unwrap();
        let low = k256::ecdsa::Signature::from_slice(&key.sign(b"m").unwrap()).unwrap();
        let high = k256::ecdsa::Signature::from_scalars(*low.r(), -*low.s()).unwrap();
        assert!(key.public().verifies(Algorithm::Es256K, b"m", &high.to_vec()));
    }

    #[test]
    fn weak_and_off_curve_points_are_refused() {
        let zero = PublicKey::from_bytes(KeyType::X25519, &[0; 32]).unwrap();
        assert!(SecretKey::generate(KeyType::X25519).unwrap().agree(&zero).is_err());
        assert!(PublicKey::from_bytes(KeyType::P256, &[4; 65]).is_err());
    }

    #[test]
    fn a_bls_key_is_a_whole_point_other_than_infinity() {
        let key = SecretKey::generate(KeyType::Bls12381G2).unwrap().public().to_bytes();
        let infinity = [&[0xc0][..], &[0; 95]].concat();
        for bytes in [&key[..95], &[&key[..], &[0]].concat(), &infinity] {
            assert!(PublicKey::from_bytes(KeyType::Bls12381G2, bytes).is_err());
        }
        assert!(SecretKey::from_bytes(KeyType::Bls12381G2, &[0; 32]).is_err());
    }

    #[test]
    fn an_rsa_key_verifies_each_padding_and_hash_only_under_its_name() {
        let pair = rsa::KeyPair::generate(rsa::KeySize::Rsa2048).unwrap();
        let der = signature::KeyPair::public_key(&pair).as_ref();
        let key = PublicKey::from_bytes(KeyType::Rsa, der).unwrap();
        assert_eq!(PublicKey::from_jwk(&key.to_jwk()).unwrap(), key);
        assert_eq!(PublicKey::from_multibase(&key.to_multibase()).unwrap(), key);
        let encodings = [
            ("RS256", &signature::RSA_PKCS1_SHA256),
            ("RS384", &signature::RSA_PKCS1_SHA384),
            ("RS512", &signature::RSA_PKCS1_SHA512),
            ("PS256", &signature::RSA_PSS_SHA256),
            ("PS384", &signature::RSA_PSS_SHA384),
            ("PS512", &signature::RSA_PSS_SHA512),
        ];
        for (name, encoding) in encodings {
            let mut signed = [0; 256];
            pair.sign(encoding, &aws_lc_rs::rand::SystemRandom::new(), b"yes", &mut signed)
                .unwrap();
            for (other, _) in encodings {
                let algorithm = Algorithm::from_name(other).unwrap();
                assert_eq!(key.verifies(algorithm, b"yes", &signed), algorithm.name() == name);
                assert!(!key.verifies(algorithm, b"no", &signed));
            }
        }
    }

    #[test]
    fn rsa_has_a_least_size_and_no_secret_keys() {
        let refusal = PublicKey::from_rsa_components(&[0xff; 128], &[1, 0, 1]).unwrap_err();
        assert!(refusal.to_string().contains("1024 bits"));
        assert!(SecretKey::generate(KeyType::Rsa).is_err());
    }

    #[test]
    fn debug_leaves_the_secret_out() {
        let key = SecretKey::from_bytes(KeyType::Ed25519, &[171; 32]).unwrap();
        assert!(!format!("{key:?}").contains("171, 171"));
    }
}
