//! DID exchange and connections 1.0, in both roles.

use std::sync::Arc;

use nuncio_did::method::aries::{self, Method};
use nuncio_did::{KeyType, Profile};
use nuncio_envelope::{KeyedSeal, Message};
use nuncio_machines::handshake::Protocol;
use serde_json::{Value, json};

use crate::support::*;

const CONNECTIONS: &str = "/v1/connections";

fn path(connection: &Value, rest: &str) -> String {
    format!("{CONNECTIONS}/{}{rest}", text(&connection["id"]))
}

fn active(node: &Node, connection: &Value) -> Value {
    node.get(&path(connection, "?waitFor=active&timeout=60")).is(200)
}

fn invite(node: &Node, mut options: Value) -> Value {
    options["protocol"] = "didexchange/1.1".into();
    node.invite(options)
}

#[test]
fn two_agents_connect_by_each_protocol_method_and_envelope() {
    let (inviter, invitee) = (Node::start(), Node::start());
    let mut cases = vec![(json!({"protocol": "connections/1.0"}), "unqualified")];
    for protocol in ["didexchange/1.0", "didexchange/1.1"] {
        for method in ["peer:1", "peer:2", "peer:4", "unqualified"] {
            for accept in ["didcomm/aip2;env=rfc19", "didcomm/aip2;env=rfc587"] {
                let form = if method == "peer:2" { "did" } else { "inline" };
                cases.push((
                    json!({"protocol": protocol, "accept": [accept], "serviceForm": form}),
                    method,
                ));
            }
        }
    }
    for (options, method) in cases {
        let invitation = inviter.invite(options.clone());
        let ours = invitee
            .post(CONNECTIONS, json!({"url": invitation["url"], "didMethod": method}))
            .is(201);
        let ours = active(&invitee, &ours);
        let theirs = inviter.wait_for(
            CONNECTIONS,
            &format!("invitation_id={} state:active", text(&invitation["id"])),
        );
        assert_eq!((&ours["myDid"], &ours["theirDid"]), (&theirs["theirDid"], &theirs["myDid"]));
        for side in [&ours, &theirs] {
            assert_eq!(side["protocol"], options["protocol"]);
            let did = text(&side["myDid"]);
            assert_eq!(did.starts_with(&format!("did:{method}")), method != "unqualified", "{did}");
        }
        invitee.post(&path(&ours, "/ping"), json!({})).is(200);
        inviter.post(&path(&theirs, "/ping"), json!({})).is(200);
    }
}

#[test]
fn a_response_that_another_key_signed_ends_the_connection() {
    let node = Node::start();
    let cases = [
        (Protocol::DidExchange11, Method::Peer4),
        (Protocol::DidExchange11, Method::Peer1),
        (Protocol::DidExchange10, Method::Unqualified),
        (Protocol::Connections10, Method::Unqualified),
    ];
    for (protocol, method) in cases {
        let mut wallet = Aries::new(&node, method, Profile::Rfc19);
        let connection =
            node.post(CONNECTIONS, json!({"invitation": wallet.invitation(protocol)})).is(201);
        let forged = wallet.respond(&wallet.identity.clone());
        wallet.send(&forged);
        node.get(&path(&connection, "?waitFor=active"))
            .refused(409, "signature is not by the invitation's key");
        assert_eq!(wallet.receive().body["problem-code"], "response_not_accepted");
        wallet.try_send(&v1_note("hello")).refused(403, "no connection");
    }
    assert_eq!(node.list("/v1/exchanges", "state:failed").len(), 4);
    assert!(node.list("/v1/events", "type=connection.active").is_empty());
}

#[test]
fn a_request_must_come_from_a_key_of_the_did_that_it_gives() {
    let node = Node::start();
    let invitation = invite(&node, json!({}));
    let (mut victim, mut thief) =
        (Aries::plain(&node), Aries::new(&node, Method::Peer1, Profile::Rfc19));
    thief.request(&invitation);
    thief.try_send(&victim.request(&invitation).1).refused(403, "not sent with a key of the DID");

    // A document of one's own does not stand in for a DID that can be resolved.
    let (_, mut request) = thief.request(&invitation);
    request.body["did"] = victim.identity.did().into();
    thief.try_send(&request).refused(403, "not sent with a key of the DID");

    let (_, request) = victim.request(&invitation);
    let anonymous = KeyedSeal { profile: Profile::Rfc19, to: &victim.to, from: None };
    victim.post(&anonymous.seal(&request).unwrap()).refused(400, "no authenticated sender");
    victim.connect(&invitation);
    assert_eq!(victim.connection(&node)["state"], "active");
}

#[test]
fn a_handed_over_document_stays_with_its_connection() {
    let node = Node::start();
    let mut wallet = Aries::new(&node, Method::Peer1, Profile::Rfc19);
    wallet.connect(&invite(&node, json!({})));
    let did = wallet.identity.did();
    node.get(&format!("/v1/dids/{}", encoded(did))).refused(400, "not supported");
    node.post(CONNECTIONS, json!({"did": did, "protocol": "didexchange/1.1"}))
        .refused(400, "not supported");
}

#[test]
fn a_message_that_overtakes_the_response_waits_for_it() {
    let mut node = Node::start();
    let (mut wallet, mut stranger) = (Aries::plain(&node), Aries::plain(&node));
    let connection = node
        .post(CONNECTIONS, json!({"invitation": wallet.invitation(Protocol::DidExchange11)}))
        .is(201);
    let response = wallet.respond(&wallet.invitation_key.clone());
    stranger.to = wallet.to.clone();
    wallet.send(&v1_note("early"));
    stranger.send(&v1_note("not the peer's"));
    assert!(node.list(&path(&connection, "/messages"), "").is_empty());

    node.restart();
    wallet.send(&response);
    let kept = node.list(&path(&connection, "/messages"), "");
    assert_eq!(kept.iter().map(|one| &one["content"]).collect::<Vec<_>>(), ["early"]);
}

#[test]
fn a_message_that_overtakes_the_confirmation_stands_for_it() {
    let node = Node::start();
    let mut wallet = Aries::plain(&node);
    let (mut handshake, request) = wallet.request(&invite(&node, json!({})));
    wallet.send(&request);
    wallet.send(&request);
    let confirmation = wallet.take_response(&mut handshake);
    assert_eq!(wallet.connection(&node)["state"], "responded");
    wallet.send(&v1_note("early"));
    assert_eq!(wallet.connection(&node)["state"], "active");
    wallet.send(&confirmation);
    assert_eq!(node.list(&wallet.path(&node, "/messages"), "").len(), 1);
    assert_eq!((node.list(CONNECTIONS, "").len(), wallet.inbox.requests()), (1, 1));
}

#[test]
fn fifty_scans_at_once_make_fifty_connections_or_one() {
    let node = Node::start();
    for (protocol, multi_use, made) in [
        ("didexchange/1.1", true, 50),
        ("didexchange/1.1", false, 1),
        ("connections/1.0", false, 1),
    ] {
        let invitation = node.invite(json!({"protocol": protocol, "multiUse": multi_use}));
        let scans: Vec<(Aries, Message)> = (0..50)
            .map(|_| {
                let mut wallet = Aries::new(&node, Method::Unqualified, Profile::Rfc19);
                let (_, request) = wallet.request(&invitation);
                (wallet, request)
            })
            .collect();
        let answers = race(50, |at| scans[at].0.ask(scans[at].1.clone()));
        let refused = answers
            .iter()
            .filter(|answer| answer.body["explain"] == "The invitation has been used.");
        let responses = answers.iter().filter(|answer| answer.kind.ends_with("/response"));
        assert_eq!((responses.count(), refused.count()), (made, 50 - made));
        assert_eq!(
            node.list(CONNECTIONS, &format!("invitation_id={}", text(&invitation["id"]))).len(),
            made
        );
    }
}

#[test]
fn the_operator_decides_on_either_side() {
    let (inviter, invitee) = (Node::start(), Node::start());
    let invitation = invite(&inviter, json!({"autoAccept": false, "multiUse": true}));
    let scan = || {
        invitee
            .post(CONNECTIONS, json!({"url": invitation["shortUrl"], "autoAccept": false}))
            .is(201)
    };
    let waiting = |node: &Node| node.wait_for("/v1/exchanges", "awaiting:operator");

    let dropped = scan();
    assert_eq!((&dropped["state"], &dropped["myDid"]), (&json!("invited"), &json!("")));
    invitee.get(&path(&dropped, "?waitFor=active&timeout=0")).refused(409, "still `invited`");
    invitee.decide(&waiting(&invitee), "decline", json!({})).is(200);
    assert!(
        invitee.list("/v1/deliveries", "").is_empty() && inviter.list(CONNECTIONS, "").is_empty()
    );

    let refused = scan();
    let sent = invitee.decide(&waiting(&invitee), "accept", json!({})).is(200);
    invitee.decide(&sent, "accept", json!({})).refused(409, "request-sent");
    inviter.decide(&waiting(&inviter), "decline", json!({"reason": "members only"})).is(200);
    invitee.get(&path(&refused, "?waitFor=active")).refused(409, "members only");

    let (taken, public) = (scan(), inviter.post("/v1/dids", json!({"method": "peer:4"})).is(201));
    invitee
        .decide(&waiting(&invitee), "accept", json!({"label": "Member 7", "didMethod": "peer:2"}))
        .is(200);
    inviter.decide(&waiting(&inviter), "accept", json!({"myDid": public["did"]})).is(200);
    assert_eq!(active(&invitee, &taken)["theirDid"], public["did"]);
    assert_eq!(inviter.wait_for(CONNECTIONS, "state:active")["theirLabel"], "Member 7");
    let states = |node: &Node| -> Vec<Value> {
        node.list("/v1/exchanges", "").iter().map(|one| one["state"].clone()).collect()
    };
    assert_eq!(states(&invitee), ["declined", "rejected", "completed"]);
    assert_eq!(states(&inviter), ["declined", "completed"]);
}

#[test]
fn a_handshake_that_nobody_answers_expires() {
    let node = Node::with_config("[timeouts]\nexchange = \"1s\"");
    let wallet = Aries::plain(&node);
    let connection = node
        .post(CONNECTIONS, json!({"invitation": wallet.invitation(Protocol::DidExchange10)}))
        .is(201);
    assert_eq!(
        node.get(&path(&connection, "?waitFor=ended&timeout=60")).is(200)["reason"],
        "no answer came in time"
    );
    assert_eq!(node.list("/v1/exchanges", "")[0]["state"], "expired");
}

#[test]
fn a_public_did_is_an_invitation_and_may_stand_on_both_sides() {
    let (inviter, invitee) = (Node::start(), Node::start());
    let public = |node: &Node, method| {
        node.post("/v1/dids", json!({"method": method})).is(201)["did"].clone()
    };
    let (theirs, mine) = (public(&inviter, "peer:4"), public(&invitee, "web"));
    for protocol in Protocol::ALL.map(Protocol::name) {
        let made = invitee
            .post(CONNECTIONS, json!({"did": theirs, "protocol": protocol, "myDid": mine}))
            .is(201);
        let made = active(&invitee, &made);
        assert_eq!((&made["myDid"], &made["parentThreadId"]), (&mine, &theirs));
        invitee.post(&path(&made, "/ping"), json!({})).is(200);
    }
    let kept = invite(&inviter, json!({"did": theirs, "rotate": false}));
    assert_eq!(kept["invitation"]["services"], json!([theirs]));
    let made = invitee.post(CONNECTIONS, json!({"url": kept["url"]})).is(201);
    assert_eq!(active(&invitee, &made)["theirDid"], theirs);
    invitee.post(&path(&made, "/ping"), json!({})).is(200);
}

#[test]
fn a_key_listed_falsely_takes_no_messages_from_its_owner() {
    let node = Node::start();
    let public = node.post("/v1/dids", json!({"method": "peer:2"})).is(201);
    let invitation =
        invite(&node, json!({"did": public["did"], "rotate": false, "multiUse": true}));
    let (mut owner, mut liar) =
        (Aries::plain(&node), Aries::new(&node, Method::Peer1, Profile::Rfc19));
    owner.connect(&invitation);
    let mut json = liar.identity.document().json().clone();
    let stolen = nuncio_did::verkey::write(owner.identity.secrets()[0].public());
    json["service"][0]["recipientKeys"] = json!(["#key-1", stolen]);
    let document = nuncio_did::Document::parse(liar.identity.did(), json).unwrap();
    liar.identity = Arc::new(nuncio_did::Identity::new(document, liar.identity.secrets().to_vec()));
    liar.connect(&invitation);
    owner.send(&v1_note("mine"));
    assert_eq!(node.list(&owner.path(&node, "/messages"), "").len(), 1);
    assert!(node.list(&liar.path(&node, "/messages"), "").is_empty());
}

#[test]
fn a_connection_is_made_from_a_did_and_a_document() {
    let node = Node::start();
    let mine = node.post("/v1/dids", json!({"method": "key"})).is(201)["did"].clone();
    let mut wallet = Aries::new(&node, Method::Unqualified, Profile::Rfc19);
    let options = json!({"myDid": mine, "theirDocument": aries::handed_form(wallet.identity.document()), "theirLabel": "wallet"});
    let made = node.post(CONNECTIONS, options.clone()).is(201);
    assert_eq!((&made["state"], &made["protocol"]), (&json!("active"), &json!("direct")));
    node.post(CONNECTIONS, options).refused(409, "has a connection");
    node.post(&path(&made, "/messages"), json!({"content": "hello"})).is(201);
    assert_eq!(wallet.receive().body["content"], "hello");
    wallet.to = vec![nuncio_did::verkey::read(text(&mine)).unwrap()];
    assert!(wallet.ask(v1("trust_ping/1.0/ping", json!({}))).kind.ends_with("/ping_response"));
}

#[test]
fn a_peer_on_another_curve_is_answered_on_it() {
    let node = Node::start();
    let mut wallet = Aries::new(&node, Method::Peer1, Profile::Rfc587);
    wallet.identity = Arc::new(
        aries::create(Method::Peer1, &wallet.inbox.url, &[Profile::Rfc587], KeyType::P256).unwrap(),
    );
    let mut invitation = wallet.invitation(Protocol::DidExchange10);
    invitation["services"][0]["recipientKeys"] =
        json!([nuncio_did::verkey::name(wallet.identity.secrets()[1].public())]);
    let connection = node.post(CONNECTIONS, json!({"invitation": invitation})).is(201);
    // An invitation key that only agrees on keys cannot sign.
    let mut response = wallet.respond(&wallet.invitation_key.clone());
    response.body["did_doc~attach"]["data"].as_object_mut().unwrap().remove("jws");
    wallet.send(&response);
    active(&node, &connection);
    assert_eq!(wallet.to[0].kind(), KeyType::P256);
    assert_eq!(wallet.inbox.next().body.split('.').count(), 5);
}

#[test]
fn connections_are_found_by_each_parameter_and_removed() {
    let node = Node::start();
    let guest = Aries::connected(&node);
    let host = Aries::plain(&node);
    let invitation = host.invitation(Protocol::Connections10);
    let ours = node.post(CONNECTIONS, json!({"invitation": invitation, "alias": "host"})).is(201);
    let theirs = guest.connection(&node);
    let member = |field: &str, one: &Value, name: &str| format!("{field}=\"{}\"", text(&one[name]));
    for one in [&ours, &theirs] {
        for name in [
            "state",
            "protocol",
            "initiator",
            "theirRole",
            "myDid",
            "theirDid",
            "invitationId",
            "invitationKey",
            "parentThreadId",
        ] {
            assert_eq!(
                node.list(CONNECTIONS, &member(name, one, name)),
                std::slice::from_ref(one),
                "{name}"
            );
        }
    }
    assert_eq!(ours["invitationKey"], invitation["recipientKeys"][0]);
    assert_eq!(
        node.list(CONNECTIONS, "alias:host initiator:external their_role:responder"),
        [ours]
    );
    assert_eq!(node.list(CONNECTIONS, "state:completed").len(), 1);

    node.delete(&path(&theirs, "?remove=true")).is(204);
    node.get(&path(&theirs, "")).is(404);
    guest.try_send(&v1_note("hello")).refused(400, "not encrypted to a key of this agent");
}

#[test]
fn an_option_that_does_not_fit_the_protocol_is_refused_by_name() {
    let node = verifier(json!({}));
    for (options, cause) in [
        (json!({"didMethod": "peer:4"}), "didMethod cannot go with out-of-band/2.0"),
        (json!({"protocol": "didexchange/1.1", "serviceForm": "string"}), "serviceForm"),
        (json!({"protocol": "didexchange/1.1", "rotate": false}), "rotate"),
        (json!({"protocol": "didexchange/1.1", "accept": []}), "accept must have"),
        (json!({"protocol": "connections/1.0", "didMethod": "peer:2"}), "didMethod"),
        (
            json!({"protocol": "connections/1.0", "definitionId": "adult", "attachRequest": true}),
            "attachRequest",
        ),
        (json!({"protocol": "didexchange/2.0"}), "not supported"),
    ] {
        node.post("/v1/invitations", options).refused(400, cause);
    }
    let offered = Aries::plain(&node).invitation(Protocol::DidExchange11);
    let with = |name: &str, value: Value| {
        let mut invitation = offered.clone();
        invitation[name] = value;
        json!({"invitation": invitation})
    };
    for (options, status, cause) in [
        (json!({"invitation": offered, "protocol": "connections/1.0"}), 400, "does not offer"),
        (json!({"invitation": offered, "protocol": "out-of-band/2.0"}), 400, "does not offer"),
        (
            json!({"url": node.invite(json!({}))["url"], "reuse": true}),
            400,
            "reuse cannot go with DIDComm v2",
        ),
        (
            with("handshake_protocols", json!(["https://example.org/shake/1.0"])),
            400,
            "shake/1.0` is not supported",
        ),
        (with("accept", json!(["didcomm/v9"])), 400, "`didcomm/v9` is not supported"),
        (with("services", json!([])), 400, "malformed: it has no service"),
        (with("~timing", json!({"expires_time": "2020-01-01 00:00Z"})), 409, "expired"),
    ] {
        node.post(CONNECTIONS, options).refused(status, cause);
    }
    assert!(node.list(CONNECTIONS, "").is_empty());
}

#[test]
fn an_envelope_is_never_shared_with_a_key_that_the_peer_lists_beside_its_own() {
    let node = Node::start();
    let (wallet, victim) = (Aries::plain(&node), Aries::plain(&node));
    let mut invitation = wallet.invitation(Protocol::DidExchange11);
    invitation["services"][0]["recipientKeys"] =
        json!([wallet.invitation_key.did(), victim.invitation_key.did()]);
    node.post(CONNECTIONS, json!({"invitation": invitation})).is(201);
    let envelope: Value = serde_json::from_str(&wallet.inbox.next().body).unwrap();
    let protected = nuncio_did::encoding::from_base64url(text(&envelope["protected"])).unwrap();
    assert_eq!(
        serde_json::from_slice::<Value>(&protected).unwrap()["recipients"]
            .as_array()
            .unwrap()
            .len(),
        1
    );
}

#[test]
fn the_invitations_key_is_no_way_into_the_connection() {
    let node = Node::start();
    let (mut wallet, invitation) = (Aries::plain(&node), invite(&node, json!({})));
    wallet.connect(&invitation);
    wallet.request(&invitation);
    wallet.try_send(&v1_note("hello")).refused(403, "no connection");
}

#[test]
fn a_responder_cannot_give_a_did_that_is_someone_elses() {
    let node = Node::start();
    let (mut wallet, bank) = (Aries::plain(&node), Aries::plain(&node));
    let connection = node
        .post(CONNECTIONS, json!({"invitation": wallet.invitation(Protocol::DidExchange11)}))
        .is(201);
    let own = std::mem::replace(&mut wallet.identity, bank.identity.clone());
    let response = wallet.respond(&wallet.invitation_key.clone());
    wallet.identity = own;
    wallet.send(&response);
    node.get(&path(&connection, "?waitFor=active")).refused(409, "not sent with a key of the DID");
}

#[test]
fn a_response_from_the_invitations_key_needs_the_return_route_and_speaks_for_no_did() {
    let node = Node::start();
    for (return_route, status) in [(false, 409), (true, 200)] {
        let mut wallet = Aries::plain(&node);
        let invitation = wallet.invitation(Protocol::DidExchange11);
        let connection = node
            .post(CONNECTIONS, json!({"invitation": invitation, "returnRoute": return_route}))
            .is(201);
        let response = wallet.respond(&wallet.invitation_key.clone());
        wallet.identity = wallet.invitation_key.clone();
        wallet.send(&response);
        node.get(&path(&connection, "?waitFor=active")).is(status);
        wallet.try_send(&v1_note("hello")).refused(403, "no connection");
    }
}

#[test]
fn a_key_that_an_inviter_only_listed_does_not_make_its_connection_reusable() {
    let node = Node::start();
    let (mut impostor, bank) =
        (Aries::new(&node, Method::Peer4, Profile::Rfc587), Aries::plain(&node));
    let mut invitation = impostor.invitation(Protocol::DidExchange11);
    invitation["services"][0]["recipientKeys"] =
        json!([bank.invitation_key.did(), impostor.invitation_key.did()]);
    let theirs = node.post(CONNECTIONS, json!({"invitation": invitation})).is(201);
    let response = impostor.respond(&impostor.invitation_key.clone());
    impostor.send(&response);
    active(&node, &theirs);
    let real = json!({"invitation": bank.invitation(Protocol::DidExchange11), "reuse": true});
    assert_ne!(node.post(CONNECTIONS, real).is(201)["id"], theirs["id"]);
}

#[test]
fn a_legacy_request_to_a_public_did_keeps_to_the_open_invitation() {
    let node = Node::start();
    let public = node.post("/v1/dids", json!({"method": "peer:4"})).is(201);
    let invitation = node
        .invite(json!({"protocol": "connections/1.0", "did": public["did"], "autoAccept": false}));
    let mut wallet = Aries::new(&node, Method::Unqualified, Profile::Rfc19);
    let (_, request) = wallet.request(&invitation);
    wallet.send(&Message { thid: None, pthid: None, ..request });
    let made = wallet.connection(&node);
    assert_eq!((&made["state"], &made["invitationId"]), (&json!("requested"), &invitation["id"]));
}

#[test]
fn the_first_form_of_did_exchange_is_taken_as_invitee() {
    let node = Node::start();
    let mut wallet = Aries::new(&node, Method::Unqualified, Profile::Rfc19);
    let mut invitation = wallet.invitation(Protocol::Connections10);
    invitation["@type"] = "did:sov:BzCbsNYhMrjHiqZDTUASHg;spec/didexchange/1.0/invitation".into();
    invitation["~timing"] = json!({"expires_time": "2999-12-31 23:59:59+0100"});
    let connection = node.post(CONNECTIONS, json!({"invitation": invitation})).is(201);
    let request = wallet.receive();
    assert!(
        text(&request.to_json()["@type"]).starts_with("did:sov:")
            && request.kind.ends_with("/didexchange/1.0/request")
    );
    let party = nuncio_machines::handshake::Request::parse(&request, 64).unwrap().party;
    let nested = Message {
        body: json!({"connection": {"did": party.did, "did_doc": party.document}}),
        ..request
    };
    let response = wallet.respond_to(&nested, &wallet.invitation_key.clone());
    assert!(response.body["connection~sig"].is_object());
    wallet.send(&response);
    active(&node, &connection);
}
