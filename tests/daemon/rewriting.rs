//! Holders and issuers who write a credential so that it reads as something else.

use serde_json::{Value, json};

use crate::support::*;

const OWN: &str = "https://club.example/terms";
const SCHEMA: &str = "https://club.example/schema";
const END_DATE: &str = "http://schema.org/endDate";

/// A presentation of a JSON-LD credential that `node` signed, with `members` and about an adult.
fn linked(node: &Node, context: &Value, claims: Value, members: Value) -> Draft {
    let draft = Draft::new();
    let mut credential = json!({
        "@context": [V2, context],
        "issuer": {"id": own_did(node, "Ed25519"), "name": "Weir"},
        "credentialSubject": claims,
    });
    credential["credentialSubject"]["id"] = draft.holder.did().into();
    credential.as_object_mut().unwrap().extend(members.as_object().cloned().unwrap_or_default());
    let order = json!({"credential": credential, "format": "ldp_vc"});
    let signed = node.post("/v1/credentials/issue", order).is(201)["credential"].take();
    draft.with("/vp/verifiableCredential/0", signed)
}

fn rewritten(mut draft: Draft, change: impl FnOnce(&mut Value)) -> Draft {
    change(&mut draft.payload["vp"]["verifiableCredential"][0]);
    draft
}

fn asking(field: Value) -> Node {
    let (node, descriptor) =
        (Node::start(), json!({"id": "identity", "constraints": {"fields": [field]}}));
    node.put(DEFINITIONS, json!({"id": "adult", "input_descriptors": [descriptor]})).is(201);
    node
}

fn add_context(node: &Node, terms: &Value) {
    node.put("/v1/contexts", json!({"url": OWN, "document": {"@context": terms}})).is(201);
}

#[test]
fn an_issuer_is_its_id_whatever_else_it_says_of_itself() {
    let trusted = did_key();
    let node =
        asking(json!({"path": ["$.issuer"], "filter": {"type": "string", "const": trusted.did()}}));
    let claiming = |draft: Draft| {
        draft.reissued(|payload| {
            payload["vc"]["issuer"] = json!({"id": payload["iss"], "@value": trusted.did()})
        })
    };
    assert_eq!(failed(&node.submit(&claiming(Draft::new()).token()).is(400)), ["constraints"]);
    node.submit(&claiming(Draft::by(trusted.clone(), 21)).token()).is(201);
}

#[test]
fn a_claim_does_not_hide_under_another_known_name() {
    let filter = json!({"type": "string", "format": "date", "formatMinimum": "2026-01-01"});
    let node = asking(
        json!({"path": ["$.credentialSubject.licenceEnds"], "optional": true, "filter": filter}),
    );
    add_context(&node, &json!({"licenceEnds": END_DATE}));
    let ending = |day: &str| linked(&node, &json!(OWN), json!({"licenceEnds": day}), Value::Null);
    node.submit(&ending("2040-01-01").token()).is(201);
    for (key, contexts) in
        [(END_DATE, json!([V2])), ("endDate", json!([V2, {"endDate": END_DATE}]))]
    {
        let hidden = rewritten(ending("2020-01-01"), |credential| {
            let subject = credential["credentialSubject"].as_object_mut().unwrap();
            let day = subject.remove("licenceEnds").unwrap();
            subject.insert(key.into(), day);
            credential["@context"] = contexts;
        });
        assert_eq!(
            failed(&node.submit(&hidden.token()).refused(400, "2020-01-01")),
            ["constraints"]
        );
    }
}

#[test]
fn an_inline_context_keeps_its_names_once_the_operator_has_added_it() {
    let node = asking(json!({"path": ["$.credentialSubject.surname"]}));
    let terms = json!({"surname": "http://schema.org/familyName"});
    let inline = || linked(&node, &terms, json!({"surname": "Ely"}), Value::Null).token();
    node.submit(&inline()).refused(400, "nothing is at");
    add_context(&node, &terms);
    node.submit(&inline()).is(201);
}

#[test]
fn a_schema_is_about_the_signed_claims_however_they_are_laid_out() {
    let node = asking(json!({"path": ["$.credentialSubject.age"]}));
    add_context(&node, &json!({"@vocab": "urn:club:", "boat": {"@type": "@id"}}));
    let subject = json!({"required": ["tags"], "properties": {"age": {"minimum": 18}, "boat": {"type": "string"}}});
    node.put(
        "/v1/schemas",
        json!({"url": SCHEMA, "document": {"properties": {"credentialSubject": subject}}}),
    )
    .is(201);
    let member = |claims: Value| {
        let named = json!({"id": SCHEMA, "type": "JsonSchema"});
        let members =
            json!({"credentialSchema": named, "evidence": {"id": "urn:x:boat", "name": "Swift"}});
        linked(&node, &json!(OWN), claims, members)
    };
    node.submit(&member(json!({"age": 21, "tags": [], "boat": "urn:x:boat"})).token()).is(201);
    node.submit(&member(json!({"age": 21})).token()).refused(400, "required");
    let wrapped = rewritten(member(json!({"age": 3, "tags": []})), |credential| {
        credential["credentialSubject"]["age"] = json!([3]);
    });
    assert_eq!(
        failed(&node.submit(&wrapped.token()).refused(400, "minimum")),
        ["credential_schema"]
    );
}

#[test]
fn an_audience_that_is_no_text_is_refused() {
    let draft = Draft::new().reissued(|payload| payload["aud"] = json!(5));
    let refusal = verifier(json!({})).submit(&draft.token()).refused(400, "aud");
    assert_eq!(failed(&refusal), ["credential_format"]);
}
