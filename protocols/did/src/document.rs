//! DID documents, reduced to keys with purposes and DIDComm endpoints.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::encoding::{excerpt, from_base58};
use crate::json::one_or_many;
use crate::{CryptoError, Endpoint, KeyType, PublicKey, ResolveError, same_did};

/// A document with more keys or endpoints than this is refused.
pub(crate) const MAX_ENTRIES: usize = 64;

/// What a document allows a key to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Signing messages, presentations and rotations.
    Authentication,
    /// Signing credentials.
    Assertion,
    /// Encryption.
    KeyAgreement,
    /// Invoking capabilities.
    Invocation,
    /// Delegating capabilities.
    Delegation,
}

impl Purpose {
    pub(crate) const SIGNING: [Self; 4] =
        [Self::Authentication, Self::Assertion, Self::Invocation, Self::Delegation];

    /// The verification relationship's name in a document.
    pub fn name(self) -> &'static str {
        match self {
            Self::Authentication => "authentication",
            Self::Assertion => "assertionMethod",
            Self::KeyAgreement => "keyAgreement",
            Self::Invocation => "capabilityInvocation",
            Self::Delegation => "capabilityDelegation",
        }
    }
}

/// The three ways in which libraries name the keys of a did:peer:2.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum KeyIdStyle {
    /// `#key-1`, as the specification has it.
    #[default]
    Numbered,
    /// The whole multibase key without its `z`.
    Multibase,
    /// The first eight characters after the `z`.
    Short,
}

impl KeyIdStyle {
    /// The style that a key id is written in, if its DID has a choice of styles.
    pub fn of(kid: &str) -> Option<Self> {
        let (_, fragment) = kid.strip_prefix("did:peer:2")?.split_once('#')?;
        Some(match fragment.len() {
            _ if fragment.starts_with("key-") => Self::Numbered,
            8 => Self::Short,
            _ => Self::Multibase,
        })
    }
}

/// A verification method.
#[derive(Clone, Debug)]
pub struct Method {
    /// Its absolute id.
    pub id: String,
    /// Its key.
    pub key: PublicKey,
    purposes: Vec<Purpose>,
}

impl Method {
    /// The method's id as a peer that uses `style` expects it.
    pub fn id_in(&self, style: KeyIdStyle) -> String {
        let did = crate::did_of(&self.id);
        match style {
            _ if !did.starts_with("did:peer:2") => self.id.clone(),
            KeyIdStyle::Numbered => self.id.clone(),
            KeyIdStyle::Multibase => format!("{did}#{}", &self.key.to_multibase()[1..]),
            KeyIdStyle::Short => format!("{did}#{}", &self.key.to_multibase()[1..9]),
        }
    }
}

/// Why a key id does not give a usable key.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum KeyError {
    /// The document has no such key.
    #[error("the DID document has no key `{0}`")]
    Unknown(String),
    /// An abbreviated id fits several keys.
    #[error("the key id `{0}` fits more than one key")]
    Ambiguous(String),
    /// The key is not listed for this use.
    #[error("the key `{0}` is not listed under {1}")]
    WrongPurpose(String, &'static str),
    /// The key is there, but cannot be read.
    #[error("the key `{0}` cannot be used: {1}")]
    Unreadable(String, CryptoError),
}

/// A resolved DID document.
#[derive(Clone, Debug)]
pub struct Document {
    id: String,
    json: Value,
    methods: Vec<Method>,
    unreadable: Vec<(String, CryptoError)>,
    endpoints: Vec<Endpoint>,
}

impl Document {
    /// Reads the document of `did`. A key of an unknown type fails only when it is used.
    pub fn parse(did: &str, json: Value) -> Result<Self, ResolveError> {
        let invalid = |why: &str| ResolveError::invalid(did, why);
        if json["id"] != did {
            return Err(invalid("its document has another `id`"));
        }
        let purposes = || Purpose::SIGNING.into_iter().chain([Purpose::KeyAgreement]);
        let lists =
            purposes().map(Purpose::name).chain(["verificationMethod", "publicKey", "service"]);
        if lists.map(|name| one_or_many(&json[name]).len()).any(|length| length > MAX_ENTRIES) {
            return Err(invalid(&format!(
                "its document has a list of more than {MAX_ENTRIES} entries"
            )));
        }
        let mut document = Self {
            id: did.to_owned(),
            json: Value::Null,
            methods: Vec::new(),
            unreadable: Vec::new(),
            endpoints: Vec::new(),
        };
        for method in
            ["verificationMethod", "publicKey"].iter().flat_map(|list| one_or_many(&json[list]))
        {
            document.add(method)?;
        }
        for purpose in purposes() {
            for entry in one_or_many(&json[purpose.name()]) {
                let id = match entry.as_str().or(entry["publicKey"].as_str()) {
                    Some(reference) => absolute(did, reference),
                    None => document.add(entry)?,
                };
                if let Some(method) = document.methods.iter_mut().find(|method| method.id == id) {
                    method.purposes.push(purpose);
                }
            }
        }
        let services = one_or_many(&json["service"]).iter();
        document.endpoints =
            services.flat_map(|service| Endpoint::all_in(service, did)).take(MAX_ENTRIES).collect();
        document.json = json;
        Ok(document)
    }

    /// The DID.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The document as JSON.
    pub fn json(&self) -> &Value {
        &self.json
    }

    /// The DIDComm endpoints, most preferred first.
    pub fn endpoints(&self) -> &[Endpoint] {
        &self.endpoints
    }

    /// The keys that may be used for `purpose`.
    pub fn methods(&self, purpose: Purpose) -> impl Iterator<Item = &Method> {
        self.methods.iter().filter(move |method| method.purposes.contains(&purpose))
    }

    /// The key that `kid` names, if it may be used for `purpose`.
    pub fn method(&self, kid: &str, purpose: Purpose) -> Result<&Method, KeyError> {
        let kid = absolute(&self.id, kid);
        let (did, fragment) = kid.split_once('#').unwrap_or((&kid, ""));
        let name = || excerpt(&format!("#{fragment}"));
        let own = |method: &&Method| same_did(crate::did_of(&method.id), did);
        let mut named: Vec<&Method> = self
            .methods
            .iter()
            .filter(own)
            .filter(|method| fragment_of(&method.id) == fragment)
            .collect();
        if named.is_empty() && did.starts_with("did:peer:2") {
            let older = |method: &&Method| {
                let whole = method.key.to_multibase();
                [&whole[..], &whole[1..], &whole[1..9]].contains(&fragment)
            };
            named = self.methods.iter().filter(own).filter(older).collect();
        }
        let Some(first) = named.first() else {
            return Err(match self.unreadable.iter().find(|(id, _)| *id == kid) {
                Some((_, error)) => KeyError::Unreadable(name(), error.clone()),
                None => KeyError::Unknown(name()),
            });
        };
        if named.iter().any(|method| method.key != first.key) {
            return Err(KeyError::Ambiguous(name()));
        }
        let allowed = named.into_iter().find(|method| method.purposes.contains(&purpose));
        allowed.ok_or_else(|| KeyError::WrongPurpose(name(), purpose.name()))
    }

    /// Adds a verification method and returns its absolute id.
    fn add(&mut self, method: &Value) -> Result<String, ResolveError> {
        let id = method["id"].as_str().map(|id| absolute(&self.id, id));
        let id =
            id.ok_or_else(|| ResolveError::invalid(&self.id, "a verification method has no `id`"))?;
        match (read_key(method), self.methods.iter().find(|known| known.id == id)) {
            (Ok(key), None) => {
                self.methods.push(Method { id: id.clone(), key, purposes: Vec::new() })
            }
            (Ok(key), Some(known)) if known.key == key => {}
            (_, Some(_)) => {
                return Err(ResolveError::invalid(&self.id, "two of its keys share one id"));
            }
            (Err(error), None) => self.unreadable.push((id.clone(), error)),
        }
        Ok(id)
    }
}

/// Resolves a reference that may be relative to `did`.
pub(crate) fn absolute(did: &str, reference: &str) -> String {
    if reference.starts_with('#') { format!("{did}{reference}") } else { reference.to_owned() }
}

fn fragment_of(id: &str) -> &str {
    id.split_once('#').map_or("", |(_, fragment)| fragment)
}

fn read_key(method: &Value) -> Result<PublicKey, CryptoError> {
    if let Some(jwk) = method.get("publicKeyJwk") {
        return PublicKey::from_jwk(jwk);
    }
    let type_name = method["type"].as_str().unwrap_or_default();
    // Keys without a multicodec prefix take their curve from the method's type.
    let raw = |text: Option<&str>| {
        let kind = match type_name {
            name if name.starts_with("Ed25519") => KeyType::Ed25519,
            name if name.starts_with("X25519") => KeyType::X25519,
            name if name.starts_with("Bls12381G2") => KeyType::Bls12381G2,
            name if name.contains("Secp256k1") => KeyType::Secp256k1,
            name if name.starts_with("P256") || name.contains("Secp256r1") => KeyType::P256,
            name => {
                return Err(CryptoError::Unsupported(format!(
                    "a method of type `{}`",
                    excerpt(name)
                )));
            }
        };
        PublicKey::from_bytes(kind, &text.and_then(from_base58).ok_or(CryptoError::Invalid(kind))?)
    };
    match method["publicKeyMultibase"].as_str() {
        Some(text) => PublicKey::from_multibase(text)
            .or_else(|error| raw(text.strip_prefix('z')).map_err(|_| error)),
        None => raw(method["publicKeyBase58"].as_str()),
    }
}
