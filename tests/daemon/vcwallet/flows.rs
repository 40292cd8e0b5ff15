//! Connecting, presenting and being issued to.

use super::*;
use crate::mediation::{hidden, mediate, mediator};

const PROTOCOLS: [&str; 2] = ["out-of-band/2.0", "didexchange/1.1"];

fn thread(message: &Value) -> &Value {
    message.get("thid").unwrap_or(&message["~thread"]["thid"])
}

#[test]
fn a_presentation_is_proposed_made_and_reviewed() {
    let (node, verifier) = (Node::start(), verifier(json!({})));
    let user = User::new(&node, "ana");
    let did = user.hold(30);
    for (protocol, approved) in PROTOCOLS.into_iter().zip([true, false]) {
        let invitation = verifier.invite(json!({"definitionId": "adult", "protocol": protocol}));
        let asking =
            json!({"invitation": invitation["invitation"], "connectOptions": {"myLabel": "Ana"}});
        let request =
            user.call("propose-presentation", asking).is(200)["presentationRequest"].take();
        let attached =
            request.get("attachments").unwrap_or(&request["request_presentations~attach"]);
        let asked = &attached[0]["data"]["json"];
        let found =
            user.query("PresentationExchange", asked["presentation_definition"].clone()).is(200);
        let options = json!({"controller": did, "challenge": asked["options"]["challenge"], "domain": asked["options"]["domain"]});
        let mut answer = user
            .call("prove", json!({"presentation": found["results"][0], "proofOptions": options}))
            .is(200);
        answer["threadID"] = thread(&request).clone();
        assert_eq!(user.call("present-proof", answer.clone()).is(200)["status"], "PENDING");
        refused(user.call("present-proof", answer), 409, "state");

        let wait = |time| {
            user.call("present-proof", json!({"threadID": thread(&request), "waitForDone": true, "WaitForDoneTimeout": time}))
        };
        let submission = verifier.wait_for(SUBMISSIONS, "status:pending");
        assert_eq!(refused(wait(SECOND / 10), 409, "no result has come"), 12003);
        verifier
            .review(text(&submission["id"]), json!({"approved": approved, "reason": "why"}))
            .is(200);
        let result = wait(60 * SECOND).is(200);
        assert_eq!(result["status"], if approved { "OK" } else { "FAIL" });
        assert!(approved || text(&result["reason"]).contains("why"));
    }
    assert!(verifier.list("/v1/connections", "").iter().all(|one| one["theirLabel"] == "Ana"));
}

#[test]
fn a_credential_is_proposed_requested_and_stored() {
    let (node, issuer) = (Node::start(), Node::start());
    let user = User::new(&node, "ana");
    for (index, protocol) in PROTOCOLS.into_iter().enumerate() {
        let mut offer = issuing(&issuer, "Ed25519Signature2018", V1, &Value::Null);
        offer["credential"]["credentialSubject"].as_object_mut().unwrap().shift_remove("id");
        offer["redirectUrl"] = json!("https://a.example/done");
        let invitation = issuer.invite(json!({"offer": offer, "protocol": protocol}));
        let offered =
            user.call("propose-credential", json!({"invitation": invitation["shortUrl"]})).is(200);
        let did = user.new_did();
        let mut request = user.call("prove", json!({"proofOptions": {"controller": did}})).is(200);
        (request["threadID"], request["waitForDone"]) =
            (thread(&offered["offerCredential"]).clone(), json!(true));
        let result = user.call("request-credential", request).is(200);
        assert_eq!([&result["status"], &result["url"]], ["OK", "https://a.example/done"]);
        assert_eq!(user.all("credential")[index]["credentialSubject"]["id"], did);
    }
}

#[test]
fn an_application_is_made_and_its_manifest_resolved() {
    let (node, issuer) = (Node::start(), Node::start());
    let (user, stored) = (
        User::new(&node, "ana"),
        crate::manifests::manifest(&issuer, "library", definition("adult")),
    );
    issuer.put("/v1/manifests", stored.clone()).is(201);
    let did = user.hold(30);
    for signs_itself in [false, true] {
        let invitation = issuer.invite(json!({"offer": {"manifestId": "library"}}));
        let offered = user
            .call("propose-credential", json!({"invitation": invitation["invitation"]}))
            .is(200);
        let mut request = json!({});
        if signs_itself {
            let mut found =
                user.query("PresentationExchange", definition("adult")).is(200)["results"][0]
                    .take();
            found["credential_application"] = json!({"id": new_id(), "manifest_id": "library"});
            let mut options =
                offered["offerCredential"]["attachments"][0]["data"]["json"]["options"].clone();
            (options["controller"], options["proofFormat"]) =
                (did.clone(), json!("ExternalJWTProofFormat"));
            request =
                user.call("prove", json!({"presentation": found, "proofOptions": options})).is(200);
        }
        request["threadID"] = offered["threadID"].clone();
        user.call("request-credential", request).is(200);
        issuer
            .review(
                text(&issuer.wait_for(SUBMISSIONS, "status:pending")["id"]),
                json!({"approved": true}),
            )
            .is(200);
        let result = user.call(
            "request-credential",
            json!({"threadID": offered["threadID"], "waitForDone": true}),
        );
        assert_eq!(result.is(200)["status"], "OK");
    }
    let held = user.call("getall", json!({"contentType": "credential"})).is(200);
    let card = held["contents"].as_object().unwrap().keys().nth(1).unwrap();
    let asked = json!({"manifest": stored["credential_manifest"], "credentialID": card, "descriptorID": "card"});
    assert_eq!(
        user.call("resolve-credential-manifest", asked).is(200)["resolved"][0]["properties"][0]["value"],
        NAME
    );
}

#[test]
fn envelopes_for_a_closed_wallet_wait_bounded_until_it_opens() {
    let (mut node, peer) =
        (Node::with_config("[wallets]\nqueue_messages = 2"), verifier(json!({})));
    let user = User::new(&node, "ana");
    user.call("connect", json!({"invitation": peer.invite(json!({}))["invitation"]})).is(200);
    let connection = peer.wait_for("/v1/connections", "")["id"].take();
    peer.post(&format!("/v1/connections/{}/ping", text(&connection)), json!({})).is(200);
    until("an empty queue", || {
        (node.get("/vcwallet/profile/ana").json["waiting"] == 0).then_some(())
    });
    user.close();
    for _ in 0..3 {
        peer.post(
            "/v1/presentations/requests",
            json!({"definitionId": "adult", "connectionId": connection}),
        )
        .is(201);
    }
    until("the refusal", || {
        peer.get("/v1/deliveries").text().contains("queue is full").then_some(())
    });
    node.restart();
    assert_eq!(node.get("/vcwallet/profile/ana").is(200)["waiting"], 2);

    let user = User::open(&node, "ana", json!({}));
    let pending = until("all three", || {
        user.call("pending", json!({})).is(200)["pending"]
            .as_array()
            .filter(|all| all.len() == 3)
            .cloned()
    });
    user.call("decline", json!({"threadID": pending[0]["threadID"], "reason": "no"})).is(200);
    user.close();
    peer.wait_for("/v1/exchanges", "state=abandoned");

    let user = User::open(&node, "ana", json!({}));
    let id = user.all("connection")[0]["id"].take();
    user.call("remove", json!({"contentType": "connection", "contentID": id})).is(200);
    peer.wait_for("/v1/connections", "state=ended");
}

#[test]
fn an_envelope_that_waits_too_long_is_dropped_with_an_event() {
    let (node, peer) = (Node::with_config("[wallets]\nqueue_age = \"2s\""), Node::start());
    let user = User::new(&node, "ana");
    user.call("connect", json!({"invitation": peer.invite(json!({}))["invitation"]})).is(200);
    let connection = peer.wait_for("/v1/connections", "")["id"].take();
    user.close();
    peer.post(
        &format!("/v1/connections/{}/messages", text(&connection)),
        json!({"content": "late"}),
    )
    .is(201);
    node.wait_for("/v1/events", "type=envelope.expired");
}

#[test]
fn each_wait_has_its_timeout_and_a_connection_can_be_reused() {
    let (node, peer) = (Node::start(), Node::start());
    let user = User::new(&node, "ana");
    let held_back = peer.invite(json!({"protocol": "didexchange/1.1", "autoAccept": false}));
    refused(
        user.call("connect", json!({"invitation": held_back["invitation"], "timeout": SECOND / 5})),
        409,
        "still `requested`",
    );
    for (route, cause) in
        [("propose-presentation", "no request"), ("propose-credential", "no offer")]
    {
        refused(
            user.call(
                route,
                json!({"invitation": peer.invite(json!({}))["invitation"], "timeout": SECOND / 5}),
            ),
            409,
            cause,
        );
    }
    peer.wait_for("/v1/exchanges", "state=proposal-received AND role=issuer");
    let invitation =
        peer.invite(json!({"protocol": "didexchange/1.1", "multiUse": true}))["invitation"].take();
    let connect = |mut options: Value| {
        options["invitation"] = invitation.clone();
        user.call("connect", options)
    };
    let first = connect(json!({})).is(200);
    assert_eq!(connect(json!({"reuseAnyConnection": true})).is(200), first);
    refused(connect(json!({"reuseConnection": "did:example:other"})), 400, "reuseConnection");
    refused(connect(json!({"routerConnections": ["queue"]})), 400, "no mediator");
    refused(connect(json!({"timeout": 601 * SECOND})), 400, "ten minutes");
    refused(
        user.call("propose-credential", json!({"invitation": invitation, "from": "did:example:a"})),
        400,
        "`from`",
    );
}

#[test]
fn a_wallet_is_reached_through_the_agents_mediator() {
    let (node, mediator, verifier) = (hidden(), mediator(), verifier(json!({})));
    let router = mediate(&node, &mediator.invite(json!({})), json!({"default": false}));
    let user = User::new(&node, "ana");
    user.hold(30);
    for protocol in PROTOCOLS {
        let invitation = verifier.invite(json!({"definitionId": "adult", "protocol": protocol}));
        let asking = json!({"invitation": invitation["invitation"], "connectOptions": {"routerConnections": [router]}});
        let asked = user.call("propose-presentation", asking).is(200);
        user.call("present-proof", json!({"threadID": asked["threadID"]})).is(200);
    }
    until("both submissions", || (verifier.list(SUBMISSIONS, "").len() == 2).then_some(()));
    node.delete("/v1/profiles/ana").is(204);
    until("an empty list", || {
        (mediator.list("/v1/mailboxes", "")[0]["recipients"] == 0).then_some(())
    });
}

#[test]
fn a_result_that_came_in_time_counts_however_late_the_wallet_opens() {
    let (node, verifier) =
        (Node::with_config("[timeouts]\nexchange = \"4s\"\nreview = \"1s\""), verifier(json!({})));
    let user = User::new(&node, "ana");
    user.hold(30);
    let invitation = verifier.invite(json!({"definitionId": "adult"}));
    let thread = json!({"threadID": user.call("propose-presentation", json!({"invitation": invitation["invitation"]})).is(200)["threadID"]});
    user.call("present-proof", thread.clone()).is(200);
    let deadline = now() + 6;
    user.close();
    verifier
        .review(text(&verifier.wait_for(SUBMISSIONS, "")["id"]), json!({"approved": true}))
        .is(200);
    until("the deadline", || {
        (now() > deadline && verifier.list("/v1/deliveries", "").is_empty()).then_some(())
    });
    let user = User::open(&node, "ana", json!({}));
    let status = until("the end", || {
        Some(user.call("present-proof", thread.clone()).is(200)["status"].take())
            .filter(|status| status != "PENDING")
    });
    assert_eq!(status, "OK");
}
