//! Compact JWTs signed by the key of a DID.

use serde_json::{Value, json};

use crate::document::{Document, KeyError, Method, Purpose};
use crate::encoding::{base64url, excerpt, from_base64url, unwrapped};
use crate::identity::Signer;
use crate::json;
use crate::key::{Algorithm, CryptoError, KeyType, PublicKey};
use crate::spelling::{did_of, same_did};

/// The most keys that are tried on a token which names none.
const MAX_TRIED: usize = 128;

/// Why a token was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum JwtError {
    /// The text is not a signed JWT.
    #[error("not a JWT: {0}")]
    Malformed(String),
    /// The token is signed with a shared secret.
    #[error("the algorithm {0} uses a shared secret, so no DID key can verify it")]
    Symmetric(String),
    /// The algorithm is unknown, or `none`.
    #[error(
        "the algorithm `{0}` is not supported; use EdDSA, ES256, ES256K, ES384, ES512 or an RSA one"
    )]
    Algorithm(String),
    /// The header marks an extension as critical.
    #[error("the `crit` header names extensions that are not supported")]
    Critical,
    /// The key belongs to another DID than the one that should have signed.
    #[error("it is signed with a key of `{0}`, not of `{1}`")]
    ForeignKey(String, String),
    /// The key cannot be used.
    #[error(transparent)]
    Key(#[from] KeyError),
    /// The key is not of the type that the algorithm needs.
    #[error("it is signed with {0}, which its {1} key cannot do")]
    WrongKey(&'static str, KeyType),
    /// It names no key, and there are too many to try.
    #[error("its header has no `kid`, and its DID has more than {MAX_TRIED} keys to try")]
    TooManyKeys,
    /// The signature is wrong.
    #[error("the signature does not verify")]
    Signature,
}

/// A decoded JWT whose signature has not been checked.
#[derive(Clone, Debug)]
pub struct Jwt {
    text: String,
    header: Value,
    payload: Value,
    signature: Vec<u8>,
}

impl Jwt {
    /// Decodes a compact JWT.
    pub fn parse(text: &str, max_depth: usize) -> Result<Self, JwtError> {
        let text = unwrapped(text);
        let malformed = |why: String| JwtError::Malformed(why);
        let [header, payload, signature] = text.splitn(4, '.').collect::<Vec<_>>()[..] else {
            return Err(malformed("it must have three parts joined by dots".into()));
        };
        let bytes = |part, name| {
            from_base64url(part).ok_or_else(|| malformed(format!("its {name} is not base64url")))
        };
        let object = |part, name| match json::parse_foreign(&bytes(part, name)?, max_depth) {
            Ok(value) if value.is_object() => Ok(value),
            Ok(_) => Err(malformed(format!("its {name} is not a JSON object"))),
            Err(error) => Err(malformed(format!("its {name}: {error}"))),
        };
        Ok(Self {
            header: object(header, "header")?,
            payload: object(payload, "payload")?,
            signature: bytes(signature, "signature")?,
            text: text.to_string(),
        })
    }

    /// Signs `payload` and returns the compact token.
    pub fn sign(typ: &str, payload: &Value, signer: &Signer<'_>) -> Result<String, CryptoError> {
        let header = json!({"typ": typ, "alg": signer.key.algorithm()?.name(), "kid": signer.kid});
        let input = format!("{}.{}", base64url(header.to_string()), base64url(payload.to_string()));
        let signature = base64url(signer.key.sign(input.as_bytes())?);
        Ok(format!("{input}.{signature}"))
    }

    /// The compact token.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The header, an object.
    pub fn header(&self) -> &Value {
        &self.header
    }

    /// The payload, an object.
    pub fn payload(&self) -> &Value {
        &self.payload
    }

    /// The same token with what an SD-JWT adds to it: its whole text, and its disclosed claims.
    pub fn disclosed(self, text: String, payload: Value) -> Self {
        Self { text, payload, ..self }
    }

    /// What the signature covers. Unlike the signature, nobody but the signer can vary it.
    pub fn signing_input(&self) -> &str {
        self.text.rsplit_once('.').map_or("", |(input, _)| input)
    }

    /// The algorithm, if the header is one that can be verified. Ask before resolving a DID.
    pub fn algorithm(&self) -> Result<Algorithm, JwtError> {
        if self.header.get("crit").is_some() {
            return Err(JwtError::Critical);
        }
        match self.header["alg"].as_str() {
            None => Err(JwtError::Malformed("its header has no `alg`".into())),
            Some(name @ ("HS256" | "HS384" | "HS512")) => Err(JwtError::Symmetric(name.into())),
            Some(name) => {
                Algorithm::from_name(name).ok_or_else(|| JwtError::Algorithm(excerpt(name)))
            }
        }
    }

    /// Checks that a key which `document` lists for `purpose` made the signature, and returns
    /// that key. Without a key id in the header, each listed key is tried.
    pub fn verify<'d>(
        &self,
        document: &'d Document,
        purpose: Purpose,
    ) -> Result<&'d Method, JwtError> {
        let algorithm = self.algorithm()?;
        let signed = |key: &PublicKey| {
            key.verifies(algorithm, self.signing_input().as_bytes(), &self.signature)
        };
        let kid = match self.header["kid"].as_str().unwrap_or_default() {
            kid if kid.starts_with("did:") && !same_did(did_of(kid), document.id()) => {
                return Err(JwtError::ForeignKey(excerpt(did_of(kid)), excerpt(document.id())));
            }
            kid if kid.contains('#') => kid.to_owned(),
            kid if !kid.is_empty() && !kid.starts_with("did:") => format!("#{kid}"),
            _ => {
                let mut keys =
                    document.methods(purpose).filter(|one| one.key.kind().verifies(algorithm));
                let found = keys.by_ref().take(MAX_TRIED).find(|method| signed(&method.key));
                return found.ok_or_else(|| match document.unusable_key(signed) {
                    Some(why) => why.clone().into(),
                    None if keys.next().is_some() => JwtError::TooManyKeys,
                    None => JwtError::Signature,
                });
            }
        };
        let method = document.signing_method(&kid, purpose)?;
        if signed(&method.key) {
            return Ok(method);
        }
        Err(match document.method(&kid, purpose)?.key.kind() {
            kind if kind.verifies(algorithm) => JwtError::Signature,
            kind => JwtError::WrongKey(algorithm.name(), kind),
        })
    }
}
