//! Each constraint, and each source of trust, failing alone.

use nuncio_credentials::status::{Kind, StatusList};

use super::world::{asking, compiled};
use super::*;

/// Gives the credential a status whose bit is `set` in a list for `purpose`.
fn with_status(case: &mut Case, purpose: &str, set: bool) {
    let mut list =
        StatusList::new(Kind::StatusList2021, "https://a.example/1", Some(purpose)).unwrap();
    list.set(7, set.into()).unwrap();
    case.credential["vc"]["credentialStatus"] = list.entry(7).unwrap().to_json();
    case.world.list = Some(list);
}

#[test]
fn a_status_must_be_one_that_the_descriptor_allows() {
    let verified = changed(|case| with_status(case, "revocation", false)).unwrap();
    assert_eq!(outcome(&verified, "credential_status"), Outcome::Passed);
    fails_alone("credential_status", "revoked", |case| with_status(case, "revocation", true));
    fails_alone("credential_status", "suspended", |case| with_status(case, "suspension", true));
    fails_alone("credential_status", "not known", |case| with_status(case, "mood", true));
    let directed = |purpose, set, statuses: Value| {
        changed(|case| {
            with_status(case, purpose, set);
            case.constraints()["statuses"] = statuses;
        })
    };
    let lenient = json!({"suspended": {"directive": "allowed"}});
    assert!(directed("suspension", true, lenient.clone()).is_ok());
    failed_alone("credential_status", "revoked", directed("revocation", true, lenient));
    failed_alone(
        "credential_status",
        "active",
        directed("revocation", false, json!({"revoked": {"directive": "required"}})),
    );
    let typed = |name| json!({"active": {"directive": "required", "type": [name]}});
    assert!(directed("revocation", false, typed("StatusList2021Entry")).is_ok());
    failed_alone(
        "constraints",
        "BitstringStatusListEntry",
        directed("revocation", false, typed("BitstringStatusListEntry")),
    );
}

#[test]
fn what_is_unreachable_is_worth_waiting_for_only_if_nothing_else_failed() {
    let list_down: fn(&mut Case) = |case| {
        with_status(case, "revocation", false);
        case.world.list = None;
    };
    let point_down: fn(&mut Case) =
        |case| case.policy = Policy { decision_point: true, ..Policy::default() };
    for (name, down) in [("credential_status", list_down), ("trusted_issuers", point_down)] {
        fails_alone(name, "down", down);
        assert!(changed(down).unwrap_err().checks().is_passing());
        let also_too_young = changed(|case| {
            down(case);
            case.credential["vc"]["credentialSubject"]["age"] = json!(3);
        });
        assert!(!also_too_young.unwrap_err().checks().is_passing());
    }
}

#[test]
fn a_descriptors_issuers_take_the_place_of_the_definitions() {
    let list = |case: &mut Case, did: String| {
        drop(case.policy.descriptor_issuers.insert("licence".into(), vec![did]))
    };
    fails_alone("trusted_issuers", "for the descriptor `licence`", |case| {
        list(case, identity().did().into())
    });
    let verified = changed(|case| {
        case.policy.trusted_issuers = vec![identity().did().into()];
        list(case, case.issuer.did().into());
    });
    assert!(verified.unwrap().credentials()[0].trusted);
    let asked = |decision| {
        changed(|case| {
            (case.policy, case.world.decision) =
                (Policy { decision_point: true, ..Policy::default() }, Some(decision))
        })
    };
    assert!(asked(true).unwrap().credentials()[0].trusted);
    failed_alone("trusted_issuers", "said no", asked(false));
}

#[test]
fn automatic_review_needs_trust_for_every_descriptor() {
    let both = compiled(
        &json!({"id": "d", "input_descriptors": [asking("a", "A", &[]), asking("b", "A", &[])]}),
    );
    let mut policy = Policy { review: ReviewMode::Auto, ..Policy::default() };
    for (id, expected) in [("a", false), ("b", true), ("c", false)] {
        policy.descriptor_issuers.insert(id.into(), vec!["did:example:a".into()]);
        assert_eq!(policy.validate(&both).is_ok(), expected, "{id}");
    }
    let policy = Policy { review: ReviewMode::Auto, decision_point: true, ..Policy::default() };
    let refusal = policy.validate(&compiled(&json!({"id": "d", "input_descriptors": []})));
    assert!(policy.validate(&both).is_ok() && refusal.unwrap_err().contains("needs a credential"));
}

#[test]
fn relations_hold_for_the_subject_that_a_field_is_about() {
    fails_alone("constraints", "subject_is_issuer", |case| {
        case.constraints()["subject_is_issuer"] = json!("required")
    });
    let own = changed(|case| {
        case.constraints()["subject_is_issuer"] = json!("required");
        (case.credential["sub"], case.policy.holder_binding) = (case.issuer.did().into(), false);
    });
    assert!(own.is_ok());

    let family = |relation: &'static str, ids: Value, own_age: u32| {
        changed(|case| {
            case.policy.holder_binding = false;
            case.credential["vc"]["credentialSubject"] = json!([{"id": "did:example:a", "age": 40}, {"id": case.holder.did(), "age": own_age, "name": "B"}]);
            case.field()["path"] = json!(["$.credentialSubject[*].age"]);
            case.constraints()["fields"]
                .as_array_mut()
                .unwrap()
                .push(json!({"id": "name", "path": ["$.vc..name"]}));
            case.constraints()[relation] = json!([{"field_id": ids, "directive": "required"}]);
        })
    };
    assert_eq!(family("is_holder", json!(["age"]), 20).unwrap().fields()["age"], 20);
    failed_alone("constraints", "is_holder", family("is_holder", json!(["age"]), 12));
    failed_alone("constraints", "same_subject", family("same_subject", json!(["age", "name"]), 12));
}

#[test]
fn a_schema_list_is_matched_in_four_ways() {
    const CITIZENSHIP: &str = "https://w3id.org/citizenship/v1";
    const BASE: &str = "https://www.w3.org/2018/credentials#VerifiableCredential";
    let with = |schema: Value| {
        changed(|case| {
            let credential = &mut case.credential["vc"];
            credential["@context"].as_array_mut().unwrap().push(CITIZENSHIP.into());
            credential["type"][1] = json!("PermanentResidentCard");
            credential["credentialSchema"] =
                json!({"id": "https://a.example/card", "type": "JsonSchema"});
            case.definition["input_descriptors"][0]["schema"] = schema;
        })
    };
    for uri in [
        CITIZENSHIP,
        "PermanentResidentCard",
        "https://w3id.org/citizenship#PermanentResidentCard",
        "https://a.example/card",
    ] {
        assert!(with(json!([{"uri": "urn:other"}, {"uri": uri}])).is_ok(), "{uri}");
    }
    assert!(with(json!({"oneof_filter": [[{"uri": "urn:other"}], [{"uri": BASE}]]})).is_ok());
    failed_alone("constraints", "urn:other", with(json!([{"uri": BASE}, {"uri": "urn:other"}])));
    failed_alone(
        "constraints",
        "urn:other",
        with(json!([{"uri": CITIZENSHIP}, {"uri": "urn:other", "required": true}])),
    );
}

#[test]
fn more_than_was_asked_for_fails_a_limit_or_an_explicit_frame() {
    let limited: fn(&mut Case) = |case| case.constraints()["limit_disclosure"] = json!("required");
    let framed: fn(&mut Case) = |case| {
        case.definition["frame"] =
            json!({"type": ["Licence"], "credentialSubject": {"@explicit": true, "age": {}}})
    };
    for limit in [limited, framed] {
        assert_eq!(outcome(&changed(limit).unwrap(), "limit_disclosure"), Outcome::Passed);
        fails_alone("limit_disclosure", "/credentialSubject/home/town", |case| {
            limit(case);
            case.credential["vc"]["credentialSubject"]["home"] = json!({"town": "Ely"});
        });
    }
    fails_alone("constraints", "frame", |case| {
        case.definition["frame"] = json!({"type": ["VerifiableCredential", "Degree"]})
    });
    fails_alone("constraints", "`name`", |case| {
        case.definition["frame"] = json!({"credentialSubject": {"@requireAll": true, "name": {}}})
    });
}

#[test]
fn a_predicate_gives_true_and_is_not_met_by_a_bare_true() {
    let with_age = |age: Value| {
        changed(|case| {
            (case.field()["predicate"], case.credential["vc"]["credentialSubject"]["age"]) =
                (json!("preferred"), age)
        })
    };
    assert_eq!(with_age(json!(21)).unwrap().fields()["age"], true);
    failed_alone("constraints", "number", with_age(json!(true)));
}

#[test]
fn requirements_count_distinct_descriptors() {
    let answering = |ids: &[&str]| {
        changed(|case| {
            case.definition["input_descriptors"] =
                ["a", "b", "c"].map(|id| asking(id, "A", &["age"])).into();
            case.definition["submission_requirements"] =
                json!([{"rule": "pick", "count": 2, "from": "A"}]);
            let entries = ids.iter().map(
                |id| json!({"id": id, "format": "jwt_vc", "path": "$.verifiableCredential[0]"}),
            );
            case.presentation["vp"]["presentation_submission"]["descriptor_map"] =
                entries.collect();
        })
    };
    assert!(answering(&["a", "c"]).is_ok());
    failed_alone("submission_requirements", "exactly 2", answering(&["a", "a"]));
    failed_alone("submission_requirements", "has 3", answering(&["a", "b", "c"]));
}
