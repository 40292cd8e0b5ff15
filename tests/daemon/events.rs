//! The event log, its stream, webhooks, callbacks and metrics.

use std::io::{BufRead, BufReader};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hmac::{Hmac, Mac};
use serde_json::{Value, json};

use crate::support::*;

const EVENTS: &str = "/v1/events";

/// The events of a stream, as they come.
pub fn follow(api: &Api, headers: &[(&str, &str)]) -> impl Iterator<Item = Value> + use<> {
    let response =
        api.open("GET", EVENTS, &[&[("accept", "text/event-stream")], headers].concat(), b"");
    assert_eq!(response.headers()["content-type"], "text/event-stream");
    let lines = BufReader::new(response.into_body().into_reader()).lines().map_while(Result::ok);
    lines.filter_map(|line| serde_json::from_str(line.strip_prefix("data: ")?).ok())
}

fn is_signed(call: &Received, secret: &Value) -> bool {
    let key = STANDARD.decode(text(secret).strip_prefix("whsec_").unwrap()).unwrap();
    let signed = format!(
        "{}.{}.{}",
        call.headers["webhook-id"], call.headers["webhook-timestamp"], call.body
    );
    let mac = Hmac::<sha2::Sha256>::new_from_slice(&key)
        .unwrap()
        .chain_update(signed)
        .finalize()
        .into_bytes();
    call.headers["webhook-signature"]
        .split(' ')
        .any(|signature| signature == format!("v1,{}", STANDARD.encode(mac)))
}

fn body(call: &Received) -> Value {
    serde_json::from_str(&call.body).unwrap()
}

#[test]
fn the_log_says_who_decided_what_in_order_and_is_read_from_a_cursor() {
    let mut node = verifier(json!({}));
    let id = submitted(&node);
    node.with_role("reviewer")
        .review(&id, json!({"approved": false, "reason": "a private remark"}))
        .is(200);
    node.restart();
    let events = node.list(EVENTS, "");
    assert_eq!(
        events.iter().map(|event| text(&event["type"])).collect::<Vec<_>>(),
        ["definition.created", "submission.created", "token.created", "submission.reviewed"]
    );
    assert_eq!(
        events[3]["data"],
        json!({"id": id, "definitionId": "adult", "status": "DENIED", "reviewedBy": "a reviewer", "by": "a reviewer"})
    );
    assert_eq!(
        node.get(&format!("{EVENTS}?after={}", events[1]["id"])).is(200)["events"],
        json!(events[2..])
    );
    assert_eq!(node.with_role("reviewer").list(EVENTS, ""), [events[1].clone(), events[3].clone()]);
    node.get(&format!("{EVENTS}?after=1000000")).refused(400, "may have been restored");
    node.get(&format!("{EVENTS}?after=x")).refused(400, "after");
}

#[test]
fn a_stream_is_live_resumes_without_a_gap_and_ends_with_its_token() {
    let node = verifier(json!({}));
    let token = node.post("/v1/tokens", json!({"name": "desk", "role": "reviewer"})).is(201);
    let mut live = follow(&Api::new(&node.url, token["token"].as_str()), &[]);
    let ids = race(5, |_| submitted(&node));
    let seen: Vec<Value> = live.by_ref().take(5).collect();
    assert!(ids.iter().all(|id| seen.iter().any(|event| event["data"]["id"] == *id)));
    assert_eq!(
        follow(&node, &[("last-event-id", &seen[1]["id"].to_string())]).take(3).collect::<Vec<_>>(),
        seen[2..]
    );

    node.delete(&format!("/v1/tokens/{}", text(&token["id"]))).is(204);
    submitted(&node);
    assert_eq!(live.next(), None);
}

#[test]
fn a_webhook_is_signed_filtered_and_retried_in_order_across_a_kill() {
    let (mut node, receiver) =
        (verifier_with("public_url = \"https://agent.invalid\"", json!({})), Inbox::start());
    let webhook = node
        .post(
            "/v1/webhooks",
            json!({"url": format!("{}/hook", receiver.url), "events": ["submission.*"]}),
        )
        .is(201);
    receiver.answer(Answer::Status(400));
    node.invite(json!({}));
    let id = submitted(&node);
    node.review(&id, json!({"approved": true})).is(200);
    let waiting = until("a failed call", || {
        node.list("/v1/deliveries", "kind:webhook").into_iter().find(|one| one["attempts"] != 0)
    });
    node.kill();
    receiver.answer(Answer::Take);
    node.restart();

    let (first, second) = (receiver.next(), receiver.next());
    assert_eq!((&*first.path, &*first.headers["webhook-id"]), ("/hook", text(&waiting["id"])));
    assert_eq!(
        [body(&first)["type"].take(), body(&second)["type"].take()],
        ["submission.created", "submission.reviewed"]
    );
    assert_eq!(
        body(&first).as_object().unwrap().keys().collect::<Vec<_>>(),
        ["type", "timestamp", "data", "id"]
    );
    assert_eq!(body(&first)["id"], node.list(EVENTS, "type=submission.created")[0]["id"]);
    assert!(is_signed(&first, &webhook["secret"]) && !first.body.contains(NAME));
    assert!(!node.get("/v1/webhooks").text().contains(text(&webhook["secret"])));
}

#[test]
fn both_secrets_sign_while_a_rotation_overlaps() {
    let (node, receiver) = (Node::start(), Inbox::start());
    let old = node
        .post("/v1/webhooks", json!({"url": receiver.url, "events": ["invitation.created"]}))
        .is(201);
    let path = format!("/v1/webhooks/{}", text(&old["id"]));
    let signers = |secrets: [&Value; 2]| {
        node.invite(json!({}));
        let call = receiver.next();
        secrets.map(|made| is_signed(&call, &made["secret"]))
    };
    let new = node.post(&format!("{path}/rotate"), json!({})).is(200);
    assert_eq!(signers([&old, &new]), [true, true]);
    let newest = node.post(&format!("{path}/rotate"), json!({"overlap": 0})).is(200);
    assert_eq!(signers([&new, &newest]), [false, true]);

    receiver.answer(Answer::Drop);
    node.invite(json!({}));
    node.delete(&path).is(204);
    assert!(node.list("/v1/deliveries", "").is_empty());
    node.post("/v1/webhooks", json!({"url": receiver.url, "events": ["submision.created"]}))
        .refused(400, "submision.created");
    node.post("/v1/webhooks", json!({"url": "ftp://localhost"})).refused(400, "url");
}

#[test]
fn an_operation_calls_back_when_it_is_done() {
    let (node, receiver, draft) = (verifier(json!({})), Inbox::start(), Draft::new());
    let secret = json!(format!("whsec_{}", STANDARD.encode([5; 32])));
    let mut request = json!({"presentationJwt": draft.token(), "callbackUrl": receiver.url, "callbackSecret": "short"});
    node.put(SUBMISSIONS, request.clone()).refused(400, "callbackSecret");
    request["callbackSecret"] = secret.clone();
    let operation = node.put(SUBMISSIONS, request).is(201);
    assert!(node.list("/v1/deliveries", "").is_empty() && receiver.requests() == 0);
    node.review(draft.id(), json!({"approved": true})).is(200);
    let call = receiver.next();
    assert!(is_signed(&call, &secret));
    assert_eq!(
        body(&call)["data"],
        json!({"id": operation["id"], "done": true, "submissionId": draft.id(), "status": "VERIFIED"})
    );
}

#[test]
fn metrics_count_what_happened() {
    let node = verifier(json!({}));
    let (peer, id) = pending(&node);
    submitted(&node);
    node.submit("x").is(400);
    peer.post("{}").is(400);
    peer.inbox.answer(Answer::Drop);
    node.review(&id, json!({"approved": false})).is(200);
    let metrics = until("an old delivery", || {
        Some(node.get("/metrics").text())
            .filter(|text| !text.contains("nuncio_outbox_oldest_age_seconds 0"))
    });
    for line in [
        "nuncio_messages_total{outcome=\"taken\"} 2",
        "nuncio_messages_total{outcome=\"refused\"} 1",
        "nuncio_verdicts_total{verdict=\"denied\"} 1",
        "nuncio_verdicts_total{verdict=\"rejected\"} 1",
        "nuncio_request_duration_seconds_count{port=\"didcomm\"} 3",
        "nuncio_pending_reviews 1",
        "nuncio_outbox_depth 1",
    ] {
        assert!(metrics.lines().any(|found| found == line), "{line} in {metrics}");
    }
}
