use ciborium::Value as Cbor;
use proptest::prelude::*;

use super::*;
use crate::fixtures::seeded;
use crate::ld::cbor;

const SUITES: [Suite; 2] = [Suite::EcdsaSd2023, Suite::Bbs2023];

fn issued(suite: Suite) -> (Identity, Value) {
    let issuer = party_for(suite);
    let options = ProofOptions { mandatory: &["/credentialSubject/age"], ..options(suite) };
    let base = signed(&credential(issuer.did()), &options, &issuer);
    (issuer, base)
}

fn derived(base: &Value, claims: &[&str]) -> Value {
    let pointers: Vec<_> =
        claims.iter().map(|claim| format!("/credentialSubject/{claim}")).collect();
    derive(base, &pointers, b"occasion", &contexts()).unwrap()
}

/// A copy of `document` with one component of its proof value changed.
fn tampered(document: &Value, index: usize, change: impl FnOnce(&mut Cbor)) -> Value {
    let value = document["proof"]["proofValue"].as_str().unwrap();
    let kind = cbor::kind(value).unwrap();
    let mut components = cbor::decode(kind, value).unwrap();
    change(&mut components[index]);
    with(document, "/proof/proofValue", cbor::encode(kind, components).unwrap().into())
}

#[test]
fn a_derived_proof_shows_what_is_mandatory_and_what_was_chosen() {
    for suite in SUITES {
        let (issuer, base) = issued(suite);
        refused(check(&base, expecting(&issuer)), "base proof");
        let shown = derived(&base, &["address/town", "boats/1/size"]);
        check(&shown, expecting(&issuer)).unwrap();
        let subject = json!({"id": "did:example:holder", "age": 17, "address": {"type": "Address", "town": "Ely"}, "boats": [{"size": 7}]});
        assert_eq!(
            (&shown["credentialSubject"], &shown["validUntil"]),
            (&subject, &base["validUntil"])
        );

        for altered in [
            with(&shown, "/credentialSubject/address/town", json!("Rye")),
            with(&shown, "/credentialSubject/address/zone", json!("1")),
            with(&shown, "/credentialSubject/age", json!(18)),
            crate::basics::model::without(&shown, "validUntil"),
        ] {
            assert_eq!(check(&altered, expecting(&issuer)), Err(LdError::Signature));
        }
        assert!(is_derivable(&base) && !is_derivable(&shown));
        assert_eq!(derive(&shown, &["/issuer"], b"", &contexts()), Err(LdError::NotDerivable));
        refused(derive(&base, &["/nothing"], b"", &contexts()), "`/nothing`");
    }
}

#[test]
fn one_signed_object_cannot_be_shown_as_two() {
    let (issuer, base) = issued(Suite::EcdsaSd2023);
    let shown = tampered(&derived(&base, &["boats/1", "boats/2"]), 3, |labels| {
        let labels = labels.as_map_mut().unwrap();
        labels[1].1 = labels[2].1.clone();
    });
    refused(check(&shown, expecting(&issuer)), "well-formed");
}

#[test]
fn each_shown_statement_needs_its_own_signature() {
    for (suite, index) in [(Suite::EcdsaSd2023, 2), (Suite::Bbs2023, 3)] {
        let (issuer, base) = issued(suite);
        let shown = tampered(&derived(&base, &["address"]), index, |list| {
            drop(list.as_array_mut().unwrap().pop())
        });
        assert_eq!(check(&shown, expecting(&issuer)), Err(LdError::Signature));
    }
}

#[test]
fn a_bbs_proof_is_bound_to_its_presentation_header_and_never_repeats() {
    let (issuer, base) = issued(Suite::Bbs2023);
    let shown = derived(&base, &[]);
    assert_ne!(shown, derived(&base, &[]));
    let wanting = |header: &'static [u8]| Expected {
        presentation_header: Some(header),
        ..expecting(&issuer)
    };
    check(&shown, wanting(b"occasion")).unwrap();
    refused(check(&shown, wanting(b"other")), "presentationHeader");
    let moved = tampered(&shown, 4, |header| *header = Cbor::Bytes(b"other".to_vec()));
    assert_eq!(check(&moved, wanting(b"other")), Err(LdError::Signature));
}

#[test]
fn bbs_proofs_that_the_library_mishandles_are_refused() {
    let (issuer, base) = issued(Suite::Bbs2023);
    let shown = derived(&base, &["address"]);
    let changed = |change: fn(&mut Vec<u8>)| {
        check(
            &tampered(&shown, 0, |proof| change(proof.as_bytes_mut().unwrap())),
            expecting(&issuer),
        )
    };
    refused(changed(|proof| proof.truncate(100)), "well-formed");
    refused(changed(|proof| proof.push(0)), "well-formed");
    refused(changed(|proof| proof.extend([0; 32 * 1024])), "more than 1024");
    refused(
        changed(|proof| proof[..48].copy_from_slice(&[&[0xc0][..], &[0; 47]].concat())),
        "well-formed",
    );
    let reversed = tampered(&shown, 3, |indexes| indexes.as_array_mut().unwrap().reverse());
    refused(check(&reversed, expecting(&issuer)), "well-formed");
}

#[test]
fn a_holder_notices_a_base_proof_that_it_could_not_derive_from() {
    for (suite, index) in [(Suite::EcdsaSd2023, 2), (Suite::Bbs2023, 1), (Suite::Bbs2023, 3)] {
        let (issuer, base) = issued(suite);
        let broken = tampered(&base, index, |bytes| bytes.as_bytes_mut().unwrap()[0] ^= 1);
        assert_eq!(
            check(&broken, Expected { base_proofs: true, ..expecting(&issuer) }),
            Err(LdError::Signature)
        );
    }
}

#[test]
fn a_holder_derives_by_the_signed_view_however_the_issuer_laid_it_out() {
    for suite in SUITES {
        let issuer = party_for(suite);
        let mut draft = credential(issuer.did());
        draft["@context"].as_array_mut().unwrap().push(json!({"boat": "urn:inline:boat"}));
        draft["evidence"] = json!({"id": "urn:x:school", "town": "Ely", "head": "Bo"});
        draft["credentialSubject"] = json!({
            "id": "did:example:holder", "boat": "Heron", "age": 8.2, "school": {"id": "urn:x:school"},
            "indexed": {"first": {"n": 1}, "second": {"n": 2}}, "labels": {"en": "a", "de": "b"},
        });
        let held = Credential::decode(&signed(&draft, &options(suite), &issuer), 64).unwrap();
        let asked = ["urn:inline:boat", "school/town", "indexed/1/n", "labels/de"];
        let asked = asked.map(|claim| format!("/credentialSubject/{claim}"));
        let shown =
            held.as_signed(&contexts()).unwrap().disclose(&asked, b"", &contexts()).unwrap();
        assert_eq!(
            verified(&shown.encoded(), &contexts()).unwrap().view()["credentialSubject"],
            json!({
                "id": "did:example:holder", "urn:inline:boat": "Heron", "indexed": [{"n": 2}],
                "school": {"id": "urn:x:school", "town": "Ely"}, "labels": {"de": "b"},
            })
        );
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn whatever_is_derived_verifies(
        suite in prop::sample::select(&SUITES[..]),
        claims in prop::sample::subsequence(
            &["name/@value", "address", "address/street", "boats/0/new", "boats/1", "boats/2", "steps/1", "data/a", "id"][..], 0..6),
    ) {
        let (issuer, base) = issued(suite);
        prop_assert!(check(&derived(&base, &claims), expecting(&issuer)).is_ok());
    }
}
