//! What paths see of a credential.

use std::collections::HashMap;

use nuncio_did::json::{one_or_many, strings};
use serde_json::{Map, Value};

use crate::basics::model::id_of;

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

/// `value` without the choices that RDF leaves to a holder: it has `x` for each `[x]`, `{"id": x}`
/// and `{"@value": x}`, and the last part of each key or type that is an IRI.
pub(crate) fn plain(value: &Value) -> Value {
    let last_part = |iri: &str| match iri.contains(':') {
        true => iri.rsplit(['#', '/', ':']).next().unwrap_or(iri).to_owned(),
        false => iri.to_owned(),
    };
    match value {
        Value::Array(items) if items.len() == 1 => plain(&items[0]),
        Value::Array(items) => items.iter().map(plain).collect(),
        Value::Object(members) if members.len() == 1 && value["id"].is_string() => {
            value["id"].clone()
        }
        Value::Object(members) => {
            let mut all = Map::new();
            for (name, member) in members {
                let member = match name.as_str() {
                    "@value" => return member.clone(),
                    // A type keeps its IRI too, by which a filter may rule it out.
                    "type" if one_or_many(member).iter().all(Value::is_string) => {
                        let short =
                            strings(member).filter(|name| name.contains(':')).map(last_part);
                        plain(&strings(member).map(str::to_owned).chain(short).collect())
                    }
                    _ => plain(member),
                };
                let short = last_part(name);
                let is_taken = members.contains_key(&short) || all.contains_key(&short);
                all.insert(if is_taken { name.clone() } else { short }, member);
            }
            all.into()
        }
        other => other.clone(),
    }
}

/// `value` with each key under a synonym that `is_wanted`, and each type beside its synonyms.
pub(crate) fn renamed(
    value: &Value,
    synonyms: &HashMap<&str, Vec<String>>,
    is_wanted: &impl Fn(&str) -> bool,
) -> Value {
    let others = |name: &str| synonyms.get(name).cloned().unwrap_or_default();
    let entry = |(name, member): (&String, &Value)| {
        if name == "type" && strings(member).any(|kind| !others(kind).is_empty()) {
            let all = strings(member).flat_map(|kind| [vec![kind.to_owned()], others(kind)]);
            return (name.clone(), all.flatten().collect());
        }
        let is_better =
            |other: &String| is_wanted(other) && !is_wanted(name) && value.get(other).is_none();
        let key = others(name).into_iter().find(is_better).unwrap_or_else(|| name.clone());
        (key, renamed(member, synonyms, is_wanted))
    };
    match value {
        Value::Array(items) => {
            items.iter().map(|item| renamed(item, synonyms, is_wanted)).collect()
        }
        Value::Object(members) => Value::Object(members.iter().map(entry).collect()),
        other => other.clone(),
    }
}
