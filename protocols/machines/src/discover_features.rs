//! Discover features 2.0.

use nuncio_envelope::Message;
use serde_json::{Value, json};

use crate::{DecodeError, basic_message, out_of_band, present_proof, problem, review, trust_ping};

/// The protocol's URI.
pub const PROTOCOL: &str = "https://didcomm.org/discover-features/2.0";

/// Each feature's type, id and our roles in it.
const FEATURES: &[(&str, &str, &[&str])] = &[
    ("protocol", basic_message::PROTOCOL, &["sender", "receiver"]),
    ("protocol", PROTOCOL, &["requester", "responder"]),
    ("protocol", out_of_band::PROTOCOL, &["sender", "receiver"]),
    ("protocol", present_proof::PROTOCOL, &["verifier", "prover"]),
    ("protocol", problem::PROTOCOL, &["notifier", "notified"]),
    ("protocol", "https://didcomm.org/routing/2.0", &["sender"]),
    ("protocol", review::PROTOCOL, &["service"]),
    ("protocol", trust_ping::PROTOCOL, &["sender", "receiver"]),
    ("goal-code", out_of_band::STREAMLINED_VP, &[]),
    ("header", "from_prior", &[]),
    ("header", "return_route", &[]),
];

/// Asks for the protocols whose ids fit `pattern`.
pub fn query(pattern: &str) -> Message {
    Message::new(
        format!("{PROTOCOL}/queries"),
        json!({"queries": [{"feature-type": "protocol", "match": pattern}]}),
    )
}

/// The answer to a `queries` message.
pub fn disclose(message: &Message) -> Result<Message, DecodeError> {
    let queries = message.body["queries"]
        .as_array()
        .ok_or_else(|| DecodeError::new("`body.queries` must be a list"))?;
    let asked = |(kind, id, _): &&(&str, &str, &[&str])| {
        queries.iter().any(|query| {
            query["feature-type"] == *kind
                && query["match"].as_str().is_some_and(|pattern| fits(pattern, id))
        })
    };
    let disclosure = |(kind, id, roles): &(&str, &str, &[&str])| match roles {
        [] => json!({"feature-type": kind, "id": id}),
        _ => json!({"feature-type": kind, "id": id, "roles": roles}),
    };
    let disclosures: Vec<Value> = FEATURES.iter().filter(asked).map(disclosure).collect();
    Ok(message.reply(format!("{PROTOCOL}/disclose"), json!({"disclosures": disclosures})))
}

/// Whether `id` fits a pattern in which `*` stands for any text.
fn fits(pattern: &str, id: &str) -> bool {
    let Some((prefix, rest)) = pattern.split_once('*') else { return pattern == id };
    let (middle, suffix) = rest.rsplit_once('*').unwrap_or(("", rest));
    let inner = id.strip_prefix(prefix).and_then(|id| id.strip_suffix(suffix));
    inner
        .and_then(|inner| {
            middle.split('*').try_fold(inner, |left, part| Some(left.split_once(part)?.1))
        })
        .is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_fits_is_disclosed() {
        let ids = |pattern| -> Vec<Value> {
            disclose(&query(pattern)).unwrap().body["disclosures"]
                .as_array()
                .unwrap()
                .iter()
                .map(|one| one["id"].clone())
                .collect()
        };
        assert_eq!(ids("https://didcomm.org/trust-ping/2.*"), [trust_ping::PROTOCOL]);
        assert_eq!(ids("*present*3.0"), [present_proof::PROTOCOL]);
        assert!(ids("https://didcomm.org/trust-ping").is_empty());
        assert_eq!(ids("*").len(), 8);
    }
}
