//! Trust by descriptor and by an AuthZEN decision point.

use nuncio_did::{Jwt, Purpose, Signer};
use serde_json::{Value, json};

use crate::support::*;

fn asking(point: &Inbox, policy: Value) -> Node {
    verifier_with(&format!("[trust]\ndecision_point = \"{}/evaluation\"", point.url), policy)
}

#[test]
fn only_a_yes_from_the_decision_point_approves() {
    let (point, draft) = (Inbox::start(), Draft::new());
    let node = asking(&point, json!({"decisionPoint": true, "review": "auto"}));
    for (answer, cause) in [
        (Answer::Take, "202"),
        (Answer::Drop, "no decision"),
        (Answer::Body(json!({"decision": "true"}).to_string()), "neither true nor false"),
        (
            Answer::Body(json!({"decision": false, "context": {"reason": "unlisted"}}).to_string()),
            "unlisted",
        ),
    ] {
        point.answer(answer);
        assert_eq!(failed(&node.submit(&draft.token()).refused(400, cause)), ["trusted_issuers"]);
    }
    let (question, did) = (point.next(), draft.issuer.did());
    let key = draft.issuer.secrets()[0].public().to_jwk();
    let expected = json!({"subject": {"type": "key", "id": did}, "resource": {"type": "jwk", "id": did, "key": [key]}, "action": {"name": "credential-issuer"}});
    assert_eq!(
        (question.path.as_str(), serde_json::from_str::<Value>(&question.body).unwrap()),
        ("/evaluation", expected)
    );

    point.answer(Answer::Body(json!({"decision": true}).to_string()));
    let submission = node.submit(&draft.token()).is(201)["result"]["response"].take();
    assert_eq!(
        (&submission["status"], &submission["reviewedBy"]),
        (&json!("VERIFIED"), &json!("policy"))
    );
    assert_eq!(submission["credentials"][0]["trusted"], true);
}

#[test]
fn the_decision_point_resolves_other_methods() {
    const DID: &str = "did:example:issuer";
    let (point, keys) = (Inbox::start(), did_key());
    let (node, key) = (asking(&point, json!({})), keys.keys(Purpose::Assertion).next().unwrap().1);
    let vc = json!({"@context": [V2], "type": ["VerifiableCredential"], "credentialSubject": {}});
    let token = json!(
        Jwt::sign("JWT", &json!({"iss": DID, "vc": vc}), &Signer { kid: format!("{DID}#a"), key })
            .unwrap()
    );
    let document = |id| json!({"id": id, "assertionMethod": [{"id": "#a", "publicKeyJwk": key.public().to_jwk()}]});
    for (decision, id, verified) in
        [(false, DID, false), (true, "did:example:other", false), (true, DID, true)]
    {
        point.answer(Answer::Body(
            json!({"decision": decision, "context": {"trust_metadata": document(id)}}).to_string(),
        ));
        assert_eq!(verdict(&node, &token)["verified"], verified);
    }
}

#[test]
fn a_descriptor_has_its_own_issuers() {
    let (listed, general) = (Draft::new(), Draft::new());
    let node = verifier(
        json!({"trustedIssuers": [general.issuer.did()], "descriptorIssuers": {"identity": [listed.issuer.did()]}}),
    );
    node.submit(&general.token()).refused(400, "not trusted for the descriptor `identity`");
    node.submit(&listed.token()).is(201);
    let path = format!("{DEFINITIONS}/adult/policy");
    node.put(&path, json!({"descriptorIssuers": {"identiy": [listed.issuer.did()]}}))
        .refused(400, "identiy");
    node.put(&path, json!({"decisionPoint": true})).refused(400, "trust.decision_point");
}
