mod constraints;
mod formats;
mod selection;
mod world;

use nuncio_credentials::Outcome;
use nuncio_did::encoding::base64url;
use nuncio_did::method::{Keys, key, peer2};
use nuncio_did::{Identity, Jwt, KeyIdStyle, KeyType, Purpose, SecretKey, ServiceForm, Signer};
use serde_json::{Value, json};

use self::world::World;
use crate::*;

const NOW: i64 = 1_800_000_000;
const DOMAIN: &str = "https://verifier.example";

fn identity() -> Identity {
    key::create(SecretKey::generate(KeyType::Ed25519).unwrap()).unwrap()
}

fn signer(identity: &Identity) -> Signer<'_> {
    identity.signer(Purpose::Authentication, KeyIdStyle::Numbered).unwrap()
}

fn sign(payload: &Value, by: &Signer<'_>) -> Value {
    Jwt::sign("JWT", payload, by).unwrap().into()
}

/// A presentation that passes every check, in parts that a test can spoil one at a time.
struct Case {
    issuer: Identity,
    holder: Identity,
    credential: Value,
    presentation: Value,
    definition: Value,
    policy: Policy,
    challenge: Challenge,
    world: World,
    /// Signs in place of the issuer or the holder, under their key id.
    forgers: [Option<Identity>; 2],
}

impl Case {
    fn new() -> Self {
        let (issuer, holder) = (identity(), identity());
        Self {
            credential: json!({
                "iss": issuer.did(), "sub": holder.did(), "nbf": NOW - 10, "exp": NOW + 10,
                "vc": {
                    "@context": ["https://www.w3.org/2018/credentials/v1"],
                    "type": ["VerifiableCredential", "Licence"],
                    "credentialSubject": {"age": 21},
                },
            }),
            presentation: json!({
                "iss": holder.did(), "nonce": "c", "aud": DOMAIN,
                "vp": {
                    "type": ["VerifiablePresentation"],
                    "holder": holder.did(),
                    "presentation_submission": {
                        "id": "s", "definition_id": "d",
                        "descriptor_map": [{"id": "licence", "format": "jwt_vc", "path": "$.verifiableCredential[0]"}],
                    },
                },
            }),
            definition: json!({"id": "d", "input_descriptors": [{"id": "licence", "constraints": {"fields": [
                {"id": "age", "path": ["$.credentialSubject.age"], "filter": {"type": "number", "minimum": 18}},
            ]}}]}),
            policy: Policy { trusted_issuers: vec![issuer.did().into()], ..Policy::default() },
            challenge: Challenge::Required("c".into()),
            world: World::default(),
            forgers: [None, None],
            issuer,
            holder,
        }
    }

    fn entry(&mut self) -> &mut Value {
        &mut self.presentation["vp"]["presentation_submission"]["descriptor_map"][0]
    }

    fn constraints(&mut self) -> &mut Value {
        &mut self.definition["input_descriptors"][0]["constraints"]
    }

    fn field(&mut self) -> &mut Value {
        &mut self.definition["input_descriptors"][0]["constraints"]["fields"][0]
    }

    fn verify(mut self) -> Result<Verified, Rejected> {
        let [issuer, holder] = [(&self.issuer, &self.forgers[0]), (&self.holder, &self.forgers[1])]
            .map(|(real, forger)| Signer {
                kid: signer(real).kid,
                ..signer(forger.as_ref().unwrap_or(real))
            });
        let credentials = &mut self.presentation["vp"]["verifiableCredential"];
        if credentials.is_null() {
            *credentials = json!([sign(&self.credential, &issuer)]);
        }
        let definition = Definition::parse(&self.definition, Limits::default()).unwrap();
        self.world.verify(
            &sign(&self.presentation, &holder),
            None,
            &definition,
            &self.policy,
            self.challenge,
        )
    }
}

fn changed(change: impl FnOnce(&mut Case)) -> Result<Verified, Rejected> {
    let mut case = Case::new();
    change(&mut case);
    case.verify()
}

/// Asserts that the change fails the check `name`, and no other, for a reason that has `cause`.
#[track_caller]
fn fails_alone(name: &str, cause: &str, change: impl FnOnce(&mut Case)) {
    failed_alone(name, cause, changed(change));
}

#[track_caller]
fn failed_alone(name: &str, cause: &str, outcome: Result<Verified, Rejected>) {
    let rejected = outcome.expect_err("the presentation was taken");
    let failed: Vec<_> =
        rejected.checks().list().iter().filter(|check| check.result == Outcome::Failed).collect();
    assert!(
        failed.len() == 1 && failed[0].name == name && failed[0].detail.contains(cause),
        "{failed:?}"
    );
}

fn outcome(verified: &Verified, name: &str) -> Outcome {
    verified.checks().iter().find(|check| check.name == name).unwrap().result
}

#[test]
fn a_good_presentation_passes_every_check() {
    let verified = Case::new().verify().unwrap();
    assert_eq!(Value::from(verified.fields().clone()), json!({"age": 21}));
    let skipped: Vec<_> =
        verified.checks().iter().filter(|check| check.result != Outcome::Passed).collect();
    let skipped: Vec<_> = skipped.iter().map(|check| check.name.as_str()).collect();
    assert_eq!(
        (verified.checks().len(), skipped),
        (18, vec!["credential_schema", "limit_disclosure", "credential_status"])
    );
}

#[test]
fn the_presentations_own_checks_each_fail_alone() {
    fails_alone("presentation_format", "VerifiablePresentation", |case| {
        case.presentation["vp"]["type"] = json!(["X"])
    });
    fails_alone("presentation_format", "ES256K", |case| {
        case.holder = key::create(SecretKey::generate(KeyType::Secp256k1).unwrap()).unwrap();
        let did = json!(case.holder.did());
        (case.presentation["iss"], case.presentation["vp"]["holder"], case.credential["sub"]) =
            (did.clone(), did.clone(), did);
        case.definition["format"] = json!({"jwt_vp": {"alg": ["EdDSA"]}});
    });
    fails_alone("presentation_format", "`jti`", |case| {
        (case.presentation["jti"], case.presentation["vp"]["id"]) =
            (json!("urn:a"), json!("urn:b"));
    });
    fails_alone("presentation_format", "limits.credentials", |case| {
        case.presentation["vp"]["verifiableCredential"] = vec!["x"; 257].into()
    });
    fails_alone("presentation_signature", "does not verify", |case| {
        case.forgers[1] = Some(identity())
    });
    fails_alone("presentation_signature", "signed with a key of", |case| case.holder = identity());
    fails_alone("holder", "`vp.holder`", |case| {
        case.presentation["vp"]["holder"] = identity().did().into()
    });
    fails_alone("holder", "`sub`", |case| case.presentation["sub"] = identity().did().into());
    fails_alone("presentation_validity", "expired", |case| {
        case.presentation["exp"] = json!(NOW - 61)
    });
    fails_alone("presentation_validity", "not valid before", |case| {
        case.presentation["nbf"] = json!(NOW + 61)
    });
}

#[test]
fn challenge_and_domain_each_fail_alone() {
    fails_alone("challenge", "not the challenge", |case| {
        case.presentation["nonce"] = json!("other")
    });
    fails_alone("challenge", "no nonce", |case| case.presentation["nonce"] = Value::Null);
    fails_alone("domain", "elsewhere", |case| {
        (case.challenge, case.presentation["aud"]) =
            (Challenge::NotCarried, json!("https://elsewhere.example"));
    });
    fails_alone("challenge", "spent", |case| case.challenge = Challenge::Refused("spent".into()));
    fails_alone("domain", "elsewhere", |case| {
        case.presentation["aud"] = json!("https://elsewhere.example")
    });
}

#[test]
fn what_need_not_be_checked_shows_as_skipped() {
    assert_eq!(
        outcome(&changed(|case| case.presentation["aud"] = Value::Null).unwrap(), "domain"),
        Outcome::Skipped
    );
    let verified = changed(|case| {
        case.challenge = Challenge::NotNeeded;
        case.presentation["aud"] = json!("https://elsewhere.example");
        case.credential["sub"] = identity().did().into();
        case.policy = Policy { holder_binding: false, ..Policy::default() };
    });
    for name in ["challenge", "domain", "holder_binding", "trusted_issuers"] {
        assert_eq!(outcome(verified.as_ref().unwrap(), name), Outcome::Skipped);
    }
}

#[test]
fn the_credentials_checks_each_fail_alone() {
    fails_alone("credential_format", "`iss`", |case| {
        case.credential["vc"]["issuer"] = identity().did().into()
    });
    fails_alone("credential_format", "without a proof", |case| {
        case.presentation["vp"]["verifiableCredential"] = json!([case.credential["vc"]]);
    });
    fails_alone("credential_signature", "does not verify", |case| {
        case.forgers[0] = Some(identity())
    });
    fails_alone("credential_signature", "signed with a key of", |case| case.issuer = identity());
    fails_alone("credential_signature", "assertionMethod", |case| {
        let options = peer2::Options {
            endpoint: "https://a.example",
            form: ServiceForm::Object,
            issues: false,
        };
        case.issuer = peer2::create(Keys::generate(KeyType::Ed25519).unwrap(), options).unwrap();
        case.credential["iss"] = case.issuer.did().into();
        case.policy.trusted_issuers = vec![case.issuer.did().into()];
    });
    for (alg, cause) in [("none", "`none`"), ("HS256", "shared secret")] {
        fails_alone("credential_signature", cause, |case| {
            let token = format!(
                "{}.{}.",
                base64url(json!({"alg": alg}).to_string()),
                base64url(case.credential.to_string())
            );
            case.presentation["vp"]["verifiableCredential"] = json!([token]);
        });
    }
    fails_alone("credential_validity", "`exp`", |case| case.credential["exp"] = json!(NOW - 61));
    fails_alone("credential_validity", "`expirationDate`", |case| {
        case.credential["vc"]["expirationDate"] = json!("2020-01-01T00:00:00Z")
    });
    fails_alone("credential_validity", "`issuanceDate`", |case| {
        case.credential["vc"]["issuanceDate"] = json!("2120-01-01T00:00:00Z")
    });
    fails_alone("credential_status", "CredentialStatusList2017", |case| {
        case.credential["vc"]["credentialStatus"] =
            json!({"id": "https://a.example/1", "type": "CredentialStatusList2017"});
    });
    fails_alone("trusted_issuers", "not trusted", |case| {
        case.policy.trusted_issuers = vec![identity().did().into()]
    });
}

#[test]
fn holder_binding_takes_the_subject_or_the_confirmation_key() {
    let confirmed_by = |case: &mut Case, cnf: Value| {
        (case.credential["sub"], case.credential["cnf"]) = (Value::Null, cnf)
    };
    let jwk = |identity: &Identity| json!({"jwk": signer(identity).key.public().to_jwk()});
    assert!(changed(|case| confirmed_by(case, jwk(&case.holder))).is_ok());
    assert!(changed(|case| confirmed_by(case, json!({"kid": signer(&case.holder).kid}))).is_ok());
    fails_alone("holder_binding", "`cnf` key of", |case| confirmed_by(case, jwk(&identity())));
    fails_alone("holder_binding", "also about others", |case| {
        case.credential["vc"]["credentialSubject"] =
            json!([{"id": case.holder.did(), "age": 12}, {"age": 40}]);
        case.field()["path"] = json!(["$.credentialSubject[*].age"]);
    });
    fails_alone("holder_binding", "neither", |case| confirmed_by(case, Value::Null));
    fails_alone("holder_binding", "not about the signer", |case| {
        case.credential["sub"] = identity().did().into()
    });
}

#[test]
fn the_submissions_checks_each_fail_alone() {
    let submission = "presentation_submission";
    fails_alone(submission, "has none", |case| case.presentation["vp"][submission] = Value::Null);
    fails_alone(submission, "`other`", |case| {
        case.presentation["vp"][submission]["definition_id"] = json!("other")
    });
    fails_alone(submission, "only names and indexes", |case| {
        case.entry()["path"] = json!("$..[0]")
    });
    fails_alone(submission, "`format`", |case| case.entry()["format"] = Value::Null);
    fails_alone("submission_requirements", "nothing answers", |case| {
        case.presentation["vp"][submission]["descriptor_map"] = json!([])
    });
    fails_alone("descriptor_map", "no descriptor `x`", |case| case.entry()["id"] = json!("x"));
    fails_alone("descriptor_map", "selects nothing", |case| {
        case.entry()["path"] = json!("$.verifiableCredential[1]")
    });
    fails_alone("descriptor_map", "ldp_vc", |case| case.entry()["format"] = json!("ldp_vc"));
    fails_alone("descriptor_map", "not at a credential", |case| case.entry()["path"] = json!("$"));
    fails_alone("descriptor_map", "does not select one of", |case| {
        case.presentation["vp"]["unverified"] = sign(&case.credential, &signer(&identity()));
        case.entry()["path"] = json!("$.unverified");
    });
    fails_alone("constraints", "field `age`: 17 is less than the minimum of 18", |case| {
        case.credential["vc"]["credentialSubject"]["age"] = json!(17);
    });
    fails_alone("constraints", "nothing is at", |case| {
        case.credential["vc"]["credentialSubject"] = json!({})
    });
    fails_alone("constraints", "EdDSA", |case| {
        case.definition["input_descriptors"][0]["format"] = json!({"jwt_vc": {"alg": ["ES256"]}})
    });
}

#[test]
fn paths_may_start_at_the_payload_or_the_presentation() {
    let nested = |path: &str| json!({"id": "licence", "format": "jwt_vp", "path": "$", "path_nested": {"format": "jwt_vc", "path": path}});
    for entry in [
        json!({"id": "licence", "format": "jwt_vp", "path": "$.vp.verifiableCredential[0]"}),
        nested("$.vp.verifiableCredential[0]"),
        nested("$.verifiableCredential[0]"),
    ] {
        assert!(changed(|case| *case.entry() = entry).is_ok());
    }
    for path in ["$.vc.credentialSubject.age", "$..age"] {
        assert!(changed(|case| case.field()["path"] = json!([path])).is_ok());
    }
    assert!(changed(|case| case.presentation["vp"]["holder"] = Value::Null).is_ok());
}

#[test]
fn an_optional_field_may_be_absent_but_not_wrong() {
    let with_subject = |case: &mut Case, subject: Value| {
        case.field()["optional"] = json!(true);
        case.credential["vc"]["credentialSubject"] = subject;
    };
    assert!(changed(|case| with_subject(case, json!({}))).unwrap().fields().is_empty());
    fails_alone("constraints", "minimum", |case| with_subject(case, json!({"age": 3})));
}

#[test]
fn a_type_is_asked_for_in_three_ways() {
    for (name, holds) in [("Licence", true), ("Degree", false)] {
        for (path, filter) in [
            ("$.type", json!({"type": "string", "const": name})),
            ("$.type[*]", json!({"const": name})),
            ("$.type", json!({"type": "array", "contains": {"const": name}})),
        ] {
            assert_eq!(
                changed(|case| *case.field() = json!({"path": [path], "filter": filter})).is_ok(),
                holds
            );
        }
    }
}

#[test]
fn a_definition_that_asks_for_more_is_refused_by_name() {
    let constraints = "/input_descriptors/0/constraints";
    for (at, name, value) in [
        ("", "frame", json!({"@reverse": {}})),
        ("", "format", json!({"mso_mdoc": {}})),
        ("", "format", json!({"ldp_vc": {"proof_type": ["BbsBlsSignature2020"]}})),
        ("/input_descriptors/0", "schema", json!([])),
        (constraints, "limit_disclosure", json!("always")),
        (constraints, "subject_is_issuer", json!("always")),
        (constraints, "statuses", json!({"active": {"directive": "disallowed"}})),
        (constraints, "feilds", json!([])),
        ("/input_descriptors/0/constraints/fields/0", "predicate", json!("required")),
    ] {
        let mut definition = Case::new().definition;
        definition.pointer_mut(at).unwrap()[name] = value;
        assert!(
            Definition::parse(&definition, Limits::default()).unwrap_err().at.ends_with(name),
            "{name}"
        );
    }
}

#[test]
fn descriptors_are_taken_at_their_limit_and_refused_past_it() {
    let with = |count| {
        let descriptors: Vec<_> =
            (0..count).map(|index| json!({"id": format!("{index}"), "constraints": {}})).collect();
        Definition::parse(&json!({"id": "d", "input_descriptors": descriptors}), Limits::default())
    };
    assert!(with(256).is_ok());
    assert!(with(257).unwrap_err().problem.contains("limits.descriptors"));
}

#[test]
fn no_proof_of_an_untrusted_issuer_is_checked() {
    fails_alone("trusted_issuers", "not trusted", |case| {
        case.forgers[0] = Some(identity());
        case.policy.trusted_issuers = vec![identity().did().into()];
    });
}

#[test]
fn a_confirmation_key_does_not_bind_several_subjects() {
    fails_alone("holder_binding", "also about others", |case| {
        case.credential["cnf"] = json!({"jwk": signer(&case.holder).key.public().to_jwk()});
        case.credential["vc"]["credentialSubject"] =
            json!([{"id": case.holder.did(), "age": 9}, {"id": "did:example:parent", "age": 40}]);
        case.field()["path"] = json!(["$.credentialSubject[*].age"]);
    });
}

#[test]
fn two_credentials_for_one_descriptor_keep_their_own_fields() {
    let verified = changed(|case| {
        case.policy = Policy::default();
        let town = json!({"id": "town", "path": ["$.credentialSubject.town"], "optional": true});
        case.constraints()["fields"].as_array_mut().unwrap().push(town);
        let mut own = case.credential.clone();
        own["iss"] = case.holder.did().into();
        own["vc"]["credentialSubject"] = json!({"age": 99, "town": "Ely"});
        case.presentation["vp"]["verifiableCredential"] = json!([
            sign(&case.credential, &signer(&case.issuer)),
            sign(&own, &signer(&case.holder))
        ]);
        let second =
            json!({"id": "licence", "format": "jwt_vc", "path": "$.verifiableCredential[1]"});
        case.presentation["vp"]["presentation_submission"]["descriptor_map"]
            .as_array_mut()
            .unwrap()
            .insert(0, second);
    })
    .unwrap();
    let each: Value =
        verified.credentials().iter().map(|one| json!([one.self_issued, one.fields])).collect();
    assert_eq!(each, json!([[false, {"age": 21}], [true, {"age": 99, "town": "Ely"}]]));
    assert_eq!(json!(verified.fields()), json!({"age": 21}));
}

#[test]
fn the_patterns_of_a_definition_are_capped_in_number_and_size() {
    let with = |count: usize, pattern: &str| {
        let field = json!({"path": ["$.a"], "filter": {"pattern": pattern}});
        let descriptor = json!({"id": "a", "constraints": {"fields": vec![field; count]}});
        Definition::parse(&json!({"id": "d", "input_descriptors": [descriptor]}), Limits::default())
    };
    for (most, pattern) in [(512, "^a+$"), (32, "(a{100}){100}")] {
        with(most, pattern).unwrap();
        assert!(with(most + 1, pattern).unwrap_err().problem.contains("too many patterns"));
    }
}
