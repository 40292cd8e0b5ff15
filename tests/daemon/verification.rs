//! What a credential may say that limits it, and the ways in which issuers write keys and tokens.

use nuncio_credentials::status::{Kind, StatusList};
use nuncio_credentials::{Timestamp, issue};
use nuncio_did::encoding::base64url;
use nuncio_did::{Identity, Jwt, KeyIdStyle, Purpose};
use serde_json::{Value, json};

use crate::support::*;

fn serve(host: &Inbox, list: &StatusList, issuer: &Identity) {
    let [from, until] = [-5, 600].map(|seconds| Timestamp::from_seconds(now() + seconds));
    host.answer(Answer::Body(issue(&list.encode(issuer.did(), from, until), issuer).unwrap()));
}

#[test]
fn whoever_answers_our_challenge_must_name_us_or_no_one() {
    let node = verifier(json!({}));
    let answering = |audience: Value| {
        let mut asked =
            node.post("/v1/presentations/requests", json!({"definitionId": "adult"})).is(201);
        asked["domain"] = audience;
        node.submit(&Draft::new().answering(&asked).token())
    };
    assert_eq!(
        failed(&answering(json!("https://other.example")).refused(400, "other.example")),
        ["domain"]
    );
    answering(json!(node.public.url)).is(201);
    answering(Value::Null).is(201);
}

#[test]
fn an_issuers_audience_must_name_us_or_the_holder() {
    let node = verifier(json!({}));
    let meant_for = |audience: Value| Draft::new().reissued(|payload| payload["aud"] = audience);
    let other = meant_for(json!(["https://other.example"]));
    assert_eq!(failed(&node.submit(&other.token()).refused(400, "other.example")), ["domain"]);
    assert_eq!(
        failed(&verdict(&node, &other.payload["vp"]["verifiableCredential"][0])),
        ["domain"]
    );
    for audience in
        [json!(["https://other.example", node.public.url]), own_did(&node, "Ed25519"), json!([])]
    {
        node.submit(&meant_for(audience).token()).is(201);
    }
    node.submit(&Draft::new().reissued(|payload| payload["aud"] = payload["sub"].clone()).token())
        .is(201);
}

#[test]
fn a_status_or_an_expiry_beside_vc_counts() {
    let (node, host, draft) = (verifier(json!({})), Inbox::start(), Draft::new());
    let mut list = StatusList::new(Kind::StatusList2021, &host.url, Some("revocation")).unwrap();
    list.set(7, 1).unwrap();
    serve(&host, &list, &draft.issuer);
    let draft =
        draft.reissued(|payload| payload["credentialStatus"] = list.entry(7).unwrap().to_json());
    assert_eq!(failed(&node.submit(&draft.token()).refused(400, "revoked")), ["credential_status"]);
    let draft = draft.reissued(|payload| payload["expirationDate"] = json!("2020-01-01T00:00:00Z"));
    assert_eq!(
        failed(&node.submit(&draft.token()).refused(400, "expired")),
        ["credential_validity"]
    );
}

#[test]
fn a_status_message_other_than_zero_fails_in_the_issuers_words() {
    let (node, host, draft) = (verifier(json!({})), Inbox::start(), Draft::new());
    let mut list = StatusList::new(Kind::Bitstring, &host.url, Some("message")).unwrap();
    list.set(7, 1).unwrap();
    serve(&host, &list, &draft.issuer);
    let at = |index| {
        let mut entry = list.entry(index).unwrap().to_json();
        entry["statusMessage"] =
            json!([{"status": "0x0", "message": "valid"}, {"status": "0x1", "message": "stolen"}]);
        move |payload: &mut Value| payload["vc"]["credentialStatus"] = entry
    };
    let draft = draft.reissued(at(7));
    assert_eq!(
        failed(&node.submit(&draft.token()).refused(400, "0x1: stolen")),
        ["credential_status"]
    );
    node.submit(&draft.reissued(at(8)).token()).is(201);
}

#[test]
fn a_reviewer_is_shown_every_digit_of_a_long_number() {
    let (node, draft) = (verifier(json!({})), Draft::new());
    let signer = draft.issuer.signer(Purpose::Assertion, KeyIdStyle::Numbered).unwrap();
    let header = Jwt::parse(&credential(&draft.issuer, "did:example:a", 0), 64)
        .unwrap()
        .header()
        .to_string();
    let payload = claims(&draft.issuer, draft.holder.did(), 21).to_string();
    let payload = payload.replace(&json!(NAME).to_string(), "89441000301234567891");
    let input = format!("{}.{}", base64url(header), base64url(payload));
    let token = format!("{input}.{}", base64url(signer.key.sign(input.as_bytes()).unwrap()));
    let draft = draft.with("/vp/verifiableCredential/0", token.into());
    node.submit(&draft.token()).is(201);
    assert_eq!(node.list(SUBMISSIONS, "")[0]["fields"]["name"], "89441000301234567891");
}

#[test]
fn a_path_finds_the_id_of_an_issuer_object_and_the_claims_of_a_lone_subject() {
    let (node, draft) = (Node::start(), Draft::new());
    let draft = draft.reissued(|payload| {
        payload["vc"]["issuer"] = json!({"id": payload["iss"], "name": "Weir"});
        payload["vc"]["credentialSubject"] = json!([payload["vc"]["credentialSubject"]]);
    });
    let satisfies = |filter: Value| {
        let mut definition = definition("adult");
        let fields = definition.pointer_mut("/input_descriptors/0/constraints/fields").unwrap();
        fields
            .as_array_mut()
            .unwrap()
            .push(json!({"id": "by", "path": ["$.issuer"], "filter": filter}));
        let credentials = &draft.payload["vp"]["verifiableCredential"];
        let body = json!({"presentation_definition": definition, "credentials": credentials});
        node.post("/v1/presentations/match", body).is(200)["selection"]["fields"].take()
    };
    let did = draft.issuer.did();
    assert_eq!(satisfies(json!({"const": did})), json!({"age": 21, "name": NAME, "by": did}));
    assert!(satisfies(json!({"const": "did:example:other"})).is_null());
    assert!(satisfies(json!({"not": {"const": did}})).is_null());
    assert!(satisfies(json!({"type": "object", "required": ["name"]})).is_object());
}

#[test]
fn a_credential_that_starts_later_is_kept_and_presented_from_then_on() {
    let node = verifier_with("[limits]\nclock_leeway = \"1s\"", json!({}));
    let mut request = issuing(&node, "jwt_vc", V2, &own_did(&node, "Ed25519"));
    request["credential"]["validFrom"] = json!(Timestamp::from_seconds(now() + 86_400));
    let tomorrow = give(&node, &node, request.clone());
    assert_eq!(failed(&verdict(&node, &tomorrow["credential"])), ["credential_validity"]);
    let asked = json!({"presentation_definition": definition("adult")});
    node.post("/v1/presentations/create", asked.clone()).refused(409, "cannot be met");

    request["credential"]["validFrom"] = json!(Timestamp::from_seconds(now() + 3));
    give(&node, &node, request);
    let made = until("its start", || {
        Some(node.post("/v1/presentations/create", asked.clone())).filter(|made| made.status == 200)
    });
    taken(&node, made.json);
}

#[test]
fn a_claim_under_an_unknown_inline_term_is_asked_for_by_its_iri_and_the_refusal_says_so() {
    let node = verifier(json!({}));
    let mut request = issuing(&node, "ecdsa-sd-2023", V2, &own_did(&node, "Ed25519"));
    request["credential"]["@context"][1] =
        json!({"age": "urn:rowing:age", "unasked": "urn:rowing:unasked"});
    give(&node, &node, request);
    let mut asked = definition("by-iri");
    node.post("/v1/presentations/create", json!({"presentation_definition": asked}))
        .refused(409, "`urn:rowing:age`");
    asked["input_descriptors"][0]["constraints"]["fields"][0]["path"] =
        json!(["$.credentialSubject['urn:rowing:age']"]);
    node.put(DEFINITIONS, asked.clone()).is(201);
    let submission = taken(
        &node,
        node.post("/v1/presentations/create", json!({"presentation_definition": asked})).is(200),
    );
    assert_eq!(submission["fields"], json!({"age": 21, "name": NAME}));
    assert!(!submission["credentials"].to_string().contains("rowing:unasked"));
}
