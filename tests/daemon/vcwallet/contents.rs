//! Contents, collections, keys and queries.

use nuncio_did::encoding::{base58, base64url};
use nuncio_did::{KeyType, SecretKey};

use super::*;

pub fn resolution(did: &str, key: &SecretKey) -> Value {
    let method = json!({"id": format!("{did}#k"), "type": "JsonWebKey2020", "controller": did, "publicKeyJwk": key.public().to_jwk()});
    json!({"didDocument": {"id": did, "verificationMethod": [method], "authentication": ["#k"], "assertionMethod": ["#k"]}})
}

#[test]
fn every_type_is_added_read_collected_and_removed() {
    let node = Node::start();
    let (user, key) = (User::new(&node, "ana"), SecretKey::generate(KeyType::P256).unwrap());
    user.add("collection", &json!({"id": "c"}));
    for (kind, content, id) in [
        ("collection", json!({"id": "inner"}), Some("inner")),
        ("credential", json!(credential(&did_key(), "did:example:a", 30)), None),
        (
            "credential",
            json!({"id": "urn:unsigned", "type": ["VerifiableCredential"]}),
            Some("urn:unsigned"),
        ),
        ("didResolutionResponse", resolution("did:example:a", &key), Some("did:example:a")),
        ("metadata", json!({"note": "no id"}), None),
        ("connection", json!({"id": "peer"}), Some("peer")),
        (
            "key",
            json!({"id": "did:example:a#k", "privateKeyJwk": key.to_jwk()}),
            Some("did:example:a#k"),
        ),
    ] {
        let add = |collection| {
            user.call(
                "add",
                json!({"contentType": kind, "content": content, "collectionID": collection}),
            )
        };
        refused(add("none"), 400, "no collection");
        let name = add("c").is(200)["contentID"].take();
        assert!(id.is_none_or(|id| name == id), "{name}");
        refused(add(""), 409, "already");
        let named = json!({"contentType": kind, "contentID": name});
        let expected = if kind == "key" {
            json!({"id": name, "publicKeyJwk": key.public().to_jwk()})
        } else {
            content.clone()
        };
        assert_eq!(user.call("get", named.clone()).is(200)["content"], expected);
        let within = |collection| {
            user.call("getall", json!({"contentType": kind, "collectionID": collection})).is(200)
        };
        assert_eq!(
            (within("c"), within("other")),
            (json!({"contents": {text(&name): expected}}), json!({"contents": {}}))
        );
        user.call("remove", named.clone()).is(200);
        refused(user.call("get", named), 404, "there is no");
    }
    user.call(
        "add",
        json!({"contentType": "metadata", "content": {"id": "m"}, "collectionID": "c"}),
    )
    .is(200);
    user.call("remove", json!({"contentType": "collection", "contentID": "c"})).is(200);
    let within =
        user.call("getall", json!({"contentType": "metadata", "collectionID": "c"})).is(200);
    assert_eq!((&within["contents"], user.all("metadata").len()), (&json!({}), 1));
    for (kind, content, cause) in [
        ("credential", json!({"a": 1}), "no credential"),
        ("metadata", json!("text"), "an object"),
        ("didResolutionResponse", json!({"didDocument": {}}), "must be a DID"),
        ("didResolutionResponse", resolution(did_key().did(), &key), "does not have"),
        ("mnemonic", json!({}), "contentType"),
    ] {
        refused(user.call("add", json!({"contentType": kind, "content": content})), 400, cause);
    }
}

#[test]
fn keys_are_made_and_imported_and_sign_until_they_are_removed() {
    let node = Node::start();
    let user = User::new(&node, "ana");
    for (kind, length) in [
        ("ED25519", 32),
        ("ECDSAP256IEEEP1363", 65),
        ("ECDSAP521IEEEP1363", 133),
        ("BLS12381G2", 96),
        ("X25519ECDHKW", 32),
    ] {
        let made = user.call("create-key-pair", json!({"keyType": kind})).is(200);
        assert_eq!(text(&made["publicKey"]).len(), base64url(vec![0; length]).len(), "{kind}");
        user.call("get", json!({"contentType": "key", "contentID": made["keyID"]})).is(200);
    }
    refused(user.call("create-key-pair", json!({"keyType": "ECDSAP256DER"})), 400, "ECDSAP256DER");

    let key = SecretKey::generate(KeyType::Ed25519).unwrap();
    let import = |kind: &str, public: &[u8]| {
        let secret = base58([&key.to_bytes()[..], public].concat());
        user.call("add", json!({"contentType": "key", "content": {"id": "k", "type": kind, "privateKeyBase58": secret}}))
    };
    refused(import("RsaVerificationKey2018", &[]), 400, "needs the type");
    refused(import("Ed25519VerificationKey2018", &[7; 32]), 400, "no Ed25519 private key");
    import("Ed25519VerificationKey2018", &key.public().to_bytes()).is(200);
    let prove = || {
        user.call(
            "prove",
            json!({"proofOptions": {"controller": nuncio_did::method::key::did_of(key.public())}}),
        )
    };
    prove().is(200);
    user.call("remove", json!({"contentType": "key", "contentID": "k"})).is(200);
    refused(prove(), 400, "no authentication key");
}

#[test]
fn queries_of_every_type_mix() {
    let (node, issuer) = (Node::start(), Node::start());
    let user = User::new(&node, "ana");
    assert_eq!(
        user.query("didauth", json!({})).is(200)["results"][0]["type"],
        json!(["VerifiablePresentation"])
    );
    let (young, adult) = (user.hold(12), user.new_did());
    let issued = issuer
        .post("/v1/credentials/issue", issuing(&issuer, "bbs-2023", V2, &adult))
        .is(201)["credential"]
        .take();
    user.add("credential", &issued);

    let found = |example: Value| {
        let response = user.query("QueryByExample", json!({"example": example}));
        response.json["results"][0]["verifiableCredential"].as_array().map_or(0, Vec::len)
    };
    let trusted = |issuer: &Value, required| json!({"issuer": issuer, "required": required});
    assert_eq!(found(json!({"type": "VerifiableCredential"})), 2);
    assert_eq!(found(json!({"type": ["VerifiableCredential", "Other"]})), 0);
    assert_eq!(found(json!({"@context": [V2]})), 1);
    assert_eq!(found(json!({"credentialSubject": {"id": young}})), 1);
    assert_eq!(found(json!({"credentialSubject": {"unasked": ""}})), 1);
    assert_eq!(found(json!({"credentialSchema": {"id": "urn:none"}})), 0);
    assert_eq!(
        found(
            json!({"trustedIssuer": [trusted(&issued["issuer"], false), trusted(&young, false)]})
        ),
        1
    );
    assert_eq!(
        found(json!({"trustedIssuer": [trusted(&issued["issuer"], false), trusted(&young, true)]})),
        0
    );

    let frame = json!({"frame": {"credentialSubject": {"@explicit": true, "age": {}}}});
    let query = json!([
        {"type": "QueryByFrame", "credentialQuery": frame},
        {"type": "PresentationExchange", "credentialQuery": [definition("adult")]},
        {"type": "QueryByExample", "credentialQuery": [{"example": {"credentialSubject": {"age": ""}}}]},
        {"type": "DIDAuth"},
    ]);
    let results = user.call("query", json!({"query": query})).is(200)["results"].take();
    assert_eq!(results.as_array().unwrap().len(), 3);
    assert_eq!(results[0]["presentation_submission"]["definition_id"], "adult");
    assert_eq!(
        results[0]["verifiableCredential"][0]["credentialSubject"],
        json!({"id": adult, "age": 21, "name": NAME})
    );
    assert_eq!(
        results[2]["verifiableCredential"][0]["credentialSubject"],
        json!({"id": adult, "age": 21})
    );
    assert!(
        results[2]["verifiableCredential"][1].is_string()
            && results[2]["verifiableCredential"][2].is_null()
    );

    refused(
        user.query(
            "QueryByFrame",
            json!({"frame": frame["frame"], "trustedIssuer": [trusted(&young, false)]}),
        ),
        404,
        "no result",
    );
    refused(user.query("QueryBySmell", json!({})), 400, "QueryBySmell");
    refused(
        user.query("QueryByExample", json!({"example": {"issuerQuery": {}}})),
        400,
        "issuerQuery",
    );
    refused(user.query("QueryByFrame", json!({"frame": {"@embed": "@never"}})), 400, "@embed");
}

#[test]
fn a_match_is_found_behind_many_that_do_not_serve() {
    let mut node = Node::start();
    let own = User::open(&node, "default", json!({"localKMSPassphrase": ""}));
    let (did, issuer) = (own.hold(30), did_key());
    for index in 0..70 {
        own.add("credential", &json!(credential(&issuer, &format!("did:example:{index}"), 30)));
    }
    node.restart();
    let made = node
        .post("/v1/presentations/create", json!({"presentation_definition": definition("adult")}))
        .is(200);
    let token = nuncio_did::Jwt::parse(text(&made["presentation"]), 64).unwrap();
    assert_eq!(token.payload()["iss"], did);
}
