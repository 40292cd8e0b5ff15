//! Trust ping 2.0.

use nuncio_envelope::Message;
use serde_json::json;

/// The protocol's URI.
pub const PROTOCOL: &str = "https://didcomm.org/trust-ping/2.0";

/// A ping.
pub fn ping(response_requested: bool) -> Message {
    Message::new(format!("{PROTOCOL}/ping"), json!({"response_requested": response_requested}))
}

/// The answer to a ping, unless it asks for none.
pub fn respond(ping: &Message) -> Option<Message> {
    (ping.body["response_requested"] != false)
        .then(|| ping.reply(format!("{PROTOCOL}/ping-response"), json!({})))
}
