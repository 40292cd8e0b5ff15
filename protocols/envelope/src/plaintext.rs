//! A message as JSON.

use serde_json::{Map, Value};

use crate::attachment::Attachment;
use crate::error::MessageError;
use crate::layout::Layout;
use crate::media_types::PLAINTEXT;
use crate::members::Members;
use crate::message::Message;
use crate::v1;

impl TryFrom<Value> for Message {
    type Error = MessageError;

    fn try_from(value: Value) -> Result<Self, MessageError> {
        let Value::Object(members) = value else { return Err(MessageError::NotAnObject) };
        if members.contains_key("@type") {
            return v1::read(members);
        }
        let mut members = Members(members);
        let typ = members.text("typ")?;
        if typ.is_some_and(|typ| {
            typ != PLAINTEXT && PLAINTEXT.strip_prefix("application/") != Some(&typ)
        }) {
            return Err(MessageError::Field("typ", PLAINTEXT));
        }
        Ok(Self {
            id: members.id("id")?.ok_or(MessageError::Field("id", "present"))?,
            kind: members.id("type")?.ok_or(MessageError::Field("type", "present"))?,
            from: members.text("from")?,
            to: members.recipients()?,
            thid: members.id("thid")?,
            pthid: members.id("pthid")?,
            created_time: members.seconds("created_time")?,
            expires_time: members.seconds("expires_time")?,
            from_prior: members.text("from_prior")?,
            body: match members.take("body") {
                None => Value::Object(Map::new()),
                Some(body) if body.is_object() => body,
                Some(_) => return Err(MessageError::Field("body", "an object")),
            },
            attachments: match members.take("attachments") {
                None => Vec::new(),
                Some(Value::Array(items)) => {
                    items.iter().map(Attachment::parse).collect::<Result<_, _>>()?
                }
                Some(_) => return Err(MessageError::Field("attachments", "a list")),
            },
            headers: members.0,
            layout: Layout::V2,
        })
    }
}

impl From<Message> for Value {
    fn from(message: Message) -> Self {
        if message.is_v1() {
            return v1::write(message);
        }
        let attachments =
            (!message.attachments.is_empty()).then(|| serde_json::json!(message.attachments));
        let members: [(&str, Value); 12] = [
            ("id", message.id.into()),
            ("typ", PLAINTEXT.into()),
            ("type", message.kind.into()),
            ("from", message.from.into()),
            ("to", message.to.into()),
            ("thid", message.thid.into()),
            ("pthid", message.pthid.into()),
            ("created_time", message.created_time.into()),
            ("expires_time", message.expires_time.into()),
            ("from_prior", message.from_prior.into()),
            ("body", message.body),
            ("attachments", attachments.into()),
        ];
        let present = members.into_iter().filter(|(_, value)| !value.is_null());
        Self::Object(
            present.map(|(name, value)| (name.to_owned(), value)).chain(message.headers).collect(),
        )
    }
}
