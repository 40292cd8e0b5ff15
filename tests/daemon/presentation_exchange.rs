//! Matching, building presentations from several DIDs, and definitions by type of owner.

use serde_json::{Value, json};

use crate::support::*;

const CREATE: &str = "/v1/presentations/create";

fn two_of_three() -> Value {
    let descriptor = |name| json!({"id": name, "group": ["A"], "constraints": {"fields": [{"id": name, "path": [format!("$.credentialSubject.{name}")]}]}});
    json!({"id": "two", "submission_requirements": [{"name": "Two", "rule": "pick", "count": 2, "from": "A"}], "input_descriptors": (["a", "b", "c"].map(descriptor))})
}

#[test]
fn matching_tells_what_would_be_shown_or_what_is_missing() {
    let node = Node::start();
    let matched = |subjects: &[Value]| {
        let credentials: Vec<_> =
            subjects.iter().map(|subject| json!({"credentialSubject": subject})).collect();
        node.post(
            "/v1/presentations/match",
            json!({"presentation_definition": two_of_three(), "credentials": credentials}),
        )
        .is(200)
    };
    let met = matched(&[json!({"a": 1}), json!({"b": 2, "c": 3})]);
    assert_eq!(met["selection"], json!({"credentials": [1], "fields": {"b": 2, "c": 3}}));
    assert_eq!(
        (&met["credentialsRequired"], &met["descriptors"][2]["selected"]),
        (&json!(true), &json!(1))
    );
    let unmet = matched(&[json!({"a": 1}), json!({"a": 2})]);
    assert!(
        unmet["satisfiable"] == false
            && text(&unmet["shortfall"]).contains("`Two` needs exactly 2")
    );
}

#[test]
fn one_submission_is_built_from_several_holders_in_a_format_that_the_verifier_takes() {
    let node = Node::start();
    node.put(DEFINITIONS, two_of_three()).is(201);
    let holders = ["a", "b"].map(|name| {
        let holder = own_did(&node, "Ed25519");
        let mut request = issuing(&node, "jwt_vc", V1, &holder);
        request["credential"]["credentialSubject"][name] = json!(name);
        give(&node, &node, request);
        holder
    });
    let request = node.post("/v1/presentations/requests", json!({"definitionId": "two"})).is(201);
    let formats = json!({"ldp_vp": {"proof_type_values_supported": ["JsonWebSignature2020"]}});
    let mut asked = json!({"presentation_definition": two_of_three(), "challenge": request["challenge"], "domain": request["domain"], "formats": formats});
    let body = node.post(CREATE, asked.clone()).is(200);
    assert_eq!(body["presentation"][1]["proof"]["type"], "JsonWebSignature2020");
    node.put(SUBMISSIONS, body.clone()).refused(400, "severalHolders");

    // A request keeps its policy, so the new one needs a new challenge.
    node.put(&format!("{DEFINITIONS}/two/policy"), json!({"severalHolders": true})).is(200);
    asked["challenge"] = node
        .post("/v1/presentations/requests", json!({"definitionId": "two"}))
        .is(201)["challenge"]
        .take();
    let fresh = node.post(CREATE, asked.clone()).is(200);
    let mut mixed = fresh.clone();
    mixed["presentation"][1] = body["presentation"][1].clone();
    assert_eq!(failed(&node.put(SUBMISSIONS, mixed).is(400)), ["challenge"]);
    let submission = taken(&node, fresh);
    assert_eq!(
        (&submission["holders"], &submission["fields"]),
        (&json!(holders), &json!({"a": "a", "b": "b"}))
    );

    let path = format!("{SUBMISSIONS}/{}", text(&submission["id"]));
    node.delete(&path).is(204);
    assert!(!node.get(&path).text().contains("did:key"));
    asked["holders"] = json!([holders[0]]);
    node.post(CREATE, asked).refused(409, "`Two` needs exactly 2");
}

#[test]
fn a_scope_keeps_a_definition_for_each_type_of_owner() {
    const SCOPE: &str = "/v1/presentations/scopes/care";
    let node = verifier(json!({}));
    node.put(SCOPE, json!({"organization": "two"})).refused(400, "two");
    node.put(SCOPE, json!({"robot": "adult"})).refused(400, "robot");
    node.put(DEFINITIONS, two_of_three()).is(201);
    node.put(SCOPE, json!({"user": "adult"})).is(201);
    node.put(SCOPE, json!({"organization": "two", "user": "adult"})).is(200);
    let submitter = node.with_role("submitter");
    assert_eq!(
        submitter.get(SCOPE).is(200),
        json!({"organization": two_of_three(), "user": definition("adult")})
    );
    submitter.delete(SCOPE).is(403);
    node.delete(&format!("{DEFINITIONS}/two")).is(204);
    node.get(SCOPE).refused(409, "deleted");
    node.delete(SCOPE).is(204);
    assert!(node.list("/v1/presentations/scopes", "").is_empty());
}
