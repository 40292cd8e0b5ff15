use std::time::Duration;

use nuncio_did::method::key;
use nuncio_did::{Identity, Jwt, KeyIdStyle, KeyType, Purpose, SecretKey};
use serde_json::{Value, json};

use crate::*;

fn identity(kind: KeyType) -> Identity {
    key::create(SecretKey::generate(kind).unwrap()).unwrap()
}

fn decode(payload: &Value) -> Result<Credential, FormatError> {
    let by = identity(KeyType::Ed25519);
    let signer = by.signer(Purpose::Assertion, KeyIdStyle::Numbered).unwrap();
    Credential::decode(&Jwt::sign("JWT", payload, &signer).unwrap().into(), 64)
}

fn payload() -> Value {
    json!({
        "iss": "did:example:issuer", "sub": "did:example:holder", "jti": "urn:x:1", "nbf": 1000, "exp": 2000,
        "vc": {
            "@context": ["https://www.w3.org/2018/credentials/v1"],
            "type": ["VerifiableCredential"],
            "credentialSubject": {"name": "A"},
        },
    })
}

#[test]
fn claims_fill_in_the_members_they_stand_for() {
    let credential = decode(&payload()).unwrap();
    let data = credential.data();
    assert_eq!((&data["issuer"], &data["id"]), (&json!("did:example:issuer"), &json!("urn:x:1")));
    assert_eq!(data["credentialSubject"]["id"], "did:example:holder");
    assert_eq!(
        (&data["issuanceDate"], &data["expirationDate"]),
        (&json!("1970-01-01T00:16:40Z"), &json!("1970-01-01T00:33:20Z"))
    );
}

#[test]
fn twins_must_agree() {
    for (member, value, claim) in [
        ("issuer", json!("did:example:other"), "iss"),
        ("issuer", json!({"id": "did:example:other"}), "iss"),
        ("id", json!("urn:x:2"), "jti"),
        ("credentialSubject", json!({"id": "did:example:other"}), "sub"),
        ("credentialSubject", json!([{"id": "did:example:a"}, {"id": "did:example:b"}]), "sub"),
    ] {
        let mut payload = payload();
        payload["vc"][member] = value;
        assert!(matches!(decode(&payload), Err(FormatError::Twins(found, _)) if found == claim));
    }
}

#[test]
fn a_signer_cannot_show_paths_another_issuer() {
    let mut payload = payload();
    payload["issuer"] = "did:example:trusted".into();
    payload["vc"]["iss"] = "did:example:trusted".into();
    payload["vc"]["vc"] = json!({"issuer": "did:example:trusted"});
    assert!(!decode(&payload).unwrap().view().to_string().contains("trusted"));
}

#[test]
fn both_sets_of_dates_hold_with_leeway() {
    let at =
        |seconds| Clock { now: Timestamp::from_seconds(seconds), leeway: Duration::from_secs(60) };
    let credential = decode(&payload()).unwrap();
    let current = [939, 940, 2060, 2061].map(|seconds| credential.is_current(at(seconds)));
    assert_eq!(current, [false, true, true, false]);

    let mut payload = payload();
    payload["vc"]["expirationDate"] = "1970-01-01T00:20:00Z".into();
    assert!(!decode(&payload).unwrap().is_current(at(1500)));
}

#[test]
fn what_is_issued_decodes_to_the_same_credential() {
    for kind in [KeyType::Ed25519, KeyType::P256, KeyType::P384, KeyType::Secp256k1] {
        let issuer = identity(kind);
        let mut draft = json!({"issuer": {"id": issuer.did(), "name": "A"}, "credentialSubject": {"id": "did:example:b"}});
        complete(&mut draft, "urn:x:1", Timestamp::from_millis(1500));
        let credential = Credential::decode(&issue(&draft, &issuer).unwrap().into(), 64).unwrap();
        assert_eq!(credential.data(), &draft);
        let jwt = Jwt::parse(credential.encoded().as_str().unwrap(), 64).unwrap();
        assert!(jwt.verify(issuer.document(), Purpose::Assertion).is_ok());
        assert!(issue(&draft, &identity(kind)).is_err());
    }
}

#[test]
fn other_formats_are_refused_by_name() {
    let refusal = |value: Value| Credential::decode(&value, 64).unwrap_err().to_string();
    assert!(refusal(json!({"proof": {"type": "BbsBlsSignature2020"}})).contains("use bbs-2023"));
    assert!(refusal(json!({"type": ["VerifiableCredential"]})).contains("without a proof"));
}

#[test]
fn timestamps_survive_text_at_their_extremes() {
    for millis in [i64::MIN, -1, 0, 1_800_000_000_123, i64::MAX] {
        let time = Timestamp::from_millis(millis);
        assert_eq!(Timestamp::parse(&time.to_string()), Some(time));
    }
}

#[test]
fn paths_see_only_the_did_of_an_issuer() {
    for separator in ['#', '?', '/'] {
        let mut payload = payload();
        payload["iss"] = format!("did:example:issuer{separator}did:example:trusted").into();
        for issuer in [Value::Null, json!({"id": payload["iss"]})] {
            payload["vc"]["issuer"] = issuer;
            let credential = decode(&payload).unwrap();
            assert_eq!(credential.issuer(), "did:example:issuer");
            assert!(!credential.view().to_string().contains("trusted"));
        }
    }
}

#[test]
fn the_status_of_a_flat_sd_jwt_cannot_be_withheld() {
    let issuer = identity(KeyType::Ed25519);
    let claims = json!({"vct": "a", "iss": issuer.did(), "credentialStatus": {"type": "A"}});
    let token = issue_sd_jwt(&claims, &issuer, &[]).unwrap();
    let bare = format!("{}~", token.split('~').next().unwrap());
    let shown = Credential::decode(&bare.into(), 64).unwrap();
    assert_eq!(shown.data()["credentialStatus"], claims["credentialStatus"]);
}

#[test]
fn a_status_claim_either_verifies_or_is_not_issued() {
    let issuer = identity(KeyType::Ed25519);
    let mut draft =
        json!({"issuer": issuer.did(), "credentialSubject": {"a": 1}, "status": "final"});
    complete(&mut draft, "urn:x:1", Timestamp::from_millis(0));
    for token in [issue_jose(&draft, &issuer), issue_sd_jwt(&draft, &issuer, &[])] {
        let credential = Credential::decode(&token.unwrap().into(), 64).unwrap();
        assert!(!status::Standing::of(&credential, Vec::new()).unwrap().can_change());
    }
    draft["status"] = json!({"other": 1});
    fixtures::refused(issue_jose(&draft, &issuer), "would not verify");
    let flat = json!({"vct": "a", "iss": issuer.did(), "status": "final"});
    fixtures::refused(issue_sd_jwt(&flat, &issuer, &[]), "would not verify");
}
