//! One definition, and an issuer and a holder who can meet it.

use std::time::{SystemTime, UNIX_EPOCH};

use nuncio_did::method::{Keys, key, web};
use nuncio_did::{Identity, Jwt, KeyIdStyle, KeyType, Purpose, SecretKey};
use nuncio_envelope::Message;
use serde_json::{Value, json};

use super::{Inbox, Node, Peer, text};

pub const DEFINITIONS: &str = "/v1/presentations/definitions";
pub const SUBMISSIONS: &str = "/v1/presentations/submissions";
pub const PRESENT_PROOF: &str = "https://didcomm.org/present-proof/3.0";
/// A claim that must appear in no log, event or file.
pub const NAME: &str = "A-Private-Claim";

pub fn now() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs() as i64
}

pub fn new_id() -> String {
    uuid::Uuid::new_v4().to_string()
}

pub fn did_key() -> Identity {
    key::create(SecretKey::generate(KeyType::Ed25519).unwrap()).unwrap()
}

pub fn sign(payload: &Value, by: &Identity) -> String {
    let is_credential = payload["vc"]["type"].is_array();
    let purpose = if is_credential { Purpose::Assertion } else { Purpose::Authentication };
    Jwt::sign("JWT", payload, &by.signer(purpose, KeyIdStyle::Numbered).unwrap()).unwrap()
}

pub fn definition(id: &str) -> Value {
    json!({"id": id, "name": "Adults", "input_descriptors": [{"id": "identity", "constraints": {"fields": [
        {"id": "age", "path": ["$.credentialSubject.age"], "filter": {"type": "number", "minimum": 18}},
        {"id": "name", "path": ["$.vc.credentialSubject.name"]},
    ]}}]})
}

/// An agent that has the definition `adult`, under `policy`.
pub fn verifier(policy: Value) -> Node {
    verifier_with("", policy)
}

pub fn verifier_with(config: &str, policy: Value) -> Node {
    let node = Node::with_config(config);
    node.put(
        DEFINITIONS,
        json!({"presentation_definition": definition("adult"), "policy": policy}),
    )
    .is(201);
    node
}

/// Gives `node` a credential about a DID of its own, and returns the held credential.
pub fn hold(node: &Node, age: u32) -> Value {
    let did = node.post("/v1/dids", json!({"method": "key"})).is(201);
    node.post(
        "/v1/credentials",
        json!({"credential": credential(&did_key(), text(&did["did"]), age)}),
    )
    .is(201)
}

/// A did:web whose document is to be served by `host`, at `/{name}/did.json`.
pub fn web_did(host: &Inbox, name: &str) -> Identity {
    let did = web::did_for(&format!("{}/{name}", host.url).parse().unwrap());
    web::create(&did, Keys::generate(KeyType::Ed25519).unwrap(), &host.url).unwrap()
}

pub fn credential(issuer: &Identity, subject: &str, age: u32) -> String {
    sign(&claims(issuer, subject, age), issuer)
}

/// The payload of a JWT credential that meets `adult` if the age does.
pub fn claims(issuer: &Identity, subject: &str, age: u32) -> Value {
    let vc = json!({
        "@context": ["https://www.w3.org/2018/credentials/v1"],
        "type": ["VerifiableCredential"],
        "credentialSubject": {"age": age, "name": NAME},
    });
    json!({"iss": issuer.did(), "sub": subject, "nbf": now() - 5, "vc": vc})
}

/// A presentation for `adult` that a test may change before it is signed.
pub struct Draft {
    pub holder: Identity,
    pub issuer: Identity,
    pub payload: Value,
}

impl Draft {
    pub fn new() -> Self {
        Self::by(did_key(), 21)
    }

    pub fn by(issuer: Identity, age: u32) -> Self {
        let holder = did_key();
        let entry =
            json!({"id": "identity", "format": "jwt_vp", "path": "$.vp.verifiableCredential[0]"});
        let vp = json!({
            "type": ["VerifiablePresentation"],
            "holder": holder.did(),
            "presentation_submission": {"id": new_id(), "definition_id": "adult", "descriptor_map": [entry]},
            "verifiableCredential": [credential(&issuer, holder.did(), age)],
        });
        Self { payload: json!({"iss": holder.did(), "vp": vp}), holder, issuer }
    }

    /// Takes the `challenge` and `domain` in `options`.
    pub fn answering(mut self, options: &Value) -> Self {
        (self.payload["nonce"], self.payload["aud"]) =
            (options["challenge"].clone(), options["domain"].clone());
        self
    }

    /// Takes the challenge and domain of a WACI request.
    pub fn for_request(self, request: &Message) -> Self {
        self.answering(&request.attachments[0].data["json"]["options"])
    }

    pub fn with(mut self, pointer: &str, value: Value) -> Self {
        *self.payload.pointer_mut(pointer).unwrap() = value;
        self
    }

    /// Has the issuer sign its credential again, after `change` to the payload.
    pub fn reissued(self, change: impl FnOnce(&mut Value)) -> Self {
        let mut payload = claims(&self.issuer, self.holder.did(), 21);
        change(&mut payload);
        let token = sign(&payload, &self.issuer);
        self.with("/vp/verifiableCredential/0", token.into())
    }

    pub fn id(&self) -> &str {
        text(&self.payload["vp"]["presentation_submission"]["id"])
    }

    pub fn token(&self) -> String {
        sign(&self.payload, &self.holder)
    }
}

/// Submits a good presentation over HTTP, and returns the submission's id.
pub fn submitted(api: &super::Api) -> String {
    let draft = Draft::new();
    api.submit(&draft.token()).is(201);
    draft.id().to_owned()
}

/// A peer that has been asked for `adult`, with the request.
pub fn asked(node: &Node) -> (Peer, Message) {
    let mut peer = Peer::scanning(node, &node.invite(json!({"definitionId": "adult"})));
    let request = peer.propose();
    (peer, request)
}

/// A peer whose presentation is pending, with the submission's id.
pub fn pending(node: &Node) -> (Peer, String) {
    let (mut peer, request) = asked(node);
    let ack = peer.ask(Peer::presentation(&request, &Draft::new().for_request(&request).token()));
    assert_eq!(ack.body["status"], "PENDING");
    (peer, text(&ack.body["operation"]["id"]).rsplit('/').next().unwrap().to_owned())
}

/// The result of the check `name` in a submission, an error or an exchange.
#[track_caller]
pub fn check<'a>(holder: &'a Value, name: &str) -> &'a str {
    text(
        &holder["checks"].as_array().unwrap().iter().find(|check| check["name"] == name).unwrap()["result"],
    )
}

/// The names of the checks that failed.
pub fn failed(holder: &Value) -> Vec<&str> {
    holder["checks"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|check| check["result"] == "failed")
        .map(|check| text(&check["name"]))
        .collect()
}

/// The code of a problem report.
#[track_caller]
pub fn problem(message: &Message) -> &str {
    assert!(message.kind.ends_with("/problem-report"), "{message:?}");
    text(&message.body["code"])
}
