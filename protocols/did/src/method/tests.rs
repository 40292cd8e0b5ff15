use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use super::*;
use crate::encoding::base64url;
use crate::key::{KeyType, SecretKey};
use crate::{Document, KeyError, KeyIdStyle, Purpose, ServiceForm, resolve_local, same_did};

fn multibase(kind: KeyType) -> String {
    SecretKey::generate(kind).unwrap().public().to_multibase()
}

fn peer2_with(service: &Value) -> String {
    let (signing, agreement) = (multibase(KeyType::Ed25519), multibase(KeyType::X25519));
    format!("did:peer:2.E{agreement}.V{signing}.S{}", base64url(service.to_string()))
}

#[test]
fn peer2_reads_every_service_form() {
    let (uri, key) = ("https://a.example/in", "did:example:m#k");
    let current = json!({"t": "dm", "s": {"uri": uri, "a": ["didcomm/v2"], "r": [key]}});
    for service in [
        current.clone(),
        json!([current]),
        json!({"t": "dm", "s": uri, "a": ["didcomm/v2"], "r": [key]}),
        json!({"t": "dm", "s": [{"uri": uri, "r": [key]}]}),
        json!({"t": "dm", "s": {"uri": uri, "accept": ["didcomm/v2"], "routingKeys": [key]}}),
        json!({"id": "new-id", "type": "DIDCommMessaging", "serviceEndpoint": uri, "routingKeys": [key]}),
    ] {
        for padding in ["", "="] {
            let document = resolve_local(&(peer2_with(&service) + padding)).unwrap();
            let [endpoint] = document.endpoints() else { panic!("{service}") };
            assert_eq!(
                (endpoint.uri.as_str(), &endpoint.routing_keys[..]),
                (uri, &[key.to_owned()][..])
            );
            assert!(endpoint.takes_v2(), "{service}");
        }
    }
    assert!(resolve_local(&peer2_with(&json!([]))).unwrap().endpoints().is_empty());
    let v1 = resolve_local(&peer2_with(&json!({"t": "did-communication", "s": uri}))).unwrap();
    assert!(!v1.endpoints()[0].takes_v2());
    let mediated = resolve_local(&peer2_with(&json!({"t": "dm", "s": "did:example:m"}))).unwrap();
    assert_eq!(mediated.endpoints()[0].uri, "did:example:m");
}

#[test]
fn peer2_takes_all_three_key_id_forms() {
    let document = resolve_local(&peer2_with(&json!([]))).unwrap();
    let method = document.method("#key-1", Purpose::KeyAgreement).unwrap();
    for style in [KeyIdStyle::Numbered, KeyIdStyle::Multibase, KeyIdStyle::Short] {
        let kid = method.id_in(style);
        assert_eq!(KeyIdStyle::of(&kid), Some(style));
        assert_eq!(document.method(&kid, Purpose::KeyAgreement).unwrap().key, method.key);
        assert!(matches!(
            document.method(&kid, Purpose::Authentication),
            Err(KeyError::WrongPurpose(..))
        ));
    }
    assert!(matches!(
        document.method("did:example:x#key-1", Purpose::KeyAgreement),
        Err(KeyError::Unknown(_))
    ));
}

#[test]
fn a_short_key_id_that_fits_two_keys_is_refused() {
    let key = |last| {
        let bytes = [&[7; 31][..], &[last]].concat();
        crate::PublicKey::from_bytes(KeyType::X25519, &bytes).unwrap().to_multibase()
    };
    let document = resolve_local(&format!("did:peer:2.E{}.E{}", key(1), key(2))).unwrap();
    let found = document.method(&format!("#{}", &key(1)[1..9]), Purpose::KeyAgreement);
    assert!(matches!(found, Err(KeyError::Ambiguous(_))));
}

#[test]
fn minted_dids_resolve_to_their_own_keys() {
    let endpoint = "https://a.example/";
    for kind in KeyType::ALL {
        let keys = || Keys::generate(kind).unwrap();
        let options = peer2::Options { endpoint, form: ServiceForm::Object, issues: true };
        for identity in
            [peer2::create(keys(), options).unwrap(), peer4::create(keys(), endpoint).unwrap()]
        {
            let document = resolve_local(identity.did()).unwrap();
            assert_eq!(document.endpoints()[0].uri, endpoint);
            for purpose in [Purpose::Authentication, Purpose::Assertion, Purpose::KeyAgreement] {
                assert!(identity.secret(&document.methods(purpose).next().unwrap().key).is_some());
            }
        }
    }
}

#[test]
fn peer4_with_a_borrowed_hash_is_not_the_same_did() {
    let make =
        || peer4::create(Keys::generate(KeyType::Ed25519).unwrap(), "https://a.example").unwrap();
    let (victim, other) = (make(), make());
    let short = peer4::short_form(victim.did()).unwrap();
    let forged = format!("{short}:{}", other.did().rsplit(':').next().unwrap());
    assert!(same_did(short, victim.did()));
    assert!(!same_did(&forged, victim.did()));
    assert!(resolve_local(&forged).is_err());
    assert!(resolve_local(short).unwrap_err().to_string().contains("long form"));
}

#[test]
fn web_urls_stay_on_the_named_host() {
    let url = |did| web::url_of(did).map(String::from).ok();
    assert_eq!(url("did:web:a.example%3A444:u:1").unwrap(), "https://a.example:444/u/1/did.json");
    assert_eq!(url("did:web:127.0.0.1%3A80").unwrap(), "http://127.0.0.1/.well-known/did.json");
    for did in [
        "did:web:a.example%40b.example",
        "did:web:a.example%2Fx",
        "did:web:a.example:%2e%2e:x",
        "did:web::x",
    ] {
        assert_eq!(url(did), None, "{did}");
    }
    assert_eq!(
        web::did_for(&"https://a.example:444/agent/".parse().unwrap()),
        "did:web:a.example%3A444:agent"
    );
}

#[test]
fn a_document_must_be_the_one_asked_for() {
    assert!(Document::parse("did:web:a.example", json!({"id": "did:web:b.example"})).is_err());
}

/// The faults of the `did-peer` resolver. Should this fail, ours may no longer be needed.
#[test]
fn the_did_peer_resolver_still_has_its_faults() {
    assert!(
        std::panic::catch_unwind(|| drop(ready(did_peer::DIDPeer.resolve("did:peer:2")))).is_err()
    );
    assert!(resolve_local("did:peer:2").is_err());

    let older = peer2_with(&json!({"t": "dm", "s": "https://a.example", "r": ["did:example:m#k"]}));
    let theirs = serde_json::to_string(&ready(did_peer::DIDPeer.resolve(&older)).unwrap()).unwrap();
    assert!(!theirs.contains("did:example:m#k"));

    let bare = peer2_with(&json!([{"t": "dm", "s": {"uri": "https://a.example"}}]));
    assert!(ready(did_peer::DIDPeer.resolve(&bare)).is_err());

    let long =
        peer4::create(Keys::generate(KeyType::Ed25519).unwrap(), "https://a.example").unwrap();
    assert!(ready(did_peer::DIDPeer.resolve(long.did())).is_err());
}

fn ready<T>(future: impl Future<Output = T>) -> T {
    let mut context = std::task::Context::from_waker(std::task::Waker::noop());
    match std::pin::pin!(future).poll(&mut context) {
        std::task::Poll::Ready(value) => value,
        std::task::Poll::Pending => panic!("the future waits"),
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn damaged_dids_never_resolve_to_another_id(at in 0..200_usize, cut in 0..200_usize, patch in "[.:SVEz=é1]{0,3}") {
        let key = SecretKey::from_bytes(KeyType::Ed25519, &[9; 32]).unwrap();
        let multibase = key.public().to_multibase();
        let service = base64url(r#"{"t":"dm","s":{"uri":"https://a.example"}}"#);
        for did in [
            format!("did:key:{multibase}"),
            format!("did:peer:2.V{multibase}.S{service}"),
            jwk::create(key.clone()).unwrap().did().to_owned(),
            peer4::encode(&json!({"authentication": ["#1"]})),
        ] {
            let at = at % did.len();
            let damaged = format!("{}{patch}{}", &did[..at], &did[(at + cut).min(did.len())..]);
            if let Ok(document) = resolve_local(&damaged) {
                prop_assert_eq!(document.id(), damaged);
            }
        }
    }
}

/// A did:web document whose assertion keys are `methods`, named `#0`, `#1` and so on.
fn listing(methods: Vec<serde_json::Value>) -> std::sync::Arc<crate::Document> {
    let did = "did:web:a.example";
    let named = |(index, mut method): (usize, serde_json::Value)| {
        method["id"] = format!("#{index}").into();
        method
    };
    let methods: Vec<_> = methods.into_iter().enumerate().map(named).collect();
    crate::Document::parse(did, json!({"id": did, "assertionMethod": methods})).unwrap().into()
}

fn token_by(key: &SecretKey, kid: &str) -> crate::Jwt {
    let token = crate::Jwt::sign("JWT", &json!({}), &crate::Signer { kid: kid.into(), key });
    crate::Jwt::parse(&token.unwrap(), 8).unwrap()
}

#[test]
fn a_key_is_read_in_each_form_that_libraries_write() {
    use crate::encoding::{base64url, from_base58};
    let key = SecretKey::generate(KeyType::Secp256k1).unwrap();
    let (bytes, multibase) = (key.public().to_bytes(), key.public().to_multibase());
    let hex: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    let kind = "EcdsaSecp256k1VerificationKey2019";
    for method in [
        json!({"type": kind, "publicKeyHex": hex}),
        json!({"type": kind, "publicKeyJwk": null, "publicKeyMultibase": multibase}),
        json!({"type": "Multikey", "publicKeyMultibase": format!("u{}", base64url(from_base58(&multibase[1..]).unwrap()))}),
    ] {
        token_by(&key, "#0").verify(&listing(vec![method]), crate::Purpose::Assertion).unwrap();
    }
}

#[test]
fn a_key_that_cannot_be_used_is_named_and_is_no_bad_signature() {
    let [key, other] = [(); 2].map(|()| SecretKey::generate(KeyType::Ed25519).unwrap());
    let [own, spare] = [&key, &other].map(|key| json!({"publicKeyJwk": key.public().to_jwk()}));
    let revoked = json!({"publicKeyJwk": key.public().to_jwk(), "revoked": "1970-01-01T00:00:01Z"});
    let unknown = json!({"type": "FutureKey", "publicKeyPem": "…"});
    for (methods, kid, words) in [
        (vec![unknown.clone(), spare.clone()], "#0", "the key `#0` cannot be used"),
        (vec![unknown, spare.clone()], "", "the key `#0` cannot be used"),
        (vec![revoked.clone(), spare.clone()], "", "was revoked"),
        (vec![revoked.clone(), own.clone()], "#1", "was revoked"),
        (vec![spare.clone()], "#rotated", "has no key `#rotated`"),
    ] {
        let error = token_by(&key, kid)
            .verify(&listing(methods).at(1000), crate::Purpose::Assertion)
            .unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
    let many = [vec![spare; 100], vec![own.clone()]].concat();
    for (document, kid) in [
        (listing(vec![revoked]).at(999), "#0"),
        (listing(vec![own]), "#oar-1"),
        (listing(many), "#100"),
    ] {
        token_by(&key, kid).verify(&document, crate::Purpose::Assertion).unwrap();
    }
}
