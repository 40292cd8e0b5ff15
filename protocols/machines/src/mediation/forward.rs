//! A forward, and the names that its recipient can have.

use nuncio_did::{canonical, did_of, is_did, verkey};
use nuncio_envelope::{FORWARD, FORWARD_V1, Message, is_envelope};
use serde_json::Value;

use crate::error::DecodeError;

/// An envelope that a mediator is asked to pass on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Forward {
    /// Whom it is for, as [`recipient_name`] has it.
    pub next: String,
    /// The envelopes. There is at least one.
    pub envelopes: Vec<String>,
}

impl Forward {
    /// Whether `message` is a forward of routing 1.0 or 2.0.
    pub fn is(message: &Message) -> bool {
        [FORWARD, FORWARD_V1].contains(&&*message.kind)
    }

    /// Reads a forward in either shape.
    pub fn parse(message: &Message, max_depth: usize) -> Result<Self, DecodeError> {
        let body = &message.body;
        let next = body["next"].as_str().or(body["to"].as_str()).and_then(recipient_name);
        let next = next.ok_or_else(|| DecodeError::new("a forward must name a DID or a key"))?;
        let contents = match body.get("msg") {
            Some(inner) => vec![inner.clone()],
            None => (message.attachments.iter().map(|one| one.content(max_depth)))
                .collect::<Result<_, _>>()?,
        };
        let envelopes: Vec<String> = contents.into_iter().map(text_of).collect();
        if envelopes.is_empty() || !envelopes.iter().all(|one| is_envelope(one.as_bytes())) {
            return Err(DecodeError::new("a forward must carry encrypted messages"));
        }
        Ok(Self { next, envelopes })
    }
}

/// The one name of a recipient, whichever way its DID or key is written.
pub fn recipient_name(text: &str) -> Option<String> {
    match verkey::read(text) {
        Some(key) => Some(verkey::name(&key)),
        None => is_did(did_of(text)).then(|| canonical(did_of(text)).to_owned()),
    }
}

/// A compact JWE travels as a JSON string.
pub(super) fn text_of(envelope: Value) -> String {
    match envelope {
        Value::String(text) => text,
        json => json.to_string(),
    }
}
