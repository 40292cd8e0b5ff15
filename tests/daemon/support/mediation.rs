//! A wallet without an endpoint, and its WebSocket.

use std::net::TcpStream;
use std::time::Duration;

use nuncio_did::{QUEUE, resolve_local};
use nuncio_envelope::{Message, Seal, forward};
use serde_json::{Value, json};
use tokio_tungstenite::tungstenite::{self, Message as Frame, WebSocket};

use super::{Node, Peer, text};

pub fn coordinate(name: &str, body: Value) -> Message {
    Message::new(format!("https://didcomm.org/coordinate-mediation/{name}"), body)
}

pub fn pickup(name: &str, body: Value) -> Message {
    Message::new(format!("https://didcomm.org/messagepickup/3.0/{name}"), body)
}

impl Peer {
    /// A connected peer that has no endpoint.
    pub fn collecting(node: &Node) -> Self {
        let mut peer = Self::scanning(node, &node.invite(json!({})));
        peer.identity = Self::identity_at(QUEUE);
        peer.ask(peer.first(Self::ping()));
        peer.ask(Self::ping());
        peer
    }

    /// Gets mediation for its own DID, and returns the routing DID.
    pub fn mediated(&mut self) -> String {
        let grant = self.ask(coordinate("3.0/mediate-request", json!({})));
        let own = self.identity.clone();
        assert_eq!(self.update("add", own.did()), "success");
        text(&grant.body["routing_did"][0]).to_owned()
    }

    /// The result of one change to its recipients.
    pub fn update(&mut self, action: &str, did: &str) -> Value {
        let updates = json!({"updates": [{"recipient_did": did, "action": action}]});
        self.ask(coordinate("3.0/recipient-update", updates)).body["updated"][0]["result"].take()
    }

    /// A forward through `router` of an anonymous note for this peer.
    pub fn forward(&self, router: &str, content: &str) -> String {
        let inner = Seal::anonymous(self.identity.document()).seal(&Self::note(content)).unwrap();
        forward(inner, self.identity.did(), &[(router, &resolve_local(router).unwrap())]).unwrap()
    }

    /// The ids and the contents of the notes in a delivery.
    pub fn unpack(&mut self, delivery: &Message) -> (Vec<String>, Vec<String>) {
        assert!(delivery.kind.ends_with("/delivery"), "{delivery:?}");
        let open = |one: &nuncio_envelope::Attachment| {
            let note = self.read(&one.content(64).unwrap().to_string()).message;
            (one.id.clone().unwrap(), text(&note.body["content"]).to_owned())
        };
        delivery.attachments.iter().map(open).unzip()
    }

    /// How many messages wait for it.
    pub fn waiting(&mut self) -> Value {
        self.ask(pickup("status-request", json!({}))).body["message_count"].take()
    }
}

pub struct Socket(pub WebSocket<TcpStream>);

impl Socket {
    pub fn open(node: &Node) -> Self {
        let address = &node.public.url["http://".len()..];
        let stream = TcpStream::connect(address).unwrap();
        // The limit only keeps a broken test from hanging.
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        Self(tungstenite::client(format!("ws://{address}/"), stream).unwrap().0)
    }

    /// Sends with `return_route`.
    pub fn send(&mut self, peer: &Peer, mut message: Message) {
        message.headers.insert("return_route".into(), "all".into());
        self.0.send(Frame::text(peer.seal(message))).unwrap();
    }

    /// The next message. A ping behind it is not answered until more is read.
    pub fn receive(&mut self, peer: &mut Peer) -> Message {
        loop {
            if let Frame::Text(envelope) = self.0.read().unwrap() {
                return peer.read(&envelope).message;
            }
        }
    }

    /// The code and the reason with which the agent closes it.
    pub fn closing(&mut self) -> (u16, String) {
        loop {
            if let Frame::Close(Some(close)) = self.0.read().unwrap() {
                return (close.code.into(), close.reason.to_string());
            }
        }
    }
}
