//! The outbound client's rules, tried on loopback listeners of the test's own.

use serde_json::json;

use crate::support::*;

/// An agent whose public URL is not loopback may not contact loopback. That URL is never used.
const PUBLIC: &str = "public_url = \"https://agent.invalid\"\n";

fn resolve(node: &Node, did: &str) -> Response {
    node.get(&format!("/v1/dids/{}", encoded(did)))
}

#[test]
fn no_peer_supplied_url_reaches_an_address_that_is_not_allowed() {
    let (node, host) = (verifier_with(PUBLIC, json!({})), Inbox::start());
    let by_name = host.url.replace("127.0.0.1", "localhost");
    for url in [&host.url, &by_name] {
        node.post("/v1/connections", json!({"url": url})).refused(400, "--allow-outbound");
        node.put(SUBMISSIONS, json!({"presentationJwt": Draft::new().token(), "callbackUrl": url}))
            .refused(400, "--allow-outbound");
    }
    resolve(&node, web_did(&host, "a").did()).refused(404, "--allow-outbound");
    let peer = Peer::scanning(&node, &node.invite(json!({})));
    peer.send(peer.first(Peer::ping()));
    until("a refused delivery", || {
        node.list("/v1/deliveries", "")[0]["lastError"]
            .as_str()?
            .contains("--allow-outbound")
            .then_some(())
    });
    assert_eq!((host.requests(), peer.inbox.requests()), (0, 0));
}

#[test]
fn a_listed_host_is_reached_but_its_redirects_are_checked_again() {
    let (node, allowed, other) = (
        Node::with_config(&format!("{PUBLIC}allow_outbound = [\"localhost\"]")),
        Inbox::start(),
        Inbox::start(),
    );
    let link = json!({"url": allowed.url.replace("127.0.0.1", "localhost")});
    allowed.answer(Answer::Redirect(other.url.clone()));
    node.post("/v1/invitations/parse", link.clone()).refused(400, "--allow-outbound");
    assert_eq!((allowed.requests(), other.requests()), (1, 0));
    allowed.answer(Answer::Redirect("/again".into()));
    node.post("/v1/invitations/parse", link).refused(400, "redirects more than 5 times");
}

#[test]
fn did_web_is_cached_and_bounded_in_size_and_time() {
    let (node, host) = (Node::with_config("[timeouts]\nrequest = \"2s\""), Inbox::start());
    let known = web_did(&host, "known");
    host.answer(Answer::Body(known.document().json().to_string()));
    for _ in 0..2 {
        assert_eq!(&resolve(&node, known.did()).is(200)["didDocument"], known.document().json());
    }
    assert_eq!(host.requests(), 1);

    let other = web_did(&host, "other");
    for (answer, status, cause) in [
        (Answer::Body(known.document().json().to_string()), 400, "another `id`"),
        (Answer::Body(" ".repeat(200_000)), 404, "larger than"),
        (Answer::Status(404), 404, "404"),
        (Answer::Hang, 400, "timeouts.request"),
    ] {
        host.answer(answer);
        resolve(&node, other.did()).refused(status, cause);
    }
}

#[test]
fn an_issuer_that_is_down_defers_a_presentation_and_does_not_reject_it() {
    let (node, host) = (verifier(json!({})), Inbox::start());
    let ((peer, request), issuer) = (asked(&node), web_did(&host, "issuer"));
    let envelope = peer.seal(Peer::presentation(
        &request,
        &Draft::by(issuer.clone(), 21).for_request(&request).token(),
    ));
    host.answer(Answer::Status(502));
    peer.post(&envelope).refused(503, "at the moment");
    host.answer(Answer::Body(issuer.document().json().to_string()));
    peer.post(&envelope).is(202);
    assert_eq!(node.list(SUBMISSIONS, "status:pending").len(), 1);
}

#[test]
fn an_issuer_that_is_down_is_not_waited_for_when_it_is_not_trusted() {
    let (node, host) = (verifier(json!({"trustedIssuers": [did_key().did()]})), Inbox::start());
    host.answer(Answer::Status(502));
    let (mut peer, request) = asked(&node);
    let token = Draft::by(web_did(&host, "issuer"), 21).for_request(&request).token();
    assert_eq!(
        problem(&peer.ask(Peer::presentation(&request, &token))),
        "e.p.trust.verification-failed"
    );
    assert!(failed(&node.wait_for("/v1/presentations/failures", "")).contains(&"trusted_issuers"));
}
