use super::*;

fn document(contexts: &[&str], subject: Value) -> Value {
    json!({"@context": contexts, "type": "VerifiableCredential", "issuer": "did:example:a", "credentialSubject": subject})
}

/// What a processor says that has seen no document before.
fn afresh(document: &Value) -> Result<String, LdError> {
    canonicalize(document, &contexts())
}

#[test]
fn a_document_means_the_same_after_others_of_its_shape() {
    let mut worded = contexts();
    let words = json!({"@context": {"w": "https://example.org/w#", "one": "w:1", "two": "w:2",
        "word": {"@id": "w:word", "@type": "@vocab"}}});
    worded.add("https://example.org/words", &words).unwrap();
    for (word, iri) in [("one", "w#1>"), ("two", "w#2>"), ("one", "w#1>"), ("two", "w#2>")] {
        let said = document(&[CONTEXT_V2, "https://example.org/words"], json!({"word": word}));
        assert!(canonicalize(&said, &worded).unwrap().contains(iri));
    }
    let used = contexts();
    for age in [17, 18, 19] {
        let next = with(&credential("did:example:a"), "/credentialSubject/age", json!(age));
        assert_eq!(canonicalize(&next, &used).unwrap(), afresh(&next).unwrap());
    }
    let relative = with(&credential("did:example:a"), "/credentialSubject/id", json!("holder"));
    assert_eq!(canonicalize(&relative, &used).unwrap_err(), afresh(&relative).unwrap_err());
}

#[test]
fn a_clash_over_a_term_that_is_not_in_use_is_refused_every_time() {
    let mut known = contexts();
    known
        .add("https://example.org/clash", &json!({"@context": {"description": "urn:x:other"}}))
        .unwrap();
    canonicalize(&document(&[CONTEXT_V2], json!({"name": "x"})), &known).unwrap();
    let clashing = document(&[CONTEXT_V2, "https://example.org/clash"], json!({"name": "x"}));
    (0..2).for_each(|_| refused(canonicalize(&clashing, &known), "protected"));
}

#[test]
fn a_context_that_is_replaced_counts_at_once() {
    let (mut known, url) = (contexts(), "https://example.org/changing");
    for iri in ["urn:x:first", "urn:x:second"] {
        known.add(url, &json!({"@context": {"term": iri}})).unwrap();
        let said = document(&[CONTEXT_V2, url], json!({"term": "x"}));
        (0..2).for_each(|_| assert!(canonicalize(&said, &known).unwrap().contains(iri)));
    }
}
