//! Every credential format: issued, held, presented and verified.

use nuncio_credentials::ld::Suite;
use serde_json::{Value, json};

use crate::support::*;

#[test]
fn each_format_of_both_data_models_is_issued_held_presented_and_verified() {
    let (wallet, verifier) = (Node::start(), verifier(json!({})));
    let subject = own_did(&wallet, "Ed25519");
    let forms = ["jwt_vc", "vc+jwt", "vc+sd-jwt", "dc+sd-jwt"]
        .into_iter()
        .chain(Suite::ALL.map(Suite::name));
    for (form, model) in forms.flat_map(|form| [(form, V1), (form, V2)]) {
        let body =
            presenting(&wallet, &give(&wallet, &wallet, issuing(&wallet, form, model, &subject)));
        let submission = taken(&verifier, body.clone());
        assert_eq!(submission["fields"], json!({"age": 21, "name": NAME}), "{form}");
        assert_eq!(
            (&submission["holder"], check(&submission, "holder_binding")),
            (&subject, "passed")
        );
        let withheld =
            submission["credentials"][0]["credential"]["credentialSubject"]["unasked"].is_null();
        assert_eq!(withheld, form.contains("sd-") || form == "bbs-2023", "{form}");
        verifier.put(SUBMISSIONS, body).refused(409, "submitted before");
    }
}

#[test]
fn present_proof_carries_json_ld_sd_jwt_and_several_presentations() {
    for (forms, dialect) in [
        (&["Ed25519Signature2018"][..], "waci"),
        (&["dc+sd-jwt"], "waci"),
        (&["bbs-2023", "dc+sd-jwt"], "waci"),
        (&["ecdsa-sd-2023", "vc+sd-jwt"], "sunet"),
    ] {
        let (holder, verifier) = (Node::start(), Node::start());
        let (subject, mut descriptors) = (own_did(&holder, "Ed25519"), Vec::new());
        for form in forms {
            let mut request = issuing(&holder, form, V2, &subject);
            request["credential"]["credentialSubject"]["form"] = json!(form);
            give(&holder, &holder, request);
            descriptors.push(json!({"id": form, "constraints": {"fields": [{"path": ["$.credentialSubject.form"], "filter": {"const": form}}]}}));
        }
        let stored = json!({"id": "d", "input_descriptors": descriptors, "policy": {"allowUnchallenged": true}});
        verifier.put(DEFINITIONS, stored).is(201);
        let (_, connection) = holder.connect(&verifier, json!({}));
        verifier
            .post(
                "/v1/presentations/requests",
                json!({"definitionId": "d", "connectionId": connection, "dialect": dialect}),
            )
            .is(201);
        let exchange = holder.wait_for("/v1/exchanges", "awaiting:operator");
        let preview =
            holder.get(&format!("/v1/exchanges/{}/disclosure", text(&exchange["id"]))).is(200);
        holder.decide(&exchange, "accept", json!({})).is(200);

        let submission = verifier.wait_for(SUBMISSIONS, "status:pending");
        assert_eq!(submission["holders"].as_array().unwrap().len(), forms.len());
        assert_eq!(submission["credentials"][0]["credential"], preview["credentials"][0]);
        verifier.review(text(&submission["id"]), json!({"approved": true})).is(200);
        holder.wait_for("/v1/exchanges", "state:verified");
    }
}

#[test]
fn a_context_is_the_operators_word_and_is_never_fetched() {
    let (mut node, host) = (Node::start(), Inbox::start());
    let url = format!("{}/terms", host.url);
    let mut request = issuing(&node, "eddsa-rdfc-2022", V2, &json!("did:example:a"));
    request["credential"]["@context"][1] = json!(url);
    node.post("/v1/credentials/issue", request.clone()).refused(400, "never fetched");

    let context = |terms: Value| json!({"url": url, "document": {"@context": terms}});
    let terms = json!({"age": "https://a.example/age", "unasked": "https://a.example/unasked"});
    node.put("/v1/contexts", context(terms.clone())).is(201);
    node.put("/v1/contexts", context(terms)).is(200);
    node.put("/v1/contexts", context(json!({}))).refused(409, "delete");
    node.put("/v1/contexts", json!({"url": V2, "document": {"@context": {}}}))
        .refused(400, "fixed");
    let mut credential = node.post("/v1/credentials/issue", request).is(201)["credential"].take();
    node.restart();
    assert_eq!(verdict(&node, &credential)["verified"], true);
    credential["credentialSubject"]["unsigned"] = json!(true);
    assert!(
        verdict(&node, &credential).to_string().contains("no context defines the term `unsigned`")
    );

    node.delete(&format!("/v1/contexts/{}", encoded(&url))).is(204);
    assert!(verdict(&node, &credential).to_string().contains("never fetched"));
    assert_eq!((host.requests(), node.list("/v1/contexts", "").len()), (0, 0));
}

#[test]
fn what_cannot_be_issued_is_refused_by_name() {
    let node = Node::with_config("[limits]\njson_ld_work = 3");
    let request = issuing(&node, "eddsa-rdfc-2022", V2, &json!("did:example:a"));
    for (member, value, cause) in [
        ("proofType", json!("BbsBlsSignature2020"), "use bbs-2023"),
        ("proofType", json!("bbs-2023"), "no key"),
        ("format", json!("jwt_vc"), "proofType"),
        ("mandatory", json!(["/issuer"]), "mandatory"),
        ("revocable", json!(true), "limits.json_ld_work"),
    ] {
        let mut request = request.clone();
        request[member] = value;
        node.post("/v1/credentials/issue", request).refused(400, cause);
    }
    assert!(node.list("/v1/credentials/issued", "").is_empty());
}

#[test]
fn the_command_line_issues_verifies_and_revokes() {
    let node = Node::start();
    let mut draft = issuing(&node, "ldp_vc", V2, &json!("did:example:a"))["credential"].take();
    (draft["id"], draft["@context"][1]) = (json!("urn:example:1"), json!("urn:example:terms"));
    node.file("draft", draft);
    node.file("terms", json!({"@context": {"@vocab": "https://a.example/"}}));
    assert!(node.run(&["contexts", "add", "urn:example:terms", "terms"]).0);
    node.file(
        "signed",
        node.run(&["credentials", "issue", "draft", "--format", "ldp_vc", "--revocable"]).1,
    );
    assert!(
        node.run(&["credentials", "verify", "signed"]).0
            && node.run(&["credentials", "add", "signed"]).0
    );
    assert!(node.run(&["credentials"]).1.contains("ldp_vc"));
    assert!(node.run(&["credentials", "revoke", "urn:example:1"]).0);
    let (verifies, output) = node.run(&["credentials", "verify", "signed"]);
    assert!(!verifies && output.contains("revoked"), "{output}");

    node.put(DEFINITIONS, definition("adult")).is(201);
    let held = give(&node, &node, issuing(&node, "dc+sd-jwt", V2, &own_did(&node, "Ed25519")));
    node.file("body", presenting(&node, &held));
    assert!(node.run(&["submissions", "submit", "body"]).0);
    assert!(
        node.run(&[
            "definitions",
            "policy",
            "adult",
            "--descriptor",
            "identity",
            "--trust",
            "did:example:a"
        ])
        .0
    );
    let policy = node.get(&format!("{DEFINITIONS}/adult")).is(200)["policy"].take();
    assert_eq!(policy["descriptorIssuers"], json!({"identity": ["did:example:a"]}));
}
