//! The v1 layout of a plaintext message: `@type`, `@id`, decorators and flat fields.

use nuncio_did::encoding::base64url;
use serde_json::{Map, Value, json};
use sha2::{Digest, Sha256};
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

use crate::error::MessageError;
use crate::layout::Layout;
use crate::members::Members;
use crate::message::Message;

const MAX_DID_URL: usize = 16 << 10;

/// Every field that is not read into a header becomes the body.
pub(crate) fn read(members: Map<String, Value>) -> Result<Message, MessageError> {
    // Early agents leave `@id` out. The digest stands in, so that a replay is still known.
    let digest = members
        .get("@id")
        .is_none_or(|id| id.as_str().is_none_or(str::is_empty))
        .then(|| base64url(Sha256::digest(json!(members).to_string())));
    let mut members = Members(members);
    let kind = members.id("@type")?.ok_or(MessageError::Field("@type", "present"))?;
    let (kind, layout) = Layout::read(&kind);
    let mut thread = members.object("~thread")?;
    // A request that answers no invitation names the DID, and a peer DID is longer than an id may be.
    let parent = thread.0.get("pthid").and_then(Value::as_str).unwrap_or_default();
    let is_did = parent.len() <= MAX_DID_URL && nuncio_did::is_did(nuncio_did::did_of(parent));
    let mut transport = members.object("~transport")?;
    let mut headers = Map::new();
    for name in ["return_route", "return_route_thread"] {
        let value = transport.take(name).or_else(|| transport.take(&format!("~{name}")));
        headers.extend(value.map(|value| (name.to_owned(), value)));
    }
    let expires = members.object("~timing")?.text("expires_time")?;
    let unreadable = MessageError::Field("~timing.expires_time", "an ISO 8601 time");
    Ok(Message {
        id: members.id("@id")?.or(digest).unwrap_or_default(),
        thid: thread.id("thid")?,
        pthid: if is_did { thread.text("pthid")? } else { thread.id("pthid")? },
        expires_time: expires.map(|text| seconds(&text).ok_or(unreadable)).transpose()?,
        from_prior: members.text("from_prior")?,
        headers,
        layout,
        ..Message::new(kind, Value::Object(members.0))
    })
}

pub(crate) fn write(message: Message) -> Value {
    let decorator = |fields: &[(&str, Value)]| {
        let present = fields.iter().filter(|(_, value)| !value.is_null());
        let members: Map<_, _> =
            present.map(|(name, value)| ((*name).into(), value.clone())).collect();
        if members.is_empty() { Value::Null } else { members.into() }
    };
    let header = |name| (name, message.header(name).into());
    let fields: [(&str, Value); 6] = [
        ("@type", message.layout.spell(&message.kind).into()),
        ("@id", message.id.as_str().into()),
        ("~thread", decorator(&[("thid", json!(message.thid)), ("pthid", json!(message.pthid))])),
        ("~transport", decorator(&[header("return_route"), header("return_route_thread")])),
        ("~timing", decorator(&[("expires_time", message.expires_time.and_then(iso_time).into())])),
        // v1 has no rotation header, but a v1 message may travel on a v2 connection that rotates.
        ("from_prior", json!(message.from_prior)),
    ];
    let mut written = Map::new();
    let body = if let Value::Object(body) = message.body { body } else { Map::new() };
    for (name, value) in
        fields.into_iter().map(|(name, value)| (name.to_owned(), value)).chain(body)
    {
        if !value.is_null() {
            written.entry(name).or_insert(value);
        }
    }
    written.into()
}

/// A time as v1 messages write it.
pub fn iso_time(seconds: i64) -> Option<String> {
    OffsetDateTime::from_unix_timestamp(seconds).ok()?.format(&Rfc3339).ok()
}

/// Aries allows a space for the `T`, and leaves out the seconds or the zone, which is then UTC,
/// or the colon in the zone.
fn seconds(text: &str) -> Option<i64> {
    let text = text.trim().replacen(' ', "T", 1);
    let bare = text.trim_end_matches('Z');
    let (before, minutes) = text.split_at_checked(text.len().checked_sub(2)?)?;
    [text.clone(), format!("{before}:{minutes}"), format!("{bare}Z"), format!("{bare}:00Z")]
        .iter()
        .find_map(|text| OffsetDateTime::parse(text, &Rfc3339).ok())
        .map(OffsetDateTime::unix_timestamp)
}
