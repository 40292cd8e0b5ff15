//! What the holder chooses, and that the verifier agrees.

use std::collections::BTreeSet;

use nuncio_credentials::ld::Contexts;
use nuncio_credentials::{PresentationDraft, Timestamp};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::world::{answer, asking, compiled, issued, judge};
use super::*;

const FORMS: [&str; 5] = ["jwt_vc", "vc+jwt", "vc+sd-jwt", "Ed25519Signature2020", "ecdsa-sd-2023"];

fn matched(definition: &Value, subjects: impl IntoIterator<Item = Value>) -> Matches {
    let credentials: Vec<_> =
        subjects.into_iter().map(|subject| json!({"credentialSubject": subject})).collect();
    compiled(definition).match_values(&credentials, 64, &Contexts::default()).unwrap()
}

#[test]
fn the_choice_is_the_smallest_even_where_greed_would_miss_it() {
    let descriptors = ["a", "b", "c", "d", "e", "f"].map(|name| asking(name, "A", &[name]));
    let subjects = ["bcef", "abc", "def"]
        .map(|names| names.chars().map(|name| (name.to_string(), json!(1))).collect());
    let matches = matched(&json!({"id": "d", "input_descriptors": descriptors}), subjects);
    assert_eq!(matches.selection.unwrap().credentials, [1, 2]);
}

#[test]
fn a_hard_definition_ends_within_the_budget() {
    let descriptors: Vec<_> =
        (0..256).map(|index| asking(&format!("d{index}"), "A", &["a"])).collect();
    let pick = |count| json!({"rule": "pick", "count": count, "from": "A"});
    let with = |requirements: Value| json!({"id": "d", "input_descriptors": descriptors, "submission_requirements": requirements});
    assert!(matched(&with(json!([pick(128)])), [json!({"a": 1})]).satisfiable);
    let impossible = matched(&with(json!([pick(128), pick(129)])), [json!({"a": 1})]);
    assert!(impossible.shortfall.unwrap().contains("steps"));
}

#[test]
fn a_definition_that_needs_nothing_gets_nothing() {
    let holder = identity();
    let definition = json!({"id": "d", "input_descriptors": [asking("a", "A", &["a"])], "submission_requirements": [{"rule": "pick", "max": 1, "from": "A"}]});
    assert!(!matched(&definition, []).credentials_required);
    let answer =
        answer(&definition, &[(issued("jwt_vc", &holder, json!({"a": 1})), &holder)]).unwrap();
    assert!(judge(&definition, &answer, &Policy::default()).unwrap().credentials().is_empty());
    assert_ne!(answer.holders, [holder.did()]);
}

#[test]
fn requirements_that_could_mislead_are_refused_by_name() {
    for (requirement, cause) in [
        (json!({"rule": "any", "from": "A"}), "`all` or `pick`"),
        (json!({"rule": "all", "from": "Z"}), "`Z`"),
        (json!({"rule": "pick", "count": 2, "from": "A"}), "no choice"),
        (
            json!({"rule": "all", "from": "A", "from_nested": [{"rule": "all", "from": "B"}]}),
            "either",
        ),
    ] {
        let definition = json!({"id": "d", "input_descriptors": [asking("a", "A", &[]), asking("b", "B", &[])], "submission_requirements": [requirement]});
        assert!(
            Definition::parse(&definition, Limits::default()).unwrap_err().problem.contains(cause),
            "{cause}"
        );
    }
}

fn rule() -> impl Strategy<Value = Value> {
    prop::sample::select(vec![
        json!({"rule": "all"}),
        json!({"rule": "pick", "count": 1}),
        json!({"rule": "pick", "count": 2}),
        json!({"rule": "pick", "min": 1}),
        json!({"rule": "pick", "min": 1, "max": 2}),
    ])
}

/// Four descriptors in two groups, under flat or nested requirements.
fn definitions() -> impl Strategy<Value = Value> {
    let descriptor = (
        prop::sample::subsequence(vec!["a", "b", "c", "d"], 1..3),
        prop::bool::weighted(0.2),
        0..4_usize,
    );
    (prop::collection::vec(descriptor, 4), rule(), rule(), prop::option::of(rule())).prop_map(|(wanted, mut first, mut second, outer)| {
        let descriptor = |(index, (names, limited, way)): (usize, &(Vec<&str>, bool, usize))| {
            let path = |name: &&str| [format!("{name}[*]"), format!("{name}[0]"), format!("{name}[1]"), format!("[?(@.{name})].{name}")][*way].clone();
            let paths: Vec<String> = names.iter().map(path).collect();
            let paths: Vec<&str> = paths.iter().map(String::as_str).collect();
            let mut descriptor = asking(&format!("d{index}"), ["A", "B"][index % 2], &paths);
            descriptor["purpose"] = names.concat().into();
            descriptor["constraints"]["limit_disclosure"] = json!(limited.then_some("required"));
            descriptor
        };
        (first["from"], second["from"]) = (json!("A"), json!("B"));
        let requirements = match outer {
            Some(mut outer) => {
                outer["from_nested"] = json!([first, second]);
                json!([outer])
            }
            None => json!([first, second]),
        };
        json!({"id": "d", "submission_requirements": requirements, "input_descriptors": wanted.iter().enumerate().map(descriptor).collect::<Vec<_>>()})
    })
}

/// The answer signed anew without one credential, and without the entries that point at it.
fn without(answer: &Answer, gone: usize, holder: &Identity) -> Answer {
    let entries = answer.submission["descriptor_map"].as_array().unwrap();
    let paths = |entry: &Value| format!("{}{}", entry["path"], entry["path_nested"]["path"]);
    let mut places: Vec<String> = entries.iter().map(paths).collect();
    places.dedup();
    let entry = |entry: &Value| {
        let place = places
            .iter()
            .position(|place| *place == paths(entry))
            .filter(|place| *place != gone)?;
        let path = format!("$.verifiableCredential[{}]", place - usize::from(place > gone));
        Some(json!({"id": entry["id"], "format": "jwt_vp", "path": path}))
    };
    let submission = json!({"id": "s", "definition_id": "d", "descriptor_map": entries.iter().filter_map(entry).collect::<Vec<_>>()});
    let kept = answer.shown.iter().enumerate().filter(|(place, _)| *place != gone);
    let draft = PresentationDraft {
        application: None,
        id: "urn:p",
        credentials: kept.map(|(_, (_, credential))| credential.encoded()).collect(),
        submission: None,
        challenge: Some("c"),
        domain: Some(DOMAIN),
        now: Timestamp::from_seconds(NOW),
        lifetime: std::time::Duration::from_secs(60),
    };
    Answer { presentation: draft.sign_jwt(holder).unwrap().into(), submission, ..answer.clone() }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_verifier_takes_what_the_holder_builds_and_nothing_less(
        definition in definitions(),
        held in prop::collection::vec((prop::sample::select(&FORMS[..]), prop::collection::btree_set("[a-d]", 1..4)), 1..5),
    ) {
        let (holder, policy) = (identity(), Policy::default());
        let claims = |names: &BTreeSet<String>| names.iter().map(|name| (name.clone(), json!([1, 2]))).collect();
        let wallet: Vec<_> = held.iter().map(|(form, names)| (issued(form, &holder, claims(names)), &holder)).collect();
        let encoded: Vec<_> = wallet.iter().map(|(credential, _)| credential.encoded()).collect();
        let made = answer(&definition, &wallet);
        prop_assert_eq!(made.is_ok(), compiled(&definition).match_values(&encoded, 64, &Contexts::default()).unwrap().satisfiable);
        prop_assume!(made.is_ok());

        let made = made.unwrap();
        let verified = judge(&definition, &made, &policy).map_err(|rejected| TestCaseError::fail(rejected.reason()))?;
        prop_assert!(verified.credentials().iter().all(|shown| !shown.descriptors.is_empty()));
        for shown in verified.credentials().iter().filter(|shown| shown.credential.is_selective() || shown.credential.algorithms() == ["ecdsa-sd-2023"]) {
            // A descriptor's purpose spells the claims that it asks for.
            let descriptors = definition["input_descriptors"].as_array().unwrap().iter();
            let answered = descriptors.filter(|one| shown.descriptors.iter().any(|id| one["id"] == *id));
            let asked: String = answered.filter_map(|one| one["purpose"].as_str()).collect();
            for name in shown.credential.data()["credentialSubject"].as_object().unwrap().keys() {
                prop_assert!(name == "id" || asked.contains(name), "`{}` is shown unasked", name);
            }
        }
        prop_assert!(judge(&definition, &without(&made, usize::MAX, &holder), &policy).is_ok());
        for gone in 0..made.shown.len() {
            failed_alone("submission_requirements", "needs", judge(&definition, &without(&made, gone, &holder), &policy));
        }
    }
}

#[test]
fn what_has_no_effect_is_a_warning_unless_its_author_counts_on_it() {
    let mut definition = json!({
        "id": "d", "comment": "ours",
        "input_descriptors": [asking("a", "A", &[]), asking("b", "B", &[])],
        "submission_requirements": [{"rule": "all", "from": "A"}],
    });
    definition["input_descriptors"][0]["ui"] = json!({});
    let places: Vec<_> = compiled(&definition)
        .warnings()
        .iter()
        .map(|one| one.split(':').next().unwrap().to_owned())
        .collect();
    assert_eq!(places, ["comment", "input_descriptors[0].ui", "input_descriptors[1].group"]);
    for (pointer, name, words) in [
        ("", "submission_requirement", "is it `submission_requirements`"),
        ("", "Formats", "is it `format`"),
        ("", "trusted_issuers", "`policy`"),
        ("/input_descriptors/0", "constriants", "is it `constraints`"),
        ("/input_descriptors/0", "limit_disclosure", "another level"),
        ("/input_descriptors/0/constraints", "comment", "no such member"),
    ] {
        let mut definition = definition.clone();
        definition.pointer_mut(pointer).unwrap()[name] = json!("required");
        let error = Definition::parse(&definition, Limits::default()).unwrap_err();
        assert!(error.at.ends_with(name) && error.problem.contains(words), "{error}");
    }
}
