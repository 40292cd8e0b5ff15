use std::time::Duration;

use nuncio_did::encoding::base64url;
use nuncio_did::{Identity, Jwt, KeyIdStyle, KeyType, Local, Purpose, Signer};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::parts::{digest, hash_of, join};
use super::*;
use crate::basics::hash::Hash;
use crate::fixtures::{clock, party, ready, refused, seeded};

const OCCASION: Binding<'_> = Binding { audience: "did:example:verifier", nonce: "n" };

fn signer(of: &Identity) -> Signer<'_> {
    of.signer(Purpose::Assertion, KeyIdStyle::Numbered).unwrap()
}

fn claims(issuer: &Identity, holder: &Identity) -> Value {
    json!({
        "iss": issuer.did(), "sub": holder.did(), "vct": "urn:x:licence", "exp": clock(1000).now.seconds(),
        "cnf": {"jwk": holder.secrets()[0].public().to_jwk()},
        "name": "Ann",
        "address": {"town": "Ely", "street": "High"},
        "boats": [{"size": 5, "new": true}, "raft", [1, 2]],
    })
}

fn issued(claims: &Value, by: &Identity) -> SdJwt {
    SdJwt::parse(&issue(claims, &[], &signer(by)).unwrap(), 64).unwrap()
}

/// An SD-JWT with `extra` in its payload, where `#0`, `#1`… stand for the disclosures' digests.
fn handmade(extra: Value, disclosures: &[Value]) -> Result<SdJwt, SdJwtError> {
    let hash = hash_of(&extra).unwrap_or(Hash::Sha256);
    let mut texts: Vec<String> = Vec::new();
    let fill = |value: &Value, texts: &[String]| {
        let put = |text: String, (index, disclosure): (usize, &String)| {
            text.replace(&format!("#{index}"), &digest(hash, disclosure))
        };
        texts.iter().enumerate().fold(value.to_string(), put)
    };
    for disclosure in disclosures {
        texts.push(base64url(fill(disclosure, &texts)));
    }
    let mut payload = json!({"iss": "did:example:issuer", "vct": "urn:x:licence"});
    payload
        .as_object_mut()
        .unwrap()
        .extend(serde_json::from_str::<serde_json::Map<_, _>>(&fill(&extra, &texts)).unwrap());
    let jwt = Jwt::sign("dc+sd-jwt", &payload, &signer(&party(KeyType::Ed25519))).unwrap();
    SdJwt::parse(&join(&jwt, &texts), 4)
}

#[test]
fn a_holder_shows_only_what_is_asked_for() {
    let (issuer, holder) = (party(KeyType::P256), party(KeyType::Ed25519));
    let mut claims = claims(&issuer, &holder);
    let whole = issued(&claims, &issuer);
    assert_eq!(whole.claims(), &claims);
    assert!(!whole.jwt().payload().to_string().contains("address"));

    let shown = whole.disclose(&["/address/town", "/boats/2"]).unwrap();
    claims.as_object_mut().unwrap().remove("name");
    (claims["address"], claims["boats"]) = (json!({"town": "Ely"}), json!([[1, 2]]));
    assert_eq!(shown.claims(), &claims);
    assert_eq!(&ready(shown.verify(clock(0), &Local)).unwrap(), issuer.secrets()[0].public());
    refused(shown.disclose(&["/name"]), "`/name`");
}

#[test]
fn a_w3c_credential_keeps_its_frame_and_subject_id_in_clear() {
    let issuer = party(KeyType::Ed25519);
    let mut credential = json!({
        "@context": [crate::basics::model::CONTEXT_V2], "type": ["VerifiableCredential"], "issuer": issuer.did(),
        "validUntil": "2040-01-01T00:00:00Z", "credentialSubject": {"id": "did:example:holder", "a": 1, "b": 2},
    });
    let text = issue(&credential, &["/credentialSubject/a"], &signer(&issuer)).unwrap();
    let shown = SdJwt::parse(&text, 64).unwrap().disclose(&[""; 0]).unwrap();
    credential["credentialSubject"].as_object_mut().unwrap().remove("b");
    assert_eq!((shown.claims(), &shown.jwt().header()["typ"]), (&credential, &json!("vc+sd-jwt")));
}

#[test]
fn the_issuer_its_signature_and_the_dates_are_checked() {
    let (issuer, other) = (party(KeyType::Ed25519), party(KeyType::Ed25519));
    let mut claims = claims(&issuer, &other);
    refused(ready(issued(&claims, &issuer).verify(clock(1061), &Local)), "expired");
    refused(issue(&claims, &[], &signer(&other)), "signed with a key of");
    let forger = Signer { key: signer(&other).key, ..signer(&issuer) };
    let forged = SdJwt::parse(&issue(&claims, &[], &forger).unwrap(), 64).unwrap();
    refused(ready(forged.verify(clock(0), &Local)), "does not verify");
    claims["address"]["_sd"] = json!([]);
    refused(issue(&claims, &[], &signer(&issuer)), "reserved");
}

#[test]
fn each_rule_on_disclosures_refuses_alone() {
    let (member, item) = (json!(["s", "a", 1]), json!(["s", 1]));
    let nested = vec![json!(["s", "a", [[1]]]), json!(["s", "b", {"c": {"_sd": ["#0"]}}])];
    for (extra, disclosures, words) in [
        (json!({}), vec![member.clone()], "matches no digest"),
        (json!({"_sd": ["#0"]}), vec![member.clone(), member.clone()], "2 is repeated"),
        (json!({"_sd": ["#0"], "b": {"_sd": ["#0"]}}), vec![member.clone()], "more than once"),
        (json!({"_sd": ["decoy"], "b": [{"...": "decoy"}]}), vec![], "more than once"),
        (json!({"_sd": ["#0"], "a": 2}), vec![member.clone()], "already there"),
        (json!({"_sd": ["#0"]}), vec![item.clone()], "has no name"),
        (json!({"b": [{"...": "#0"}]}), vec![member.clone()], "has a name"),
        (json!({"_sd": ["#0"]}), vec![json!(["s", "_sd", []])], "`_sd` is reserved"),
        (json!({"_sd": ["#0"]}), vec![json!(["s", "...", 1])], "`...` is reserved"),
        (json!({"_sd": ["#0"]}), vec![json!([1, "a", 1])], "not a JSON array"),
        (json!({"_sd": "#0"}), vec![member.clone()], "`_sd` is reserved"),
        (json!({"b": [{"...": "#0", "c": 1}]}), vec![item.clone()], "`...` is reserved"),
        (json!({"b": {"_sd_alg": "sha-256"}}), vec![], "`_sd_alg` is reserved"),
        (json!({"_sd_alg": "sha-1"}), vec![], "sha-1"),
        (json!({"_sd": ["#0"]}), vec![json!(["s", "exp", 1])], "`exp` must not"),
        (json!({"status": {"_sd": ["withheld"]}}), vec![], "`status` must not"),
        (json!({"_sd": ["#1"]}), nested, "deeper"),
        (json!({"vct": 1}), vec![], "`vct`"),
        (json!({"iss": 1}), vec![], "`iss`"),
        (json!({"@context": [], "issuer": "did:example:trusted"}), vec![], "differs"),
    ] {
        refused(handmade(extra, &disclosures), words);
    }
    for name in ["sha-256", "sha-384", "sha-512"] {
        let extra = json!({"_sd_alg": name, "_sd": ["decoy", "#0"], "b": [{"...": "other"}, {"...": "#1"}]});
        let token = handmade(extra, &[member.clone(), item.clone()]).unwrap();
        assert_eq!(
            token.disclose(&["/b/0", "/a"]).unwrap().claims(),
            &json!({"iss": "did:example:issuer", "vct": "urn:x:licence", "a": 1, "b": [1]})
        );
    }
}

#[test]
fn the_layout_and_type_are_checked() {
    let issuer = party(KeyType::Ed25519);
    let claims = claims(&issuer, &issuer);
    let token = issued(&claims, &issuer);
    let (jwt, text) = (token.jwt().text(), token.unbound_text());
    refused(SdJwt::parse(jwt, 64), "follow the issuer's JWT");
    refused(SdJwt::parse(text.trim_end_matches('~'), 64), "follow the last disclosure");
    refused(SdJwt::parse(&text.replacen('~', "=~", 1), 64), "base64url");
    assert_eq!(SdJwt::parse(&text.replacen('~', "\r\n ~", 1), 64).unwrap().unbound_text(), text);
    refused(SdJwt::parse(&format!("{jwt}{}", "~".repeat(5000)), 64), "more than 4096");
    refused(
        SdJwt::parse(&(Jwt::sign("JWT", &claims, &signer(&issuer)).unwrap() + "~"), 64),
        "`typ`",
    );
}

#[test]
fn each_rule_on_key_binding_refuses_alone() {
    let (issuer, holder) = (party(KeyType::Ed25519), party(KeyType::P256));
    let check = |text: &str, seconds| {
        let token = SdJwt::parse(text, 64).unwrap();
        ready(token.verify_binding(OCCASION, Duration::from_secs(300), clock(seconds), &Local))
    };
    let bound = |name: &str, value: Value, occasion, by| {
        let mut claims = claims(&issuer, &holder);
        claims[name] = value;
        issued(&claims, &issuer).bind(occasion, clock(0).now, &signer(by)).unwrap()
    };
    let text = bound("a", json!(1), OCCASION, &holder);
    assert_eq!(&check(&text, 360).unwrap(), holder.secrets()[0].public());
    check(&bound("cnf", json!({"kid": signer(&holder).kid}), OCCASION, &holder), -60).unwrap();
    refused(check(&text, 361), "`iat`");
    refused(check(&text, -61), "not valid before");
    refused(check(&bound("a", json!(1), OCCASION, &issuer), 0), "key in `cnf`");
    refused(check(&bound("cnf", json!({}), OCCASION, &holder), 0), "`cnf` must be");
    refused(check(&bound("aud", json!("other"), OCCASION, &holder), 0), "issuer allows");
    refused(
        check(&bound("a", json!(1), Binding { nonce: "x", ..OCCASION }, &holder), 0),
        "`nonce`",
    );
    refused(
        check(&bound("a", json!(1), Binding { audience: "x", ..OCCASION }, &holder), 0),
        "`aud`",
    );

    let token = SdJwt::parse(&text, 64).unwrap();
    let binding = token.binding().unwrap();
    refused(check(&token.unbound_text(), 0), "no key binding");
    refused(
        check(&(token.disclose(&["/name"]).unwrap().unbound_text() + binding.text()), 0),
        "`sd_hash`",
    );
    let mistyped = Jwt::sign("JWT", binding.payload(), &signer(&holder)).unwrap();
    refused(check(&(token.unbound_text() + &mistyped), 0), "`typ`");
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn a_claim_is_shown_exactly_if_it_was_chosen(chosen in prop::array::uniform4(any::<bool>())) {
        let issuer = party(KeyType::Ed25519);
        let all = ["/name", "/address/town", "/address/street", "/boats/0/size"];
        let pointers: Vec<_> = all.iter().zip(chosen).filter_map(|(pointer, is)| is.then_some(pointer)).collect();
        let shown = issued(&claims(&issuer, &issuer), &issuer).disclose(&pointers).unwrap();
        prop_assert_eq!(all.map(|pointer| shown.claims().pointer(pointer).is_some()), chosen);
    }
}
