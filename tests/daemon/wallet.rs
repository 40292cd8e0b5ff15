//! The agent's own DIDs and credentials.

use serde_json::json;

use crate::support::*;

#[test]
fn a_credential_from_each_method_and_key_type_verifies_at_another_agent() {
    let (issuer, other) = (Node::start(), Node::start());
    let methods = ["key", "jwk", "peer:0", "peer:2", "peer:4", "web", "did:web"];
    for (method, key_type) in
        methods.into_iter().zip(["Ed25519", "P-256", "secp256k1", "p384"].into_iter().cycle())
    {
        let did =
            issuer.post("/v1/dids", json!({"method": method, "keyType": key_type})).is(201)["did"]
                .take();
        assert_eq!(
            other.get(&format!("/v1/dids/{}", encoded(text(&did)))).is(200)["didDocument"]["id"],
            did
        );
        let draft = json!({"issuer": did, "credentialSubject": {"id": "did:example:a"}});
        let issued = issuer
            .post("/v1/credentials/issue", json!({"credential": draft, "format": "jwt_vc"}))
            .is(201);
        let verdict = other
            .post("/v1/credentials/verify", json!({"credential": issued["credential"]}))
            .is(200);
        assert_eq!(
            (&verdict["verified"], check(&verdict, "credential_signature")),
            (&json!(true), "passed"),
            "{method}"
        );
    }
    assert_eq!(issuer.list("/v1/dids", "").len(), methods.len());
}

#[test]
fn what_cannot_be_made_is_refused_by_name() {
    let node = Node::start();
    node.post("/v1/dids", json!({"method": "ion"})).refused(400, "ion");
    node.post("/v1/dids", json!({"method": "key", "keyType": "DSA"})).refused(400, "DSA");
    node.get("/v1/dids/did:example:a").refused(400, "not supported");
    let did = |key_type: &str| {
        node.post("/v1/dids", json!({"method": "key", "keyType": key_type})).is(201)["did"].take()
    };
    let good = json!({"issuer": did("Ed25519"), "credentialSubject": {}});
    for (member, value, cause) in [
        ("issuer", json!(did_key().did()), "does not hold the keys"),
        ("issuer", did("X25519"), "no signing key"),
        ("expirationDate", json!("01/02/2030"), "expirationDate"),
        ("credentialSubject", json!(null), "credentialSubject"),
    ] {
        let mut credential = good.clone();
        credential[member] = value;
        node.post("/v1/credentials/issue", json!({"credential": credential})).refused(400, cause);
    }
    node.post("/v1/credentials/issue", json!({"credential": good, "format": "mso_mdoc"}))
        .refused(400, "mso_mdoc");
}

#[test]
fn the_wallet_keeps_a_credential_once_and_only_if_it_verifies() {
    let node = Node::start();
    let held = hold(&node, 30);
    assert_eq!(
        node.post("/v1/credentials", json!({"credential": held["credential"]})).is(200),
        held
    );
    let (signed, _) = text(&held["credential"]).rsplit_once('.').unwrap();
    let forged = json!({"credential": format!("{signed}.{}", credential(&did_key(), "did:example:a", 1).rsplit('.').next().unwrap())});
    assert_eq!(
        failed(&node.post("/v1/credentials", forged.clone()).is(400)),
        ["credential_signature"]
    );
    assert_eq!(node.post("/v1/credentials/verify", forged).is(200)["verified"], false);

    assert_eq!(node.list("/v1/credentials", &format!("issuer={}", text(&held["issuer"]))).len(), 1);
    let path = format!("/v1/credentials/{}", text(&held["id"]));
    node.delete(&path).is(204);
    node.get(&path).is(404);
}
