//! What paths see of a credential.

use nuncio_did::json::one_or_many;
use serde_json::{Map, Value};

use crate::model::id_of;

/// JWT claims that a path may read beside the credential's own members.
const REGISTERED_CLAIMS: [&str; 8] = ["iss", "sub", "jti", "aud", "nbf", "iat", "exp", "cnf"];

/// The id of each subject in a view, or none for a subject without one. There is at least one.
pub fn subject_ids(view: &Value) -> Vec<Option<&str>> {
    match one_or_many(&view["credentialSubject"]) {
        [] => vec![view["sub"].as_str()],
        subjects => subjects.iter().map(|subject| subject["id"].as_str()).collect(),
    }
}

/// Only registered claims are taken from the payload, and never from the credential. A signer
/// could otherwise set `issuer` beside `vc`, or `iss` inside it, and pass for someone else. In a
/// flat credential the two are the same thing.
pub(crate) fn of(payload: &Value, data: Value, is_flat: bool) -> Value {
    let Value::Object(mut data) = data else { return Value::Null };
    data.retain(|name, value| {
        !value.is_null() && name != "vc" && (is_flat || !REGISTERED_CLAIMS.contains(&name.as_str()))
    });
    let claims = REGISTERED_CLAIMS
        .into_iter()
        .filter_map(|name| Some((name.to_owned(), payload.get(name)?.clone())));
    let mut view: Map<String, Value> = data.clone().into_iter().chain(claims).collect();
    if let Some(issuer) = data.get("issuer").and_then(id_of) {
        view.insert("iss".into(), issuer.into());
    }
    view.insert("vc".into(), data.into());
    view.into()
}

/// `value` with `x` for each `[x]` and `{"id": x}`, which RDF does not tell apart.
pub(crate) fn plain(value: &Value) -> Value {
    match value {
        Value::Array(items) if items.len() == 1 => plain(&items[0]),
        Value::Array(items) => items.iter().map(plain).collect(),
        Value::Object(members) if members.len() == 1 && value["id"].is_string() => {
            value["id"].clone()
        }
        Value::Object(members) => {
            members.iter().map(|(name, member)| (name.clone(), plain(member))).collect()
        }
        other => other.clone(),
    }
}
