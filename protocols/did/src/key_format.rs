//! Keys as JWKs and as multibase text.

use serde_json::{Value, json};

use crate::encoding::{base58, base64url, excerpt, from_base64url, from_multibase};
use crate::key::{CryptoError, KeyType, PublicKey, SecretKey};

/// `jwk_jcs-pub`, a whole JWK, in which EBSI writes its did:key.
const JWK_MULTICODEC: [u8; 3] = [0xd1, 0xd6, 0x03];

impl KeyType {
    /// Every type that can be read.
    fn known() -> impl Iterator<Item = Self> {
        Self::ALL.into_iter().chain([Self::Bls12381G2, Self::Rsa])
    }

    /// The multicodec code, as a varint.
    fn multicodec(self) -> [u8; 2] {
        match self {
            Self::Ed25519 => [0xed, 0x01],
            Self::X25519 => [0xec, 0x01],
            Self::Secp256k1 => [0xe7, 0x01],
            Self::P256 => [0x80, 0x24],
            Self::P384 => [0x81, 0x24],
            Self::P521 => [0x82, 0x24],
            Self::Bls12381G2 => [0xeb, 0x01],
            Self::Rsa => [0x85, 0x24],
        }
    }
}

impl PublicKey {
    /// Reads a multicodec key in multibase, such as `z6Mk…`.
    pub fn from_multibase(text: &str) -> Result<Self, CryptoError> {
        let unsupported =
            |why: &str| CryptoError::Unsupported(format!("`{}` {why}", excerpt(text)));
        let bytes = from_multibase(text).ok_or_else(|| unsupported("is not multibase"))?;
        if let Some(jwk) = bytes.strip_prefix(&JWK_MULTICODEC) {
            let jwk = crate::json::parse(jwk, 2).ok().filter(|jwk| jwk["d"].is_null());
            return Self::from_jwk(&jwk.ok_or_else(|| unsupported("holds no public JWK"))?);
        }
        let kind = KeyType::known().find(|kind| bytes.starts_with(&kind.multicodec()));
        Self::from_bytes(kind.ok_or_else(|| unsupported("is of an unknown key type"))?, &bytes[2..])
    }

    /// Writes the key as multicodec in base58btc.
    pub fn to_multibase(&self) -> String {
        format!("z{}", base58([&self.kind().multicodec()[..], &self.to_bytes()].concat()))
    }

    /// Reads the public members of a JWK.
    pub fn from_jwk(jwk: &Value) -> Result<Self, CryptoError> {
        let curve = jwk["crv"].as_str().or(jwk["kty"].as_str()).unwrap_or("none");
        let curve = if curve == "BLS12381_G2" { KeyType::Bls12381G2.name() } else { curve };
        let kind = KeyType::known().find(|kind| kind.name() == curve);
        let kind = kind.ok_or_else(|| {
            CryptoError::Unsupported(format!("a JWK of type `{}`", excerpt(curve)))
        })?;
        let member = |name| jwk_member(jwk, name, kind);
        match kind {
            KeyType::Ed25519 | KeyType::X25519 | KeyType::Bls12381G2 => {
                Self::from_bytes(kind, &member("x")?)
            }
            KeyType::Rsa => Self::from_rsa_components(&member("n")?, &member("e")?),
            _ => Self::from_bytes(kind, &[vec![4], member("x")?, member("y")?].concat()),
        }
    }

    /// Writes the key as a JWK.
    pub fn to_jwk(&self) -> Value {
        if let Some((n, e)) = self.rsa_components() {
            return json!({"kty": "RSA", "n": base64url(n), "e": base64url(e)});
        }
        let curve = self.kind().name();
        match self.coordinates() {
            (x, None) => json!({"kty": "OKP", "crv": curve, "x": base64url(x)}),
            (x, Some(y)) => {
                json!({"kty": "EC", "crv": curve, "x": base64url(x), "y": base64url(y)})
            }
        }
    }
}

impl SecretKey {
    /// Reads a private JWK, whose public members must belong to its secret.
    pub fn from_jwk(jwk: &Value) -> Result<Self, CryptoError> {
        let public = PublicKey::from_jwk(jwk)?;
        let key = Self::from_bytes(public.kind(), &jwk_member(jwk, "d", public.kind())?)?;
        if *key.public() == public { Ok(key) } else { Err(CryptoError::Invalid(public.kind())) }
    }

    /// Writes the key, secret included, as a JWK.
    pub fn to_jwk(&self) -> Value {
        let mut jwk = self.public().to_jwk();
        jwk["d"] = base64url(&*self.to_bytes()).into();
        jwk
    }
}

fn jwk_member(jwk: &Value, name: &str, kind: KeyType) -> Result<Vec<u8>, CryptoError> {
    jwk[name].as_str().and_then(from_base64url).ok_or(CryptoError::Invalid(kind))
}

/// The key that does the encrypting for `key`: the X25519 form of an Ed25519 key, or else itself.
pub fn agreeing(key: &PublicKey) -> PublicKey {
    key.to_x25519().unwrap_or_else(|| key.clone())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_curve_survives_both_forms() {
        for kind in KeyType::known().filter(|kind| *kind != KeyType::Rsa) {
            let key = SecretKey::generate(kind).unwrap();
            let public = key.public();
            assert_eq!(&PublicKey::from_multibase(&public.to_multibase()).unwrap(), public);
            assert_eq!(SecretKey::from_jwk(&key.to_jwk()).unwrap().public(), public);
        }
    }
}
