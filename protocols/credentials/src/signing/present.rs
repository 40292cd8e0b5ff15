//! Signing presentations.

use std::time::Duration;

use nuncio_did::json::one_or_many;
use nuncio_did::{Identity, Purpose, Signer, did_of, same_did};
use serde_json::{Value, json};

use super::issue::{IssueError, sign_embedded, sign_token};
use crate::basics::model::{
    self, CONTEXT_APPLICATION, CONTEXT_SUBMISSION, CONTEXT_V1, CONTEXT_V2, FormatError,
};
use crate::basics::time::Timestamp;
use crate::decoded::credential::Credential;
use crate::decoded::format::{Secured, enveloped};
use crate::ld::{Contexts, ProofOptions, Suite};
use crate::sd_jwt::Binding;

/// A presentation that is ready to be signed.
#[derive(Clone, Debug)]
pub struct PresentationDraft<'a> {
    /// A URI for the presentation.
    pub id: &'a str,
    /// The credentials, as they travel.
    pub credentials: Vec<Value>,
    /// The `presentation_submission`, unless that travels beside it.
    pub submission: Option<Value>,
    /// A `credential_application`, which gets the holder as its applicant, and the submission.
    pub application: Option<&'a Value>,
    /// The verifier's challenge.
    pub challenge: Option<&'a str>,
    /// The verifier's domain.
    pub domain: Option<&'a str>,
    /// The time of signing.
    pub now: Timestamp,
    /// How long a JWT stays valid.
    pub lifetime: Duration,
}

/// A presentation that has no holder and no proof yet.
pub fn unsigned_presentation(credentials: Vec<Value>, submission: Option<Value>) -> Value {
    let mut document = json!({"@context": [CONTEXT_V1], "type": ["VerifiablePresentation"]});
    if let Some(submission) = submission {
        document["@context"] = json!([CONTEXT_V1, CONTEXT_SUBMISSION]);
        document["type"] = json!(["VerifiablePresentation", "PresentationSubmission"]);
        document["presentation_submission"] = submission;
    }
    if !credentials.is_empty() {
        document["verifiableCredential"] = credentials.into();
    }
    document
}

impl PresentationDraft<'_> {
    /// Signs it as a JWT with the presentation under `vp`.
    pub fn sign_jwt(&self, holder: &Identity) -> Result<String, IssueError> {
        let mut payload = self.claims(holder);
        payload["vp"] = self.document(holder, self.has_version_2(), false);
        sign_token("JWT", payload, holder, Purpose::Authentication)
    }

    /// Signs it as a `vp+jwt`, whose payload is the presentation.
    pub fn sign_jose(&self, holder: &Identity) -> Result<String, IssueError> {
        let mut payload = self.claims(holder);
        if let (Some(claims), Value::Object(members)) =
            (payload.as_object_mut(), self.document(holder, true, true))
        {
            claims.extend(members);
        }
        sign_token("vp+jwt", payload, holder, Purpose::Authentication)
    }

    /// Signs it with an embedded proof.
    pub fn sign_ld(
        &self,
        holder: &Identity,
        suite: Suite,
        contexts: &Contexts,
    ) -> Result<Value, IssueError> {
        // Only data model 2.0 has a way to list a token.
        let version_2 = self.has_version_2() || self.credentials.iter().any(Value::is_string);

        let mut document = self.document(holder, version_2, true);
        // ACA-Py takes only a bare UUID as the id, which is no IRI.
        document.as_object_mut().map(|members| members.shift_remove("id"));
        sign_embedded(&document, &self.proof_options(suite), holder, contexts)
    }

    /// Signs it with the members of `base` in place of its own, but for the holder and the
    /// credentials: with an embedded proof of `suite`, or else as a JWT.
    pub fn sign_into(
        &self,
        base: &Value,
        holder: &Identity,
        suite: Option<Suite>,
        contexts: &Contexts,
    ) -> Result<Value, IssueError> {
        let envelops = suite.is_some() && self.credentials.iter().any(Value::is_string);
        let version_2 = envelops || self.has_version_2();
        let mut document = self.document(holder, version_2, envelops);
        if suite.is_some() {
            document.as_object_mut().map(|members| members.shift_remove("id"));
        }
        let own = |name: &str| ["holder", "verifiableCredential"].contains(&name);
        for (name, value) in base.as_object().into_iter().flatten().filter(|(name, _)| !own(name)) {
            document[name] = value.clone();
        }
        if version_2 && model::base_context(&document) == Some(CONTEXT_V1) {
            let others = &one_or_many(&document["@context"])[1..];
            document["@context"] = [&[CONTEXT_V2.into()], others].concat().into();
        }
        let is_presentation = model::has_type(&document, "VerifiablePresentation");
        model::require(is_presentation, "type", "a list that has VerifiablePresentation")?;
        if let Some(suite) = suite {
            return sign_embedded(&document, &self.proof_options(suite), holder, contexts);
        }
        let mut payload = self.claims(holder);
        (payload["jti"], payload["vp"]) = (document["id"].clone(), document);
        sign_token("JWT", payload, holder, Purpose::Authentication).map(Value::from)
    }

    fn proof_options(&self, suite: Suite) -> ProofOptions<'_> {
        ProofOptions {
            challenge: self.challenge,
            domain: self.domain,
            ..ProofOptions::new(suite, Purpose::Authentication, self.now)
        }
    }

    fn has_version_2(&self) -> bool {
        self.credentials.iter().any(|one| model::base_context(one) == Some(CONTEXT_V2))
    }

    fn claims(&self, holder: &Identity) -> Value {
        json!({
            "iss": holder.did(),
            "jti": self.id,
            "aud": self.domain,
            "nonce": self.challenge,
            "iat": self.now.seconds(),
            "nbf": self.now.seconds(),
            "exp": (self.now + self.lifetime).seconds(),
        })
    }

    fn document(&self, holder: &Identity, version_2: bool, envelops: bool) -> Value {
        let listed = if envelops { enveloped } else { Value::clone };
        let credentials = self.credentials.iter().map(listed).collect();
        let mut document = unsigned_presentation(credentials, self.submission.clone());
        (document["id"], document["holder"]) = (self.id.into(), holder.did().into());
        if version_2 {
            document["@context"][0] = CONTEXT_V2.into();
        }
        if let Some(mut application) = self.application.cloned() {
            application["applicant"] = holder.did().into();
            if let Some(submission) = &self.submission {
                application["presentation_submission"] = submission.clone();
            }
            for (list, entry) in
                [("@context", CONTEXT_APPLICATION), ("type", "CredentialApplication")]
            {
                document[list]
                    .as_array_mut()
                    .into_iter()
                    .for_each(|entries| entries.push(entry.into()));
            }
            document["credential_application"] = application;
        }
        document
    }
}

impl Credential {
    /// The key of `holder` that this credential's `cnf` names.
    pub fn binding_signer<'h>(&self, holder: &'h Identity) -> Option<Signer<'h>> {
        if let Some(public) = self.confirmation_key() {
            let mut keys = holder.keys(Purpose::Authentication);
            let (method, key) = keys.find(|(method, _)| method.key == public)?;
            return Some(Signer { kid: method.id.clone(), key });
        }
        let kid = self.confirmation_kid().filter(|kid| same_did(did_of(kid), holder.did()))?;
        let method = holder.document().method(kid, Purpose::Authentication).ok()?;
        Some(Signer { kid: method.id.clone(), key: holder.secret(&method.key)? })
    }

    /// Presents an SD-JWT on its own, with a key binding JWT.
    pub fn bind(
        &self,
        binding: Binding<'_>,
        now: Timestamp,
        signer: &Signer<'_>,
    ) -> Result<String, IssueError> {
        match &self.secured {
            Secured::SdJwt(token) => Ok(token.bind(binding, now, signer)?),
            _ => Err(FormatError::other("only an SD-JWT has key binding").into()),
        }
    }
}
