//! Fetching JSON-LD contexts on the operator's word.

use serde_json::{Value, json};

use crate::support::*;

fn context(content: Value) -> Answer {
    Answer::Body(json!({"@context": content}).to_string())
}

#[test]
fn a_context_is_fetched_with_all_that_it_imports() {
    let (node, host) = (Node::start(), Inbox::start());
    let url = format!("{}/club/v1", host.url);
    host.answer_at(
        "/club/v1",
        Answer::With(
            "link: </club/v1.jsonld>; rel=\"alternate\"; type=\"application/ld+json\"",
            "<html>".into(),
        ),
    );
    host.answer_at(
        "/club/v1.jsonld",
        context(json!([V2, "people", {"Boat": {"@id": "urn:club:Boat", "@context": "boats"}}])),
    );
    host.answer_at(
        "/club/people",
        context(json!({"@import": "ages", "unasked": "urn:club:unasked"})),
    );
    host.answer_at("/club/ages", context(json!({"age": "urn:club:age"})));
    host.answer(Answer::Status(404));
    let mut request = issuing(&node, "eddsa-rdfc-2022", V2, &json!("did:example:a"));
    request["credential"]["@context"][1] = url.as_str().into();
    node.post("/v1/credentials/issue", request.clone()).refused(400, "nuncio contexts add");
    assert_eq!(host.requests(), 0);

    assert!(node.run(&["contexts", "add", &url]).1.contains("/club/boats` cannot be fetched"));
    host.answer(context(json!({"@version": "1.1"})));
    assert!(node.run(&["contexts", "add", &url]).1.contains("`@version`"));
    assert!(node.list("/v1/contexts", "").is_empty());

    host.answer(context(json!({"oars": "urn:club:oars"})));
    assert!(node.ran(&["contexts", "add", &url]).contains(&format!("{}/club/ages", host.url)));
    assert_eq!(node.list("/v1/contexts", "").len(), 4);
    let issued = node.post("/v1/credentials/issue", request).is(201);
    assert_eq!(verdict(&node, &issued["credential"])["verified"], true);
    let fetches = host.requests();
    node.ran(&["contexts", "add", &url]);
    assert_eq!(host.requests(), fetches, "a context that is there was fetched again");
}

#[test]
fn a_context_is_fetched_only_from_where_the_address_rule_allows() {
    let (node, host) =
        (Node::with_config("public_url = \"https://agent.example\""), Inbox::start());
    node.post("/v1/contexts", json!({"url": host.url})).refused(400, "--allow-outbound");
    assert_eq!(host.requests(), 0);
}

/// Copies stand in for the family, so that its real host is not asked.
#[test]
fn open_badges_stands_for_the_contexts_of_that_family() {
    let node = Node::start();
    for name in ["context", "context-3.0.1", "context-3.0.2", "context-3.0.3", "extensions"] {
        let url = format!("https://purl.imsglobal.org/spec/ob/v3p0/{name}.json");
        node.put("/v1/contexts", json!({"url": url, "document": {"@context": {}}})).is(201);
    }
    assert_eq!(node.ran(&["contexts", "add", "open-badges"]).matches("imsglobal").count(), 5);
}
