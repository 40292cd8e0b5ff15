//! SD-JWT (RFC 9901) as a credential format.
//!
//! The payload is either an SD-JWT VC, which has a `vct`, or a W3C credential. An issuer calls
//! [`issue()`]. A holder calls [`SdJwt::disclose`] and then [`SdJwt::bind`]. A verifier calls
//! [`SdJwt::verify`] and [`SdJwt::verify_binding`].

mod binding;
mod issue;
mod process;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use binding::Binding;
pub use issue::issue;
use nuncio_did::encoding::{base64url, excerpt, unwrapped};
use nuncio_did::{
    At, CryptoError, Document, Jwt, JwtError, KeyError, PublicKey, Purpose, Resolve, ResolveError,
    with_document,
};
use serde_json::Value;

use crate::hash::Hash;
use crate::model::{self, id_of};
use crate::pointer::Selection;
use crate::{Clock, FormatError, token};

/// The claims that must not be selectively disclosed, in whole or in part, because a holder could
/// then withhold them.
const ALWAYS_DISCLOSED: [&str; 8] =
    ["iss", "nbf", "exp", "cnf", "vct", "vct#integrity", "aka_vcts", "status"];
const MAX_DISCLOSURES: usize = 4096;

/// Why an SD-JWT cannot be made, read or verified.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SdJwtError {
    /// The text is not laid out as an SD-JWT.
    #[error("not an SD-JWT: {0}")]
    Malformed(&'static str),
    /// A header or claim is missing or of the wrong kind.
    #[error(transparent)]
    Format(#[from] FormatError),
    /// `_sd_alg` is unknown or weak.
    #[error("the `_sd_alg` {0} is not supported; use sha-256, sha-384 or sha-512")]
    HashAlgorithm(String),
    /// There are too many disclosures.
    #[error("there are more than {MAX_DISCLOSURES} disclosures")]
    TooMany,
    /// The claims nest too deeply once the disclosures are put in.
    #[error("the claims nest deeper than the limit of {0} (limits.json_depth)")]
    TooDeep(usize),
    /// A disclosure, counted from 1, breaks a rule.
    #[error("disclosure {0} {1}")]
    Disclosure(usize, &'static str),
    /// A digest occurs twice.
    #[error("the digest `{0}` occurs more than once")]
    RepeatedDigest(String),
    /// A claim has a name that SD-JWT keeps for itself.
    #[error("the name `{0}` is reserved, and cannot be used in this way")]
    Reserved(String),
    /// A claim that governs validity is selectively disclosable.
    #[error("`{0}` must not be selectively disclosed")]
    Concealed(&'static str),
    /// A JSON pointer matches nothing.
    #[error("the pointer `{0}` names nothing in the claims")]
    Pointer(String),
    /// The issuer's JWT does not verify.
    #[error(transparent)]
    Token(#[from] JwtError),
    /// A JWT is not valid yet, or no longer.
    #[error("{0}")]
    NotCurrent(String),
    /// There is no key binding JWT.
    #[error("it has no key binding JWT, so it could be a replay")]
    Unbound,
    /// The key binding JWT breaks a rule.
    #[error("the key binding JWT's `{0}` must be {1}")]
    Binding(&'static str, &'static str),
    /// The key binding JWT is not signed by the holder.
    #[error("the key binding JWT is not signed with the key in `cnf`")]
    BindingSignature,
    /// The DID of the issuer or holder has no document.
    #[error(transparent)]
    Resolve(#[from] ResolveError),
    /// The key that `cnf` names cannot be used.
    #[error(transparent)]
    Key(#[from] KeyError),
    /// A key could not be read or used.
    #[error(transparent)]
    Crypto(#[from] CryptoError),
    /// The system gave no random bytes.
    #[error("the system's randomness is unavailable")]
    Randomness,
}

impl SdJwtError {
    /// Whether the same input may verify later.
    pub fn is_passing(&self) -> bool {
        matches!(self, Self::Resolve(error) if error.is_passing())
    }
}

/// An SD-JWT whose disclosures fit its digests. No signature has been checked.
#[derive(Clone, Debug)]
pub struct SdJwt {
    jwt: Jwt,
    disclosures: Vec<String>,
    binding: Option<Jwt>,
    claims: Value,
    hash: Hash,
    max_depth: usize,
}

impl SdJwt {
    /// Decodes the compact form, and puts the disclosures in their places.
    pub fn parse(text: &str, max_depth: usize) -> Result<Self, SdJwtError> {
        let text = unwrapped(text);
        if !text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.~".contains(&byte)) {
            return Err(SdJwtError::Malformed("its parts must be unpadded base64url"));
        }
        let parts: Vec<_> = text.splitn(MAX_DISCLOSURES + 3, '~').collect();
        let [jwt, disclosures @ .., binding] = &parts[..] else {
            return Err(SdJwtError::Malformed("a `~` must follow the issuer's JWT"));
        };
        if disclosures.len() > MAX_DISCLOSURES {
            return Err(SdJwtError::TooMany);
        }
        if !binding.is_empty() && !binding.contains('.') {
            return Err(SdJwtError::Malformed("a `~` must follow the last disclosure"));
        }
        let jwt = Jwt::parse(jwt, max_depth)?;
        let binding = (!binding.is_empty()).then(|| Jwt::parse(binding, max_depth)).transpose()?;
        let disclosures: Vec<_> = disclosures.iter().map(|text| text.to_string()).collect();
        let hash = hash_of(jwt.payload())?;
        let claims = process::process(jwt.payload(), &disclosures, hash, max_depth, None)?.claims;
        if let Some(name) =
            ALWAYS_DISCLOSED.into_iter().find(|name| claims.get(name) != jwt.payload().get(name))
        {
            return Err(SdJwtError::Concealed(name));
        }
        check_profile(jwt.header()["typ"].as_str().unwrap_or_default(), &claims)?;
        Ok(Self { jwt, disclosures, binding, claims, hash, max_depth })
    }

    /// The payload with the disclosed claims in place, and without digests.
    pub fn claims(&self) -> &Value {
        &self.claims
    }

    /// The credential or presentation among the claims: all of them, or what is under `vc`.
    pub fn document(&self) -> &Value {
        self.claims.pointer(self.document_pointer()).unwrap_or(&self.claims)
    }

    /// The JSON pointer to [`Self::document`].
    pub(crate) fn document_pointer(&self) -> &'static str {
        if is_under_vc(&self.claims) { "/vc" } else { "" }
    }

    /// Whether it is a `vp+sd-jwt`, which its holder signs as a whole.
    pub(crate) fn is_presentation(&self) -> bool {
        model::has_type(&self.claims, "VerifiablePresentation")
    }

    /// The issuer's JWT, which is the same in every presentation.
    pub fn jwt(&self) -> &Jwt {
        &self.jwt
    }

    /// Who it says issued it.
    pub fn issuer(&self) -> &str {
        issuer_of(&self.claims).unwrap_or_default()
    }

    /// The key binding JWT. A holder must refuse a newly issued SD-JWT that has one.
    pub fn binding(&self) -> Option<&Jwt> {
        self.binding.as_ref()
    }

    /// The compact form without a key binding JWT.
    pub fn unbound_text(&self) -> String {
        join(self.jwt.text(), &self.disclosures)
    }

    /// Checks the dates and the issuer's signature, and returns the key that made it.
    pub async fn verify(
        &self,
        clock: Clock,
        resolver: &impl Resolve,
    ) -> Result<PublicKey, SdJwtError> {
        token::validity(&self.claims, &self.claims)?
            .check(clock)
            .map_err(SdJwtError::NotCurrent)?;
        self.jwt.algorithm()?;
        let resolver = At { resolver, now: clock.now.millis() };
        let verify = |issuer: &Arc<Document>| {
            self.jwt.verify(issuer, Purpose::Assertion).map(|method| method.key.clone())
        };
        Ok(with_document(&resolver, self.issuer(), verify, |_| true).await??)
    }

    /// Keeps only the disclosures on the way to, and inside of, what the JSON pointers name in
    /// [`Self::claims`]. Arrays close up around withheld items.
    pub fn disclose(&self, pointers: &[impl AsRef<str>]) -> Result<Self, SdJwtError> {
        let selection = Selection::of(&self.claims, pointers).map_err(SdJwtError::Pointer)?;
        let found = process::process(
            self.jwt.payload(),
            &self.disclosures,
            self.hash,
            self.max_depth,
            Some(&selection),
        )?;
        let kept = found.selected.iter().map(|index| &self.disclosures[*index]);
        Self::parse(&join(self.jwt.text(), kept), self.max_depth)
    }
}

fn join<'a>(jwt: &str, disclosures: impl IntoIterator<Item = &'a String>) -> String {
    disclosures.into_iter().fold(format!("{jwt}~"), |text, disclosure| text + disclosure + "~")
}

fn digest(hash: Hash, text: &str) -> String {
    base64url(hash.of(text))
}

fn hash_of(payload: &Value) -> Result<Hash, SdJwtError> {
    let Some(name) = payload.get("_sd_alg").or(payload["vc"].get("_sd_alg")) else {
        return Ok(Hash::Sha256);
    };
    match name.as_str() {
        Some("sha-256") => Ok(Hash::Sha256),
        Some("sha-384") => Ok(Hash::Sha384),
        Some("sha-512") => Ok(Hash::Sha512),
        _ => Err(SdJwtError::HashAlgorithm(excerpt(&name.to_string()))),
    }
}

fn issuer_of(claims: &Value) -> Option<&str> {
    let document = if is_under_vc(claims) { &claims["vc"] } else { claims };
    claims.get("iss").map_or(id_of(&document["issuer"]), Value::as_str)
}

/// Whether the claims are laid out as in a JWT credential of data model 1.1.
fn is_under_vc(claims: &Value) -> bool {
    claims["vc"].is_object() && claims["vct"].is_null() && claims["@context"].is_null()
}

/// Checks that the claims are a credential of the kind that `typ` announces.
fn check_profile(typ: &str, claims: &Value) -> Result<(), FormatError> {
    let is_w3c = claims.get("@context").is_some();
    match typ.to_ascii_lowercase().trim_start_matches("application/") {
        "" | "jwt" | "sd-jwt" | "sd+jwt" | "vp+sd-jwt" | "vp+ld+json+sd-jwt"
            if model::has_type(claims, "VerifiablePresentation") =>
        {
            return Ok(());
        }
        "" | "jwt" | "sd-jwt" | "sd+jwt" | "vc+sd-jwt" | "vc+ld+json+sd-jwt"
            if is_w3c || is_under_vc(claims) => {}
        "dc+sd-jwt" | "vc+sd-jwt" if claims["vct"].is_string() => {}
        "dc+sd-jwt" | "vc+sd-jwt" => return Err(FormatError::Member("vct", "a string")),
        _ => return Err(FormatError::Member("typ", "dc+sd-jwt or vc+sd-jwt")),
    }
    let issuer = issuer_of(claims).ok_or(FormatError::Member("iss", "the issuer's DID"))?;
    if is_w3c && claims.get("issuer").is_some_and(|twin| id_of(twin) != Some(issuer)) {
        return Err(FormatError::Twins("iss", "issuer"));
    }
    token::validity(claims, claims).map(drop)
}
