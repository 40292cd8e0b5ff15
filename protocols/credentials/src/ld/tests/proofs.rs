use std::sync::Arc;

use nuncio_did::encoding::base64url;
use nuncio_did::{Document, Resolve, ResolveError, Signer};

use super::*;

#[test]
fn every_suite_signs_both_data_models_with_every_key_it_takes() {
    let kinds = KeyType::ALL.into_iter().chain([KeyType::Bls12381G2]);
    let pairs = kinds.flat_map(|kind| Suite::ALL.map(|suite| (suite, kind)));
    for (suite, kind) in pairs.filter(|(suite, kind)| suite.takes(*kind)) {
        for base in [CONTEXT_V1, CONTEXT_V2] {
            let issuer = party(kind);
            let draft = with(&credential(issuer.did()), "/@context/0", base.into());
            let secured = signed(&draft, &options(suite), &issuer);
            let expected = Expected { base_proofs: true, ..expecting(&issuer) };
            assert_eq!(check(&secured, expected).unwrap()[0].suite, suite);
            for (pointer, value) in [
                ("/credentialSubject/age", json!(18)),
                ("/validUntil", json!("2041-01-01T00:00:00Z")),
                ("/proof/created", json!("2020-01-01T00:00:00Z")),
            ] {
                let altered = with(&secured, pointer, value);
                assert_eq!(check(&altered, expected), Err(LdError::Signature), "{suite} {pointer}");
            }
        }
    }
}

#[test]
fn a_presentation_is_bound_to_its_holder_purpose_challenge_domain_and_time() {
    let (issuer, holder) = (party(KeyType::P256), party(KeyType::Ed25519));
    let inner = [Suite::EcdsaRdfc2019, Suite::EcdsaJcs2019, Suite::JsonWebSignature2020];
    let inner = inner.map(|suite| signed(&credential(issuer.did()), &options(suite), &issuer));
    let draft = json!({"@context": CONTEXT_V2, "type": "VerifiablePresentation", "holder": holder.did(), "verifiableCredential": inner});
    let purpose = Purpose::Authentication;
    let (challenge, domain) = (Some("c"), Some("d"));
    let expires = Some(clock(100).now);
    let options =
        ProofOptions { purpose, challenge, domain, expires, ..options(Suite::EddsaRdfc2022) };
    let secured = signed(&draft, &options, &holder);
    let good = Expected { purpose, challenge, domain, ..expecting(&holder) };
    for seconds in [-60, 160] {
        assert_eq!(
            check(&secured, Expected { clock: clock(seconds), ..good }).unwrap()[0].domains,
            ["d"]
        );
    }
    for (expected, words) in [
        (Expected { controller: issuer.did(), ..good }, "signed with a key of"),
        (Expected { purpose: Purpose::Assertion, ..good }, "`proofPurpose`"),
        (Expected { challenge: Some("x"), ..good }, "`challenge`"),
        (Expected { domain: Some("x"), ..good }, "`domain`"),
        (Expected { clock: clock(-61), ..good }, "`created`"),
        (Expected { clock: clock(161), ..good }, "`expires`"),
    ] {
        refused(check(&secured, expected), words);
    }
    let altered = with(&secured, "/verifiableCredential/1/credentialSubject/age", json!(18));
    assert_eq!(check(&altered, good), Err(LdError::Signature));
}

#[test]
fn a_presentation_may_have_no_credentials_or_enveloped_ones_but_no_bare_tokens() {
    let holding = |credentials| {
        let draft = json!({"@context": [CONTEXT_V2], "type": "VerifiablePresentation", "verifiableCredential": credentials});
        canonicalize(&draft, &contexts())
    };
    holding(json!([])).unwrap();
    holding(json!([{"@context": CONTEXT_V2, "id": "data:application/vc+jwt,a.b.c", "type": "EnvelopedVerifiableCredential"}])).unwrap();
    refused(holding(json!(["a.b.c"])), "/verifiableCredential/0");
}

#[test]
fn malformed_and_unknown_proofs_are_refused_by_name() {
    let issuer = party(KeyType::Ed25519);
    let secured = signed(&credential(issuer.did()), &options(Suite::EddsaJcs2022), &issuer);
    for (pointer, value, words) in [
        ("/proof", json!([]), "no proof"),
        ("/proof", vec![secured["proof"].clone(); 9].into(), "more than 8 proofs"),
        ("/proof/type", json!("BbsBlsSignature2020"), "use bbs-2023"),
        ("/proof/type", json!("RsaSignature2018"), "`RsaSignature2018` is not supported"),
        ("/proof/cryptosuite", json!("Ed25519Signature2020"), "`type` must be"),
        ("/proof/cryptosuite", json!("ecdsa-jcs-2019"), "key of type Ed25519"),
        ("/proof/expiration", json!("2020-01-01T00:00:00Z"), "`expiration`"),
        ("/proof/expires", json!(["2020-01-01T00:00:00Z"]), "`expires` must be"),
        ("/proof/proofValue", json!("u00"), "base58btc"),
        ("/proof/verificationMethod", json!(format!("{}#other", issuer.did())), "no key"),
        ("/@context", json!([CONTEXT_V2, OWN, EXAMPLES]), "`@context`"),
        ("/credentialSubject/age", json!(1_u64 << 53), "would round"),
    ] {
        refused(check(&with(&secured, pointer, value), expecting(&issuer)), words);
    }
}

#[test]
fn a_jws_must_be_detached_and_unencoded() {
    let issuer = party(KeyType::Ed25519);
    let secured = signed(&credential(issuer.did()), &options(Suite::JsonWebSignature2020), &issuer);
    for header in [
        json!({"alg": "EdDSA", "crit": ["b64"]}),
        json!({"alg": "EdDSA", "b64": false}),
        json!({"alg": "none", "b64": false, "crit": ["b64"]}),
    ] {
        let jws = format!("{}..AA", base64url(header.to_string()));
        refused(check(&with(&secured, "/proof/jws", jws.into()), expecting(&issuer)), "detached");
    }
}

struct Fixed(Result<Arc<Document>, ResolveError>);

impl Resolve for Fixed {
    async fn resolve(&self, _: &str) -> Result<Arc<Document>, ResolveError> {
        self.0.clone()
    }
}

#[test]
fn the_key_must_be_listed_for_the_purpose_and_an_outage_is_told_apart() {
    let issuer = party(KeyType::Ed25519);
    let secured = signed(&credential(issuer.did()), &options(Suite::EddsaRdfc2022), &issuer);
    let error = |answer| {
        ready(verify(&secured, &expecting(&issuer), &contexts(), &Fixed(answer))).unwrap_err()
    };
    let unlisted = with(issuer.document().json(), "/assertionMethod", json!([]));
    let unlisted = error(Document::parse(issuer.did(), unlisted).map(Arc::new));
    assert!(
        unlisted.to_string().contains("not listed under assertionMethod") && !unlisted.is_passing()
    );
    assert!(error(Err(ResolveError::unavailable(issuer.did(), "down"))).is_passing());

    let signer = Signer { kid: "did:example:a#1".into(), key: &issuer.secrets()[0] };
    refused(sign(&secured, &options(Suite::Bbs2023), &signer, &contexts()), "cannot be used");
}

#[test]
fn every_proof_of_a_set_must_hold_and_a_chain_must_be_whole() {
    let (issuer, notary) = (party(KeyType::Ed25519), party(KeyType::P384));
    for suite in [Suite::EcdsaRdfc2019, Suite::EcdsaJcs2019] {
        let first = ProofOptions { id: Some("urn:x:1"), ..options(Suite::EddsaRdfc2022) };
        let one = signed(&credential(issuer.did()), &first, &issuer);
        let set = signed(&one, &options(suite), &notary);
        assert_eq!(check(&set, expecting(&issuer)).unwrap().len(), 1);
        let broken = with(&set, "/proof/1/created", json!("2020-01-01T00:00:00Z"));
        assert_eq!(check(&broken, expecting(&issuer)), Err(LdError::Signature));

        let chain =
            signed(&one, &ProofOptions { previous: &["urn:x:1"], ..options(suite) }, &notary);
        check(&chain, expecting(&notary)).unwrap();
        let cut = with(&chain, "/proof", chain["proof"][1].clone());
        refused(check(&cut, expecting(&notary)), "`previousProof`");
        let other =
            signed(&credential(issuer.did()), &ProofOptions { created: None, ..first }, &issuer);
        let swapped = with(&chain, "/proof/0", other["proof"].clone());
        assert_eq!(check(&swapped, expecting(&notary)), Err(LdError::Signature));
    }
}

#[test]
fn a_proof_that_cannot_be_checked_here_does_not_spoil_one_that_holds() {
    let issuer = party(KeyType::P256);
    let good = signed(&credential(issuer.did()), &options(Suite::EcdsaRdfc2019), &issuer);
    let base = signed(&good, &options(Suite::EcdsaSd2023), &issuer)["proof"][1].clone();
    let other = with(&good["proof"], "/proofValue", json!("z1"));
    let unknown = with(&other, "/cryptosuite", json!("mldsa44-rdfc-2024"));
    let foreign = with(&other, "/verificationMethod", json!("did:example:notary#1"));
    for (beside, alone) in
        [(base, "base proof"), (unknown, "mldsa44"), (foreign, "did:example:notary")]
    {
        let both = with(&good, "/proof", json!([beside, good["proof"]]));
        assert_eq!(verified(&both, &contexts()).unwrap().algorithms(), ["ecdsa-rdfc-2019"]);
        refused(verified(&with(&good, "/proof", beside), &contexts()), alone);
    }
}

#[test]
fn contexts_that_a_jcs_proof_does_not_sign_are_not_shown() {
    let issuer = party(KeyType::Ed25519);
    let secured = signed(&credential(issuer.did()), &options(Suite::EddsaJcs2022), &issuer);
    let longer =
        with(&secured, "/@context", json!([CONTEXT_V2, EXAMPLES, OWN, "https://schema.org"]));
    assert_eq!(verified(&longer, &contexts()).unwrap().view()["@context"], secured["@context"]);
}

/// Under data model 1.1, nothing protects the terms of this suite but its own context.
#[test]
fn the_options_of_a_proof_cannot_be_renamed() {
    let holder = party(KeyType::Ed25519);
    let (purpose, domain) = (Purpose::Authentication, Some("https://other.example"));
    let options = ProofOptions { purpose, domain, ..options(Suite::Ed25519Signature2020) };
    let draft = json!({"@context": [CONTEXT_V1], "type": "VerifiablePresentation"});
    let mut secured = signed(&draft, &options, &holder);
    let security = |name: &str| format!("https://w3id.org/security#{name}");
    secured["@context"] = json!([CONTEXT_V1, {
        "Ed25519Signature2020": security("Ed25519Signature2020"),
        "created": {"@id": "http://purl.org/dc/terms/created", "@type": "http://www.w3.org/2001/XMLSchema#dateTime"},
        "verificationMethod": {"@id": security("verificationMethod"), "@type": "@id"},
        "proofPurpose": {"@id": security("proofPurpose"), "@type": "@vocab"},
        "authentication": security("authenticationMethod"),
        "domain": security("domain"),
        "nonce": security("domain"),
    }]);
    let expected = Expected { purpose, ..expecting(&holder) };
    check(&secured, expected).unwrap();
    secured["proof"]["nonce"] = secured["proof"].as_object_mut().unwrap().remove("domain").unwrap();
    assert_eq!(check(&secured, expected), Err(LdError::NotAsSigned("proof.nonce".into())));
}

#[test]
fn nothing_that_is_read_of_a_presentation_can_be_hidden() {
    let holder = party(KeyType::Ed25519);
    let options =
        ProofOptions { purpose: Purpose::Authentication, ..options(Suite::EddsaRdfc2022) };
    let draft = json!({"@context": [CONTEXT_V2], "type": "VerifiablePresentation", "holder": "did:example:other"});
    let secured = signed(&draft, &options, &holder);
    let iri = "/https:~1~1www.w3.org~12018~1credentials#holder";
    let hidden = with(
        &crate::basics::model::without(&secured, "holder"),
        iri,
        json!({"id": "did:example:other"}),
    );
    let setting =
        Setting { clock: clock(0), max_depth: 64, contexts: &contexts(), base_proofs: false };
    let verify =
        |one| ready(crate::Presentation::decode(one, 64).unwrap().verify_proof(setting, &Local));
    verify(&secured).unwrap();
    refused(verify(&hidden), "`holder` is not signed as it is written");
}
