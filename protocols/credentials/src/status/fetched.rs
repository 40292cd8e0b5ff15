//! From what a server answered to a list that its issuer signed.

use nuncio_did::encoding::excerpt;
use nuncio_did::{Jwt, Purpose, Resolve, did_of, json, same_did};
use serde_json::Value;

use super::{Entry, Kind, StatusList, TOKEN_TYP};
use crate::verify::verify_proof;
use crate::{Credential, Fault, Setting, Timestamp, token};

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
        let encoded = match body.trim_ascii_start().first() {
            Some(b'{' | b'"') => json::parse(body, setting.max_depth).map_err(Fault::new)?,
            _ => String::from_utf8_lossy(body).into(),
        };
        let (document, validity) = if entry.kind == Kind::Token {
            let jwt = Jwt::parse(encoded.as_str().unwrap_or_default(), setting.max_depth);
            let jwt = jwt.map_err(Fault::new)?;
            if jwt.header()["typ"] != TOKEN_TYP {
                return Err(Fault::new(format!("its `typ` must be {TOKEN_TYP}")));
            }
            check_issuer(jwt.payload()["iss"].as_str().unwrap_or(issuer), issuer)?;
            token::verify(&jwt, issuer, Purpose::Assertion, resolver).await?;
            (
                jwt.payload().clone(),
                token::validity(jwt.payload(), &Value::Null).map_err(Fault::new)?,
            )
        } else {
            let credential = Credential::decode(&encoded, setting.max_depth).map_err(Fault::new)?;
            check_issuer(credential.issuer(), issuer)?;
            let credential = verify_proof(credential, setting, resolver).await?.credential;
            (credential.data().clone(), credential.validity)
        };
        validity.check(setting.clock).map_err(Fault::new)?;
        let list = Self::decode(entry.kind, &entry.url, &document, limit)?;
        Ok((list, validity.ends.iter().map(|(_, end)| *end).min()))
    }
}

fn check_issuer(found: &str, issuer: &str) -> Result<(), Fault> {
    if same_did(did_of(found), issuer) {
        return Ok(());
    }
    Err(Fault::new(format!("it is issued by `{}`, not by the credential's issuer", excerpt(found))))
}
