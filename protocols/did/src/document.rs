//! DID documents, reduced to keys with purposes and DIDComm endpoints.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::encoding::excerpt;
use crate::error::ResolveError;
use crate::json::one_or_many;
use crate::key::{CryptoError, PublicKey};
use crate::service::{Endpoint, MAX_ENTRIES};
use crate::spelling::{absolute, did_of, same_did};
use crate::verification_method::{End, end_of, foreign_controller, read_key};

/// A document with a longer list is refused. An issuer that keeps its old keys may have many.
const MAX_LIST: usize = 1024;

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

/// A key that a DID document lists, with its id there.
#[derive(Clone, Debug)]
pub struct Method {
    /// Its absolute id.
    pub id: String,
    /// The public key, in whichever encoding the document had it.
    pub key: PublicKey,
    purposes: Vec<Purpose>,
    end: Option<End>,
}

impl Method {
    /// The method's id as a peer that uses `style` expects it.
    pub fn id_in(&self, style: KeyIdStyle) -> String {
        let did = did_of(&self.id);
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
    /// The document itself says not to use the key: it is revoked, expired, or someone else's.
    #[error("the key `{0}` cannot be used: {1}")]
    Withdrawn(String, String),
}

/// A verification method that the document has, and that verifies nothing.
#[derive(Clone, Debug)]
struct Unusable {
    id: String,
    key: Option<PublicKey>,
    why: KeyError,
}

/// A resolved DID document.
#[derive(Clone, Debug)]
pub struct Document {
    id: String,
    json: Value,
    methods: Vec<Method>,
    unusable: Vec<Unusable>,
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
        if lists.map(|name| one_or_many(&json[name]).len()).any(|length| length > MAX_LIST) {
            return Err(invalid(&format!(
                "its document has a list of more than {MAX_LIST} entries"
            )));
        }
        let mut document = Self {
            id: did.to_owned(),
            json: Value::Null,
            methods: Vec::new(),
            unusable: Vec::new(),
            endpoints: Vec::new(),
        };
        for method in
            ["verificationMethod", "publicKey"].iter().flat_map(|list| one_or_many(&json[list]))
        {
            document.add(method)?;
        }
        for purpose in purposes() {
            for (index, entry) in one_or_many(&json[purpose.name()]).iter().enumerate() {
                let id = match entry.as_str().or(entry["publicKey"].as_str()) {
                    Some(reference) => absolute(did, reference),
                    None => document.add(entry)?,
                };
                let is_full = purpose == Purpose::KeyAgreement && index >= MAX_ENTRIES;
                let method = document.methods.iter_mut().find(|method| method.id == id);
                method.filter(|_| !is_full).into_iter().for_each(|one| one.purposes.push(purpose));
            }
        }
        let services = one_or_many(&json["service"]).iter();
        document.endpoints =
            services.flat_map(|service| Endpoint::all_in(service, did)).take(MAX_ENTRIES).collect();
        document.json = json;
        Ok(document)
    }

    /// The document without the keys that are revoked or expired at `now`, in milliseconds since
    /// 1970. Nothing that such a key signed verifies, whatever date the signature claims.
    pub fn at(self: Arc<Self>, now: i64) -> Arc<Self> {
        let is_over = |method: &&Method| method.end.as_ref().is_some_and(|end| end.millis <= now);
        let over: Vec<_> = self.methods.iter().filter(is_over).collect();
        if over.is_empty() {
            return self;
        }
        let mut document = (*self).clone();
        for method in std::mem::take(&mut document.methods) {
            // A revoked key may be compromised, so listing it under another id does not save it.
            let ends_it = |ended: &&&Method| {
                let is_revoked = ended.end.as_ref().is_some_and(|end| end.is_revocation);
                ended.id == method.id || (is_revoked && ended.key == method.key)
            };
            match over.iter().find(ends_it).and_then(|ended| ended.end.as_ref()) {
                Some(end) => document.withdraw(method.id, method.key, &end.why),
                None => document.methods.push(method),
            }
        }
        Arc::new(document)
    }

    /// The DID that the document describes.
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
        let own = |method: &&Method| same_did(did_of(&method.id), did);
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
            let unusable = self.unusable.iter().find(|one| fragment_of(&one.id) == fragment);
            return Err(unusable.map_or_else(|| KeyError::Unknown(name()), |one| one.why.clone()));
        };
        if named.iter().any(|method| method.key != first.key) {
            return Err(KeyError::Ambiguous(name()));
        }
        let allowed = named.into_iter().find(|method| method.purposes.contains(&purpose));
        allowed.ok_or_else(|| KeyError::WrongPurpose(name(), purpose.name()))
    }

    /// The key that a signature which names `kid` is checked with. If there is no such key, and
    /// only one could be meant, it is that one: libraries name the key of a DID in many ways.
    pub fn signing_method(&self, kid: &str, purpose: Purpose) -> Result<&Method, KeyError> {
        let mut listed = self.methods(purpose);
        match (self.method(kid, purpose), listed.next(), listed.next()) {
            (Err(KeyError::Unknown(_)), Some(only), None) => Ok(only),
            (named, ..) => named,
        }
    }

    /// Why a signature that no usable key made may still be the DID's: the key that `signed` it is
    /// withdrawn, or else a key cannot be read.
    pub fn unusable_key(&self, signed: impl Fn(&PublicKey) -> bool) -> Option<&KeyError> {
        let candidates = || self.unusable.iter().take(MAX_ENTRIES);
        let withdrawn = candidates().find(|one| one.key.as_ref().is_some_and(&signed));
        withdrawn.or_else(|| candidates().find(|one| one.key.is_none())).map(|one| &one.why)
    }

    /// Adds a verification method and returns its absolute id.
    fn add(&mut self, method: &Value) -> Result<String, ResolveError> {
        let id = method["id"].as_str().map(|id| absolute(&self.id, id));
        let id =
            id.ok_or_else(|| ResolveError::invalid(&self.id, "a verification method has no `id`"))?;
        let (key, end) = (read_key(method), end_of(method));
        let foreign = key.as_ref().ok().and_then(|key| foreign_controller(method, key, &self.id));
        match (key, self.methods.iter_mut().find(|known| known.id == id), foreign) {
            (Ok(key), _, Some(other)) => {
                self.methods.retain(|known| known.id != id);
                let why =
                    format!("its controller is `{}`, not the DID that lists it", excerpt(other));
                self.withdraw(id.clone(), key, &why);
            }
            (Ok(_), None, _) if self.unusable.iter().any(|known| known.id == id) => {}
            (Ok(key), None, _) => {
                self.methods.push(Method { id: id.clone(), key, purposes: Vec::new(), end })
            }
            (Ok(key), Some(known), _) if known.key == key => {
                known.end = known.end.take().into_iter().chain(end).min_by_key(|end| end.millis);
            }
            (_, Some(_), _) => {
                return Err(ResolveError::invalid(&self.id, "two of its keys share one id"));
            }
            (Err(error), None, _) => {
                let why = KeyError::Unreadable(name_of(&id), error);
                self.unusable.push(Unusable { id: id.clone(), key: None, why });
            }
        }
        Ok(id)
    }

    fn withdraw(&mut self, id: String, key: PublicKey, why: &str) {
        let why = KeyError::Withdrawn(name_of(&id), why.into());
        self.unusable.push(Unusable { id, key: Some(key), why });
    }
}

fn fragment_of(id: &str) -> &str {
    id.split_once('#').map_or("", |(_, fragment)| fragment)
}

fn name_of(id: &str) -> String {
    excerpt(&format!("#{}", fragment_of(id)))
}
