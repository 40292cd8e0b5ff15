//! The DIDs of connections that are made the Aries way.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::making::{CreateError, DID_CONTEXT};
use super::peer2::{self, service_segment};
use super::route::Route;
use super::{key, peer4};
use crate::document::{Document, Purpose};
use crate::encoding::{base58, multihash};
use crate::handed_over::needs_document;
use crate::identity::Identity;
use crate::key::{KeyType, PublicKey, SecretKey};
use crate::service::Profile;
use crate::spelling::is_did;
use crate::verkey;

pub use super::route::legacy_service;

/// A method in which an Aries agent takes a pairwise DID.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Method {
    /// did:peer:1, whose document is handed over.
    #[serde(rename = "peer:1", alias = "did:peer:1")]
    Peer1,
    /// did:peer:2.
    #[serde(rename = "peer:2", alias = "did:peer:2")]
    Peer2,
    /// did:peer:4.
    #[serde(rename = "peer:4", alias = "did:peer:4")]
    Peer4,
    /// Half of the key in base58, with a handed-over document in the Indy layout.
    #[serde(rename = "unqualified")]
    Unqualified,
}

impl Method {
    /// The method that a peer with `did` is sure to read.
    pub fn like(did: &str) -> Self {
        match did {
            _ if did.starts_with("did:peer:1") => Self::Peer1,
            _ if did.starts_with(peer2::PREFIX) => Self::Peer2,
            _ if needs_document(did) => Self::Unqualified,
            _ => Self::Peer4,
        }
    }
}

/// Makes a DID that takes `profiles` at `endpoint`, and agrees on keys on `curve`.
pub fn create(
    method: Method,
    endpoint: &str,
    profiles: &[Profile],
    curve: KeyType,
) -> Result<Identity, CreateError> {
    create_routed(method, &[Route::direct(endpoint)], profiles, curve)
}

/// Like [`create`], with a service for each route, the most preferred first.
pub fn create_routed(
    method: Method,
    routes: &[Route],
    profiles: &[Profile],
    curve: KeyType,
) -> Result<Identity, CreateError> {
    let signing = SecretKey::generate(KeyType::Ed25519)?;
    let agreement = match signing.to_x25519() {
        Some(derived) if curve == KeyType::X25519 || method == Method::Unqualified => derived,
        _ => SecretKey::generate(curve)?,
    };
    let (verifying, agreeing) = (signing.public(), agreement.public());
    let legacy = profiles.contains(&Profile::Rfc19);
    let accept = Profile::accept_list(profiles);
    let service = |(priority, route): (usize, &Route)| {
        let id = format!("#didcomm-{priority}");
        if legacy {
            let mut service = legacy_service(&id, "#key-1", route, &accept);
            service["priority"] = priority.into();
            return service;
        }
        let mut entry = json!({"uri": route.endpoint, "accept": accept});
        if !route.keys.is_empty() {
            entry["routingKeys"] = route.key_urls().into();
        }
        json!({"id": id, "type": "DIDCommMessaging", "serviceEndpoint": [entry]})
    };
    let services: Vec<Value> = routes.iter().enumerate().map(service).collect();
    let document = match method {
        Method::Unqualified => {
            let did = base58(&verifying.to_bytes()[..16]);
            Document::parse(&did, indy_document(&did, verifying, routes))?
        }
        Method::Peer1 => {
            let mut json = body(verifying, agreeing, Some("#id"), &services);
            let did = format!("did:peer:1{}", multihash(&json.to_string()));
            json["id"] = did.as_str().into();
            Document::parse(&did, json)?
        }
        Method::Peer2 => peer2::resolve(&format!(
            "{}.V{}.E{}.S{}",
            peer2::PREFIX,
            verifying.to_multibase(),
            agreeing.to_multibase(),
            services.iter().map(service_segment).collect::<Vec<_>>().join(".S")
        ))?,
        Method::Peer4 => {
            peer4::resolve(&peer4::encode(&body(verifying, agreeing, None, &services)))?
        }
    };
    Ok(Identity::new(document, vec![signing, agreement]))
}

/// A document as it is handed over. That of an unqualified DID has `did:sov:` before its ids.
pub fn handed_form(document: &Document) -> Value {
    let routes: Vec<Route> = document.endpoints().iter().map(Route::from).collect();
    match document.methods(Purpose::Authentication).next() {
        Some(method) if !routes.is_empty() && !is_did(document.id()) => {
            indy_document(&format!("did:sov:{}", document.id()), &method.key, &routes)
        }
        _ => document.json().clone(),
    }
}

/// Makes the key of an invitation that gives its service inline.
pub fn invitation_key() -> Result<Identity, CreateError> {
    key::create(SecretKey::generate(KeyType::Ed25519)?)
}

/// Aries agents read the 2018 and 2019 key types, and not all read `Multikey`.
fn body(
    verifying: &PublicKey,
    agreeing: &PublicKey,
    controller: Option<&str>,
    services: &[Value],
) -> Value {
    let method = |id: &str, key: &PublicKey| {
        let (kind, member, value) = match key.kind() {
            KeyType::Ed25519 => {
                ("Ed25519VerificationKey2018", "publicKeyBase58", base58(key.to_bytes()).into())
            }
            KeyType::X25519 => {
                ("X25519KeyAgreementKey2019", "publicKeyBase58", base58(key.to_bytes()).into())
            }
            _ => ("JsonWebKey2020", "publicKeyJwk", key.to_jwk()),
        };
        let mut method = json!({"id": id, "type": kind, member: value});
        if let Some(controller) = controller {
            method["controller"] = controller.into();
        }
        method
    };
    json!({
        "@context": [DID_CONTEXT],
        "verificationMethod": [method("#key-1", verifying), method("#key-2", agreeing)],
        "authentication": ["#key-1"],
        "keyAgreement": ["#key-2"],
        "service": services,
    })
}

fn indy_document(did: &str, key: &PublicKey, routes: &[Route]) -> Value {
    let (id, verkey) = (format!("{did}#1"), verkey::write(key));
    let service = |(priority, route): (usize, &Route)| {
        json!({
            "id": if priority == 0 { format!("{did};indy") } else { format!("{did};indy{priority}") },
            "type": "IndyAgent",
            "priority": priority,
            "recipientKeys": [verkey],
            "routingKeys": route.verkeys(),
            "serviceEndpoint": route.endpoint,
        })
    };
    json!({
        "@context": "https://w3id.org/did/v1",
        "id": did,
        "publicKey": [{"id": id, "type": "Ed25519VerificationKey2018", "controller": did, "publicKeyBase58": verkey}],
        "authentication": [{"type": "Ed25519SignatureAuthentication2018", "publicKey": id}],
        "service": routes.iter().enumerate().map(service).collect::<Value>(),
    })
}
