use nuncio_credentials::Credential;
use nuncio_did::method::key;
use nuncio_did::{KeyType, SecretKey};
use nuncio_envelope::Message;
use serde_json::{Value, json};

use super::*;
use crate::dialect::Dialect;

fn terms(issuer: &str, format: &str) -> Terms {
    let credential = json!({
        "@context": ["https://www.w3.org/2018/credentials/v1"], "type": ["VerifiableCredential"],
        "issuer": issuer, "issuanceDate": "2020-01-01T00:00:00Z", "credentialSubject": {"age": 30},
    });
    let proof_type = (format == "ldp_vc").then(|| "Ed25519Signature2020".into());
    Terms {
        credential: Some(credential),
        format: Some(format.into()),
        proof_type,
        ..Terms::default()
    }
}

#[test]
fn each_message_survives_each_dialect() {
    for dialect in [Dialect::Waci, Dialect::Sunet, Dialect::Afgo, Dialect::Aries] {
        for format in ["jwt_vc", "vc+jwt", "ldp_vc", "vc+sd-jwt"] {
            let terms = terms("did:example:a", format);
            let issued =
                Issued { credentials: vec![json!("a.b.c"), json!({"proof": {}})], response: None };
            for message in [
                CredentialMessage::Proposal(terms.clone()),
                CredentialMessage::Offer(terms.clone()),
                CredentialMessage::Request(terms),
                CredentialMessage::Issue(issued),
            ] {
                let wire =
                    Message::try_from(encode(&message, dialect, Some("t")).to_json()).unwrap();
                let (decoded, shown) = decode(&wire, 64).unwrap();
                assert_eq!((decoded, dialect.after(shown.unwrap())), (message, dialect));
            }
        }
    }
}

#[test]
fn a_request_may_name_the_subject_and_change_nothing_else() {
    let offer = terms("did:example:a", "ldp_vc");
    let request = offer.clone().about("did:example:holder");
    assert!(offer.grants(&offer) && offer.grants(&request));
    assert!(!request.grants(&offer.clone().about("did:example:other")));
    assert!(!offer.grants(&Terms { proof_type: Some("bbs-2023".into()), ..request.clone() }));
    assert!(!offer.grants(&Terms { format: Some("jwt_vc".into()), ..request.clone() }));
    let mut older = request;
    older.credential.as_mut().unwrap()["credentialSubject"]["age"] = 31.into();
    assert!(!offer.grants(&older) && !Terms::default().grants(&Terms::default()));
}

#[test]
fn each_difference_from_the_request_is_named() {
    let issuer = key::create(SecretKey::generate(KeyType::Ed25519).unwrap()).unwrap();
    let asked = terms(issuer.did(), "jwt_vc").about("did:example:holder");
    let issued = |name: &str, value: Value| {
        let mut credential = asked.credential.clone().unwrap();
        credential[name] = value;
        Credential::decode(&nuncio_credentials::issue(&credential, &issuer).unwrap().into(), 64)
            .unwrap()
    };
    let good = issued("id", json!("urn:uuid:1"));
    assert_eq!(asked.check(&good, None), Ok(()));
    for (name, value) in [
        ("credentialSubject", json!({"id": "did:example:holder", "age": 30, "convicted": true})),
        ("type", json!(["VerifiableCredential", "Other"])),
        ("expirationDate", json!("2021-01-01T00:00:00Z")),
    ] {
        assert!(asked.check(&issued(name, value), None).unwrap_err().contains(name));
    }
    let cause = |terms: Terms, holder| terms.check(&good, Some(holder)).unwrap_err();
    assert!(cause(Terms { format: Some("ldp_vc".into()), ..asked.clone() }, "").contains("format"));
    assert!(
        cause(Terms { proof_type: Some("bbs-2023".into()), ..asked.clone() }, "")
            .contains("proof type")
    );
    let unnamed = Terms { credential: Some(json!({})), ..Terms::default() };
    assert!(cause(unnamed, "").contains("no issuer"));
    assert!(cause(Terms::default(), "did:example:other").contains("someone else"));
    let manifest = Some(json!({"issuer": {"id": "did:example:a"}}));
    assert!(cause(Terms { manifest, ..Terms::default() }, "did:example:holder").contains("issuer"));
    let preview = vec![("age".into(), "31".into())];
    assert!(cause(Terms { preview, ..Terms::default() }, "did:example:holder").contains("preview"));
}

#[test]
fn nothing_is_issued_twice() {
    let (mut issuer, terms) =
        (Issuance::new(Role::Issuer, Dialect::Waci), terms("did:example:a", "jwt_vc"));
    assert!(issuer.step(Input::Issue(Issued::default())).is_err());
    issuer.step(Input::Requested(terms.clone())).unwrap();
    issuer.step(Input::Issue(Issued::default())).unwrap();
    for again in
        [Input::Requested(terms.clone()), Input::Proposed(terms), Input::Issue(Issued::default())]
    {
        assert!(issuer.step(again).is_err());
    }
    issuer.step(Input::Deadline).unwrap();
    assert_eq!(issuer.state(), State::Issued);
}

#[test]
fn an_offer_cannot_be_both_a_manifest_and_a_credential() {
    let mut offer =
        encode(&CredentialMessage::Offer(terms("did:example:a", "jwt_vc")), Dialect::Waci, None);
    offer.attachments[0].data["json"]["credential_manifest"] = json!({"output_descriptors": []});
    assert!(decode(&offer, 64).unwrap_err().to_string().contains("either"));
}
