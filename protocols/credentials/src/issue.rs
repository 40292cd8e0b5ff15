//! Signing credentials and presentations.

use std::time::Duration;

use nuncio_did::json::one_or_many;
use nuncio_did::{CryptoError, Identity, Jwt, KeyIdStyle, Purpose, same_did};
use serde_json::{Value, json};

use crate::Timestamp;
use crate::model::{self, CONTEXT_V1, FormatError, id_of, require};

const SUBMISSION_CONTEXT: &str = "https://identity.foundation/presentation-exchange/submission/v1";

/// Why something could not be signed.
#[derive(Debug, thiserror::Error)]
pub enum IssueError {
    /// The credential is not well formed.
    #[error("the credential is not well formed: {0}")]
    Format(#[from] FormatError),
    /// The DID lists no key for this use.
    #[error("the DID has no signing key under {0}")]
    NoKey(&'static str),
    /// Signing failed.
    #[error(transparent)]
    Crypto(#[from] CryptoError),
}

/// Fills in what a draft may leave out: the context, the base type, an id and the issuance date.
pub fn complete(credential: &mut Value, id: &str, now: Timestamp) {
    let Some(members) = credential.as_object_mut() else { return };
    members.entry("@context").or_insert_with(|| json!([CONTEXT_V1]));
    members.entry("type").or_insert_with(|| json!(["VerifiableCredential"]));
    members.entry("id").or_insert_with(|| id.into());
    if model::base_context(credential) == Some(CONTEXT_V1) && credential["issuanceDate"].is_null() {
        credential["issuanceDate"] = now.whole_seconds().to_string().into();
    }
}

/// Signs a credential as a JWT.
pub fn issue(credential: &Value, issuer: &Identity) -> Result<String, IssueError> {
    model::check_credential(credential)?;
    let validity = model::validity(credential)?;
    require(credential["id"].as_str().is_none_or(model::is_uri), "id", "a URI")?;
    require(
        credential["proof"].is_null(),
        "proof",
        "absent from a credential that is to be signed",
    )?;
    let named = id_of(&credential["issuer"]).filter(|named| same_did(named, issuer.did()));
    require(named.is_some(), "issuer", "the DID that signs")?;
    let subject = match one_or_many(&credential["credentialSubject"]) {
        [subject] => &subject["id"],
        _ => &Value::Null,
    };
    let payload = json!({
        "iss": named,
        "sub": subject,
        "jti": credential["id"],
        "nbf": validity.starts.iter().map(|(_, start)| start.seconds()).max(),
        "exp": validity.ends.iter().map(|(_, end)| end.seconds()).min(),
        "vc": credential,
    });
    sign(payload, issuer, Purpose::Assertion)
}

/// A presentation that is ready to be signed.
#[derive(Clone, Debug)]
pub struct PresentationDraft<'a> {
    /// A URI for the presentation.
    pub id: &'a str,
    /// The credentials, as they travel.
    pub credentials: Vec<Value>,
    /// The `presentation_submission`.
    pub submission: Value,
    /// The verifier's challenge.
    pub challenge: Option<&'a str>,
    /// The verifier's domain.
    pub domain: Option<&'a str>,
    /// The time of signing.
    pub now: Timestamp,
    /// How long it stays valid.
    pub lifetime: Duration,
}

impl PresentationDraft<'_> {
    /// Signs the presentation as a JWT.
    pub fn sign(self, holder: &Identity) -> Result<String, IssueError> {
        let payload = json!({
            "iss": holder.did(),
            "jti": self.id,
            "aud": self.domain,
            "nonce": self.challenge,
            "iat": self.now.seconds(),
            "nbf": self.now.seconds(),
            "exp": (self.now + self.lifetime).seconds(),
            "vp": {
                "@context": [CONTEXT_V1, SUBMISSION_CONTEXT],
                "id": self.id,
                "type": ["VerifiablePresentation", "PresentationSubmission"],
                "holder": holder.did(),
                "presentation_submission": self.submission,
                "verifiableCredential": self.credentials,
            },
        });
        sign(payload, holder, Purpose::Authentication)
    }
}

fn sign(mut payload: Value, by: &Identity, purpose: Purpose) -> Result<String, IssueError> {
    if let Some(claims) = payload.as_object_mut() {
        claims.retain(|_, value| !value.is_null());
    }
    let signer =
        by.signer(purpose, KeyIdStyle::default()).ok_or(IssueError::NoKey(purpose.name()))?;
    Ok(Jwt::sign("JWT", &payload, &signer)?)
}
