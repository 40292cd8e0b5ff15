//! Attachments.

use nuncio_did::encoding::{base64url, from_any_base64};
use nuncio_did::json;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::error::MessageError;

/// Content attached to a message.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Attachment {
    /// Its id within the message.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    /// Its media type.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub media_type: Option<String>,
    /// What it holds, in the protocol's words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub format: Option<String>,
    /// An object with `json`, `base64` or `links`.
    pub data: Value,
}

impl Attachment {
    /// Attaches JSON.
    pub fn json(value: Value) -> Self {
        Self::new("application/json", json!({"json": value}))
    }

    /// Attaches bytes.
    pub fn bytes(media_type: &str, bytes: &[u8]) -> Self {
        Self::new(media_type, json!({"base64": base64url(bytes)}))
    }

    /// Sets the format.
    pub fn with_format(self, format: &str) -> Self {
        Self { format: Some(format.to_owned()), ..self }
    }

    /// Reads an attachment. Its id may be spelled `@id`, and its descriptive members may stand
    /// inside `data`, as in published examples.
    pub fn parse(value: &Value) -> Result<Self, MessageError> {
        let data = value.get("data").filter(|data| data.is_object());
        let data =
            data.ok_or(MessageError::Field("attachments", "a list of objects that have `data`"))?;
        let text = |names: &[&str]| {
            let mut found = [value, data]
                .into_iter()
                .flat_map(|at| names.iter().filter_map(|name| at[name].as_str()));
            found.next().map(str::to_owned)
        };
        Ok(Self {
            id: text(&["id", "@id"]),
            media_type: text(&["media_type", "mime-type"]),
            format: text(&["format"]),
            data: data.clone(),
        })
    }

    /// The attachment as a v1 message writes it.
    pub fn to_v1(&self) -> Value {
        json!({"@id": self.id, "mime-type": self.media_type, "data": self.data})
    }

    /// The content as JSON. Base64 content that is other text, such as a JWT, becomes a string.
    pub fn content(&self, max_depth: usize) -> Result<Value, MessageError> {
        let unreadable = |why: &dyn std::fmt::Display| MessageError::Attachment(why.to_string());
        if let Some(value) = self.data.get("json").filter(|value| !value.is_null()) {
            return Ok(value.clone());
        }
        let Some(encoded) = self.data["base64"].as_str() else {
            return Err(unreadable(
                &"it has neither `json` nor `base64`, and `links` are not fetched",
            ));
        };
        let bytes =
            from_any_base64(encoded).ok_or_else(|| unreadable(&"`base64` is not base64"))?;
        if matches!(bytes.trim_ascii_start().first(), Some(b'{' | b'[' | b'"')) {
            return json::parse(&bytes, max_depth).map_err(|error| unreadable(&error));
        }
        String::from_utf8(bytes).map(Value::String).map_err(|_| unreadable(&"it is not text"))
    }

    fn new(media_type: &str, data: Value) -> Self {
        Self {
            id: Some(uuid::Uuid::new_v4().to_string()),
            media_type: Some(media_type.to_owned()),
            format: None,
            data,
        }
    }
}
