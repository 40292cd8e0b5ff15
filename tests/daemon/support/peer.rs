//! A wallet that a test steers message by message.

use std::sync::Arc;

use futures_util::FutureExt;
use nuncio_did::method::{Keys, peer2};
use nuncio_did::{Identity, KeyType, Local, ResolveError, ServiceForm, resolve_local, same_did};
use nuncio_envelope::{Attachment, Keyring, Message, OpenOptions, Opened, Seal, open, rotation};
use serde_json::{Value, json};

use super::{Api, Inbox, Node, PRESENT_PROOF, Response, now, text};

pub struct Peer {
    pub identity: Arc<Identity>,
    pub inbox: Inbox,
    /// The agent's DID, as far as this peer has followed it.
    pub agent_did: String,
    pub invitation_id: String,
    agent: Api,
}

impl Keyring for Peer {
    async fn identity(&self, did: &str) -> Result<Option<Arc<Identity>>, ResolveError> {
        Ok(same_did(did, self.identity.did()).then(|| self.identity.clone()))
    }
}

impl Peer {
    /// A peer that has read `invitation`, and has not written yet.
    pub fn scanning(node: &Node, invitation: &Value) -> Self {
        let inbox = Inbox::start();
        Self {
            identity: Self::identity_at(&inbox.url),
            inbox,
            agent_did: text(&invitation["invitation"]["from"]).to_owned(),
            invitation_id: text(&invitation["id"]).to_owned(),
            agent: node.public.clone(),
        }
    }

    /// A peer with a connection whose rotation it has followed and confirmed.
    pub fn connected(node: &Node) -> Self {
        let mut peer = Self::scanning(node, &node.invite(json!({})));
        peer.ask(peer.first(Self::ping()));
        peer.ask(Self::ping());
        peer
    }

    pub fn identity_at(endpoint: &str) -> Arc<Identity> {
        let options = peer2::Options { endpoint, form: ServiceForm::Object, issues: false };
        Arc::new(peer2::create(Keys::generate(KeyType::Ed25519).unwrap(), options).unwrap())
    }

    /// Takes a new DID, and returns the `from_prior` that says so.
    pub fn rotate(&mut self) -> Option<String> {
        let prior = std::mem::replace(&mut self.identity, Self::identity_at(&self.inbox.url));
        Some(rotation::sign((&*prior).into(), self.identity.did(), now()).unwrap())
    }

    pub fn ping() -> Message {
        Message::new("https://didcomm.org/trust-ping/2.0/ping", json!({}))
    }

    pub fn note(content: &str) -> Message {
        Message::new("https://didcomm.org/basicmessage/2.0/message", json!({"content": content}))
    }

    /// The agent's record of this peer's connection.
    #[track_caller]
    pub fn connection(&self, node: &Node) -> Value {
        node.list("/v1/connections", &format!("their_did=\"{}\"", self.identity.did()))
            .pop()
            .expect("no connection")
    }

    /// The path of that record, with `rest` after it.
    pub fn path(&self, node: &Node, rest: &str) -> String {
        format!("/v1/connections/{}{rest}", text(&self.connection(node)["id"]))
    }

    pub fn first(&self, message: Message) -> Message {
        Message { pthid: Some(self.invitation_id.clone()), ..message }
    }

    pub fn addressed(&self, message: Message) -> Message {
        Message {
            from: Some(self.identity.did().into()),
            to: Some(vec![self.agent_did.clone()]),
            ..message
        }
    }

    pub fn seal(&self, message: Message) -> String {
        self.seal_with(&self.addressed(message), |seal| seal)
    }

    /// Seals `message` as it is, by authcrypt unless `change` says otherwise.
    pub fn seal_with(
        &self,
        message: &Message,
        change: impl for<'a> FnOnce(Seal<'a>) -> Seal<'a>,
    ) -> String {
        change(Seal::authenticated(&*self.identity, &resolve_local(&self.agent_did).unwrap()))
            .seal(message)
            .unwrap()
    }

    pub fn post(&self, envelope: &str) -> Response {
        self.agent.send(
            "POST",
            "/",
            &[("content-type", nuncio_envelope::ENCRYPTED)],
            envelope.as_bytes(),
        )
    }

    pub fn try_send(&self, message: Message) -> Response {
        self.post(&self.seal(message))
    }

    #[track_caller]
    pub fn send(&self, message: Message) {
        self.try_send(message).is(202);
    }

    /// Sends, and takes the reply by return route.
    #[track_caller]
    pub fn ask(&mut self, mut message: Message) -> Message {
        message.headers.insert("return_route".into(), "all".into());
        let response = self.try_send(message);
        assert_eq!(response.status, 200, "{}", response.text());
        self.read(&response.text()).message
    }

    /// The next message that the agent posts.
    #[track_caller]
    pub fn receive(&mut self) -> Message {
        let body = self.inbox.next().body;
        self.read(&body).message
    }

    /// Opens an envelope from the agent, and follows a rotation in it.
    pub fn read(&mut self, envelope: &str) -> Opened {
        let options = OpenOptions::at(now());
        let opened =
            open(envelope.as_bytes(), self, &Local, &options).now_or_never().unwrap().unwrap();
        let rotation = rotation::verify(&opened, &Local, &options).now_or_never().unwrap().unwrap();
        if let Some(sender) = opened.sender.as_ref().filter(|sender| sender.did() != self.agent_did)
        {
            assert_eq!(rotation.expect("a new DID without from_prior").prior(), self.agent_did);
            self.agent_did = sender.did().to_owned();
        }
        opened
    }

    /// Answers the invitation with a proposal, and returns the request.
    pub fn propose(&mut self) -> Message {
        self.ask(
            self.first(Message::new(format!("{PRESENT_PROOF}/propose-presentation"), json!({}))),
        )
    }

    /// The WACI answer to `request`.
    pub fn presentation(request: &Message, token: &str) -> Message {
        let attachment = Attachment::bytes("application/jwt", token.as_bytes())
            .with_format("dif/presentation-exchange/submission@v1.0");
        Message {
            attachments: vec![attachment],
            ..request.reply(format!("{PRESENT_PROOF}/presentation"), json!({}))
        }
    }

    /// Sends a message of the review protocol, and returns the reply.
    #[track_caller]
    pub fn review(&mut self, name: &str, body: Value) -> Message {
        let question = Message::new(format!("urn:nuncio:didcomm/review/1.0/{name}"), body);
        let reply = self.ask(question.clone());
        assert_eq!(reply.thread(), question.id);
        reply
    }
}
