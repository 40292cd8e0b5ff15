//! Users' wallets, through the `/vcwallet` routes.

mod contents;
mod flows;
mod profiles;
mod proofs;

use serde_json::{Value, json};

use crate::support::*;

const PASSPHRASE: &str = "correct horse";
const SECOND: u64 = 1_000_000_000;

/// An open wallet.
#[derive(Clone)]
pub struct User {
    api: Api,
    name: String,
    token: String,
}

impl User {
    pub fn new(node: &Api, name: &str) -> Self {
        node.post(
            "/vcwallet/create-profile",
            json!({"userID": name, "localKMSPassphrase": PASSPHRASE}),
        )
        .is(200);
        Self::open(node, name, json!({}))
    }

    pub fn open(node: &Api, name: &str, options: Value) -> Self {
        let token = text(&opening(node, name, options).is(200)["token"]).to_owned();
        Self { api: node.clone(), name: name.to_owned(), token }
    }

    /// The same token, at another node.
    pub fn at(&self, node: &Api) -> Self {
        Self { api: node.clone(), ..self.clone() }
    }

    pub fn close(&self) -> Value {
        self.api.post("/vcwallet/close", json!({"userID": self.name})).is(200)["closed"].take()
    }

    pub fn call(&self, route: &str, mut body: Value) -> Response {
        (body["userID"], body["auth"]) = (json!(self.name), json!(self.token));
        self.api.post(&format!("/vcwallet/{route}"), body)
    }

    #[track_caller]
    pub fn add(&self, kind: &str, content: &Value) -> Value {
        self.call("add", json!({"contentType": kind, "content": content})).is(200)["contentID"]
            .take()
    }

    #[track_caller]
    pub fn all(&self, kind: &str) -> Vec<Value> {
        let found = self.call("getall", json!({"contentType": kind})).is(200);
        found["contents"].as_object().unwrap().values().cloned().collect()
    }

    fn new_did(&self) -> Value {
        self.call("create-key-pair", json!({"keyType": "ED25519"})).is(200)["did"].take()
    }

    /// Adds a credential about a new DID of the wallet, and returns that DID.
    pub fn hold(&self, age: u32) -> Value {
        let did = self.new_did();
        self.add("credential", &json!(credential(&did_key(), text(&did), age)));
        did
    }

    fn query(&self, kind: &str, query: Value) -> Response {
        self.call("query", json!({"query": [{"type": kind, "credentialQuery": [query]}]}))
    }
}

fn opening(node: &Api, name: &str, mut options: Value) -> Response {
    options["userID"] = json!(name);
    options.as_object_mut().unwrap().entry("localKMSPassphrase").or_insert(json!(PASSPHRASE));
    node.post("/vcwallet/open", options)
}

/// Asserts the status and the cause, in the form that a Go client reads. Returns the code.
#[track_caller]
fn refused(response: Response, status: u16, cause: &str) -> u64 {
    let body = response.is(status);
    assert!(text(&body["message"]).contains(cause), "expected `{cause}` in {body}");
    body["code"].as_u64().unwrap()
}
