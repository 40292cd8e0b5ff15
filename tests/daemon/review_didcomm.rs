//! The review protocol over DIDComm.

use nuncio_envelope::{Message, Seal};
use serde_json::{Value, json};

use crate::support::*;

const FORBIDDEN: &str = "e.m.trust.forbidden";

fn grant(node: &Node, peer: &Peer, role: &str) {
    assert_eq!(node.put(&peer.path(node, "/role"), json!({"role": role})).is(200)["role"], role);
}

fn submission_for(challenge: &Value) -> Value {
    json!({"presentationJwt": Draft::new().answering(challenge).token()})
}

#[test]
fn a_peer_submits_with_its_own_challenge_and_hears_the_verdict() {
    let node = verifier(json!({}));
    let (mut peer, mut other) = (Peer::connected(&node), Peer::connected(&node));
    assert_eq!(
        peer.review("get-definition", json!({"id": "adult"})).body["presentation_definition"],
        definition("adult")
    );
    let challenge = peer.review("get-challenge", json!({"definitionId": "adult"})).body;

    assert_eq!(
        problem(&peer.review("submit", submission_for(&json!({})))),
        "e.p.trust.verification-failed"
    );
    assert_eq!(
        problem(&other.review("submit", submission_for(&challenge))),
        "e.p.trust.verification-failed"
    );
    let mut with_callback = submission_for(&challenge);
    with_callback["callbackUrl"] = peer.inbox.url.clone().into();
    assert!(text(&peer.review("submit", with_callback).body["args"][0]).contains("callbackUrl"));

    let operation = peer.review("submit", submission_for(&challenge));
    assert_eq!(
        (&*operation.kind, &operation.body["done"]),
        ("urn:nuncio:didcomm/review/1.0/operation", &json!(false))
    );
    assert_eq!(node.list("/v1/operations", ""), std::slice::from_ref(&operation.body));
    node.review(text(&node.wait_for(SUBMISSIONS, "")["id"]), json!({"approved": true})).is(200);
    let verdict = peer.receive();
    assert_eq!(
        (verdict.thread(), &verdict.body["result"]["response"]["status"]),
        (operation.thread(), &json!("VERIFIED"))
    );
    assert_eq!(
        peer.review("get-operation", json!({"id": operation.body["id"]})).body,
        verdict.body
    );
}

#[test]
fn no_peer_can_read_or_cancel_anothers_operation() {
    let node = verifier(json!({}));
    let ((mut owner, id), mut other) = (pending(&node), Peer::connected(&node));
    let named = |id: &str| json!({"id": format!("presentations/submissions/{id}")});
    for role in ["submitter", "reviewer"] {
        grant(&node, &other, role);
        for name in ["get-operation", "cancel-operation"] {
            let mut answer =
                |id: &str| other.review(name, named(id)).body.to_string().replace(id, "");
            assert_eq!(answer(&id), answer("absent"));
        }
    }
    grant(&node, &other, "submitter");
    assert_eq!(
        other.review("list-operations", json!({"filter": "done:false"})).body,
        json!({"operations": [], "nextPageToken": ""})
    );
    assert_eq!(
        owner.review("list-operations", json!({"parent": "presentations/submissions"})).body["operations"]
            [0]["id"],
        named(&id)["id"]
    );

    owner.send(Message::new("urn:nuncio:didcomm/review/1.0/cancel-operation", named(&id)));
    assert_eq!(problem(&owner.receive()), "e.p.req.cancelled");
    assert_eq!(owner.receive().body["result"]["error"], "operation cancelled");
    assert_eq!(node.wait_for(SUBMISSIONS, "")["status"], "CANCELLED");
}

#[test]
fn each_role_may_do_just_what_the_table_says() {
    let node = verifier(json!({}));
    let mut peer = Peer::connected(&node);
    for (role, reviews, administers) in
        [("submitter", false, false), ("reviewer", true, false), ("admin", true, true)]
    {
        grant(&node, &peer, role);
        let id = submitted(&node);
        for (name, body, reply, allowed) in [
            ("get-submission", json!({"id": id}), "submission", reviews),
            ("list-submissions", json!({"filter": "status:pending"}), "submissions", reviews),
            ("review", json!({"id": id, "approved": false, "reason": "no"}), "submission", reviews),
            (
                "put-definition",
                json!({"presentation_definition": definition("new")}),
                "definition",
                administers,
            ),
            ("delete-definition", json!({"id": "new"}), "definition", administers),
        ] {
            let answer = peer.review(name, body);
            assert!(
                if allowed {
                    answer.kind.ends_with(&format!("/{reply}"))
                } else {
                    problem(&answer) == FORBIDDEN
                },
                "{role} {name}: {answer:?}"
            );
        }
        let reviewer = node.get(&format!("{SUBMISSIONS}/{id}")).is(200)["reviewedBy"].take();
        assert_eq!(
            reviewer,
            json!(reviews.then(|| format!("connection:{}", text(&peer.connection(&node)["id"]))))
        );
        assert_eq!(
            peer.review("get-operation", json!({"id": id})).kind.ends_with("/operation"),
            administers
        );
    }
}

#[test]
fn a_role_follows_a_rotation_and_counts_only_under_authcrypt() {
    let node = verifier(json!({}));
    let mut peer = Peer::connected(&node);
    grant(&node, &peer, "reviewer");

    let list = || Message::new("urn:nuncio:didcomm/review/1.0/list-submissions", json!({}));
    let from_prior = peer.rotate();
    assert!(peer.ask(Message { from_prior, ..list() }).kind.ends_with("/submissions"));

    peer.post(&peer.seal_with(&peer.addressed(list()), |seal| Seal {
        from: None,
        signed_by: seal.from,
        ..seal
    }))
    .is(202);
    assert_eq!(problem(&peer.receive()), FORBIDDEN);
}

#[test]
fn an_erasure_reaches_the_verdict_that_waits_in_the_outbox() {
    let node = verifier(json!({}));
    let mut peer = Peer::connected(&node);
    let challenge = peer.review("get-challenge", json!({"definitionId": "adult"})).body;
    peer.review("submit", submission_for(&challenge));
    let id = text(&node.wait_for(SUBMISSIONS, "")["id"]).to_owned();
    peer.inbox.answer(Answer::Drop);
    node.review(&id, json!({"approved": true})).is(200);
    node.delete(&format!("{SUBMISSIONS}/{id}")).is(204);
    until("a failed attempt", || {
        node.list("/v1/deliveries", "")[0]["lastError"].as_str().map(drop)
    });
    peer.inbox.answer(Answer::Take);
    let verdict = peer.receive().body;
    assert!(
        verdict["result"]["response"]["status"] == "VERIFIED"
            && !verdict.to_string().contains(NAME)
    );
}

#[test]
fn an_erasure_reaches_the_verdict_that_waits_in_a_mailbox() {
    let node = verifier(json!({}));
    let mut peer = Peer::collecting(&node);
    let challenge = peer.review("get-challenge", json!({"definitionId": "adult"})).body;
    peer.review("submit", submission_for(&challenge));
    let id = text(&node.wait_for(SUBMISSIONS, "")["id"]).to_owned();
    node.review(&id, json!({"approved": true})).is(200);
    node.wait_for("/v1/mailboxes", "");
    node.delete(&format!("{SUBMISSIONS}/{id}")).is(204);
    let delivery = peer.ask(pickup("delivery-request", json!({"limit": 1})));
    let verdict = peer.read(&delivery.attachments[0].content(64).unwrap().to_string()).message.body;
    assert_eq!(verdict["result"]["response"]["status"], "VERIFIED");
    assert!(!verdict.to_string().contains(NAME));
}
