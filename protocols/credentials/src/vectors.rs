//! Tests on public vectors and on documents captured from ACA-Py.
//!
//! `NUNCIO_VECTORS` names the folder of vectors; the captures lie beside it in `peers/messages`.
//! No crate ships the context [`CITIZENSHIP`]. `NUNCIO_CITIZENSHIP_CONTEXT` names a copy of it;
//! the default is the one that `tests/interop/node/setup` installs.

use std::path::{Path, PathBuf};

use nuncio_did::encoding::{from_any_base64, from_base58};
use nuncio_did::json::one_or_many;
use nuncio_did::{KeyType, Local, PublicKey, Purpose, SecretKey, Signer, did_of, resolve_local};
use serde_json::Value;

use crate::basics::time::Timestamp;
use crate::fixtures::{clock, ready};
use crate::ld::{self, Contexts, Expected, LdError, ProofOptions, Suite};

const CITIZENSHIP: &str = "https://w3id.org/citizenship/v4rc1";
const INSTALLED_COPY: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../../tests/interop/node/node_modules/@digitalbazaar/citizenship-context/contexts/v4rc1.jsonld"
);

fn path(name: &str) -> PathBuf {
    Path::new(&std::env::var_os("NUNCIO_VECTORS").expect("NUNCIO_VECTORS is not set")).join(name)
}

fn read(path: impl AsRef<Path>) -> Value {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

fn files(folder: PathBuf) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(path) } else { vec![path] }).collect()
}

fn contexts() -> Contexts {
    let mut contexts = Contexts::default();
    let copy = std::env::var_os("NUNCIO_CITIZENSHIP_CONTEXT").unwrap_or(INSTALLED_COPY.into());
    assert!(
        Path::new(&copy).exists(),
        "run tests/interop/node/setup, or set NUNCIO_CITIZENSHIP_CONTEXT"
    );
    contexts.add(CITIZENSHIP, &read(copy)).unwrap();
    contexts
}

/// Verifies against the DID of the first proof, since the W3C issuers are not those of the keys.
fn verify(document: &Value) -> Result<(), LdError> {
    let method = one_or_many(&document["proof"])[0]["verificationMethod"].as_str().unwrap();
    let expected = Expected {
        base_proofs: true,
        ..Expected::new(did_of(method), Purpose::Assertion, clock(0))
    };
    ready(ld::verify(document, &expected, &contexts(), &Local)).map(drop)
}

fn without_proof(document: &Value) -> Value {
    let mut document = document.clone();
    document.as_object_mut().unwrap().remove("proof");
    document
}

#[test]
#[ignore = "needs NUNCIO_VECTORS"]
fn signed_w3c_vectors_verify_until_they_are_altered() {
    let files = ["vc-di-eddsa", "vc-di-ecdsa", "vc-di-bbs"].map(path).into_iter().flat_map(files);
    let signed: Vec<_> = files
        .map(|file| (read(&file), file))
        .filter(|(json, _)| json.get("proof").is_some())
        .collect();
    assert_eq!(signed.len(), 22);
    for (mut document, file) in signed {
        assert_eq!(verify(&document), Ok(()), "{}", file.display());
        document["issuer"] = "did:example:other".into();
        assert_eq!(verify(&document), Err(LdError::Signature), "{}", file.display());
    }
}

#[test]
#[ignore = "needs NUNCIO_VECTORS"]
fn signing_reproduces_the_w3c_vectors() {
    let ed25519 = (KeyType::Ed25519, "vc-di-eddsa/keyPair.json", "privateKeyMultibase");
    let p256 = (KeyType::P256, "vc-di-ecdsa/p256KeyPair.json", "secretKeyMultibase");
    let p384 = (KeyType::P384, "vc-di-ecdsa/p384KeyPair.json", "secretKeyMultibase");
    for ((kind, keys, member), name) in [
        (ed25519, "vc-di-eddsa/Ed25519Signature2020/signedEdSig.json"),
        (ed25519, "vc-di-eddsa/eddsa-rdfc-2022/signedDataInt.json"),
        (ed25519, "vc-di-eddsa/eddsa-jcs-2022/signedJCS.json"),
        (p256, "vc-di-ecdsa/ecdsa-rdfc-2019-p256/signedECDSAP256.json"),
        (p256, "vc-di-ecdsa/ecdsa-jcs-2019-p256/signedJCSECDSAP256.json"),
        (p384, "vc-di-ecdsa/ecdsa-rdfc-2019-p384/signedECDSAP384.json"),
        (p384, "vc-di-ecdsa/ecdsa-jcs-2019-p384/signedJCSECDSAP384.json"),
    ] {
        let secret = from_base58(&read(path(keys))[member].as_str().unwrap()[1..]).unwrap();
        let (key, vector) = (SecretKey::from_bytes(kind, &secret[2..]).unwrap(), read(path(name)));
        let text = |name: &str| vector["proof"][name].as_str().unwrap();
        let created = Timestamp::parse(text("created")).unwrap();
        let options =
            ProofOptions::new(Suite::of(&vector["proof"]).unwrap(), Purpose::Assertion, created);
        let signer = Signer { kid: text("verificationMethod").into(), key: &key };
        assert_eq!(
            ld::sign(&without_proof(&vector), &options, &signer, &contexts()).unwrap(),
            vector,
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs NUNCIO_VECTORS"]
fn deriving_reproduces_the_w3c_vectors() {
    for (folder, pointers) in [
        ("vc-di-bbs", "vc-di-bbs/windSelective.json"),
        ("vc-di-bbs/prc", "vc-di-bbs/prCredSelective.json"),
        ("vc-di-ecdsa/ecdsa-sd-2023/prc", "vc-di-ecdsa/prCredSelective.json"),
        ("vc-di-ecdsa/ecdsa-sd-2023/employ", "vc-di-ecdsa/employSelective.json"),
    ] {
        let [base, vector] = ["addSignedSDBase.json", "derivedRevealDocument.json"]
            .map(|name| read(path(folder).join(name)));
        let pointers: Vec<String> = serde_json::from_value(read(path(pointers))).unwrap();
        let derived = ld::derive(&base, &pointers, b"", &contexts()).unwrap();
        assert_eq!((verify(&derived), without_proof(&derived)), (Ok(()), without_proof(&vector)));
        // A BBS proof is random.
        assert!(folder.contains("bbs") || derived == vector, "{folder}");
    }
}

#[test]
#[ignore = "needs NUNCIO_VECTORS"]
fn acapy_vectors_verify() {
    for suite in [Suite::Ed25519Signature2018, Suite::Ed25519Signature2020] {
        let message = |name| read(path(&format!("../peers/messages/acapy17/{suite}/{name}.json")));
        let issued =
            &message("issue_credential_2_0_issue_credential")["credentials~attach"][0]["data"];
        let credential: Value =
            serde_json::from_slice(&from_any_base64(issued["base64"].as_str().unwrap()).unwrap())
                .unwrap();
        let presentation =
            &message("present_proof_2_0_presentation")["presentations~attach"][0]["data"]["json"];
        let issuer =
            Expected::new(credential["issuer"].as_str().unwrap(), Purpose::Assertion, clock(0));
        let holder = Expected::new(
            credential["credentialSubject"]["id"].as_str().unwrap(),
            Purpose::Authentication,
            clock(0),
        );
        for (document, expected) in [
            (&credential, issuer),
            (&presentation["verifiableCredential"][0], issuer),
            (presentation, holder),
        ] {
            ready(ld::verify(document, &expected, &contexts(), &Local)).unwrap();
        }
        let types = ld::meaning(&credential, &contexts()).unwrap().types;
        assert!(types.contains(&"https://w3id.org/citizenship#PermanentResident".into()));
    }
}

#[test]
#[ignore = "needs NUNCIO_VECTORS"]
fn rsa_and_bls_did_key_vectors_resolve() {
    let sets = ["did-key/rsa.json", "did-key/bls12381.json"].map(|name| read(path(name)));
    for (did, vector) in sets.iter().flat_map(|set| set.as_object().unwrap()) {
        // This DID joins a G1 key to a G2 key, and no supported suite uses G1.
        if did.starts_with("did:key:z5Tc") {
            assert!(resolve_local(did).is_err());
            continue;
        }
        let (document, given) =
            (resolve_local(did).unwrap(), &vector["didDocument"]["verificationMethod"][0]);
        let key = &document.method(given["id"].as_str().unwrap(), Purpose::Assertion).unwrap().key;
        match given["publicKeyBase58"].as_str() {
            Some(text) => assert_eq!(Some(key.to_bytes()), from_base58(text)),
            None => assert_eq!(key, &PublicKey::from_jwk(&given["publicKeyJwk"]).unwrap()),
        }
        assert_eq!(&nuncio_did::method::key::did_of(key), did);
        assert_eq!(document.methods(Purpose::KeyAgreement).count(), 0);
    }
}
