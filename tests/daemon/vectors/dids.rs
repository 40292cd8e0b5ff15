//! did:key, did:peer:2 and did:peer:4.

use nuncio_did::method::peer4;
use nuncio_did::{Document, PublicKey, Purpose, resolve_local};

use super::{files, load};
use crate::support::text;

fn keys(document: &Document) -> Vec<Vec<(String, PublicKey)>> {
    let purposes = [
        Purpose::Authentication,
        Purpose::Assertion,
        Purpose::KeyAgreement,
        Purpose::Invocation,
        Purpose::Delegation,
    ];
    purposes
        .map(|purpose| {
            document
                .methods(purpose)
                .map(|method| (method.id.clone(), method.key.clone()))
                .collect()
        })
        .into()
}

#[test]
#[ignore = "needs NUNCIO_VECTORS"]
fn did_key_resolves_to_the_listed_keys() {
    let mut count = 0;
    for file in files("did-key", &["ed25519", "x25519", "nist", "secp256k1"]) {
        for (did, entry) in file.get("didDocument").unwrap_or(&file).as_object().unwrap() {
            let expected = keys(
                &Document::parse(did, entry.get("didDocument").unwrap_or(entry).clone()).unwrap(),
            );
            assert!(expected.iter().any(|listed| !listed.is_empty()), "{did}");
            assert_eq!(keys(&resolve_local(did).unwrap()), expected, "{did}");
            count += 1;
        }
    }
    assert_eq!(count, 22);
}

#[test]
#[ignore = "needs NUNCIO_VECTORS"]
fn did_peer_2_resolves_to_the_listed_document() {
    let vector = load("did-peer-2/resolve.json");
    assert_eq!(resolve_local(text(&vector["did"])).unwrap().json(), &vector["document"]);
    let vector = load("did-peer-2/legacy-service-and-peer3.json");
    let document = resolve_local(text(&vector["did"])).unwrap();
    assert_eq!(document.json()["alsoKnownAs"][0], vector["peer3"]);
    assert_eq!(document.endpoints()[0].routing_keys.len(), 1);
}

#[test]
#[ignore = "needs NUNCIO_VECTORS"]
fn did_peer_4_encodes_and_resolves_in_both_forms() {
    let vectors = files("did-peer-4", &[""]);
    assert_eq!(vectors.len(), 7);
    for vector in vectors {
        let long = text(&vector["long"]);
        assert_eq!(peer4::short_form(long), vector["short"].as_str());
        assert!(vector.get("input").is_none_or(|input| peer4::encode(input) == long));
        assert_eq!(resolve_local(long).unwrap().json(), &vector["resolved_long"]);
        assert_eq!(peer4::resolve_short(long).unwrap().json(), &vector["resolved_short"]);
    }
}
