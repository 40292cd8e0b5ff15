//! Identus's greeting on a new DIDComm v2 connection. The first message has made the connection
//! already, so the answer is a formality that Identus waits for.

use nuncio_envelope::Message;
use serde_json::json;

use crate::out_of_band::Invitation;

/// The protocol's URI.
pub const PROTOCOL: &str = "https://atalaprism.io/mercury/connections/1.0";

/// The dialect of a wallet that connects this way.
pub const DIALECT: crate::dialect::Dialect = crate::dialect::Dialect::Identus;
const GOAL_CODE: &str = "io.atalaprism.connect";

/// The request that `invitation` asks for, if it is Identus's.
pub fn request(invitation: &Invitation) -> Option<Message> {
    let message =
        Message::new(format!("{PROTOCOL}/request"), json!({"goal_code": GOAL_CODE, "accept": []}));
    (invitation.goal_code() == Some(GOAL_CODE))
        .then(|| Message { thid: Some(invitation.id().to_owned()), ..message })
}

/// The answer to a request.
pub fn respond(request: &Message) -> Message {
    request.reply(
        format!("{PROTOCOL}/response"),
        json!({"goal_code": request.body["goal_code"].as_str().unwrap_or(GOAL_CODE), "accept": []}),
    )
}
