//! Well-formed inputs to start from, which are written to the corpus before it is read.

use nuncio_credentials::Timestamp;
use nuncio_credentials::ld::{Contexts, Suite};
use nuncio_did::encoding::from_base64url;
use nuncio_did::method::{Keys, jwk, peer2, peer4};
use nuncio_did::{KeyType, Profile, SecretKey, ServiceForm};
use nuncio_envelope::{KeyedSeal, Message, Seal};
use serde_json::json;

use crate::parsers::US;

pub fn write(name: &str) {
    let Some(corpus) = std::env::var_os("NUNCIO_FUZZ_CORPUS") else { return };
    for (index, seed) in seeds(name).iter().enumerate() {
        std::fs::write(std::path::Path::new(&corpus).join(format!("seed-{index}")), opened(seed))
            .unwrap();
    }
}

/// `text` with `<` and `>` round each piece of JSON that it had in base64url.
fn opened(text: &str) -> String {
    let is_encoded = |one: char| one.is_ascii_alphanumeric() || "-_".contains(one);
    let open = |piece: &str| {
        let word = piece.trim_end_matches(|one| !is_encoded(one));
        let inner = from_base64url(word).and_then(|bytes| String::from_utf8(bytes).ok());
        match inner.filter(|inner| inner.starts_with(['{', '['])) {
            Some(inner) => format!("<{inner}>{}", &piece[word.len()..]),
            None => piece.to_owned(),
        }
    };
    text.split_inclusive(|one| !is_encoded(one)).map(open).collect()
}

fn seeds(name: &str) -> Vec<String> {
    let fixed: &[&str] = match name {
        "envelopes" => return envelopes(),
        "dids" => return dids(),
        "tokens" => return tokens(),
        "messages" => &[
            r#"{"id":"1","type":"https://didcomm.org/present-proof/3.0/request-presentation","created_time":1,"body":{"will_confirm":true},"attachments":[{"format":"dif/presentation-exchange/definitions@v1.0","data":{"json":{"options":{"challenge":"c"},"presentation_definition":{}}}}]}"#,
            r#"{"@id":"1","@type":"https://didcomm.org/issue-credential/2.0/offer-credential","~thread":{"thid":"t"},"~timing":{"expires_time":"2020-01-01T00:00:00Z"},"formats":[{"attach_id":"a","format":"aries/ld-proof-vc-detail@v1.0"}],"offers~attach":[{"@id":"a","data":{"base64":"<{"credential":{},"options":{}}>"}}]}"#,
            r#"{"id":"1","type":"https://didcomm.org/report-problem/2.0/problem-report","body":{"code":"e.p.x","comment":"{1} é {2}","args":["a"]}}"#,
            r#"{"id":"1","type":"https://didcomm.org/routing/2.0/forward","body":{"next":"did:a:b#c"},"attachments":[{"data":{"json":{"ciphertext":""}}}]}"#,
            r#"{"id":"1","type":"https://didcomm.org/messagepickup/3.0/delivery","body":{},"attachments":[{"id":"a","data":{"base64":"<{}>"}}]}"#,
        ],
        "links" => &[
            r#"https://a.example/?_oob=<{"id":"1","type":"https://didcomm.org/out-of-band/2.0/invitation","from":"did:a:b","expires_time":1,"body":{"accept":["didcomm/v2"]},"attachments":[{"data":{"json":{"id":"2","type":"t"}}}]}>%3D"#,
            r#" didcomm://a#oob=<{"@id":"1","@type":"https://didcomm.org/out-of-band/1.1/invitation","handshake_protocols":["https://didcomm.org/didexchange/1.1"],"services":["did:a:b",{"type":"did-communication","recipientKeys":["did:key:z6MknC1wwS6DEYwtGbZZo2QvjQjkh2qSBjb4GYmbye8dv4S5"],"serviceEndpoint":"http://a"}]}>"#,
            r#"http://a?c_i=<{"@id":"1","@type":"https://didcomm.org/connections/1.0/invitation","recipientKeys":["8jkuMBqmu1TRA6is7TT5tKBksTZamrLhaXrg9NAczqeh"],"serviceEndpoint":"http://a"}>&_oobid=1"#,
        ],
        "paths" => &[
            "$.a.date-of-birth",
            "$.a.[*].b",
            "$.['type'][0:1]",
            "$.@context",
            "$..a[?(@.b>1 && !@.c)]",
            "$.credentialSubject[?match(@.id,'d.*')]",
            "$[\"é\",'\\u00e9'][-1]",
        ],
        "definitions" => &[
            r##"{"id":"d","format":{"jwt_vc":{"alg":["EdDSA"]}},"frame":{"@explicit":true,"type":["A"]},"submission_requirements":[{"rule":"pick","min":1,"from_nested":[{"rule":"all","from":"A"}]}],"input_descriptors":[{"id":"a","group":["A"],"schema":[{"uri":"A"}],"constraints":{"limit_disclosure":"preferred","same_subject":[{"field_id":["f"],"directive":"required"}],"fields":[{"id":"f","path":["$.é"],"filter":{"type":"string","format":"date","formatMinimum":"2019-01-01","pattern":"^2[0-9]{3}"}},{"path":["$.credentialSubject.age"],"optional":true,"filter":{"definitions":{"n":{"minimum":18,"multipleOf":2}},"anyOf":[{"$ref":"#/definitions/n"},{"contains":{"enum":[1]}}]}}]}}]}"##,
        ],
        _ => &[
            "status:pending AND (a = \"b\\\"\" OR NOT c != 'd') -e==did:a:b",
            "a = (b OR c) f(x).y>1",
        ],
    };
    fixed.iter().map(|seed| seed.to_string()).collect()
}

fn envelopes() -> Vec<String> {
    let (us, did) = (&**US, US.did().to_owned());
    let message =
        Message { from: Some(did.clone()), to: Some(vec![did]), ..Message::new("t", json!({})) };
    let (sealed, keys) = (Seal::authenticated(us, us.document()), us.document().messaging_keys());
    let keyed = |profile| {
        KeyedSeal { profile, to: &keys, from: Some(us) }.seal(&Message::v1("t", json!({})))
    };
    let all = [
        sealed.seal(&message),
        Seal { hide_sender: true, signed_by: sealed.from, ..sealed }.seal(&message),
        nuncio_envelope::sign(&message, us),
        keyed(Profile::Rfc19),
        keyed(Profile::Rfc587),
    ];
    all.into_iter().map(Result::unwrap).collect()
}

fn dids() -> Vec<String> {
    let keys = || Keys::generate(KeyType::Ed25519).unwrap();
    let options = peer2::Options { endpoint: "http://a", form: ServiceForm::Object, issues: true };
    let peer = peer2::create(keys(), options).unwrap();
    let bare = peer.did().split(".S").next().unwrap();
    vec![
        US.did().into(),
        format!(
            r#"{bare}.S<[{{"t":"dm","s":{{"uri":"http://a","a":["didcomm/v2"],"r":["did:a:b#c"]}}}},{{"t":"dm","s":"ws://a"}}]>"#
        ),
        peer.document().json().to_string(),
        peer4::create(keys(), "http://a").unwrap().did().into(),
        jwk::create(SecretKey::generate(KeyType::P256).unwrap()).unwrap().did().into(),
        "did:web:a.example%3A8:b:c".into(),
        format!("did:prism:{}:CgA", "0".repeat(64)),
    ]
}

fn tokens() -> Vec<String> {
    let credential = json!({
        "@context": ["https://www.w3.org/2018/credentials/v1", {"@vocab": "https://a.example/#"}],
        "type": ["VerifiableCredential"],
        "issuer": US.did(),
        "issuanceDate": "2020-01-01T00:00:00Z",
        "credentialSubject": {"id": US.did(), "a": [1, {"b": "c"}]},
    });
    let embedded = |suite| {
        let now = Timestamp::from_seconds(0);
        nuncio_credentials::issue_ld(&credential, &US, (suite, &[]), now, &Contexts::default())
            .unwrap()
            .to_string()
    };
    vec![
        nuncio_credentials::issue(&credential, &US).unwrap(),
        nuncio_credentials::issue_sd_jwt(&credential, &US, &[]).unwrap(),
        embedded(Suite::EddsaRdfc2022),
        embedded(Suite::Ed25519Signature2018),
        r#"<{"alg":"EdDSA","kid":"did:a:b#c"}>.<{"iss":"did:a:b","exp":1e9,"nbf":1,"aud":["a"],"vp":{"type":["VerifiablePresentation"]}}>.AA"#.into(),
        r#"<{"alg":"EdDSA","typ":"dc+sd-jwt"}>.<{"iss":"did:a:b","vct":"v","cnf":{"kid":"did:a:b"},"status":{"status_list":{"idx":1,"uri":"http://a"}}}>.AA~<{"alg":"EdDSA","typ":"kb+jwt"}>.<{"iat":1,"nonce":"n"}>.AA"#.into(),
    ]
}
