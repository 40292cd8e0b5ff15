//! Making an SD-JWT.

use nuncio_did::encoding::{base64url, excerpt};
use nuncio_did::{Jwt, JwtError, Signer, did_of, same_did};
use serde_json::{Map, Value, json};

use super::error::{MAX_DISCLOSURES, SdJwtError};
use super::parts::{ALWAYS_DISCLOSED, check_profile, digest, issuer_of, join};
use super::process::RESERVED;
use crate::basics::hash::Hash;
use crate::basics::pointer::Selection;
use crate::ld::essential_pointers;

/// Signs `claims`, and returns the compact SD-JWT with all its disclosures.
///
/// Every member and array item, at any depth, can be withheld on its own, except for: what the
/// JSON pointers in `always` name; `iss`, `sub`, `aud`, `iat`, `nbf`, `exp`, `cnf`, `status` and
/// the `vct` claims; the [`essential_pointers`]; and in a W3C credential its contexts, types and
/// subject ids.
///
/// The `typ` is `dc+sd-jwt` if there is a `vct`, and otherwise `vc+sd-jwt`. For key binding,
/// `claims` needs a `cnf` with the holder's `jwk`, or with a DID URL as `kid`.
pub fn issue(claims: &Value, always: &[&str], signer: &Signer<'_>) -> Result<String, SdJwtError> {
    let typ = if claims.get("vct").is_some() { "dc+sd-jwt" } else { "vc+sd-jwt" };
    check_profile(typ, claims)?;
    let (issuer, owner) = (issuer_of(claims).unwrap_or_default(), did_of(&signer.kid));
    if !same_did(issuer, owner) {
        return Err(JwtError::ForeignKey(excerpt(owner), excerpt(issuer)).into());
    }
    let mut disclosures = Vec::new();
    let mut payload = conceal(claims, Some(&in_clear(claims, always)?), &mut disclosures)?;
    payload["_sd_alg"] = "sha-256".into();
    Ok(join(&Jwt::sign(typ, &payload, signer)?, &disclosures))
}

fn in_clear(claims: &Value, always: &[&str]) -> Result<Selection, SdJwtError> {
    let mut clear = Selection::of(claims, always).map_err(SdJwtError::Pointer)?;
    let names = ALWAYS_DISCLOSED.into_iter().chain(["sub", "aud", "iat"]);
    let mut pointers: Vec<_> = names.map(|name| format!("/{name}")).collect();
    pointers.extend(essential_pointers(claims));
    if claims.get("@context").is_some() {
        pointers.extend(["/@context", "/type", "/credentialSubject/id"].map(String::from));
        let subjects = claims["credentialSubject"].as_array().map_or(0, Vec::len);
        pointers.extend((0..subjects).map(|index| format!("/credentialSubject/{index}/id")));
    }
    pointers.iter().for_each(|pointer| clear.add(pointer));
    Ok(clear)
}

/// Puts digests in place of the parts of `value` that are not in `clear`.
fn conceal(
    value: &Value,
    clear: Option<&Selection>,
    disclosures: &mut Vec<String>,
) -> Result<Value, SdJwtError> {
    let part = |step: &str| clear.and_then(|clear| clear.part(step));
    match value {
        Value::Object(members) => {
            let (mut shown, mut digests) = (Map::new(), Vec::new());
            for (name, member) in members {
                if RESERVED.contains(&name.as_str()) {
                    return Err(SdJwtError::Reserved(name.clone()));
                }
                let member = conceal(member, part(name), disclosures)?;
                match part(name) {
                    Some(_) => drop(shown.insert(name.clone(), member)),
                    None => digests.push(add_disclosure(Some(name), member, disclosures)?),
                }
            }
            if !digests.is_empty() {
                // Their original order would hint at what is withheld.
                digests.sort_unstable();
                shown.insert("_sd".into(), digests.into());
            }
            Ok(shown.into())
        }
        Value::Array(items) => {
            let item = |(index, item): (usize, &Value)| {
                let clear = part(&index.to_string());
                let item = conceal(item, clear, disclosures)?;
                Ok(if clear.is_some() {
                    item
                } else {
                    json!({"...": add_disclosure(None, item, disclosures)?})
                })
            };
            items.iter().enumerate().map(item).collect()
        }
        other => Ok(other.clone()),
    }
}

/// Returns the new disclosure's digest.
fn add_disclosure(
    name: Option<&str>,
    value: Value,
    disclosures: &mut Vec<String>,
) -> Result<String, SdJwtError> {
    if disclosures.len() == MAX_DISCLOSURES {
        return Err(SdJwtError::TooMany);
    }
    let mut salt = [0; 16];
    getrandom::getrandom(&mut salt).map_err(|_| SdJwtError::Randomness)?;
    let parts = [Some(base64url(salt).into()), name.map(Value::from), Some(value)];
    let text = base64url(parts.into_iter().flatten().collect::<Value>().to_string());
    let digest = digest(Hash::Sha256, &text);
    disclosures.push(text);
    Ok(digest)
}
