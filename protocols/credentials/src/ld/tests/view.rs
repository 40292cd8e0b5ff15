use super::*;

/// A signed credential with `subject`, and with `more` after its usual contexts.
fn issued(subject: Value, more: &[Value]) -> Value {
    let issuer = party(KeyType::Ed25519);
    let mut draft = with(&credential(issuer.did()), "/credentialSubject", subject);
    draft["@context"].as_array_mut().unwrap().extend_from_slice(more);
    signed(&draft, &options(Suite::EddsaRdfc2022), &issuer)
}

fn subject_of(document: &Value) -> Value {
    verified(document, &contexts()).unwrap().view()["credentialSubject"].clone()
}

#[test]
fn what_is_signed_is_shown_as_it_was_written() {
    let written = json!({
        "id": "did:example:holder",
        "name": {"@value": "Ann", "@language": "zh-Hant-TW"},
        "motto": {"@value": "تفاح", "@language": "ar", "@direction": "rtl"},
        "numbers": [8.2, 0.07, -0.5, 7, 1e30, u64::MAX],
        "text": ["", "\"\n\t\u{1}é", "7", "true"],
        "one": ["alone"],
        "link": ["urn:x:1", {"id": "urn:x:2"}],
        "empty": {},
        "steps": [[1.5, "b"], [], "b", "b", {"at": 1}],
        "labels": {"en-GB": "a", "de": ["b", "c"]},
        "data": {"z": [null, 1, []], "a": {}},
        "weight": {"@value": "5", "@type": "urn:x:kilograms"},
        "parentOf": {"id": "urn:x:child", "age": 3},
        "count": 3,
        "flag": false,
    });
    assert_eq!(subject_of(&issued(written.clone(), &[])), written);
}

#[test]
fn what_is_not_signed_is_left_out() {
    for (written, shown) in [
        (json!({"a": null, "b": [], "c": {"@value": null}, "d": 1}), json!({"d": 1})),
        (json!({"a": [1, 1, [2], null]}), json!({"a": [1, 2]})),
        (json!({"indexed": {"admin": {"n": 1}}}), json!({"indexed": [{"n": 1}]})),
        (json!({"a": {"@index": "admin", "id": "_:admin", "n": 1}}), json!({"a": {"n": 1}})),
        (json!({"a": 0.1 + 0.2}), json!({"a": 0.3})),
        (json!({"count": "3", "flag": "true"}), json!({"count": 3, "flag": true})),
        (json!({"count": "003"}), json!({"count": "003"})),
    ] {
        assert_eq!(subject_of(&issued(written, &[])), shown);
    }
}

#[test]
fn roundabout_ways_to_say_a_thing_are_shown_in_the_plain_way() {
    let date = "http://www.w3.org/2001/XMLSchema#date";
    for (written, shown) in [
        (json!({"https://schema.org/name": "Ada"}), json!({"name": "Ada"})),
        (json!({"own:link": {"@id": "own:x"}}), json!({"link": {"id": format!("{OWN}#x")}})),
        (json!({"kind": "Rower", "nested": {"a": 1}}), json!({"type": "Rower", "a": 1})),
        (json!({"a": {"@value": "1990-04-01", "@type": date}}), json!({"a": "1990-04-01"})),
        (json!({"a": {"@set": [1, 2]}, "b": {"@list": [2, 2]}}), json!({"a": [1, 2], "b": [2, 2]})),
        (json!({"count": 1, "tally": 2}), json!({"count": [1, 2]})),
    ] {
        assert_eq!(subject_of(&issued(written, &[])), shown);
    }
}

#[test]
fn a_node_is_shown_whole_wherever_it_is_mentioned() {
    let halves =
        json!({"a": {"id": "urn:x:1", "b": 1}, "c": {"id": "urn:x:1", "d": 2}, "link": "urn:x:1"});
    let whole = json!({"id": "urn:x:1", "b": 1, "d": 2});
    assert_eq!(subject_of(&issued(halves, &[])), json!({"a": whole, "c": whole, "link": whole}));

    let circle = json!({"id": "urn:x:me", "friend": {"link": "urn:x:me"}});
    assert_eq!(subject_of(&issued(circle.clone(), &[])), circle);
}

#[test]
fn nodes_that_would_make_the_view_too_large_are_described_once() {
    let course = |number: usize| {
        let needs: Vec<_> = (number + 1..40).take(2).map(|next| format!("urn:x:{next}")).collect();
        json!({"id": format!("urn:x:{number}"), "grade": number, "link": needs})
    };
    let secured = issued(json!({"courses": (0..40).map(course).collect::<Vec<_>>()}), &[]);
    let credential = verified(&secured, &contexts()).unwrap();
    assert_eq!(credential.view()["credentialSubject"]["courses"][0], course(0));
    assert_eq!(credential.view()["@included"].as_array().unwrap().len(), 39);
}

#[test]
fn a_term_of_an_inline_context_goes_by_its_iri_until_the_operator_adds_that_context() {
    let inline = json!({"boat": "urn:rowing:boat", "Rower": "urn:rowing:Rower"});
    let secured = issued(json!({"type": "Rower", "boat": "Heron"}), std::slice::from_ref(&inline));
    assert_eq!(
        subject_of(&secured),
        json!({"type": "urn:rowing:Rower", "urn:rowing:boat": "Heron"})
    );
    let mut known = contexts();
    known.add("urn:x:rowing", &json!({"@context": inline})).unwrap();
    let credential = verified(&secured, &known).unwrap();
    assert_eq!(credential.view()["credentialSubject"], json!({"type": "Rower", "boat": "Heron"}));
}

#[test]
fn an_inline_vocabulary_names_claims_only_if_it_covers_all_that_are_left() {
    let vocab = json!({"@vocab": "urn:guardian:"});
    assert_eq!(
        subject_of(&issued(json!({"age": 44}), std::slice::from_ref(&vocab))),
        json!({"age": 44})
    );
    let mixed = issued(json!({"age": 44, "urn:child:age": 12}), &[vocab]);
    assert_eq!(subject_of(&mixed), json!({"urn:guardian:age": 44, "urn:child:age": 12}));
}

#[test]
fn an_inline_vocabulary_cannot_rename_what_a_known_context_names() {
    let mut known = contexts();
    let terms = json!({
        "g": "urn:guardian:", "guardianAge": "g:age", "TraineePilot": "urn:trainee:Pilot",
        "Record": {"@id": "urn:guardian:Record", "@context": {"ban": "g:drivingBan"}},
    });
    known.add("urn:x:terms", &json!({"@context": terms})).unwrap();
    for (vocab, written, shown) in [
        ("urn:guardian:", json!({"age": 44}), json!({"guardianAge": 44})),
        ("urn:trainee:", json!({"type": "Pilot"}), json!({"type": "TraineePilot"})),
        (
            "urn:guardian:",
            json!({"type": "Record", "drivingBan": true}),
            json!({"type": "Record", "ban": true}),
        ),
    ] {
        let secured = issued(written, &[json!({"@vocab": vocab})]);
        assert_eq!(verified(&secured, &known).unwrap().view()["credentialSubject"], shown);
    }
}

#[test]
fn a_name_that_two_known_contexts_give_to_two_claims_is_given_to_neither() {
    let mut known = contexts();
    known.add("urn:x:rival", &json!({"@context": {"link": "urn:x:stairs"}})).unwrap();
    let secured = issued(json!({"link": "urn:x:1", "urn:x:stairs": 2}), &[]);
    let credential = verified(&secured, &known).unwrap();
    assert_eq!(
        credential.view()["credentialSubject"],
        json!({format!("{OWN}#link"): "urn:x:1", "urn:x:stairs": 2})
    );
}

#[test]
fn an_expiry_or_a_status_counts_under_whatever_key_it_is_written() {
    let issuer = party(KeyType::Ed25519);
    let mut draft = with(&credential(issuer.did()), "/validUntil", json!("2020-01-01T00:00:00Z"));
    let until = "/https:~1~1www.w3.org~12018~1credentials#validUntil";
    let date = json!({"@value": draft["validUntil"], "@type": "http://www.w3.org/2001/XMLSchema#dateTime"});
    let secured = signed(&draft, &options(Suite::EddsaRdfc2022), &issuer);
    let hidden = with(&crate::basics::model::without(&secured, "validUntil"), until, date);
    refused(verified(&hidden, &contexts()), "it expired");

    draft =
        with(&credential(issuer.did()), "/state", json!({"id": "urn:x:status", "type": "Unknown"}));
    let secured = signed(&draft, &options(Suite::EddsaRdfc2022), &issuer);
    assert_eq!(
        verified(&secured, &contexts()).unwrap().view()["credentialStatus"]["type"],
        "Unknown"
    );
}

#[test]
fn a_quoted_credential_cannot_be_passed_off_as_the_signed_one() {
    ["", "#other", "/", "?v=1"].into_iter().for_each(turn_inside_out);
}

/// The quoted credential has `ending` after its issuer's DID.
fn turn_inside_out(ending: &str) {
    let issuer = party(KeyType::Ed25519);
    let one = |id: &str, subject: Value| json!({"@context": [CONTEXT_V2, EXAMPLES], "id": id, "type": "VerifiableCredential", "issuer": issuer.did(), "credentialSubject": subject});
    let mut forgery = one("urn:x:forgery", json!({"admin": true}));
    forgery["issuer"] = format!("{}{ending}", issuer.did()).into();
    let report = one("urn:x:report", json!({"id": "urn:x:case", "seized": forgery}));
    let secured = signed(&report, &options(Suite::EddsaRdfc2022), &issuer);
    assert_eq!(subject_of(&secured)["seized"]["credentialSubject"]["admin"], true);

    let mut inside_out = with(&forgery, "/proof", secured["proof"].clone());
    inside_out["@included"] =
        with(&report, "/credentialSubject/seized", json!({"id": "urn:x:forgery"}));
    assert_eq!(
        canonicalize(&crate::basics::model::without(&inside_out, "proof"), &contexts()),
        canonicalize(&report, &contexts())
    );
    assert_eq!(check(&inside_out, expecting(&issuer)), Err(LdError::InsideOut));
}

#[test]
fn an_endorsement_of_the_credential_itself_is_shown_with_its_proof() {
    let issuer = party(KeyType::Ed25519);
    let about = with(&credential(issuer.did()), "/credentialSubject", json!({"id": "urn:x:badge"}));
    let endorsement = signed(&about, &options(Suite::EddsaRdfc2022), &issuer);
    let badge = with(
        &with(&credential(issuer.did()), "/id", json!("urn:x:badge")),
        "/endorsement",
        endorsement.clone(),
    );
    let secured = signed(&badge, &options(Suite::EddsaRdfc2022), &issuer);
    let credential = verified(&secured, &contexts()).unwrap();
    assert_eq!(
        credential.view()["endorsement"],
        crate::basics::model::without(&endorsement, "@context")
    );
}
