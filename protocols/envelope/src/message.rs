//! Plaintext messages.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{Attachment, Layout, PLAINTEXT, v1};

const MAX_ID_LENGTH: usize = 256;

/// Why JSON is not a message.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum MessageError {
    /// It is not an object.
    #[error("a message must be a JSON object")]
    NotAnObject,

    /// A header is missing or of the wrong kind.
    #[error("the message's `{0}` must be {1}")]
    Field(&'static str, &'static str),
    /// An attachment's content cannot be had.
    #[error("an attachment cannot be read: {0}")]
    Attachment(String),
}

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
    /// The attachments.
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

/// The members of a message that have not been read yet. Null counts as absent.
pub(crate) struct Members(pub Map<String, Value>);

impl Members {
    pub fn object(&mut self, name: &'static str) -> Result<Self, MessageError> {
        match self.take(name) {
            None => Ok(Self(Map::new())),
            Some(Value::Object(members)) => Ok(Self(members)),
            Some(_) => Err(MessageError::Field(name, "an object")),
        }
    }

    pub fn take(&mut self, name: &str) -> Option<Value> {
        self.0.shift_remove(name).filter(|value| !value.is_null())
    }

    pub fn text(&mut self, name: &'static str) -> Result<Option<String>, MessageError> {
        match self.take(name) {
            None => Ok(None),
            Some(Value::String(text)) => Ok(Some(text).filter(|text| !text.is_empty())),
            Some(_) => Err(MessageError::Field(name, "a string")),
        }
    }

    pub fn id(&mut self, name: &'static str) -> Result<Option<String>, MessageError> {
        match self.text(name)? {
            Some(id) if id.len() > MAX_ID_LENGTH => {
                Err(MessageError::Field(name, "at most 256 bytes long"))
            }
            id => Ok(id),
        }
    }

    /// Whole seconds; a fraction is dropped, and digits in a string are read as a number.
    fn seconds(&mut self, name: &'static str) -> Result<Option<i64>, MessageError> {
        let Some(value) = self.take(name) else { return Ok(None) };
        let seconds = value.as_i64().or(value.as_f64().map(|seconds| seconds as i64));
        let seconds = seconds.or_else(|| value.as_str()?.parse().ok());
        seconds.map(Some).ok_or(MessageError::Field(name, "a number of seconds since 1970"))
    }

    fn recipients(&mut self) -> Result<Option<Vec<String>>, MessageError> {
        let Some(value) = self.take("to") else { return Ok(None) };
        let dids =
            nuncio_did::json::one_or_many(&value).iter().map(|did| did.as_str().map(str::to_owned));
        let dids: Vec<String> =
            dids.collect::<Option<_>>().ok_or(MessageError::Field("to", "a list of DIDs"))?;
        Ok(Some(dids).filter(|dids| !dids.is_empty()))
    }
}
