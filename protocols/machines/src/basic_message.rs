//! Basic message 1.0 and 2.0: text from one person to another.

use nuncio_envelope::Message;
use serde_json::json;

use crate::error::DecodeError;
use crate::message_type::message_name;

/// The protocol's URI.
pub const PROTOCOL: &str = "https://didcomm.org/basicmessage/2.0";

/// The URI of its Aries version.
pub const PROTOCOL_V1: &str = "https://didcomm.org/basicmessage/1.0";

/// Whether `message` is a basic message of either version.
pub fn is(message: &Message) -> bool {
    [PROTOCOL, PROTOCOL_V1].iter().any(|uri| message_name(&message.kind, uri) == Some("message"))
}

/// A message with this text.
pub fn message(content: &str) -> Message {
    Message::new(format!("{PROTOCOL}/message"), json!({"content": content}))
}

/// The text of a message.
pub fn content(message: &Message) -> Result<&str, DecodeError> {
    message.body["content"].as_str().ok_or_else(|| DecodeError::new("`content` must be a string"))
}
