//! Each default limit, at its value and just past it.

use nuncio_did::encoding::{base64url, from_base64url};
use nuncio_did::resolve_local;
use nuncio_envelope::{Message, Seal, forward};
use serde_json::{Value, json};

use crate::support::*;

#[test]
fn a_body_has_8_mib_and_json_64_levels() {
    let node = Node::start();
    let peer = Peer::connected(&node);
    let padded = |length: usize| {
        let envelope = peer.seal(Peer::note("x"));
        " ".repeat(length - envelope.len()) + &envelope
    };
    peer.post(&padded(8 << 20)).is(202);
    peer.post(&padded((8 << 20) + 1)).refused(413, "limits.body");

    // The message and its body are two levels.
    let nested = |levels| (2..levels).fold(json!(1), |inner, _| json!([inner]));
    let note = |levels| Message {
        body: json!({"content": "x", "deep": nested(levels)}),
        ..Peer::note("")
    };
    peer.send(note(64));
    peer.try_send(note(65)).refused(400, "limits.json_depth");
}

#[test]
fn an_envelope_has_4_layers_and_64_recipients() {
    let node = Node::start();
    let peer = Peer::connected(&node);
    let (did, document) = (&peer.agent_did, resolve_local(&peer.agent_did).unwrap());
    let layered = |layers: usize| {
        forward(peer.seal(Peer::note("x")), did, &vec![(did.as_str(), &document); layers - 1])
            .unwrap()
    };
    peer.post(&layered(4)).is(202);
    peer.post(&layered(5)).refused(400, "limits.envelope_layers");

    let for_many = |count: usize| {
        let mut json = document.json().clone();
        let own = json["verificationMethod"]
            .as_array()
            .unwrap()
            .iter()
            .find(|one| json["keyAgreement"][0] == one["id"])
            .unwrap()
            .clone();
        for index in 1..count {
            let mut copy = own.clone();
            copy["id"] = json!(format!("#more-{index}"));
            json["keyAgreement"].as_array_mut().unwrap().push(copy);
        }
        let wider = nuncio_did::Document::parse(did, json).unwrap();
        let envelope = Seal::authenticated(&*peer.identity, &wider)
            .seal(&peer.addressed(Peer::note("x")))
            .unwrap();
        assert_eq!(
            serde_json::from_str::<Value>(&envelope).unwrap()["recipients"]
                .as_array()
                .unwrap()
                .len(),
            count
        );
        envelope
    };
    peer.post(&for_many(64)).is(202);
    let mut more: Value = serde_json::from_str(&for_many(64)).unwrap();
    let again = more["recipients"][0].clone();
    more["recipients"].as_array_mut().unwrap().push(again);
    peer.post(&more.to_string()).refused(400, "limits.envelope_recipients");
}

#[test]
fn a_presentation_has_256_credentials_and_a_definition_256_descriptors() {
    let node = verifier(json!({}));
    let with = |count: u32| {
        let draft = Draft::new();
        let all = (0..count)
            .map(|index| json!(credential(&draft.issuer, draft.holder.did(), 18 + index)))
            .collect();
        node.submit(&draft.with("/vp/verifiableCredential", all).token())
    };
    with(256).is(201);
    with(257).refused(400, "limits.credentials");

    let define = |count: usize| {
        let descriptors: Value = (0..count).map(|index| json!({"id": index.to_string(), "constraints": {"fields": [{"path": ["$.a"]}]}})).collect();
        node.put(DEFINITIONS, json!({"input_descriptors": descriptors}))
    };
    define(256).is(201);
    define(257).refused(400, "limits.descriptors");
}

#[test]
fn a_filter_has_1024_characters() {
    let node = Node::start();
    let list = |length: usize| {
        node.get(&format!("{SUBMISSIONS}?filter=holder:{}", encoded(&"é".repeat(length - 7))))
    };
    list(1024).is(200);
    list(1025).refused(400, "limits.filter_length");
    assert!(node.list(SUBMISSIONS, "id=\"\0\" OR definition_id=\"\0\"").is_empty());
}

#[test]
fn a_status_list_inflates_to_16_mib() {
    let (node, host, issuer) = (Node::start(), Inbox::start(), did_key());
    let check = |bytes: usize| {
        let url = format!("{}/{bytes}", host.url);
        let mut deflater = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
        std::io::Write::write_all(&mut deflater, &vec![0; bytes]).unwrap();
        let list = json!({"iss": issuer.did(), "sub": url, "iat": now(), "status_list": {"bits": 1, "lst": base64url(deflater.finish().unwrap())}});
        host.answer(Answer::Body(nuncio_credentials::issue_status_token(list, &issuer).unwrap()));
        let payload = credential(&issuer, "did:example:a", 30);
        let mut payload: Value =
            serde_json::from_slice(&from_base64url(payload.split('.').nth(1).unwrap()).unwrap())
                .unwrap();
        payload["status"] = json!({"status_list": {"idx": 5, "uri": url}});
        verdict(&node, &json!(sign(&payload, &issuer)))
    };
    let at = check(16 << 20);
    assert_eq!(
        (&at["verified"], crate::support::check(&at, "credential_status")),
        (&json!(true), "passed"),
        "{at}"
    );
    assert!(check((16 << 20) + 1).to_string().contains("limits.status_list"));
}

/// The exact second is tried where the time is an argument, in the crates' own tests.
#[test]
fn a_clock_may_be_a_minute_off() {
    let node = verifier(json!({}));
    let dated = |name: &str, offset: i64| {
        let mut draft = Draft::new();
        draft.payload[name] = json!(now() + offset);
        node.submit(&draft.token()).status
    };
    assert_eq!(
        [dated("nbf", 59), dated("exp", -30), dated("nbf", 90), dated("exp", -62)],
        [201, 201, 400, 400]
    );
}

#[test]
fn a_body_of_millions_of_values_is_refused_on_both_ports() {
    let node = Node::start();
    let body = format!("{{\"a\": [{}0]}}", "[[[[0]]]],".repeat(700_000));
    for (api, path) in [(&*node, "/v1/credentials/verify"), (&node.public, "/")] {
        api.send("POST", path, &[], body.as_bytes()).refused(400, "250000 values");
    }
}
