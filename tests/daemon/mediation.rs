//! The agent as a mediator's client, and as a peer that has no endpoint.

use serde_json::{Value, json};

use crate::support::*;

/// Nothing listens at this URL, so whatever arrives was picked up.
pub fn hidden() -> Node {
    let url = format!("http://127.0.0.1:{}", free_port());
    Node::with_config(&format!("public_url = \"{url}\"\n[mediation]\npoll = \"300ms\""))
}

pub fn mediator() -> Node {
    Node::with_config("mediator = true\n[mediation]\npoll = \"300ms\"")
}

/// Returns the id of an active connection.
fn join(node: &Node, invitation: &Value, via: Option<&str>) -> String {
    let made = node.post("/v1/connections", json!({"url": invitation["url"], "via": via})).is(201);
    node.get(&format!("/v1/connections/{}?waitFor=active", text(&made["id"]))).is(200);
    text(&made["id"]).to_owned()
}

pub fn mediate(client: &Node, invitation: &Value, mut options: Value) -> String {
    let id = join(client, invitation, Some("queue"));
    options["connectionId"] = id.as_str().into();
    client.post("/v1/mediators", options).is(201);
    client.wait_for("/v1/mediators", "state=granted");
    id
}

/// A ping has a time limit, and a note has none.
fn converse(node: &Node, id: &str, peer: &Node) {
    let pass = |from: &Node, id: &str, to: &Node| {
        let content = new_id();
        from.post(&format!("/v1/connections/{id}/messages"), json!({"content": content})).is(201);
        until("the note", || {
            to.list("/v1/connections", "").into_iter().find(|connection| {
                let path = format!("/v1/connections/{}/messages", text(&connection["id"]));
                to.get(&path).text().contains(&content)
            })
        })
    };
    pass(peer, text(&pass(node, id, peer)["id"]), node);
}

#[test]
fn the_verdict_reaches_a_holder_after_it_and_its_mediator_were_killed() {
    let (mut holder, mut mediator, verifier) = (hidden(), mediator(), verifier(json!({})));
    hold(&holder, 30);
    mediate(&holder, &mediator.invite(json!({})), json!({}));
    join(&holder, &verifier.invite(json!({"definitionId": "adult"})), None);
    holder
        .decide(&holder.wait_for("/v1/exchanges", "awaiting=operator"), "accept", json!({}))
        .is(200);
    holder.wait_for("/v1/exchanges", "state=pending-review");
    let holds = |count: usize| {
        until("the mailbox", || {
            mediator.list("/v1/mailboxes", "").pop().filter(|it| it["messages"] == count)
        })
    };
    holds(0);

    holder.kill();
    let submission = verifier.wait_for(SUBMISSIONS, "status=pending");
    verifier
        .review(text(&submission["id"]), json!({"approved": false, "reason": "too tall"}))
        .is(200);
    holds(1);
    mediator.kill();
    holder.restart();
    mediator.restart();
    let ended = holder.wait_for("/v1/exchanges", "awaiting=none");
    assert_eq!((text(&ended["state"]), text(&ended["reason"])), ("denied", "too tall"));
}

#[test]
fn a_hidden_agent_invites_and_joins_in_every_protocol() {
    let (client, mediator, peer) = (hidden(), mediator(), Node::start());
    mediate(&client, &mediator.invite(json!({})), json!({"protocol": "coordinate-mediation/2.0"}));
    for protocol in ["out-of-band/2.0", "didexchange/1.1", "didexchange/1.0", "connections/1.0"] {
        let options = json!({"protocol": protocol});
        converse(&client, &join(&client, &peer.invite(options.clone()), None), &peer);
        converse(&peer, &join(&peer, &client.invite(options), None), &client);
    }
    let did = client.post("/v1/dids", json!({"method": "peer:4"})).is(201);
    for protocol in ["out-of-band/2.0", "didexchange/1.1"] {
        let made =
            peer.post("/v1/connections", json!({"did": did["did"], "protocol": protocol})).is(201);
        peer.get(&format!("/v1/connections/{}?waitFor=active", text(&made["id"]))).is(200);
        converse(&peer, text(&made["id"]), &client);
    }
}

#[test]
fn an_aries_client_polls_and_cannot_route_v2() {
    let (client, mediator, peer) = (hidden(), mediator(), Node::start());
    let aries = json!({"protocol": "didexchange/1.1"});
    mediate(&client, &mediator.invite(aries.clone()), json!({"pickup": "poll"}));
    converse(&client, &join(&client, &peer.invite(aries), None), &peer);
    client.post("/v1/invitations", json!({})).refused(400, "no DIDComm v2 forwards");
    client.invite(json!({"via": "direct"}));
}

#[test]
fn the_list_follows_rotations_endings_and_leaving() {
    let (client, mediator, peer) = (hidden(), mediator(), Node::start());
    let via = mediate(&client, &mediator.invite(json!({})), json!({"default": false}));
    let listed = |count: usize| {
        until("the list", || {
            mediator.list("/v1/mailboxes", "").pop().filter(|it| it["recipients"] == count)
        })
    };
    client.invite(json!({}));
    assert!(client.list("/v1/registrations", "").is_empty());
    let id = join(&client, &peer.invite(json!({})), Some(&via));
    converse(&client, &id, &peer);
    client.post(&format!("/v1/connections/{id}/rotate"), json!({})).is(200);
    converse(&client, &id, &peer);
    listed(2);
    client.delete(&format!("/v1/connections/{id}")).is(204);
    listed(0);

    client.invite(json!({"via": via}));
    listed(1);
    client.delete(&format!("/v1/mediators/{via}")).is(204);
    listed(0);
    client.post("/v1/invitations", json!({"via": via})).refused(400, "no mediator");
}

#[test]
fn a_message_follows_a_chain_of_mediators() {
    let (client, inner, outer, peer) = (hidden(), mediator(), mediator(), Node::start());
    mediate(&inner, &outer.invite(json!({})), json!({}));
    mediate(&client, &inner.invite(json!({"via": "direct"})), json!({}));
    for protocol in ["out-of-band/2.0", "didexchange/1.1"] {
        converse(&peer, &join(&peer, &client.invite(json!({"protocol": protocol})), None), &client);
    }
    let metrics = outer.get("/metrics").text();
    assert!(metrics.contains("outcome=\"forwarded\""), "{metrics}");
}

#[test]
fn a_hidden_agent_collects_from_its_peer_and_hears_a_late_decision() {
    let (client, peer) = (hidden(), Node::start());
    let id = join(&client, &peer.invite(json!({})), Some("queue"));
    converse(&client, &id, &peer);
    for (decision, state) in [("decline", "state=denied"), ("accept", "state=granted")] {
        client.post("/v1/mediators", json!({"connectionId": id})).is(201);
        client.post("/v1/invitations", json!({"via": id})).refused(409, "not granted");
        peer.decide(&peer.wait_for("/v1/exchanges", "awaiting=operator"), decision, json!({}))
            .is(200);
        client.wait_for("/v1/mediators", state);
    }
    client.post("/v1/invitations", json!({"via": "queue"})).refused(400, "only for a connection");
}

#[test]
fn a_reply_for_a_mediated_did_is_posted_and_not_returned_to_the_mediator() {
    let (mediator, client) = (Node::with_config("mediator = true"), Node::start());
    let (id, _) = client.connect(&mediator, json!({}));
    client.post("/v1/mediators", json!({"connectionId": id, "pickup": "off"})).is(201);
    client.wait_for("/v1/mediators", "state:granted");
    let mut peer = Peer::scanning(&client, &client.invite(json!({})));
    let mut ping = peer.first(Peer::ping());
    ping.headers.insert("return_route".into(), "all".into());
    peer.send(ping);
    assert!(peer.receive().kind.ends_with("/ping-response"));
}

#[test]
fn envelopes_that_cannot_be_taken_yet_hold_up_no_other_and_are_not_lost() {
    use nuncio_did::method::{Keys, web};
    let (node, mediator, host) = (hidden(), mediator(), Inbox::start());
    mediate(&node, &mediator.invite(json!({})), json!({"pickup": "poll"}));
    let invitation = node.invite(json!({"multiUse": true, "rotate": false}));
    let did = text(&invitation["invitation"]["from"]);
    node.wait_for("/v1/registrations", "state=granted");
    let router = text(&node.list("/v1/mediators", "")[0]["routingDid"]).to_owned();
    let send = |peer: &Peer| {
        let hops = [(router.as_str(), &nuncio_did::resolve_local(&router).unwrap())];
        peer.post(
            &nuncio_envelope::forward(peer.seal(peer.first(Peer::note("x"))), did, &hops).unwrap(),
        )
        .is(202);
    };
    let (mut late, prompt) =
        (Peer::scanning(&mediator, &invitation), Peer::scanning(&mediator, &invitation));
    let name = format!("did:web:{}", host.url[7..].replace(':', "%3A"));
    late.identity =
        web::create(&name, Keys::generate(nuncio_did::KeyType::Ed25519).unwrap(), &late.inbox.url)
            .unwrap()
            .into();
    host.answer(Answer::Status(503));
    (0..33).for_each(|_| send(&late));
    send(&prompt);
    node.wait_for("/v1/events", "type=message.received");
    assert!(host.requests() < 33, "those behind the first were tried before it was taken");
    host.answer(Answer::Body(late.identity.document().json().to_string()));
    until("all of them", || {
        (node.list("/v1/events", "type=message.received").len() == 34).then_some(())
    });
}

#[test]
fn a_mediator_is_asked_again_until_it_answers_and_its_refusal_is_shown() {
    let node = Node::with_config("[mediation]\npoll = \"200ms\"");
    let mut peer = Peer::connected(&node);
    node.post(
        "/v1/mediators",
        json!({"connectionId": peer.connection(&node)["id"], "pickup": "off"}),
    )
    .is(201);
    let request = peer.receive();
    let answer = |to: &nuncio_envelope::Message, name: &str, body| nuncio_envelope::Message {
        thid: Some(to.id.clone()),
        ..coordinate(name, body)
    };
    peer.send(answer(&request, "3.0/mediate-grant", json!({"routing_did": [peer.identity.did()]})));
    node.invite(json!({}));
    let (lost, again) = (peer.receive(), peer.receive());
    assert!(lost.body == again.body && lost.id != again.id);
    let mut change = again.body["updates"][0].clone();
    change["result"] = json!("server_error");
    peer.send(answer(&again, "3.0/recipient-update-response", json!({"updated": [change]})));
    let again = peer.receive();
    assert_eq!(node.list("/v1/registrations", "")[0]["state"], "requested");
    change["result"] = json!("client_error");
    peer.send(answer(&again, "3.0/recipient-update-response", json!({"updated": [change]})));
    assert!(
        text(&node.list("/v1/mediators", "")[0]["reason"]).contains("refused to take messages")
    );

    peer.send(Peer::ping());
    let pong = until("the answer", || {
        Some(peer.receive()).filter(|one| one.kind.ends_with("ping-response"))
    });
    assert_eq!((lost.header("return_route"), pong.header("return_route")), (Some("all"), None));
}

#[test]
fn a_used_invitations_did_leaves_the_list_once_no_connection_has_it() {
    let url = format!("http://127.0.0.1:{}", free_port());
    let node = Node::with_config(&format!(
        "public_url = \"{url}\"\n[mediation]\npoll = \"300ms\"\n[retention]\nfinished = \"1s\""
    ));
    let (mediator, peer) = (mediator(), Node::start());
    mediate(&node, &mediator.invite(json!({})), json!({}));
    let mut ids = Vec::new();
    for rotate in [false, true] {
        let invitation = node.invite(json!({"rotate": rotate}));
        until("the registration", || {
            node.list("/v1/registrations", "state=requested").is_empty().then_some(())
        });
        ids.push(join(&peer, &invitation, None));
        converse(&peer, &ids[ids.len() - 1], &node);
        converse(&peer, &ids[ids.len() - 1], &node);
    }
    until("the purge", || (node.list("/v1/invitations", "").len() == 1).then_some(()));
    assert_eq!(node.list("/v1/registrations", "").len(), 2);
    for id in ids {
        peer.post(&format!("/v1/connections/{id}/ping"), json!({})).is(200);
    }
}
