//! What passes over an Aries connection once it is made, and what its invitations carry.

use std::sync::Arc;

use nuncio_did::encoding::base64url;
use nuncio_did::method::aries::{self, Method};
use nuncio_did::{Profile, verkey};
use nuncio_envelope::{KeyedSeal, Layout, Message};
use nuncio_machines::handshake::Protocol;
use serde_json::{Value, json};

use crate::support::*;

const EXCHANGES: &str = "/v1/exchanges";

fn request_for(definition: Value) -> Value {
    json!([{"@id": "request-0", "mime-type": "application/json", "data": {"json": {
        "@type": "https://didcomm.org/present-proof/2.0/request-presentation", "@id": new_id(), "will_confirm": true,
        "formats": [{"attach_id": "dif", "format": "dif/presentation-exchange/definitions@v1.0"}],
        "request_presentations~attach": [{"@id": "dif", "data": {"json": {"options": {"challenge": new_id()}, "presentation_definition": definition}}}],
    }}}])
}

#[test]
fn the_small_protocols_are_answered_in_v1_and_with_the_peers_prefix() {
    let node = Node::start();
    let wallet = Aries::connected(&node);
    let ping = Message { layout: Layout::V1Sov, ..v1("trust_ping/1.0/ping", json!({})) };
    let pong = wallet.ask(ping.clone()).to_json();
    assert_eq!(pong["@type"], "did:sov:BzCbsNYhMrjHiqZDTUASHg;spec/trust_ping/1.0/ping_response");
    assert_eq!(pong["~thread"]["thid"], *ping.id);

    let disclosed = wallet.ask(v1(
        "discover-features/1.0/query",
        json!({"query": "https://didcomm.org/didexchange/*"}),
    ));
    assert_eq!(disclosed.body["protocols"].as_array().unwrap().len(), 2);
    let query = json!({"queries": [{"feature-type": "protocol", "match": "*/introduce/*"}]});
    let disclosed = wallet.ask(v1("discover-features/2.0/queries", query));
    assert!(disclosed.is_v1() && disclosed.kind.ends_with("/disclosures"));

    let unknown = v1("actionmenu/1.0/menu-request", json!({}));
    let report = wallet.ask(unknown.clone());
    assert_eq!(
        (&report.body["description"]["code"], report.thread()),
        (&json!("e.m.msg.unsupported"), &*unknown.id)
    );
    wallet.send(&v1("notification/1.0/ack", json!({"status": "OK"})));
    wallet.send(&v1(
        "report-problem/1.0/problem-report",
        json!({"description": {"code": "x", "en": "oh"}}),
    ));
    assert_eq!(node.list(&wallet.path(&node, "/messages"), "direction:inbound").len(), 3);

    node.post(&wallet.path(&node, "/messages"), json!({"content": "hello"})).is(201);
    let note = wallet.receive();
    assert!(note.kind.ends_with("basicmessage/1.0/message") && note.body["sent_time"].is_string());
    node.post(
        &wallet.path(&node, "/messages"),
        json!({"type": "my/1.0/own", "body": {"to": {"a": 1}}}),
    )
    .is(201);
    assert_eq!(wallet.receive().to_json()["to"], json!({"a": 1}));
    node.post(&wallet.path(&node, "/rotate"), json!({})).refused(400, "cannot rotate");
}

#[test]
fn an_expired_changed_or_replayed_message_has_no_effect() {
    let node = Node::start();
    let wallet = Aries::connected(&node);
    wallet
        .try_send(&Message { expires_time: Some(now() - 600), ..v1_note("late") })
        .refused(400, "expired");
    let envelope = wallet.seal(&v1_note("once"));
    let mut changed: Value = serde_json::from_str(&envelope).unwrap();
    changed["tag"] = base64url([0; 16]).into();
    wallet.post(&changed.to_string()).refused(400, "does not decrypt");
    wallet.post(&envelope).is(202);
    wallet.post(&envelope).is(202);
    assert_eq!(node.list(&wallet.path(&node, "/messages"), "").len(), 1);
}

#[test]
fn either_side_hangs_up() {
    let node = Node::start();
    let (left, leaving) = (Aries::connected(&node), Aries::connected(&node));
    node.delete(&left.path(&node, "")).is(204);
    assert!(left.receive().kind.ends_with("/hangup"));
    left.send(&v1("did-rotate/1.0/hangup", json!({})));
    leaving.send(&v1("did-rotate/1.0/hangup", json!({})));
    assert_eq!(leaving.connection(&node)["reason"], "the peer ended it");
    leaving.try_send(&v1_note("hello")).refused(410, "has ended");
}

#[test]
fn forwards_are_wrapped_for_the_last_routing_key_outermost_and_opened_if_ours() {
    let node = Node::start();
    for profile in [Profile::Rfc19, Profile::Rfc587] {
        let [wallet, inner, outer] = [(); 3].map(|()| Aries::new(&node, Method::Peer4, profile));
        let key = |of: &Aries| of.invitation_key.secrets()[0].public().clone();
        let mut invitation = wallet.invitation(Protocol::DidExchange11);
        invitation["services"][0]["routingKeys"] =
            json!([verkey::write(&key(&inner)), outer.invitation_key.did()]);
        node.post("/v1/connections", json!({"invitation": invitation})).is(201);
        let mut envelope = wallet.inbox.next().body;
        for (hop, next) in [(&outer, &inner), (&inner, &wallet)] {
            let forward = hop.read(&envelope);
            assert!(forward.sender.is_none() && forward.message.kind.ends_with("/forward"));
            let named = verkey::read(text(&forward.message.body["to"])).unwrap();
            assert_eq!(verkey::name(&named), verkey::name(&key(next)));
            let inside = &forward.message.body["msg"];
            envelope = inside.as_str().map_or_else(|| inside.to_string(), str::to_owned);
        }
        assert!(wallet.read(&envelope).message.kind.ends_with("/request"));
    }

    let wallet = Aries::connected(&node);
    let elsewhere = [aries::invitation_key().unwrap().secrets()[0].public().clone()];
    let forward = |to| {
        KeyedSeal { profile: Profile::Rfc19, to, from: None }
            .forward(wallet.seal(&v1_note("hi")), &wallet.to)
            .unwrap()
    };
    wallet.post(&forward(&elsewhere)).refused(404, "registered");
    wallet.post(&forward(&wallet.to)).is(202);
    assert_eq!(node.list(&wallet.path(&node, "/messages"), "").len(), 1);
}

#[test]
fn the_review_runs_over_an_aries_connection_whether_or_not_the_request_is_attached() {
    let (verifier, holder) = (verifier(json!({})), Node::start());
    hold(&holder, 30);
    for (protocol, attached) in
        [("didexchange/1.1", true), ("didexchange/1.0", false), ("connections/1.0", false)]
    {
        let (ours, _) = holder.connect(
            &verifier,
            json!({"protocol": protocol, "definitionId": "adult", "attachRequest": attached}),
        );
        let on = |filter: &str| {
            holder.wait_for(
                EXCHANGES,
                &format!("connection_id={ours} protocol=\"present-proof/2.0\" {filter}"),
            )
        };
        holder.decide(&on("awaiting:operator"), "accept", json!({})).is(200);
        let submission = verifier.wait_for("/v1/presentations/submissions", "status:pending");
        verifier
            .review(text(&submission["id"]), json!({"approved": false, "reason": "blurred"}))
            .is(200);
        assert_eq!(on("state:denied")["reason"], "blurred");
    }
}

#[test]
fn a_connection_is_reused_for_another_invitation_from_the_same_did() {
    let (verifier, holder) = (verifier(json!({})), Node::start());
    let public = verifier.post("/v1/dids", json!({"method": "peer:4"})).is(201);
    let scan = |invitation: &Value| {
        holder.post("/v1/connections", json!({"url": invitation["url"], "reuse": true})).is(201)
    };
    let first =
        scan(&verifier.invite(json!({"protocol": "didexchange/1.1", "did": public["did"]})));
    verifier.wait_for("/v1/connections", "state:active");
    let again = verifier.invite(json!({"protocol": "didexchange/1.1", "did": public["did"], "definitionId": "adult", "attachRequest": true}));
    assert_eq!(scan(&again)["id"], first["id"]);
    let kept = format!("/v1/connections/{}/messages", text(&first["id"]));
    assert!(text(&holder.wait_for(&kept, "")["type"]).ends_with("/handshake-reuse-accepted"));

    hold(&holder, 30);
    holder.decide(&holder.wait_for(EXCHANGES, "awaiting:operator"), "accept", json!({})).is(200);
    verifier.wait_for("/v1/presentations/submissions", "status:pending");
    assert_eq!(verifier.list("/v1/connections", "").len(), 1);
    holder
        .post("/v1/connections", json!({"url": again["url"], "reuse": true}))
        .refused(409, "has been used");
    assert!(holder.list(EXCHANGES, "awaiting:operator").is_empty());
}

#[test]
fn a_request_without_a_handshake_is_answered_with_a_service() {
    let node = Node::start();
    hold(&node, 30);
    let mut wallet = Aries::plain(&node);
    let mut invitation = wallet.invitation(Protocol::DidExchange11);
    invitation["@type"] = "https://didcomm.org/out-of-band/1.0/invitation".into();
    (invitation["handshake_protocols"], invitation["request~attach"]) =
        (Value::Null, request_for(definition("adult")));
    node.post("/v1/connections", json!({"invitation": invitation})).is(201);
    node.decide(&node.wait_for(EXCHANGES, "awaiting:operator"), "accept", json!({})).is(200);

    let presentation = wallet.receive();
    assert_eq!(presentation.pthid.as_deref(), invitation["@id"].as_str());
    wallet.to =
        vec![verkey::read(text(&presentation.body["~service"]["recipientKeys"][0])).unwrap()];
    wallet.identity = Arc::clone(&wallet.invitation_key);
    wallet.send(
        &presentation.reply("https://didcomm.org/present-proof/2.0/ack", json!({"status": "OK"})),
    );
    node.wait_for(EXCHANGES, "awaiting:none");
}

#[test]
fn every_kind_of_link_is_read_and_its_page_is_served() {
    let node = Node::start();
    for (protocol, parameter) in [("didexchange/1.1", "?oob="), ("connections/1.0", "?c_i=")] {
        let made = node.invite(json!({"protocol": protocol, "label": "Registry ???"}));
        let (base, payload) = text(&made["url"]).split_once(parameter).unwrap();
        let (start, rest) = payload.split_at(40);
        let padding = "%3D".repeat(payload.len().next_multiple_of(4) - payload.len());
        for name in ["oob", "_oob", "c_i", "d_m"] {
            for url in [
                format!("{base}?{name}={payload}{padding}"),
                format!(" didcomm://x#{name}={start}\r\n {rest} "),
            ] {
                assert_eq!(
                    node.post("/v1/invitations/parse", json!({"url": url})).is(200)["invitation"],
                    made["invitation"]
                );
            }
        }
        let shortener = Inbox::start();
        shortener.answer(Answer::Redirect(text(&made["url"]).into()));
        for url in [text(&made["shortUrl"]), &shortener.url] {
            assert_eq!(
                node.post("/v1/invitations/parse", json!({"url": url})).is(200)["invitation"],
                made["invitation"]
            );
        }
        assert!(node.public.get(&format!("/{parameter}{payload}")).text().contains("Registry ???"));
        node.post("/v1/invitations/parse", json!({"url": format!("{base}{parameter}{start}")}))
            .refused(400, "malformed");

        node.delete(&format!("/v1/invitations/{}", text(&made["id"]))).is(204);
        node.post("/v1/connections", json!({"url": made["shortUrl"]})).refused(409, "expired");
        let mut late = Aries::plain(&node);
        let (_, request) = late.request(&made);
        assert_eq!(late.ask(request).body["explain"], "The invitation has expired.");
    }
}
