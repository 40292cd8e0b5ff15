//! A parsed SD-JWT, with its disclosures.

use std::sync::Arc;

use nuncio_did::encoding::unwrapped;
use nuncio_did::{At, Document, Jwt, PublicKey, Purpose, Resolve, with_document};
use serde_json::Value;

use super::error::{MAX_DISCLOSURES, SdJwtError};
use super::parts::{ALWAYS_DISCLOSED, check_profile, hash_of, is_under_vc, issuer_of, join};
use super::process;
use crate::basics::hash::Hash;
use crate::basics::model;
use crate::basics::pointer::Selection;
use crate::basics::time::Clock;
use crate::jwt;

/// An SD-JWT whose disclosures fit its digests. No signature has been checked.
#[derive(Clone, Debug)]
pub struct SdJwt {
    jwt: Jwt,
    disclosures: Vec<String>,
    pub(super) binding: Option<Jwt>,
    pub(super) claims: Value,
    pub(super) hash: Hash,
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
        jwt::validity(&self.claims, &self.claims)?.check(clock).map_err(SdJwtError::NotCurrent)?;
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
