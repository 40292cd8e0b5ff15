//! What differs between formats, from the holder to the verifier.

use nuncio_credentials::Timestamp;
use nuncio_credentials::ld::{self, Contexts, ProofOptions, Suite};
use nuncio_credentials::sd_jwt::{self, Binding, SdJwt};

use super::world::{answer, asking, issued, judge};
use super::*;

fn wanting(descriptors: Value) -> Value {
    json!({"id": "d", "input_descriptors": descriptors})
}

#[test]
fn every_credential_goes_into_every_presentation_format() {
    let holder = identity();
    for form in ["jwt_vc", "vc+jwt", "vc+sd-jwt"].into_iter().chain(Suite::ALL.map(Suite::name)) {
        let wallet = [(issued(form, &holder, json!({"age": 21})), &holder)];
        for name in ["jwt_vp", "vp+jwt", "ldp_vp"] {
            let mut definition = wanting(json!([asking("a", "A", &["age"])]));
            definition["format"] = json!({name: {}});
            let verified =
                judge(&definition, &answer(&definition, &wallet).unwrap(), &Policy::default());
            let verified = verified
                .unwrap_or_else(|rejected| panic!("{form} in {name}: {}", rejected.reason()));
            assert!(verified.bundle().first().format().is_named(name));
            assert_eq!(verified.fields()["$.credentialSubject.age"], 21);
        }
    }
}

#[test]
fn a_holder_derives_just_the_fields_that_are_asked_for() {
    let holder = identity();
    let mut definition = wanting(json!([asking("a", "A", &["home.town", "pets[1]"])]));
    definition["input_descriptors"][0]["constraints"]["limit_disclosure"] = json!("required");
    let claims =
        json!({"age": 21, "home": {"town": "Ely", "street": "High"}, "pets": ["cat", "dog"]});
    for form in ["vc+sd-jwt", "ecdsa-sd-2023", "bbs-2023"] {
        let answer =
            answer(&definition, &[(issued(form, &holder, claims.clone()), &holder)]).unwrap();
        let verified = judge(&definition, &answer, &Policy::default()).unwrap();
        let expected = json!({"id": holder.did(), "home": {"town": "Ely"}, "pets": ["cat", "dog"]});
        assert_eq!(
            verified.credentials()[0].credential.data()["credentialSubject"],
            expected,
            "{form}"
        );
    }
    let whole = answer(&definition, &[(issued("jwt_vc", &holder, claims), &holder)]);
    assert!(whole.unwrap_err().contains("cannot withhold"));
}

#[test]
fn proof_types_and_key_binding_algorithms_are_restricted() {
    let holder = identity();
    for (form, format, check) in [
        (
            "eddsa-rdfc-2022",
            json!({"ldp_vc": {"proof_type": ["Ed25519Signature2020"]}}),
            "constraints",
        ),
        (
            "eddsa-rdfc-2022",
            json!({"ldp_vp": {"proof_type": ["Ed25519Signature2018"]}}),
            "presentation_format",
        ),
        (
            "vc+sd-jwt",
            json!({"vc+sd-jwt": {"kb-jwt_alg_values": ["ES256"]}}),
            "presentation_format",
        ),
        ("vc+sd-jwt", json!({"vc+sd-jwt": {"sd-jwt_alg_values": ["ES256"]}}), "constraints"),
        ("vc+jwt", json!({"ldp_vc": {}}), "constraints"),
    ] {
        let mut definition = wanting(json!([asking("a", "A", &[])]));
        let answer =
            answer(&definition, &[(issued(form, &holder, json!({"age": 1})), &holder)]).unwrap();
        definition["format"] = format;
        failed_alone(check, "does not allow", judge(&definition, &answer, &Policy::default()));
    }
}

#[test]
fn rewriting_json_under_an_rdf_proof_gains_nothing() {
    let (holder, contexts) = (identity(), Contexts::default());
    let mut definition = wanting(json!([asking("a", "A", &["standing"])]));
    let wallet = [(issued("eddsa-rdfc-2022", &holder, json!({"standing": "banned"})), &holder)];
    let mut answer = answer(&definition, &wallet).unwrap();
    let fingerprint = |answer: &Answer| {
        Bundle::decode(&answer.presentation, Limits::default())
            .unwrap()
            .first()
            .fingerprint(&contexts)
    };
    let (before, credential) =
        (fingerprint(&answer), &mut answer.presentation["verifiableCredential"][0]);
    credential["credentialSubject"]["standing"] = json!(["banned"]);
    credential["@context"]
        .as_array_mut()
        .unwrap()
        .push(json!("https://w3id.org/security/multikey/v1"));
    assert_eq!(fingerprint(&answer), before);
    assert!(judge(&definition, &answer, &Policy::default()).is_ok());

    for field in [
        json!({"path": ["$.credentialSubject.standing"], "filter": {"not": {"const": "banned"}}}),
        json!({"path": ["$.credentialSubject[?(@.standing != 'banned')]"]}),
        json!({"path": ["$.@context[*]"], "filter": {"const": "https://w3id.org/security/multikey/v1"}}),
        json!({"path": ["$.proof"]}),
    ] {
        definition["input_descriptors"][0]["constraints"]["fields"][0] = field;
        failed_alone("constraints", "field", judge(&definition, &answer, &Policy::default()));
    }
}

#[test]
fn an_sd_jwt_is_presented_only_with_its_own_key_binding() {
    let (holder, definition) = (identity(), wanting(json!([asking("a", "A", &["age"])])));
    let made = || {
        answer(&definition, &[(issued("vc+sd-jwt", &holder, json!({"age": 1})), &holder)]).unwrap()
    };
    let (mut one, other) = (made(), made());
    let unbound = one.presentation.as_str().unwrap().rsplit_once('~').unwrap().0.to_owned();
    let binding = other.presentation.as_str().unwrap().rsplit_once('~').unwrap().1;
    one.presentation = format!("{unbound}~{binding}").into();
    failed_alone("presentation_signature", "sd_hash", judge(&definition, &one, &Policy::default()));
    one.presentation = format!("{unbound}~").into();
    failed_alone(
        "presentation_format",
        "no key binding",
        judge(&definition, &one, &Policy::default()),
    );
}

#[test]
fn an_sd_jwt_cannot_show_paths_another_issuer() {
    let issuer = identity();
    let claims = json!({"vct": "a", "iss": issuer.did(), "issuer": "did:example:trusted", "vc": {"issuer": "did:example:trusted"}});
    let token = nuncio_credentials::issue_sd_jwt(&claims, &issuer, &[]).unwrap();
    let credential = nuncio_credentials::Credential::decode(&token.into(), 64).unwrap();
    assert!(
        credential.issuer() == issuer.did() && !credential.view().to_string().contains("trusted")
    );
}

#[test]
fn several_holders_need_the_policys_leave_and_may_be_tied_by_same_subject() {
    let (first, second) = (identity(), identity());
    let mut definition = wanting(json!([asking("a", "A", &["age"]), asking("b", "A", &["name"])]));
    let wallet = [
        (issued("jwt_vc", &first, json!({"age": 1})), &first),
        (issued("vc+sd-jwt", &second, json!({"name": "B"})), &second),
    ];
    let (made, several) = (
        answer(&definition, &wallet).unwrap(),
        Policy { several_holders: true, ..Policy::default() },
    );
    assert_eq!(judge(&definition, &made, &several).unwrap().bundle().presentations().len(), 2);
    failed_alone("holder_binding", "severalHolders", judge(&definition, &made, &Policy::default()));

    for (index, id) in ["age", "name"].into_iter().enumerate() {
        definition["input_descriptors"][index]["constraints"]["fields"][0]["id"] = id.into();
    }
    definition["input_descriptors"][0]["constraints"]["same_subject"] =
        json!([{"field_id": ["age", "name"], "directive": "required"}]);
    failed_alone("constraints", "same_subject", judge(&definition, &made, &several));
    assert!(answer(&definition, &wallet).unwrap_err().contains("same_subject"));
}

#[test]
fn withholding_ids_does_not_make_another_subject_the_holder() {
    let with = |change: fn(&mut Case, &mut Value)| {
        changed(|case| {
            let mut claims =
                json!({"vct": "a", "iss": case.issuer.did(), "sub": case.holder.did()});
            claims["credentialSubject"] = json!([{"id": case.holder.did(), "age": 12}, {"id": "did:example:parent", "age": 40}]);
            change(case, &mut claims);
            let token = sd_jwt::issue(&claims, &[], &signer(&case.issuer)).unwrap();
            let shown = SdJwt::parse(&token, 64).unwrap().disclose(&["/credentialSubject/1/age"]);
            case.presentation["vp"]["verifiableCredential"] =
                json!([shown.unwrap().unbound_text()]);
            case.field()["path"] = json!(["$.credentialSubject[*].age"]);
        })
    };
    failed_alone("holder_binding", "neither", with(|_, _| {}));
    let confirmed = with(|case, claims| {
        claims["cnf"] = json!({"jwk": signer(&case.holder).key.public().to_jwk()});
        case.constraints()["is_holder"] = json!([{"field_id": ["age"], "directive": "required"}]);
        case.policy.holder_binding = false;
    });
    let bound = with(|case, claims| {
        claims["cnf"] = json!({"jwk": signer(&case.holder).key.public().to_jwk()})
    });
    failed_alone("holder_binding", "also about others", bound);
    failed_alone("constraints", "is_holder", confirmed);
}

#[test]
fn the_other_types_of_an_sd_jwt_vc_are_no_claim_beyond_a_limit() {
    let beside_age = |name: &'static str| {
        changed(move |case| {
            let claims = json!({"vct": "a", "iss": case.issuer.did(), "sub": case.holder.did(), "age": 21, name: ["b"]});
            let token = sd_jwt::issue(&claims, &[], &signer(&case.issuer)).unwrap();
            case.presentation["vp"]["verifiableCredential"] = json!([token]);
            case.field()["path"] = json!(["$.age"]);
            case.constraints()["limit_disclosure"] = json!("required");
        })
    };
    assert!(beside_age("aka_vcts").is_ok());
    failed_alone("limit_disclosure", "aka_names", beside_age("aka_names"));
}

#[test]
fn the_occasion_of_a_key_binding_or_an_embedded_proof_is_checked() {
    let (holder, definition) = (identity(), wanting(json!([asking("a", "A", &["age"])])));
    let credential = issued("vc+sd-jwt", &holder, json!({"age": 1}));
    let mut made = answer(&definition, &[(credential.clone(), &holder)]).unwrap();
    for (nonce, audience, age, check, cause) in [
        ("other", DOMAIN, 0, "challenge", "not the challenge"),
        ("c", "https://elsewhere.example", 0, "domain", "elsewhere"),
        ("c", DOMAIN, 8 * 86_400, "presentation_validity", "expired"),
    ] {
        let token = credential.bind(
            Binding { audience, nonce },
            Timestamp::from_seconds(NOW - age),
            &signer(&holder),
        );
        made.presentation = token.unwrap().into();
        failed_alone(check, cause, judge(&definition, &made, &Policy::default()));
    }
    for (pointer, check, cause) in [
        ("/proof/challenge", "challenge", "not the challenge"),
        ("/proof/domain", "domain", "did:example:other"),
        ("/holder", "holder", "did:example:other"),
        (
            "/verifiableCredential/0/credentialSubject/age",
            "credential_signature",
            "does not verify",
        ),
    ] {
        let wallet = [(issued("eddsa-rdfc-2022", &holder, json!({"age": 1})), &holder)];
        let mut made = answer(&definition, &wallet).unwrap();
        *made.presentation.pointer_mut(pointer).unwrap() = json!("did:example:other");
        let unsigned = judge(&definition, &made, &Policy::default()).unwrap_err();
        assert!(!unsigned.checks().passed(Rejected::SIGNATURE_CHECK), "{pointer}");

        let proof = made.presentation.as_object_mut().unwrap().remove("proof").unwrap();
        let options = ProofOptions {
            challenge: proof["challenge"].as_str(),
            domain: proof["domain"].as_str(),
            ..ProofOptions::new(
                Suite::EddsaRdfc2022,
                Purpose::Authentication,
                Timestamp::from_seconds(NOW),
            )
        };
        made.presentation =
            ld::sign(&made.presentation, &options, &signer(&holder), &Contexts::default()).unwrap();
        failed_alone(check, cause, judge(&definition, &made, &Policy::default()));
    }
}

#[test]
fn an_sd_jwt_in_a_presentation_keeps_the_rules_of_key_binding() {
    let with = |extra: Value, algorithm: &str| {
        changed(|case| {
            let mut claims =
                json!({"vct": "a", "iss": case.issuer.did(), "sub": case.holder.did(), "age": 21});
            claims.as_object_mut().unwrap().extend(extra.as_object().unwrap().clone());
            let token = sd_jwt::issue(&claims, &[], &signer(&case.issuer)).unwrap();
            case.presentation["vp"]["verifiableCredential"] = json!([token]);
            case.field()["path"] = json!(["$.age"]);
            case.definition["format"] = json!({"vc+sd-jwt": {"kb-jwt_alg_values": [algorithm]}});
        })
    };
    with(json!({"aud": DOMAIN}), "EdDSA").unwrap();
    let other = json!({"cnf": {"jwk": signer(&identity()).key.public().to_jwk()}});
    failed_alone("holder_binding", "`cnf` key of", with(other, "EdDSA"));
    failed_alone("domain", "`aud`", with(json!({"aud": "https://other.example"}), "EdDSA"));
    failed_alone("constraints", "kb-jwt_alg_values", with(json!({}), "ES384"));
}

#[test]
fn a_filter_or_an_index_discloses_no_more_than_it_reads() {
    let holder = identity();
    let accounts = json!([{"bank": "a", "pin": 1}, {"bank": "b", "pin": 2}]);
    let claims = json!({"age": 30, "town": "Ely", "ssn": "1", "accounts": accounts});
    for form in ["vc+sd-jwt", "ecdsa-sd-2023"] {
        for (path, mut expected) in [
            ("[?(@.age>18)].town", json!({"age": 30, "town": "Ely"})),
            ("[?(@.age)].town", json!({"age": 30, "town": "Ely"})),
            ("accounts[?(@.pin==2)].bank", json!({"accounts": [accounts[1]]})),
            ("accounts[0].bank", json!({"accounts": [{"bank": "a"}]})),
            ("[?(@.age>18)].accounts[1].bank", json!({"age": 30, "accounts": accounts})),
        ] {
            let mut definition = wanting(json!([asking("a", "A", &[path])]));
            definition["input_descriptors"][0]["constraints"]["limit_disclosure"] =
                json!("required");
            let made =
                answer(&definition, &[(issued(form, &holder, claims.clone()), &holder)]).unwrap();
            let verified = judge(&definition, &made, &Policy::default()).unwrap();
            expected["id"] = holder.did().into();
            assert_eq!(
                verified.credentials()[0].credential.data()["credentialSubject"],
                expected,
                "{form} {path}"
            );
        }
    }
    fails_alone("limit_disclosure", "ssn", |case| {
        case.credential["vc"]["credentialSubject"]["ssn"] = json!("1");
        case.field()["path"] = json!(["$.credentialSubject[?(@.age>18)].age"]);
        case.constraints()["limit_disclosure"] = json!("required");
    });
}
