//! Nothing acknowledged is lost, and nothing takes effect twice.

use nuncio_envelope::Message;
use serde_json::{Value, json};

use crate::support::*;

const DELIVERIES: &str = "/v1/deliveries";

/// Everything that the API shows of the agent's state.
fn snapshot(node: &Node) -> Vec<Vec<Value>> {
    [
        SUBMISSIONS,
        "/v1/operations",
        "/v1/connections",
        "/v1/exchanges",
        "/v1/invitations",
        "/v1/events",
        DELIVERIES,
    ]
    .map(|path| node.list(path, ""))
    .into()
}

#[test]
fn a_kill_after_every_201_and_202_loses_nothing() {
    let mut node = verifier(json!({}));
    node.restart();
    let id = submitted(&node);
    node.restart();
    let challenge =
        node.post("/v1/presentations/requests", json!({"definitionId": "adult"})).is(201);
    node.restart();
    let answered = Draft::new().answering(&challenge);
    node.submit(&answered.token()).is(201);
    node.restart();
    let held = hold(&node, 30);
    node.restart();
    let reviewer = node.with_role("reviewer");
    node.restart();
    let mut peer = Peer::scanning(&node, &node.invite(json!({"definitionId": "adult"})));
    node.restart();

    // The peer is down at each kill, so each reply can only come from the outbox on disk.
    let mut send = |peer: &mut Peer, message, reply: &str| {
        peer.inbox.answer(Answer::Drop);
        peer.send(message);
        node.restart();
        peer.inbox.answer(Answer::Take);
        until(reply, || Some(peer.receive()).filter(|message| message.kind.ends_with(reply)))
    };
    let proposal =
        peer.first(Message::new(format!("{PRESENT_PROOF}/propose-presentation"), json!({})));
    let request = send(&mut peer, proposal, "/request-presentation");
    let ack = send(
        &mut peer,
        Peer::presentation(&request, &Draft::new().for_request(&request).token()),
        "/ack",
    );

    let operations = reviewer.list("/v1/operations", "done:false");
    assert!(
        operations.len() == 3
            && text(&operations[0]["id"]).ends_with(&id)
            && operations[2] == ack.body["operation"]
    );
    assert_eq!(
        check(&node.get(&format!("{SUBMISSIONS}/{}", answered.id())).is(200), "challenge"),
        "passed"
    );
    assert_eq!(node.list("/v1/credentials", ""), [held]);
}

#[test]
fn a_kill_in_the_midst_of_many_submissions_keeps_each_that_was_acknowledged() {
    let mut node = verifier(json!({}));
    let (api, acknowledged) = (Api::clone(&node), std::sync::Mutex::new(Vec::new()));
    std::thread::scope(|scope| {
        for _ in 0..6 {
            scope.spawn(|| {
                loop {
                    let draft = Draft::new();
                    let request = ureq::put(format!("{}{SUBMISSIONS}", api.url))
                        .header("authorization", format!("Bearer {TOKEN}"));
                    let Ok(_) = request
                        .config()
                        .proxy(None)
                        .build()
                        .send(json!({"presentationJwt": draft.token()}).to_string())
                    else {
                        return;
                    };
                    acknowledged.lock().unwrap().push(draft.id().to_owned());
                }
            });
        }
        until("forty submissions", || (acknowledged.lock().unwrap().len() >= 40).then_some(()));
        node.kill();
    });
    node.restart();
    let stored = node.list(SUBMISSIONS, "");
    assert!(
        acknowledged
            .into_inner()
            .unwrap()
            .iter()
            .all(|id| stored.iter().any(|one| one["id"] == *id))
    );
    assert_eq!(
        [
            node.list("/v1/operations", "").len(),
            node.list("/v1/events", "type=submission.created").len()
        ],
        [stored.len(); 2]
    );
}

#[test]
fn a_verdict_reaches_a_holder_who_was_offline() {
    let (mut verifier, mut holder) = (verifier(json!({})), Node::start());
    hold(&holder, 30);
    holder.connect(&verifier, json!({"definitionId": "adult"}));
    holder
        .decide(&holder.wait_for("/v1/exchanges", "awaiting:operator"), "accept", json!({}))
        .is(200);
    holder.wait_for("/v1/exchanges", "state:pending-review");
    holder.kill();

    verifier
        .review(
            text(&verifier.wait_for(SUBMISSIONS, "")["id"]),
            json!({"approved": false, "reason": "late"}),
        )
        .is(200);
    until("a failed attempt", || {
        verifier.list(DELIVERIES, "").pop().filter(|delivery| delivery["lastError"].is_string())
    });
    verifier.restart();
    holder.restart();
    assert_eq!(holder.wait_for("/v1/exchanges", "state:denied")["reason"], "late");
    until("an empty outbox", || verifier.list(DELIVERIES, "").is_empty().then_some(()));
}

#[test]
fn a_waiting_verdict_follows_a_holder_that_has_moved() {
    let node = verifier(json!({}));
    let (mut peer, id) = pending(&node);
    peer.inbox.answer(Answer::Drop);
    node.review(&id, json!({"approved": true})).is(200);
    peer.inbox = Inbox::start();
    let from_prior = peer.rotate();
    peer.send(Message { from_prior, ..Peer::note("moved") });
    assert_eq!(peer.receive().body["status"], "OK");
}

#[test]
fn a_replayed_envelope_changes_nothing() {
    let mut node = verifier(json!({}));
    let mut peer =
        Peer::scanning(&node, &node.invite(json!({"definitionId": "adult", "multiUse": true})));
    let proposal = peer
        .seal(peer.first(Message::new(format!("{PRESENT_PROOF}/propose-presentation"), json!({}))));
    assert_eq!(race(6, |_| peer.post(&proposal).status), [202; 6]);
    let request = peer.receive();
    let mut presentation =
        Peer::presentation(&request, &Draft::new().for_request(&request).token());
    presentation.headers.insert("return_route".into(), "all".into());
    let envelope = peer.seal(presentation.clone());
    let replies = race(6, |_| peer.post(&envelope).is(200));
    assert!(
        replies.iter().all(|reply| *reply == replies[0]),
        "a lost response is sent again as it was"
    );

    until("an empty outbox", || node.list(DELIVERIES, "").is_empty().then_some(()));
    let before = snapshot(&node);
    assert_eq!(before[..4].iter().map(Vec::len).collect::<Vec<_>>(), [1; 4]);
    node.restart();
    peer.post(&proposal).is(202);
    peer.post(&envelope).is(200);
    peer.try_send(presentation).is(200);
    assert_eq!((snapshot(&node), peer.inbox.requests()), (before, 1));
}

#[test]
fn one_senders_id_does_not_shadow_anothers() {
    let (node, note) = (Node::start(), Peer::note("same id"));
    for peer in [Peer::connected(&node), Peer::connected(&node)] {
        peer.send(note.clone());
        assert_eq!(node.list(&peer.path(&node, "/messages"), "").len(), 1);
    }
}

#[test]
fn of_racing_reviews_one_wins_and_the_holder_hears_that_one() {
    let node = verifier(json!({}));
    for _ in 0..5 {
        let (mut peer, id) = pending(&node);
        let answers = race(6, |index| node.review(&id, json!({"approved": index % 2 == 0})));
        let (won, lost): (Vec<_>, Vec<_>) =
            answers.into_iter().partition(|answer| answer.status == 200);
        assert!(won.len() == 1 && lost.iter().all(|answer| answer.status == 409));
        assert_eq!(node.get(&format!("{SUBMISSIONS}/{id}")).is(200), won[0].json);
        assert_eq!(peer.receive().kind.ends_with("/ack"), won[0].json["status"] == "VERIFIED");
        until("an empty outbox", || node.list(DELIVERIES, "").is_empty().then_some(()));
        assert_eq!(peer.inbox.requests(), 1);
    }
}

#[test]
fn messages_keep_their_order_and_a_peer_that_hangs_delays_no_other() {
    let node = Node::with_config("[timeouts]\nrequest = \"1h\"");
    let (stuck, mut flaky) = (Peer::connected(&node), Peer::connected(&node));
    stuck.inbox.answer(Answer::Hang);
    flaky.inbox.answer(Answer::Status(503));
    for index in 0..10 {
        for peer in [&stuck, &flaky] {
            node.post(&peer.path(&node, "/messages"), json!({"content": index.to_string()}))
                .is(201);
        }
    }
    until("both are tried", || {
        (stuck.inbox.requests() > 0 && flaky.inbox.requests() > 0).then_some(())
    });
    flaky.inbox.answer(Answer::Take);
    assert!((0..10).all(|index| flaky.receive().body["content"] == json!(index.to_string())));
    assert_eq!(stuck.inbox.requests(), 1);
}

#[test]
fn a_delivery_that_is_given_up_stays_visible_and_can_be_retried() {
    let node = Node::with_config("[timeouts]\ndelivery = \"1s\"");
    let mut peer = Peer::connected(&node);
    peer.inbox.answer(Answer::Status(500));
    node.post(&peer.path(&node, "/messages"), json!({"content": "late"})).is(201);
    let dead = node.wait_for(DELIVERIES, "state:dead");
    assert!(text(&dead["lastError"]).contains("500"));
    assert_eq!(node.wait_for("/v1/events", "type=delivery.failed")["data"]["id"], dead["id"]);
    peer.inbox.answer(Answer::Take);
    node.post(&format!("{DELIVERIES}/{}/retry", text(&dead["id"])), json!({})).is(200);
    assert_eq!(peer.receive().body["content"], "late");
}

#[test]
fn a_message_that_is_sent_again_after_a_rotation_takes_effect_once() {
    let (node, note) = (Node::start(), Peer::note("once"));
    let mut peer = Peer::connected(&node);
    peer.send(note.clone());
    for _ in 0..2 {
        let from_prior = peer.rotate();
        peer.send(Message { from_prior, ..note.clone() });
    }
    assert_eq!(node.list(&peer.path(&node, "/messages"), "").len(), 1);
}

#[test]
fn what_could_not_be_read_back_is_never_stored() {
    let node = Node::start();
    let peer = Peer::connected(&node);
    let deep = format!("{}{}", "[".repeat(126), "]".repeat(126));
    let body = json!({"content": "x", "more": {"$serde_json::private::RawValue": deep}});
    peer.try_send(Message { body, ..Peer::note("") }).refused(400, "may not start with");
    assert!(node.list(&peer.path(&node, "/messages"), "").is_empty());
}
