//! What each input goes through. Nothing may panic, hang or run out of memory.
//!
//! Text between `<` and `>` is first encoded in base64url, so that the fuzzer can change what is
//! inside a token, a header or a link.

use std::sync::{Arc, LazyLock};

use futures_util::FutureExt;
use nuncio_credentials::ld::Contexts;
use nuncio_credentials::{Checks, Clock, Credential, Presentation, Setting, Timestamp};
use nuncio_did::encoding::base64url;
use nuncio_did::method::key;
use nuncio_did::{Document, Identity, KeyType, Local, PublicKey, ResolveError, SecretKey};
use nuncio_envelope::{Keyring, Message, OpenOptions};
use nuncio_machines::out_of_band::Link;
use nuncio_machines::{issue_credential, mediation, present_proof};
use nuncio_pex::{Definition, Limits};
use serde_json::{Value, json};

pub const ALL: [(&str, fn(&str)); 8] = [
    ("envelopes", envelope),
    ("messages", message),
    ("dids", did),
    ("links", link),
    ("paths", path),
    ("definitions", definition),
    ("list-filters", list_filter),
    ("tokens", token),
];

const DEPTH: usize = 64;

pub static US: LazyLock<Arc<Identity>> = LazyLock::new(|| {
    Arc::new(key::create(SecretKey::from_bytes(KeyType::Ed25519, &[1; 32]).unwrap()).unwrap())
});
static CONTEXTS: LazyLock<Contexts> = LazyLock::new(Contexts::default);

struct Keys;

impl Keyring for Keys {
    async fn identity(&self, did: &str) -> Result<Option<Arc<Identity>>, ResolveError> {
        Ok((did == US.did()).then(|| US.clone()))
    }

    async fn identity_with(&self, _: &PublicKey) -> Result<Option<Arc<Identity>>, ResolveError> {
        Ok(Some(US.clone()))
    }
}

fn expand(text: &str) -> String {
    let mut text = text.to_owned();
    for _ in 0..8 {
        let Some(end) = text.find('>') else { break };
        let Some(start) = text[..end].rfind('<') else { break };
        text.replace_range(start..=end, &base64url(&text[start + 1..end]));
    }
    text
}

fn envelope(text: &str) {
    let options = OpenOptions { require_encryption: false, ..OpenOptions::at(0) };
    if let Some(Ok(opened)) =
        nuncio_envelope::open(expand(text).as_bytes(), &Keys, &Local, &options).now_or_never()
    {
        drop(nuncio_envelope::rotation::verify(&opened, &Local, &options).now_or_never());
    }
}

fn message(text: &str) {
    let Ok(json) = nuncio_did::json::parse(expand(text).as_bytes(), DEPTH) else { return };
    let Ok(message) = Message::try_from(json) else { return };
    drop(present_proof::decode(&message, DEPTH));
    drop(issue_credential::decode(&message, DEPTH));
    drop(mediation::Forward::parse(&message, DEPTH));
    drop(mediation::pickup::Answer::of(&message, DEPTH));
    drop(nuncio_machines::problem::Problem::parse(&message).text());
    drop(message.to_json());
}

fn did(text: &str) {
    let text = expand(text);
    drop(nuncio_did::resolve_local(&text));
    drop(nuncio_did::method::web::url_of(&text));
    drop(nuncio_did::verkey::read(&text));
    if let Ok(json) = serde_json::from_str::<Value>(&text) {
        let did = json["id"].as_str().unwrap_or_default().to_owned();
        drop(Document::parse(&did, json.clone()));
        drop(Document::handed_over(&did, json).map(|document| document.messaging_keys()));
    }
}

fn link(text: &str) {
    if let Ok(Link::Long(invitation)) = Link::parse(&expand(text), DEPTH) {
        drop((
            invitation.requests(DEPTH),
            invitation.services(),
            invitation.expires_at(),
            invitation.url("http://a"),
        ));
    }
}

fn path(text: &str) {
    evaluate(
        &json!({"id": "d", "input_descriptors": [{"id": "a", "constraints": {"fields": [{"path": [text]}]}}]}),
    );
}

fn definition(text: &str) {
    if let Ok(json) = nuncio_did::json::parse(text.as_bytes(), DEPTH) {
        evaluate(&json);
    }
}

fn evaluate(definition: &Value) {
    let credential = json!({"type": ["A", "B"], "é": "2020-01-01", "credentialSubject": {"id": "did:a:b", "age": 30, "a": [{"b": 1}, {"b": "x"}]}});
    if let Ok(definition) = Definition::parse(definition, Limits::default()) {
        drop(definition.match_values(&[credential], DEPTH, &CONTEXTS));
    }
}

fn list_filter(text: &str) {
    if text.chars().count() <= 1024 {
        drop(crate::list_filter::parse(text));
    }
}

fn token(text: &str) {
    let text = expand(text);
    let encoded = nuncio_did::json::parse(text.as_bytes(), DEPTH).unwrap_or(text.into());
    let clock = Clock { now: Timestamp::from_seconds(1_700_000_000), leeway: Default::default() };
    let setting = Setting { clock, max_depth: DEPTH, contexts: &CONTEXTS, base_proofs: true };
    if let Ok(credential) = Credential::decode(&encoded, DEPTH) {
        drop(nuncio_credentials::status::Standing::of(&credential, Vec::new()));
        drop(credential.disclose(&["/credentialSubject".into()], b"", &CONTEXTS));
        drop(
            nuncio_credentials::verify_credentials(
                &[&encoded],
                setting,
                &Local,
                &mut Checks::default(),
            )
            .now_or_never(),
        );
    }
    if let Ok(presentation) = Presentation::decode(&encoded, DEPTH) {
        drop((
            presentation.check_dates(clock),
            presentation.verify_proof(setting, &Local).now_or_never(),
        ));
    }
}
