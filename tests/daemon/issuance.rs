//! Issue-credential, in both roles.

use nuncio_envelope::{Attachment, Message};
use serde_json::{Value, json};

use crate::support::*;

const EXCHANGES: &str = "/v1/exchanges";
const OFFERS: &str = "/v1/credentials/offers";
const PROTOCOL: &str = "https://didcomm.org/issue-credential/3.0";

/// Waits for the other side's exchange on the thread of `ours` to reach `state`.
#[track_caller]
fn reaches(node: &Node, connection: &str, state: &str) -> Value {
    let filter = format!("connection_id={connection} (role:issuer OR role:holder)");
    until(state, || node.list(EXCHANGES, &filter).pop().filter(|one| one["state"] == state))
}

fn on(connection: &str, mut body: Value) -> Value {
    body["connectionId"] = connection.into();
    body
}

/// A credential to offer, whose subject is the holder's to name.
fn open_offer(issuer: &Node, form: &str) -> Value {
    let mut offer = issuing(issuer, form, V1, &Value::Null);
    offer["credential"]["credentialSubject"].as_object_mut().unwrap().remove("id");
    offer
}

fn pair(protocol: &str) -> (Node, Node, String, String) {
    let (issuer, holder) = (Node::start(), Node::start());
    let (held, issued) = holder.connect(&issuer, json!({"protocol": protocol}));
    issuer.get(&format!("/v1/connections/{issued}?waitFor=active")).is(200);
    (issuer, holder, issued, held)
}

fn attached(message: &Message) -> Value {
    message.attachments[0].content(64).unwrap()
}

fn with(message: Message, format: &str, content: Value) -> Message {
    Message { attachments: vec![Attachment::json(content).with_format(format)], ..message }
}

#[test]
fn every_format_is_issued_in_every_dialect_and_can_be_presented() {
    let (issuer, holder, issued, held) = pair("didexchange/1.1");
    issuer.put(DEFINITIONS, definition("adult")).is(201);
    let forms = [
        "jwt_vc",
        "vc+jwt",
        "vc+sd-jwt",
        "dc+sd-jwt",
        "Ed25519Signature2018",
        "eddsa-rdfc-2022",
        "ecdsa-sd-2023",
        "bbs-2023",
    ];
    let dialects = ["aries", "waci", "sunet", "afgo"].into_iter().cycle();
    let cases = forms.into_iter().zip(dialects).chain([
        ("jwt_vc", "identus"),
        ("jwt_vc", "aries"),
        ("Ed25519Signature2020", "sunet"),
    ]);
    for (form, dialect) in cases {
        let mut offer = on(&issued, open_offer(&issuer, form));
        (offer["dialect"], offer["revocable"]) = (dialect.into(), (form != "bbs-2023").into());
        issuer.post(OFFERS, offer).is(201);
        let offered = reaches(&holder, &held, "offer-received");
        assert_eq!(offered["dialect"], dialect);
        holder.decide(&offered, "accept", json!({"names": [form]})).is(200);
        let done = until(form, || {
            Some(holder.get(&format!("{EXCHANGES}/{}", text(&offered["id"]))).is(200))
                .filter(|one| one["awaiting"] == "none")
        });
        assert_eq!(done["state"], "done", "{form} in {dialect}: {}", done["reason"]);
        reaches(&issuer, &issued, if dialect == "identus" { "issued" } else { "done" });
        let id = &done["credentialIds"][0];
        assert_eq!(holder.get(&format!("/v1/credentials/{}", text(id))).is(200)["name"], form);
        if !form.contains("sd-jwt") {
            assert_eq!(
                taken(&issuer, presenting(&holder, &json!({"held": id})))["fields"]["age"],
                21
            );
        }
    }
}

#[test]
fn the_two_sides_negotiate_and_the_holder_has_the_last_word() {
    let (issuer, holder, issued, held) = pair("out-of-band/2.0");
    let (mut wanted, mut offered) =
        (open_offer(&issuer, "jwt_vc"), open_offer(&issuer, "eddsa-jcs-2022"));
    holder.post("/v1/credentials/proposals", on(&held, json!({"comment": "anything"}))).is(201);
    let proposal = reaches(&issuer, &issued, "proposal-received");
    issuer.decide(&proposal, "accept", json!({})).refused(400, "counter with one");
    offered["revocable"] = true.into();
    issuer.decide(&proposal, "counter", offered).is(200);
    wanted["credential"]["credentialSubject"]["age"] = 22.into();
    holder.decide(&reaches(&holder, &held, "offer-received"), "counter", wanted).is(200);
    issuer.decide(&reaches(&issuer, &issued, "proposal-received"), "accept", json!({})).is(200);

    let mine = own_did(&holder, "P-256");
    holder
        .decide(
            &reaches(&holder, &held, "offer-received"),
            "accept",
            json!({"myDid": mine, "confirm": true}),
        )
        .is(200);
    let received = reaches(&holder, &held, "credential-received");
    assert_eq!(received["terms"]["credential"]["credentialSubject"]["id"], mine);
    assert_eq!(verdict(&holder, &received["credentials"][0])["verified"], true);
    holder.decide(&received, "accept", json!({"store": false})).is(200);
    reaches(&issuer, &issued, "done");
    assert!(holder.list("/v1/credentials", "").is_empty());
    assert_eq!(issuer.list("/v1/credentials/issued", "").len(), 1, "it is still revocable");
}

#[test]
fn each_step_can_be_declined_with_a_reason() {
    let (issuer, holder, issued, held) = pair("connections/1.0");
    let credential = open_offer(&issuer, "jwt_vc");
    let heard = |node: &Node, connection: &str, reason: &str| {
        until(reason, || {
            Some(reaches(node, connection, "abandoned")).filter(|one| one["reason"] == reason)
        })
    };
    for (route, state) in [("proposals", "proposal-received"), ("requests", "request-received")] {
        holder.post(&format!("/v1/credentials/{route}"), on(&held, credential.clone())).is(201);
        let refusal = json!({"reason": route, "redirectUrl": "https://a.example/sorry"});
        issuer.decide(&reaches(&issuer, &issued, state), "decline", refusal).is(200);
        assert_eq!(
            heard(&holder, &held, route)["redirect"],
            json!({"status": "FAIL", "url": "https://a.example/sorry"})
        );
    }
    issuer.post(OFFERS, on(&issued, credential.clone())).is(201);
    holder
        .decide(&reaches(&holder, &held, "offer-received"), "decline", json!({"reason": "offer"}))
        .is(200);
    heard(&issuer, &issued, "offer");

    let mut request = on(&held, credential);
    request["confirm"] = true.into();
    holder.post("/v1/credentials/requests", request).is(201);
    issuer.decide(&reaches(&issuer, &issued, "request-received"), "accept", json!({})).is(200);
    holder
        .decide(
            &reaches(&holder, &held, "credential-received"),
            "decline",
            json!({"reason": "credential"}),
        )
        .is(200);
    heard(&issuer, &issued, "credential");
    assert!(holder.list("/v1/credentials", "").is_empty());
}

#[test]
fn an_invitation_carries_an_offer_in_each_protocol() {
    let (issuer, holder) = (Node::start(), Node::start());
    let mut offer = open_offer(&issuer, "jwt_vc");
    offer["redirectUrl"] = "https://a.example/welcome".into();
    for protocol in ["out-of-band/2.0", "didexchange/1.1"] {
        for attach in [false, true] {
            let (held, issued) = holder.connect(
                &issuer,
                json!({"protocol": protocol, "offer": offer, "attachRequest": attach}),
            );
            holder.decide(&reaches(&holder, &held, "offer-received"), "accept", json!({})).is(200);
            assert_eq!(
                reaches(&holder, &held, "done")["redirect"]["url"],
                "https://a.example/welcome"
            );
            reaches(&issuer, &issued, "done");
        }
    }
    assert_eq!(holder.list("/v1/credentials", "").len(), 4);
    offer["credential"]["issuer"] = did_key().did().into();
    issuer.post("/v1/invitations", json!({"offer": offer})).refused(400, "does not hold the keys");
}

#[test]
fn a_replay_a_restart_and_a_second_proposal_issue_nothing_more() {
    let mut node = Node::start();
    let invitation = node.invite(json!({"offer": open_offer(&node, "jwt_vc")}));
    assert_eq!(invitation["invitation"]["body"]["goal_code"], "streamlined-vc");
    let mut peer = Peer::scanning(&node, &invitation);
    let propose =
        |peer: &Peer| peer.first(Message::new(format!("{PROTOCOL}/propose-credential"), json!({})));
    let offer = peer.ask(propose(&peer));
    let request = || {
        with(
            offer.reply(format!("{PROTOCOL}/request-credential"), json!({})),
            "jwt/credential-offer@v1.0",
            attached(&offer),
        )
    };
    let envelope = peer.seal(request());
    race(8, |_| peer.post(&envelope).is(202));
    assert!(peer.receive().kind.ends_with("/issue-credential"));
    node.restart();
    peer.post(&envelope).is(202);
    assert_eq!(problem(&peer.ask(request())), "e.m.req.unexpected");
    peer.send(propose(&peer));
    peer.send(Message::new("https://atalaprism.io/mercury/connections/1.0/request", json!({})));
    assert!(node.list(EXCHANGES, "state:offer-sent").is_empty());
    assert_eq!(node.list(EXCHANGES, "state:proposal-received").len(), 1);
    assert_eq!(node.list("/v1/events", "type=credential.issued").len(), 1);
}

#[test]
fn a_request_for_more_than_was_offered_waits_for_the_operator() {
    let node = Node::start();
    let mut peer = Peer::connected(&node);
    node.post(OFFERS, on(text(&peer.connection(&node)["id"]), open_offer(&node, "jwt_vc"))).is(201);
    let offer = peer.receive();
    let mut more = attached(&offer);
    more["credential"]["credentialSubject"]["age"] = 99.into();
    peer.send(with(
        offer.reply(format!("{PROTOCOL}/request-credential"), json!({})),
        "jwt/credential-offer@v1.0",
        more,
    ));
    assert_eq!(
        node.list(EXCHANGES, "awaiting:operator")[0]["terms"]["credential"]["credentialSubject"]["age"],
        99
    );
    assert!(node.list("/v1/events", "type=credential.issued").is_empty());
}

#[test]
fn a_credential_that_is_false_or_not_what_was_offered_is_not_stored() {
    let (node, issuer) = (Node::start(), did_key());
    let mut peer = Peer::connected(&node);
    let offered = json!({"@context": [V1], "type": ["VerifiableCredential"], "issuer": issuer.did(), "issuanceDate": "2020-01-01T00:00:00Z", "credentialSubject": {"age": 30}});
    for (cause, age, forged) in [
        ("not what was offered: its `credentialSubject`", 13, false),
        ("does not verify", 30, true),
    ] {
        peer.send(with(
            Message::new(format!("{PROTOCOL}/offer-credential"), json!({})),
            "jwt/credential-offer@v1.0",
            json!({"credential": offered}),
        ));
        let exchange = node
            .decide(&node.wait_for(EXCHANGES, "awaiting:operator"), "accept", json!({}))
            .is(200);
        let request = peer.receive();
        let mut credential = attached(&request)["credential"].take();
        credential["credentialSubject"]["age"] = age.into();
        let mut token = nuncio_credentials::issue(&credential, &issuer).unwrap();
        if forged {
            token.replace_range(token.len() - 12..token.len() - 4, "AAAAAAAA");
        }
        let issue = with(
            request.reply(format!("{PROTOCOL}/issue-credential"), json!({})),
            "jwt/vc@v1.0",
            token.into(),
        );
        assert_eq!(problem(&peer.ask(issue)), "e.p.trust.credential-refused");
        let ended = node.get(&format!("{EXCHANGES}/{}", text(&exchange["id"]))).is(200);
        assert!(ended["state"] == "rejected" && text(&ended["reason"]).contains(cause), "{ended}");
    }
    assert!(node.list("/v1/credentials", "").is_empty());
}

#[test]
fn an_identus_holder_must_prove_its_did_for_this_offer() {
    let node = Node::start();
    let (mut peer, holder) = (Peer::connected(&node), did_key());
    for (flaw, kind) in [
        (Some("nonce"), "/problem-report"),
        (Some("aud"), "/problem-report"),
        (None, "/issue-credential"),
    ] {
        let mut offer = on(text(&peer.connection(&node)["id"]), open_offer(&node, "jwt_vc"));
        offer["dialect"] = "identus".into();
        node.post(OFFERS, offer).is(201);
        let offer = peer.receive();
        let options = &attached(&offer)["options"];
        let mut claims = json!({"iss": holder.did(), "nonce": options["challenge"], "aud": [options["domain"]], "vp": {"type": ["VerifiablePresentation"]}});
        flaw.into_iter().for_each(|name| claims[name] = "another".into());
        let request = offer.reply(format!("{PROTOCOL}/request-credential"), json!({}));
        assert!(
            peer.ask(with(request, "prism/jwt", sign(&claims, &holder).into()))
                .kind
                .ends_with(kind)
        );
    }
}

#[test]
fn presentations_cross_in_the_afgo_and_identus_dialects() {
    let (verifier, holder) = (verifier(json!({})), Node::start());
    hold(&holder, 30);
    let (held, asking) = holder.connect(&verifier, json!({}));
    let ask = |dialect: &str| {
        verifier.post(
            "/v1/presentations/requests",
            json!({"definitionId": "adult", "connectionId": asking, "dialect": dialect}),
        )
    };
    ask("identus-pe").refused(400, "allowUnchallenged");
    verifier
        .put(&format!("{DEFINITIONS}/adult/policy"), json!({"allowUnchallenged": true}))
        .is(200);
    for dialect in ["afgo", "identus", "identus-pe"] {
        ask(dialect).is(201);
        let request = reaches(&holder, &held, "request-received");
        assert_eq!(request["dialect"], dialect);
        holder.decide(&request, "accept", json!({})).is(200);
        let submission = verifier.wait_for(SUBMISSIONS, "status:pending");
        verifier.review(text(&submission["id"]), json!({"approved": true})).is(200);
        reaches(&holder, &held, "verified");
    }
}

#[test]
fn two_credentials_that_were_taken_with_default_options_are_presented_together() {
    let (issuer, holder, issued, held) = pair("didexchange/1.1");
    for (form, claim) in [("jwt_vc", "boat"), ("eddsa-rdfc-2022", "oars")] {
        let mut offer = open_offer(&issuer, form);
        offer["credential"]["credentialSubject"][claim] = json!(1);
        issuer.post(OFFERS, on(&issued, offer)).is(201);
        holder.decide(&reaches(&holder, &held, "offer-received"), "accept", json!({})).is(200);
        reaches(&holder, &held, "done");
    }
    let asking = |claim: &str| json!({"id": claim, "constraints": {"fields": [{"path": [format!("$.credentialSubject.{claim}")]}]}});
    let both = json!({"id": "both", "input_descriptors": [asking("boat"), asking("oars")]});
    issuer.put(DEFINITIONS, both.clone()).is(201);
    let made =
        holder.post("/v1/presentations/create", json!({"presentation_definition": both})).is(200);
    assert_eq!(taken(&issuer, made)["credentials"].as_array().unwrap().len(), 2);
}
