//! Issuing, proving, verifying and deriving.

use nuncio_did::{KeyType, SecretKey};

use super::contents::resolution;
use super::*;

fn draft(subject: &Value) -> Value {
    json!({"@context": [V1, {"@vocab": "https://a.example/terms#"}], "credentialSchema": [], "credentialSubject": {"id": subject, "age": 30, "name": NAME}})
}

#[test]
fn what_a_wallet_issues_and_proves_passes_a_verifier() {
    let (node, verifier) = (Node::start(), verifier(json!({"requireChallenge": true})));
    let (user, jwt) = (User::new(&node, "ana"), json!({"proofFormat": "ExternalJWTProofFormat"}));
    let (issuer, holder) = (user.new_did(), user.new_did());
    let forms = [
        json!({}),
        json!({"proofType": "JsonWebSignature2020", "proofRepresentation": 1}),
        json!({"proofType": "eddsa-rdfc-2022"}),
        jwt,
    ];
    for (of_credential, of_presentation) in [(0, 0), (1, 2), (2, 3), (3, 0), (3, 3)] {
        let mut options = forms[of_credential].clone();
        options["controller"] = issuer.clone();
        let issued = user
            .call("issue", json!({"credential": draft(&holder), "proofOptions": options}))
            .is(200);
        let name = user.add("credential", &issued["credential"]);
        assert_eq!(
            user.call("verify", json!({"storedCredentialID": name, "rawCredential": null})).is(200)
                ["verified"],
            true
        );

        let request =
            verifier.post("/v1/presentations/requests", json!({"definitionId": "adult"})).is(201);
        let mut options = forms[of_presentation].clone();
        (options["controller"], options["challenge"], options["domain"]) =
            (holder.clone(), request["challenge"].clone(), request["domain"].clone());
        let found =
            user.query("PresentationExchange", definition("adult")).is(200)["results"][0].take();
        let proved =
            user.call("prove", json!({"presentation": found, "proofOptions": options})).is(200);
        assert_eq!(user.call("verify", proved.clone()).is(200)["verified"], true);
        verifier.put(SUBMISSIONS, proved).is(201);
        user.call("remove", json!({"contentType": "credential", "contentID": name})).is(200);
    }
    let issue = |mut options: Value| {
        options["controller"] = issuer.clone();
        user.call("issue", json!({"credential": draft(&holder), "proofOptions": options}))
    };
    let proof = &issue(json!({"created": "2020-01-02T03:04:05Z", "domain": "d", "challenge": "c"}))
        .is(200)["credential"]["proof"];
    assert_eq!(
        [&proof["created"], &proof["domain"], &proof["challenge"]],
        ["2020-01-02T03:04:05Z", "d", "c"]
    );
    refused(issue(json!({"proofType": "BbsBlsSignature2020"})), 400, "bbs-2023");
    refused(issue(json!({"proofRepresentation": 0})), 400, "proofRepresentation");
    refused(issue(json!({"verificationMethod": format!("{}#none", text(&issuer))})), 400, "#none");
}

#[test]
fn each_fault_of_a_presentation_fails_its_own_check() {
    let node = Node::start();
    let user = User::new(&node, "ana");
    let verify = |draft: Draft| user.call("verify", json!({"presentation": draft.token()})).is(200);
    assert_eq!(verify(Draft::new())["verified"], true);
    let with = |token: String| Draft::new().with("/vp/verifiableCredential/0", json!(token));
    let borrowed = || with(credential(&did_key(), did_key().did(), 30));
    assert_eq!(failed(&verify(borrowed())), ["holder_binding"]);
    let unbound =
        user.call("verify", json!({"presentation": borrowed().token(), "holderBinding": false}));
    assert_eq!(unbound.is(200)["verified"], true);
    assert_eq!(
        failed(&verify(Draft::new().with("/vp/holder", json!(did_key().did())))),
        ["holder"]
    );
    let mut forged = Draft::new();
    forged.holder = did_key();
    assert_eq!(failed(&verify(forged)), ["presentation_signature"]);
    let spoiled = verify(with(credential(&did_key(), "did:example:a", 30) + "AA"));
    assert_eq!(
        (&spoiled["verified"], failed(&spoiled)),
        (&json!(false), vec!["credential_signature"])
    );

    let did = user.new_did();
    let mut request = issuing(&node, "jwt_vc", V1, &did);
    request["revocable"] = json!(true);
    let issued = node.post("/v1/credentials/issue", request).is(201);
    let proved = user
        .call(
            "prove",
            json!({"rawCredentials": [issued["credential"]], "proofOptions": {"controller": did}}),
        )
        .is(200);
    set_status(&node, &issued, "revoked").is(200);
    assert_eq!(failed(&user.call("verify", proved).is(200)), ["credential_status"]);
    refused(user.call("verify", json!({})), 400, "give one of");
}

#[test]
fn a_stored_document_resolves_for_its_profile_alone() {
    let node = verifier(json!({}));
    let (ana, bo) = (User::new(&node, "ana"), User::new(&node, "bo"));
    let own = User::open(&node, "default", json!({"localKMSPassphrase": ""}));
    let (did, key) = ("did:example:ana", SecretKey::generate(KeyType::Ed25519).unwrap());
    ana.add("key", &json!({"privateKeyJwk": key.to_jwk()}));
    let issue = || {
        ana.call(
            "issue",
            json!({"credential": draft(&json!(did)), "proofOptions": {"controller": did}}),
        )
    };
    refused(issue(), 400, "did:example");
    ana.add("didResolutionResponse", &resolution(did, &key));
    let issued = issue().is(200)["credential"].take();
    let verifies = |user: &User| {
        user.call("verify", json!({"rawCredential": issued})).is(200)["verified"] == true
    };
    assert_eq!([&ana, &bo, &own].map(verifies), [true, false, false]);
    own.add("didResolutionResponse", &resolution(did, &key));
    assert!(verifies(&own));
    assert_eq!(verdict(&node, &issued)["verified"], false);
}

#[test]
fn a_frame_selects_what_is_derived_and_no_base_proof_leaves() {
    let (node, issuer) = (Node::start(), Node::start());
    let user = User::new(&node, "ana");
    let did = user.new_did();
    let frame = json!({"type": ["VerifiableCredential"], "@explicit": true, "credentialSubject": {"@explicit": true, "age": {}}});
    for form in ["bbs-2023", "ecdsa-sd-2023", "vc+sd-jwt", "jwt_vc"] {
        let issued = issuer.post("/v1/credentials/issue", issuing(&issuer, form, V2, &did)).is(201);
        let name = user.add("credential", &issued["credential"]);
        let derive = |frame: &Value| {
            user.call(
                "derive",
                json!({"storedCredentialID": name, "deriveOption": {"frame": frame, "nonce": "n"}}),
            )
        };
        if form == "jwt_vc" {
            refused(derive(&frame), 400, "nothing can be withheld");
            continue;
        }
        let derived = derive(&frame).is(200)["credential"].take();
        let shown = nuncio_credentials::Credential::decode(&derived, 64).unwrap();
        assert_eq!(shown.data()["credentialSubject"], json!({"id": did, "age": 21}), "{form}");
        assert_eq!(verdict(&issuer, &derived)["verified"], true, "{form}");
        refused(derive(&json!({"type": "Other"})), 400, "does not match");
        let options = json!({"controller": did, "proofType": "eddsa-rdfc-2022"});
        let proved = user
            .call("prove", json!({"storedCredentials": [name], "proofOptions": options}))
            .is(200);
        assert_eq!(user.call("verify", proved).is(200)["verified"], true, "{form}");
    }
}
