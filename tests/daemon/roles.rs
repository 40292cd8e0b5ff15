//! Tokens and what each role may do.

use serde_json::{Value, json};

use crate::support::*;

/// Every guarded operation in the OpenAPI document, as `METHOD path`.
fn guarded(node: &Node) -> Vec<(String, String)> {
    let document = node.get("/openapi.json").is(200);
    let methods = |(path, item): (&String, &Value)| {
        let guarded = item
            .as_object()
            .unwrap()
            .iter()
            .filter(|(_, operation)| operation.get("security").is_some());
        guarded.map(|(method, _)| (method.to_uppercase(), path.clone())).collect::<Vec<_>>()
    };
    document["paths"].as_object().unwrap().iter().flat_map(methods).collect()
}

#[test]
fn each_route_lets_in_just_the_roles_that_it_should() {
    let node = Node::start();
    let (reviewer, submitter) = (node.with_role("reviewer"), node.with_role("submitter"));
    let routes = guarded(&node);
    assert!(routes.len() > 50);
    for (method, path) in routes {
        let body =
            if path.ends_with("/requests") { json!({"definitionId": "d"}) } else { json!({}) };
        let call = |api: &Api| api.call(&method, &path.replace(['{', '}'], ""), &body);
        let (reads, about) = (method == "GET", |word: &str| path.contains(word));
        let shared = reads
            && (about("/definitions")
                || about("/scopes")
                || about("/operations")
                || path == "/v1/me"
                || path == "/metrics");
        let reviews = (reads && (about("/submissions") || about("/failures") || about("/events")))
            || (about("/manifests") && (reads || path.ends_with("/resolve")))
            || (reads && about("/issuers"))
            || path.ends_with("}/review")
            || path.ends_with("}/verify");
        let submits = (!reads && path == SUBMISSIONS)
            || about("/cancel/")
            || path == "/v1/presentations/requests";

        assert_eq!(call(&Api::new(&node.url, None)).status, 401, "{method} {path}");
        assert_eq!(call(&Api::new(&node.url, Some("wrong"))).status, 401, "{method} {path}");
        assert_eq!(call(&reviewer).status != 403, shared || reviews, "reviewer: {method} {path}");
        assert_eq!(call(&submitter).status != 403, shared || submits, "submitter: {method} {path}");
        let answer = call(&node);
        assert!(
            ![401, 403, 405].contains(&answer.status)
                && answer.status < 500
                && !answer.text().contains("no route"),
            "{method} {path}"
        );
        assert_eq!(
            call(&Api::new(&node.public.url, Some(TOKEN))).status,
            404,
            "the DIDComm port serves {path}"
        );
    }
}

#[test]
fn a_submitter_sees_and_cancels_only_its_own_operations() {
    let node = verifier(json!({}));
    let (owner, other) = (node.with_role("submitter"), node.with_role("submitter"));
    let id = submitted(&owner);
    for (method, route) in [("GET", "/v1/operations"), ("PUT", "/v1/operations/cancel")] {
        let answer = |id: &str| {
            other
                .call(method, &format!("{route}/presentations/submissions/{id}"), &json!({}))
                .is(404)
                .to_string()
                .replace(id, "")
        };
        assert_eq!(answer(&id), answer("absent"));
    }
    assert!(other.list("/v1/operations", "done:false OR done:true").is_empty());
    assert_eq!(owner.list("/v1/operations", "").len(), 1);

    node.with_role("reviewer").review(&id, json!({"approved": true})).is(200);
    let path = format!("/v1/operations/presentations/submissions/{id}");
    let reviewed_by = |api: &Api| api.get(&path).is(200)["result"]["response"]["reviewedBy"].take();
    assert_eq!((reviewed_by(&node), reviewed_by(&owner)), (json!("a reviewer"), Value::Null));
}

#[test]
fn a_token_is_shown_once_and_stops_working_when_revoked() {
    let node = Node::start();
    let made = node.post("/v1/tokens", json!({"name": "desk", "role": "reviewer"})).is(201);
    let api = Api::new(&node.url, made["token"].as_str());
    assert_eq!(api.get("/v1/me").is(200), json!({"name": "desk", "role": "reviewer"}));
    assert!(!node.get("/v1/tokens").text().contains(text(&made["token"])));
    node.delete(&format!("/v1/tokens/{}", text(&made["id"]))).is(204);
    api.get("/v1/me").refused(401, "revoked");
    node.post("/v1/tokens", json!({"name": "x", "role": "owner"})).refused(400, "role");
    node.post("/v1/tokens", json!({"name": "policy", "role": "admin"})).refused(400, "name");
}
