//! WebSockets in both directions.

use std::io::Read;
use std::net::TcpListener;

use nuncio_did::encoding::base64url;
use nuncio_did::{Identity, resolve_local};
use serde_json::json;
use tokio_tungstenite::tungstenite::{self, Message as Frame};

use crate::support::*;

#[test]
fn a_socket_that_dies_in_a_live_delivery_loses_nothing() {
    let node = Node::with_config("mediator = true");
    let mut peer = Peer::collecting(&node);
    let router = peer.mediated();
    let mut socket = Socket::open(&node);
    socket.send(&peer, pickup("live-delivery-change", json!({"live_delivery": true})));
    assert_eq!(socket.receive(&mut peer).body["live_delivery"], true);
    peer.post(&peer.forward(&router, "verdict")).is(202);
    let delivery = socket.receive(&mut peer);
    assert_eq!(peer.unpack(&delivery).1, ["verdict"]);
    drop(socket);

    let mut socket = Socket::open(&node);
    socket.send(&peer, pickup("status-request", json!({})));
    let status = socket.receive(&mut peer).body;
    assert!(status["message_count"] == 1 && status["live_delivery"] == false);
    // The return route holds for the rest of the socket.
    socket
        .0
        .send(Frame::binary(peer.seal(pickup("delivery-request", json!({"limit": 1})))))
        .unwrap();
    let delivery = socket.receive(&mut peer);
    let (ids, notes) = peer.unpack(&delivery);
    assert_eq!(notes, ["verdict"]);
    socket.send(&peer, pickup("messages-received", json!({"message_id_list": ids})));
    assert_eq!(socket.receive(&mut peer).body["message_count"], 0);
}

#[test]
fn without_pickup_a_message_stays_until_the_ping_behind_it_is_answered() {
    let node = Node::start();
    let mut peer = Peer::collecting(&node);
    let listen = |peer: &mut Peer| {
        let mut socket = Socket::open(&node);
        socket.send(peer, Peer::ping());
        assert!(socket.receive(peer).kind.ends_with("/ping-response"));
        socket
    };
    let mut socket = listen(&mut peer);
    for content in ["one", "two"] {
        node.post(&peer.path(&node, "/messages"), json!({"content": content})).is(201);
    }
    assert_eq!(socket.receive(&mut peer).body["content"], "one");
    drop(socket);

    let mut socket = listen(&mut peer);
    assert_eq!(socket.receive(&mut peer).body["content"], "one");
    assert_eq!(socket.receive(&mut peer).body["content"], "two");
    assert_eq!(node.list("/v1/mailboxes", "")[0]["messages"], 1);
}

#[test]
fn a_socket_is_closed_with_the_cause() {
    let node = Node::with_config("[limits]\nbody = \"8KiB\"");
    for (frame, cause) in [("{}".to_owned(), "encrypted"), ("x".repeat(9000), "limits.body")] {
        let mut socket = Socket::open(&node);
        socket.0.send(Frame::text(frame)).unwrap();
        let (code, reason) = socket.closing();
        assert!(code == 1008 && reason.contains(cause), "{code} {reason}");
    }
}

#[test]
fn there_is_a_limit_to_sockets() {
    let node = Node::with_config("[mediation]\nsockets = 1");
    let _first = Socket::open(&node);
    let headers = [
        ("connection", "upgrade"),
        ("upgrade", "websocket"),
        ("sec-websocket-version", "13"),
        ("sec-websocket-key", "AAAAAAAAAAAAAAAAAAAAAA=="),
    ];
    node.public.send("GET", "/", &headers, b"").refused(503, "mediation.sockets");
    node.public.send("GET", "/", &headers[..2], b"").refused(400, "version 13");
}

#[test]
fn a_peer_that_answers_no_ping_is_cut_off() {
    let node = Node::with_config("[mediation]\nheartbeat = \"1s\"");
    let peer = Peer::collecting(&node);
    let mut socket = Socket::open(&node);
    socket.send(&peer, Peer::ping());
    let mut written = Vec::new();
    socket.0.get_mut().read_to_end(&mut written).unwrap();
    assert!(String::from_utf8_lossy(&written).contains("mediation.heartbeat"));
}

#[test]
fn delivery_fails_over_to_a_socket_and_is_repeated_if_that_dies() {
    let node = Node::start();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut peer = Peer::scanning(&node, &node.invite(json!({})));
    peer.inbox.answer(Answer::Drop);
    let second =
        json!({"t": "dm", "s": {"uri": format!("ws://{}", listener.local_addr().unwrap())}});
    let did = format!("{}.S{}", peer.identity.did(), base64url(second.to_string()));
    peer.identity =
        Identity::new(resolve_local(&did).unwrap(), peer.identity.secrets().to_vec()).into();
    peer.send(peer.first(Peer::ping()));

    let mut take = || {
        let mut socket = Socket(tungstenite::accept(listener.accept().unwrap().0).unwrap());
        (socket.receive(&mut peer), socket)
    };
    let (lost, _) = take();
    let (again, mut socket) = take();
    assert_eq!((&again.id, socket.closing().0), (&lost.id, 1000));
    drop(socket);
    until("an empty outbox", || node.list("/v1/deliveries", "").is_empty().then_some(()));
    assert!(peer.inbox.requests() >= 2);
}

#[test]
fn a_socket_is_held_to_the_address_rule() {
    let node = Node::with_config("public_url = \"https://agent.example\"");
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let peer = Peer::identity_at(&format!("ws://{}", listener.local_addr().unwrap()));
    node.post("/v1/connections", json!({"did": peer.did()})).is(201);
    let why =
        until("a refusal", || node.list("/v1/deliveries", "").pop()?.get("lastError").cloned());
    assert!(text(&why).contains("--allow-outbound"), "{why}");
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());
}

#[test]
fn one_senders_return_route_does_not_hold_for_another_on_its_socket() {
    let node = Node::start();
    let (mut relay, mut other) = (Peer::connected(&node), Peer::connected(&node));
    let mut socket = Socket::open(&node);
    socket.send(&relay, Peer::ping());
    socket.receive(&mut relay);
    socket.0.send(Frame::text(other.seal(Peer::ping()))).unwrap();
    assert!(other.receive().kind.ends_with("/ping-response"));
}

#[test]
fn a_reply_is_posted_if_its_socket_dies_and_not_if_it_was_read() {
    let node = verifier(json!({}));
    for is_read in [true, false] {
        let (mut peer, request) = asked(&node);
        let mut socket = Socket::open(&node);
        socket
            .send(&peer, Peer::presentation(&request, &Draft::new().for_request(&request).token()));
        let ack = socket.receive(&mut peer);
        if is_read {
            assert!(socket.0.read().unwrap().is_ping());
            socket.0.flush().unwrap();
        } else {
            drop(socket);
            assert_eq!(peer.receive().id, ack.id);
        }
        until("an empty outbox", || node.list("/v1/deliveries", "").is_empty().then_some(()));
        assert_eq!(peer.inbox.requests(), usize::from(!is_read));
    }
}

#[test]
fn a_reply_on_our_socket_is_stored_before_the_ping_behind_it_is_answered() {
    let (node, listener) = (Node::start(), TcpListener::bind("127.0.0.1:0").unwrap());
    let mut peer = Peer::scanning(&node, &node.invite(json!({})));
    peer.identity = Peer::identity_at(&format!("ws://{}", listener.local_addr().unwrap()));
    peer.send(peer.first(Peer::ping()));
    let mut socket = Socket(tungstenite::accept(listener.accept().unwrap().0).unwrap());
    socket.receive(&mut peer);
    socket.0.send(Frame::text(peer.seal(Peer::note("x")))).unwrap();
    socket.0.send(Frame::Ping("mark".into())).unwrap();
    // Read past the library, which would answer the agent's own ping.
    let mut seen = Vec::new();
    while !seen.ends_with(&[0x8a, 0x84]) {
        let mut byte = [0];
        socket.0.get_mut().read_exact(&mut byte).unwrap();
        seen.push(byte[0]);
    }
    assert_eq!(node.list(&peer.path(&node, "/messages"), "").len(), 1);
}

#[test]
fn so_many_connections_and_no_more_go_live_on_one_socket() {
    let node = Node::start();
    let (invitation, mut socket) =
        (node.invite(json!({"multiUse": true, "rotate": false})), Socket::open(&node));
    let mut peer = Peer::scanning(&node, &invitation);
    for count in 1..=257 {
        peer.identity = Peer::identity_at(nuncio_did::QUEUE);
        socket.send(
            &peer,
            peer.first(pickup("live-delivery-change", json!({"live_delivery": true}))),
        );
        assert_eq!(
            socket.receive(&mut peer).body["live_delivery"] == true,
            count <= 256,
            "{count}"
        );
    }
}
