//! Trust ping 1.0 and 2.0.

use nuncio_envelope::Message;
use serde_json::json;

use crate::message_type::message_name;

/// The protocol's URI.
pub const PROTOCOL: &str = "https://didcomm.org/trust-ping/2.0";

/// The URI of its Aries version.
pub const PROTOCOL_V1: &str = "https://didcomm.org/trust_ping/1.0";

/// The name of a message of either version, as 2.0 spells it.
pub fn name_of(message: &Message) -> Option<&str> {
    let name =
        message_name(&message.kind, PROTOCOL).or(message_name(&message.kind, PROTOCOL_V1))?;
    Some(if name == "ping_response" { "ping-response" } else { name })
}

/// A message that only shows the peer that we are there, and may ask it to show the same.
pub fn ping(response_requested: bool) -> Message {
    Message::new(format!("{PROTOCOL}/ping"), json!({"response_requested": response_requested}))
}

/// The answer to a ping, unless it asks for none.
pub fn respond(ping: &Message) -> Option<Message> {
    let kind = if ping.is_v1() {
        format!("{PROTOCOL_V1}/ping_response")
    } else {
        format!("{PROTOCOL}/ping-response")
    };
    (ping.body["response_requested"] != false).then(|| ping.reply(kind, json!({})))
}
