//! The `from_prior` header, by which a DID names its successor or ends a relationship.

use std::sync::Arc;

use nuncio_did::{At, Document, Jwt, Purpose, Resolve, did_of, json, same_did, with_document};
use serde_json::json;

use crate::error::{OpenError, SealError};
use crate::open::Opened;
use crate::options::OpenOptions;
use crate::seal::Party;

/// All that a rotation says. A credential also has `iss` and `sub`, and must not hand its subject
/// the issuer's connections.
const CLAIMS: [&str; 7] = ["iss", "sub", "aud", "iat", "exp", "nbf", "jti"];

/// A rotation that the prior DID signed and, unless it ends the relationship, the new DID sent.
///
/// Whether the prior DID is anyone we know is for the holder of the connections to say.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rotation {
    prior: String,
    ends: bool,
}

impl Rotation {
    /// The DID that is given up.
    pub fn prior(&self) -> &str {
        &self.prior
    }

    /// Whether nothing takes its place. Otherwise the message's sender does.
    pub fn ends(&self) -> bool {
        self.ends
    }
}

/// Signs the rotation from `prior` to the DID `next`, made at `issued_at`.
pub fn sign(prior: Party<'_>, next: &str, issued_at: i64) -> Result<String, SealError> {
    let claims = json!({"iss": prior.identity.did(), "sub": next, "iat": issued_at});
    Ok(Jwt::sign("JWT", &claims, &prior.signer()?)?)
}

/// Signs the end of the relationship with `peer`. The token names the peer, who could otherwise
/// use it to end the other relationships of a public DID.
pub fn sign_end(prior: Party<'_>, peer: &str, issued_at: i64) -> Result<String, SealError> {
    let claims = json!({"iss": prior.identity.did(), "aud": peer, "iat": issued_at});
    Ok(Jwt::sign("JWT", &claims, &prior.signer()?)?)
}

/// Verifies the message's `from_prior`, if it has one.
pub async fn verify(
    opened: &Opened,
    resolver: &impl Resolve,
    options: &OpenOptions,
) -> Result<Option<Rotation>, OpenError> {
    let Some(token) = &opened.message.from_prior else { return Ok(None) };
    let refuse = |why: &str| Err(OpenError::Rotation(why.to_owned()));
    let token = Jwt::parse(token, options.max_depth)?;
    token.algorithm()?;
    let claims = token.payload();
    let has_only_own_claims = claims
        .as_object()
        .is_some_and(|claims| claims.keys().all(|name| CLAIMS.contains(&name.as_str())));
    if !has_only_own_claims
        || token.header()["typ"].as_str().is_some_and(|typ| !typ.eq_ignore_ascii_case("JWT"))
    {
        return refuse("it is a token of another kind, such as a credential");
    }
    let Some(prior) = claims["iss"].as_str().map(did_of) else { return refuse("it has no `iss`") };
    let ends = claims["sub"].is_null();
    let is_sender =
        |did: &str| opened.sender.as_ref().is_some_and(|sender| same_did(sender.did(), did));
    if !ends && !claims["sub"].as_str().is_some_and(is_sender) {
        return refuse("its `sub` is not the authenticated sender");
    }
    if !ends && is_sender(prior) {
        return refuse("its `iss` and `sub` are the same DID");
    }
    let is_us =
        |did: &str| opened.recipient.as_ref().is_some_and(|us| same_did(us.identity.did(), did));
    if ends && !claims["aud"].is_null() && !json::strings(&claims["aud"]).any(is_us) {
        return refuse("its `aud` is another DID");
    }
    if claims["exp"].as_f64().is_some_and(|expires| expires < (options.now - options.leeway) as f64)
    {
        return refuse("it has expired");
    }
    if claims["nbf"].as_f64().is_some_and(|starts| starts > (options.now + options.leeway) as f64) {
        return refuse("it is not valid yet");
    }
    let resolver = At { resolver, now: options.now.saturating_mul(1000) };
    let verify =
        |document: &Arc<Document>| token.verify(document, Purpose::Authentication).map(drop);
    with_document(&resolver, prior, verify, |_| true).await??;
    Ok(Some(Rotation { prior: prior.to_owned(), ends }))
}
