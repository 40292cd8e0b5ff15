//! Status lists: hosting our own, and checking those of others.

use nuncio_credentials::Timestamp;
use nuncio_credentials::status::{Kind, StatusList};
use nuncio_did::Identity;
use serde_json::{Value, json};

use crate::support::*;

const NO_CACHE: &str = "[trust]\nstatus_cache = \"0s\"";

fn revocable(issuer: &Node, holder: &Node, form: &str, model: &str) -> Value {
    let mut request = issuing(issuer, form, model, &own_did(holder, "Ed25519"));
    request["revocable"] = json!(true);
    give(issuer, holder, request)
}

/// A presentation whose credential has its status in a list at `host`, and that list.
fn pointing_at(host: &Inbox) -> (Draft, StatusList) {
    let list = StatusList::new(Kind::Token, &host.url, None).unwrap();
    let draft = Draft::new();
    let vc = json!({"@context": [V2], "type": ["VerifiableCredential"], "credentialSubject": {"age": 21, "name": NAME}});
    let payload = json!({"iss": draft.issuer.did(), "sub": draft.holder.did(), "vc": vc, "status": list.entry(3).unwrap().to_json()});
    let credential = sign(&payload, &draft.issuer);
    (draft.with("/vp/verifiableCredential/0", credential.into()), list)
}

fn served(list: &StatusList, named: &Identity, signer: &Identity, lifetime: i64) -> Answer {
    let payload = list.encode(
        named.did(),
        Timestamp::from_seconds(now() - 500),
        Timestamp::from_seconds(now() + lifetime),
    );
    Answer::Body(nuncio_credentials::issue_status_token(payload, signer).unwrap())
}

#[test]
fn each_kind_of_list_suspends_reinstates_and_revokes() {
    let (mut issuer, other) = (Node::start(), Node::with_config(NO_CACHE));
    let forms = [
        ("jwt_vc", V1),
        ("vc+jwt", V2),
        ("dc+sd-jwt", V2),
        ("Ed25519Signature2018", V1),
        ("ecdsa-sd-2023", V2),
        ("bbs-2023", V1),
    ];
    let all = forms.map(|(form, model)| revocable(&issuer, &other, form, model));
    for issued in &all {
        for (status, expected) in
            [("suspended", "failed"), ("active", "passed"), ("revoked", "failed")]
        {
            set_status(&issuer, issued, status).is(200);
            for node in [&issuer, &other] {
                let verdict = verdict(node, &issued["credential"]);
                assert_eq!(check(&verdict, "credential_status"), expected, "{verdict}");
                assert!(
                    expected == "passed"
                        || verdict.to_string().contains(&format!("has {status} it"))
                );
            }
        }
        set_status(&issuer, issued, "active").refused(409, "cannot be undone");
    }
    issuer.restart();
    assert_eq!(failed(&verdict(&other, &all[0]["credential"])), ["credential_status"]);
    assert_eq!(issuer.list("/v1/credentials/issued", "status:revoked").len(), all.len());
}

#[test]
fn credentials_of_one_issuer_share_a_list_but_never_a_place() {
    let node = Node::start();
    let mut request = issuing(&node, "jwt_vc", V1, &json!("did:example:a"));
    request["revocable"] = json!(true);
    let issued = race(8, |_| node.post("/v1/credentials/issue", request.clone()).is(201));
    set_status(&node, &issued[0], "revoked").is(200);
    let verified: Vec<_> =
        issued.iter().map(|one| verdict(&node, &one["credential"])["verified"] == true).collect();
    assert_eq!(verified, [false, true, true, true, true, true, true, true]);
    let records = node.list("/v1/credentials/issued", "");
    assert!(records.iter().all(|one| one["list"] == records[0]["list"]));
    node.public.get(&format!("/status/{}/token", text(&records[0]["list"]))).is(404);
}

#[test]
fn approving_checks_status_again_whatever_the_cache_holds() {
    let (mut wallet, verifier) = (Node::start(), verifier(json!({})));
    let issued = revocable(&wallet, &wallet, "dc+sd-jwt", V2);
    let submission = taken(&verifier, presenting(&wallet, &issued));
    let approve = || verifier.review(text(&submission["id"]), json!({"approved": true}));
    set_status(&wallet, &issued, "suspended").is(200);
    assert_eq!(failed(&approve().refused(409, "suspended")), ["credential_status"]);
    let asked = json!({"presentation_definition": definition("adult")});
    wallet.post("/v1/presentations/create", asked).refused(409, "it is suspended");

    set_status(&wallet, &issued, "active").is(200);
    wallet.kill();
    approve().refused(503, "cannot be fetched");
    wallet.restart();
    assert_eq!(approve().is(200)["status"], "VERIFIED");
}

#[test]
fn approving_checks_expiry_again() {
    let node = verifier_with("[limits]\nclock_leeway = \"1s\"", json!({}));
    let mut request = issuing(&node, "jwt_vc", V2, &own_did(&node, "Ed25519"));
    request["credential"]["validUntil"] = json!(Timestamp::from_seconds(now() + 5));
    let issued = give(&node, &node, request);
    let submission = taken(&node, presenting(&node, &issued));
    until("the expiry", || {
        (verdict(&node, &issued["credential"])["verified"] == false).then_some(())
    });
    node.review(text(&submission["id"]), json!({"approved": true})).refused(409, "expired");
    node.review(text(&submission["id"]), json!({"approved": false})).is(200);
}

#[test]
fn only_a_current_list_that_the_issuer_signed_is_a_pass() {
    let (node, host, stranger) = (verifier(json!({})), Inbox::start(), did_key());
    let (draft, list) = pointing_at(&host);
    let issuer = &draft.issuer;
    let untyped = sign(
        &list.encode(issuer.did(), Timestamp::from_seconds(0), Timestamp::from_seconds(now() + 99)),
        issuer,
    );
    for (answer, cause) in [
        (Answer::Status(404), "404"),
        (Answer::Drop, "cannot be fetched"),
        (Answer::Body("<html>".into()), "not a JWT"),
        (Answer::Body(untyped), "`typ`"),
        (served(&list, &stranger, &stranger, 99), "not by the credential's issuer"),
        (served(&list, issuer, &stranger, 99), "signed with a key of"),
        (served(&list, issuer, issuer, -99), "expired"),
    ] {
        host.answer(answer);
        assert_eq!(failed(&node.submit(&draft.token()).refused(400, cause)), ["credential_status"]);
    }
    host.answer(served(&list, issuer, issuer, 99));
    verifier_with("[limits]\nstatus_list = \"1KiB\"", json!({}))
        .submit(&draft.token())
        .refused(400, "limits.status_list");
    node.submit(&draft.token()).is(201);
    let fetches = host.requests();
    assert_eq!(verdict(&node, &draft.payload["vp"]["verifiableCredential"][0])["verified"], true);
    assert_eq!(host.requests(), fetches, "the list was not cached");
}

#[test]
fn a_list_that_is_down_defers_a_presentation_over_didcomm() {
    let (node, host) = (verifier(json!({})), Inbox::start());
    let ((mut peer, request), (draft, list)) = (asked(&node), pointing_at(&host));
    let draft = draft.for_request(&request);
    host.answer(Answer::Status(503));
    assert_eq!(peer.post(&peer.seal(Peer::presentation(&request, &draft.token()))).status, 503);
    host.answer(served(&list, &draft.issuer, &draft.issuer, 99));
    assert_eq!(peer.ask(Peer::presentation(&request, &draft.token())).body["status"], "PENDING");
}

#[test]
fn a_credential_cannot_borrow_another_issuers_list() {
    let (issuer, other) = (Node::start(), Node::start());
    let genuine = revocable(&issuer, &other, "eddsa-rdfc-2022", V2);
    let mut request = issuing(&issuer, "eddsa-rdfc-2022", V2, &json!("did:example:a"));
    request["credential"]["credentialStatus"] = genuine["credential"]["credentialStatus"].clone();
    let borrowing = issuer.post("/v1/credentials/issue", request).is(201);
    // One hosts the list, and the other has it in its cache.
    for node in [&issuer, &other] {
        let verdict = verdict(node, &borrowing["credential"]);
        assert_eq!(failed(&verdict), ["credential_status"]);
        assert!(verdict.to_string().contains("the credential's issuer"));
    }
}
