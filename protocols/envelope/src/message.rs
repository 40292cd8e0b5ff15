//! Plaintext messages.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::attachment::Attachment;
use crate::layout::Layout;

/// A plaintext message. The fields of a v1 message are its `body`, and its type always has the
/// current prefix.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Value", into = "Value")]
pub struct Message {
    /// Unique among its sender's messages.
    pub id: String,
    /// The message type URI.
    pub kind: String,
    /// Who it says it is from. Only [`crate::Sender`] shows who it is from.
    pub from: Option<String>,
    /// Who it is for.
    pub to: Option<Vec<String>>,
    /// Its thread, unless it starts one.
    pub thid: Option<String>,
    /// The parent thread.
    pub pthid: Option<String>,
    /// When it was made, in seconds since the epoch.
    pub created_time: Option<i64>,
    /// When it expires, in seconds since the epoch.
    pub expires_time: Option<i64>,
    /// A DID rotation.
    pub from_prior: Option<String>,
    /// The body, an object.
    pub body: Value,
    /// What travels beside the body, such as a presentation.
    pub attachments: Vec<Attachment>,
    /// Every other header.
    pub headers: Map<String, Value>,
    /// How it is written.
    pub layout: Layout,
}

impl Message {
    /// A message with a fresh id.
    pub fn new(kind: impl Into<String>, body: Value) -> Self {
        Self {
            id: uuid::Uuid::new_v4().to_string(),
            kind: kind.into(),
            from: None,
            to: None,
            thid: None,
            pthid: None,
            created_time: None,
            expires_time: None,
            from_prior: None,
            body,
            attachments: Vec::new(),
            headers: Map::new(),
            layout: Layout::V2,
        }
    }

    /// A v1 message with a fresh id.
    pub fn v1(kind: impl Into<String>, fields: Value) -> Self {
        Self { layout: Layout::V1, ..Self::new(kind, fields) }
    }

    /// Whether it has the v1 layout.
    pub fn is_v1(&self) -> bool {
        self.layout != Layout::V2
    }

    /// A message on this one's thread, in its layout.
    pub fn reply(&self, kind: impl Into<String>, body: Value) -> Self {
        Self { thid: Some(self.thread().to_owned()), layout: self.layout, ..Self::new(kind, body) }
    }

    /// The id of the message's thread.
    pub fn thread(&self) -> &str {
        self.thid.as_deref().unwrap_or(&self.id)
    }

    /// A header that holds text.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.as_str()
    }

    /// Whether the sender asked to get `reply` over the connection that this message came by.
    pub fn returns(&self, reply: &Self) -> bool {
        match self.header("return_route") {
            Some("all") => true,
            Some("thread") => {
                let thread = self.header("return_route_thread").unwrap_or(self.thread());
                reply.thread() == thread || reply.pthid.as_deref() == Some(thread)
            }
            _ => false,
        }
    }

    /// The message as JSON.
    pub fn to_json(&self) -> Value {
        self.clone().into()
    }
}
