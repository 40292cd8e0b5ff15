//! The key binding JWT, by which a holder ties an SD-JWT to one verifier and one occasion.

use std::sync::Arc;
use std::time::Duration;

use nuncio_did::encoding::from_base64url;
use nuncio_did::json::strings;
use nuncio_did::{At, Document, Jwt, PublicKey, Purpose, Resolve, Signer, did_of, with_document};
use serde_json::json;

use super::error::SdJwtError;
use super::parts::digest;
use super::token::SdJwt;
use crate::basics::model::FormatError;
use crate::basics::time::{Clock, Timestamp};
use crate::jwt;

const TYP: &str = "kb+jwt";

/// The occasion that a presentation is for.
#[derive(Clone, Copy, Debug)]
pub struct Binding<'a> {
    /// The verifier that the presentation is meant for, which becomes its `aud`.
    pub audience: &'a str,
    /// The verifier's challenge.
    pub nonce: &'a str,
}

impl SdJwt {
    /// The compact form with a new key binding JWT. `signer` must have the [`Self::holder_key`].
    pub fn bind(
        &self,
        binding: Binding<'_>,
        now: Timestamp,
        signer: &Signer<'_>,
    ) -> Result<String, SdJwtError> {
        let text = self.unbound_text();
        let payload = json!({"iat": now.seconds(), "aud": binding.audience, "nonce": binding.nonce, "sd_hash": digest(self.hash, &text)});
        Ok(text + &Jwt::sign(TYP, &payload, signer)?)
    }

    /// The key that the issuer bound it to: the `jwk` in `cnf`, or the authentication key that
    /// the `kid` in `cnf` names.
    pub async fn holder_key(&self, resolver: &impl Resolve) -> Result<PublicKey, SdJwtError> {
        let cnf = &self.claims["cnf"];
        if let Some(jwk) = cnf.get("jwk") {
            return Ok(PublicKey::from_jwk(jwk)?);
        }
        let missing = FormatError::Member("cnf", "an object with a `jwk`, or a DID URL as `kid`");
        let kid = cnf["kid"].as_str().ok_or(missing)?;
        let key_in = |holder: &Arc<Document>| {
            holder.method(kid, Purpose::Authentication).map(|method| method.key.clone())
        };
        Ok(with_document(resolver, did_of(kid), key_in, |_| true).await??)
    }

    /// Checks that the holder bound just these disclosures to `expected`, at most `max_age` ago,
    /// and returns the holder's key. It means nothing without [`Self::verify`].
    pub async fn verify_binding(
        &self,
        expected: Binding<'_>,
        max_age: Duration,
        clock: Clock,
        resolver: &impl Resolve,
    ) -> Result<PublicKey, SdJwtError> {
        let jwt = self.binding.as_ref().ok_or(SdJwtError::Unbound)?;
        let (algorithm, payload) = (jwt.algorithm()?, jwt.payload());
        let is_fresh = |issued| clock.now <= issued + max_age + clock.leeway;
        // An issuer that names the holder as the audience sets no limit on verifiers.
        let is_allowed = |one: &str| one == expected.audience || self.claims["sub"] == one;
        let allowed = self.claims.get("aud");
        let rules = [
            (jwt.header()["typ"] == TYP, "typ", TYP),
            (payload["nonce"] == expected.nonce, "nonce", "the verifier's challenge"),
            (payload["aud"] == expected.audience, "aud", "the verifier"),
            (
                allowed.is_none_or(|allowed| strings(allowed).any(is_allowed)),
                "aud",
                "one that the issuer allows",
            ),
            (
                payload["sd_hash"] == digest(self.hash, &self.unbound_text()),
                "sd_hash",
                "the hash of what it comes with",
            ),
            (jwt::time(payload, "iat")?.is_some_and(is_fresh), "iat", "a recent time"),
        ];
        if let Some((_, name, what)) = rules.into_iter().find(|(holds, ..)| !holds) {
            return Err(SdJwtError::Binding(name, what));
        }
        let current = jwt::validity(payload, payload)?.check(clock);
        current.map_err(|why| SdJwtError::NotCurrent(format!("the key binding JWT: {why}")))?;

        let key = self.holder_key(&At { resolver, now: clock.now.millis() }).await?;
        let signature = jwt.text().rsplit('.').next().and_then(from_base64url).unwrap_or_default();
        let holds = key.verifies(algorithm, jwt.signing_input().as_bytes(), &signature);
        holds.then_some(key).ok_or(SdJwtError::BindingSignature)
    }
}
