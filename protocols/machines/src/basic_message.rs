//! Basic message 2.0: text from one person to another.

use nuncio_envelope::Message;
use serde_json::json;

use crate::DecodeError;

/// The protocol's URI.
pub const PROTOCOL: &str = "https://didcomm.org/basicmessage/2.0";

/// A message with this text.
pub fn message(content: &str) -> Message {
    Message::new(format!("{PROTOCOL}/message"), json!({"content": content}))
}

/// The text of a message.
pub fn content(message: &Message) -> Result<&str, DecodeError> {
    message.body["content"]
        .as_str()
        .ok_or_else(|| DecodeError::new("`body.content` must be a string"))
}
