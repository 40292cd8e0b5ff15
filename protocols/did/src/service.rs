//! DIDComm service endpoints, in every shape that documents give them.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::json::{one_or_many, strings};
use crate::spelling;

/// The endpoint of an agent that has none, and collects its messages.
pub const QUEUE: &str = "didcomm:transport/queue";

/// How a did:peer:2 writes its service.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ServiceForm {
    /// `serviceEndpoint` is an object with a `uri`, as DIDComm 2.1 has it.
    #[default]
    Object,
    /// `serviceEndpoint` is the URI itself, which is all that older libraries read.
    String,
}

/// Which envelope and which plaintext an agent takes, as its `accept` list says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Profile {
    /// v1 plaintext in the v1 envelope.
    #[serde(rename = "didcomm/aip2;env=rfc19", alias = "didcomm/aip1")]
    Rfc19,
    /// v1 plaintext in a JWE.
    #[serde(rename = "didcomm/aip2;env=rfc587")]
    Rfc587,
    /// DIDComm v2.
    #[serde(rename = "didcomm/v2")]
    V2,
}

impl Profile {
    /// The profile that an entry of an `accept` list names.
    pub fn named(name: &str) -> Option<Self> {
        match name {
            _ if name.ends_with("didcomm-encrypted+json") => Some(Self::V2),
            _ => [Self::Rfc19, Self::Rfc587, Self::V2]
                .into_iter()
                .find(|profile| profile.names().contains(&name)),
        }
    }

    /// The `accept` list of an agent that takes `profiles`.
    pub fn accept_list(profiles: &[Self]) -> Vec<&'static str> {
        profiles.iter().flat_map(|profile| profile.names()).copied().collect()
    }

    fn names(self) -> &'static [&'static str] {
        match self {
            Self::Rfc19 => &["didcomm/aip2;env=rfc19", "didcomm/aip1"],
            Self::Rfc587 => &["didcomm/aip2;env=rfc587"],
            Self::V2 => &["didcomm/v2"],
        }
    }
}

/// One place where a DID takes DIDComm messages.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Endpoint {
    /// A URL, or a mediator's DID.
    pub uri: String,
    /// The profiles it takes; empty means any.
    pub accept: Vec<String>,
    /// The keys that a v1 service names to encrypt to.
    pub recipient_keys: Vec<String>,
    /// The keys to wrap forwards for: outermost first in v2, and outermost last in v1.
    pub routing_keys: Vec<String>,
    /// The shape it was written in.
    pub form: ServiceForm,
    /// Whether the service has a DIDComm v1 type.
    pub v1: bool,
}

impl Endpoint {
    /// Whether v2 envelopes may be sent here.
    pub fn takes_v2(&self) -> bool {
        self.profiles().contains(&Profile::V2)
    }

    /// Whether it is reached over HTTP.
    pub fn is_http(&self) -> bool {
        ["http://", "https://"].iter().any(|scheme| self.uri.starts_with(scheme))
    }

    /// Whether it is reached over HTTP or a WebSocket.
    pub fn is_url(&self) -> bool {
        self.is_http() || ["ws://", "wss://"].iter().any(|scheme| self.uri.starts_with(scheme))
    }

    /// The profiles that it takes, most preferred first.
    pub fn profiles(&self) -> Vec<Profile> {
        match self.accept[..] {
            [] => vec![if self.v1 { Profile::Rfc19 } else { Profile::V2 }],
            _ => self.accept.iter().filter_map(|name| Profile::named(name)).collect(),
        }
    }

    pub(crate) fn all_in(service: &Value, did: &str) -> Vec<Self> {
        let has_type = |names: &[&str]| strings(&service["type"]).any(|name| names.contains(&name));
        let v1 = has_type(&["did-communication", "IndyAgent"]);
        if !v1 && !has_type(&["DIDCommMessaging"]) {
            return Vec::new();
        }
        let read = |entry: &Value| {
            let (uri, form) = match entry {
                Value::String(uri) => (uri.as_str(), ServiceForm::String),
                object => (object["uri"].as_str()?, ServiceForm::Object),
            };
            let list = |names: &[&str]| -> Vec<String> {
                let mut places = [entry, service]
                    .into_iter()
                    .flat_map(|at| names.iter().map(|name| at.get(name)));
                places
                    .find_map(|list| list)
                    .into_iter()
                    .flat_map(strings)
                    .take(MAX_ENTRIES)
                    .map(str::to_owned)
                    .collect()
            };
            let routing_keys = list(&["routingKeys", "routing_keys"]);
            Some(Self {
                uri: uri.to_owned(),
                accept: list(&["accept"]),
                recipient_keys: list(&["recipientKeys", "recipient_keys"]),
                routing_keys: routing_keys.iter().map(|key| spelling::absolute(did, key)).collect(),
                form,
                v1,
            })
        };
        one_or_many(&service["serviceEndpoint"]).iter().filter_map(read).collect()
    }
}

/// The most endpoints, and the most keys to encrypt to, that are taken from a document.
pub(crate) const MAX_ENTRIES: usize = 64;
