use nuncio_did::method::key;
use nuncio_did::{KeyType, SecretKey, verkey};
use nuncio_envelope::{Layout, Message};
use serde_json::json;

use super::coordinate::{Action, Change, Coordination, Outcome, Version};
use super::pickup::{Answer, Dialect, Status};
use super::*;

fn over_the_wire(message: &Message) -> Message {
    Message::try_from(message.to_json()).unwrap()
}

#[test]
fn each_version_has_its_own_words() {
    let change =
        Change { recipient: "r".into(), action: Action::Add, outcome: Some(Outcome::NoChange) };
    let updated = Coordination::Updated(vec![change]);
    for (version, name, member) in [
        (Version::V1, "1.0/keylist-update-response", "recipient_key"),
        (Version::V2, "2.0/keylist-update-response", "recipient_did"),
        (Version::V3, "3.0/recipient-update-response", "recipient_did"),
    ] {
        let message = over_the_wire(&updated.write(version, version.layout()));
        assert!(message.kind.ends_with(name));
        assert_eq!(
            message.body["updated"],
            json!([{member: "r", "action": "add", "result": "no_change"}])
        );
        assert_eq!(Coordination::parse(&message).unwrap(), (version, updated.clone()));
    }
}

#[test]
fn a_key_has_one_name_however_it_is_written() {
    let secret = SecretKey::generate(KeyType::Ed25519).unwrap();
    let (key, did) = (secret.public(), key::did_of(secret.public()));
    for spelling in [verkey::write(key), format!("{did}#key"), did, verkey::name(key)] {
        assert_eq!(recipient_name(&spelling), Some(verkey::name(key)));
    }
    assert_eq!(recipient_name("did:web:a.example#key-1").unwrap(), "did:web:a.example");
    assert_eq!(recipient_name("nobody"), None);
}

#[test]
fn pickup_2_writes_times_as_text_and_attaches_in_the_body() {
    let status = Status { count: 1, bytes: 2, span: Some((0, 60)), live: false };
    let envelopes = vec![("id".to_owned(), r#"{"ciphertext":"x"}"#.to_owned())];
    for (layout, oldest) in [(Layout::V1, json!("1970-01-01T00:00:00Z")), (Layout::V2, json!(0))] {
        let dialect = Dialect::usual(layout);
        assert_eq!(dialect.status(&status, None, 90).body["oldest_received_time"], oldest);
        let delivery = over_the_wire(&dialect.delivery(&envelopes, None));
        assert_eq!(delivery.body["~attach"].is_array(), layout == Layout::V1);
        assert_eq!(Answer::of(&delivery, 8), Some(Answer::Delivery(envelopes.clone())));
    }
}
