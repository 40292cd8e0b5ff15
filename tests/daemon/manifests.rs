//! Credential Manifests, and applications in the review queue.

use nuncio_envelope::{Attachment, Message};
use serde_json::{Value, json};

use crate::support::*;

const MANIFESTS: &str = "/v1/manifests";
const EXCHANGES: &str = "/v1/exchanges";

pub fn manifest(issuer: &Node, id: &str, definition: Value) -> Value {
    let mapping = |path: &str, kind: &str| json!({"path": [path], "schema": {"type": kind}, "fallback": "unknown", "label": "Name"});
    let claims = if definition.is_null() { json!({}) } else { json!({"member": "name"}) };
    let terms = json!([V1, {"@vocab": "https://a.example/terms#"}]);
    json!({
        "credential_manifest": {
            "id": id, "issuer": {"id": own_did(issuer, "Ed25519")}, "presentation_definition": definition,
            "output_descriptors": [
                {"id": "card", "schema": "https://a.example/card", "display": {"title": {"text": "Library card"}, "properties": [mapping("$.credentialSubject.member", "string"), mapping("$.credentialSubject.loans", "string")]}},
                {"id": "pass", "schema": "https://a.example/pass"},
            ],
        },
        "outputs": {
            "card": {"credential": {"credentialSubject": {"loans": 5}}, "claims": claims, "revocable": true},
            "pass": {"credential": {"@context": terms, "credentialSubject": {"room": "Reading"}}, "format": "ldp_vc"},
        },
    })
}

/// Has `holder` apply for the manifest `library`, and returns the pending submission.
fn apply(issuer: &Node, holder: &Node, protocol: &str) -> Value {
    holder.connect(issuer, json!({"protocol": protocol, "offer": {"manifestId": "library"}}));
    holder.decide(&holder.wait_for(EXCHANGES, "state:offer-received"), "accept", json!({})).is(200);
    issuer.wait_for(SUBMISSIONS, "status:pending")
}

#[test]
fn an_approved_application_is_issued_every_output_once() {
    let (mut issuer, holder) = (Node::start(), Node::start());
    let stored = manifest(&issuer, "library", definition("adult"));
    issuer.put(MANIFESTS, stored.clone()).is(201);
    issuer.put(MANIFESTS, stored).is(200);
    let applicant = hold(&holder, 30)["subject"].take();
    let submission = apply(&issuer, &holder, "out-of-band/2.0");
    assert_eq!(
        (&submission["manifestId"], &submission["issues"][0]["title"]),
        (&json!("library"), &json!("Library card"))
    );
    assert_eq!(issuer.list("/v1/operations", "done:false").len(), 1);
    holder.wait_for(EXCHANGES, "state:pending-review");

    issuer.delete(&format!("{MANIFESTS}/library")).is(204);
    issuer.restart();
    let statuses =
        race(4, |_| issuer.review(text(&submission["id"]), json!({"approved": true})).status);
    assert_eq!(statuses.iter().filter(|status| **status == 200).count(), 1);
    issuer.wait_for(EXCHANGES, "state:done");
    let held = holder.list("/v1/credentials", "");
    assert_eq!((held.len(), issuer.list("/v1/events", "type=credential.issued").len()), (3, 2));
    assert_eq!(
        held[1]["data"]["credentialSubject"],
        json!({"id": applicant, "loans": 5, "member": NAME})
    );
    let shown: Vec<&Value> = held[1]["display"]["properties"]
        .as_array()
        .unwrap()
        .iter()
        .map(|one| &one["value"])
        .collect();
    assert_eq!(shown, [NAME, "unknown"]);
    assert_eq!(held[2]["format"], "ldp_vc");
}

#[test]
fn a_denied_or_withdrawn_application_is_issued_nothing() {
    let (issuer, holder) = (Node::start(), Node::start());
    issuer.put(MANIFESTS, manifest(&issuer, "library", Value::Null)).is(201);
    let submission = apply(&issuer, &holder, "didexchange/1.1");
    assert!(text(&submission["holder"]).starts_with("did:key:"));
    issuer
        .review(text(&submission["id"]), json!({"approved": false, "reason": "not a resident"}))
        .is(200);
    assert_eq!(holder.wait_for(EXCHANGES, "state:denied")["reason"], "not a resident");

    apply(&issuer, &holder, "out-of-band/2.0");
    holder
        .decide(&holder.wait_for(EXCHANGES, "state:pending-review"), "decline", json!({}))
        .is(200);
    issuer.wait_for(SUBMISSIONS, "status:cancelled");
    assert!(holder.list("/v1/credentials", "").is_empty());
}

#[test]
fn an_application_signed_as_json_ld_is_taken() {
    let (issuer, holder) = (Node::start(), Node::start());
    issuer.put(MANIFESTS, manifest(&issuer, "library", definition("adult"))).is(201);
    give(
        &issuer,
        &holder,
        issuing(&issuer, "Ed25519Signature2020", V1, &own_did(&holder, "Ed25519")),
    );
    let presentation = apply(&issuer, &holder, "out-of-band/2.0")["verifiablePresentation"].take();
    assert!(
        presentation["proof"].is_object()
            && presentation["credential_application"]["manifest_id"] == "library"
    );
}

#[test]
fn each_flaw_of_an_application_keeps_it_out_of_the_queue() {
    let node = Node::start();
    node.put(MANIFESTS, manifest(&node, "library", definition("adult"))).is(201);
    let mut peer = Peer::connected(&node);
    let flaws = [
        ("/vp/credential_application/manifest_id", json!("another"), 30, "credential_application"),
        (
            "/vp/credential_application/applicant",
            json!(did_key().did()),
            30,
            "credential_application",
        ),
        (
            "/vp/credential_application/format",
            json!({"vc+sd-jwt": {}}),
            30,
            "credential_application",
        ),
        ("/nonce", json!(new_id()), 30, "challenge"),
        ("/vp/credential_application/id", json!("good"), 13, "constraints"),
    ];
    for (pointer, value, age, check) in flaws {
        node.post(
            "/v1/credentials/offers",
            json!({"connectionId": peer.connection(&node)["id"], "manifestId": "library"}),
        )
        .is(201);
        let offer = peer.receive();
        let options = offer.attachments[0].content(64).unwrap()["options"].take();
        let mut draft = Draft::by(did_key(), age).answering(&options);
        draft.payload["vp"]["credential_application"] =
            json!({"id": "1", "manifest_id": "library", "applicant": null, "format": null});
        let token = draft.with(pointer, value).token();
        let attachment = Attachment::bytes("application/jwt", token.as_bytes())
            .with_format("dif/credential-manifest/application@v1.0");
        let request =
            offer.reply("https://didcomm.org/issue-credential/3.0/request-credential", json!({}));
        assert_eq!(
            problem(&peer.ask(Message { attachments: vec![attachment], ..request })),
            "e.p.trust.verification-failed"
        );
        assert_eq!(failed(node.list("/v1/presentations/failures", "").last().unwrap()), [check]);
    }
    assert!(node.list(SUBMISSIONS, "").is_empty());
}

#[test]
fn a_manifest_that_could_not_be_honoured_is_refused() {
    let node = Node::start();
    let good = manifest(&node, "library", definition("adult"));
    for (pointer, value, cause) in [
        ("/outputs", json!({}), "one entry for each output descriptor"),
        ("/outputs/card/claims/member", json!("salary"), "no field `salary`"),
        ("/outputs/card/credential/credentialSubject", json!([{"loans": 5}]), "must be an object"),
        ("/outputs/card/credential", json!({"id": "urn:x:1"}), "no id"),
        (
            "/outputs/card/credential",
            json!({"issuer": own_did(&node, "Ed25519")}),
            "not the manifest's",
        ),
        ("/outputs/pass/credential/@context", json!([V1]), "room"),
        ("/credential_manifest/issuer/id", json!(did_key().did()), "does not hold the keys"),
        (
            "/credential_manifest/output_descriptors/0/display/properties/0/path",
            json!(["$["]),
            "output_descriptors[0]",
        ),
        (
            "/credential_manifest/presentation_definition",
            json!({"id": "x"}),
            "presentation_definition",
        ),
    ] {
        let mut flawed = good.clone();
        *flawed.pointer_mut(pointer).unwrap() = value;
        node.put(MANIFESTS, flawed).refused(400, cause);
    }
    assert!(
        node.list(MANIFESTS, "").is_empty() && node.list("/v1/credentials/issued", "").is_empty()
    );
}

#[test]
fn a_display_is_resolved_by_response_or_by_credential() {
    let node = Node::start();
    let manifest = manifest(&node, "library", Value::Null)["credential_manifest"].take();
    let credential = json!({"credentialSubject": {"member": "Member 7"}});
    let map = json!([{"id": "card", "format": "ldp_vc", "path": "$.verifiableCredential[0]"}]);
    let response = json!({"credential_response": {"manifest_id": "library", "fulfillment": {"descriptor_map": map}}, "verifiableCredential": [credential]});
    let resolve = |mut body: Value| {
        body["manifest"] = manifest.clone();
        node.post(&format!("{MANIFESTS}/resolve"), body)
    };
    let by_response = resolve(json!({"response": response})).is(200);
    assert_eq!(by_response["resolved"][0]["properties"][0]["value"], "Member 7");
    assert_eq!(
        resolve(json!({"credential": credential, "descriptorId": "card"})).is(200),
        by_response
    );
    resolve(json!({"credential": credential, "descriptorId": "other"}))
        .refused(400, "no output descriptor");
}
