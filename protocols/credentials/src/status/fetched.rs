//! From what a server answered to a list that its issuer signed.

use nuncio_did::encoding::excerpt;
use nuncio_did::{At, Jwt, Purpose, Resolve, did_of, json, same_did};
use serde_json::Value;

use super::entry::Entry;
use super::kinds::{Kind, TOKEN_TYP};
use super::list::StatusList;
use crate::basics::fault::Fault;
use crate::basics::time::Timestamp;
use crate::decoded::credential::Credential;
use crate::jwt;
use crate::verify::{Setting, verify_proof};

/// The members under which a service wraps the list in its answer, the signed form first.
const WRAPPERS: [&str; 3] = ["credentialJwt", "verifiableCredential", "credential"];

impl StatusList {
    /// Reads `body`, which was fetched for `entry`, and checks its issuer, signature and dates.
    /// Returns the list, inflated to at most `limit` bytes, and when it expires.
    pub async fn verify(
        body: &[u8],
        (entry, issuer): (&Entry, &str),
        limit: usize,
        setting: Setting<'_>,
        resolver: &impl Resolve,
    ) -> Result<(Self, Option<Timestamp>), Fault> {
        Self::verify_by_any(body, (entry, &[issuer]), limit, setting, resolver).await
    }

    /// As [`Self::verify`], for a list that any of `signers` may have signed: the credential's
    /// issuer, and then the services that keep its lists.
    pub async fn verify_by_any(
        body: &[u8],
        (entry, signers): (&Entry, &[&str]),
        limit: usize,
        setting: Setting<'_>,
        resolver: &impl Resolve,
    ) -> Result<(Self, Option<Timestamp>), Fault> {
        let encoded = unwrap(body, setting.max_depth)?;
        let (document, validity) = if entry.kind == Kind::Token {
            let jwt = Jwt::parse(encoded.as_str().unwrap_or_default(), setting.max_depth);
            let jwt = jwt.map_err(Fault::new)?;
            let typ = jwt.header()["typ"].as_str().unwrap_or_default().to_ascii_lowercase();
            if typ.trim_start_matches("application/") != TOKEN_TYP {
                return Err(Fault::new(format!("its `typ` must be {TOKEN_TYP}")));
            }
            let by_kid = jwt.header()["kid"].as_str().filter(|kid| kid.starts_with("did:"));
            let signer = jwt.payload()["iss"].as_str().or(by_kid).or(signers.first().copied());
            let signer = allowed(signer.unwrap_or_default(), signers)?;
            let resolver = At { resolver, now: setting.clock.now.millis() };
            jwt::verify(&jwt, signer, Purpose::Assertion, &resolver).await?;
            (jwt.payload().clone(), jwt::validity(jwt.payload(), &Value::Null).map_err(Fault::new)?)
        } else {
            let credential = Credential::decode(&encoded, setting.max_depth).map_err(Fault::new)?;
            allowed(credential.issuer(), signers)?;
            let credential = verify_proof(credential, setting, resolver).await?.credential;
            (credential.data().clone(), credential.validity)
        };
        validity.check(setting.clock).map_err(Fault::new)?;
        let list = Self::decode(entry.kind, &entry.url, &document, limit)?;
        Ok((list, validity.ends.iter().map(|(_, end)| *end).min()))
    }
}

/// The list as it travels, out of whatever the server put around it.
fn unwrap(body: &[u8], max_depth: usize) -> Result<Value, Fault> {
    let body = body.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(body);
    if !matches!(body.trim_ascii_start().first(), Some(b'{' | b'"')) {
        return Ok(String::from_utf8_lossy(body).into());
    }
    let answer = json::parse_foreign(body, max_depth).map_err(Fault::new)?;
    let wrapped = WRAPPERS.iter().map(|name| &answer[name]).find(|one| !jwt::is_blank(one));
    Ok(wrapped.filter(|_| answer["@context"].is_null()).unwrap_or(&answer).clone())
}

fn allowed<'f>(found: &'f str, signers: &[&str]) -> Result<&'f str, Fault> {
    if signers.iter().any(|signer| same_did(did_of(found), signer)) {
        return Ok(did_of(found));
    }
    Err(Fault::new(format!(
        "it is issued by `{}`, not by the credential's issuer; if that DID keeps the issuer's lists, name it in the `statusSigners` of the issuer's record",
        excerpt(found)
    )))
}
