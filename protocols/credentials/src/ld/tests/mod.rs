mod caching;
mod documents;
mod forms;
mod proofs;
mod rewriting;
mod selective;
mod view;

use nuncio_did::{Identity, KeyType, Local, Purpose};
use serde_json::{Value, json};

use super::*;
use crate::basics::model::{CONTEXT_V1, CONTEXT_V2};
use crate::fixtures::{clock, party, ready, refused};
use crate::{Checks, Credential, Setting, verify_credentials};

const EXAMPLES: &str = "https://www.w3.org/ns/credentials/examples/v2";
const OWN: &str = "https://example.org/own";

/// The bundled contexts, and one with the less common kinds of term.
fn contexts() -> Contexts {
    let term = |name: &str, keyword: &str, value: &str| json!({"@id": format!("{OWN}#{name}"), keyword: value});
    let own = json!({"@context": {
        "steps": term("steps", "@container", "@list"),
        "labels": term("labels", "@container", "@language"),
        "indexed": term("indexed", "@container", "@index"),
        "data": term("data", "@type", "@json"),
        "link": term("link", "@type", "@id"),
        "count": term("count", "@type", "http://www.w3.org/2001/XMLSchema#integer"),
        "flag": term("flag", "@type", "http://www.w3.org/2001/XMLSchema#boolean"),
        "tally": term("count", "@type", "http://www.w3.org/2001/XMLSchema#integer"),
        "parentOf": {"@reverse": format!("{OWN}#parent")},
        "state": {"@id": "https://www.w3.org/2018/credentials#credentialStatus", "@type": "@id"},
        "kind": "@type",
        "nested": "@nest",
        "ignored": null,
        "own": format!("{OWN}#"),
    }});
    let mut contexts = Contexts::default();
    contexts.add(OWN, &own).unwrap();
    contexts
}

fn credential(issuer: &str) -> Value {
    json!({
        "@context": [CONTEXT_V2, EXAMPLES, OWN],
        "type": ["VerifiableCredential", "Licence"],
        "issuer": issuer,
        "validUntil": "2040-01-01T00:00:00Z",
        "credentialSubject": {
            "id": "did:example:holder",
            "name": {"@value": "Ann", "@language": "en-GB"},
            "age": 17,
            "address": {"type": "Address", "town": "Ely", "street": "High"},
            "boats": [{"size": 5.5, "new": true}, {"size": 7, "new": false}, {"size": 7, "new": false}],
            "steps": ["b", {"at": 1}, "b"],
            "data": {"z": [null, 1], "a": {}},
        },
    })
}

fn party_for(suite: Suite) -> Identity {
    let kinds = [KeyType::Ed25519, KeyType::P256, KeyType::Bls12381G2];
    party(kinds.into_iter().find(|kind| suite.takes(*kind)).unwrap())
}

fn options(suite: Suite) -> ProofOptions<'static> {
    ProofOptions::new(suite, Purpose::Assertion, clock(0).now)
}

fn signed(document: &Value, options: &ProofOptions<'_>, by: &Identity) -> Value {
    let signer = options.suite.signer(by, options.purpose).unwrap();
    sign(document, options, &signer, &contexts()).unwrap()
}

fn expecting(by: &Identity) -> Expected<'_> {
    Expected::new(by.did(), Purpose::Assertion, clock(0))
}

fn check(document: &Value, expected: Expected<'_>) -> Result<Vec<Verified>, LdError> {
    ready(verify(document, &expected, &contexts(), &Local))
}

/// The credential as a verifier has it, or the detail of the check that failed.
fn verified(document: &Value, contexts: &Contexts) -> Result<Credential, String> {
    let (setting, mut checks) = (
        Setting { clock: clock(0), max_depth: 64, contexts, base_proofs: false },
        Checks::default(),
    );
    let signed = ready(verify_credentials(&[document], setting, &Local, &mut checks));
    match checks.failure() {
        Some(check) => Err(check.detail.clone()),
        None => Ok(signed.unwrap().remove(0).credential),
    }
}

/// A copy of `document` with `value` at `pointer`, whose last step may be a new member.
fn with(document: &Value, pointer: &str, value: Value) -> Value {
    let (parent, last) = pointer.rsplit_once('/').unwrap();
    let mut document = document.clone();
    match document.pointer_mut(parent).unwrap() {
        Value::Array(items) => items[last.parse::<usize>().unwrap()] = value,
        object => object[last.replace("~1", "/")] = value,
    }
    document
}
