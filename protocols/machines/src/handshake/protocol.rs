//! Which handshake a message belongs to, and its part in it.

use nuncio_envelope::Message;
use serde::{Deserialize, Serialize};

use crate::message_type::message_name;

/// A protocol that makes a connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Protocol {
    /// DID exchange 1.1, in which every response is signed.
    #[serde(rename = "didexchange/1.1")]
    DidExchange11,
    /// DID exchange 1.0.
    #[serde(rename = "didexchange/1.0")]
    DidExchange10,
    /// Connections 1.0.
    #[serde(rename = "connections/1.0")]
    Connections10,
}

impl Protocol {
    /// Every protocol, the most preferred first.
    pub const ALL: [Self; 3] = [Self::DidExchange11, Self::DidExchange10, Self::Connections10];

    /// What the types of its messages start with.
    pub const fn uri(self) -> &'static str {
        match self {
            Self::DidExchange11 => "https://didcomm.org/didexchange/1.1",
            Self::DidExchange10 => "https://didcomm.org/didexchange/1.0",
            Self::Connections10 => "https://didcomm.org/connections/1.0",
        }
    }

    /// Its name in the API.
    pub fn name(self) -> &'static str {
        self.uri().trim_start_matches("https://didcomm.org/")
    }

    /// The protocol that a message type belongs to, and the message's name. A later minor version
    /// counts as the latest that is known.
    pub fn of(kind: &str) -> Option<(Self, &str)> {
        let exact = |protocol: Self| {
            Some((protocol, kind.strip_prefix(protocol.uri())?.strip_prefix('/')?))
        };
        let later = |protocol: Self| Some((protocol, message_name(kind, protocol.uri())?));
        Self::ALL.into_iter().find_map(exact).or_else(|| Self::ALL.into_iter().find_map(later))
    }
}

/// What a message is to a handshake.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// It opens one.
    Request,
    /// It answers a request.
    Response,
    /// It confirms a response, and says nothing else.
    Confirmation,
}

impl Part {
    /// The part that `message` plays, if any.
    pub fn of(message: &Message) -> Option<Self> {
        match Protocol::of(&message.kind).map(|(_, name)| name) {
            Some("request") => Some(Self::Request),
            Some("response") => Some(Self::Response),
            Some("complete" | "ack") => Some(Self::Confirmation),
            _ => None,
        }
    }
}
