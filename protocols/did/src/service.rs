//! DIDComm service endpoints, in every shape that documents give them.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::json::{one_or_many, strings};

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

/// One place where a DID takes DIDComm messages.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Endpoint {
    /// A URL, or a mediator's DID.
    pub uri: String,
    /// The profiles it takes; empty means any.
    pub accept: Vec<String>,
    /// The keys to wrap forwards for, outermost first.
    pub routing_keys: Vec<String>,
    /// The shape it was written in.
    pub form: ServiceForm,
    /// Whether the service has a DIDComm v1 type.
    pub v1: bool,
}

impl Endpoint {
    /// Whether v2 envelopes may be sent here.
    pub fn takes_v2(&self) -> bool {
        let v2 = |profile: &String| {
            profile == "didcomm/v2" || profile.ends_with("didcomm-encrypted+json")
        };
        self.accept.iter().any(v2) || (self.accept.is_empty() && !self.v1)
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
                    .map(str::to_owned)
                    .collect()
            };
            let routing_keys = list(&["routingKeys", "routing_keys"]);
            Some(Self {
                uri: uri.to_owned(),
                accept: list(&["accept"]),
                routing_keys: routing_keys
                    .iter()
                    .map(|key| crate::document::absolute(did, key))
                    .collect(),
                form,
                v1,
            })
        };
        one_or_many(&service["serviceEndpoint"]).iter().filter_map(read).collect()
    }
}
