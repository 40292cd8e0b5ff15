//! did:peer:2. The `did-peer` crate mints; resolving is done here, since the crate's resolver
//! drops routing keys and fails on service forms that are in common use.

use did_peer::{DIDPeer, DIDPeerCreateKeys, DIDPeerKeys};
use serde_json::{Map, Value, json};

use super::key_set::Keys;
use super::making::{CreateError, DID_CONTEXT, MULTIKEY_CONTEXT};
use crate::document::{Document, Purpose};
use crate::encoding::{base64url, from_any_base64, multihash};
use crate::error::ResolveError;
use crate::identity::Identity;
use crate::json;
use crate::key::{PublicKey, SecretKey};
use crate::service::{MAX_ENTRIES, ServiceForm};

pub(crate) const PREFIX: &str = "did:peer:2";
pub(super) const ABBREVIATIONS: [(&str, &str); 4] =
    [("t", "type"), ("s", "serviceEndpoint"), ("r", "routingKeys"), ("a", "accept")];

/// What a new did:peer:2 says beside its keys.
#[derive(Clone, Copy, Debug)]
pub struct Options<'a> {
    /// Where it takes messages.
    pub endpoint: &'a str,
    /// The shape of its service.
    pub form: ServiceForm,
    /// Whether it has a key to issue credentials with, and a service for Aries agents. Older
    /// resolvers fail on such a DID.
    pub issues: bool,
}

/// Makes a did:peer:2.
pub fn create(keys: Keys, options: Options<'_>) -> Result<Identity, CreateError> {
    let invalid = |error: &dyn std::fmt::Display| ResolveError::invalid(PREFIX, error);
    let entry = |purpose, key: &SecretKey| {
        DIDPeerCreateKeys::new(purpose, None, Some(key.public().to_multibase()))
    };
    let entries = vec![
        entry(DIDPeerKeys::Verification, &keys.signing),
        entry(DIDPeerKeys::Encryption, &keys.agreement),
    ];
    let (mut did, _) = DIDPeer::create_peer_did(&entries, None).map_err(|error| invalid(&error))?;
    // The crate writes no A segment, and cannot put `accept` beside a string endpoint.
    let assertion = options.issues.then(|| keys.assertion()).transpose()?;
    if let Some(key) = &assertion {
        did += &format!(".A{}", key.public().to_multibase());
    }
    let service = match options.form {
        ServiceForm::Object => {
            json!({"t": "dm", "s": {"uri": options.endpoint, "a": ["didcomm/v2"]}})
        }
        ServiceForm::String => json!({"t": "dm", "s": options.endpoint, "a": ["didcomm/v2"]}),
    };
    did += &format!(".S{}", base64url(service.to_string()));
    if let Some(legacy) = keys.legacy_service("", options.endpoint).filter(|_| options.issues) {
        did += &format!(".S{}", service_segment(&legacy));
    }
    Ok(Identity::new(resolve(&did)?, keys.into_secrets(assertion)))
}

/// The same keys under a DID that names one more endpoint.
pub fn also_at(identity: &Identity, endpoint: &str) -> Result<Identity, CreateError> {
    let service = json!({"t": "dm", "s": {"uri": endpoint, "a": ["didcomm/v2"]}});
    let did = format!("{}.S{}", identity.did(), base64url(service.to_string()));
    Ok(Identity::new(resolve(&did)?, identity.secrets().to_vec()))
}

pub(crate) fn resolve(did: &str) -> Result<Document, ResolveError> {
    let invalid = |why: &dyn std::fmt::Display| ResolveError::invalid(did, why);
    let segments =
        did[PREFIX.len()..].strip_prefix('.').ok_or_else(|| invalid(&"it has no keys"))?;
    let mut document = json!({"@context": [DID_CONTEXT, MULTIKEY_CONTEXT], "id": did});
    let (mut methods, mut services) = (Vec::new(), Vec::new());
    for segment in segments.split('.') {
        let (code, value) =
            segment.split_at_checked(1).ok_or_else(|| invalid(&"it has an empty segment"))?;
        let purpose = match code {
            "V" => Purpose::Authentication,
            "E" => Purpose::KeyAgreement,
            "A" => Purpose::Assertion,
            "I" => Purpose::Invocation,
            "D" => Purpose::Delegation,
            "S" => {
                services.extend(read_services(value).map_err(|why| invalid(&why))?);
                continue;
            }
            _ => return Err(invalid(&format!("`{code}` is not a purpose code"))),
        };
        if methods.len() == MAX_ENTRIES {
            return Err(invalid(&format!("it has more than {MAX_ENTRIES} keys")));
        }
        PublicKey::from_multibase(value).map_err(|error| invalid(&error))?;
        let id = format!("#key-{}", methods.len() + 1);
        methods.push(
            json!({"id": id, "type": "Multikey", "controller": did, "publicKeyMultibase": value}),
        );
        match &mut document[purpose.name()] {
            Value::Array(ids) => ids.push(id.into()),
            none => *none = json!([id]),
        }
    }
    if methods.is_empty() {
        return Err(invalid(&"it has no keys"));
    }
    for (index, service) in
        services.iter_mut().filter(|service| !service.contains_key("id")).enumerate()
    {
        let id = if index == 0 { "#service".to_owned() } else { format!("#service-{index}") };
        service.insert("id".into(), id.into());
    }
    document["verificationMethod"] = methods.into();
    if !services.is_empty() {
        document["service"] = services.into();
    }
    document["alsoKnownAs"] = json!([format!("did:peer:3{}", multihash(&did[PREFIX.len()..]))]);
    Document::parse(did, document)
}

/// A segment holds one service or an array of them.
fn read_services(segment: &str) -> Result<Vec<Map<String, Value>>, String> {
    if segment.is_empty() {
        return Ok(Vec::new());
    }
    let bytes = from_any_base64(segment).ok_or("a service is not base64url")?;
    let value = json::parse_foreign(&bytes, json::DEFAULT_DEPTH)
        .map_err(|error| format!("a service is {error}"))?;
    let read = |service| match expand(service) {
        Value::Object(service) => Ok(service),
        _ => Err("a service is not an object".to_owned()),
    };
    json::one_or_many(&value).iter().map(read).collect()
}

fn expand(value: &Value) -> Value {
    let member = |(name, value): (&String, &Value)| {
        let long = ABBREVIATIONS.iter().find(|(short, _)| short == name);
        let name = long.map_or(name.as_str(), |(_, long)| long);
        let value =
            if name == "type" && value == "dm" { "DIDCommMessaging".into() } else { expand(value) };
        (name.to_owned(), value)
    };
    match value {
        Value::Object(members) => Value::Object(members.iter().map(member).collect()),
        Value::Array(items) => items.iter().map(expand).collect(),
        other => other.clone(),
    }
}

/// A service as the last segment of a did:peer:2.
pub(crate) fn service_segment(service: &Value) -> String {
    let abbreviated = service.as_object().into_iter().flatten().map(|(name, value)| {
        let short = ABBREVIATIONS.iter().find(|(_, long)| long == name);
        (short.map_or(name.as_str(), |(short, _)| short).to_owned(), value.clone())
    });
    base64url(Value::Object(abbreviated.collect()).to_string())
}
