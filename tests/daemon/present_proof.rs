//! Present-proof 3.0, as verifier and as holder.

use nuncio_envelope::{Attachment, Message};
use serde_json::{Value, json};

use crate::support::*;

const EXCHANGES: &str = "/v1/exchanges";

fn states(exchange: &Value) -> Vec<&str> {
    exchange["history"].as_array().unwrap().iter().map(|turn| text(&turn["state"])).collect()
}

/// A holder that has connected to `verifier`, with the verifier's id of the connection.
fn holder_of(verifier: &Node) -> (Node, String, String) {
    let holder = Node::start();
    let (ours, theirs) = holder.connect(verifier, json!({}));
    (holder, ours, theirs)
}

fn request(verifier: &Node, body: Value) -> Value {
    verifier.post("/v1/presentations/requests", body).is(201)
}

#[test]
fn the_verifier_answers_pending_and_then_the_verdict_on_one_thread() {
    let node = verifier(json!({}));
    let (mut peer, request) = asked(&node);
    assert_eq!(
        request.attachments[0].format.as_deref(),
        Some("dif/presentation-exchange/definitions@v1.0")
    );
    assert_eq!(request.attachments[0].data["json"]["presentation_definition"], definition("adult"));
    let draft = Draft::new().for_request(&request);
    peer.send(Peer::presentation(&request, &draft.token()));

    let (ack, submission) = (peer.receive(), node.wait_for(SUBMISSIONS, ""));
    let operation = json!({"id": format!("presentations/submissions/{}", text(&submission["id"])), "done": false});
    assert_eq!(
        (ack.thread(), &ack.body),
        (request.thread(), &json!({"status": "PENDING", "operation": operation}))
    );
    assert_ne!(submission["id"], draft.id());
    node.review(text(&submission["id"]), json!({"approved": true})).is(200);
    let verdict = peer.receive();
    assert_eq!((verdict.thread(), &verdict.body), (request.thread(), &json!({"status": "OK"})));
    assert_eq!(
        states(&node.wait_for(EXCHANGES, "")),
        ["proposal-received", "request-sent", "pending-review", "verified"]
    );
}

#[test]
fn a_denial_carries_the_reason_and_pending_ack_can_be_withheld() {
    let node = verifier(json!({"pendingAck": false}));
    let (mut peer, request) = asked(&node);
    peer.send(Peer::presentation(&request, &Draft::new().for_request(&request).token()));
    node.decide(
        &node.wait_for(EXCHANGES, "awaiting:operator"),
        "decline",
        json!({"reason": "not today"}),
    )
    .is(200);
    let first = peer.receive();
    assert_eq!(
        (problem(&first), &first.body["args"], first.pthid.as_deref()),
        ("e.p.req.denied", &json!(["not today"]), Some(request.thread()))
    );
    assert_eq!(node.wait_for(SUBMISSIONS, "")["status"], "DENIED");
}

#[test]
fn a_failed_presentation_gets_a_fixed_code_and_the_operator_the_detail() {
    let node = verifier(json!({}));
    let (_, elsewhere) = asked(&node);
    let mut reports = Vec::new();
    for name in ["constraints", "challenge", "domain", "presentation_format"] {
        let (mut peer, request) = asked(&node);
        let token = match name {
            "constraints" => Draft::by(did_key(), 17).for_request(&request).token(),
            "challenge" => Draft::new().for_request(&elsewhere).token(),
            "domain" => Draft::new()
                .for_request(&request)
                .with("/aud", json!("https://elsewhere.example"))
                .token(),
            _ => "no token".into(),
        };
        reports.push(peer.ask(Peer::presentation(&request, &token)).body);
        assert_eq!(failed(&node.wait_for(EXCHANGES, "state:rejected")), [name]);
        let retry =
            peer.ask(Peer::presentation(&request, &Draft::new().for_request(&request).token()));
        assert_eq!(problem(&retry), "e.m.req.unexpected");
    }
    assert!(reports.iter().all(|body| *body == json!({"code": "e.p.trust.verification-failed", "comment": "The presentation did not verify."})));
    assert_eq!(
        (
            node.list(SUBMISSIONS, "").len(),
            node.list("/v1/presentations/failures", "definition_id=adult").len()
        ),
        (0, 4)
    );
}

#[test]
fn a_thread_belongs_to_its_connection() {
    let node = verifier(json!({}));
    let ((_owner, request), mut other) = (asked(&node), Peer::connected(&node));
    let intrusion =
        other.ask(Peer::presentation(&request, &Draft::new().for_request(&request).token()));
    assert_eq!(problem(&intrusion), "e.m.req.unexpected");
    other.send(Message {
        pthid: request.thid.clone(),
        ..Message::new(format!("{PRESENT_PROOF}/problem-report"), json!({"code": "e.p.x"}))
    });
    assert_eq!(node.wait_for(EXCHANGES, "")["state"], "request-sent");
}

#[test]
fn an_attached_request_is_answered_with_or_without_pthid() {
    let node = verifier(json!({}));
    for names_invitation in [true, false] {
        let invitation = node.invite(json!({"definitionId": "adult", "attachRequest": true}));
        let request =
            Message::try_from(invitation["invitation"]["attachments"][0]["data"]["json"].clone())
                .unwrap();
        let answer = |mut peer: Peer| {
            let answer = Peer::presentation(&request, &Draft::new().for_request(&request).token());
            peer.ask(if names_invitation { peer.first(answer) } else { answer })
        };
        assert_eq!(answer(Peer::scanning(&node, &invitation)).body["status"], "PENDING");
        assert_eq!(problem(&answer(Peer::scanning(&node, &invitation))), "e.p.req.invitation-used");
    }
}

#[test]
fn sunet_is_answered_in_kind_and_needs_allow_unchallenged() {
    for allowed in [true, false] {
        let node = verifier(json!({"allowUnchallenged": allowed}));
        let mut peer = Peer::scanning(&node, &node.invite(json!({"definitionId": "adult"})));
        let request = peer.ask(peer.first(Message::new(
            format!("{PRESENT_PROOF}/propose-presentation"),
            json!({"proposals~attach": []}),
        )));
        assert_eq!(
            request.body["request_presentations~attach"][0]["data"]["json"],
            definition("adult")
        );

        let attachment =
            json!({"@id": "p", "format": "w3c/vp@v2.0", "data": {"json": Draft::new().token()}});
        let presentation = Message::new(
            format!("{PRESENT_PROOF}/presentation"),
            json!({"presentations~attach": [attachment]}),
        );
        let answer = peer.ask(Message { thid: Some(request.id.clone()), ..presentation });
        assert_eq!(answer.thread(), request.id);
        if allowed {
            assert_eq!(check(&node.wait_for(SUBMISSIONS, ""), "challenge"), "skipped");
        } else {
            assert_eq!(answer.kind, format!("{PRESENT_PROOF}/problem-report"));
            assert!(
                text(&node.wait_for(EXCHANGES, "state:rejected")["reason"])
                    .contains("allowUnchallenged")
            );
        }
    }
}

#[test]
fn allow_unchallenged_does_not_loosen_a_dialect_that_has_a_challenge() {
    let node = verifier(json!({"allowUnchallenged": true}));
    let (mut peer, request) = asked(&node);
    assert_eq!(
        problem(&peer.ask(Peer::presentation(&request, &Draft::new().token()))),
        "e.p.trust.verification-failed"
    );
}

#[test]
fn the_holder_shows_the_domain_discloses_only_on_accept_and_hears_each_verdict() {
    let (verifier, holder) = (verifier(json!({"allowUnchallenged": true})), Node::start());
    let adult = hold(&holder, 30);
    hold(&holder, 12);
    for (round, options) in [
        json!({"definitionId": "adult"}),
        json!({"definitionId": "adult", "attachRequest": true}),
        json!({}),
    ]
    .into_iter()
    .enumerate()
    {
        let (_, connection) = holder.connect(&verifier, options);
        if round == 2 {
            request(
                &verifier,
                json!({"definitionId": "adult", "connectionId": connection, "dialect": "sunet"}),
            );
        }
        let exchange = holder.wait_for(EXCHANGES, "awaiting:operator");
        assert_eq!(
            exchange["request"]["domain"].as_str(),
            (round < 2).then_some(&*verifier.public.url)
        );
        assert_eq!(
            holder.get(&format!("{EXCHANGES}/{}/disclosure", text(&exchange["id"]))).is(200)["credentialIds"],
            json!([adult["id"]])
        );
        assert_eq!(verifier.list(SUBMISSIONS, "").len(), round);

        holder.decide(&exchange, "accept", json!({})).is(200);
        let operation = holder.wait_for(EXCHANGES, "state:pending-review")["operationId"].take();
        let id = text(&operation).rsplit('/').next().unwrap();
        let state = match round {
            0 => (verifier.review(id, json!({"approved": true})).is(200), "verified").1,
            1 => {
                (verifier.review(id, json!({"approved": false, "reason": "no"})).is(200), "denied")
                    .1
            }
            _ => {
                (
                    verifier
                        .put(&format!("/v1/operations/cancel/{}", text(&operation)), json!({}))
                        .is(200),
                    "cancelled",
                )
                    .1
            }
        };
        let ended = holder.wait_for(EXCHANGES, &format!("state:{state}"));
        assert_eq!((&ended["awaiting"], ended["reason"] == "no"), (&json!("none"), round == 1));
        holder.decide(&exchange, "accept", json!({})).is(409);
    }
}

#[test]
fn a_holder_without_a_match_is_told_which_field_fails_and_can_counter() {
    let verifier = verifier(json!({}));
    let (holder, _, connection) = holder_of(&verifier);
    hold(&holder, 12);
    request(&verifier, json!({"definitionId": "adult", "connectionId": connection}));
    let exchange = holder.wait_for(EXCHANGES, "awaiting:operator");
    holder
        .decide(&exchange, "accept", json!({}))
        .refused(409, "field `age`: 12 is less than the minimum of 18");

    let weaker = json!({"id": "adult", "input_descriptors": [{"id": "any", "constraints": {}}]});
    holder
        .decide(
            &exchange,
            "counter",
            json!({"presentation_definition": weaker, "comment": "only this"}),
        )
        .is(200);
    let proposal = verifier.wait_for(EXCHANGES, "awaiting:operator");
    assert_eq!(proposal["proposal"]["comment"], "only this");
    verifier.decide(&proposal, "counter", json!({"definitionId": "adult"})).is(200);
    holder
        .decide(
            &holder.wait_for(EXCHANGES, "awaiting:operator"),
            "counter",
            json!({"presentation_definition": weaker}),
        )
        .is(200);
    verifier
        .decide(&verifier.wait_for(EXCHANGES, "awaiting:operator"), "accept", json!({}))
        .is(200);
    holder.decide(&holder.wait_for(EXCHANGES, "awaiting:operator"), "accept", json!({})).is(200);
    assert_ne!(
        verifier.wait_for(SUBMISSIONS, "")["definitionId"],
        "adult",
        "a peer's definition passed for ours"
    );
}

#[test]
fn either_side_declines_with_a_reason_and_a_holder_can_withdraw() {
    let verifier = verifier(json!({}));
    let (holder, ours, theirs) = holder_of(&verifier);
    holder.post("/v1/presentations/proposals", json!({"connectionId": ours})).is(201);
    let proposal = verifier.wait_for(EXCHANGES, "state:proposal_received");
    verifier.decide(&proposal, "accept", json!({})).refused(400, "definitionId");
    assert_eq!(
        verifier.decide(&proposal, "decline", json!({"reason": "busy"})).is(200)["state"],
        "declined"
    );
    assert_eq!(holder.wait_for(EXCHANGES, "state:abandoned")["reason"], "busy");

    hold(&holder, 30);
    let made = request(&verifier, json!({"definitionId": "adult", "connectionId": theirs}));
    holder.decide(&holder.wait_for(EXCHANGES, "awaiting:operator"), "accept", json!({})).is(200);
    holder
        .decide(
            &holder.wait_for(EXCHANGES, "state:pending-review"),
            "decline",
            json!({"reason": "on reflection"}),
        )
        .is(200);
    verifier.wait_for(SUBMISSIONS, "status:cancelled");
    assert_eq!(
        verifier.get(&format!("{EXCHANGES}/{}", text(&made["id"]))).is(200)["reason"],
        "on reflection"
    );
}

#[test]
fn a_configured_rule_presents_to_just_that_verifier() {
    let verifier = verifier(json!({}));
    let did = verifier.post("/v1/dids", json!({"method": "web"})).is(201)["did"].take();
    let holder = Node::with_config(&format!("[holder]\nauto_present_to = [{did}]"));
    hold(&holder, 30);
    holder.connect(&verifier, json!({"definitionId": "adult"}));
    holder.wait_for(EXCHANGES, "state:request-received");
    holder.connect(&verifier, json!({"definitionId": "adult", "did": did}));
    holder.wait_for(EXCHANGES, "state:pending-review");
    assert_eq!(verifier.list(SUBMISSIONS, "").len(), 1);
}

#[test]
fn an_agent_presents_to_itself() {
    let node = verifier(json!({}));
    hold(&node, 30);
    node.post(
        "/v1/connections",
        json!({"url": node.invite(json!({"definitionId": "adult"}))["url"]}),
    )
    .is(201);
    node.decide(
        &node.wait_for(EXCHANGES, "role:holder AND awaiting:operator"),
        "accept",
        json!({}),
    )
    .is(200);
    node.decide(
        &node.wait_for(EXCHANGES, "role:verifier AND state:pending-review"),
        "accept",
        json!({}),
    )
    .is(200);
    node.wait_for(EXCHANGES, "role:holder AND state:verified");
}

#[test]
fn a_request_in_a_format_that_we_lack_is_refused_by_name() {
    let node = Node::start();
    let attachments = vec![Attachment::json(json!({})).with_format("hlindy/proof-req@v2.0")];
    let report = Peer::connected(&node).ask(Message {
        attachments,
        ..Message::new(format!("{PRESENT_PROOF}/request-presentation"), json!({}))
    });
    assert!(text(&report.body["args"][0]).contains("hlindy/proof-req@v2.0"));
    assert!(node.list(EXCHANGES, "").is_empty());
}

#[test]
fn an_unanswered_request_and_an_unreviewed_submission_time_out() {
    let node = verifier_with("[timeouts]\nexchange = \"1s\"", json!({}));
    let mut silent =
        Peer::scanning(&node, &node.invite(json!({"definitionId": "adult", "multiUse": true})));
    let challenge = request(&node, json!({"definitionId": "adult"}));
    silent.propose();
    assert_eq!(problem(&silent.receive()), "e.p.req.time");
    node.wait_for(EXCHANGES, "state:expired");
    node.submit(&Draft::new().answering(&challenge).token()).refused(400, "expired");

    let node = verifier_with("[timeouts]\nreview = \"1s\"", json!({}));
    let (mut waiting, id) = pending(&node);
    assert_eq!(problem(&waiting.receive()), "e.p.req.time");
    node.review(&id, json!({"approved": true})).refused(409, "expired");
    assert_eq!(
        node.wait_for("/v1/operations", "done:true")["result"],
        json!({"error": "the review timed out"})
    );
}

#[test]
fn a_connected_wallet_answers_a_second_attached_request_from_the_same_did() {
    let node = verifier(json!({}));
    let did = node.post("/v1/dids", json!({"method": "peer:2"})).is(201)["did"].take();
    let invite = || {
        node.invite(
            json!({"definitionId": "adult", "attachRequest": true, "did": did, "rotate": false}),
        )
    };
    let invitations = [invite(), invite()];
    let mut peer = Peer::scanning(&node, &invitations[0]);
    for invitation in invitations {
        let request =
            Message::try_from(invitation["invitation"]["attachments"][0]["data"]["json"].clone())
                .unwrap();
        assert_eq!(
            peer.ask(Peer::presentation(&request, &Draft::new().for_request(&request).token()))
                .body["status"],
            "PENDING"
        );
    }
    assert_eq!(
        (node.list("/v1/invitations", "status:used").len(), node.list("/v1/connections", "").len()),
        (2, 1)
    );
}
