//! The agent as a mediator, and as the keeper of queues, for a wallet steered by hand.

use nuncio_envelope::{Message, Seal};
use serde_json::json;

use crate::support::*;

const MEDIATOR: &str = "mediator = true\n";

fn deliveries(peer: &mut Peer, limit: usize) -> (Vec<String>, Vec<String>) {
    let delivery = peer.ask(pickup("delivery-request", json!({"limit": limit})));
    peer.unpack(&delivery)
}

#[test]
fn a_forward_is_kept_through_a_kill_until_it_is_confirmed() {
    let mut node = Node::with_config(MEDIATOR);
    let mut peer = Peer::collecting(&node);
    let router = peer.mediated();
    let first = peer.forward(&router, "one");
    for forward in [&first, &first, &peer.forward(&router, "two")] {
        peer.post(forward).is(202);
    }
    node.restart();
    assert_eq!(deliveries(&mut peer, 1).1, ["one"]);
    let (ids, notes) = deliveries(&mut peer, 10);
    assert_eq!(notes, ["one", "two"]);

    let status = peer.ask(pickup("messages-received", json!({"message_id_list": [ids[0]]})));
    assert_eq!(status.body["message_count"], 1);
    assert!(status.body["oldest_received_time"].is_i64());
    let narrowed = |did: &str| pickup("status-request", json!({"recipient_did": did}));
    assert_eq!(peer.ask(narrowed(peer.identity.did())).body["message_count"], 1);
    assert_eq!(peer.ask(narrowed(did_key().did())).body["message_count"], 0);
    peer.ask(pickup("messages-received", json!({"message_id_list": ids})));
    let empty = peer.ask(pickup("delivery-request", json!({"limit": 1})));
    assert!(empty.kind.ends_with("/status") && empty.body["total_bytes"] == 0);
}

#[test]
fn a_client_cannot_take_over_or_read_what_is_anothers() {
    let node = Node::with_config(MEDIATOR);
    let (mut owner, mut other) = (Peer::collecting(&node), Peer::collecting(&node));
    let (router, did) = (owner.mediated(), owner.identity.did().to_owned());
    other.mediated();
    owner.post(&owner.forward(&router, "private")).is(202);
    for spelling in [did.clone(), format!("{did}#key-2")] {
        assert_eq!(other.update("add", &spelling), "client_error");
        assert_eq!(other.update("remove", &spelling), "client_error");
    }
    let asked = other.ask(pickup("delivery-request", json!({"limit": 9, "recipient_did": did})));
    assert_eq!(asked.body["message_count"], 0);
    let (ids, _) = deliveries(&mut owner, 1);
    other.ask(pickup("messages-received", json!({"message_id_list": ids})));
    assert_eq!(owner.waiting(), 1);

    assert_eq!(owner.update("add", &did), "no_change");
    assert_eq!(owner.update("remove", &did), "success");
    owner.post(&owner.forward(&router, "late")).refused(404, "registered");
    assert_eq!(other.update("add", &did), "client_error");
}

#[test]
fn a_request_awaits_the_operator_and_a_deleted_mailbox_ends_it() {
    let node = Node::start();
    let mut peer = Peer::connected(&node);
    let updates = json!({"updates": [{"recipient_did": peer.identity.did(), "action": "add"}]});
    let update = || coordinate("2.0/keylist-update", updates.clone());
    assert_eq!(problem(&peer.ask(update())), "e.m.trust.forbidden");
    let mut decide = |decision: &str| {
        let request = coordinate("2.0/mediate-request", json!({}));
        peer.send(request.clone());
        let exchange = node.wait_for("/v1/exchanges", "role=mediator AND awaiting=operator");
        node.decide(&exchange, decision, json!({})).is(200);
        let answer = peer.receive();
        assert_eq!(answer.thread(), request.id);
        answer
    };
    assert!(decide("decline").kind.ends_with("2.0/mediate-deny"));
    let router = text(&decide("accept").body["routing_did"]).to_owned();
    peer.ask(update());
    let list = peer.ask(coordinate("2.0/keylist-query", json!({})));
    assert_eq!(list.body["keys"], json!([{"recipient_did": peer.identity.did()}]));

    // It has an endpoint and has never picked up, so its forwards are posted to it.
    let forward = peer.forward(&router, "posted");
    peer.post(&forward).is(202);
    assert_eq!(peer.receive().body["content"], "posted");
    let path = format!("/v1/mailboxes/{}", text(&peer.connection(&node)["id"]));
    until("an empty mailbox", || (node.get(&path).is(200)["messages"] == 0).then_some(()));
    // One that comes round again is not posted again.
    peer.post(&forward).is(202);
    peer.post(&peer.forward(&router, "next")).is(202);
    assert_eq!(peer.receive().body["content"], "next");
    node.delete(&path).is(204);
    peer.post(&peer.forward(&router, "late")).refused(404, "registered");
}

#[test]
fn each_limit_is_refused_by_its_name() {
    let limits = "[mediation]\nqueue_messages = 2\nqueue_size = \"16KiB\"\nrecipients = 1";
    let node = Node::with_config(&format!("{MEDIATOR}{limits}"));
    let mut peer = Peer::collecting(&node);
    let router = peer.mediated();
    let post = |size: usize| peer.post(&peer.forward(&router, &"x".repeat(size)));
    post(20_000).refused(413, "mediation.queue_size");
    post(7000).is(202);
    post(7000).refused(503, "mediation.queue_size");
    post(1).is(202);
    assert_eq!(post(1).refused(503, "mediation.queue_messages")["code"], "queue_full");
    let updates = json!({"updates": [{"recipient_did": did_key().did(), "action": "add"}]});
    let report = peer.ask(coordinate("3.0/recipient-update", updates));
    assert!(text(&report.body["args"][0]).contains("mediation.recipients"));
}

#[test]
fn what_nobody_collects_is_dropped_and_logged() {
    let node = Node::with_config(&format!("{MEDIATOR}[mediation]\nqueue_age = \"1ms\""));
    let mut peer = Peer::collecting(&node);
    let router = peer.mediated();
    peer.post(&peer.forward(&router, "old")).is(202);
    node.wait_for("/v1/events", "type=\"mailbox.expired\"");
    assert_eq!(peer.waiting(), 0);
}

#[test]
fn a_peer_without_an_endpoint_collects_without_mediation() {
    let node = Node::start();
    let mut peer = Peer::collecting(&node);
    let mut nudge = Message { body: json!({"response_requested": false}), ..Peer::ping() };
    nudge.headers.insert("return_route".into(), "all".into());
    let earlier = peer.seal(nudge.clone());
    peer.post(&earlier).is(202);
    for content in ["one", "two"] {
        node.post(&peer.path(&node, "/messages"), json!({"content": content})).is(201);
    }
    until("both to be queued", || {
        node.list("/v1/mailboxes", "").pop().filter(|it| it["messages"] == 2)
    });

    // A replay collects nothing, and a repeat brings what was lost with the first response.
    peer.post(&earlier).is(202);
    let fresh = peer.seal(Message { id: new_id(), ..nudge });
    for _ in 0..2 {
        let returned = peer.post(&fresh).text();
        assert_eq!(peer.read(&returned).message.body["content"], "one");
    }
    assert_eq!(deliveries(&mut peer, 10).1, ["two"]);
}

#[test]
fn pickup_2_is_answered_in_sunets_shape() {
    let node = Node::with_config(MEDIATOR);
    let mut peer = Peer::collecting(&node);
    let router = peer.mediated();
    peer.post(&peer.forward(&router, "hej")).is(202);
    let sunet =
        |name| Message::new(format!("https://didcomm.org/messagepickup/2.0/{name}"), json!({}));
    let status = peer.ask(sunet("live-delivery-change")).body;
    assert!(status["newest_received_time"].is_string() && status["live_delivery"] == false);
    let attached = peer.ask(sunet("delivery-request")).body["~attach"][0].take();
    let envelope =
        nuncio_did::encoding::from_any_base64(text(&attached["data"]["base64"])).unwrap();
    assert!(attached["@id"].is_string());
    assert_eq!(peer.read(str::from_utf8(&envelope).unwrap()).message.body["content"], "hej");
}

#[test]
fn pickup_needs_authcrypt_a_limit_and_a_socket_to_go_live() {
    let node = Node::start();
    let mut peer = Peer::collecting(&node);
    let live = pickup("live-delivery-change", json!({"live_delivery": true}));
    assert_eq!(problem(&peer.ask(live)), "e.m.live-mode-not-supported");
    assert_eq!(problem(&peer.ask(pickup("delivery-request", json!({})))), "e.m.msg.malformed");

    let mut request = peer.addressed(pickup("status-request", json!({})));
    request.headers.insert("return_route".into(), "all".into());
    let signed = peer.seal_with(&request, |seal| Seal { signed_by: seal.from, from: None, ..seal });
    let answer = peer.post(&signed).text();
    assert_eq!(problem(&peer.read(&answer).message), "e.m.trust.forbidden");
}

#[test]
fn a_client_takes_back_its_own_did_from_whoever_named_it_first() {
    let node = Node::with_config("mediator = true");
    let (mut squatter, mut owner) = (Peer::collecting(&node), Peer::collecting(&node));
    squatter.mediated();
    assert_eq!(squatter.update("add", owner.identity.did()), "success");
    let router = owner.mediated();
    owner.post(&owner.forward(&router, "x")).is(202);
    assert_eq!((owner.waiting(), squatter.waiting()), (json!(1), json!(0)));
    assert_eq!(squatter.update("add", owner.identity.did()), "client_error");
}

#[test]
fn a_forward_that_cannot_be_posted_is_told_of_and_can_still_be_picked_up() {
    let node = Node::with_config("mediator = true\n[timeouts]\ndelivery = \"1s\"");
    let mut peer = Peer::connected(&node);
    let router = peer.mediated();
    peer.inbox.answer(Answer::Status(500));
    peer.post(&peer.forward(&router, "x")).is(202);
    assert_eq!(
        node.wait_for("/v1/events", "type=delivery.failed")["data"]["connectionId"],
        peer.connection(&node)["id"]
    );
    assert_eq!(peer.waiting(), 1);
}
