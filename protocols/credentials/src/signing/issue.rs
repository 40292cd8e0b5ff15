//! Signing credentials.

use nuncio_did::json::one_or_many;
use nuncio_did::{CryptoError, Identity, Jwt, KeyIdStyle, Purpose, Signer, same_did};
use serde_json::{Value, json};

use crate::basics::model::{self, CONTEXT_V1, FormatError, id_of, require};
use crate::basics::time::Timestamp;
use crate::jwt;
use crate::ld::{self, Contexts, LdError, ProofOptions, Suite};
use crate::sd_jwt::{self, SdJwtError};
use crate::status::{Entry, TOKEN_TYP};

/// Why something could not be signed.
#[derive(Debug, thiserror::Error)]
pub enum IssueError {
    /// The credential is not well formed.
    #[error("the credential is not well formed: {0}")]
    Format(#[from] FormatError),
    /// The DID lists no key for this use.
    #[error("the DID has no signing key under {0}")]
    NoKey(&'static str),
    /// The DID lists no key of a type that the suite takes.
    #[error("the DID has no key under {0} that can sign with {1}")]
    NoKeyFor(&'static str, Suite),
    /// Signing failed.
    #[error(transparent)]
    Crypto(#[from] CryptoError),
    /// The document cannot take an embedded proof.
    #[error(transparent)]
    Ld(#[from] LdError),
    /// The claims cannot be made an SD-JWT.
    #[error(transparent)]
    SdJwt(#[from] SdJwtError),
}

/// Fills in what a draft may leave out: the context, the base type, an id and the issuance date.
/// Dates are put into their standard form.
pub fn complete(credential: &mut Value, id: &str, now: Timestamp) {
    let Some(members) = credential.as_object_mut() else { return };
    members.entry("@context").or_insert_with(|| json!([CONTEXT_V1]));
    members.entry("type").or_insert_with(|| json!(["VerifiableCredential"]));
    members.entry("id").or_insert_with(|| id.into());
    for name in ["issuanceDate", "validFrom", "expirationDate", "validUntil"] {
        if let Some(Value::String(date)) = members.get_mut(name) {
            *date = standard_date(date).unwrap_or(date.clone());
        }
    }
    if is_version_1(credential) && credential["issuanceDate"].is_null() {
        credential["issuanceDate"] = now.whole_seconds().to_string().into();
    }
}

/// A date and time as the data model wants it: with a `T`, a zone, and capital letters.
fn standard_date(text: &str) -> Option<String> {
    Timestamp::parse(text)?;
    let (date, time) = (text.get(..10)?, text.get(11..)?.to_ascii_uppercase());
    let zone = if time.contains(['Z', '+', '-']) { "" } else { "Z" };
    Some(format!("{date}T{time}{zone}"))
}

/// Whether a document is of data model 1.1.
pub fn is_version_1(document: &Value) -> bool {
    model::base_context(document) == Some(CONTEXT_V1)
}

/// Signs a credential as a JWT that has it under `vc`.
pub fn issue(credential: &Value, issuer: &Identity) -> Result<String, IssueError> {
    let mut payload = twin_claims(credential, issuer)?;
    payload["vc"] = credential.clone();
    sign_token("JWT", payload, issuer, Purpose::Assertion)
}

/// Signs a credential as a `vc+jwt`, whose payload it is.
pub fn issue_jose(credential: &Value, issuer: &Identity) -> Result<String, IssueError> {
    twin_claims(credential, issuer)?;
    require(credential["vc"].is_null(), "vc", "absent from a vc+jwt")?;
    check_token_status(credential)?;
    sign_token("vc+jwt", credential.clone(), issuer, Purpose::Assertion)
}

/// Signs a credential with an embedded proof. Under a selective suite, the holder cannot withhold
/// what the JSON pointers in `mandatory` name.
pub fn issue_ld(
    credential: &Value,
    issuer: &Identity,
    (suite, mandatory): (Suite, &[&str]),
    now: Timestamp,
    contexts: &Contexts,
) -> Result<Value, IssueError> {
    twin_claims(credential, issuer)?;
    let options = ProofOptions { mandatory, ..ProofOptions::of_issuer(suite, now) };
    sign_embedded(credential, &options, issuer, contexts)
}

/// Adds an issuer's embedded proof to a credential, which may have others.
pub fn add_proof(
    credential: &Value,
    issuer: &Identity,
    options: &ProofOptions<'_>,
    contexts: &Contexts,
) -> Result<Value, IssueError> {
    let mut bare = credential.clone();
    bare.as_object_mut().map(|members| members.shift_remove("proof"));
    twin_claims(&bare, issuer)?;
    sign_embedded(credential, options, issuer, contexts)
}

/// Signs an SD-JWT: a credential of the data model, or the claims of an SD-JWT VC.
pub fn issue_sd_jwt(
    credential: &Value,
    issuer: &Identity,
    mandatory: &[&str],
) -> Result<String, IssueError> {
    check_token_status(credential)?;
    let mut claims = credential.clone();
    if credential.get("@context").is_some() {
        let twins = twin_claims(credential, issuer)?;
        for name in ["iss", "nbf", "exp"].into_iter().filter(|name| !twins[name].is_null()) {
            claims[name] = twins[name].clone();
        }
    } else {
        // A holder could withhold these, and with them the expiry.
        let dates = jwt::validity(&Value::Null, credential)?;
        require(dates.starts.is_empty() && dates.ends.is_empty(), "vct", "dated by nbf and exp")?;
    }
    Ok(sd_jwt::issue(&claims, mandatory, &signer(issuer, Purpose::Assertion)?)?)
}

/// Signs the payload of a Token Status List.
pub fn issue_status_token(payload: Value, issuer: &Identity) -> Result<String, IssueError> {
    sign_token(TOKEN_TYP, payload, issuer, Purpose::Assertion)
}

/// A verifier reads the `status` of a token's payload, and refuses one that it cannot check.
fn check_token_status(payload: &Value) -> Result<(), FormatError> {
    Entry::of_token(payload)
        .map(drop)
        .map_err(|why| FormatError::other(format!("its `status` would not verify: {why}")))
}

/// Checks a credential that is to be signed, and returns the JWT claims that stand for its members.
fn twin_claims(credential: &Value, issuer: &Identity) -> Result<Value, FormatError> {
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
    Ok(json!({
        "iss": named,
        "sub": subject,
        "jti": credential["id"],
        "nbf": validity.starts.iter().map(|(_, start)| start.seconds()).max(),
        "exp": validity.ends.iter().map(|(_, end)| end.seconds()).min(),
    }))
}

pub(crate) fn sign_token(
    typ: &str,
    mut payload: Value,
    by: &Identity,
    purpose: Purpose,
) -> Result<String, IssueError> {
    if let Some(claims) = payload.as_object_mut() {
        claims.retain(|_, value| !value.is_null());
    }
    Ok(Jwt::sign(typ, &payload, &signer(by, purpose)?)?)
}

pub(crate) fn sign_embedded(
    document: &Value,
    options: &ProofOptions<'_>,
    by: &Identity,
    contexts: &Contexts,
) -> Result<Value, IssueError> {
    let (suite, purpose) = (options.suite, options.purpose);
    let signer = suite.signer(by, purpose).ok_or(IssueError::NoKeyFor(purpose.name(), suite))?;
    Ok(ld::sign(document, options, &signer, contexts)?)
}

fn signer(by: &Identity, purpose: Purpose) -> Result<Signer<'_>, IssueError> {
    by.signer(purpose, KeyIdStyle::default()).ok_or(IssueError::NoKey(purpose.name()))
}
