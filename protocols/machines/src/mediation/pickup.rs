//! Message pickup 2.0 and 3.0.

use nuncio_did::encoding::excerpt;
use nuncio_did::json::{one_or_many, strings};
use nuncio_envelope::{Attachment, Layout, Message, iso_time, padded};
use serde_json::{Value, json};

use super::forward;
use crate::error::DecodeError;
use crate::message_type::message_name;
use crate::problem::Problem;

/// The URI of the version for Aries agents.
pub const PROTOCOL_V2: &str = "https://didcomm.org/messagepickup/2.0";
/// The URI of the version for DIDComm v2.
pub const PROTOCOL_V3: &str = "https://didcomm.org/messagepickup/3.0";

/// The ids of our requests start so, which tells a report about one without any stored state.
const ID_PREFIX: &str = "pickup-";

/// The version and layout that a party writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    protocol: &'static str,
    layout: Layout,
}

/// What a recipient asks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Request {
    /// How much waits.
    Status,
    /// Up to this many messages.
    Delivery(usize),
    /// These messages may be deleted.
    Received(Vec<String>),
    /// Whether new messages are to be sent as they arrive.
    Live(bool),
}

/// What waits for a recipient.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Status {
    /// How many messages.
    pub count: usize,
    /// Their size.
    pub bytes: usize,
    /// When the oldest and the newest came, in seconds since the epoch.
    pub span: Option<(i64, i64)>,
    /// Whether delivery is live.
    pub live: bool,
}

/// What a mediator answers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    /// This many messages wait.
    Status(u64),
    /// Messages by their ids. One that cannot be read is empty.
    Delivery(Vec<(String, String)>),
    /// It refuses a request.
    Refusal(Problem),
}

impl Dialect {
    /// The usual one in a layout.
    pub fn usual(layout: Layout) -> Self {
        Self { protocol: if layout == Layout::V2 { PROTOCOL_V3 } else { PROTOCOL_V2 }, layout }
    }

    /// The dialect of `message` and its name, if it belongs to the protocol.
    pub fn of(message: &Message) -> Option<(Self, &str)> {
        [PROTOCOL_V2, PROTOCOL_V3].into_iter().find_map(|protocol| {
            Some((
                Self { protocol, layout: message.layout },
                message_name(&message.kind, protocol)?,
            ))
        })
    }

    /// The recipient that a request is narrowed to.
    pub fn narrowed(self, request: &Message) -> Option<&str> {
        request.body[self.member()].as_str()
    }

    /// A request, which asks for its answer by return route.
    pub fn request(self, request: &Request) -> Message {
        let mut message = match request {
            Request::Status => self.message("status-request", json!({}), None),
            Request::Delivery(limit) => {
                self.message("delivery-request", json!({"limit": limit}), None)
            }
            Request::Received(ids) => {
                self.message("messages-received", json!({"message_id_list": ids}), None)
            }
            Request::Live(live) => {
                self.message("live-delivery-change", json!({"live_delivery": live}), None)
            }
        };
        message.id.insert_str(0, ID_PREFIX);
        message.headers.insert("return_route".into(), "all".into());
        message
    }

    /// A status at `now`.
    pub fn status(self, status: &Status, recipient: Option<&str>, now: i64) -> Message {
        let mut body = json!({"message_count": status.count, "total_bytes": status.bytes, "live_delivery": status.live});
        if let Some((oldest, newest)) = status.span {
            let time = |seconds| match self.protocol {
                PROTOCOL_V2 => json!(iso_time(seconds)),
                _ => json!(seconds),
            };
            body["longest_waited_seconds"] = now.saturating_sub(oldest).max(0).into();
            body["oldest_received_time"] = time(oldest);
            body["newest_received_time"] = time(newest);
        }
        self.message("status", body, recipient)
    }

    /// A delivery of envelopes, each with its id.
    pub fn delivery(self, envelopes: &[(String, String)], recipient: Option<&str>) -> Message {
        let attachments = envelopes.iter().map(|(id, envelope)| Attachment {
            id: Some(id.clone()),
            media_type: Some("application/json".into()),
            format: None,
            data: json!({"base64": padded(envelope.as_bytes())}),
        });
        let mut message = self.message("delivery", json!({}), recipient);
        if self.protocol == PROTOCOL_V2 || self.layout != Layout::V2 {
            message.body["~attach"] = attachments.map(|one| one.to_v1()).collect();
        } else {
            message.attachments = attachments.collect();
        }
        message
    }

    fn member(self) -> &'static str {
        if self.protocol == PROTOCOL_V2 { "recipient_key" } else { "recipient_did" }
    }

    fn message(self, name: &str, mut body: Value, recipient: Option<&str>) -> Message {
        recipient.iter().for_each(|recipient| body[self.member()] = (*recipient).into());
        Message { layout: self.layout, ..Message::new(format!("{}/{name}", self.protocol), body) }
    }
}

impl Request {
    /// Reads the request called `name`. SUNET's 2.0 leaves out a member that is zero or false.
    pub fn parse(dialect: Dialect, name: &str, body: &Value) -> Result<Self, DecodeError> {
        let omits = |member: &str| dialect.protocol == PROTOCOL_V2 && body[member].is_null();
        let needs = |what: &str| DecodeError::new(format!("`{name}` needs {what}"));
        match name {
            "status-request" => Ok(Self::Status),
            "delivery-request" if omits("limit") => Ok(Self::Delivery(usize::MAX)),
            "live-delivery-change" if omits("live_delivery") => Ok(Self::Live(false)),
            "delivery-request" => (body["limit"].as_u64().filter(|limit| *limit > 0))
                .map(|limit| Self::Delivery(limit.try_into().unwrap_or(usize::MAX)))
                .ok_or_else(|| needs("a `limit` of at least 1")),
            "messages-received" if body["message_id_list"].is_array() => {
                Ok(Self::Received(strings(&body["message_id_list"]).map(str::to_owned).collect()))
            }
            "messages-received" => Err(needs("a `message_id_list`")),
            "live-delivery-change" => (body["live_delivery"].as_bool().map(Self::Live))
                .ok_or_else(|| needs("`live_delivery`, true or false")),
            _ => Err(DecodeError::new(format!("pickup has no request `{}`", excerpt(name)))),
        }
    }
}

impl Answer {
    /// Reads `message`, if it answers a request.
    pub fn of(message: &Message, max_depth: usize) -> Option<Self> {
        let name = Dialect::of(message).map(|(_, name)| name);
        if Problem::is_report(message) {
            let mut threads = message.thid.iter().chain(&message.pthid);
            let is_ours = name.is_some() || threads.any(|thread| thread.starts_with(ID_PREFIX));
            return is_ours.then(|| Self::Refusal(Problem::parse(message)));
        }
        match name? {
            "status" => Some(Self::Status(message.body["message_count"].as_u64().unwrap_or(0))),
            "delivery" => {
                let inside =
                    one_or_many(&message.body["~attach"]).iter().flat_map(Attachment::parse);
                let read = |one: Attachment| {
                    let envelope = one.content(max_depth).map(forward::text_of).unwrap_or_default();
                    Some((one.id?, envelope))
                };
                let all = message.attachments.iter().cloned().chain(inside);
                Some(Self::Delivery(all.filter_map(read).collect()))
            }
            _ => None,
        }
    }
}
