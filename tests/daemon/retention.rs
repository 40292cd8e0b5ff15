//! What is finished is deleted after its time, and what was decided is kept.

use serde_json::json;

use crate::support::*;

#[test]
fn a_failed_attempt_can_be_erased_and_the_trail_says_by_whom() {
    let node = verifier(json!({}));
    node.submit(&Draft::by(did_key(), 13).token()).is(400);
    let id = node.list("/v1/presentations/failures", "")[0]["id"].clone();
    let path = format!("/v1/presentations/failures/{}", text(&id));
    node.with_role("reviewer").delete(&path).is(403);
    node.delete(&path).is(204);
    node.get(&path).is(404);
    let trail = node.list("/v1/events", &format!("subject={id} actor=admin"));
    assert_eq!(trail.last().unwrap()["type"], "failure.erased");
    for name in ["Admin", "twice", "Twice"] {
        let made = node.post("/v1/tokens", json!({"name": name, "role": "reviewer"})).is(201);
        let me = Api::new(&node.url, made["token"].as_str()).get("/v1/me").is(200);
        assert_eq!(me["name"] == name, name == "twice");
    }
}

#[test]
fn a_dead_letter_goes_after_its_retention() {
    let node = Node::with_config("[timeouts]\ndelivery = \"1s\"\n[retention]\nfinished = \"1s\"");
    let hook = Inbox::start();
    hook.answer(Answer::Status(500));
    node.post("/v1/webhooks", json!({"url": hook.url, "events": ["did.created"]})).is(201);
    node.post("/v1/dids", json!({"method": "key"})).is(201);
    node.wait_for("/v1/deliveries", "state:dead");
    until("the purge", || node.list("/v1/deliveries", "").is_empty().then_some(()));
}

#[test]
fn finished_records_go_and_a_reviewed_submission_stays() {
    let node = verifier_with("[retention]\nfinished = \"1s\"\nevents = \"1s\"", json!({}));
    let (mut peer, id) = pending(&node);
    let cancelled = submitted(&node);
    node.put(&format!("/v1/operations/cancel/{cancelled}"), json!({})).is(200);
    node.submit("x").is(400);
    let note = peer.seal(Peer::note("hello"));
    peer.post(&note).is(202);
    node.review(&id, json!({"approved": true})).is(200);
    peer.receive();

    let messages = peer.path(&node, "/messages");
    let gone = |path: &str| until(path, || node.list(path, "").is_empty().then_some(()));
    ["/v1/exchanges", "/v1/invitations", "/v1/presentations/failures", &messages, "/v1/events"]
        .into_iter()
        .for_each(gone);
    peer.post(&note).is(202);
    assert!(
        node.list(&messages, "").is_empty(),
        "a replay took effect after its message was deleted"
    );
    assert_eq!(node.get(&format!("{SUBMISSIONS}/{id}")).is(200)["fields"]["name"], NAME);
    until("erasure", || {
        (node.get(&format!("{SUBMISSIONS}/{cancelled}")).is(200)["erased"] == true).then_some(())
    });

    node.delete(&peer.path(&node, "")).is(204);
    gone("/v1/connections");
    until("the keys to go", || {
        peer.try_send(Peer::ping())
            .text()
            .contains("not encrypted to a key of this agent")
            .then_some(())
    });
}

#[test]
fn a_retention_period_erases_reviewed_submissions_only() {
    let node = verifier_with("[retention]\nsubmissions = \"1s\"", json!({}));
    let (waiting, reviewed) = (submitted(&node), submitted(&node));
    node.review(&reviewed, json!({"approved": true})).is(200);
    assert_eq!(node.wait_for("/v1/events", "type=submission.erased")["data"]["id"], reviewed);
    let read = |id: &str| node.get(&format!("{SUBMISSIONS}/{id}"));
    assert!(read(&waiting).text().contains(NAME) && !read(&reviewed).text().contains(NAME));
    assert_eq!(read(&reviewed).is(200)["status"], "VERIFIED");
}
