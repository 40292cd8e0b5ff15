use super::*;

fn plain() -> Value {
    credential("did:example:issuer")
}

fn canonical(document: &Value) -> Result<String, LdError> {
    canonicalize(document, &contexts())
}

#[test]
fn what_json_ld_would_drop_without_a_word_is_refused() {
    for (key, value, words) in [
        ("ignored", json!(1), "the term `ignored`"),
        ("@madeUp", json!(1), "the term `@madeUp`"),
        ("two words", json!(1), "/two words"),
        ("_:blank", json!(1), "/_:blank"),
        ("link", json!("relative"), "absolute IRI"),
        ("link", json!("urn:not valid"), "/link"),
        ("extra", json!({"id": "relative"}), "absolute IRI"),
        ("extra", json!({"@value": "a", "@language": "en gb"}), "a tag such as"),
        ("extra", json!({"@value": "a", "beside": 1}), "cannot go with `@value`"),
        ("extra", json!({"@list": [1], "beside": 1}), "no other member"),
        ("extra", json!({"@vocab": "urn:x:"}), "belongs in a context"),
        ("parentOf", json!(1), "only nodes"),
    ] {
        refused(canonical(&with(&plain(), &format!("/credentialSubject/{key}"), value)), words);
    }
}

#[test]
fn an_undefined_term_is_named() {
    let bare = json!({"@context": [CONTEXT_V2], "type": "VerifiableCredential", "credentialSubject": {"admin": "a", "name": "a"}});
    assert_eq!(canonical(&bare), Err(LdError::UndefinedTerm("admin".into())));
    let typed = with(&bare, "/type", json!(["VerifiableCredential", "Pilot"]));
    assert_eq!(canonical(&typed), Err(LdError::UndefinedTerm("Pilot".into())));
}

#[test]
fn every_type_of_a_node_brings_its_context() {
    let presentation = json!({
        "@context": [CONTEXT_V1, "https://identity.foundation/presentation-exchange/submission/v1"],
        "type": ["VerifiablePresentation", "PresentationSubmission"],
        "holder": "did:example:holder",
        "presentation_submission": {"id": "1"},
    });
    assert_eq!(canonical(&presentation).unwrap().lines().count(), 4);
}

#[test]
fn a_context_must_be_known_and_must_leave_the_data_model_alone() {
    let under = |contexts: Value| canonical(&with(&plain(), "/@context", contexts));
    let adding = |context: Value| under(json!([CONTEXT_V2, EXAMPLES, OWN, context]));
    refused(adding(json!("https://example.org/other")), "`https://example.org/other` is not known");
    refused(adding(json!({"name": "urn:x:height"})), "`name` is protected");
    refused(adding(json!(null)), "protected terms");
    refused(adding(json!({"a": "b:c", "b": "a:c"})), "defined by itself");
    refused(under(json!([EXAMPLES, CONTEXT_V2])), "must start with");
}

#[test]
fn the_meaning_has_expanded_types_and_no_idle_contexts() {
    let padded = json!([CONTEXT_V2, EXAMPLES, OWN, "https://w3id.org/security/multikey/v1"]);
    let meaning = meaning(&with(&plain(), "/@context", padded), &contexts()).unwrap();
    assert_eq!(meaning.contexts, [CONTEXT_V2, EXAMPLES, OWN]);
    let mut types = meaning.types;
    types.sort();
    assert_eq!(
        types,
        [
            "https://www.w3.org/2018/credentials#VerifiableCredential",
            "https://www.w3.org/ns/credentials/examples#Licence"
        ]
    );
}

#[test]
fn every_bundled_context_loads() {
    let contexts = Contexts::default();
    let others = contexts.urls().filter(|url| ![CONTEXT_V1, CONTEXT_V2].contains(url));
    let fails = |url: &&str| {
        let document = |base| json!({"@context": [base, url], "type": "VerifiableCredential"});
        [CONTEXT_V1, CONTEXT_V2]
            .into_iter()
            .all(|base| canonicalize(&document(base), &contexts).is_err())
    };
    assert_eq!(others.filter(fails).collect::<Vec<_>>(), [""; 0]);
    contexts.urls().for_each(|url| assert_eq!(contexts.check(url), Ok(()), "{url}"));
}

#[test]
fn added_contexts_are_checked() {
    let mut contexts = Contexts::default();
    let looping = json!({"@context": ["urn:x:loop"]});
    refused(contexts.add("relative", &looping), "absolute URL");
    refused(contexts.add(CONTEXT_V2, &looping), "fixed");
    refused(contexts.add("urn:x:loop", &json!({"a": "urn:x:a"})), "`@context`");
    for (broken, words) in [
        (json!({"@version": "1.1"}), "`@version`"),
        (json!({"boat": "no IRI"}), "`boat`"),
        (json!({"Boat": {"@id": "urn:x:Boat", "@context": {"oars": {"@container": 2}}}}), "`oars`"),
    ] {
        contexts.add("urn:x:broken", &json!({"@context": broken})).unwrap();
        refused(contexts.check("urn:x:broken"), words);
    }
    contexts.add("urn:x:loop", &looping).unwrap();
    refused(canonicalize(&json!({"@context": [CONTEXT_V2, "urn:x:loop"]}), &contexts), "import");
}

#[test]
fn costly_documents_meet_the_work_limit_before_they_are_expanded() {
    let many = json!((0..2000).collect::<Vec<_>>());
    let long_id = json!({"id": format!("urn:x:{}", "a".repeat(100_000)), "many": many});
    refused(canonical(&with(&plain(), "/evidence", long_id)), "limits.json_ld_work");
    let large = with(&plain(), "/credentialSubject/many", many);
    canonical(&large).unwrap();
    refused(canonicalize(&large, &contexts().with_work_limit(10_000)), "limit of 10000");
}

#[test]
fn the_default_work_limit_admits_256_credentials() {
    let issuer = party(KeyType::Ed25519);
    let secured = signed(&plain(), &options(Suite::Ed25519Signature2020), &issuer);
    let numbered = |number| with(&secured, "/credentialSubject/age", json!(number));
    let credentials: Vec<_> = (0..256).map(numbered).collect();
    canonical(&json!({"@context": [CONTEXT_V2], "type": "VerifiablePresentation", "verifiableCredential": credentials})).unwrap();
}

#[test]
fn a_context_that_another_could_stand_in_for_is_not_in_use() {
    let citizenship = "https://w3id.org/citizenship/v1";
    let card = json!({"@context": [CONTEXT_V1, citizenship], "type": ["VerifiableCredential"], "name": "Library card"});
    assert_eq!(meaning(&card, &contexts()).unwrap().contexts, [CONTEXT_V1]);
    let typed = with(&card, "/type", json!(["VerifiableCredential", "PermanentResidentCard"]));
    assert_eq!(meaning(&typed, &contexts()).unwrap().contexts, [CONTEXT_V1, citizenship]);
}

#[test]
fn the_documents_of_a_submission_share_a_work_limit() {
    let alone = contexts().with_work_limit(10_000);
    let many =
        |contexts: &Contexts| (0..200).try_for_each(|_| canonicalize(&plain(), contexts).map(drop));
    many(&alone).unwrap();
    assert_eq!(many(&alone.for_one_submission()), Err(LdError::TooMuchInAll(80_000)));
}

#[test]
fn withheld_bbs_messages_count_against_a_submission() {
    let issuer = party_for(Suite::Bbs2023);
    let many = with(&credential(issuer.did()), "/credentialSubject/many", (0..80).collect());
    let base = signed(&many, &options(Suite::Bbs2023), &issuer);
    let shown = derive(&base, &["/credentialSubject/age"], b"", &contexts()).unwrap();
    let under = |contexts: &Contexts| ready(verify(&shown, &expecting(&issuer), contexts, &Local));
    let alone = contexts().with_work_limit(10_000);
    under(&alone).unwrap();
    refused(under(&alone.for_one_submission()), "in all");
}

#[test]
fn a_repeated_proof_is_refused() {
    let issuer = party(KeyType::Ed25519);
    let secured = signed(&credential(issuer.did()), &options(Suite::EddsaRdfc2022), &issuer);
    let twice = with(&secured, "/proof", json!([secured["proof"], secured["proof"]]));
    assert_eq!(check(&twice, expecting(&issuer)), Err(LdError::RepeatedProof));
}

#[test]
fn a_credential_ends_when_its_proof_does() {
    let issuer = party(KeyType::Ed25519);
    let secured = signed(&credential(issuer.did()), &options(Suite::EddsaRdfc2022), &issuer);
    let ending = with(&secured, "/proof/expires", clock(10).now.to_string().into());
    let credential = crate::Credential::decode(&ending, 64).unwrap();
    assert_eq!(credential.expires_at(), Some(clock(10).now));
    assert_eq!([0, 71].map(|at| credential.is_current(clock(at))), [true, false]);
}

#[test]
fn a_subject_without_id_or_type_shows_no_claim_unasked() {
    for suite in [Suite::EcdsaSd2023, Suite::Bbs2023] {
        let issuer = party_for(suite);
        let bearer =
            with(&credential(issuer.did()), "/credentialSubject", json!({"age": 30, "ssn": "1"}));
        let held =
            crate::Credential::decode(&signed(&bearer, &options(suite), &issuer), 64).unwrap();
        let shown = held.disclose(&["/issuer".into()], b"", &contexts()).unwrap();
        assert_eq!(shown.data()["credentialSubject"], json!({}));
        check(&shown.encoded(), expecting(&issuer)).unwrap();
    }
}
