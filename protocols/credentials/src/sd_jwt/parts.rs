//! The rules that issuing and reading an SD-JWT share.

use nuncio_did::encoding::{base64url, excerpt};
use serde_json::Value;

use super::error::SdJwtError;
use crate::basics::hash::Hash;
use crate::basics::model::{self, FormatError, id_of};
use crate::jwt;

/// The claims that must not be selectively disclosed, in whole or in part, because a holder could
/// then withhold them.
pub(super) const ALWAYS_DISCLOSED: [&str; 8] =
    ["iss", "nbf", "exp", "cnf", "vct", "vct#integrity", "aka_vcts", "status"];

pub(super) fn join<'a>(jwt: &str, disclosures: impl IntoIterator<Item = &'a String>) -> String {
    disclosures.into_iter().fold(format!("{jwt}~"), |text, disclosure| text + disclosure + "~")
}

pub(super) fn digest(hash: Hash, text: &str) -> String {
    base64url(hash.of(text))
}

pub(super) fn hash_of(payload: &Value) -> Result<Hash, SdJwtError> {
    let Some(name) = payload.get("_sd_alg").or(payload["vc"].get("_sd_alg")) else {
        return Ok(Hash::Sha256);
    };
    match name.as_str() {
        Some("sha-256") => Ok(Hash::Sha256),
        Some("sha-384") => Ok(Hash::Sha384),
        Some("sha-512") => Ok(Hash::Sha512),
        _ => Err(SdJwtError::HashAlgorithm(excerpt(&name.to_string()))),
    }
}

pub(super) fn issuer_of(claims: &Value) -> Option<&str> {
    let document = if is_under_vc(claims) { &claims["vc"] } else { claims };
    claims.get("iss").map_or(id_of(&document["issuer"]), Value::as_str)
}

/// Whether the claims are laid out as in a JWT credential of data model 1.1.
pub(super) fn is_under_vc(claims: &Value) -> bool {
    claims["vc"].is_object() && claims["vct"].is_null() && claims["@context"].is_null()
}

/// Checks that the claims are a credential of the kind that `typ` announces.
pub(super) fn check_profile(typ: &str, claims: &Value) -> Result<(), FormatError> {
    let is_w3c = claims.get("@context").is_some();
    match typ.to_ascii_lowercase().trim_start_matches("application/") {
        "" | "jwt" | "sd-jwt" | "sd+jwt" | "vp+sd-jwt" | "vp+ld+json+sd-jwt"
            if model::has_type(claims, "VerifiablePresentation") =>
        {
            return Ok(());
        }
        "" | "jwt" | "sd-jwt" | "sd+jwt" | "vc+sd-jwt" | "vc+ld+json+sd-jwt"
            if is_w3c || is_under_vc(claims) => {}
        "dc+sd-jwt" | "vc+sd-jwt" if claims["vct"].is_string() => {}
        "dc+sd-jwt" | "vc+sd-jwt" => return Err(FormatError::Member("vct", "a string")),
        _ => return Err(FormatError::Member("typ", "dc+sd-jwt or vc+sd-jwt")),
    }
    let issuer = issuer_of(claims).ok_or(FormatError::Member("iss", "the issuer's DID"))?;
    if is_w3c && claims.get("issuer").is_some_and(|twin| id_of(twin) != Some(issuer)) {
        return Err(FormatError::Twins("iss", "issuer"));
    }
    jwt::validity(claims, claims).map(drop)
}
