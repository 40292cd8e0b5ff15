//! SIP 6 over HTTP.

use nuncio_did::encoding::base64url;
use serde_json::{Value, json};

use crate::support::*;

const SUBMISSION_ID: &str = "/vp/presentation_submission/id";

fn challenge(node: &Node, definition: &str) -> Value {
    node.post("/v1/presentations/requests", json!({"definitionId": definition})).is(201)
}

fn stored(node: &Node, draft: &Draft) -> Value {
    node.submit(&draft.token()).is(201);
    node.get(&format!("{SUBMISSIONS}/{}", draft.id())).is(200)
}

#[test]
fn a_submission_opens_an_operation_that_a_review_ends() {
    let (node, draft) = (verifier(json!({})), Draft::new());
    let operation_id = format!("presentations/submissions/{}", draft.id());
    let operation =
        node.put(SUBMISSIONS, json!({"status": "", "presentationJwt": draft.token()})).is(201);
    assert_eq!(operation, json!({"id": operation_id, "done": false}));
    assert_eq!(node.get(&format!("/v1/operations/{operation_id}")).is(200), operation);

    let pending = node.get(&format!("{SUBMISSIONS}/{}", draft.id())).is(200);
    assert_eq!(
        (&pending["status"], &pending["definitionId"]),
        (&json!("PENDING"), &json!("adult"))
    );
    assert_eq!(
        (text(&pending["holder"]), text(&pending["presentationJwt"])),
        (draft.holder.did(), &*draft.token())
    );
    assert_eq!(
        (&pending["fields"], &pending["verifiablePresentation"]),
        (&json!({"age": 21, "name": NAME}), &draft.payload["vp"])
    );

    let denied = node
        .put(
            &format!("{SUBMISSIONS}/{}/verify", draft.id()),
            json!({"approved": false, "reason": "shoes"}),
        )
        .is(200);
    assert_eq!(
        [&denied["status"], &denied["reason"], &denied["reviewedBy"]],
        ["DENIED", "shoes", "admin"]
    );
    assert!(denied["reviewedAt"].is_string());
    for path in ["/v1/operations/", "/v1/operations//", "/v1/presentations/submissions/operations/"]
    {
        let done = node.get(&format!("{path}{operation_id}")).is(200);
        assert_eq!(done, json!({"id": operation_id, "done": true, "result": {"response": denied}}));
    }
    node.review(draft.id(), json!({"approved": true})).refused(409, "already denied");
    node.review("absent", json!({"approved": true})).refused(404, "absent");
    node.review(draft.id(), json!({"reason": "x"})).refused(400, "approved");
}

#[test]
fn definitions_come_in_three_shapes_and_keep_their_id() {
    let node = Node::start();
    let made =
        node.put(DEFINITIONS, json!({"presentation_definition": definition("a/b c")})).is(201);
    let defaults = json!({
        "trustedIssuers": [], "review": "manual", "requireChallenge": false,
        "holderBinding": true, "allowUnchallenged": false, "pendingAck": true,
    });
    assert_eq!(made["presentation_definition"], definition("a/b c"));
    assert!(
        defaults.as_object().unwrap().iter().all(|(name, value)| made["policy"][name] == *value)
    );
    assert_eq!(node.put(DEFINITIONS, definition("a/b c")).is(200), made);

    let mut other = definition("a/b c");
    other["name"] = json!("Another");
    node.put(DEFINITIONS, other).refused(409, "another definition");
    node.put(
        DEFINITIONS,
        json!({"presentation_definition": definition("a/b c"), "policy": {"pendingAck": false}}),
    )
    .refused(409, "policy");

    let flat = node
        .put(
            DEFINITIONS,
            json!({"name": "n", "inputDescriptors": definition("")["input_descriptors"]}),
        )
        .is(201);
    assert_eq!(
        uuid::Uuid::parse_str(text(&flat["presentation_definition"]["id"]))
            .unwrap()
            .get_version_num(),
        4
    );
    assert_eq!(node.list(DEFINITIONS, "").len(), 2);

    let path = format!("{DEFINITIONS}/{}", encoded("a/b c"));
    assert_eq!(node.get(&path).is(200), made);
    node.delete(&path).is(204);
    node.get(&path).refused(404, "a/b c");
}

#[test]
fn what_cannot_be_enforced_is_refused_by_name() {
    let node = verifier(json!({}));
    let mut scripted = definition("d");
    scripted["input_descriptors"][0]["constraints"]["fields"][1]["path"] =
        json!(["$.a[(@.length-1)]"]);
    assert_eq!(
        node.put(DEFINITIONS, scripted).refused(400, "script")["at"],
        "input_descriptors[0].constraints.fields[1].path[0]"
    );
    for (policy, cause) in [
        (json!({"review": "auto"}), "trustedIssuers"),
        (json!({"trustedIssuers": ["example.org"]}), "not a DID"),
        (json!({"holderBindng": false}), "holderBindng"),
    ] {
        node.put(
            DEFINITIONS,
            json!({"presentation_definition": definition("d"), "policy": policy}),
        )
        .refused(400, cause);
        node.put(&format!("{DEFINITIONS}/adult/policy"), policy).refused(400, cause);
    }
}

#[test]
fn a_failed_verification_names_its_check_and_is_kept_for_the_operator() {
    let issuer = did_key();
    let node = verifier(json!({"trustedIssuers": [issuer.did()]}));
    let good = || Draft::by(issuer.clone(), 21);
    let cases = [
        ("constraints", Draft::by(issuer.clone(), 17)),
        ("trusted_issuers", Draft::new()),
        ("holder", good().with("/vp/holder", did_key().did().into())),
        ("presentation_signature", Draft { holder: did_key(), ..good() }),
        ("definition", good().with("/vp/presentation_submission/definition_id", json!("absent"))),
        ("presentation_submission", good().with("/vp/presentation_submission", Value::Null)),
        (
            "submission_requirements",
            good().with("/vp/presentation_submission/descriptor_map", json!([])),
        ),
        (
            "holder_binding",
            good().with(
                "/vp/verifiableCredential/0",
                credential(&issuer, did_key().did(), 21).into(),
            ),
        ),
    ];
    for (name, draft) in &cases {
        assert_eq!(failed(&node.submit(&draft.token()).refused(400, name)), [*name]);
    }
    let kept = node.list("/v1/presentations/failures", "");
    assert_eq!(
        kept.iter().flat_map(failed).collect::<Vec<_>>(),
        cases.iter().map(|(name, _)| *name).collect::<Vec<_>>()
    );
    assert!(node.list(SUBMISSIONS, "").is_empty() && node.list("/v1/operations", "").is_empty());
    assert_eq!(stored(&node, &good())["credentials"][0]["trusted"], true);
}

#[test]
fn a_token_signed_with_a_shared_secret_is_refused_for_that_before_anyone_is_contacted() {
    let (node, host) = (verifier(json!({})), Inbox::start());
    let did = format!("did:web:{}", host.url[7..].replace(':', "%3A"));
    let payload =
        Draft::new().with("/iss", did.clone().into()).with("/vp/holder", did.into()).payload;
    let token = format!(
        "{}.{}.{}",
        base64url(r#"{"alg":"HS256","typ":"JWT"}"#),
        base64url(payload.to_string()),
        base64url([7; 32])
    );
    assert_eq!(failed(&node.submit(&token).refused(400, "HS256")), ["presentation_signature"]);
    assert_eq!(host.requests(), 0);
}

#[test]
fn a_presentation_and_an_id_are_each_taken_once() {
    let (node, draft) = (verifier(json!({})), Draft::new());
    node.put(SUBMISSIONS, json!({"submissionJwt": draft.token()})).is(201);
    node.submit(&Draft::new().with(SUBMISSION_ID, draft.id().into()).token())
        .refused(409, "exists");
    node.put(&format!("/v1/operations/cancel/presentations/submissions/{}", draft.id()), json!({}))
        .is(200);
    node.delete(&format!("{SUBMISSIONS}/{}", draft.id())).is(204);
    node.submit(&draft.token()).refused(409, "submitted before");

    let mut beside = Draft::new().payload["vp"]["presentation_submission"].take();
    let bare = Draft::new().with("/vp/presentation_submission", Value::Null).token();
    node.put(SUBMISSIONS, json!({"presentation": bare, "presentation_submission": beside})).is(201);
    beside["id"] = json!("another");
    node.put(SUBMISSIONS, json!({"presentation": bare, "presentation_submission": beside}))
        .refused(409, "submitted before");
}

#[test]
fn an_id_must_be_able_to_stand_in_a_route() {
    let node = verifier(json!({}));
    for id in ["operations", "a/b", "..", "é", &"a".repeat(129)] {
        node.submit(&Draft::new().with(SUBMISSION_ID, id.into()).token())
            .refused(400, "presentation_submission.id");
    }
    assert_eq!(
        stored(
            &node,
            &Draft::new().with(SUBMISSION_ID, format!("a._:-{}", "Z".repeat(123)).into())
        )["status"],
        "PENDING"
    );
}

#[test]
fn a_required_challenge_is_good_once_for_its_own_definition() {
    let node = verifier(json!({"requireChallenge": true}));
    node.put(DEFINITIONS, definition("other")).is(201);
    let ours = challenge(&node, "adult");
    assert_eq!(uuid::Uuid::parse_str(text(&ours["challenge"])).unwrap().get_version_num(), 4);
    assert_eq!(ours["domain"], node.public.url);

    let refusal = |options: Value| node.submit(&Draft::new().answering(&options).token());
    for (options, cause) in [
        (json!({}), "no nonce"),
        (json!({"challenge": new_id()}), "not a challenge that we gave out"),
        (challenge(&node, "other"), "another definition"),
    ] {
        assert_eq!(failed(&refusal(options).refused(400, cause)), ["challenge"]);
    }
    assert_eq!(
        failed(
            &refusal(
                json!({"challenge": ours["challenge"], "domain": "https://elsewhere.example"})
            )
            .is(400)
        ),
        ["domain"]
    );

    let taken = stored(&node, &Draft::new().answering(&ours));
    assert_eq!([check(&taken, "challenge"), check(&taken, "domain")], ["passed", "passed"]);
    refusal(ours).refused(400, "spent");
    let without_domain =
        Draft::new().answering(&json!({"challenge": challenge(&node, "adult")["challenge"]}));
    assert_eq!(check(&stored(&node, &without_domain), "domain"), "skipped");
}

#[test]
fn without_require_challenge_a_foreign_nonce_is_skipped_and_a_spent_one_fails() {
    let node = verifier(json!({}));
    let foreign = stored(
        &node,
        &Draft::new()
            .answering(&json!({"challenge": "theirs", "domain": "https://elsewhere.example"})),
    );
    assert_eq!([check(&foreign, "challenge"), check(&foreign, "domain")], ["skipped", "skipped"]);
    let ours = challenge(&node, "adult");
    let statuses = race(4, |_| node.submit(&Draft::new().answering(&ours).token()).status);
    assert_eq!(
        (
            statuses.iter().filter(|status| **status == 201).count(),
            statuses.iter().filter(|status| **status == 400).count()
        ),
        (1, 3)
    );

    let (_peer, request) = asked(&node);
    node.submit(&Draft::new().for_request(&request).token())
        .refused(400, "belongs to a present-proof exchange");
}

#[test]
fn a_request_keeps_its_terms_and_a_submission_outlives_its_definition() {
    let node = verifier(json!({}));
    let early = challenge(&node, "adult");
    node.put(&format!("{DEFINITIONS}/adult/policy"), json!({"trustedIssuers": [did_key().did()]}))
        .is(200);
    node.submit(&Draft::new().answering(&challenge(&node, "adult")).token())
        .refused(400, "trusted_issuers");
    node.delete(&format!("{DEFINITIONS}/adult")).is(204);

    let draft = Draft::new().answering(&early);
    assert_eq!(stored(&node, &draft)["presentation_definition"], definition("adult"));
    assert_eq!(node.review(draft.id(), json!({"approved": true})).is(200)["status"], "VERIFIED");
}

#[test]
fn a_cancel_ends_and_deletes_a_pending_operation() {
    let node = verifier(json!({}));
    for route in [
        "/v1/operations/cancel",
        "/v1/operation/cancel",
        "/v1/presentations/submissions/operations/cancel",
    ] {
        let id = submitted(&node);
        let last = node.put(&format!("{route}/presentations/submissions/{id}"), json!({})).is(200);
        assert_eq!(
            (&last["done"], &last["result"]),
            (&json!(true), &json!({"error": "operation cancelled"}))
        );
        node.get(&format!("/v1/operations/presentations/submissions/{id}")).is(404);
        assert_eq!(node.get(&format!("{SUBMISSIONS}/{id}")).is(200)["status"], "CANCELLED");
        node.review(&id, json!({"approved": true})).is(409);
    }
    let id = submitted(&node);
    node.review(&id, json!({"approved": true})).is(200);
    node.put(&format!("/v1/operations/cancel/presentations/submissions/{id}"), json!({}))
        .refused(409, "already verified");
}

#[test]
fn erasing_keeps_the_decision_and_nothing_of_the_holder() {
    let (node, draft) = (verifier(json!({})), Draft::new());
    node.submit(&draft.token()).is(201);
    node.review(draft.id(), json!({"approved": false, "reason": "no"})).is(200);
    node.delete(&format!("{SUBMISSIONS}/{}", draft.id())).is(204);
    let operation = node.get(&format!("/v1/operations/presentations/submissions/{}", draft.id()));
    for personal in [NAME, draft.holder.did(), draft.issuer.did(), &draft.token()] {
        assert!(!operation.text().contains(personal), "{personal}");
    }
    let erased = &operation.json["result"]["response"];
    assert_eq!(
        [&erased["status"], &erased["reason"], &erased["reviewedBy"]],
        ["DENIED", "no", "admin"]
    );
    assert!(node.list(SUBMISSIONS, &format!("holder={}", draft.holder.did())).is_empty());
}

#[test]
fn a_policy_with_a_source_of_trust_may_review_by_itself() {
    let draft = Draft::new();
    let node = verifier(json!({"review": "auto", "trustedIssuers": [draft.issuer.did()]}));
    let response = node.submit(&draft.token()).is(201)["result"]["response"].take();
    assert_eq!([&response["status"], &response["reviewedBy"]], ["VERIFIED", "policy"]);
}

#[test]
fn match_explains_each_descriptor_without_checking_proofs() {
    let node = Node::start();
    let plain = |age| json!({"credentialSubject": {"age": age}, "vc": {"credentialSubject": {"name": "n"}}});
    let credentials = json!([plain(17), plain(18), credential(&did_key(), "did:example:a", 40)]);
    let found = node
        .post(
            "/v1/presentations/match",
            json!({"presentation_definition": definition("d"), "credentials": credentials}),
        )
        .is(200);
    assert_eq!(
        (&found["satisfiable"], &found["descriptors"][0]["matches"]),
        (&json!(true), &json!([1, 2]))
    );
    assert_eq!(
        found["descriptors"][0]["failures"],
        json!([{"credential": 0, "field": "age", "reason": "17 is less than the minimum of 18"}])
    );
}

#[test]
fn bodies_are_json_however_they_are_labelled_or_saved() {
    let node = Node::with_config("[limits]\nbody = \"4KiB\"");
    let put = |body: &[u8]| {
        node.send(
            "PUT",
            DEFINITIONS,
            &[("content-type", "application/x-www-form-urlencoded")],
            body,
        )
    };
    let body = definition("é").to_string();
    put(body.as_bytes()).is(201);
    put(format!("\u{feff}{body}\r\n").as_bytes()).is(200);
    put(&format!("\u{feff}{body}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>())
        .is(200);
    put(&[body.as_bytes(), &vec![b' '; 4096 - body.len()]].concat()).is(200);

    put(&[body.as_bytes(), &vec![b' '; 4097 - body.len()]].concat()).refused(413, "limits.body");
    put(b"{\"id\": \"\xe9\"}").refused(400, "UTF-8");
    put(b"{\"id\": ").refused(400, "line 1");
    put(b"[]").refused(400, "object");
    put(&[b'['; 65]).refused(400, "limits.json_depth");
    node.put(SUBMISSIONS, json!({"presentationJwt": "x", "extra": 1})).refused(400, "extra");
    node.submit("not a token").refused(400, "three parts");
    node.get("/v1/absent").refused(404, "route");
    node.post(DEFINITIONS, json!({})).refused(405, "method");
}
