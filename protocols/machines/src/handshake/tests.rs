use nuncio_credentials::Timestamp;
use nuncio_did::encoding::base64url;
use nuncio_did::method::aries::{self, Method};
use nuncio_did::{Identity, KeyType, Profile};
use nuncio_envelope::Message;
use serde_json::{Value, json};

use super::*;

fn identity(method: Method) -> Identity {
    aries::create(method, "https://a.example", &[Profile::Rfc19], KeyType::X25519).unwrap()
}

/// A requester that awaits a response, and a good one from a DID in `method`.
fn responded(protocol: Protocol, method: Method) -> (Handshake, Message) {
    let key = aries::invitation_key().unwrap();
    let mut requester =
        Handshake::invited(protocol, "invitation", key.did(), &key.document().messaging_keys());
    let request = requester.request(&identity(method), "label").unwrap();
    let mut responder = Handshake::requested(&Request::parse(&request, 64).unwrap(), &request);
    let response = responder.respond(&identity(method), &key, Timestamp::from_seconds(0)).unwrap();
    assert!(requester.check(&response, 64).is_ok());
    (requester, response)
}

#[track_caller]
fn refused(protocol: Protocol, method: Method, pointer: &str, value: Value, cause: &str) {
    let (requester, mut response) = responded(protocol, method);
    *response.body.pointer_mut(pointer).unwrap() = value;
    let error = requester.check(&response, 64).unwrap_err().to_string();
    assert!(error.contains(cause), "{pointer}: {error}");
}

#[test]
fn each_flaw_in_a_responses_signature_is_refused() {
    use {Method::*, Protocol::*};
    let (other, zeros) = (json!(identity(Peer4).did()), json!(base64url([0; 64])));
    refused(DidExchange11, Peer4, "/did", other.clone(), "for another DID");
    refused(DidExchange11, Peer4, "/did_rotate~0attach", Value::Null, "no signature");
    refused(DidExchange11, Peer4, "/did_rotate~0attach/data/jws", Value::Null, "no signature");
    refused(
        DidExchange11,
        Peer4,
        "/did_rotate~0attach/data/jws/signature",
        zeros.clone(),
        "does not verify",
    );
    refused(DidExchange11, Peer1, "/did_doc~0attach/data/jws", Value::Null, "no signature");
    refused(DidExchange11, Peer1, "/did_doc~0attach/data/base64", json!("e30"), "does not verify");
    // A signed document says nothing of a DID that resolves to another.
    refused(DidExchange11, Peer1, "/did", other, "no signature");
    refused(DidExchange10, Unqualified, "/did_doc~0attach/data/jws", Value::Null, "no signature");
    refused(
        DidExchange10,
        Peer1,
        "/did_doc~0attach/data/jws/signature",
        zeros.clone(),
        "does not verify",
    );
    refused(Connections10, Unqualified, "/connection~0sig", Value::Null, "no signature");
    refused(Connections10, Unqualified, "/connection~0sig/signature", zeros, "does not verify");
    refused(
        Connections10,
        Unqualified,
        "/connection~0sig/sig_data",
        json!("AAAAAAAAAAB7fQ=="),
        "does not verify",
    );
}

#[test]
fn a_response_cannot_lower_the_version_that_was_asked_for() {
    for (asked, holds) in [(Protocol::DidExchange10, true), (Protocol::DidExchange11, false)] {
        let (requester, mut response) = responded(asked, Method::Peer1);
        response.kind = format!("{}/response", Protocol::DidExchange10.uri());
        response.body["did_doc~attach"]["data"]["jws"] = Value::Null;
        assert_eq!(requester.check(&response, 64).is_ok(), holds);
    }
}

#[test]
fn the_first_form_of_did_exchange_is_answered_in_kind() {
    let (key, requester) = (aries::invitation_key().unwrap(), identity(Method::Peer1));
    let connection = json!({"did": requester.did(), "did_doc": requester.document().json()});
    let message = Message::try_from(
        json!({"@type": "https://didcomm.org/didexchange/1.0/request", "connection": connection}),
    )
    .unwrap();
    let request = Request::parse(&message, 64).unwrap();
    assert_eq!(request.party.did, requester.did());
    let response = Handshake::requested(&request, &message).respond(
        &identity(Method::Peer1),
        &key,
        Timestamp::from_seconds(0),
    );
    assert!(response.unwrap().body["connection~sig"].is_object());
    assert_eq!(
        Part::of(&Message::v1("https://didcomm.org/didexchange/1.0/ack", json!({}))),
        Some(Part::Confirmation)
    );
}

#[test]
fn a_finished_handshake_takes_nothing_more() {
    let (mut requester, response) = responded(Protocol::DidExchange11, Method::Peer2);
    let vouched = requester.check(&response, 64).unwrap();
    let early = Early { message: response, key: "key".into() };
    assert_eq!((0..20).filter(|_| requester.hold(early.clone()).is_ok()).count(), 16);
    assert_eq!(requester.complete(&vouched).unwrap().1.len(), 16);
    assert!(requester.complete(&vouched).is_err() && requester.hold(early).is_err());
    assert!(requester.stop(State::Failed, "late").is_err());
}
