//! The documents that others publish, did:web documents and status lists: what they may say, how
//! they are cached, and which of their failures pass.

use std::io::Read;

use nuncio_credentials::status::{Kind, StatusList};
use nuncio_credentials::{Timestamp, issue};
use nuncio_did::Identity;
use serde_json::{Value, json};

use crate::support::*;

/// Serves the document of `did`, with `more` in each of its keys.
fn publish_with(host: &Inbox, did: &Identity, more: Value) {
    let mut document = did.document().json().clone();
    for method in document["verificationMethod"].as_array_mut().unwrap() {
        method.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    }
    let name = did.did().rsplit(':').next().unwrap();
    host.answer_at(&format!("/{name}/did.json"), Answer::Body(document.to_string()));
}

fn publish(host: &Inbox, did: &Identity) {
    publish_with(host, did, json!({}));
}

fn by(issuer: &Identity) -> String {
    Draft::by(issuer.clone(), 21).token()
}

fn signed_list(list: &StatusList, by: &Identity) -> String {
    let [from, until] = [-5, 600].map(|seconds| Timestamp::from_seconds(now() + seconds));
    issue(&list.encode(by.did(), from, until), by).unwrap()
}

fn pointing_to(list: &StatusList, issuer: &Identity, index: u64) -> Draft {
    let mut entry = list.entry(0).unwrap().to_json();
    entry["statusListIndex"] = index.to_string().into();
    Draft::by(issuer.clone(), 21).reissued(|payload| payload["vc"]["credentialStatus"] = entry)
}

fn revocations(host: &Inbox) -> StatusList {
    StatusList::new(Kind::StatusList2021, &host.url, Some("revocation")).unwrap()
}

#[test]
fn a_key_that_is_revoked_expired_or_someone_elses_verifies_nothing() {
    let (node, host) = (verifier(json!({})), Inbox::start());
    let marks = [
        (json!({"revoked": "2020-01-01T00:00:00Z"}), "was revoked at 2020"),
        (json!({"expires": "2020-01-01T00:00:00Z"}), "expired at 2020"),
        (json!({"revoked": "soon"}), "marks it `revoked`"),
        (json!({"controller": "did:example:other"}), "its controller is `did:example:other`"),
        (json!({"controller": {"id": "did:example:other"}}), "its controller is"),
    ];
    for (index, (mark, cause)) in marks.into_iter().enumerate() {
        let did = web_did(&host, &format!("party{index}"));
        publish_with(&host, &did, mark);
        assert_eq!(failed(&node.submit(&by(&did)).refused(400, cause)), ["credential_signature"]);

        let mut draft =
            Draft::new().with("/iss", did.did().into()).with("/vp/holder", did.did().into());
        draft.holder = did.clone();
        assert_eq!(
            failed(&node.submit(&draft.token()).refused(400, cause)),
            ["presentation_signature"]
        );

        let mut peer = Peer::scanning(&node, &node.invite(json!({})));
        peer.identity = did.into();
        let answer = peer.try_send(peer.first(Peer::ping()));
        assert!(answer.status >= 400 && answer.text().contains(cause), "{}", answer.text());
    }
    let later = web_did(&host, "later");
    publish_with(&host, &later, json!({"expires": "2999-01-01T00:00:00Z", "revoked": null}));
    node.submit(&by(&later)).is(201);
}

#[test]
fn a_key_that_is_revoked_during_the_review_stops_the_approval() {
    let (node, host) = (verifier(json!({})), Inbox::start());
    let draft = Draft::by(web_did(&host, "issuer"), 21);
    publish(&host, &draft.issuer);
    node.submit(&draft.token()).is(201);
    publish_with(&host, &draft.issuer, json!({"revoked": "2020-01-01T00:00:00Z"}));
    let approve = || node.review(draft.id(), json!({"approved": true}));
    assert_eq!(failed(&approve().refused(409, "was revoked")), ["credential_signature"]);
    publish(&host, &draft.issuer);
    approve().is(200);
}

#[test]
fn a_new_key_is_fetched_before_a_final_no_but_not_for_every_forgery() {
    let (node, host) = (verifier(json!({})), Inbox::start());
    let [old, new, forger] = [(); 3].map(|()| web_did(&host, "issuer"));
    publish(&host, &old);
    node.submit(&by(&old)).is(201);
    publish(&host, &new);
    node.submit(&by(&new)).is(201);
    assert_eq!(host.requests(), 2);
    for _ in 0..20 {
        node.submit(&by(&forger)).refused(400, "the signature does not verify");
    }
    assert!(host.requests() < 12, "{} fetches", host.requests());
}

#[test]
fn a_peers_new_key_is_fetched_too() {
    let (node, host) = (Node::start(), Inbox::start());
    for _ in 0..2 {
        let mut peer = Peer::scanning(&node, &node.invite(json!({})));
        peer.identity = web_did(&host, "peer").into();
        publish(&host, &peer.identity);
        peer.send(peer.first(Peer::ping()));
    }
}

#[test]
fn cache_control_shortens_how_long_a_document_is_kept() {
    let (node, host) = (verifier(json!({})), Inbox::start());
    for (name, headers, fetches) in [
        ("a", "cache-control: public, max-age=600", 1),
        ("b", "cache-control: no-store", 2),
        ("c", "cache-control: max-age=60\r\nage: 60", 2),
    ] {
        let (issuer, before) = (web_did(&host, name), host.requests());
        host.answer(Answer::With(headers, issuer.document().json().to_string().into()));
        (0..2).for_each(|_| drop(node.submit(&by(&issuer)).is(201)));
        assert_eq!(host.requests() - before, fetches, "{headers}");
    }
}

#[test]
fn a_404_is_an_outage_until_it_has_lasted() {
    let (node, host) = (verifier(json!({})), Inbox::start());
    let (issuer, list) = (web_did(&host, "issuer"), revocations(&host));
    let (peer, request) = asked(&node);
    let token = pointing_to(&list, &issuer, 1).for_request(&request).token();
    let envelope = peer.seal(Peer::presentation(&request, &token));
    host.answer(Answer::Status(404));
    peer.post(&envelope).is(503);
    publish(&host, &issuer);
    peer.post(&envelope).is(503);
    host.answer(Answer::Body(signed_list(&list, &issuer)));
    peer.post(&envelope).is(202);
    assert_eq!(node.list(SUBMISSIONS, "status=pending").len(), 1);

    let (node, gone) =
        (verifier_with("[trust]\nmissing_grace = \"2s\"", json!({})), web_did(&host, "gone"));
    host.answer(Answer::Status(404));
    node.submit(&by(&gone)).refused(400, "at the moment");
    until("a final no", || {
        node.submit(&by(&gone)).text().contains("trust.missing_grace").then_some(())
    });
}

#[test]
fn a_verdict_outlasts_a_404_of_the_peers_document() {
    let (mut node, host) = (verifier(json!({})), Inbox::start());
    let mut peer = Peer::scanning(&node, &node.invite(json!({})));
    peer.identity = web_did(&host, "peer").into();
    publish(&host, &peer.identity);
    peer.send(peer.first(Peer::note("hello")));
    let messages = peer.path(&node, "/messages");
    host.answer_at("/peer/did.json", Answer::Status(404));
    node.restart();
    node.post(&messages, json!({"content": "approved"}));
    let tried = |one: &Value| one["attempts"].as_u64() > Some(0);
    let waiting = until("an attempt", || node.list("/v1/deliveries", "").into_iter().find(tried));
    assert_eq!(waiting["state"], "pending", "{waiting}");
    publish(&host, &peer.identity);
    assert!(!host.next().body.is_empty());
}

#[test]
fn a_list_is_read_however_its_host_wraps_it() {
    let (node, issuer) = (verifier(json!({})), did_key());
    let gzip = |text: String| {
        let mut packed = Vec::new();
        flate2::read::GzEncoder::new(text.as_bytes(), Default::default())
            .read_to_end(&mut packed)
            .unwrap();
        Answer::With("content-encoding: gzip", packed)
    };
    let wrapped = |token| {
        Answer::Body(json!({"id": "1", "credential": {}, "credentialJwt": token}).to_string())
    };
    for answer in [&gzip as &dyn Fn(String) -> Answer, &wrapped] {
        let host = Inbox::start();
        let mut list = revocations(&host);
        list.set(2, 1).unwrap();
        host.answer(answer(signed_list(&list, &issuer)));
        node.submit(&pointing_to(&list, &issuer, 1).token()).is(201);
        node.submit(&pointing_to(&list, &issuer, 2).token()).refused(400, "revoked");
    }
    let host = Inbox::start();
    host.answer(gzip("A".repeat(9 << 20)));
    node.submit(&pointing_to(&revocations(&host), &issuer, 1).token()).refused(400, "larger than");
}

#[test]
fn a_list_that_has_grown_is_fetched_again() {
    let (node, host, issuer) = (verifier(json!({})), Inbox::start(), did_key());
    let list = revocations(&host);
    host.answer(Answer::Body(signed_list(&list, &issuer)));
    node.submit(&pointing_to(&list, &issuer, 1).token()).is(201);
    // Two gzip members, one after the other, inflate to a list of twice the length.
    let mut grown =
        list.encode(issuer.did(), Timestamp::from_seconds(0), Timestamp::from_seconds(now() + 600));
    let packed =
        nuncio_did::encoding::from_base64url(text(&grown["credentialSubject"]["encodedList"]))
            .unwrap();
    grown["credentialSubject"]["encodedList"] =
        nuncio_did::encoding::base64url(packed.repeat(2)).into();
    host.answer(Answer::Body(issue(&grown, &issuer).unwrap()));
    node.submit(&pointing_to(&list, &issuer, 200_000).token()).is(201);
    assert_eq!(host.requests(), 2);
}

#[test]
fn a_list_of_a_service_counts_if_the_issuers_record_names_it() {
    let (node, host, issuer, service) = (verifier(json!({})), Inbox::start(), did_key(), did_key());
    let list = revocations(&host);
    host.answer(Answer::Body(signed_list(&list, &service)));
    let submit = || node.submit(&pointing_to(&list, &issuer, 1).token());
    let name = |signers: Value| {
        node.put(
            "/v1/issuers/club",
            json!({"name": "Club", "dids": [issuer.did()], "statusSigners": signers}),
        )
    };
    submit().refused(400, "statusSigners");
    name(json!([service.did()])).is(201);
    submit().is(201);
    name(json!([])).is(200);
    submit().refused(400, "statusSigners");
}
