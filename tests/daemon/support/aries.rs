//! An Aries wallet that a test steers message by message.

use std::sync::Arc;

use futures_util::FutureExt;
use nuncio_did::method::aries::{self, Method};
use nuncio_did::{
    Document, Identity, KeyType, Local, Profile, PublicKey, ResolveError, resolve_local, verkey,
};
use nuncio_envelope::{
    ARIES_ENCRYPTED, KeyedSeal, Keyring, Layout, Message, OpenOptions, Opened, open,
};
use nuncio_machines::aries::Wire;
use nuncio_machines::handshake::{Handshake, Protocol, Request};
use nuncio_machines::out_of_band::Invitation;
use serde_json::{Value, json};

use super::{Api, Inbox, Node, Response, new_id, now, text};

pub struct Aries {
    pub identity: Arc<Identity>,
    /// The key of its invitations.
    pub invitation_key: Arc<Identity>,
    pub inbox: Inbox,
    pub profile: Profile,
    /// The agent's keys, as far as this wallet knows them.
    pub to: Vec<PublicKey>,
    agent: Api,
}

impl Keyring for Aries {
    async fn identity(&self, _: &str) -> Result<Option<Arc<Identity>>, ResolveError> {
        Ok(None)
    }

    async fn identity_with(&self, key: &PublicKey) -> Result<Option<Arc<Identity>>, ResolveError> {
        let mut own = [&self.identity, &self.invitation_key].into_iter();
        Ok(own.find(|identity| identity.agreeing_secret(key).is_some()).cloned())
    }
}

/// A v1 message, of a type under `https://didcomm.org/`.
pub fn v1(kind: &str, fields: Value) -> Message {
    Message::v1(format!("https://didcomm.org/{kind}"), fields)
}

pub fn v1_note(content: &str) -> Message {
    v1("basicmessage/1.0/message", json!({"content": content}))
}

impl Aries {
    pub fn new(node: &Node, method: Method, profile: Profile) -> Self {
        let inbox = Inbox::start();
        Self {
            identity: Arc::new(
                aries::create(method, &inbox.url, &[profile], KeyType::X25519).unwrap(),
            ),
            invitation_key: Arc::new(aries::invitation_key().unwrap()),
            inbox,
            profile,
            to: Vec::new(),
            agent: node.public.clone(),
        }
    }

    pub fn plain(node: &Node) -> Self {
        Self::new(node, Method::Peer4, Profile::Rfc19)
    }

    /// A wallet that has answered a new invitation of the agent's, and confirmed the response.
    pub fn connected(node: &Node) -> Self {
        let mut wallet = Self::plain(node);
        wallet.connect(&node.invite(json!({"protocol": "didexchange/1.1"})));
        wallet
    }

    pub fn connect(&mut self, invitation: &Value) {
        let (mut handshake, request) = self.request(invitation);
        self.send(&request);
        let confirmation = self.take_response(&mut handshake);
        self.send(&confirmation);
    }

    /// Reads an invitation of the agent's, and writes the request.
    pub fn request(&mut self, invitation: &Value) -> (Handshake, Message) {
        let invitation = Invitation::parse(invitation["invitation"].clone()).unwrap();
        let service = invitation.services().remove(0);
        let document = self.aim_at(&service.did, service.document);
        let protocol = invitation.handshakes().unwrap()[0];
        let mut handshake =
            Handshake::invited(protocol, invitation.id(), &service.did, &document.messaging_keys());
        let request = handshake.request(&self.identity, "wallet").unwrap();
        (handshake, request)
    }

    /// Takes the agent's response, and returns the confirmation.
    #[track_caller]
    pub fn take_response(&mut self, handshake: &mut Handshake) -> Message {
        let vouched = handshake.check(&self.receive(), 64).unwrap();
        self.aim_at(&vouched.party().did, vouched.party().document.clone());
        handshake.complete(&vouched).unwrap().0
    }

    pub fn invitation(&self, protocol: Protocol) -> Value {
        let key = self.invitation_key.secrets()[0].public();
        if protocol == Protocol::Connections10 {
            return json!({"@type": format!("{}/invitation", protocol.uri()), "@id": new_id(), "label": "wallet",
                "recipientKeys": [verkey::write(key)], "serviceEndpoint": self.inbox.url});
        }
        json!({"@type": "https://didcomm.org/out-of-band/1.1/invitation", "@id": new_id(), "label": "wallet",
            "accept": Profile::accept_list(&[self.profile]), "handshake_protocols": [protocol.uri()],
            "services": [{"id": "#inline", "type": "did-communication", "recipientKeys": [self.invitation_key.did()], "serviceEndpoint": self.inbox.url}]})
    }

    /// Takes the agent's request, and writes a response that `signer` vouches for.
    #[track_caller]
    pub fn respond(&mut self, signer: &Identity) -> Message {
        self.respond_to(&self.receive(), signer)
    }

    pub fn respond_to(&mut self, message: &Message, signer: &Identity) -> Message {
        let request = Request::parse(message, 64).unwrap();
        self.aim_at(&request.party.did, request.party.document.clone());
        let now = nuncio_credentials::Timestamp::from_seconds(now());
        Handshake::requested(&request, message).respond(&self.identity, signer, now).unwrap()
    }

    pub fn aim_at(&mut self, did: &str, document: Option<Value>) -> Document {
        let document = document
            .map_or_else(|| resolve_local(did), |json| Document::handed_over(did, json))
            .unwrap();
        let wire = Wire { accept: vec![self.profile], ..Wire::new(Layout::V1) };
        self.to = wire.ways(&document).remove(0).keys;
        document
    }

    pub fn seal(&self, message: &Message) -> String {
        KeyedSeal { profile: self.profile, to: &self.to, from: Some(&self.identity) }
            .seal(message)
            .unwrap()
    }

    pub fn post(&self, envelope: &str) -> Response {
        self.agent.send("POST", "/", &[("content-type", ARIES_ENCRYPTED)], envelope.as_bytes())
    }

    pub fn try_send(&self, message: &Message) -> Response {
        self.post(&self.seal(message))
    }

    #[track_caller]
    pub fn send(&self, message: &Message) {
        self.try_send(message).is(202);
    }

    /// Sends, and takes the reply by return route.
    #[track_caller]
    pub fn ask(&self, mut message: Message) -> Message {
        message.headers.insert("return_route".into(), "all".into());
        let response = self.try_send(&message);
        assert_eq!(response.status, 200, "{}", response.text());
        self.read(&response.text()).message
    }

    /// The next message that the agent posts, in this wallet's envelope.
    #[track_caller]
    pub fn receive(&self) -> Message {
        let received = self.inbox.next();
        assert_eq!(received.headers["content-type"], ARIES_ENCRYPTED);
        let opened = self.read(&received.body);
        assert_eq!(opened.legacy, self.profile == Profile::Rfc19);
        assert!(opened.sender.is_some());
        opened.message
    }

    pub fn read(&self, envelope: &str) -> Opened {
        open(envelope.as_bytes(), self, &Local, &OpenOptions::at(now()))
            .now_or_never()
            .unwrap()
            .unwrap()
    }

    /// The agent's record of this wallet's connection.
    #[track_caller]
    pub fn connection(&self, node: &Node) -> Value {
        node.wait_for("/v1/connections", &format!("their_did=\"{}\"", self.identity.did()))
    }

    /// The path of that record, with `rest` after it.
    pub fn path(&self, node: &Node, rest: &str) -> String {
        format!("/v1/connections/{}{rest}", text(&self.connection(node)["id"]))
    }
}
