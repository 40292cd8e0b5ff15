//! The web5 sets for JWT credentials and DIDs.

use nuncio_credentials::Credential;
use nuncio_did::method::web;
use nuncio_did::{Document, Identity, SecretKey, resolve_local};
use serde_json::{Value, json};

use super::load;
use crate::support::*;

/// Vectors that fail by web5's own rules, not by those of JWT, the data model or Presentation Exchange.
const HOUSE_RULES: [(&str, &str); 9] = [
    ("presentation definition with no name value", "an empty name is a string"),
    ("presentation definition with no purpose value", "an empty purpose is a string"),
    ("input descriptor with empty name", "an empty name is a string"),
    ("input descriptor with empty purpose", "an empty purpose is a string"),
    ("empty descriptor map", "it answers a definition that needs no credential"),
    ("empty issuer", "the data model lets `iss` stand for an absent `vc.issuer`"),
    ("no typ header", "RFC 7519 and the data model make `typ` optional"),
    ("bad type must have VerifiableCredential as first value", "`type` is an unordered set"),
    (
        "notFound error returned when domain does not exist",
        "it would contact a real host; tests/daemon/outbound.rs covers a 404",
    ),
];

/// Asserts that `succeeds` says of each vector what the set does.
pub(super) fn each(set: &str, succeeds: impl Fn(&Value, &Value) -> bool) {
    let vectors = load(&format!("web5/{set}.json"))["vectors"].take();
    assert!(!vectors.as_array().unwrap().is_empty());
    for vector in vectors
        .as_array()
        .unwrap()
        .iter()
        .filter(|vector| HOUSE_RULES.iter().all(|(name, _)| vector["description"] != *name))
    {
        assert_eq!(
            succeeds(&vector["input"], &vector["output"]),
            vector["errors"] != true,
            "{set}: {}",
            vector["description"]
        );
    }
}

#[test]
#[ignore = "needs NUNCIO_VECTORS"]
fn jwt_credentials_decode_and_verify_as_listed() {
    let node = Node::start();
    let verifies = |token: &Value| {
        node.post("/v1/credentials/verify", json!({"credential": token})).is(200)["verified"]
            == true
    };
    each("credentials/verify", |input, _| verifies(&input["vcJwt"]));
    each("vc_jwt/verify", |input, _| verifies(input));
    each("vc_jwt/decode", |input, _| Credential::decode(input, 64).is_ok());
}

#[test]
#[ignore = "needs NUNCIO_VECTORS"]
fn credentials_are_issued_or_refused_as_listed() {
    each("credentials/create", |input, output| {
        let signer = &input["signerPortableDid"];
        let Some(did) = signer["uri"].as_str().filter(|_| output.is_string()) else {
            // Its issuer is made one that can sign, so that it is refused for its own fault.
            let (issuer, mut credential) = (did_key(), input["credential"].clone());
            if credential["issuer"].as_str().is_some_and(|issuer| issuer.contains(':')) {
                credential["issuer"] = issuer.did().into();
            }
            return nuncio_credentials::issue(&credential, &issuer).is_ok();
        };
        let issuer = Identity::new(
            resolve_local(did).unwrap(),
            vec![SecretKey::from_jwk(&signer["privateKeys"][0]).unwrap()],
        );
        let ours = nuncio_credentials::issue(&input["credential"], &issuer).unwrap();
        Credential::decode(&ours.into(), 64).unwrap().data()
            == Credential::decode(output, 64).unwrap().data()
    });
}

#[test]
#[ignore = "needs NUNCIO_VECTORS"]
fn dids_resolve_as_listed() {
    each("did_jwk/resolve", |did, output| {
        resolve_local(text(did)).is_ok_and(|document| *document.json() == output["didDocument"])
    });
    each("did_web/resolve", |input, output| {
        let did = text(&input["didUri"]);
        let served = web::url_of(did)
            .and_then(|url| Document::parse(did, input["mockServer"][url.as_str()].clone()));
        served.is_ok_and(|document| *document.json() == output["didDocument"])
    });
}
