//! Discover features 1.0 and 2.0. The latter is written in either layout.

use nuncio_envelope::{Layout, Message};
use serde_json::{Value, json};

use crate::error::DecodeError;
use crate::handshake::Protocol;
use crate::mediation::coordinate::Version;
use crate::mediation::pickup;
use crate::message_type::message_name;
use crate::{
    basic_message, introduce, issue_credential, out_of_band, present_proof, problem, review,
    trust_ping,
};

/// The protocol's URI.
pub const PROTOCOL: &str = "https://didcomm.org/discover-features/2.0";

const PROTOCOL_V1: &str = "https://didcomm.org/discover-features/1.0";

/// Each feature's type, id and our roles in it.
const FEATURES: &[(&str, &str, &[&str])] = &[
    ("protocol", basic_message::PROTOCOL, &["sender", "receiver"]),
    ("protocol", PROTOCOL, &["requester", "responder"]),
    ("protocol", issue_credential::PROTOCOL, &["issuer", "holder"]),
    ("protocol", issue_credential::PROTOCOL_V1, &["issuer", "holder"]),
    ("protocol", out_of_band::PROTOCOL, &["sender", "receiver"]),
    ("protocol", present_proof::PROTOCOL, &["verifier", "prover"]),
    ("protocol", problem::PROTOCOL, &["notifier", "notified"]),
    ("protocol", "https://didcomm.org/routing/2.0", &["sender", "mediator", "recipient"]),
    ("protocol", "https://didcomm.org/routing/1.0", &["sender", "mediator", "recipient"]),
    ("protocol", Version::V1.uri(), &["mediator", "recipient"]),
    ("protocol", Version::V2.uri(), &["mediator", "recipient"]),
    ("protocol", Version::V3.uri(), &["mediator", "recipient"]),
    ("protocol", pickup::PROTOCOL_V2, &["mediator", "recipient"]),
    ("protocol", pickup::PROTOCOL_V3, &["mediator", "recipient"]),
    ("protocol", review::PROTOCOL, &["service"]),
    ("protocol", trust_ping::PROTOCOL, &["sender", "receiver"]),
    ("protocol", basic_message::PROTOCOL_V1, &["sender", "receiver"]),
    ("protocol", Protocol::Connections10.uri(), &["inviter", "invitee"]),
    ("protocol", Protocol::DidExchange10.uri(), &["requester", "responder"]),
    ("protocol", Protocol::DidExchange11.uri(), &["requester", "responder"]),
    ("protocol", PROTOCOL_V1, &["responder"]),
    ("protocol", introduce::PROTOCOL, &["introducer", "introducee"]),
    ("protocol", problem::PROTOCOL_V1, &["notifier", "notified"]),
    ("protocol", out_of_band::PROTOCOL_V1, &["sender", "receiver"]),
    ("protocol", present_proof::PROTOCOL_V1, &["verifier", "prover"]),
    ("protocol", trust_ping::PROTOCOL_V1, &["sender", "receiver"]),
    ("goal-code", out_of_band::STREAMLINED_VC, &[]),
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

/// Whether `message` asks for features. None if it is not of this protocol.
pub fn asks(message: &Message) -> Option<bool> {
    let name =
        message_name(&message.kind, PROTOCOL).or(message_name(&message.kind, PROTOCOL_V1))?;
    Some(matches!(name, "query" | "queries"))
}

/// The answer to a message that asks.
pub fn disclose(message: &Message) -> Result<Message, DecodeError> {
    if message_name(&message.kind, PROTOCOL_V1).is_some() {
        let pattern = message.body["query"]
            .as_str()
            .ok_or_else(|| DecodeError::new("`query` must be a string"))?;
        let (pattern, _) = Layout::read(pattern);
        let asked =
            FEATURES.iter().filter(|(kind, id, _)| *kind == "protocol" && fits(&pattern, id));
        let protocols: Value = asked
            .map(|(_, id, roles)| json!({"pid": message.layout.spell(id), "roles": roles}))
            .collect();
        return Ok(
            message.reply(format!("{PROTOCOL_V1}/disclose"), json!({"protocols": protocols}))
        );
    }
    let queries = message.body["queries"]
        .as_array()
        .ok_or_else(|| DecodeError::new("`queries` must be a list"))?;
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
    let name = if message.is_v1() { "disclosures" } else { "disclose" };
    Ok(message.reply(format!("{PROTOCOL}/{name}"), json!({"disclosures": disclosures})))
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
        assert_eq!(ids("*").len(), FEATURES.iter().filter(|one| one.0 == "protocol").count());
    }
}
