//! What a receiver's answer does to a webhook or a callback.

use nuncio_credentials::Timestamp;
use serde_json::{Value, json};

use crate::support::*;

const DELIVERIES: &str = "/v1/deliveries";

/// A node whose webhook has been called once and has answered so, with the webhook's path.
fn called(receiver: &Inbox, answer: Answer) -> (Node, String) {
    let node = Node::start();
    receiver.answer(answer);
    let made = json!({"url": receiver.url, "events": ["invitation.created"]});
    let path = format!("/v1/webhooks/{}", text(&node.post("/v1/webhooks", made).is(201)["id"]));
    node.invite(json!({}));
    (node, path)
}

fn after_attempts(node: &Node, attempts: u64) -> Value {
    until("the attempts", || {
        node.list(DELIVERIES, "").into_iter().find(|one| one["attempts"].as_u64() >= Some(attempts))
    })
}

#[test]
fn a_410_disables_a_webhook_until_it_is_enabled() {
    let receiver = Inbox::start();
    let (node, path) = called(&receiver, Answer::Status(410));
    assert_eq!(node.wait_for(DELIVERIES, "state:dead")["attempts"], 1);
    assert_eq!(node.get(&path).is(200)["disabled"], true);
    node.invite(json!({}));
    assert_eq!((node.list(DELIVERIES, "").len(), receiver.requests()), (1, 1));

    receiver.answer(Answer::Take);
    node.post(&format!("{path}/enable"), json!({})).is(200);
    let invitation = node.invite(json!({}));
    assert!(receiver.next().body.contains(text(&invitation["id"])));
}

#[test]
fn retry_after_puts_the_next_call_off_for_at_most_an_hour() {
    for (header, seconds) in [("1800", 1800), ("Fri, 31 Dec 2100 23:59:59 GMT", 3600)] {
        let (receiver, before) = (Inbox::start(), now());
        let (node, _) = called(&receiver, Answer::RetryAfter(header));
        let next = Timestamp::parse(text(&after_attempts(&node, 1)["nextAttemptAt"])).unwrap();
        assert!((before + seconds..=now() + seconds).contains(&next.seconds()), "{header}");
    }
}

#[test]
fn a_redirect_is_not_followed() {
    let (receiver, other) = (Inbox::start(), Inbox::start());
    let (node, _) = called(&receiver, Answer::Redirect(other.url.clone()));
    assert!(text(&after_attempts(&node, 1)["lastError"]).contains("307"));
    assert_eq!(other.requests(), 0);
}

#[test]
fn a_callback_that_answers_403_is_still_tried_after_three_attempts() {
    let (node, receiver, draft) = (verifier(json!({})), Inbox::start(), Draft::new());
    receiver.answer(Answer::Status(403));
    node.put(SUBMISSIONS, json!({"presentationJwt": draft.token(), "callbackUrl": receiver.url}))
        .is(201);
    node.review(draft.id(), json!({"approved": true})).is(200);
    assert_eq!(after_attempts(&node, 3)["state"], "pending");
}
