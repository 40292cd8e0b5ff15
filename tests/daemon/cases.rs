//! Inputs as other people's software writes them, from `tests/fixtures/cases`. The `ld-*` ones were
//! signed by Digital Bazaar's libraries, and `control-released-decimal.json` by Nuncio 0.1.0.

use nuncio_credentials::PresentationDraft;
use serde_json::{Value, json};

use crate::support::*;

fn read(name: &str) -> String {
    std::fs::read_to_string(case(name)).unwrap()
}

fn json_of(name: &str) -> Value {
    read(name).parse().unwrap()
}

fn prepared() -> Node {
    let node = Node::start();
    node.ran(&["contexts", "add", "urn:example:context:orchard", &case("context-orchard.json")]);
    node.ran(&["definitions", "add", &case("control-definition.json")]);
    node
}

/// What a reviewer is shown of a credential that anyone presents.
fn shown(node: &Node, credential: Value) -> Value {
    let definition = json!({"id": "any", "input_descriptors": [{"id": "any", "constraints": {}}]});
    node.put(
        DEFINITIONS,
        json!({"presentation_definition": definition, "policy": {"holderBinding": false}}),
    );
    let entry = json!({"id": "any", "format": "jwt_vp", "path": "$.verifiableCredential[0]"});
    let submission = json!({"id": new_id(), "definition_id": "any", "descriptor_map": [entry]});
    let draft = PresentationDraft {
        id: "urn:example:presentation",
        credentials: vec![credential],
        submission: Some(submission.clone()),
        application: None,
        challenge: None,
        domain: None,
        now: nuncio_credentials::Timestamp::from_seconds(now()),
        lifetime: std::time::Duration::from_secs(600),
    };
    let body = json!({"presentation": draft.sign_jwt(&did_key()).unwrap(), "presentation_submission": submission});
    taken(node, body)["credentials"][0]["credential"].take()
}

#[test]
fn what_other_software_has_signed_verifies() {
    let (node, host) = (prepared(), Inbox::on_port(18099));
    host.answer(Answer::Body(read("list-2020.txt")));
    let mut names: Vec<_> = std::fs::read_dir(case(""))
        .unwrap()
        .map(|file| file.unwrap().file_name().into_string().unwrap())
        .collect();
    // The Open Badge needs a context that is among the public vectors.
    names.retain(|name| {
        ["control-", "ld-", "vc-", "paste-wrapped"].iter().any(|start| name.starts_with(start))
            && !["control-definition.json", "vc-open-badge.json"].contains(&name.as_str())
    });
    assert_eq!(names.len(), 31);
    for name in names {
        node.ran(&["credentials", "verify", &case(&name)]);
    }
    assert_eq!(host.requests(), 1);

    for link in ["link-html-ampersand.txt", "link-single-quotes.txt"] {
        let parsed = node.post("/v1/invitations/parse", json!({"url": read(link)})).is(200);
        assert!(parsed.to_string().contains("Row with us"), "{parsed}");
    }
    assert_eq!(host.requests(), 1, "a long link was fetched");
}

#[test]
fn a_reviewer_sees_what_was_signed_and_no_more() {
    let (node, holder) = (prepared(), "did:example:holder");
    let club = json_of("vc-issuer-named-twice.json")["issuer"].take();
    for (name, subject) in [
        ("ld-decimal-8.2.json", json_of("ld-decimal-8.2.json")["credentialSubject"].take()),
        ("ld-decimal-0.07.json", json_of("ld-decimal-0.07.json")["credentialSubject"].take()),
        ("control-released-decimal.json", json!({"id": "urn:example:rower", "grade": 8.2})),
        ("ld-index-map.json", json!({"id": holder, "byYear": [{"n": 1}, {"n": 2}]})),
        ("ld-language-map.json", json!({"id": holder, "title": {"en": "Grower", "de": "Bauer"}})),
        ("ld-typed-value.json", json!({"id": holder, "when": "1990-04-01"})),
        ("ld-integer-as-string.json", json!({"id": holder, "count": 3})),
        ("ld-list-of-lists.json", json!({"id": holder, "steps": [[1.5, 2.5], [3.5, 4.5]]})),
        ("ld-key-as-iri.json", json!({"id": holder, "name": "Ada"})),
        ("ld-beside-base-proof.json", json!({"nick": "Ada"})),
        ("vc-issuer-named-twice.json", json!({"id": "urn:example:rower", "trainedBy": club})),
        (
            "vc-inline-context.json",
            json!({"id": "urn:example:rower", "https://rowing.example/ns#boat": "Heron"}),
        ),
    ] {
        assert_eq!(shown(&node, json_of(name))["credentialSubject"], subject, "{name}");
    }
    for name in ["ld-null.json", "vc-empty-list.json"] {
        let seen = shown(&node, json_of(name)).to_string();
        assert!(!seen.contains("null") && !seen.contains("[]"), "{seen}");
    }
    let repeated = shown(&node, json_of("ld-repeated-value.json"))["credentialSubject"].take();
    let values = repeated.as_object().unwrap().values().find_map(Value::as_array).unwrap();
    assert!((1..values.len()).all(|at| !values[..at].contains(&values[at])), "{repeated}");

    let mut wrapped = json_of("vc-jwtproof2020.json");
    wrapped["credentialSubject"]["dateOfBirth"] = json!("1900-01-01");
    assert_eq!(shown(&node, wrapped)["credentialSubject"]["dateOfBirth"], "1990-04-01");
    assert_eq!(
        shown(&node, read("vc-sd-jwt-under-vc.txt").into())["credentialSubject"]["boat"],
        "Heron"
    );
}

#[test]
fn presentations_are_taken_as_people_paste_them() {
    for name in ["paste-submission-body.json", "vp-sd-jwt.txt"] {
        let node = prepared();
        node.ran(&["submissions", "submit", &case(name)]);
        assert_eq!(
            node.list(SUBMISSIONS, "status=pending")[0]["fields"],
            json!({"born": "1990-04-01"})
        );
        assert!(node.run(&["submissions", "submit", &case(name)]).1.contains("submitted before"));
    }
}

#[test]
fn definitions_are_read_as_their_authors_meant() {
    let node = Node::start();
    let matches = |name: &str, credential: Value| {
        let body = json!({"presentation_definition": json_of(name), "credentials": [credential]});
        node.post("/v1/presentations/match", body).is(200)["satisfiable"] == true
    };
    for (name, warning) in [
        ("def-extra-member.json", Some("comment")),
        ("def-unused-group.json", Some("input_descriptors[1].group")),
        ("def-literal-brace.json", None),
        ("def-unpadded-date.json", None),
        ("def-array-pattern.json", None),
    ] {
        let printed = node.ran(&["definitions", "add", &case(name)]);
        assert_eq!(
            printed.split_once("Warnings").and_then(|(_, rest)| rest.trim().split(':').next()),
            warning
        );
        node.delete(&format!("{DEFINITIONS}/boat-hire")).is(204);
    }
    let boat = |name: &str| {
        matches("def-literal-brace.json", json!({"credentialSubject": {"boat": name}}))
    };
    assert_eq!(["Heron", "A{2-3}", "ABC"].map(boat), [true, true, false]);
    let issued = |day: &str| matches("def-unpadded-date.json", json!({"issuanceDate": day}));
    assert_eq!(["2024-06-01", "2024-05-31"].map(issued), [true, false]);
    let typed = |name: &str| {
        matches("def-array-pattern.json", json!({"type": ["VerifiableCredential", name]}))
    };
    assert_eq!(["RowerCard", "Other"].map(typed), [true, false]);
    assert_eq!(
        node.post("/v1/presentations/match", json_of("match-expanded-type.json")).is(200)["satisfiable"],
        true
    );
}

#[test]
fn what_would_be_changed_in_reading_is_refused() {
    let node = Node::start();
    let refusal = |arguments: &[&str]| {
        Some(node.run(arguments)).filter(|(succeeded, _)| !succeeded).unwrap().1
    };
    assert!(refusal(&["definitions", "add", &case("def-repeated-key.json")]).contains("`fields`"));
    node.send("PUT", DEFINITIONS, &[], read("def-repeated-key.json").as_bytes())
        .refused(400, "`fields`");
    assert!(
        refusal(&["contexts", "add", "urn:example:broken", &case("context-broken.json")])
            .contains("`@version`")
    );

    let issuer = own_did(&node, "Ed25519");
    let draft = |name| read(name).replace("ISSUER", text(&issuer));
    let long = draft("issue-long-number.json");
    assert!(
        refusal(&["credentials", "issue", node.file("long", &long)])
            .contains("89441000301234567891")
    );
    let body = format!(r#"{{"credential": {long}}}"#);
    node.send("POST", "/v1/credentials/issue", &[], body.as_bytes())
        .refused(400, "89441000301234567891");

    let dated = node.file("dated", draft("issue-date-with-space.json"));
    assert!(
        node.ran(&["credentials", "issue", dated, "--format", "ldp_vc"])
            .contains("2036-03-04T10:00:00Z")
    );
}

#[test]
fn a_command_takes_the_json_of_the_api_as_well() {
    let node = Node::start();
    let request = issuing(&node, "eddsa-rdfc-2022", V2, &own_did(&node, "Ed25519"));
    let answer = node.ran(&["credentials", "issue", node.file("request", request), "--json"]);
    assert!(answer.contains("eddsa-rdfc-2022"), "{answer}");
    let held = node.ran(&["credentials", "add", node.file("answer", answer), "--json"]);
    node.ran(&["credentials", "verify", node.file("held", held)]);
}
