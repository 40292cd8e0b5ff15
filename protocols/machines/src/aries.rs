//! What a connection that was made the Aries way needs beside its handshake: which envelope the
//! peer takes, and the v1 spelling of the messages that both versions have.

use nuncio_did::method::Route;
use nuncio_did::{Document, Endpoint, Identity, KeyType, Profile, PublicKey, Purpose, verkey};
use nuncio_envelope::{Layout, Message, iso_time};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::message_type::message_name;
use crate::problem::{self, Problem};
use crate::{basic_message, trust_ping};

/// The type of an acknowledgement that belongs to no other protocol.
pub const ACK: &str = "https://didcomm.org/notification/1.0/ack";
/// The type of the message that ends a relationship (Aries RFC 0794).
pub const HANGUP: &str = "https://didcomm.org/did-rotate/1.0/hangup";

/// How to write to an Aries peer.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Wire {
    /// The type prefix that the peer last used.
    pub layout: Layout,
    /// The profiles of its invitation, which stand for its service's until the handshake is over.
    pub accept: Vec<Profile>,
    /// Whether there was no handshake, so that each message must say where to answer.
    pub connectionless: bool,
}

/// One way to a peer.
#[derive(Clone, Debug)]
pub struct Way<'d> {
    /// Where to send.
    pub endpoint: &'d Endpoint,
    /// The envelope to use.
    pub profile: Profile,
    /// The keys to encrypt to. There is at least one.
    pub keys: Vec<PublicKey>,
}

impl Wire {
    /// For a peer that wrote in `layout`.
    pub fn new(layout: Layout) -> Self {
        let layout = if layout == Layout::V2 { Layout::V1 } else { layout };
        Self { layout, accept: Vec::new(), connectionless: false }
    }

    /// The ways to the owner of `document`, the best first: HTTP, and a service that is meant for
    /// Aries agents. On each, the first profile that its keys allow is used.
    pub fn ways<'d>(&self, document: &'d Document) -> Vec<Way<'d>> {
        let way = |endpoint: &'d Endpoint| {
            let profiles =
                if self.accept.is_empty() { endpoint.profiles() } else { self.accept.clone() };
            profiles.into_iter().find_map(|profile| {
                let legacy = profile == Profile::Rfc19;
                let purpose = if legacy { Purpose::Authentication } else { Purpose::KeyAgreement };
                let mut keys = document.recipient_keys(endpoint, purpose);
                keys.retain(|key| {
                    key.kind() == KeyType::Ed25519 || (!legacy && key.kind().agrees())
                });
                (!keys.is_empty()).then_some(Way { endpoint, profile, keys })
            })
        };
        let mut ways: Vec<Way> = document.endpoints().iter().filter_map(way).collect();
        ways.sort_by_key(|way| {
            (
                !way.endpoint.is_url(),
                !way.endpoint.is_http(),
                way.endpoint.profiles() == [Profile::V2],
            )
        });
        ways
    }

    /// `message` as this peer reads it. A v2 message that v1 has no word for stays as it is.
    pub fn spell(&self, message: Message) -> Message {
        let name_in = |protocol| message_name(&message.kind, protocol);
        let (kind, body) = match (name_in(trust_ping::PROTOCOL), name_in(basic_message::PROTOCOL)) {
            _ if message.is_v1() => return Message { layout: self.layout, ..message },
            (Some(name), _) => (
                format!("{}/{}", trust_ping::PROTOCOL_V1, name.replace('-', "_")),
                message.body.clone(),
            ),
            (_, Some("message")) => {
                let sent = message.created_time.and_then(iso_time);
                let body = json!({"content": message.body["content"], "sent_time": sent});
                (format!("{}/message", basic_message::PROTOCOL_V1), body)
            }
            _ if name_in(problem::PROTOCOL).is_some() => {
                let report = Problem::parse(&message).in_v1(problem::PROTOCOL_V1);
                return Message {
                    id: message.id,
                    thid: message.thid,
                    layout: self.layout,
                    ..report
                };
            }
            _ => return message,
        };
        Message { kind, body, layout: self.layout, ..message }
    }
}

impl Way<'_> {
    /// The curve that we need a key on.
    pub fn curve(&self) -> KeyType {
        self.keys.first().map_or(KeyType::X25519, |key| verkey::agreeing(key).kind())
    }
}

/// Says in a message where its answer goes (Aries RFC 0056).
pub fn add_service(message: &mut Message, me: &Identity, endpoint: &str) {
    let keys = me.keys(Purpose::Authentication).map(|(method, _)| verkey::write(&method.key));
    let route =
        me.document().endpoints().first().map_or_else(|| Route::direct(endpoint), Route::from);
    message.body["~service"] = json!({"recipientKeys": keys.collect::<Vec<_>>(), "routingKeys": route.verkeys(), "serviceEndpoint": route.endpoint});
}
