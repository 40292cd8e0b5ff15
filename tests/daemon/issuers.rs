//! Issuers' records, and the policies that name them.

use serde_json::{Value, json};

use crate::support::*;

const CLUB: &str = "/v1/issuers/club";

fn set_policy(node: &Node, policy: Value) -> Response {
    node.put(&format!("{DEFINITIONS}/adult/policy"), policy)
}

#[test]
fn a_policy_trusts_the_dids_that_an_issuer_has_at_the_time() {
    let (node, [old, new]) = (verifier(json!({})), [did_key(), did_key()]);
    let has = |dids: &[&str]| node.put(CLUB, json!({"name": "Weir Rowing Club", "dids": dids}));
    set_policy(&node, json!({"trustedIssuers": ["club"]})).refused(400, "no issuer with that id");
    has(&[]).is(201);
    for policy in
        [json!({"trustedIssuers": ["club"]}), json!({"descriptorIssuers": {"identity": ["club"]}})]
    {
        has(&[]).is(200);
        set_policy(&node, policy).is(200);
        let (first, second) = (Draft::by(old.clone(), 21), Draft::by(new.clone(), 21));
        assert_eq!(
            failed(&node.submit(&first.token()).refused(400, "not trusted")),
            ["trusted_issuers"]
        );
        has(&[old.did()]).is(200);
        node.submit(&first.token()).is(201);
        node.submit(&second.token()).refused(400, "not trusted");

        has(&[new.did()]).is(200);
        let refusal = node
            .review(first.id(), json!({"approved": true}))
            .refused(409, "no longer a DID of the issuer `club`");
        assert_eq!(failed(&refusal), ["trusted_issuers"]);
        node.submit(&second.token()).is(201);
        let shown = &node.review(second.id(), json!({"approved": true})).is(200)["credentials"][0];
        assert_eq!(
            (&shown["issuerName"], &shown["trusted"]),
            (&json!("Weir Rowing Club"), &json!(true))
        );
        node.delete(CLUB).refused(409, "the definition `adult`");
    }
    set_policy(&node, json!({})).is(200);
    node.delete(CLUB).is(204);
    node.get(CLUB).is(404);
    node.put("/v1/issuers/other", json!({"name": "Other", "dids": [new.did()]})).is(201);
}

#[test]
fn a_submission_shows_the_name_that_its_issuer_has_now_and_that_is_no_trust() {
    let (node, draft) = (verifier(json!({})), Draft::new());
    node.submit(&draft.token()).is(201);
    assert!(node.list(SUBMISSIONS, "")[0]["credentials"][0]["issuerName"].is_null());
    node.ran(&["issuers", "add", "club", "--name", "Weir", "--did", draft.issuer.did()]);
    assert!(node.run(&["issuers", "add", "club", "--name", "Other"]).1.contains("issuers change"));
    node.ran(&[
        "issuers",
        "change",
        "club",
        "--name",
        "Weir <Club>",
        "--status-signer",
        "did:web:lists.example",
    ]);
    let shown = &node.list(SUBMISSIONS, "")[0]["credentials"][0];
    assert_eq!((&shown["issuerName"], &shown["trusted"]), (&json!("Weir <Club>"), &json!(false)));
    assert!(
        node.ran(&["submissions", "show", draft.id()]).contains("Issued by Weir <Club>, did:key:")
    );
    assert!(node.ran(&["issuers"]).contains("Weir <Club>"));
    node.ran(&["issuers", "change", "club", "--remove", draft.issuer.did()]);
    let issuer = node.get(CLUB).is(200);
    assert_eq!(
        (&issuer["dids"], &issuer["statusSigners"]),
        (&json!([]), &json!(["did:web:lists.example"]))
    );
    node.ran(&["issuers", "delete", "club"]);
}

#[test]
fn an_issuer_that_could_never_work_is_refused() {
    let (node, did) = (Node::start(), did_key().did().to_owned());
    for (body, cause) in [
        (json!({"dids": [&did[..did.len() - 1]]}), "dids: the DID"),
        (json!({"dids": [format!("{did}#key")]}), "give the DID alone"),
        (json!({"dids": ["https://club.example"]}), "did:method:id"),
        (json!({"statusSigners": ["did:web:club.example:"]}), "statusSigners: the DID"),
        (json!({"urls": ["https://club.example"]}), "urls"),
        (json!({"anchors": ["-----BEGIN CERTIFICATE-----"]}), "anchors"),
        (json!({"name": " "}), "name"),
    ] {
        let mut issuer = json!({"name": "Club"});
        issuer.as_object_mut().unwrap().extend(body.as_object().unwrap().clone());
        node.put(CLUB, issuer).refused(400, cause);
    }
    let issuer = json!({"name": "Club", "dids": [did, "did:ethr:0x1"]});
    node.put(&format!("/v1/issuers/{}", encoded("did:example:a")), issuer.clone())
        .refused(400, "`did:`");
    node.put(CLUB, issuer.clone()).is(201);
    node.put("/v1/issuers/twin", issuer).refused(409, "the issuer `club`");
}
