//! Making, using, rotating and ending connections.

use std::sync::Arc;

use nuncio_did::encoding::base64url;
use nuncio_did::method::{Keys, peer4};
use nuncio_did::{Identity, KeyIdStyle, KeyType, ServiceForm, resolve_local};
use nuncio_envelope::{Message, Party, Seal};
use serde_json::{Value, json};

use crate::support::*;

#[test]
fn a_first_message_of_any_type_connects_and_is_kept() {
    let node = Node::start();
    let invitation = node.invite(json!({}));
    let mut peer = Peer::scanning(&node, &invitation);
    peer.send(peer.first(Message::new("my-protocol/1.0", json!({"msg": "hello"}))));
    assert_eq!(problem(&peer.receive()), "e.m.msg.unsupported");

    let connection = peer.connection(&node);
    assert_eq!(
        [&connection["state"], &connection["invitationId"], &connection["myDid"]],
        [&json!("active"), &invitation["id"], &json!(peer.agent_did)]
    );
    assert_ne!(connection["myDid"], invitation["invitation"]["from"]);
    assert_eq!(node.list(&peer.path(&node, "/messages"), "")[0]["message"]["body"]["msg"], "hello");
}

#[test]
fn our_old_did_is_taken_until_the_peer_uses_the_new_one() {
    let node = Node::start();
    let mut peer = Peer::scanning(&node, &node.invite(json!({})));
    let old = peer.agent_did.clone();
    assert!(peer.ask(peer.first(Peer::ping())).from_prior.is_some());
    let new = std::mem::replace(&mut peer.agent_did, old.clone());
    assert!(peer.ask(Peer::ping()).from_prior.is_some());
    assert_eq!(peer.agent_did, new);
    assert!(peer.ask(Peer::ping()).from_prior.is_none());
    peer.agent_did = old;
    peer.try_send(Peer::ping()).refused(403, "retired");
}

#[test]
fn a_peer_follows_rotations_that_were_made_while_it_was_away() {
    let node = Node::start();
    let mut peer = Peer::scanning(&node, &node.invite(json!({})));
    peer.inbox.answer(Answer::Drop);
    peer.send(peer.first(Peer::note("hi")));
    node.post(&peer.path(&node, "/rotate"), json!({})).is(200);
    let newest = node.post(&peer.path(&node, "/rotate"), json!({})).is(200)["myDid"].take();
    peer.inbox.answer(Answer::Take);
    while peer.agent_did != newest {
        peer.receive();
    }
    peer.ask(Peer::ping());
    assert_eq!(peer.connection(&node)["rotating"], false);
}

#[test]
fn a_peers_rotation_retires_its_old_did() {
    let node = Node::start();
    let mut peer = Peer::connected(&node);
    let (id, old) = (peer.connection(&node)["id"].take(), peer.identity.clone());
    let announcement = Message { from_prior: peer.rotate(), ..Peer::ping() };
    peer.ask(announcement.clone());
    peer.ask(Message { id: new_id(), ..announcement });
    assert_eq!(peer.connection(&node)["id"], id);

    peer.identity = old;
    peer.try_send(Peer::note("still me")).refused(403, "retired");
    let usurper = Message { from_prior: peer.rotate(), ..Peer::ping() };
    peer.try_send(usurper).refused(403, "not the current peer");
}

#[test]
fn nobody_else_can_rotate_merge_or_end_a_connection() {
    let node = Node::start();
    let invitation = node.invite(json!({"multiUse": true, "rotate": false}));
    let [mut victim, mut other, mut stranger] =
        std::array::from_fn(|_| Peer::scanning(&node, &invitation));
    for peer in [&mut victim, &mut other] {
        peer.ask(peer.first(Peer::ping()));
    }
    let before = node.list("/v1/connections", "");
    let claiming = |claims: Value, by: &Peer| Message {
        from_prior: Some(sign(&claims, &by.identity)),
        ..Peer::ping()
    };
    let (victims, others, strangers) =
        (victim.identity.did(), other.identity.did(), stranger.identity.did());

    stranger
        .try_send(claiming(json!({"iss": victims, "sub": strangers}), &stranger))
        .refused(400, "from_prior");
    stranger.try_send(claiming(json!({"iss": victims}), &stranger)).refused(400, "from_prior");
    stranger
        .try_send(claiming(json!({"iss": victims, "sub": others}), &victim))
        .refused(400, "`sub`");
    other.try_send(claiming(json!({"iss": victims}), &victim)).refused(403, "only the peer itself");
    let issued = json!({"iss": victims, "sub": strangers, "vc": {}});
    stranger.try_send(claiming(issued, &victim)).refused(400, "such as a credential");
    other.send(claiming(json!({"iss": victims, "sub": others}), &victim));
    assert_eq!(node.list("/v1/connections", ""), before);

    // A genuine rotation counts only on the connection that it is sent to.
    let elsewhere = Peer::connected(&node);
    let genuine = claiming(json!({"iss": victims, "sub": strangers}), &victim);
    stranger.agent_did = elsewhere.agent_did;
    stranger.try_send(genuine).refused(403, "not the current peer");
}

#[test]
fn either_side_ends_a_relationship_by_rotating_to_nothing() {
    let node = verifier(json!({}));
    let (leaving, _request) = asked(&node);
    let token = sign(&json!({"iss": leaving.identity.did()}), &leaving.identity);
    let farewell =
        Message { from_prior: Some(token), from: None, ..leaving.addressed(Peer::note("bye")) };
    let envelope = leaving.seal_with(&farewell, |seal| Seal { from: None, ..seal });
    leaving.post(&envelope).is(202);
    assert_eq!(leaving.connection(&node)["state"], "ended");
    assert_eq!(node.list(&leaving.path(&node, "/messages"), "")[0]["content"], "bye");
    assert_eq!(node.list("/v1/exchanges", "")[0]["state"], "abandoned");
    leaving.post(&envelope).is(202);
    leaving.try_send(Peer::ping()).refused(410, "ended");
    node.post(&leaving.path(&node, "/ping"), json!({})).refused(409, "ended");

    let mut dismissed = Peer::connected(&node);
    node.delete(&dismissed.path(&node, "")).is(204);
    let last = dismissed.receive();
    let claims = nuncio_did::Jwt::parse(&last.from_prior.unwrap(), 64).unwrap().payload().clone();
    assert_eq!(
        (last.from, &claims["iss"], claims.get("sub")),
        (None, &json!(dismissed.agent_did), None)
    );
}

#[test]
fn two_agents_ping_write_rotate_and_part() {
    let (inviter, invitee) =
        (Node::with_config("label = \"Inviter\""), Node::with_config("label = \"Invitee\""));
    let (ours, theirs) = invitee.connect(&inviter, json!({}));
    let sides = [
        (&invitee, format!("/v1/connections/{ours}")),
        (&inviter, format!("/v1/connections/{theirs}")),
    ];
    for (node, path) in sides.iter().chain(&sides) {
        node.post(&format!("{path}/ping"), json!({})).is(200);
        node.post(&format!("{path}/rotate"), json!({})).is(200);
        node.post(&format!("{path}/ping"), json!({})).is(200);
    }
    let [a, b] = sides.each_ref().map(|(node, path)| node.get(path).is(200));
    assert_eq!(
        [&a["myDid"], &a["theirDid"], &a["theirLabel"], &b["theirLabel"]],
        [&b["theirDid"], &b["myDid"], &json!("Inviter"), &json!("Invitee")]
    );

    let [ours, theirs] = sides.each_ref().map(|(_, path)| format!("{path}/messages"));
    invitee.post(&ours, json!({"content": "hello"})).is(201);
    assert_eq!(inviter.wait_for(&theirs, "direction:inbound")["content"], "hello");
    let queries = json!({"queries": [{"feature-type": "protocol", "match": "*present-proof*"}]});
    invitee
        .post(
            &ours,
            json!({"type": "https://didcomm.org/discover-features/2.0/queries", "body": queries}),
        )
        .is(201);
    assert_eq!(
        invitee.wait_for(&ours, "direction:inbound")["message"]["body"]["disclosures"][0]["id"],
        PRESENT_PROOF
    );

    inviter.delete(&sides[1].1).is(204);
    assert_eq!(invitee.wait_for("/v1/connections", "state:ended")["reason"], "the peer ended it");
}

#[test]
fn an_agent_connects_straight_to_a_did_on_any_curve() {
    let (host, caller) = (Node::start(), Node::start());
    for (method, key_type) in
        [("web", "Ed25519"), ("web", "P-384"), ("peer:4", "P-256"), ("peer:2", "P-521")]
    {
        let did =
            host.post("/v1/dids", json!({"method": method, "keyType": key_type})).is(201)["did"]
                .take();
        let made = caller.post("/v1/connections", json!({"did": did, "alias": key_type})).is(201);
        caller.post(&format!("/v1/connections/{}/ping", text(&made["id"])), json!({})).is(200);
        assert_eq!(
            caller.list("/v1/connections", &format!("alias={key_type}"))[0]["theirDid"],
            did
        );
        assert_eq!(
            host.list("/v1/connections", &format!("my_did=\"{}\"", text(&did)))[0]["theirDid"],
            made["myDid"]
        );
    }
    caller
        .post("/v1/connections", json!({"did": did_key().did()}))
        .refused(400, "no DIDComm endpoint");
}

#[test]
fn an_agent_that_cannot_be_reached_gets_its_answers_by_return_route() {
    let (inviter, hidden) = (
        Node::start(),
        Node::with_config(&format!("public_url = \"http://127.0.0.1:{}\"", free_port())),
    );
    let made = hidden
        .post(
            "/v1/connections",
            json!({"url": inviter.invite(json!({}))["url"], "returnRoute": true}),
        )
        .is(201);
    hidden.post(&format!("/v1/connections/{}/ping", text(&made["id"])), json!({})).is(200);
    assert!(inviter.list("/v1/deliveries", "").is_empty());
}

#[test]
fn a_peer_is_answered_with_its_own_key_ids_and_service_form() {
    let node = Node::start();
    for style in [KeyIdStyle::Multibase, KeyIdStyle::Short] {
        let mut peer = Peer::scanning(&node, &node.invite(json!({"serviceForm": "string"})));
        let (keys, _) = peer.identity.did().split_once(".S").unwrap();
        let did =
            format!("{keys}.S{}", base64url(json!({"t": "dm", "s": peer.inbox.url}).to_string()));
        peer.identity =
            Arc::new(Identity::new(resolve_local(&did).unwrap(), peer.identity.secrets().to_vec()));
        let styled = |seal: Seal<'_>| {
            Seal { style, from: seal.from.map(|from| Party { style, ..from }), ..seal }
                .seal(&peer.addressed(peer.first(Peer::ping())))
        };
        let envelope =
            styled(Seal::authenticated(&*peer.identity, &resolve_local(&peer.agent_did).unwrap()))
                .unwrap();
        peer.post(&envelope).is(202);

        let body = peer.inbox.next().body;
        let reply = peer.read(&body);
        let rotation =
            nuncio_did::Jwt::parse(reply.message.from_prior.as_ref().unwrap(), 64).unwrap();
        let sender = reply.sender.unwrap();
        assert_eq!(
            [sender.kid(), &reply.recipient.unwrap().kid, text(&rotation.header()["kid"])]
                .map(KeyIdStyle::of),
            [Some(style); 3]
        );
        assert_eq!(sender.document().endpoints()[0].form, ServiceForm::String);
    }
}

#[test]
fn a_short_did_peer_4_is_known_once_its_long_form_has_connected() {
    let mut node = Node::start();
    let mut peer = Peer::scanning(&node, &node.invite(json!({})));
    let long = peer4::create(Keys::generate(KeyType::Ed25519).unwrap(), &peer.inbox.url).unwrap();
    let short =
        Arc::new(Identity::new(peer4::resolve_short(long.did()).unwrap(), long.secrets().to_vec()));
    peer.identity = short.clone();
    peer.try_send(peer.first(Peer::ping())).refused(400, "long form");
    peer.identity = Arc::new(long);
    peer.ask(peer.first(Peer::ping()));
    node.restart();
    peer.identity = short;
    peer.send(Peer::note("short now"));
    assert_eq!(node.list(&peer.path(&node, "/messages"), "").len(), 1);
}

#[test]
fn without_auto_accept_messages_wait_for_the_operator() {
    let node = verifier(json!({}));
    let knock = || {
        let peer = Peer::scanning(
            &node,
            &node.invite(json!({"definitionId": "adult", "autoAccept": false})),
        );
        peer.send(
            peer.first(Message::new(format!("{PRESENT_PROOF}/propose-presentation"), json!({}))),
        );
        assert_eq!(peer.connection(&node)["state"], "requested");
        (peer, node.wait_for("/v1/exchanges", "awaiting:operator"))
    };
    let (mut welcome, exchange) = knock();
    assert!(node.list("/v1/deliveries", "").is_empty() && welcome.inbox.requests() == 0);
    assert_eq!(node.decide(&exchange, "accept", json!({})).is(200)["state"], "accepted");
    assert!(welcome.receive().kind.ends_with("/request-presentation"));
    node.decide(&exchange, "decline", json!({})).is(409);

    let (mut unwelcome, exchange) = knock();
    node.decide(&exchange, "decline", json!({"reason": "closed"})).is(200);
    let report = unwelcome.receive();
    assert_eq!(
        (problem(&report), &report.body["args"]),
        ("e.p.req.connection-declined", &json!(["closed"]))
    );
    assert_eq!(unwelcome.connection(&node)["state"], "ended");
}
