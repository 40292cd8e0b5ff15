//! A decoded presentation.

use std::time::Duration;

use nuncio_did::encoding::{base64url, excerpt};
use nuncio_did::json::{one_or_many, strings};
use nuncio_did::method::key;
use nuncio_did::{At, PublicKey, Purpose, Resolve, did_of, same_did};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::format::{Format, Secured};
use super::view;
use crate::basics::fault::Fault;
use crate::basics::model::{self, FormatError, id_of, require};
use crate::basics::time::{Clock, Validity};
use crate::jwt;
use crate::ld::{self, Contexts, LdError, Reading, Suite};
use crate::sd_jwt::{Binding, SdJwt, SdJwtError};
use crate::verify::{Setting, verify_embedded};

/// A key binding JWT states no expiry. This leaves an outbox the time for its last attempt.
const BINDING_LIFETIME: Duration = Duration::from_secs(7 * 24 * 60 * 60);

/// A well-formed presentation whose proofs have not been checked.
#[derive(Clone, Debug)]
pub struct Presentation {
    secured: Secured,
    data: Value,
    signer: String,
    validity: Validity,
}

impl Presentation {
    /// Decodes a presentation as it travels.
    pub fn decode(encoded: &Value, max_depth: usize) -> Result<Self, FormatError> {
        let (mut secured, mut data) = Secured::decode(encoded, "vp", max_depth)?;
        if let Secured::SdJwt(token) = &secured
            && token.is_presentation()
        {
            let is_bound = token.binding().is_some();
            require(!is_bound, "vp+sd-jwt", "without a key binding JWT, with its own `nonce`")?;
            secured =
                Secured::Jose(token.jwt().clone().disclosed(token.unbound_text(), data.clone()));
        }
        let payload = secured.claims();
        let signer = match &secured {
            Secured::SdJwt(token) => return Self::of_sd_jwt(token),
            Secured::Jwt(jwt) | Secured::Jose(jwt) => {
                require(payload["iss"].is_null() || payload["iss"].is_string(), "iss", "a string")?;
                let by_kid = jwt.header()["kid"].as_str().filter(|kid| kid.starts_with("did:"));
                let signer = payload["iss"].as_str().or(by_kid).or(id_of(&data["holder"]));
                signer.ok_or(FormatError::Member("iss", "the holder's DID"))?
            }
            // With several proofs, a copy that lacks one would count as another presentation.
            Secured::Ld(document) => match one_or_many(&document["proof"]) {
                [proof] => proof["verificationMethod"].as_str(),
                _ => None,
            }
            .ok_or(FormatError::Member("proof", "one proof with a verificationMethod"))?,
        };
        let signer = did_of(signer).to_owned();
        if payload["jti"].is_string() {
            jwt::reconcile(payload, "jti", &mut data["id"], "vp.id")?;
        }
        if jwt::is_blank(&data["holder"]) {
            data["holder"] = signer.as_str().into();
        }
        // SIP 6's presentations have no context, so it may be absent, but not wrong.
        // Identus names a context that does not exist, which in a JWT has no effect.
        let is_identus = matches!(secured, Secured::Jwt(_))
            && data["@context"][0] == "https://www.w3.org/2018/presentations/v1";
        let context =
            data["@context"].is_null() || is_identus || model::base_context(&data).is_some();
        require(context, "@context", "a list that starts with the credentials context")?;
        require(
            model::has_type(&data, "VerifiablePresentation"),
            "type",
            "a list that has VerifiablePresentation",
        )?;
        Self { validity: jwt::validity(payload, &data)?, secured, data, signer }.with_occasion()
    }

    /// The presentation as it travels.
    pub fn encoded(&self) -> Value {
        match &self.secured {
            Secured::Jwt(jwt) | Secured::Jose(jwt) => jwt.text().into(),
            Secured::Ld(document) => document.clone(),
            Secured::SdJwt(token) => {
                (token.unbound_text() + token.binding().map_or("", |jwt| jwt.text())).into()
            }
        }
    }

    /// How it is secured.
    pub fn format(&self) -> Format {
        self.secured.format()
    }

    /// The `alg` of the holder's JWT, or the suite of its proof.
    pub fn algorithm(&self) -> &str {
        let jwt = match &self.secured {
            Secured::Jwt(jwt) | Secured::Jose(jwt) => Some(jwt),
            Secured::SdJwt(token) => token.binding(),
            Secured::Ld(_) => return Suite::of(self.occasion().0).map_or("", Suite::name),
        };
        jwt.and_then(|jwt| jwt.header()["alg"].as_str()).unwrap_or_default()
    }

    /// The presentation in the data model's terms.
    pub fn data(&self) -> &Value {
        &self.data
    }

    /// The payload of a JWT presentation, and otherwise null.
    pub fn payload(&self) -> &Value {
        if self.format() == Format::SdJwt { &Value::Null } else { self.secured.claims() }
    }

    /// The DID that claims to have signed. For a bare `cnf` key, that is its did:key.
    pub fn signer(&self) -> &str {
        &self.signer
    }

    /// The credentials, as they travel.
    pub fn credentials(&self) -> &[Value] {
        one_or_many(&self.data["verifiableCredential"])
    }

    /// The signed `presentation_submission`, which stands in the presentation or beside it.
    pub fn submission(&self) -> Option<&Value> {
        [&self.data, self.payload()]
            .into_iter()
            .map(|at| &at["presentation_submission"])
            .find(|found| !found.is_null())
    }

    /// The challenge that it answers.
    pub fn challenge(&self) -> Option<&str> {
        let (at, challenge, _) = self.occasion();
        at[challenge].as_str()
    }

    /// The domains that it is meant for.
    pub fn domains(&self) -> impl Iterator<Item = &str> {
        let (at, _, domain) = self.occasion();
        strings(&at[domain])
    }

    /// A digest of what was signed. It stays the same when the signature, or the JSON under an
    /// RDF proof, is written in another way.
    pub fn fingerprint(&self, contexts: &Contexts) -> String {
        self.fingerprints(contexts).into_iter().next().unwrap_or_default()
    }

    /// [`Self::fingerprint`], and one more for each other form in which the numbers or text under
    /// an RDF proof may have been signed. Two copies of one presentation share at least one.
    pub fn fingerprints(&self, contexts: &Contexts) -> Vec<String> {
        let signed = match &self.secured {
            Secured::Jwt(jwt) | Secured::Jose(jwt) => vec![jwt.signing_input().to_owned()],
            Secured::SdJwt(token) => {
                vec![token.binding().map_or("", |jwt| jwt.signing_input()).into()]
            }
            // What has no canonical form will not verify either.
            Secured::Ld(document) => ld::signed_texts(document, self.occasion().0, contexts)
                .unwrap_or_else(|_| vec![document.to_string()]),
        };
        signed.iter().map(|text| base64url(Sha256::digest(text))).collect()
    }

    /// Checks the presentation's own proof, but not its credentials. Returns the key that signed.
    pub async fn verify_proof(
        &self,
        setting: Setting<'_>,
        resolver: &impl Resolve,
    ) -> Result<PublicKey, Fault> {
        let (signer, purpose) = (self.signer(), Purpose::Authentication);
        let resolver = &At { resolver, now: setting.clock.now.millis() };
        match &self.secured {
            Secured::Jwt(jwt) | Secured::Jose(jwt) => {
                jwt::verify(jwt, signer, purpose, resolver).await
            }
            Secured::Ld(document) => {
                let (key, _, reading) =
                    verify_embedded(document, signer, purpose, setting, resolver).await?;
                if let Reading::Statements(view) = reading {
                    check_as_signed(document, &view.json)?;
                }
                Ok(key)
            }
            Secured::SdJwt(token) => {
                // Its age, challenge and domain are each a check of their own.
                let audience = self.domains().next().unwrap_or_default();
                let own = Binding { audience, nonce: self.challenge().unwrap_or_default() };
                let any_age = Duration::from_secs(u32::MAX.into());
                Ok(token.verify_binding(own, any_age, setting.clock, resolver).await?)
            }
        }
    }

    /// Checks that whoever it names as its holder is its signer.
    pub fn check_holder(&self) -> Result<(), String> {
        let holder = id_of(&self.data["holder"]).unwrap_or_default();
        if !same_did(did_of(holder), &self.signer) {
            let (holder, signer) = (excerpt(holder), excerpt(&self.signer));
            return Err(format!("`vp.holder` is `{holder}`, but `{signer}` signed"));
        }
        match self.payload()["sub"].as_str() {
            Some(subject) if !same_did(did_of(subject), &self.signer) => {
                Err("the JWT's `sub` differs from `vp.holder`".into())
            }
            _ => Ok(()),
        }
    }

    /// Checks its dates.
    pub fn check_dates(&self, clock: Clock) -> Result<(), String> {
        self.validity.check(clock)
    }

    fn of_sd_jwt(token: &SdJwt) -> Result<Self, FormatError> {
        let binding = token.binding().ok_or(FormatError::other(SdJwtError::Unbound))?.payload();
        let cnf = &token.claims()["cnf"];
        let signer = match cnf.get("jwk") {
            Some(jwk) => Some(key::did_of(&PublicKey::from_jwk(jwk).map_err(FormatError::other)?)),
            None => cnf["kid"].as_str().map(|kid| did_of(kid).to_owned()),
        };
        let signer = signer.ok_or(FormatError::Member("cnf", "an object with a `jwk` or `kid`"))?;
        let mut validity = jwt::validity(binding, binding)?;
        let ends = jwt::time(binding, "iat")?.map(|issued| ("iat", issued + BINDING_LIFETIME));
        validity.ends.extend(ends);
        let data = json!({
            "type": ["VerifiablePresentation"],
            "holder": signer,
            "verifiableCredential": [token.unbound_text()],
        });
        Self { secured: Secured::SdJwt(token.clone().into()), data, signer, validity }
            .with_occasion()
    }

    /// Where the challenge and the domain stand, and under which names.
    fn occasion(&self) -> (&Value, &'static str, &'static str) {
        let at = match &self.secured {
            Secured::Jwt(jwt) | Secured::Jose(jwt) => Some(jwt.payload()),
            Secured::SdJwt(token) => token.binding().map(|jwt| jwt.payload()),
            Secured::Ld(document) => one_or_many(&document["proof"]).first(),
        };
        let at = at.unwrap_or(&Value::Null);
        if self.format() == Format::Ld { (at, "challenge", "domain") } else { (at, "nonce", "aud") }
    }

    fn with_occasion(self) -> Result<Self, FormatError> {
        let (at, challenge, domain) = self.occasion();
        require(at[challenge].is_null() || at[challenge].is_string(), challenge, "a string")?;
        let are_strings = one_or_many(&at[domain]).iter().all(Value::is_string);
        require(are_strings, domain, "one or more strings")?;
        Ok(self)
    }
}

/// A presentation is read from its JSON, so what is read there must be what its holder signed.
/// Each of its credentials has a proof of its own, and is read from what that signs.
fn check_as_signed(document: &Value, signed: &Value) -> Result<(), LdError> {
    const READ: [&str; 6] = [
        "presentation_submission",
        "credential_application",
        "issuanceDate",
        "expirationDate",
        "validFrom",
        "validUntil",
    ];
    let count = |of: &Value| one_or_many(&of["verifiableCredential"]).len();
    let differing = [
        ("holder", id_of(&document["holder"]) != id_of(&signed["holder"])),
        ("verifiableCredential", count(document) != count(signed)),
        ("type", !model::has_type(signed, "VerifiablePresentation")),
    ];
    let others =
        READ.map(|name| (name, view::plain(&document[name]) != view::plain(&signed[name])));
    match differing.into_iter().chain(others).find(|(_, differs)| *differs) {
        Some((name, _)) => Err(LdError::NotAsSigned(name.into())),
        None => Ok(()),
    }
}
