//! What is finished is deleted after its time, and what was decided is kept.

use serde_json::json;

use crate::support::*;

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
