//! Credentials in every format, issued, held and presented by the binary.

use serde_json::{Value, json};

use super::{NAME, Node, Response, SUBMISSIONS, definition, encoded, text};

pub const V1: &str = "https://www.w3.org/2018/credentials/v1";
pub const V2: &str = "https://www.w3.org/ns/credentials/v2";

pub fn own_did(node: &Node, key_type: &str) -> Value {
    node.post("/v1/dids", json!({"method": "key", "keyType": key_type})).is(201)["did"].take()
}

/// A request to issue what `adult` asks for, and one claim more. `form` is a format or a suite,
/// or `dc+sd-jwt` for an SD-JWT VC.
pub fn issuing(issuer: &Node, form: &str, model: &str, subject: &Value) -> Value {
    let key_type = match form {
        "bbs-2023" => "BLS12381G2",
        _ if form.starts_with("ecdsa") => "P-256",
        _ => "Ed25519",
    };
    let mut credential = json!({
        "issuer": own_did(issuer, key_type),
        "credentialSubject": {"id": subject, "age": 21, "name": NAME, "unasked": "x"},
    });
    match form {
        "dc+sd-jwt" => credential["vct"] = json!("urn:example:identity"),
        _ => credential["@context"] = json!([model, {"@vocab": "https://a.example/terms#"}]),
    }
    if form.contains("jwt") {
        return json!({"credential": credential, "format": form});
    }
    json!({"credential": credential, "format": "ldp_vc", "proofType": form})
}

/// Issues a credential and puts it into the wallet of `holder`. Returns what was issued, with its
/// id in the wallet under `held`.
pub fn give(issuer: &Node, holder: &Node, request: Value) -> Value {
    let mut issued = issuer.post("/v1/credentials/issue", request).is(201);
    issued["held"] =
        holder.post("/v1/credentials", json!({"credential": issued["credential"]})).is(201)["id"]
            .take();
    issued
}

/// The body of a submission that answers `adult` with one given credential.
pub fn presenting(holder: &Node, issued: &Value) -> Value {
    let asked = json!({"presentation_definition": definition("adult"), "credentialIds": [issued["held"]], "domain": "https://a.example"});
    holder.post("/v1/presentations/create", asked).is(200)
}

/// Submits a body that verifies, and returns the submission.
#[track_caller]
pub fn taken(verifier: &Node, body: Value) -> Value {
    let id = text(&body["presentation_submission"]["id"]).to_owned();
    verifier.put(SUBMISSIONS, body).is(201);
    verifier.get(&format!("{SUBMISSIONS}/{id}")).is(200)
}

pub fn set_status(issuer: &Node, issued: &Value, status: &str) -> Response {
    issuer.put(
        &format!("/v1/credentials/issued/{}/status", encoded(text(&issued["id"]))),
        json!({"status": status}),
    )
}

/// The path of an input in `tests/fixtures/cases`.
pub fn case(name: &str) -> String {
    format!("{}/../tests/fixtures/cases/{name}", env!("CARGO_MANIFEST_DIR"))
}

pub fn verdict(node: &Node, credential: &Value) -> Value {
    node.post("/v1/credentials/verify", json!({"credential": credential})).is(200)
}
