//! The forms in which signers write values, held against `oxjsonld`, which Nuncio 0.1.0 signed with.

use oxjsonld::{JsonLdParser, JsonLdRemoteDocument};
use oxrdf::Dataset;
use oxrdf::dataset::{CanonicalizationAlgorithm, CanonicalizationHashAlgorithm};
use proptest::prelude::*;

use super::*;
use crate::basics::hash::Hash;
use crate::fixtures::seeded;
use crate::ld::proof::Covered;
use crate::ld::rdf::canonical;
use crate::ld::rdf::form::Form;

fn by_oxjsonld(document: &Value) -> String {
    let (text, known) = (document.to_string(), std::panic::AssertUnwindSafe(contexts()));
    let quads = JsonLdParser::new().for_slice(&text).with_load_document_callback(move |url, _| {
        let known = &known;
        let document = json!({"@context": known.library().context(url)?}).to_string().into_bytes();
        Ok(JsonLdRemoteDocument { document, document_url: url.into() })
    });
    let mut dataset = Dataset::from_iter(quads.map(Result::unwrap));
    let hash_algorithm = CanonicalizationHashAlgorithm::Sha256;
    dataset.canonicalize(CanonicalizationAlgorithm::Rdfc10 { hash_algorithm });
    let mut lines: Vec<_> = dataset.iter().map(|quad| format!("{quad} .\n")).collect();
    lines.sort();
    lines.concat()
}

/// As [`signed`], in another form than the standard one.
fn signed_in(form: Form, document: &Value, suite: Suite, by: &Identity) -> Value {
    let (mut secured, contexts) = (signed(document, &options(suite), by), contexts());
    let covered = Covered { form, ..Covered::by(&secured["proof"], &secured, &contexts).unwrap() };
    let (key, mandatory) = (&by.secrets()[0], essential_pointers(document));
    let value = match suite {
        Suite::EcdsaSd2023 => ecdsa_sd::sign(&covered, mandatory, key),
        Suite::Bbs2023 => bbs::sign(&covered, mandatory, key),
        _ => plain::sign(&covered, key),
    };
    secured["proof"]["proofValue"] = value.unwrap().into();
    secured
}

fn scalar() -> impl Strategy<Value = Value> {
    prop_oneof![
        any::<i64>().prop_map(Value::from),
        any::<f64>().prop_map(|number| json!(number)),
        (0..100_000, -25..25)
            .prop_map(|(digits, power)| format!("{digits}e{power}").parse().unwrap()),
        any::<bool>().prop_map(Value::from),
        "[\\x00-\\x7fé\\u{fffe}]{0,6}".prop_map(Value::from),
    ]
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_shortest_form_is_the_one_that_the_first_release_signed(values in prop::array::uniform4(scalar())) {
        let [plain, listed, typed, double] = values;
        let double = json!({"@value": double, "@type": "http://www.w3.org/2001/XMLSchema#double"});
        let mut document = credential("did:example:issuer");
        document["evidence"] = json!({"plain": plain, "steps": [listed], "count": typed, "double": double});
        let dataset = contexts().statements(&document, Form::Shortest).unwrap();
        let ours = canonical::text(&dataset.statements, Hash::Sha256, contexts().budget()).unwrap();
        prop_assert_eq!(ours, by_oxjsonld(&document));
    }
}

#[test]
fn a_proof_in_any_form_verifies_and_shows_what_that_form_signs() {
    let directed = json!({"@value": "a\tb", "@language": "ar", "@direction": "rtl"});
    let undirected = json!({"@value": "a\tb", "@language": "ar"});
    for (form, written, shown) in [
        (Form::Shortest, json!(8.2), json!(8.2)),
        (
            Form::JavaScript,
            json!(12_345_678_901_234_567_000_u64),
            json!(12_345_678_901_234_567_168_u64),
        ),
        (Form::Older, directed, undirected),
    ] {
        for suite in [Suite::EddsaRdfc2022, Suite::EcdsaSd2023, Suite::Bbs2023] {
            let issuer = party_for(suite);
            let draft = with(
                &credential(issuer.did()),
                "/credentialSubject/address/value",
                written.clone(),
            );
            let mut secured = signed_in(form, &draft, suite, &issuer);
            if suite.is_selective() {
                secured =
                    derive(&secured, &["/credentialSubject/address"], b"", &contexts()).unwrap();
            }
            let credential = verified(&secured, &contexts()).unwrap();
            assert_eq!(
                credential.view()["credentialSubject"]["address"]["value"],
                shown,
                "{suite}"
            );
            let altered = with(&secured, "/credentialSubject/address/value", json!(8.3));
            refused(verified(&altered, &contexts()), "does not verify");
        }
    }
}

#[test]
fn every_decimal_reads_back_as_it_was_written() {
    let grades: Vec<Value> = (1..1000).map(|tenths| json!(f64::from(tenths) / 10.0)).collect();
    let issuer = party(KeyType::Ed25519);
    let draft = with(&credential(issuer.did()), "/credentialSubject/steps", grades.clone().into());
    let credential =
        verified(&signed(&draft, &options(Suite::EddsaRdfc2022), &issuer), &contexts()).unwrap();
    let shown = credential.view()["credentialSubject"]["steps"].as_array().unwrap();
    assert!(shown.iter().map(Value::as_f64).eq(grades.iter().map(Value::as_f64)));
}
