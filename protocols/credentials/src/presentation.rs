//! A decoded presentation.

use nuncio_did::encoding::{base64url, excerpt};
use nuncio_did::json::{one_or_many, strings};
use nuncio_did::{Jwt, PublicKey, Purpose, Resolve, did_of, same_did};
use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::model::{self, FormatError, id_of, require};
use crate::time::Validity;
use crate::{Checks, Clock, token};

/// A well-formed presentation whose proofs have not been checked.
#[derive(Clone, Debug)]
pub struct Presentation {
    jwt: Jwt,
    data: Value,
    signer: String,
    validity: Validity,
}

impl Presentation {
    /// The name of the check of the presentation's own signature.
    pub const SIGNATURE_CHECK: &str = "presentation_signature";

    /// Decodes a presentation as it travels.
    pub fn decode(encoded: &Value, max_depth: usize) -> Result<Self, FormatError> {
        let (jwt, mut data) = token::decode(encoded, "vp", max_depth)?;
        let payload = jwt.payload();
        let by_kid = jwt.header()["kid"].as_str().filter(|kid| kid.starts_with("did:"));
        require(payload["iss"].is_null() || payload["iss"].is_string(), "iss", "a string")?;
        let signer = payload["iss"].as_str().or(by_kid).or(id_of(&data["holder"]));
        let signer =
            did_of(signer.ok_or(FormatError::Member("iss", "the holder's DID"))?).to_owned();
        if payload["jti"].is_string() {
            token::reconcile(payload, "jti", &mut data["id"], "vp.id")?;
        }
        if data["holder"].is_null() {
            data["holder"] = signer.as_str().into();
        }
        // SIP 6's presentations have no context, so it may be absent, but not wrong.
        let context = data["@context"].is_null() || model::base_context(&data).is_some();
        require(context, "@context", "a list that starts with the credentials context")?;
        require(
            model::has_type(&data, "VerifiablePresentation"),
            "type",
            "a list that has VerifiablePresentation",
        )?;
        require(payload["nonce"].is_null() || payload["nonce"].is_string(), "nonce", "a string")?;
        require(
            one_or_many(&payload["aud"]).iter().all(Value::is_string),
            "aud",
            "one or more strings",
        )?;
        Ok(Self { validity: token::validity(payload, &data)?, jwt, data, signer })
    }

    /// The presentation as it travels.
    pub fn encoded(&self) -> Value {
        self.jwt.text().into()
    }

    /// The JWT's `alg`.
    pub fn algorithm(&self) -> &str {
        self.jwt.header()["alg"].as_str().unwrap_or_default()
    }

    /// The presentation in the data model's terms.
    pub fn data(&self) -> &Value {
        &self.data
    }

    /// The JWT's payload.
    pub fn payload(&self) -> &Value {
        self.jwt.payload()
    }

    /// The DID that claims to have signed.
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
        self.payload()["nonce"].as_str()
    }

    /// The domains that it is meant for.
    pub fn domains(&self) -> impl Iterator<Item = &str> {
        strings(&self.payload()["aud"])
    }

    /// A digest of what was signed. It stays the same when the signature is re-encoded.
    pub fn fingerprint(&self) -> String {
        base64url(Sha256::digest(self.jwt.signing_input()))
    }

    /// Checks the presentation's own signature, holder and dates, but not its credentials.
    /// Returns the key that signed, if one did.
    pub async fn verify(
        &self,
        resolver: &impl Resolve,
        clock: Clock,
        checks: &mut Checks,
    ) -> Option<PublicKey> {
        let signed =
            token::verify(&self.jwt, &self.signer, Purpose::Authentication, resolver, checks).await;
        checks.record(
            Self::SIGNATURE_CHECK,
            signed.as_ref().map(|_| "signed with an authentication key of its signer"),
        );

        let holder = id_of(&self.data["holder"]).unwrap_or_default();
        let subject = self.payload()["sub"].as_str().map(did_of);
        if !same_did(did_of(holder), &self.signer) {
            checks.fail(
                "holder",
                format!(
                    "`vp.holder` is `{}`, but `{}` signed",
                    excerpt(holder),
                    excerpt(&self.signer)
                ),
            );
        } else if subject.is_some_and(|subject| !same_did(subject, &self.signer)) {
            checks.fail("holder", "the JWT's `sub` differs from `vp.holder`");
        } else {
            checks.pass("holder", "the holder is the presentation's signer");
        }
        checks.record(
            "presentation_validity",
            self.validity.check(clock).map(|()| "the presentation's dates hold"),
        );
        signed.ok()
    }
}
