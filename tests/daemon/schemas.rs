//! The check `credential_schema`.

use serde_json::{Value, json};

use crate::support::*;

const URL: &str = "https://club.example/schemas/member";

fn schema(subject: Value) -> Value {
    json!({"$schema": "https://json-schema.org/draft/2020-12/schema", "properties": {"credentialSubject": subject}})
}

fn member(age: Value, kind: &str) -> Draft {
    Draft::new().reissued(|payload| {
        payload["vc"]["credentialSchema"] = json!({"id": URL, "type": kind});
        payload["vc"]["credentialSubject"]["age"] = age;
    })
}

#[test]
fn a_stored_schema_is_enforced_and_any_other_is_said_to_be_unchecked() {
    let node = verifier(json!({}));
    let result = |draft: Draft| {
        node.submit(&draft.token()).is(201);
        check(&node.get(&format!("{SUBMISSIONS}/{}", draft.id())).is(200), "credential_schema")
            .to_owned()
    };
    assert_eq!(result(member(json!(200), "JsonSchema")), "skipped");

    let referring = node.file("member", schema(json!({"properties": {"age": {"$ref": "age"}}})));
    assert!(node.run(&["schemas", "add", URL, referring]).1.contains("add it first"));
    node.put(
        "/v1/schemas",
        json!({"url": "https://club.example/schemas/age", "document": {"maximum": 120}}),
    )
    .is(201);
    node.ran(&["schemas", "add", URL, referring]);
    assert_eq!(result(member(json!(40), "JsonSchema")), "passed");
    let old = member(json!(200), "JsonSchema");
    assert_eq!(
        failed(&node.submit(&old.token()).refused(400, "/credentialSubject/age")),
        ["credential_schema"]
    );
    assert_eq!(
        failed(&verdict(&node, &old.payload["vp"]["verifiableCredential"][0])),
        ["credential_schema"]
    );

    node.put("/v1/schemas", json!({"url": URL, "document": {}}))
        .refused(409, "delete that one first");
    node.ran(&["schemas", "delete", URL]);
    assert_eq!(result(old), "skipped");
    node.put("/v1/schemas", json!({"url": URL, "document": {"type": 5}}))
        .refused(400, "cannot be used");
}

#[test]
fn an_older_schema_may_describe_just_the_subject() {
    let node = verifier(json!({}));
    node.put("/v1/schemas", json!({"url": URL, "document": {"required": ["age"], "properties": {"age": {"maximum": 120}}}})).is(201);
    node.submit(&member(json!(40), "JsonSchemaValidator2018").token()).is(201);
    node.submit(&member(json!(200), "JsonSchemaValidator2018").token())
        .refused(400, "breaks the schema");
}

#[test]
fn a_claim_that_is_withheld_breaks_no_schema() {
    let node = verifier(json!({}));
    node.put(
        "/v1/schemas",
        json!({"url": URL, "document": schema(json!({"required": ["unasked"]}))}),
    )
    .is(201);
    for form in ["ecdsa-sd-2023", "vc+sd-jwt"] {
        let mut request = issuing(&node, form, V2, &own_did(&node, "Ed25519"));
        request["credential"]["credentialSchema"] = json!({"id": URL, "type": "JsonSchema"});
        let submission = taken(&node, presenting(&node, &give(&node, &node, request)));
        assert!(
            submission["credentials"][0]["credential"]["credentialSubject"]["unasked"].is_null()
        );
        assert_eq!(check(&submission, "credential_schema"), "passed");
    }
}
