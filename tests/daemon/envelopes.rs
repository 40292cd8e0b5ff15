//! What the DIDComm port takes, and how replies travel.

use std::sync::Arc;

use nuncio_did::encoding::base64url;
use nuncio_did::{Identity, resolve_local};
use nuncio_envelope::{FORWARD, Message, Seal};
use serde_json::json;

use crate::support::*;

#[test]
fn an_envelope_that_proves_less_than_it_claims_changes_nothing() {
    let node = Node::start();
    let (peer, mut other) = (Peer::connected(&node), Peer::connected(&node));
    other.agent_did = peer.agent_did.clone();
    let note = peer.addressed(Peer::note("x"));
    let sealed = |message: Message| peer.seal_with(&message, |seal| seal);
    let signed_only = |message: Message| {
        peer.seal_with(&message, |seal| Seal { from: None, signed_by: seal.from, ..seal })
    };
    for (envelope, status, cause) in [
        (note.to_json().to_string(), 400, "only encrypted"),
        (nuncio_envelope::sign(&note, &*peer.identity).unwrap(), 400, "only encrypted"),
        (other.seal_with(&note, |seal| seal), 400, "`from`"),
        (peer.seal_with(&note, |seal| Seal { from: None, ..seal }), 400, "no authenticated sender"),
        (signed_only(Message { to: None, ..note.clone() }), 400, "no authenticated sender"),
        (
            sealed(Message { to: Some(vec![other.identity.did().into()]), ..note.clone() }),
            400,
            "`to`",
        ),
        (sealed(Message { expires_time: Some(now() - 120), ..note.clone() }), 400, "expired"),
        (sealed(Message { created_time: Some(1), ..note.clone() }), 400, "created_time"),
        (
            Seal::anonymous(did_key().document()).seal(&note).unwrap(),
            400,
            "not encrypted to a key of this agent",
        ),
        (other.seal(Peer::note("x")), 403, "no connection"),
        (peer.seal(Message::new(FORWARD, json!({"next": other.identity.did()}))), 400, "forward"),
        (String::new(), 400, "JSON"),
        (" ".repeat((8 << 20) + 1), 413, "limits.body"),
    ] {
        peer.post(&envelope).refused(status, cause);
    }
    assert!(node.list(&peer.path(&node, "/messages"), "").is_empty());

    peer.post(&signed_only(note.clone())).is(202);
    peer.post(&sealed(Message { id: new_id(), from: None, to: None, ..note })).is(202);
    assert_eq!(node.list(&peer.path(&node, "/messages"), "").len(), 2);
}

#[test]
fn a_reply_by_return_route_is_not_also_posted() {
    let node = verifier(json!({}));
    let (mut peer, _) = pending(&node);
    let routed = |thread: &str| {
        let mut ping = Peer::ping();
        ping.thid = Some("ours".into());
        ping.headers.extend([
            ("return_route".into(), "thread".into()),
            ("return_route_thread".into(), thread.into()),
        ]);
        ping
    };
    peer.try_send(routed("ours")).is(200);
    peer.send(Message { body: json!({"response_requested": false}), ..Peer::ping() });
    assert!(node.list("/v1/deliveries", "").is_empty() && peer.inbox.requests() == 0);
    peer.send(routed("another"));
    assert!(peer.receive().kind.ends_with("/ping-response"));
}

#[test]
fn a_problem_report_is_kept_and_never_answered_with_another() {
    let node = Node::start();
    let mut peer = Peer::connected(&node);
    peer.send(Message::new(
        "https://didcomm.org/report-problem/2.0/problem-report",
        json!({"code": 7}),
    ));
    assert_eq!(
        (
            node.list(&peer.path(&node, "/messages"), "").len(),
            node.list("/v1/deliveries", "").len()
        ),
        (1, 0)
    );

    let malformed = Message { body: json!({}), ..Peer::note("") };
    let report = peer.ask(malformed.clone());
    assert_eq!(
        (problem(&report), report.pthid.as_ref(), &report.headers["ack"]),
        ("e.m.msg.malformed", Some(&malformed.id), &json!([malformed.id]))
    );
}

#[test]
fn a_message_is_wrapped_for_the_peers_mediators() {
    let node = Node::start();
    let invitation = node.invite(json!({"multiUse": true, "rotate": false}));
    let mut mediator = Peer::scanning(&node, &invitation);
    let (url, did) = (mediator.inbox.url.clone(), mediator.identity.did().to_owned());
    let dead = json!({"uri": format!("http://127.0.0.1:{}", free_port())});
    for endpoint in [
        json!({"uri": url, "r": [format!("{did}#key-2")]}),
        json!({"uri": did}),
        json!([dead, {"uri": did}]),
    ] {
        let mut peer = Peer::scanning(&node, &invitation);
        let (keys, _) = peer.identity.did().split_once(".S").unwrap();
        let routed =
            format!("{keys}.S{}", base64url(json!({"t": "dm", "s": endpoint}).to_string()));
        peer.identity = Arc::new(Identity::new(
            resolve_local(&routed).unwrap(),
            peer.identity.secrets().to_vec(),
        ));
        peer.send(peer.first(Peer::ping()));

        let forward = mediator.receive();
        assert_eq!((&*forward.kind, text(&forward.body["next"])), (FORWARD, &*routed));
        assert!(
            peer.read(&forward.attachments[0].data["json"].to_string())
                .message
                .kind
                .ends_with("/ping-response")
        );
    }
}
